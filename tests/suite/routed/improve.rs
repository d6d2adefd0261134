//! `explore-hot --improve` on routed scenarios: the links that it adds, against trying all sets.

use nines_tests::choices::Choices;
use nines_tests::items;
use nines_tests::routed::Network;
use serde_json::{Value, json};

use super::random_scenario::{random_matrix, random_scenario};
use super::shell_with;
use crate::random::for_all;
use crate::record::{assert_near, column, float, untimed};

const IMPROVE: &str = "explore-hot s.json --improve better.json --candidates c.csv";

/// The columns of a random table of candidates, which are also the keys of a link.
const COLUMNS: [&str; 8] = [
    "u",
    "v",
    "name",
    "w_uv",
    "w_vu",
    "capacity",
    "p_failure",
    "delay",
];

struct Case {
    scenario: Value,
    candidates: Vec<Value>,
    max_changes: usize,
}

fn case(choices: &Choices) -> Case {
    let mut scenario = if choices.coin() {
        random_scenario(choices)
    } else {
        random_matrix(choices)
    };
    scenario["properties"] = json!([choices.pick(items(&scenario["properties"]))]);
    let nodes = Network::new(&scenario).nodes;
    let candidate = |number: usize| {
        let from = choices.below(nodes.len());
        let to = (from + choices.within(1..=nodes.len() - 1)) % nodes.len();
        json!({
            "u": nodes[from],
            "v": nodes[to],
            "name": format!("new{number}"),
            "w_uv": choices.within(1..=3),
            "w_vu": choices.within(1..=3),
            "capacity": choices.pick(&[1.5, 0.3]),
            "p_failure": choices.pick(&[0.0, 0.0, 0.1]),
            "delay": choices.pick(&[0.1, 0.3]),
        })
    };
    let candidates = (0..choices.within(1..=3)).map(candidate).collect();
    Case {
        candidates,
        max_changes: choices.pick(&[1, 2, 3]),
        scenario,
    }
}

fn table_of(candidates: &[Value]) -> String {
    let row = |link: &Value| COLUMNS.map(|key| link[key].to_string()).join(",") + "\n";
    COLUMNS.join(",") + "\n" + &candidates.iter().map(row).collect::<String>()
}

fn with_links<'a>(scenario: &Value, added: impl IntoIterator<Item = &'a Value>) -> Value {
    let mut scenario = scenario.clone();
    let links = scenario["topology"]["links"].as_array_mut().unwrap();
    links.extend(added.into_iter().cloned());
    scenario
}

/// Returns the probability that the first property fails or, for a loop, that it holds. There is
/// none if BGP does not always converge.
fn harm(scenario: &Value) -> Option<f64> {
    let property = &scenario["properties"][0];
    let masses = Network::new(scenario).masses(property);
    let is_loop = property["type"] == "Loop";
    let harmed = if is_loop { masses.holds } else { masses.fails };
    masses.unstable.is_zero().then(|| harmed.to_f64().value())
}

#[test]
fn a_tiny_scenario_never_gets_worse_and_reaches_the_optimum_of_exhaustive_search() {
    let mut improved = 0;
    let cases = for_all(0..60, case, |case| {
        let all_sets = 0..1_u32 << case.candidates.len();
        let allowed = all_sets.filter(|set| set.count_ones() as usize <= case.max_changes);
        let harm_with = |set: u32| {
            let numbered = (0..).zip(&case.candidates);
            let added = numbered.filter(|(bit, _)| set >> bit & 1 == 1);
            harm(&with_links(&case.scenario, added.map(|(_, link)| link)))
        };
        let Some(harms) = allowed.map(harm_with).collect::<Option<Vec<_>>>() else {
            return;
        };

        let shell = shell_with(&case.scenario);
        shell.write("c.csv", table_of(&case.candidates));
        let command = format!("{IMPROVE} --precision 0 --changes {}", case.max_changes);
        let record = shell.run(&command).json();
        let better = shell.run("cat better.json").json();
        let own_links = items(&case.scenario["topology"]["links"]).len();
        let added = &items(&better["topology"]["links"])[own_links..];
        assert_eq!(better, with_links(&case.scenario, added));
        assert_eq!(items(&record["changes"]).len(), added.len());
        assert!(added.len() <= case.max_changes);

        let after = harm(&better).unwrap();
        assert!(after <= harms[0]);
        // Delays are bounded only to 0.1%, so that a tie among them proves nothing.
        let has_delays = case.scenario["properties"][0]["type"] == "Latency";
        let is_proved = record["optimal"] == true;
        assert!(is_proved || has_delays);
        let least = harms.iter().copied().fold(1.0, f64::min);
        assert_near(&json!(after), least, if is_proved { 1e-8 } else { 0.005 });
        for (link, change) in added.iter().zip(items(&record["changes"])) {
            let others = added.iter().filter(|other| *other != link);
            let without = harm(&with_links(&case.scenario, others)).unwrap();
            assert!(without > after, "{change}");
            assert_near(&change["without"], without, 0.01);
        }
        improved += usize::from(!added.is_empty());
    });
    assert!(improved >= cases / 5, "{improved}");
}

