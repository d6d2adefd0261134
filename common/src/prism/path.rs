//! Lowers path formulas, with their bounds.
//!
//! One temporal operator on conditions becomes an `X`, or an until that may be negated, for which
//! the tools have their quickest methods. The operator keeps its bounds, and is rewritten so:
//!
//! | written | lowered |
//! |---|---|
//! | `F a` | `true U a` |
//! | `G a` | `!(true U !a)` |
//! | `a R b` | `!(!a U !b)` |
//! | `a W b` | `!((a & !b) U (!a & !b))` |
//! | `a`, with no temporal operator | `true U<=0 a` |
//!
//! Anything else becomes an LTL formula.

use super::Scope;
use super::syntax::{Bound, Counted, Expression, Form};
use crate::model::{
    Accumulated, Ltl, ModelResult, ModelType, Op, PathFormula, RewardBound, Span, Term, TimeWindow,
    Type, Until,
};
use crate::number::Rational;
use crate::quoted;

/// The bounds of one temporal operator, evaluated.
#[derive(Default, PartialEq)]
pub(super) struct Limits {
    pub(super) window: TimeWindow,
    pub(super) reward_bounds: Vec<RewardBound>,
}

impl Scope<'_> {
    /// Lowers a path formula to the simplest shape that can hold it.
    pub(super) fn path(&mut self, expression: &Expression) -> ModelResult<PathFormula> {
        if !expression.is_temporal {
            return self.condition_on_first_state(expression);
        }
        let mut inner = expression;
        let mut is_negated = false;
        while let Form::Call("!", operands) = &inner.form {
            inner = &operands[0];
            is_negated = !is_negated;
        }
        let (letter, bounds, operands) = match &inner.form {
            Form::Temporal {
                letter,
                bounds,
                operands,
            } if operands.iter().all(|operand| !operand.is_temporal) => (*letter, bounds, operands),
            _ => return self.ltl(expression).map(PathFormula::Ltl),
        };
        let limits = self.limits(letter, bounds, inner.span)?;
        if letter == "X" {
            let mut then = self.typed(&operands[0], Type::Bool)?;
            // Every path has a next state, so `!X a` is `X !a`.
            if is_negated {
                then = then.negated(self.reals)?;
            }
            return Ok(PathFormula::Next(then));
        }
        let mut until = self.as_until(letter, operands, limits.window, inner.span)?;
        until.negated ^= is_negated;
        if limits.reward_bounds.is_empty() {
            return Ok(PathFormula::Until(until));
        }
        Ok(PathFormula::RewardBounded {
            until,
            bounds: limits.reward_bounds,
        })
    }

    /// Rewrites the operator at `span`, whose operands are conditions, by the table at the top of
    /// this file.
    fn as_until(
        &mut self,
        letter: &str,
        operands: &[Expression],
        window: TimeWindow,
        span: Span,
    ) -> ModelResult<Until> {
        let reals = self.reals;
        let a = self.typed(&operands[0], Type::Bool)?;
        let always = Term::truth(true, span);
        let (left, right) = match letter {
            "F" => (always, a),
            "G" => (always, a.negated(reals)?),
            "U" => (a, self.typed(&operands[1], Type::Bool)?),
            "R" => {
                let b = self.typed(&operands[1], Type::Bool)?;
                (a.negated(reals)?, b.negated(reals)?)
            }
            "W" => {
                let not_b = self.typed(&operands[1], Type::Bool)?.negated(reals)?;
                let waiting = Term::apply(Op::And, a.clone(), not_b.clone(), reals, span)?;
                let violated = Term::apply(Op::And, a.negated(reals)?, not_b, reals, span)?;
                (waiting, violated)
            }
            _ => unreachable!("only a reward query has C, I or S"),
        };
        Ok(Until {
            left,
            right,
            window,
            negated: matches!(letter, "G" | "R" | "W"),
        })
    }

    /// Lowers a path formula without a temporal operator, which speaks of the path's first state.
    fn condition_on_first_state(&mut self, condition: &Expression) -> ModelResult<PathFormula> {
        Ok(PathFormula::Until(Until {
            left: Term::truth(true, condition.span),
            right: self.typed(condition, Type::Bool)?,
            window: TimeWindow {
                from: Rational::ZERO,
                to: Some(Rational::ZERO),
            },
            negated: false,
        }))
    }

    /// Lowers any path formula to LTL. Each largest part without a temporal operator becomes one
    /// condition.
    pub(super) fn ltl(&mut self, expression: &Expression) -> ModelResult<Ltl> {
        if !expression.is_temporal {
            return self.typed(expression, Type::Bool).map(Ltl::Condition);
        }
        let span = expression.span;
        self.deeper(span, |scope| match &expression.form {
            Form::Temporal {
                letter,
                bounds,
                operands,
            } => scope.temporal_operator(letter, bounds, operands, span),
            Form::Call(symbol, operands) => scope.connective(symbol, operands, span),
            _ => unreachable!("no other form has a temporal operator as its operand"),
        })
    }

    /// Lowers the temporal operator at `span` as a part of an LTL formula.
    fn temporal_operator(
        &mut self,
        letter: &str,
        bounds: &[Bound],
        operands: &[Expression],
        span: Span,
    ) -> ModelResult<Ltl> {
        let Limits {
            window,
            reward_bounds,
        } = self.limits(letter, bounds, span)?;
        if !reward_bounds.is_empty() {
            return Err(span.error(
                "a reward bound is supported only on the single F, G, U, W or R of a P query, and \
                 not inside an LTL formula",
            ));
        }
        let a = self.ltl(&operands[0])?;
        let always = Ltl::Condition(Term::truth(true, span));
        Ok(match letter {
            "X" => Ltl::Next(Box::new(a)),
            "F" => Ltl::until(always, a, window),
            "G" => Ltl::until(always, a.negated(), window).negated(),
            "U" => Ltl::until(a, self.ltl(&operands[1])?, window),
            "R" => Ltl::until(a.negated(), self.ltl(&operands[1])?.negated(), window).negated(),
            "W" => Ltl::WeakUntil {
                left: Box::new(a),
                right: Box::new(self.ltl(&operands[1])?),
                window,
            },
            _ => unreachable!("only a reward query has C, I or S"),
        })
    }

    /// Lowers the call at `span`, which has a temporal operator in some operand.
    fn connective(
        &mut self,
        symbol: &str,
        operands: &[Expression],
        span: Span,
    ) -> ModelResult<Ltl> {
        if !matches!(symbol, "!" | "&" | "|" | "=>" | "<=>" | "?") {
            return Err(span.error(format!(
                "{} takes no path formula; those are joined by !, &, |, =>, <=> and ? :",
                quoted(symbol)
            )));
        }
        let mut formulas = Vec::new();
        for operand in operands {
            formulas.push(self.ltl(operand)?);
        }
        let mut formulas = formulas.into_iter();
        let mut next = || formulas.next().expect("the parser has read each operand");
        Ok(match symbol {
            "!" => next().negated(),
            "=>" => Ltl::Or(vec![next().negated(), next()]),
            "<=>" => Ltl::Iff(Box::new(next()), Box::new(next())),
            "?" => Ltl::If {
                condition: Box::new(next()),
                then: Box::new(next()),
                otherwise: Box::new(next()),
            },
            "&" => Ltl::And(formulas.collect()),
            _ => Ltl::Or(formulas.collect()),
        })
    }

    /// Whether time is counted in steps, as it is in all models but a `ctmc`.
    fn counts_steps(&self) -> bool {
        self.program.kind() != ModelType::Ctmc
    }

    /// Evaluates the bounds of the temporal operator at `span`, all of which must hold at once.
    pub(super) fn limits(
        &mut self,
        letter: &str,
        bounds: &[Bound],
        span: Span,
    ) -> ModelResult<Limits> {
        let mut limits = Limits::default();
        for bound in bounds {
            let of = match &bound.counted {
                Counted::Reward(selector) => {
                    Accumulated::Reward(self.reward_structure(selector.as_ref(), span)?)
                }
                Counted::Steps if !self.counts_steps() => Accumulated::Steps,
                Counted::Steps | Counted::Time => {
                    self.narrow_window(&mut limits.window, bound, span)?;
                    continue;
                }
            };
            limits
                .reward_bounds
                .extend(self.reward_bounds(of, bound, span)?);
        }
        if letter == "X" && limits != Limits::default() {
            return Err(span.error("X takes no bound"));
        }
        Ok(limits)
    }

    /// Narrows a window, which includes its ends, by a bound of the operator at `span`.
    ///
    /// In steps, a strict end moves inwards by one. In continuous time it stays, since a transition
    /// at exactly that moment has probability 0.
    fn narrow_window(
        &mut self,
        window: &mut TimeWindow,
        bound: &Bound,
        span: Span,
    ) -> ModelResult<()> {
        let mut is_empty = false;
        if let Some(start) = &bound.from {
            let mut from = self.moment(&start.value)?;
            if start.is_strict && self.counts_steps() {
                from += Rational::ONE;
            }
            window.from = from.max(window.from.clone());
        }
        if let Some(end) = &bound.to {
            let mut to = self.moment(&end.value)?;
            is_empty = end.is_strict && to == window.from;
            if end.is_strict && self.counts_steps() {
                to -= Rational::ONE;
            }
            if window.to.as_ref().is_none_or(|earlier| to < *earlier) {
                window.to = Some(to);
            }
        }
        if is_empty || window.to.as_ref().is_some_and(|to| *to < window.from) {
            return Err(span.error("this bound is empty"));
        }
        Ok(())
    }

    /// Evaluates one end of a window. It must not be negative, and steps must be whole.
    fn moment(&mut self, expression: &Expression) -> ModelResult<Rational> {
        let value = self.constant_real(expression)?;
        if let Some(moment) = value.finite()
            && *moment >= Rational::ZERO
            && (!self.counts_steps() || value.to_integer().is_ok())
        {
            return Ok(moment.clone());
        }
        let noun = if self.counts_steps() {
            "number of steps"
        } else {
            "time"
        };
        Err(expression.span.error(format!("{value} is no {noun}")))
    }

    /// Evaluates the one or two ends of a bound of the operator at `span`, the lower first.
    fn reward_bounds(
        &mut self,
        of: Accumulated,
        bound: &Bound,
        span: Span,
    ) -> ModelResult<Vec<RewardBound>> {
        let mut ends = Vec::new();
        for (end, is_upper) in [(&bound.from, false), (&bound.to, true)] {
            let Some(end) = end else { continue };
            let value = self.constant_real(&end.value)?;
            let Some(limit) = value.finite().filter(|limit| **limit >= Rational::ZERO) else {
                let cause = format!("{value} is no bound: it must be finite and not negative");
                return Err(end.value.span.error(cause));
            };
            ends.push(RewardBound {
                of,
                limit: limit.clone(),
                is_upper,
                is_strict: end.is_strict,
            });
        }
        if let [lower, upper] = &ends[..]
            && lower.limit > upper.limit
        {
            return Err(span.error("this bound is empty"));
        }
        Ok(ends)
    }
}
