//! `--counter`: another program's count, in our terms.
//!
//! Counters skip the lines that they do not know, and then count something else without a word. So one is given weights
//! or projection only after it has got a tiny formula of that kind right.

mod output;
mod process;

use dashu_base::Abs;
use nines_common::cnf::Formula;
use nines_common::input::Source;
use nines_common::number::{Estimate, Rational, Rounding, exact_text, log10, rounded_text};
use nines_common::work::{self, Budget};
use nines_common::{Error, Result};

use self::output::Said;
use crate::approx::Guarantee;
use crate::problem::cleaned;

const TRIAL: &str = "p cnf 3 2\nc p show 1 2 0\nc p weight 2 0.5 0\n1 2 0\n-1 -2 3 0\n";

pub struct Counted {
    /// Over the formula's divisor.
    pub estimate: Estimate,
    pub confidence: Option<f64>,
    pub is_exact: bool,
    pub is_reduced: bool,
}

pub struct Counter<'a> {
    pub command: &'a str,
    /// What an estimate is taken to promise, unless the counter or its flags say.
    pub guarantee: Guarantee,
    pub budget: &'a Budget,
}

/// What became of a trial, if not the right count.
enum Fault {
    /// No count, or that of a simpler kind of problem.
    Lacks(Error),
    Miscounts(Error),
}

