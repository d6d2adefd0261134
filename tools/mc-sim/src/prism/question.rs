//! Which properties can be sampled, and what a path must be watched for.

use nines_common::model::{
    Measure, Model, ModelError, ModelResult, Op, Operator, PathFormula, Query, Real, Shape, Term,
};
use nines_common::number::Rational;
use serde::{Deserialize, Serialize};

/// Up to here, whole numbers of steps are exact in a double.
const LONGEST: f64 = 1e15;

/// A number that each state has.
#[derive(PartialEq)]
pub enum Gauge {
    /// 1 or 0.
    Holds(Term),
    /// What a reward structure gives in one step or unit of time, with or without what the actions give on average.
    Earns {
        structure: usize,
        with_actions: bool,
    },
}

/// Each `usize` is a position among the gauges.
#[derive(Clone, Copy)]
pub enum Watch {
    Next(usize),
    Until {
        left: usize,
        right: usize,
        from: f64,
        to: f64,
        negated: bool,
    },
    /// The sum up to `end`, as a share of `range`.
    Cumulative {
        gauge: usize,
        end: f64,
        range: f64,
    },
    Instant {
        gauge: usize,
        moment: f64,
        range: f64,
    },
}

/// A query, or a query against a bound.
pub struct Question {
    term: Term,
    query: Term,
    /// For a reward: the most that a path can give.
    pub range: Option<Rational>,
}

/// What a query is compared with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Bound {
    limit: Real,
    is_upper: bool,
    is_strict: bool,
}

impl Bound {
    pub fn holds_at(&self, value: &Rational) -> bool {
        let value = Real::Finite(value.clone());
        let (lesser, greater) = if self.is_upper {
            (&value, &self.limit)
        } else {
            (&self.limit, &value)
        };
        if self.is_strict {
            lesser < greater
        } else {
            lesser <= greater
        }
    }
}

fn refusal(term: &Term, what: &str) -> Box<ModelError> {
    term.span()
        .error(format!("{what} cannot be sampled; check-dtmc takes it"))
}

/// The query in a property, if that can be sampled in some model.
pub fn query_of(term: &Term) -> ModelResult<&Term> {
    let query = match term.shape() {
        Shape::Apply(Op::Less | Op::AtMost, a, b) if b.constant().is_some() => a,
        Shape::Apply(Op::Less | Op::AtMost, a, b) if a.constant().is_some() => b,
        _ => term,
    };
    let Some(Query { measure, .. }) = query.query() else {
        let mut what = "a property without P or R";
        term.walk(&mut |part| match part.operator() {
            Some(Operator::Filter { .. }) => what = "a filter",
            Some(Operator::Quantifier { .. }) => what = "a property with E or A",
            Some(Operator::Query(_)) if what.contains("without") => {
                what = "an expression over queries"
            }
            _ => {}
        });
        return Err(refusal(term, what));
    };
    match (measure, measure.horizon()) {
        (Measure::SteadyState(_) | Measure::LongRunReward { .. }, _) => {
            Err(refusal(query, "the long-run operator S"))
        }
        (_, None) => Err(refusal(query, "an unbounded query")),
        (_, Some(end)) if end.to_f64().value() > LONGEST => {
            Err(refusal(query, &format!("a bound above {LONGEST:e}")))
        }
        (_, Some(end)) if !end.is_zero() && end.to_f64().value() < 1e-100 => {
            Err(refusal(query, "a bound below 1e-100"))
        }
        _ => measure
            .parts()
            .into_iter()
            .try_for_each(check_condition)
            .map(|()| query),
    }
}

