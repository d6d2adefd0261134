//! Finding out whether another counter heeds weights and projection, by a formula of three
//! variables whose count is different for each thing that it might ignore.

use nines_common::cnf::Formula;
use nines_common::input::Source;
use nines_common::number::exact_text;
use nines_common::work::Budget;

use super::{CounterFailure, OtherCounter};

/// The trial formula, without the weight of its first variable.
const FORMULA: &str = "p cnf 3 2\nc p show 1 2 0\nc p weight 2 0.5 0\n1 2 0\n-1 -2 3 0\n";

/// The first variable weighs 1 over one of these. A quarter is written as a decimal, and a third as
/// a fraction.
const DECIMAL_DENOMINATOR: u8 = 4;
const FRACTION_DENOMINATOR: u8 = 3;

/// A count is right if it is this near. Some counters print no more than six places.
const TOLERANCE: f64 = 1e-6;

/// How a counter can be used for a formula.
pub enum Fitness {
    /// It can take the formula as it is.
    Fit,
    /// It can take the formula once chain formulas stand in place of the weights.
    OnlyWithoutWeights,
    /// It has got a trial wrong, but not by ignoring anything. Its count can be used only if it
    /// shows in another way that it has understood the formula.
    Doubtful(CounterFailure),
}

/// Tries the counter on what `formula` has beyond plain clauses. An error means that it cannot be
/// used at all.
pub fn fitness_for(
    counter: &OtherCounter,
    formula: &Formula,
    budget: &Budget,
) -> Result<Fitness, CounterFailure> {
    let is_weighted = !formula.weights.is_empty();
    let is_projected = formula.shown.is_some();
    if !is_weighted && !is_projected {
        return Ok(Fitness::Fit);
    }
    let attempt = |denominator: Option<u8>| {
        let trial = Trial {
            denominator,
            is_projected,
        };
        trial.run(counter, budget)
    };
    let failure = match attempt(is_weighted.then_some(DECIMAL_DENOMINATOR)) {
        Err(failure @ CounterFailure::WrongInTrial(_)) => return Ok(Fitness::Doubtful(failure)),
        Err(failure) => failure,
        Ok(()) if !has_fractions(formula) => return Ok(Fitness::Fit),
        // A counter that takes decimals may still misread a fraction.
        Ok(()) => match attempt(Some(FRACTION_DENOMINATOR)) {
            Ok(()) => return Ok(Fitness::Fit),
            Err(failure) => failure,
        },
    };
    if !is_weighted || budget.stopped().is_some() {
        return Err(failure);
    }
    attempt(None)?;
    Ok(Fitness::OnlyWithoutWeights)
}

/// Whether some weight of `formula` will be written as a fraction.
fn has_fractions(formula: &Formula) -> bool {
    let mut weights = formula.weights.values().flatten();
    weights.any(|weight| exact_text(weight).contains('/'))
}

/// One version of the trial formula.
#[derive(Clone, Copy)]
struct Trial {
    /// The first variable weighs 1 over this. With `None`, no variable has weights.
    denominator: Option<u8>,
    is_projected: bool,
}

impl Trial {
    /// Succeeds if the counter gets this version right.
    fn run(self, counter: &OtherCounter, budget: &Budget) -> Result<(), CounterFailure> {
        let count = counter.ask(&self.formula(), budget)?.count.to_f64_fast();
        let is_count_of = |trial: Self| (count - trial.count()).abs() < TOLERANCE;
        if is_count_of(self) {
            Ok(())
        } else if is_count_of(self.unweighted()) {
            Err(CounterFailure::IgnoresWeights)
        } else if is_count_of(self.unprojected()) || is_count_of(self.unprojected().unweighted()) {
            Err(CounterFailure::IgnoresProjection)
        } else {
            Err(CounterFailure::WrongInTrial(count))
        }
    }

    fn unweighted(self) -> Self {
        Self {
            denominator: None,
            ..self
        }
    }

    fn unprojected(self) -> Self {
        Self {
            is_projected: false,
            ..self
        }
    }

    /// The trial's formula, which keeps its weight and its projection only if those are being
    /// tried.
    fn formula(self) -> Formula {
        let text = format!(
            "{FORMULA}c p weight 1 1/{} 0\n",
            self.denominator.unwrap_or(1)
        );
        let source = Source::from_text("trial", &text);
        let mut formula = Formula::read(&source).expect("the trial formula is well formed");
        if self.denominator.is_none() {
            formula.weights.clear();
        }
        if !self.is_projected {
            formula.shown = None;
        }
        formula
    }

    /// The true count. If just one of the first two variables is true, the third is free, and
    /// counts twice unless it is hidden. If both are true, it is forced.
    fn count(self) -> f64 {
        let (just_one_true, both_true) = match self.denominator {
            None => (2.0, 1.0),
            Some(denominator) => (0.5, 0.5 / f64::from(denominator)),
        };
        let third_variable = if self.is_projected { 1.0 } else { 2.0 };
        just_one_true * third_variable + both_true
    }
}
