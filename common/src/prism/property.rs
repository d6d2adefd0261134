//! Lowers PRISM's `P`, `S`, `R`, `E`, `A` and `filter` to the operators of the model.

use super::Scope;
use super::syntax::{self, Expression, Form, Limits, Name};
use crate::model::{
    Filter, Measure, ModelResult, ModelType, Op, Operator, PathFormula, Query, Real, RealId, Span,
    Term, TimeWindow, Type, Until,
};
use crate::number::Rational;
use crate::{plural, quoted, suggestion};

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
    pub(super) fn query(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Term> {
        let measure = match query.letter {
            b'P' => Measure::Probability(self.path(&query.body)?),
            b'S' => Measure::SteadyState(self.typed(&query.body, Type::Bool)?),
            b'R' => self.reward_measure(query, span)?,
            letter => {
                let path = self.path(&query.body)?;
                if matches!(&path, PathFormula::Until(until) if until.window != TimeWindow::default())
                {
                    return Err(query.body.span.error(
                        "E and A take a path with one of X, F, G, U, W and R, and no bound",
                    ));
                }
                return Operator::Quantifier {
                    all: letter == b'A',
                    path,
                }
                .into_term(Type::Bool, span);
            }
        };
        let is_probability = measure.rewards().is_none();
        // A bound must hold for every way of choosing.
        let maximise = match query.maximise.or(query
            .bound
            .as_ref()
            .map(|(symbol, _)| symbol.starts_with('<')))
        {
            _ if self.program.kind() != ModelType::Mdp => true,
            Some(maximise) => maximise,
            None => {
                let letter = char::from(query.letter);
                return Err(span.error(format!(
                    "an mdp has choices, so ask for {letter}min=? or {letter}max=?"
                )));
            }
        };
        let value = Operator::Query(Query { measure, maximise }).into_term(Type::Real, span)?;
        let Some((symbol, written)) = &query.bound else {
            return Ok(value);
        };
        let bound = self.typed(written, Type::Real)?;
        if let Some(bound) = bound
            .constant()
            .map(|bound| self.reals.get(RealId::from_register(bound)))
            && is_probability
            && !(Real::ZERO..=Real::ONE).contains(&bound)
        {
            return Err(written
                .span
                .error(format!("the bound {bound} is no probability")));
        }
        let (a, b) = if symbol.starts_with('<') {
            (value, bound)
        } else {
            (bound, value)
        };
        Term::apply(
            if symbol.ends_with('=') {
                Op::AtMost
            } else {
                Op::Less
            },
            a,
            b,
            self.reals,
            span,
        )
    }

    fn path(&mut self, expression: &Expression) -> ModelResult<PathFormula> {
        let (mut inner, mut negated) = (expression, false);
        while let Form::Call("!", operand) = &inner.form {
            (inner, negated) = (&operand[0], !negated);
        }
        let (always, reals) = (Term::truth(true, expression.span), self.reals);
        let Form::Temporal(letter, limits, operands) = &inner.form else {
            let (right, window) = (
                self.typed(expression, Type::Bool)?,
                TimeWindow {
                    from: Rational::ZERO,
                    to: Some(Rational::ZERO),
                },
            );
            return Ok(PathFormula::Until(Until {
                left: always,
                right,
                window,
                negated: false,
            }));
        };
        let window = self.window(limits, inner.span)?;
        let a = self.typed(&operands[0], Type::Bool)?;
        let b = operands.get(1).map_or(Ok(always.clone()), |operand| {
            self.typed(operand, Type::Bool)
        })?;
        let (left, right, flips) = match *letter {
            "X" if window != TimeWindow::default() => {
                return Err(inner.span.error("X takes no bound"));
            }
            "X" => {
                return Ok(PathFormula::Next(if negated {
                    a.negated(reals)?
                } else {
                    a
                }));
            }
            "F" => (always, a, false),
            "G" => (always, a.negated(reals)?, true),
            "U" => (a, b, false),
            "R" => (a.negated(reals)?, b.negated(reals)?, true),
            _ => {
                let not_yet =
                    |a: Term| Term::apply(Op::And, a, b.clone().negated(reals)?, reals, inner.span);
                (not_yet(a.clone())?, not_yet(a.negated(reals)?)?, true)
            }
        };
        Ok(PathFormula::Until(Until {
            left,
            right,
            window,
            negated: negated != flips,
        }))
    }

    fn window(&mut self, limits: &Limits, span: Span) -> ModelResult<TimeWindow> {
        let is_discrete = self.program.kind() != ModelType::Ctmc;
        let mut end = |end: &Option<(Expression, bool)>, inwards: i8| {
            let Some((expression, is_open)) = end else {
                return Ok(None);
            };
            let value = self.reals.get(RealId::from_register(
                self.constant(expression, Type::Real)?,
            ));
            match value.finite().filter(|value| **value >= Rational::ZERO) {
                Some(value) if !is_discrete => Ok(Some(value.clone())),
                Some(steps) if value.to_integer().is_ok() => Ok(Some(
                    steps + Rational::from(if *is_open { inwards } else { 0 }),
                )),
                _ if is_discrete => Err(expression
                    .span
                    .error(format!("{value} is no number of steps"))),
                _ => Err(expression.span.error(format!("{value} is no time"))),
            }
        };
        let window = TimeWindow {
            from: end(&limits.from, 1)?.unwrap_or_default(),
            to: end(&limits.to, -1)?,
        };
        let ends_open = limits
            .to
            .as_ref()
            .is_some_and(|(_, is_open)| *is_open && !is_discrete);
        match &window.to {
            Some(to) if *to < window.from || (ends_open && *to == window.from) => {
                Err(span.error("this bound is empty"))
            }
            _ => Ok(window),
        }
    }

    fn reward_measure(&mut self, query: &syntax::Query, span: Span) -> ModelResult<Measure> {
        let rewards = self.reward_structure(query.rewards.as_ref(), span)?;
        let refusal = || {
            query
                .body
                .span
                .error("a reward query takes F, C, C<=T, I=T or S; LTL formulas are not supported")
        };
        let Form::Temporal(letter, limits, operands) = &query.body.form else {
            return Err(refusal());
        };
        Ok(
            match (
                *letter,
                limits.from.is_some(),
                self.window(limits, query.body.span)?,
            ) {
                ("F", false, TimeWindow { to: None, .. }) => Measure::ReachabilityReward {
                    rewards,
                    target: self.typed(&operands[0], Type::Bool)?,
                },
                ("S", false, TimeWindow { to: None, .. }) => Measure::LongRunReward { rewards },
                ("C", false, TimeWindow { to, .. }) => Measure::CumulativeReward {
                    rewards,
                    horizon: to,
                },
                ("I", true, TimeWindow { from, to: Some(to) }) if from == to => {
                    Measure::InstantaneousReward {
                        rewards,
                        moment: to,
                    }
                }
                _ => return Err(refusal()),
            },
        )
    }

    fn reward_structure(&mut self, which: Option<&Expression>, span: Span) -> ModelResult<usize> {
        let structures = &self.program.file.rewards;
        if let Some(Expression {
            form: Form::Quoted(name),
            span,
            ..
        }) = which
        {
            let names = || structures.iter().map(|(name, _)| name.text.as_str());
            let missing = || {
                span.error(format!(
                    "there are no rewards {}{}",
                    quoted(name),
                    suggestion(name, names())
                ))
            };
            return names().position(|known| known == name).ok_or_else(missing);
        }
        let number = which.map_or(Ok(1), |number| self.constant(number, Type::Int))?;
        if !(1..=structures.len() as i64).contains(&number) {
            let has = plural(structures.len(), "reward structure");
            return Err(span.error(format!(
                "this asks for reward structure {number}, and the model has {has}"
            )));
        }
        Ok(number as usize - 1)
    }

    pub(super) fn filter(
        &mut self,
        operation: &Name,
        written: &Expression,
        states: Option<&Expression>,
        span: Span,
    ) -> ModelResult<Term> {
        let Some(&(_, filter)) = FILTERS.iter().find(|(name, _)| *name == operation.text) else {
            let hint = suggestion(&operation.text, FILTERS.map(|(name, _)| name));
            return Err(operation.span.error(format!(
                "there is no filter {}{hint}",
                quoted(&operation.text)
            )));
        };
        let property = self.term(written)?;
        let number = if property.kind() == Type::Int {
            Type::Int
        } else {
            Type::Real
        };
        let (takes, gives) = match filter {
            Filter::Count => (Type::Bool, Type::Int),
            Filter::ForAll | Filter::Exists => (Type::Bool, Type::Bool),
            Filter::ArgMin | Filter::ArgMax => (number, Type::Bool),
            Filter::Min | Filter::Max | Filter::Sum | Filter::Range => (number, number),
            Filter::Average => (number, Type::Real),
            Filter::First | Filter::State | Filter::Print | Filter::PrintAll => {
                (property.kind(), property.kind())
            }
        };
        let property = self.converted(property, takes, written.span)?;
        let states = states.map_or(Ok(Term::truth(true, span)), |states| {
            self.typed(states, Type::Bool)
        })?;
        Operator::Filter {
            filter,
            property,
            states,
        }
        .into_term(gives, span)
    }
}
