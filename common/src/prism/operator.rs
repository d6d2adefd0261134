//! The parts of a property that need more than one state: queries, quantifiers and filters.
//!
//! Every path is `X`, or an until that may be negated. A bound such as `P>=0.9` is a comparison with a query.

use super::syntax::{self, Expression, Form, Limits, Name};
use super::{Fallible, Kind, Op, Real, RealId, Scope, Shape, Span, Term, Type};
use crate::number::Rational;
use crate::{plural, quoted, suggestion};

/// Steps or time, both ends included.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Window {
    pub from: Rational,
    pub to: Option<Rational>,
}

/// `right` holds at some moment of the window, and `left` at every moment before.
#[derive(Debug, Clone, PartialEq)]
pub struct Until {
    pub left: Term,
    pub right: Term,
    pub window: Window,
    pub negated: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Path {
    Next(Term),
    Until(Until),
}

/// Each number is the position of a reward structure.
#[derive(Debug, Clone, PartialEq)]
pub enum Measure {
    Probability(Path),
    /// `S`: the share of the time that this holds.
    Share(Term),
    RewardUntil(usize, Term),
    /// `C`, up to a step or time or for ever.
    Cumulative(usize, Option<Rational>),
    Instantaneous(usize, Rational),
    LongRun(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Query {
    pub measure: Measure,
    /// Over the choices of a decision process. True for a chain.
    pub maximise: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    First,
    Range,
    ForAll,
    Exists,
    State,
    Print,
    PrintAll,
}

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

#[derive(Debug, Clone, PartialEq)]
pub enum Operator {
    Initial,
    Deadlock,
    Query(Query),
    /// `A` or `E`.
    Quantifier {
        all: bool,
        path: Path,
    },
    Filter {
        filter: Filter,
        property: Term,
        states: Term,
    },
}

impl Path {
    fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Next(term) => vec![term],
            Self::Until(until) => vec![&until.left, &until.right],
        }
    }
}

impl Measure {
    /// Its conditions on states.
    pub fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Probability(path) => path.parts(),
            Self::Share(term) | Self::RewardUntil(_, term) => vec![term],
            _ => Vec::new(),
        }
    }

    /// `None` for a probability.
    pub fn rewards(&self) -> Option<usize> {
        match *self {
            Self::Probability(_) | Self::Share(_) => None,
            Self::RewardUntil(rewards, _)
            | Self::Cumulative(rewards, _)
            | Self::Instantaneous(rewards, _)
            | Self::LongRun(rewards) => Some(rewards),
        }
    }

    /// The step or time after which nothing matters. For `X` it is one step, in continuous time too.
    pub fn horizon(&self) -> Option<Rational> {
        match self {
            Self::Probability(Path::Next(_)) => Some(Rational::ONE),
            Self::Probability(Path::Until(until)) => until.window.to.clone(),
            Self::Cumulative(_, horizon) => horizon.clone(),
            Self::Instantaneous(_, moment) => Some(moment.clone()),
            _ => None,
        }
    }
}

impl Operator {
    pub(super) fn into_term(self, kind: Type, span: Span) -> Fallible<Term> {
        Term::new(Shape::Operator(Box::new(self)), kind, span)
    }

    pub(super) fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Initial | Self::Deadlock => Vec::new(),
            Self::Query(query) => query.measure.parts(),
            Self::Quantifier { path, .. } => path.parts(),
            Self::Filter {
                property, states, ..
            } => vec![property, states],
        }
    }
}

impl Term {
    pub fn operator(&self) -> Option<&Operator> {
        if let Shape::Operator(operator) = self.shape() {
            Some(operator)
        } else {
            None
        }
    }

    pub fn query(&self) -> Option<&Query> {
        if let Operator::Query(query) = self.operator()? {
            Some(query)
        } else {
            None
        }
    }

    /// Whether its value is a probability, which has a complement.
    pub fn is_probability(&self) -> bool {
        match self.operator() {
            Some(Operator::Query(query)) => query.measure.rewards().is_none(),
            Some(Operator::Filter {
                filter, property, ..
            }) => self.kind() == Type::Real && *filter != Filter::Sum && property.is_probability(),
            _ => false,
        }
    }
}