impl Counter<'_> {
    /// `None` after a stop.
    pub fn count(&self, formula: &Formula) -> Result<Option<Counted>> {
        self.budget.stop_gracefully();
        match self.try_count(formula) {
            Err(error) if self.budget.stopped().is_some() => {
                work::warn(error);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn try_count(&self, formula: &Formula) -> Result<Counted> {
        let (is_weighted, is_projected) = (!formula.weights.is_empty(), formula.shown.is_some());
        let mut given = Formula {
            meaning: None,
            ..formula.clone()
        };
        let mut divisor = formula
            .meaning
            .as_ref()
            .map_or(Vec::new(), |meaning| meaning.divisor.clone());
        let doubt =
            match (is_weighted || is_projected)
                .then(|| self.trials(formula))
                .flatten()
            {
                None => None,
                Some(Fault::Miscounts(doubt)) => Some(doubt),
                Some(Fault::Lacks(error)) if !is_weighted || self.budget.stopped().is_some() => {
                    return Err(error);
                }
                Some(Fault::Lacks(_)) => {
                    if let Some(Fault::Lacks(error) | Fault::Miscounts(error)) =
                        self.trial(None, is_projected)
                    {
                        return Err(error);
                    }
                    divisor.extend(given.replace_weights().map_err(|cause| {
                        self.error(format!("it takes no weights, and {cause}"))
                    })?);
                    None
                }
            };
        let is_reduced = is_weighted && given.weights.is_empty();
        let Some(clauses) = cleaned(&given) else {
            return Ok(Counted {
                estimate: Estimate::exactly(Rational::ZERO),
                confidence: None,
                is_exact: true,
                is_reduced,
            });
        };
        given.clauses = clauses;
        let said = self.ask(&given)?;
        if let Some(doubt) = doubt {
            if said.kind.as_deref() != Some(given.kind()) {
                return Err(doubt);
            }
            work::warn(format_args!(
                "{doubt}; this count rests on its line `c s type {}`",
                given.kind()
            ));
        }
        let Estimate { value, low, high } = self.estimate(&given, &said)?;
        let divisor = divisor
            .iter()
            .fold(Rational::ONE, |product, (base, power)| {
                product * base.pow(*power as _)
            });
        let risk = said
            .epsilon_delta
            .map(|[_, delta]| delta)
            .filter(|&delta| 0.0 < delta && delta < 1.0);
        let confidence = if said.is_estimate {
            Some(self.promise(&said).confidence)
        } else {
            risk.map(|risk| 1.0 - risk)
        };
        let is_exact = low == high && !said.is_estimate;
        let estimate = Estimate {
            value: value / &divisor,
            low: low / &divisor,
            high: high / divisor,
        };
        Ok(Counted {
            estimate,
            confidence: confidence.filter(|&confidence| confidence < 1.0),
            is_exact,
            is_reduced,
        })
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("--counter `{}`: {cause}", self.command))
    }

    fn ask(&self, formula: &Formula) -> Result<Said> {
        let finished = process::run(self.command, formula, self.budget)
            .map_err(|error| self.error(format!("cannot run it: {error}")))?;
        // Some counters end as SAT solvers do.
        let is_normal = finished
            .status
            .is_some_and(|status| matches!(status.code(), Some(0 | 10 | 20)));
        let said = output::read(&finished.out).filter(|_| is_normal);
        said.ok_or_else(|| {
            self.error(format!(
                "{}; {}",
                if is_normal {
                    "no count in its output"
                } else {
                    "no result"
                },
                finished.report()
            ))
        })
    }

    /// A counter that takes decimals may still misread a fraction.
    fn trials(&self, formula: &Formula) -> Option<Fault> {
        let is_projected = formula.shown.is_some();
        self.trial((!formula.weights.is_empty()).then_some(4), is_projected)
            .or_else(|| {
                let has_fractions = formula
                    .weights
                    .values()
                    .flatten()
                    .any(|weight| exact_text(weight).contains('/'));
                let (Fault::Lacks(error) | Fault::Miscounts(error)) =
                    has_fractions.then(|| self.trial(Some(3), is_projected))??;
                Some(Fault::Lacks(error))
            })
    }

    /// With weights, the first variable is true once in `odds`.
    fn trial(&self, odds: Option<u8>, is_projected: bool) -> Option<Fault> {
        let (is_weighted, odds) = (odds.is_some(), odds.unwrap_or(4));
        let text = format!("{TRIAL}c p weight 1 1/{odds} 0\n");
        // By whether its weights and its projection are heeded.
        let counts = [
            [5.0, 3.0],
            [1.0, 0.5].map(|rest| rest + 0.5 / f64::from(odds)),
        ];
        let mut formula =
            Formula::read(&Source::from_text("trial", &text)).expect("it is well formed");
        formula.weights.retain(|_, _| is_weighted);
        formula.shown = formula.shown.filter(|_| is_projected);
        let count = match self.ask(&formula) {
            Ok(said) => said.count.to_f64_fast(),
            Err(error) => return Some(Fault::Lacks(error)),
        };
        let is = |weighted: bool, projected: bool| {
            (count - counts[usize::from(weighted)][usize::from(projected)]).abs() < 1e-6
        };
        if is(is_weighted, is_projected) {
            None
        } else if is(false, is_projected) {
            Some(Fault::Lacks(self.error("it ignores weights")))
        } else if is(is_weighted, false) || is(false, false) {
            Some(Fault::Lacks(self.error(
                "it ignores `c p show`, and this formula is projected",
            )))
        } else {
            Some(Fault::Miscounts(self.error(format!(
                "it gives a trial formula the wrong count {count}"
            ))))
        }
    }

    /// ApproxMC prints neither ε nor δ with its count, so its flags are read.
    fn promise(&self, said: &Said) -> Guarantee {
        let words: Vec<_> = self
            .command
            .split([' ', '='])
            .filter(|word| !word.is_empty())
            .collect();
        let flag = |names: [&str; 2]| {
            words
                .windows(2)
                .find(|pair| names.contains(&pair[0]))
                .and_then(|pair| pair[1].parse::<f64>().ok())
        };
        let [epsilon, delta] = said.epsilon_delta.map_or(
            [flag(["-e", "--epsilon"]), flag(["-d", "--delta"])],
            |both| both.map(Some),
        );
        Guarantee {
            epsilon: epsilon
                .filter(|epsilon| epsilon.is_finite() && *epsilon > 0.0)
                .unwrap_or(self.guarantee.epsilon),
            confidence: delta
                .filter(|delta| 0.0 < *delta && *delta < 1.0)
                .map_or(self.guarantee.confidence, |delta| 1.0 - delta),
        }
    }

    fn estimate(&self, formula: &Formula, said: &Said) -> Result<Estimate> {
        let is_signed = formula.is_signed();
        let size = |variable| {
            formula
                .weights
                .get(&variable)
                .map_or(2.into(), |[a, b]| a.clone().abs() + b.clone().abs())
        };
        let is_counted = |variable: &usize| {
            formula
                .shown
                .as_ref()
                .is_none_or(|shown| shown.contains(variable))
        };
        let digits = (0..formula.variables)
            .filter(is_counted)
            .map(size)
            .map(|size| log10(&size.max(Rational::ONE / Rational::from(u64::MAX))));
        let is_too_large =
            !said.count.is_zero() && log10(&said.count.clone().abs()) > digits.sum::<f64>() + 1e-4;
        if !said.is_estimate && (is_too_large || formula.weights.is_empty() && !said.count.is_int())
        {
            return Err(self.error(format!(
                "this formula cannot have the count {}",
                rounded_text(&said.count, 17, Rounding::Nearest)
            )));
        }
        let counted = (0..formula.variables).filter(is_counted);
        // Each weight may have passed through a double, and so may each step of a sum of products.
        let rounding = Rational::from(4 * formula.weights.len() + 4) / Rational::from(1u64 << 53);
        let error = match &said.unit {
            _ if said.count < Rational::ZERO && !is_signed => {
                return Err(self.error("its count is negative, and no weight is"));
            }
            _ if said.is_estimate => return Ok(self.promise(said).around(said.count.clone())),
            Some(unit)
                if formula.weights.is_empty() && *unit <= Rational::ONE && said.count.is_int() =>
            {
                Rational::ZERO
            }
            Some(_) if said.has_no_model && said.count.is_zero() => Rational::ZERO,
            Some(unit) if is_signed => {
                unit + counted
                    .map(size)
                    .fold(rounding, |product, size: Rational| product * size)
            }
            Some(unit) => unit + &said.count * rounding,
            None => Rational::ZERO,
        };
        let low = &said.count - &error;
        Ok(Estimate {
            value: said.count.clone(),
            low: if is_signed {
                low
            } else {
                low.max(Rational::ZERO)
            },
            high: &said.count + error,
        })
    }
}
