//! The table that breaks a property of the demands down, by demand or by link.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Traffic;
use crate::number::with_digits;
use crate::record::Table;
use crate::routed::forward::Forwarder;
use crate::routed::{Property, Scenario, TrafficQuestion, Verdict};
use crate::sort;

const DEMAND_TABLE: &str = "demands";
const LINK_TABLE: &str = "links";

/// The significant digits of a utilisation. Later ones would show that loads are whole numbers of
/// units; see [`super::UNITS_IN_ALL`].
const UTILISATION_DIGITS: usize = 12;

/// What the rows of a property's table stand for, before any chances are known. Its JSON is part of
/// the files that `--shard` writes and `--merge` reads.
#[derive(Clone, Serialize, Deserialize)]
pub enum Breakdown {
    /// Each demand, with its chance of not arriving in full.
    Delivered(Vec<DemandRow>),
    /// Each demand, with its expected lost share.
    Carried(Vec<DemandRow>),
    /// Each direction that has a capacity, with its chance of overflowing.
    Capacity(Vec<LinkRow>),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct DemandRow {
    source: String,
    destination: String,
    volume: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct LinkRow {
    from: String,
    to: String,
    name: Option<String>,
    /// Its load over its capacity with nothing down. It is `"inf"` in a loop or under any load on a
    /// capacity of 0, and null if BGP does not converge then.
    utilisation: Value,
}

/// The harm that is done to one row, with its interval.
#[derive(Clone, Copy)]
pub struct Chance {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Scenario {
    /// Lists the names of the tables that break its properties down, each once.
    pub fn breakdown_tables(&self) -> Vec<&'static str> {
        let questions = self
            .properties
            .iter()
            .filter_map(Property::traffic_question);
        let table = |question| match question {
            TrafficQuestion::Delivered | TrafficQuestion::Carried => DEMAND_TABLE,
            TrafficQuestion::Capacity { .. } => LINK_TABLE,
        };
        let tables: BTreeSet<_> = questions.map(table).collect();
        tables.into_iter().collect()
    }
}

impl Breakdown {
    pub fn new(scenario: &Scenario, question: TrafficQuestion) -> Self {
        match question {
            TrafficQuestion::Delivered => Self::Delivered(demand_rows(scenario)),
            TrafficQuestion::Carried => Self::Carried(demand_rows(scenario)),
            TrafficQuestion::Capacity { .. } => Self::Capacity(link_rows(scenario, question)),
        }
    }

    pub fn row_count(&self) -> usize {
        match self {
            Self::Delivered(rows) | Self::Carried(rows) => rows.len(),
            Self::Capacity(rows) => rows.len(),
        }
    }

    /// Makes the table from the chance of each row, the highest first. A record's text shows the
    /// first `rows_in_text` of them.
    pub fn table(&self, chances: &[Chance], rows_in_text: usize) -> Table {
        let mut table = self.empty_table();
        let mut order: Vec<_> = (0..self.row_count()).collect();
        // In single precision, chances that differ only by rounding are equal. Its range is small,
        // so those that it takes for 0 are compared as they are.
        let rank = |&row: &usize| {
            let coarse = f64::from(chances[row].value as f32);
            let is_tiny = coarse < f64::from(f32::MIN_POSITIVE);
            if is_tiny { chances[row].value } else { coarse }
        };
        sort::by(&mut order, |first, second| {
            let by_load = || self.load_of(*second).total_cmp(&self.load_of(*first));
            rank(second).total_cmp(&rank(first)).then_with(by_load)
        });
        for row in order {
            table.push(self.cells(row, chances[row]));
        }
        table.show_only(0..rows_in_text);
        table
    }

    fn empty_table(&self) -> Table {
        let of_demands = ["src", "dst", "volume", "lost", "lost_low", "lost_high"];
        let of_links = [
            "u",
            "v",
            "name",
            "overflow",
            "overflow_low",
            "overflow_high",
            "utilisation",
        ];
        match self {
            Self::Delivered(_) => Table::new(
                DEMAND_TABLE,
                "Each demand's chance of not arriving",
                &of_demands,
            ),
            Self::Carried(_) => Table::new(
                DEMAND_TABLE,
                "Each demand's expected lost share",
                &of_demands,
            ),
            Self::Capacity(_) => {
                Table::new(LINK_TABLE, "Each link's chance of overflowing", &of_links)
            }
        }
    }

    /// Returns the volume or the utilisation of a row, which orders those of equal chance.
    fn load_of(&self, row: usize) -> f64 {
        match self {
            Self::Delivered(rows) | Self::Carried(rows) => rows[row].volume,
            Self::Capacity(rows) => rows[row].utilisation.as_f64().unwrap_or(f64::INFINITY),
        }
    }

    /// The cells of one row, in the order of the columns of [`Self::empty_table`].
    fn cells(&self, row: usize, chance: Chance) -> Vec<Value> {
        let chance = [chance.value, chance.low, chance.high].map(Value::from);
        match self {
            Self::Delivered(rows) | Self::Carried(rows) => {
                let row = rows[row].clone();
                let demand = [row.source.into(), row.destination.into(), row.volume.into()];
                demand.into_iter().chain(chance).collect()
            }
            Self::Capacity(rows) => {
                let row = rows[row].clone();
                let link = [row.from.into(), row.to.into(), row.name.into()];
                let cells = link.into_iter().chain(chance);
                cells.chain([row.utilisation]).collect()
            }
        }
    }
}

fn demand_rows(scenario: &Scenario) -> Vec<DemandRow> {
    let mut rows = Vec::with_capacity(scenario.demands.len());
    for demand in &scenario.demands {
        rows.push(DemandRow {
            source: scenario.network.node_name(demand.source).to_owned(),
            destination: scenario.destinations[demand.destination].label.clone(),
            volume: demand.volume,
        });
    }
    rows
}

/// Makes a row for each direction that has a capacity, with its utilisation when nothing is down.
fn link_rows(scenario: &Scenario, question: TrafficQuestion) -> Vec<LinkRow> {
    let network = &scenario.network;
    let mut traffic = Traffic::new(scenario, question, &[]);
    let is_stable = traffic.evaluate(&mut Forwarder::new(scenario)) != Verdict::Unstable;
    let mut rows = Vec::new();
    for row in 0..traffic.limits.len() {
        let (link, utilisation) = traffic.utilisation(row);
        let utilisation = match utilisation {
            _ if !is_stable => Value::Null,
            f64::INFINITY => "inf".into(),
            _ => with_digits(utilisation, UTILISATION_DIGITS).into(),
        };
        rows.push(LinkRow {
            from: network.node_name(link.from).to_owned(),
            to: network.node_name(network.far_end(link)).to_owned(),
            name: network.link(link.link).name.clone(),
            utilisation,
        });
    }
    rows
}
