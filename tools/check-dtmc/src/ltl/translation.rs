//! Turns an LTL formula into diagrams, by moving its negations onto its conditions.

use nines_common::model::{Ltl, ModelResult, Term, TimeWindow};
use nines_common::number::Rational;

use super::formulas::{Formula, Formulas, Literal, Operands, Variable};

/// A formula and its negation. Making both at once keeps `<=>` from doubling the work.
#[derive(Clone, Copy)]
pub struct Polarities {
    pub holds: Formula,
    pub fails: Formula,
}

impl Polarities {
    pub fn constant(holds: bool) -> Self {
        Self {
            holds: Formula::constant(holds),
            fails: Formula::constant(!holds),
        }
    }

    pub fn negated(self) -> Self {
        Self {
            holds: self.fails,
            fails: self.holds,
        }
    }
}

/// What becomes of the conditions `true` and `false`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Constants {
    /// They are folded away, which keeps the automaton small.
    Folded,
    /// They are read in a state like any other condition, so that `X true` takes a step to hold.
    /// PRISM counts a reward until a formula holds in this way.
    Read,
}

/// Translates the formulas of one property.
pub struct Translation<'a> {
    pub formulas: &'a mut Formulas,
    /// The distinct conditions of the property.
    pub conditions: &'a [&'a Term],
    pub constants: Constants,
}

impl Translation<'_> {
    /// Translates a formula whose windows count steps.
    pub fn translate(&mut self, formula: &Ltl) -> ModelResult<Polarities> {
        match formula {
            Ltl::Condition(term) => Ok(self.condition(term)),
            Ltl::Not(operand) => Ok(self.translate(operand)?.negated()),
            Ltl::And(operands) | Ltl::Or(operands) => {
                let is_and = matches!(formula, Ltl::And(_));
                let join = if is_and { Self::and } else { Self::or };
                let mut joined = Polarities::constant(is_and);
                for operand in operands {
                    let operand = self.translate(operand)?;
                    joined = join(self, joined, operand)?;
                }
                Ok(joined)
            }
            Ltl::Iff(left, right) => {
                let left = self.translate(left)?;
                let right = self.translate(right)?;
                self.conditional(left, right, right.negated())
            }
            Ltl::If {
                condition,
                then,
                otherwise,
            } => {
                let condition = self.translate(condition)?;
                let then = self.translate(then)?;
                let otherwise = self.translate(otherwise)?;
                self.conditional(condition, then, otherwise)
            }
            Ltl::Next(operand) => {
                let operand = self.translate(operand)?;
                Ok(self.after(1, operand))
            }
            Ltl::Until {
                left,
                right,
                window,
            } => {
                let left = self.translate(left)?;
                let right = self.translate(right)?;
                self.until_in_window(left, right, window)
            }
            Ltl::WeakUntil {
                left,
                right,
                window,
            } => {
                let left = self.translate(left)?;
                let not_right = self.translate(right)?.negated();
                // Up to the first step that breaks `left`, it holds anyway. Only the steps before a
                // window need that to be said.
                let waiting = if window.from.is_zero() {
                    not_right
                } else {
                    self.and(left, not_right)?
                };
                let violated = self.and(left.negated(), not_right)?;
                Ok(self.until_in_window(waiting, violated, window)?.negated())
            }
        }
    }

    fn condition(&mut self, term: &Term) -> Polarities {
        if let Some(value) = term.constant()
            && self.constants == Constants::Folded
        {
            return Polarities::constant(value == 1);
        }
        let position = self.conditions.iter().position(|&known| known == term);
        let condition = position.expect("each condition has been listed");
        let [holds, fails] = [false, true].map(|is_negated| {
            let literal = Literal {
                condition,
                is_negated,
            };
            self.formulas.formula(Variable::Literal(literal), None)
        });
        Polarities { holds, fails }
    }

    fn and(&mut self, first: Polarities, second: Polarities) -> ModelResult<Polarities> {
        Ok(Polarities {
            holds: self.formulas.and(first.holds, second.holds)?,
            fails: self.formulas.or(first.fails, second.fails)?,
        })
    }

    fn or(&mut self, first: Polarities, second: Polarities) -> ModelResult<Polarities> {
        Ok(self.and(first.negated(), second.negated())?.negated())
    }

    /// Makes `condition ? then : otherwise`.
    fn conditional(
        &mut self,
        condition: Polarities,
        then: Polarities,
        otherwise: Polarities,
    ) -> ModelResult<Polarities> {
        let mut select = |then, otherwise| {
            let first = self.formulas.and(condition.holds, then)?;
            let second = self.formulas.and(condition.fails, otherwise)?;
            self.formulas.or(first, second)
        };
        Ok(Polarities {
            holds: select(then.holds, otherwise.holds)?,
            fails: select(then.fails, otherwise.fails)?,
        })
    }

    /// Makes the formula that `operand` holds after this many steps.
    fn after(&mut self, steps: u64, operand: Polarities) -> Polarities {
        let [holds, fails] = [operand.holds, operand.fails].map(|operand| {
            self.formulas
                .formula(Variable::Next { steps, operand }, None)
        });
        Polarities { holds, fails }
    }

    /// Makes `left U right`, up to the last step if there is one. Its negation is `!left R !right`.
    fn until(&mut self, left: Polarities, right: Polarities, last_step: Option<u64>) -> Polarities {
        let until = Variable::Until(Operands {
            left: left.holds,
            right: right.holds,
            last_step,
        });
        let release = Variable::Release(Operands {
            left: left.fails,
            right: right.fails,
            last_step,
        });
        Polarities {
            holds: self.formulas.formula(until, None),
            fails: self.formulas.formula(release, None),
        }
    }

    /// Makes `left U right` in any window: `left` holds until that opens, and the until from there.
    fn until_in_window(
        &mut self,
        left: Polarities,
        right: Polarities,
        window: &TimeWindow,
    ) -> ModelResult<Polarities> {
        let length = window.to.as_ref().map(|to| steps(&(to - &window.from)));
        let in_window = self.until(left, right, length);
        let wait = steps(&window.from);
        if wait == 0 {
            return Ok(in_window);
        }
        let breaks_early = self.until(Polarities::constant(true), left.negated(), Some(wait - 1));
        let later = self.after(wait, in_window);
        self.and(breaks_early.negated(), later)
    }
}

/// A whole number of steps. One that does not fit is cut down, which no automaton that is small
/// enough to be built can tell.
fn steps(count: &Rational) -> u64 {
    u64::try_from(count.floor()).unwrap_or(u64::MAX)
}
