//! Lowers PRISM's `P`, `S`, `R`, `E`, `A` and `filter` to the operators of the model.
//!
//! The model knows only `X` and an until that may be negated. The other temporal operators keep
//! their bounds, and are rewritten so:
//!
//! | written | lowered |
//! |---|---|
//! | `F a` | `true U a` |
//! | `G a` | `!(true U !a)` |
//! | `a R b` | `!(!a U !b)` |
//! | `a W b` | `!((a & !b) U (!a & !b))` |
//! | `a`, with no temporal operator | `true U<=0 a` |

use super::Scope;
use super::syntax::{self, Expression, Form, Threshold, TimeBound};
use crate::model::{
    Filter, Measure, ModelResult, ModelType, Op, Operator, PathFormula, Query, Real, Span, Term,
    TimeWindow, Type, Until,
};
use crate::number::Rational;
use crate::{plural, quoted, suggestion};

/// Each spelling of the operation of a filter.
const FILTERS: [(&str, Filter); 17] = [
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
    ("count", Filter::Count),
    ("sum", Filter::Sum),
    ("+", Filter::Sum),
    ("avg", Filter::Average),
    ("first", Filter::First),
    ("range", Filter::Range),
    ("forall", Filter::ForAll),
    ("&", Filter::ForAll),
    ("exists", Filter::Exists),
    ("|", Filter::Exists),
    ("state", Filter::State),
    ("print", Filter::Print),
    ("printall", Filter::PrintAll),
];