impl Scope<'_> {
    pub(super) fn query(&mut self, query: &syntax::Query, span: Span) -> Fallible<Term> {
        let measure = match query.letter {
            b'P' => Measure::Probability(self.path(&query.body)?),
            b'S' => Measure::Share(self.typed(&query.body, Type::Bool)?),
            b'R' => self.reward_measure(query, span)?,
            letter => {
                let path = self.path(&query.body)?;
                if matches!(&path, Path::Until(until) if until.window != Window::default()) {
                    return Err(query.body.span.fault(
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
            _ if self.program.kind() != Kind::Mdp => true,
            Some(maximise) => maximise,
            None => {
                let letter = char::from(query.letter);
                return Err(span.fault(format!(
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
                .fault(format!("the bound {bound} is no probability")));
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

    fn path(&mut self, expression: &Expression) -> Fallible<Path> {
        let (mut inner, mut negated) = (expression, false);
        while let Form::Call("!", operand) = &inner.form {
            (inner, negated) = (&operand[0], !negated);
        }
        let (always, reals) = (Term::truth(true, expression.span), self.reals);
        let Form::Temporal(letter, limits, operands) = &inner.form else {
            let (right, window) = (
                self.typed(expression, Type::Bool)?,
                Window {
                    from: Rational::ZERO,
                    to: Some(Rational::ZERO),
                },
            );
            return Ok(Path::Until(Until {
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
            "X" if window != Window::default() => return Err(inner.span.fault("X takes no bound")),
            "X" => return Ok(Path::Next(if negated { a.negated(reals)? } else { a })),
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
        Ok(Path::Until(Until {
            left,
            right,
            window,
            negated: negated != flips,
        }))
    }

    fn window(&mut self, limits: &Limits, span: Span) -> Fallible<Window> {
        let is_discrete = self.program.kind() != Kind::Ctmc;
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
                    .fault(format!("{value} is no number of steps"))),
                _ => Err(expression.span.fault(format!("{value} is no time"))),
            }
        };
        let window = Window {
            from: end(&limits.from, 1)?.unwrap_or_default(),
            to: end(&limits.to, -1)?,
        };
        let ends_open = limits
            .to
            .as_ref()
            .is_some_and(|(_, is_open)| *is_open && !is_discrete);
        match &window.to {
            Some(to) if *to < window.from || (ends_open && *to == window.from) => {
                Err(span.fault("this bound is empty"))
            }
            _ => Ok(window),
        }
    }

    fn reward_measure(&mut self, query: &syntax::Query, span: Span) -> Fallible<Measure> {
        let rewards = self.reward_structure(query.rewards.as_ref(), span)?;
        let refusal = || {
            query
                .body
                .span
                .fault("a reward query takes F, C, C<=T, I=T or S; LTL formulas are not supported")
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
                ("F", false, Window { to: None, .. }) => {
                    Measure::RewardUntil(rewards, self.typed(&operands[0], Type::Bool)?)
                }
                ("S", false, Window { to: None, .. }) => Measure::LongRun(rewards),
                ("C", false, Window { to, .. }) => Measure::Cumulative(rewards, to),
                ("I", true, Window { from, to: Some(to) }) if from == to => {
                    Measure::Instantaneous(rewards, to)
                }
                _ => return Err(refusal()),
            },
        )
    }

    fn reward_structure(&mut self, which: Option<&Expression>, span: Span) -> Fallible<usize> {
        let structures = &self.program.file.rewards;
        if let Some(Expression {
            form: Form::Quoted(name),
            span,
            ..
        }) = which
        {
            let names = || structures.iter().map(|(name, _)| name.text.as_str());
            let missing = || {
                span.fault(format!(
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
            return Err(span.fault(format!(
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
    ) -> Fallible<Term> {
        let Some(&(_, filter)) = FILTERS.iter().find(|(name, _)| *name == operation.text) else {
            let hint = suggestion(&operation.text, FILTERS.map(|(name, _)| name));
            return Err(operation.span.fault(format!(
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
