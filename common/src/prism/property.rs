//! Lowers `P`, `S`, `R`, `T`, `E`, `A` and `filter` to the operators of the model.

use super::Scope;
use super::syntax::{self, Expression, Form, Threshold};
use crate::model::{
    Filter, FilterSignature, Measure, ModelResult, ModelType, Op, Operator, PathFormula, Query,
    Real, Span, Term, Type,
};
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

/// The message for a reward query with a bound that it cannot have.
const REWARD_FORMS: &str =
    "a reward query takes C, C<=T, I=T, S, or F or another co-safe LTL formula without bounds";

impl Scope<'_> {
    /// Lowers `P`, `S`, `R`, `T`, `E` or `A`. The term is a Boolean unless the query asks `=?`.
    pub(super) fn query(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Term> {
        let measure = match (query.letter, &query.condition) {
            ('P', None) => Measure::Probability(self.path(&query.body)?),
            ('P', Some(condition)) => Measure::Conditional {
                event: self.ltl(&query.body)?,
                condition: self.ltl(condition)?,
            },
            (_, Some(condition)) => {
                let cause = "only P takes a condition; conditional rewards are not supported";
                return Err(condition.span.error(cause));
            }
            ('S', _) => Measure::SteadyState(self.typed(&query.body, Type::Bool)?),
            ('R', _) => {
                let rewards = self.reward_structure(query.rewards.as_ref(), span)?;
                self.reward_measure(rewards, &query.body)?
            }
            ('T', _) => self.reward_measure(self.program.time_structure(), &query.body)?,
            _ => return self.quantifier(query, span),
        };
        let maximise = self.maximises(query, span)?;
        let value = Operator::Query(Query { measure, maximise }).into_term(Type::Real, span)?;
        match &query.threshold {
            Some(threshold) => self.compare(value, threshold, span),
            None => Ok(value),
        }
    }

    /// Lowers `E` or `A`. A path with a bound becomes an LTL formula.
    fn quantifier(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Term> {
        let path = if is_single_unbounded_operator(&query.body) {
            self.path(&query.body)?
        } else {
            PathFormula::Ltl(self.ltl(&query.body)?)
        };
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

    /// Lowers the body of an `R` or `T` query, which measures the reward structure at this position.
    fn reward_measure(&mut self, rewards: usize, body: &Expression) -> ModelResult<Measure> {
        let Form::Temporal {
            letter,
            bounds,
            operands,
        } = &body.form
        else {
            return self.co_safe_reward(rewards, body);
        };
        if let ("F", [], [target]) = (*letter, &bounds[..], &operands[..])
            && !target.is_temporal
        {
            let target = self.typed(target, Type::Bool)?;
            return Ok(Measure::ReachabilityReward { rewards, target });
        }
        let limits = self.limits(letter, bounds, body.span)?;
        if !limits.reward_bounds.is_empty() {
            let cause = "reward bounds are not supported in a reward query, only in P";
            return Err(body.span.error(cause));
        }
        if !operands.is_empty() {
            return self.co_safe_reward(rewards, body);
        }
        let has_start = bounds.iter().any(|bound| bound.from.is_some());
        let start = has_start.then_some(limits.window.from);
        match (*letter, start, limits.window.to) {
            ("S", None, None) => Ok(Measure::LongRunReward { rewards }),
            ("C", None, horizon) => Ok(Measure::CumulativeReward { rewards, horizon }),
            ("I", Some(moment), Some(end)) if moment == end => {
                Ok(Measure::InstantaneousReward { rewards, moment })
            }
            _ => Err(body.span.error(REWARD_FORMS)),
        }
    }

    /// Lowers the body of an `R` or `T` query that is an LTL formula, which must be co-safe.
    fn co_safe_reward(&mut self, rewards: usize, body: &Expression) -> ModelResult<Measure> {
        let formula = self.ltl(body)?;
        if formula.has_window() {
            return Err(body.span.error(REWARD_FORMS));
        }
        if !formula.is_co_safe() {
            return Err(body.span.error(
                "a reward is earned until its LTL formula is known to hold, so that must be \
                 co-safe: X, F and U, with no negation over F or U",
            ));
        }
        Ok(Measure::CoSafeReward { rewards, formula })
    }

    /// The position of the reward structure that the query at `span` selects: by its name, by its
    /// number from 1, or by default the first.
    pub(super) fn reward_structure(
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
        let FilterSignature { takes, gives } = filter.signature(property.kind());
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

/// Whether a path formula is one temporal operator without bounds, on conditions, under any number
/// of negations.
fn is_single_unbounded_operator(mut path: &Expression) -> bool {
    while let Form::Call("!", operands) = &path.form {
        path = &operands[0];
    }
    matches!(&path.form, Form::Temporal { bounds, operands, .. }
        if bounds.is_empty() && operands.iter().all(|operand| !operand.is_temporal))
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
