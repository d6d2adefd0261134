//! Both pipelines against the truth table, on random trees.

use nines_tests::choices::Choices;
use nines_tests::trees::{Connective, Formula, Tree};
use nines_tests::{Fraction, items};
use serde_json::Value;

use crate::random::for_all;
use crate::record::{Interval, float, untimed};
use crate::shell::{Shell, in_parts};

const CHANCES: [&str; 8] = ["0.5", "0.1", "0.03", "0.75", "1e-9", "0.999999", "0", "1"];

fn random_tree(choices: &Choices) -> Tree {
    let negates = choices.coin();
    let events = (0..choices.at_most(8)).map(|_| choices.pick(&CHANCES));
    let mut tree = Tree {
        events: events.collect(),
        gates: Vec::new(),
    };
    for _ in 0..choices.within(1..=7) {
        tree.gates.push(random_formula(choices, &tree, negates, 1));
    }
    tree
}

/// A connective whose arguments are nested up to `depth` further.
fn random_formula(choices: &Choices, tree: &Tree, negates: bool, depth: usize) -> Formula {
    // No name may stand twice in a vote. The latest gates come first, so that most are used.
    let events = choices.shuffled((0..tree.events.len()).map(Formula::Event).collect());
    let mut gates = (0..tree.gates.len())
        .rev()
        .map(Formula::Gate)
        .filter(|_| !choices.one_in(3));
    let mut events = events.into_iter();
    let mut arguments = Vec::new();
    for _ in 0..choices.within(2..=4) {
        let argument = match choices.below(20) {
            0..9 => events.next(),
            9..15 => gates.next().or_else(|| events.next()),
            15..19 if depth > 0 => Some(random_formula(choices, tree, negates, depth - 1)),
            15..19 => events.next(),
            _ => None,
        };
        arguments.push(argument.unwrap_or_else(|| Formula::Constant(choices.coin())));
    }
    let least = choices.within(1..=arguments.len());
    let mut connectives = vec![Connective::And, Connective::Or, Connective::AtLeast(least)];
    if negates && choices.coin() {
        let between = Connective::Between(least - 1, least - 1 + choices.below(3));
        connectives = vec![
            Connective::Not,
            Connective::Nand,
            Connective::Nor,
            Connective::Xor,
            Connective::Iff,
            Connective::Imply,
            between,
        ];
    }
    let connective = choices.pick(&connectives);
    match connective {
        Connective::Not => arguments.truncate(1),
        Connective::Iff | Connective::Imply => arguments.truncate(2),
        _ => {}
    }
    Formula::Of(connective, arguments)
}

/// A folder with the tree's file, and the arguments that pick its top.
fn saved(tree: &Tree) -> (Shell, String) {
    let arguments = format!("t.xml --select g{}", tree.gates.len() - 1);
    (Shell::with_file("t.xml", tree.xml()), arguments)
}

#[track_caller]
fn assert_occurs_with(record: &Value, truth: &Fraction) {
    assert!(
        Interval::of(&record["complement_interval"]).contains(truth),
        "{truth}: {record}"
    );
}

#[track_caller]
fn assert_near(cell: &Value, truth: &Fraction) {
    let truth = truth.to_f64().value();
    assert!(
        (float(cell) - truth).abs() <= 1e-8 * truth.abs() + 1e-30,
        "{cell} is not {truth}"
    );
}

fn event_of(name: &Value) -> usize {
    name.as_str().unwrap()[1..].parse().unwrap()
}

fn sets_in(table: &Value) -> Vec<Vec<usize>> {
    let set = |row: &Value| items(&row["failed"]).iter().map(event_of).collect();
    items(table).iter().map(set).collect()
}

fn check_cut_sets(record: &Value, tree: &Tree, order: usize) {
    let all = tree.minimal_cut_sets();
    assert_eq!(record["stats"]["cut_sets"], all.len());
    assert_eq!(
        record["stats"]["fewest_failures"],
        Value::from(all.iter().map(Vec::len).min())
    );
    let mut listed = sets_in(&record["cut_sets"]);
    listed.sort();
    assert_eq!(
        listed,
        Vec::from_iter(all.iter().filter(|set| set.len() <= order).cloned())
    );

    let chances = tree.chances();
    let product = |set: &Vec<usize>| {
        set.iter()
            .fold(Fraction::ONE, |product, &event| product * &chances[event])
    };
    let mut largest: Vec<_> = all.iter().map(product).collect();
    largest.sort_by(|a, b| b.cmp(a));
    largest.truncate(4);
    let likeliest = sets_in(&record["failure_sets"]);
    assert_eq!(Vec::from_iter(likeliest.iter().map(product)), largest);
    for (position, set) in likeliest.iter().enumerate() {
        assert!(all.contains(set) && !likeliest[..position].contains(set));
        assert_near(
            &record["failure_sets"][position]["probability"],
            &largest[position],
        );
    }
}