/// Returns the nodes `n0`, `n1` and so on in a line, all of which must stay connected.
fn line(count: usize) -> Value {
    let nodes: Vec<_> = (0..count).map(|node| format!("n{node}")).collect();
    let link = |pair: &[String]| json!({"u": pair[0], "v": pair[1], "w_uv": 7, "w_vu": 7});
    json!({
        "topology": {"nodes": nodes, "links": nodes.windows(2).map(link).collect::<Vec<_>>()},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.001},
        "properties": [{"type": "Connected"}],
    })
}

/// Returns the links that `--improve` adds to `scenario` from the table `candidates`.
fn links_added(scenario: &Value, candidates: &str) -> Vec<Value> {
    let shell = shell_with(scenario);
    shell.write("c.csv", candidates).run(IMPROVE).exits(0);
    let better = shell.run("cat better.json").json();
    items(&better["topology"]["links"])[items(&scenario["topology"]["links"]).len()..].to_vec()
}

#[test]
fn among_many_plans_the_search_finds_links_that_help_only_together() {
    // The flow must arrive at an island, which only a chain of three candidates reaches.
    let mut scenario = line(20);
    let nodes = scenario["topology"]["nodes"].as_array_mut().unwrap();
    nodes.extend(["reef", "rock", "island"].map(Value::from));
    scenario["properties"] = json!([{"type": "Reachable", "flow": {"src": "n0", "dst": "island"}}]);
    let mut table = "from,to\nn19,reef\nreef,rock\nrock,island\n".to_owned();
    for from in 0..20 {
        for to in (from + 2..20).step_by(2).chain((from == 0).then_some(19)) {
            table += &format!("n{from},n{to}\n");
        }
    }
    let shell = shell_with(&scenario);
    shell.write("c.csv", table);
    let on = |threads| {
        shell
            .run(&format!("{IMPROVE} --changes 4 --threads {threads}"))
            .answers()
    };
    let records = untimed(on(1));
    assert_eq!(records, untimed(on(3)));
    let record = &records[0];
    assert_eq!(float(&record["before"]["complement"]), 1.0);
    assert_near(&record["complement"], 0.003, 0.02);
    assert_eq!(record["optimal"], false);
    assert_eq!(
        column(items(&record["changes"]), "change"),
        json!([
            "link n19 -- reef",
            "link reef -- rock",
            "link rock -- island",
            "link n0 -- n19"
        ])
    );
}

#[test]
fn a_silent_row_gets_what_is_usual_in_the_scenario() {
    let mut scenario = line(4);
    for link in scenario["topology"]["links"].as_array_mut().unwrap() {
        link["capacity"] = json!(40);
        link["delay"] = json!(2.5);
        link["p_failure"] = json!(0.02);
    }
    scenario["topology"]["links"][0]["w_uv"] = json!(1);
    let usual = json!({"u": "n0", "v": "n3", "w_uv": 7, "w_vu": 7, "capacity": 40, "delay": 2.5});
    assert_eq!(links_added(&scenario, "from,to\nn0,n3\n"), [usual]);

    scenario["failures"]["p_link_failure"] = json!(0);
    assert_eq!(
        links_added(&scenario, "from,to\nn0,n3\n")[0]["p_failure"],
        0.02
    );
}

#[test]
fn a_table_means_what_it_does_to_gen_network() {
    let mut scenario = line(3);
    scenario["topology"]["link_delay"] = json!(1);
    let table = "\u{feff}Offers\r\n\r\nSource;Target;Cost;Availability (%);km;Capacity\r\n\
                 n0;n2;5;99,95;300;100G\r\n";
    let expected = json!({
        "u": "n0", "v": "n2", "w_uv": 5, "w_vu": 5, "capacity": 100,
        "p_failure": 0.0005, "delay": 1.5,
    });
    assert_eq!(links_added(&scenario, table), [expected]);
    let table = "from,to,mtbf,mttr\nn0,n2,99 days,24\n";
    assert_eq!(links_added(&scenario, table)[0]["p_failure"], 0.01);
}