/// Beside plain terms, a path's conditions may join `"init"` and `"deadlock"` with connectives.
fn check_condition(term: &Term) -> ModelResult<()> {
    match (term.shape(), term.operator()) {
        _ if term.is_plain() => Ok(()),
        (_, Some(Operator::Initial | Operator::Deadlock)) => Ok(()),
        (_, Some(Operator::Filter { .. })) => Err(refusal(term, "a filter")),
        (_, Some(_)) => Err(refusal(term, "a nested query")),
        (Shape::Apply(op, a, b), _) => {
            check_condition(a).and_then(|()| check_condition(b))?;
            let is_connective = matches!(op, Op::And | Op::Or | Op::Equal | Op::Differs);
            if is_connective {
                Ok(())
            } else {
                Err(refusal(term, "arithmetic over \"init\" or \"deadlock\""))
            }
        }
        _ => Err(refusal(
            term,
            "a conditional over queries, \"init\" or \"deadlock\"",
        )),
    }
}

impl Question {
    pub fn new(term: Term, model: &Model) -> ModelResult<Self> {
        let mut question = Self {
            query: query_of(&term)?.clone(),
            term,
            range: None,
        };
        let (structure, span) = match question.measure() {
            Measure::CumulativeReward {
                rewards: structure,
                horizon: span,
            } => (*structure, span.clone()),
            Measure::InstantaneousReward {
                rewards: structure, ..
            } => (*structure, None),
            _ => return Ok(question),
        };
        let fits = |ceiling: &Rational| {
            ceiling.is_zero() || (1e-100..1e100).contains(&ceiling.to_f64().value())
        };
        let Some(ceiling) = model.reward_ceiling(structure, span.is_some()).filter(fits) else {
            let what =
                "a reward on which the variables' ranges set no ceiling from 1e-100 to 1e100";
            return Err(refusal(&question.query, what));
        };
        question.range = Some(ceiling * span.unwrap_or(Rational::ONE));
        Ok(question)
    }

    fn measure(&self) -> &Measure {
        &self.query.query().expect("it is a query").measure
    }

    /// `None` if the property is no yes or no.
    pub fn bound(&self, model: &Model) -> Option<Bound> {
        let Shape::Apply(op, a, b) = self.term.shape() else {
            return None;
        };
        let limit = [a, b]
            .into_iter()
            .find_map(|term| Some(term.decode(term.constant()?, model.reals)))?;
        Some(Bound {
            limit,
            is_upper: b.constant().is_some(),
            is_strict: *op == Op::Less,
        })
    }

    /// Adds the gauges that it needs.
    pub fn watch(&self, gauges: &mut Vec<Gauge>) -> Watch {
        let mut position = |gauge: Gauge| {
            gauges
                .iter()
                .position(|known| *known == gauge)
                .unwrap_or_else(|| {
                    gauges.push(gauge);
                    gauges.len() - 1
                })
        };
        let double = |value: &Rational| value.to_f64().value();
        let end = double(&self.measure().horizon().expect("it is bounded"));
        // With a range of 0 every path gives 0.
        let range = self
            .range
            .as_ref()
            .filter(|range| !range.is_zero())
            .map_or(1.0, double);
        match *self.measure() {
            Measure::Probability(PathFormula::Next(ref then)) => {
                Watch::Next(position(Gauge::Holds(then.clone())))
            }
            Measure::Probability(PathFormula::Until(ref until)) => {
                let [left, right] =
                    [&until.left, &until.right].map(|term| position(Gauge::Holds(term.clone())));
                // A window that opens after the start must not be rounded to open at it.
                let from = if until.window.from.is_zero() {
                    0.0
                } else {
                    double(&until.window.from).max(f64::MIN_POSITIVE)
                };
                Watch::Until {
                    left,
                    right,
                    from,
                    to: end,
                    negated: until.negated,
                }
            }
            Measure::CumulativeReward {
                rewards: structure, ..
            } => Watch::Cumulative {
                gauge: position(Gauge::Earns {
                    structure,
                    with_actions: true,
                }),
                end,
                range,
            },
            Measure::InstantaneousReward {
                rewards: structure, ..
            } => Watch::Instant {
                gauge: position(Gauge::Earns {
                    structure,
                    with_actions: false,
                }),
                moment: end,
                range,
            },
            _ => unreachable!("the others have no horizon"),
        }
    }
}