fn check_importances(rows: &[Value], tree: &Tree) {
    let top = tree.probability();
    for event in 0..tree.events.len() {
        let with = tree.probability_given(event, true);
        let without = tree.probability_given(event, false);
        let Some(row) = rows.iter().find(|row| event_of(&row["name"]) == event) else {
            assert_eq!(with, without, "e{event} matters");
            continue;
        };
        assert_near(&row["birnbaum"], &(&with - &without));
        if top.is_zero() {
            continue;
        }
        assert_near(&row["share"], &((&top - &without) / &top));
        assert_near(&row["raw"], &(&with / &top));
        if without.is_zero() {
            assert_eq!(row["rrw"], "inf");
        } else {
            assert_near(&row["rrw"], &(&top / &without));
        }
    }
}

#[test]
fn exploration_gives_the_probability_the_cut_sets_and_the_importances() {
    let mut rich = 0;
    let cases = for_all(0..300, random_tree, |tree| {
        let (shell, arguments) = saved(tree);
        let order = 1 + tree.gates.len() % 4;
        let record = shell
            .run(&format!("explore-hot {arguments} --order {order} --top 4"))
            .json();
        assert_occurs_with(&record, &tree.probability());
        assert_near(&record["complement"], &tree.probability());
        check_cut_sets(&record, tree, order);
        let record = shell.run(&format!("explore-hot {arguments}")).json();
        check_importances(items(&record["causes"]), tree);
        rich += usize::from(tree.minimal_cut_sets().len() > 4);
    });
    assert!(rich >= cases / 20, "{rich} of {cases}");
}

#[test]
fn the_formula_counts_to_the_probability() {
    for_all(300..450, random_tree, |tree| {
        let (shell, arguments) = saved(tree);
        let occurs = tree.probability();
        let score = Fraction::ONE - &occurs;
        let count = |flags: &str| {
            shell
                .run(&format!(
                    "compile-cnf {arguments} {flags} | count-models --exact"
                ))
                .exact()
        };
        assert_eq!(count(""), score);
        assert_eq!(count("--complement"), occurs);
        assert_eq!(count("--unweighted"), score);
        // Without its comments, the formula is taken for a circuit only by its shape.
        let bare = shell
            .run(&format!(
                "compile-cnf {arguments} | grep -v nines | count-models"
            ))
            .json();
        assert!(Interval::of(&bare["interval"]).contains(&score), "{bare}");
    });
}

#[test]
fn rounded_weights_still_give_certain_bounds() {
    for_all(450..550, random_tree, |tree| {
        // A third of a half is no decimal, so its weights are rounded.
        let sixth = "<div><float value='0.5'/><int value='3'/></div>";
        let shell = Shell::with_file(
            "t.xml",
            tree.xml().replacen("<float value='0.5'/>", sixth, 1),
        );
        let truth = match tree.events.iter().position(|&chance| chance == "0.5") {
            Some(event) => {
                let without = tree.probability_given(event, false) * Fraction::from(5u8);
                (tree.probability_given(event, true) + without) / Fraction::from(6u8)
            }
            None => tree.probability(),
        };
        let compile = format!("compile-cnf t.xml --select g{}", tree.gates.len() - 1);
        // The count alone must be a lower bound, however close.
        let count = |flags: &str| {
            shell
                .run(&format!(
                    "{compile} {flags} | grep -v left-out | count-models --exact"
                ))
                .exact()
        };
        assert!(count("--complement") <= truth && count("") <= Fraction::ONE - &truth);
        let record = shell.run(&format!("{compile} | count-models")).json();
        assert_occurs_with(&record, &truth);
    });
}

#[test]
fn parts_merge_to_the_whole() {
    for_all(550..580, random_tree, |tree| {
        let (shell, arguments) = saved(tree);
        let whole = shell.run("explore-hot t.xml --order 2").answers();
        let merged = shell
            .run(&in_parts("explore-hot t.xml --order 2", 2))
            .answers();
        assert_eq!(untimed(merged), untimed(whole));
        shell
            .run(&format!("compile-cnf {arguments} > t.cnf"))
            .exits(0);
        let counted = shell.run(&in_parts("count-models t.cnf", 3)).json();
        assert_occurs_with(&counted, &tree.probability());
    });
}
