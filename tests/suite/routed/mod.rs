//! Routed scenarios, in `explore-hot` and `mc-sim`.

mod connectivity;
mod exploration;
mod improve;
mod input;
mod latency;
mod planning;
mod random_scenario;
mod reasons;
mod simulation;

use nines_tests::routed::{Masses, Network, Row};
use nines_tests::{Fraction, fraction, items};
use serde_json::{Value, json};

use crate::record::{Interval, assert_holds, assert_near, float};
use crate::shell::{Shell, fixture};

/// Makes a folder with `scenario` in the file `s.json`.
fn shell_with(scenario: &Value) -> Shell {
    Shell::with_file("s.json", scenario.to_string())
}

/// Reads `fixtures/routed/NAME.json`.
fn routed_fixture(name: &str) -> Value {
    serde_json::from_str(&fixture(&format!("routed/{name}.json"))).unwrap()
}

/// Asserts that a record's intervals hold the truth, whether the states in which BGP does not
/// converge count as failures or as successes.
#[track_caller]
fn assert_covers(record: &Value, truth: &Masses) {
    assert_holds(record, &truth.holds);
    assert_holds(record, &(Fraction::ONE - &truth.fails));
}

/// What enumeration says about one property.
struct Truth {
    masses: Masses,
    rows: Vec<Row>,
}

impl Truth {
    fn is_uncertain(&self) -> bool {
        !self.masses.holds.is_zero() && !self.masses.fails.is_zero()
    }
}

/// Returns what enumeration says about each property of `scenario`.
fn enumerate(scenario: &Value) -> Vec<Truth> {
    let network = Network::new(scenario);
    let truth = |property| Truth {
        masses: network.masses(property),
        rows: network.rows(property),
    };
    items(&scenario["properties"]).iter().map(truth).collect()
}

/// Asserts that a record's table of demands or links has just the true rows, the highest chance
/// first, with intervals that hold the truth. Returns the width of the widest.
#[track_caller]
fn assert_covers_rows(record: &Value, truth: &[Row]) -> f64 {
    let (table, keys, chance) = match record.get("links") {
        Some(table) => (table, ["u", "v", "name"], "overflow"),
        None => (&record["demands"], ["src", "dst", "volume"], "lost"),
    };
    let rows = items(table);
    let key = |row: &Value| json!(keys.map(|key| &row[key]));
    assert_eq!(rows.len(), truth.len(), "{record}");
    let mut widest: f64 = 0.0;
    for expected in truth {
        // Equal demands have equal rows.
        let row = rows.iter().find(|row| key(row) == expected.key);
        let row = row.unwrap_or_else(|| panic!("{expected:?} is not in {record}"));
        let [low, high] = ["low", "high"].map(|end| &row[format!("{chance}_{end}")]);
        let bounds = Interval::between(low, high);
        let at_most = Fraction::ONE - &expected.masses.holds;
        let is_covered = bounds.contains(&expected.masses.fails) && bounds.contains(&at_most);
        assert!(is_covered, "{row}: {expected:?}");
        assert!(bounds.contains(&fraction(&row[chance])), "{row}");
        widest = widest.max(bounds.width());
        match &expected.utilisation {
            Some(share) => assert_near(&row["utilisation"], share.to_f64().value(), 1e-9),
            None => assert!(!row["utilisation"].is_number(), "{row}"),
        }
    }
    let is_in_order = |a: &Value, b: &Value| float(&a[chance]) >= float(&b[chance]) * (1.0 - 1e-6);
    assert!(rows.is_sorted_by(is_in_order), "{record}");
    widest
}

/// A row of diamonds: a network of any size whose answer is known.
///
/// In each diamond, traffic splits over two sides of two links each, which then meet again. The one
/// property is that traffic gets from one end of the row to the other.
pub struct Diamonds {
    pub count: usize,
    /// The probability that a link fails.
    pub rate: f64,
}

impl Diamonds {
    pub fn new(count: usize, rate: f64) -> Self {
        Self { count, rate }
    }

    /// Returns the scenario. Diamond k has the links 4k and 4k + 2 on one side, and the links
    /// 4k + 1 and 4k + 3 on the other.
    pub fn scenario(&self) -> Value {
        let nodes: Vec<_> = (0..=3 * self.count).map(|node| node.to_string()).collect();
        let mut links = Vec::new();
        for diamond in 0..self.count {
            let corners = &nodes[3 * diamond..];
            for (u, v) in [(0, 1), (0, 2), (1, 3), (2, 3)] {
                links.push(json!({"u": corners[u], "v": corners[v], "w_uv": 1, "w_vu": 1}));
            }
        }
        json!({
            "topology": {"nodes": nodes, "links": links},
            "failures": {"type": "LinkFailureModel", "p_link_failure": self.rate},
            "properties": [{"type": "Reachable", "flow": {"src": "0", "dst": nodes.last()}}],
        })
    }

    /// Makes a folder with the scenario in the file `s.json`.
    pub fn shell(&self) -> Shell {
        shell_with(&self.scenario())
    }

    /// Returns the probability that the traffic arrives.
    pub fn score(&self) -> Fraction {
        let link_works = Fraction::ONE - fraction(&json!(self.rate));
        let side_fails = Fraction::ONE - link_works.pow(2);
        let diamond_works = Fraction::ONE - side_fails.pow(2);
        diamond_works.pow(self.count as _)
    }
}
