//! From a switched scenario to a formula whose weighted model count is its score.
//!
//! The scenario is run once with wires for truth values, which builds a `circuit` over its faults.
//! `crashes` may add a condition on the number of crashed links, and `clauses` then asserts the
//! wire that is asked about.

mod circuit;
mod clauses;
mod crashes;

use nines_common::cnf::{Formula, Lit, Meaning};
use nines_common::number::Rational;
use nines_common::switched::{Layout, Logic, Run, Scenario};
use nines_common::{Error, Result, plural};

use self::circuit::Circuit;

/// Which outcomes of the faults the formula covers.
#[derive(Clone, Copy)]
pub enum Outcomes {
    All,
    /// Those in which exactly this many links crash by the timeout.
    CrashesExactly(usize),
    /// All but those with the most crashes, which together have less than this probability.
    AllBut(f64),
}

/// Why there is no formula.
#[derive(Debug)]
pub enum Refusal {
    /// The scenario cannot be compiled, as when its circuit would be too large.
    Scenario(Error),
    /// [`Outcomes::CrashesExactly`] asks for this many crashes, and there are fewer links.
    TooFewLinks { crashes: usize },
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Scenario(error)
    }
}

/// The formula that holds in those of the `outcomes` that meet the scenario's guarantee or, with
/// `complement`, in those that miss it.
pub fn formula(
    scenario: &Scenario,
    complement: bool,
    outcomes: Outcomes,
) -> std::result::Result<Formula, Refusal> {
    let mut circuit = Circuit::new(scenario);
    let mut goal = success_wire(&mut circuit, scenario)?;
    let mut meaning = Meaning {
        query: scenario.query(),
        is_score: true,
        divisor: Vec::new(),
        left_out: Rational::ZERO,
    };
    if complement {
        goal = !goal;
        meaning.query = meaning.query.replacen("at least", "fewer than", 1);
        meaning.is_score = false;
    }
    match outcomes {
        Outcomes::All => {}
        Outcomes::CrashesExactly(count) => {
            if count > scenario.links.len() {
                return Err(Refusal::TooFewLinks { crashes: count });
            }
            let has_that_many = crashes::exactly(&mut circuit, scenario, count)?;
            goal = circuit.and(goal, has_that_many);
            meaning.query += &format!(", and exactly {} crashed", plural(count, "link"));
            meaning.is_score = false;
        }
        Outcomes::AllBut(precision) => {
            let limit = crashes::limit(&mut circuit, scenario, goal, precision)?;
            goal = circuit.and(goal, limit.is_kept);
            meaning.left_out = limit.left_out;
        }
    }
    circuit.check_size()?;
    Ok(Formula {
        meaning: Some(meaning),
        ..clauses::asserting(&circuit, goal)
    })
}

/// Runs the scenario on `circuit`, and returns the wire that says that the guarantee is met.
fn success_wire(circuit: &mut Circuit, scenario: &Scenario) -> Result<Lit> {
    let layout = Layout::new(scenario)?;
    let mut run = Run::new(&layout);
    if scenario.guarantee == scenario.messages.len() {
        // One late message then decides the outcome, so what it does afterwards needs no gates.
        run.forget_doomed();
    }
    while run.advance(circuit) {
        circuit.check_size()?;
    }
    circuit.checked_at_least(scenario.guarantee, run.arrived())
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;
    use nines_common::number::Probability;

    use super::*;

    /// One message has two steps to cross one link, and fails with 0.1 + 0.9 · 0.5 · (0.1 + 0.45).
    const SCENARIO: &str = r#"{"format": "switched/1", "nodes": ["a", "b"], "timeout": 2,
        "links": [{"from": "a", "to": "b", "p_crash": 0.1, "p_omit": 0.5}],
        "messages": [{"name": "m", "source": "a", "target": "b"}]}"#;

    /// The weighted count of the scenario's formula, by trying every assignment.
    fn count(complement: bool, outcomes: Outcomes) -> Rational {
        let scenario = Scenario::read(&Source::from_text("test", SCENARIO)).unwrap();
        let formula = formula(&scenario, complement, outcomes).unwrap();
        let mut total = Rational::ZERO;
        for assignment in 0..1u32 << formula.variables {
            let is_true = |variable: usize| assignment >> variable & 1 == 1;
            let holds = |literal: &Lit| is_true(literal.variable()) == literal.is_positive();
            if formula
                .clauses
                .iter()
                .all(|clause| clause.iter().any(holds))
            {
                let mut weight = Rational::ONE;
                for (&variable, [if_true, if_false]) in &formula.weights {
                    weight *= if is_true(variable) { if_true } else { if_false };
                }
                total += weight;
            }
        }
        total
    }

    fn exactly(decimal: &str) -> Rational {
        decimal.parse::<Probability>().unwrap().exact().clone()
    }

    #[test]
    fn the_weighted_count_is_the_score_or_its_complement() {
        assert_eq!(count(false, Outcomes::All), exactly("0.6525"));
        assert_eq!(count(true, Outcomes::All), exactly("0.3475"));
    }

    #[test]
    fn a_crash_after_the_arrival_counts_as_a_crash() {
        assert_eq!(count(false, Outcomes::CrashesExactly(1)), exactly("0.045"));
    }
}
