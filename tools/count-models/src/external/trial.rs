//! Finding out whether another counter heeds weights and projection, by a formula of three
//! variables whose count is different for each thing that it might ignore.
//!
//! With weights, that count has more digits than a double. So the trial also shows how many digits
//! the counter prints, and whether they and its fractions are as good as they look.

use nines_common::cnf::Formula;
use nines_common::input::Source;
use nines_common::number::{Rational, exact_text, parse_fraction};
use nines_common::work::Budget;

use super::output::Claim;
use super::trust::{self, DOUBLE_BITS, HALF_BITS, Habits, SINGLE_BITS};
use super::{CounterFailure, OtherCounter};

/// The trial formula, without the weight of its first variable.
const FORMULA: &str = "p cnf 3 2\nc p show 1 2 0\nc p weight 2 0.5 0\n1 2 0\n-1 -2 3 0\n";

/// The first variable has one of these weights. The decimal gives the count the places
/// 1234567812345678123456 or 6234567812345678123456. Wherever those are rounded, the last digit is
/// not 0, and so is printed.
const DECIMAL_WEIGHT: &str = "0.2469135624691356246912";
const FRACTION_WEIGHT: &str = "1/3";

/// The floats that a counter may turn out to work in, by their bits. First come none at all.
const ARITHMETICS: [Option<usize>; 4] =
    [None, Some(DOUBLE_BITS), Some(SINGLE_BITS), Some(HALF_BITS)];

/// A count is right only if it is this near, however few digits it has. The counts that come of
/// ignoring or misreading a line are further off.
const TOLERANCE: f64 = 0.02;

/// What the trials have shown.
pub struct Tried {
    pub fitness: Fitness,
    pub habits: Habits,
}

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
pub fn for_formula(
    counter: &OtherCounter,
    formula: &Formula,
    budget: &Budget,
) -> Result<Tried, CounterFailure> {
    let is_weighted = !formula.weights.is_empty();
    let is_projected = formula.shown.is_some();
    let tried = |fitness, habits| Ok(Tried { fitness, habits });
    let untried = Habits::of_command(counter.command);
    if !is_weighted && !is_projected {
        return tried(Fitness::Fit, untried);
    }
    let attempt = |weight| {
        let trial = Trial {
            weight,
            is_projected,
        };
        trial.run(counter, budget)
    };
    let failure = match attempt(is_weighted.then_some(DECIMAL_WEIGHT)) {
        Err(failure @ CounterFailure::WrongInTrial(_)) => {
            return tried(Fitness::Doubtful(failure), untried);
        }
        Err(failure) => failure,
        Ok(habits) if !has_fractions(formula) => return tried(Fitness::Fit, habits),
        // A counter that takes decimals may still misread a fraction, or round it.
        Ok(habits) => match attempt(Some(FRACTION_WEIGHT)) {
            Ok(with_fraction) => {
                return tried(
                    Fitness::Fit,
                    habits.with_at_most(with_fraction.mantissa_bits),
                );
            }
            Err(failure) => failure,
        },
    };
    if !is_weighted || budget.stopped().is_some() {
        return Err(failure);
    }
    tried(Fitness::OnlyWithoutWeights, attempt(None)?)
}

/// The habits that the counter shows on plain clauses, if it counts them right.
pub fn on_plain_formula(counter: &OtherCounter, budget: &Budget) -> Option<Habits> {
    let trial = Trial {
        weight: None,
        is_projected: false,
    };
    trial.run(counter, budget).ok()
}

/// Whether some weight of `formula` will be written as a fraction.
fn has_fractions(formula: &Formula) -> bool {
    let mut weights = formula.weights.values().flatten();
    weights.any(|weight| exact_text(weight).contains('/'))
}

/// One version of the trial formula.
#[derive(Clone, Copy)]
struct Trial {
    /// The weight of the first variable. With `None`, no variable has weights.
    weight: Option<&'static str>,
    is_projected: bool,
}

impl Trial {
    /// Returns the counter's habits if it gets this version right.
    fn run(self, counter: &OtherCounter, budget: &Budget) -> Result<Habits, CounterFailure> {
        let formula = self.formula();
        let claim = counter.ask(&formula, budget)?;
        let untried = Habits::of_command(counter.command);
        let count = trust::before_rounding(&claim, &untried, &formula)?.value;
        let count = count.to_f64_fast();
        let is_count_of = |trial: Self| (count - trial.count().to_f64_fast()).abs() < TOLERANCE;
        if is_count_of(self) {
            self.habits_behind(claim, &untried)
                .ok_or(CounterFailure::WrongInTrial(count))
        } else if is_count_of(self.unweighted()) {
            Err(CounterFailure::IgnoresWeights)
        } else if is_count_of(self.unprojected()) || is_count_of(self.unprojected().unweighted()) {
            Err(CounterFailure::IgnoresProjection)
        } else {
            Err(CounterFailure::WrongInTrial(count))
        }
    }

    /// The `untried` habits with the finest arithmetic that explains `claim`, and with its sample.
    fn habits_behind(self, claim: Claim, untried: &Habits) -> Option<Habits> {
        let formula = self.formula();
        let truth = self.count();
        let explains = |habits: &Habits| {
            trust::before_rounding(&claim, habits, &formula)
                .is_ok_and(|bounds| bounds.low <= truth && truth <= bounds.high)
        };
        let mut candidates = ARITHMETICS
            .into_iter()
            .map(|bits| untried.with_at_most(bits));
        let habits = candidates.find(explains)?;
        Some(Habits {
            sample: Some(claim.line.printed),
            ..habits
        })
    }

    fn unweighted(self) -> Self {
        Self {
            weight: None,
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
        let text = format!("{FORMULA}c p weight 1 {} 0\n", self.weight.unwrap_or("1"));
        let source = Source::from_text("trial", &text);
        let mut formula = Formula::read(&source).expect("the trial formula is well formed");
        if self.weight.is_none() {
            formula.weights.clear();
        }
        if !self.is_projected {
            formula.shown = None;
        }
        formula
    }

    /// The true count. If just one of the first two variables is true, the third is free, and
    /// counts twice unless it is hidden. If both are true, it is forced.
    fn count(self) -> Rational {
        let two = Rational::from(2u8);
        let (just_one_true, both_true) = match self.weight {
            None => (two.clone(), Rational::ONE),
            Some(weight) => {
                let weight = parse_fraction(weight).expect("the weight is a number");
                (Rational::ONE / &two, weight / &two)
            }
        };
        let third_variable = if self.is_projected {
            Rational::ONE
        } else {
            two
        };
        just_one_true * third_variable + both_true
    }
}