#[test]
fn a_parallel_link_does_not_replace_the_old_one_and_shares_its_risks() {
    let mut scenario = line(3);
    let duct = json!({"name": "duct", "p_failure": 0.1, "links": [{"u": "n0", "v": "n1"}]});
    scenario["failures"] =
        json!({"type": "LinkFailureModel", "p_link_failure": 0.01, "groups": [duct]});
    let shell = shell_with(&scenario);
    shell.write("c.csv", "from,to,srlg\nn1,n2,duct\n");
    let record = shell.run(&format!("{IMPROVE} --precision 0")).json();
    assert_eq!(record["changes"][0]["change"], "link n1 -- n2 (added 1)");
    assert_near(&record["value"], 0.9 * 0.99 * 0.9999, 1e-12);
    let better = shell.run("cat better.json").json();
    assert_eq!(
        better["failures"]["groups"][0]["links"][1]["name"],
        "added 1"
    );
}

#[test]
fn the_aim_is_the_selected_property_and_harm_to_another_is_pointed_out() {
    let mut scenario = line(3);
    let waypoint =
        json!({"type": "Waypoint", "waypoint": "n1", "flow": {"src": "n0", "dst": "n2"}});
    scenario["properties"] = json!([{"type": "Connected"}, waypoint]);
    let shell = shell_with(&scenario);
    shell.write("c.csv", "from,to\nn0,n2\n");
    let records = shell.run(IMPROVE).warns(&["passes n1", "worse"]).records();
    assert_eq!(column(&records, "optimal"), json!([true, null]));
    let record = shell.run(&format!("{IMPROVE} --select waypoint")).json();
    assert_eq!(record["changes"], json!([]));
    shell.run("cmp s.json better.json").succeeds_silently();
}

#[test]
fn links_from_another_file_move_into_the_new_one() {
    let mut scenario = line(3);
    scenario["topology"] = json!({"file": "links.txt"});
    let shell = shell_with(&scenario);
    shell
        .write("links.txt", "3\n0 1 1 2\n1 2 1 1\n")
        .write("c.csv", "from,to\n0,2\n");
    let record = shell.run(IMPROVE).json();
    let over_links = "explore-hot s.json --improve links.txt --candidates c.csv";
    shell
        .run(over_links)
        .refuses(&["the file of the scenario's links"]);
    let fresh = shell.run("rm links.txt; explore-hot better.json").json();
    assert_eq!(record["complement"], fresh["complement"]);
    assert_near(&record["complement"], 3e-6, 0.01);
}

#[test]
fn a_mistake_in_the_candidates_is_refused_with_its_place() {
    let shell = shell_with(&line(3));
    for (table, words) in [
        ("n0,n2\n", &["\"from\" and \"to\""][..]),
        ("from,to\n", &["no links"]),
        ("from,to\nn0,N2\n", &["line 2", "did you mean \"n2\""]),
        ("from,to\nn0,n0\n", &["line 2", "itself"]),
        ("from,to,weight\nn0,n2,1.5\n", &["line 2", "whole number"]),
        ("from,to,p_failure\nn0,n2,2\n", &["line 2", "p_failure"]),
        ("from,to,p_failur\nn0,n2,0.1\n", &["p_failure"]),
        ("from,to,mtbf\nn0,n2,100\n", &["line 2", "mttr"]),
        (
            "from,to,srlg\nn0,n2,duct\n",
            &["line 2", "no group \"duct\""],
        ),
        ("from,to,name\nn0,n2,x\nn0,n1,x\n", &["line 3", "\"x\" too"]),
        (
            "from,to,capacity\nn0,n2,1G\nn0,n1,10M\n",
            &["line 3", "unit"],
        ),
    ] {
        shell
            .write("c.csv", table)
            .run(IMPROVE)
            .says(&["c.csv"])
            .refuses(words);
    }
    shell
        .run("explore-hot s.json --improve better.json")
        .refuses(&["--candidates"]);
    shell
        .run("explore-hot s.json --improve c.csv --candidates c.csv")
        .refuses(&["--candidates"]);
    shell.run("test ! -e better.json").succeeds_silently();
}
