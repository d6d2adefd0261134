//! From a scenario to a formula: run it once over wires, and assert the outcome asked about.

mod circuit;
mod clauses;
mod crashes;

use nines_common::cnf::{Formula, Meaning};
use nines_common::number::Rational;
use nines_common::switched::{Layout, Logic, Run, Scenario};
use nines_common::{Result, plural};

use self::circuit::Circuit;

/// Which outcomes the formula covers.
#[derive(Clone, Copy)]
pub enum Outcomes {
    All,
    CrashesExactly(usize),
    /// All but those with the most crashes, up to this probability.
    AllBut(f64),
}

pub fn formula(scenario: &Scenario, complement: bool, outcomes: Outcomes) -> Result<Formula> {
    let layout = Layout::new(scenario)?;
    let mut circuit = Circuit::new(scenario);
    let mut run = Run::new(&layout);
    if scenario.guarantee == scenario.messages.len() {
        run.forget_doomed();
    }
    while run.advance(&mut circuit) {
        circuit.check_size(0)?;
    }
    let success = circuit.count_at_least(scenario.guarantee, run.arrived())?;

    let mut goal = if complement { !success } else { success };
    let query = if complement {
        scenario.query().replacen("at least", "fewer than", 1)
    } else {
        scenario.query()
    };
    let mut meaning = Meaning {
        query,
        is_score: !complement,
        divisor: Vec::new(),
        left_out: Rational::ZERO,
    };
    match outcomes {
        Outcomes::All => {}
        Outcomes::CrashesExactly(count) => {
            let exactly = crashes::exactly(&mut circuit, scenario, count)?;
            goal = circuit.and(goal, exactly);
            meaning.query += &format!(", and exactly {} crashed", plural(count, "link"));
            meaning.is_score = false;
        }
        Outcomes::AllBut(precision) => {
            let (few, left_out) = crashes::few(&mut circuit, scenario, goal, precision)?;
            goal = circuit.and(goal, few);
            meaning.left_out = left_out;
        }
    }
    circuit.check_size(0)?;
    Ok(Formula {
        meaning: Some(meaning),
        ..clauses::asserting(&circuit, goal)
    })
}