impl Scope<'_> {
    /// Lowers `P`, `S`, `R`, `E` or `A`. The term is a Boolean unless the query asks `=?`.
    pub(super) fn query(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Term> {
        let measure = match query.letter {
            'P' => Measure::Probability(self.path(&query.body)?),
            'S' => Measure::SteadyState(self.typed(&query.body, Type::Bool)?),
            'R' => self.reward_measure(query, span)?,
            _ => return self.quantifier(query, span),
        };
        let maximise = self.maximises(query, span)?;
        let value = Operator::Query(Query { measure, maximise }).into_term(Type::Real, span)?;
        match &query.threshold {
            Some(threshold) => self.compare(value, threshold, span),
            None => Ok(value),
        }
    }

    /// Lowers `E` or `A`.
    fn quantifier(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Term> {
        let path = self.path(&query.body)?;
        if let PathFormula::Until(until) = &path
            && until.window != TimeWindow::default()
        {
            let cause = "E and A take a path with one of X, F, G, U, W and R, and no bound";
            return Err(query.body.span.error(cause));
        }
        let all = query.letter == 'A';
        Operator::Quantifier { all, path }.into_term(Type::Bool, span)
    }

    /// Whether a query is about the maximum over all schedulers, or else about the minimum.
    fn maximises(&self, query: &syntax::Query, span: Span) -> ModelResult<bool> {
        if self.program.kind() != ModelType::Mdp {
            return Ok(true);
        }
        match (query.maximise, &query.threshold) {
            (Some(maximise), _) => Ok(maximise),
            // A threshold must hold under every scheduler, so an upper one is about the maximum.
            (None, Some(threshold)) => Ok(threshold.is_upper),
            (None, None) => {
                let letter = query.letter;
                Err(span.error(format!(
                    "an mdp has choices, so ask for {letter}min=? or {letter}max=?"
                )))
            }
        }
    }

    /// Compares the value of a query with its threshold.
    fn compare(&mut self, query: Term, threshold: &Threshold, span: Span) -> ModelResult<Term> {
        let limit = self.typed(&threshold.value, Type::Real)?;
        if query.is_probability()
            && let Some(register) = limit.constant()
        {
            let value = limit.decode(register, self.reals);
            if !(Real::ZERO..=Real::ONE).contains(&value) {
                let cause = format!("the bound {value} is no probability");
                return Err(threshold.value.span.error(cause));
            }
        }
        let op = if threshold.is_strict {
            Op::Less
        } else {
            Op::AtMost
        };
        if threshold.is_upper {
            Term::apply(op, query, limit, self.reals, span)
        } else {
            Term::apply(op, limit, query, self.reals, span)
        }
    }

    /// Lowers a path formula: one temporal operator under any number of negations, or a condition.
    fn path(&mut self, expression: &Expression) -> ModelResult<PathFormula> {
        let mut inner = expression;
        let mut is_negated = false;
        while let Form::Call("!", operands) = &inner.form {
            inner = &operands[0];
            is_negated = !is_negated;
        }
        let Form::Temporal {
            letter,
            bound,
            operands,
        } = &inner.form
        else {
            return self.condition_on_first_state(expression);
        };
        let window = self.window(bound, inner.span)?;
        let mut a = self.typed(&operands[0], Type::Bool)?;
        let reals = self.reals;
        if *letter == "X" {
            if window != TimeWindow::default() {
                return Err(inner.span.error("X takes no bound"));
            }
            // Every path has a next state, so `!X a` is `X !a`.
            if is_negated {
                a = a.negated(reals)?;
            }
            return Ok(PathFormula::Next(a));
        }

        // This follows the table at the top of the file.
        let always = Term::truth(true, expression.span);
        let (left, right) = match *letter {
            "F" => (always, a),
            "G" => (always, a.negated(reals)?),
            "U" => (a, self.typed(&operands[1], Type::Bool)?),
            "R" => {
                let b = self.typed(&operands[1], Type::Bool)?;
                (a.negated(reals)?, b.negated(reals)?)
            }
            "W" => {
                let not_b = self.typed(&operands[1], Type::Bool)?.negated(reals)?;
                let waiting = Term::apply(Op::And, a.clone(), not_b.clone(), reals, inner.span)?;
                let violated = Term::apply(Op::And, a.negated(reals)?, not_b, reals, inner.span)?;
                (waiting, violated)
            }
            _ => unreachable!("only a reward query has C, I or S"),
        };
        let rewriting_negates = matches!(*letter, "G" | "R" | "W");
        Ok(PathFormula::Until(Until {
            left,
            right,
            window,
            negated: is_negated != rewriting_negates,
        }))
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

    /// Whether bounds count steps, as they do in all models but a `ctmc`.
    fn counts_steps(&self) -> bool {
        self.program.kind() != ModelType::Ctmc
    }

    /// Evaluates the bound of the temporal operator at `span`, to a window that includes its ends.
    ///
    /// In steps, a strict end moves inwards by one. In continuous time it stays, since a transition
    /// at exactly that moment has probability 0.
    fn window(&mut self, bound: &TimeBound, span: Span) -> ModelResult<TimeWindow> {
        let mut window = TimeWindow::default();
        if let Some(start) = &bound.from {
            window.from = self.moment(&start.value)?;
            if start.is_strict && self.counts_steps() {
                window.from += Rational::ONE;
            }
        }
        if let Some(end) = &bound.to {
            let mut to = self.moment(&end.value)?;
            if to < window.from || (end.is_strict && to == window.from) {
                return Err(span.error("this bound is empty"));
            }
            if end.is_strict && self.counts_steps() {
                to -= Rational::ONE;
            }
            window.to = Some(to);
        }
        Ok(window)
    }

    /// Evaluates one end of a bound. It must not be negative, and steps must be whole.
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

    /// Lowers what an `R` query asks for.
    fn reward_measure(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Measure> {
        let rewards = self.reward_structure(query.rewards.as_ref(), span)?;
        let body = &query.body;
        let unsupported = || {
            let cause = "a reward query takes F, C, C<=T, I=T or S; LTL formulas are not supported";
            body.span.error(cause)
        };
        let Form::Temporal {
            letter,
            bound,
            operands,
        } = &body.form
        else {
            return Err(unsupported());
        };
        let window = self.window(bound, body.span)?;
        let start = bound.from.is_some().then_some(window.from);
        match (*letter, start, window.to) {
            ("F", None, None) => {
                let target = self.typed(&operands[0], Type::Bool)?;
                Ok(Measure::ReachabilityReward { rewards, target })
            }
            ("S", None, None) => Ok(Measure::LongRunReward { rewards }),
            ("C", None, horizon) => Ok(Measure::CumulativeReward { rewards, horizon }),
            ("I", Some(moment), Some(end)) if moment == end => {
                Ok(Measure::InstantaneousReward { rewards, moment })
            }
            _ => Err(unsupported()),
        }
    }

    /// The position of the reward structure that the query at `span` selects: by its name, by its
    /// number from 1, or by default the first.
    fn reward_structure(
        &mut self,
        selector: Option<&Expression>,
        span: Span,
    ) -> ModelResult<usize> {
        let number = match selector {
            None => 1,
            Some(selector) => match &selector.form {
                Form::Quoted(name) => return self.named_reward_structure(name, selector.span),
                _ => self.constant(selector, Type::Int)?,
            },
        };
        let count = self.program.file.rewards.len();
        if !(1..=count as i64).contains(&number) {
            let structures = plural(count, "reward structure");
            return Err(span.error(format!(
                "this asks for reward structure {number}, and the model has {structures}"
            )));
        }
        Ok(number as usize - 1)
    }

    /// The position of the reward structure whose name is written at `span`.
    fn named_reward_structure(&self, name: &str, span: Span) -> ModelResult<usize> {
        let structures = self.program.file.rewards.iter();
        let names: Vec<_> = structures
            .map(|structure| structure.name.text.as_str())
            .collect();
        if let Some(position) = names.iter().position(|&known| known == name) {
            return Ok(position);
        }
        let hint = suggestion(name, names);
        Err(span.error(format!("there are no rewards {}{hint}", quoted(name))))
    }

    /// Lowers `filter(operation, property, states)`.
    pub(super) fn filter(&mut self, written: &syntax::Filter, span: Span) -> ModelResult<Term> {
        let filter = filter_named(&written.operation)?;
        let property = self.term(&written.property)?;
        let FilterSignature { takes, gives } = filter_signature(filter, property.kind());
        let property = self.converted(property, takes, written.property.span)?;
        let states = match &written.states {
            Some(states) => self.typed(states, Type::Bool)?,
            None => Term::truth(true, span),
        };
        let operator = Operator::Filter {
            filter,
            property,
            states,
        };
        operator.into_term(gives, span)
    }
}

/// Looks up the operation of a filter by its spelling.
fn filter_named(operation: &syntax::Name) -> ModelResult<Filter> {
    if let Some(&(_, filter)) = FILTERS.iter().find(|(name, _)| *name == operation.text) {
        return Ok(filter);
    }
    let hint = suggestion(&operation.text, FILTERS.map(|(name, _)| name));
    let name = quoted(&operation.text);
    Err(operation
        .span
        .error(format!("there is no filter {name}{hint}")))
}

/// The types of a filter.
struct FilterSignature {
    /// The type that its property must have, or be converted to.
    takes: Type,
    /// The type of its result.
    gives: Type,
}

/// The signature that a filter has on a property of this type.
fn filter_signature(filter: Filter, property: Type) -> FilterSignature {
    let number = match property {
        Type::Int => Type::Int,
        _ => Type::Real,
    };
    match filter {
        Filter::Count => FilterSignature {
            takes: Type::Bool,
            gives: Type::Int,
        },
        Filter::ForAll | Filter::Exists => FilterSignature {
            takes: Type::Bool,
            gives: Type::Bool,
        },
        Filter::ArgMin | Filter::ArgMax => FilterSignature {
            takes: number,
            gives: Type::Bool,
        },
        Filter::Min | Filter::Max | Filter::Sum | Filter::Range => FilterSignature {
            takes: number,
            gives: number,
        },
        Filter::Average => FilterSignature {
            takes: number,
            gives: Type::Real,
        },
        Filter::First | Filter::State | Filter::Print | Filter::PrintAll => FilterSignature {
            takes: property,
            gives: property,
        },
    }
}
