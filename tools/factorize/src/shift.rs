//! Whether a model behaves alike in all states of a box when its counters are moved by some step.
//!
//! Each term gets bounds on its value in the box, and the constant by which the move changes it. Guards, weights,
//! rewards and the query's conditions must not change, and each new value of a variable must change as that variable
//! does. A comparison does not change if both sides change alike, or if the bounds decide it. All that cannot be shown
//! so counts as changing, which only costs time.

use nines_common::model::{Assignment, Interval, Model, Op, Real, Shape, Term, Type};
use nines_common::number::Rational;

/// The most cases into which one comparison is split by the values of its other variables.
const MAX_CASES: u64 = 1024;

/// A term that may change irregularly.
#[derive(Clone, Copy)]
pub struct Varies {
    /// It would not, for a step that is this many times as long.
    pub multiple: Option<u64>,
}

pub const IRREGULAR: Varies = Varies { multiple: None };

struct Facts {
    range: Interval,
    shift: Result<Rational, Varies>,
}

pub struct Region<'a> {
    pub model: &'a Model<'a>,
    /// By variable.
    pub ranges: Vec<[i64; 2]>,
    pub step: &'a [i64],
}

impl Region<'_> {
    /// `conditions` and `rewards` are those of the query.
    pub fn is_uniform(
        &mut self,
        conditions: &[&Term],
        rewards: Option<usize>,
    ) -> Result<(), Varies> {
        let model = self.model;
        conditions
            .iter()
            .try_for_each(|condition| self.changes_by(condition, 0))?;
        for reward in rewards
            .into_iter()
            .flat_map(|structure| model.reward_items(structure))
        {
            self.guarded(
                &reward.guard.term,
                &mut [(&reward.value.term, 0)].into_iter(),
            )?;
        }
        for command in model.commands() {
            let step = self.step;
            let mut terms = command.updates.iter().flat_map(|update| {
                let values = update
                    .assignments
                    .iter()
                    .map(|Assignment { variable, value }| (&value.term, step[*variable as usize]));
                values.chain([(&update.weight.term, 0)])
            });
            self.guarded(&command.guard, &mut terms)?;
        }
        Ok(())
    }

    /// The terms matter only if the guard can hold.
    fn guarded(
        &mut self,
        guard: &Term,
        terms: &mut dyn Iterator<Item = (&Term, i64)>,
    ) -> Result<(), Varies> {
        self.changes_by(guard, 0)?;
        match terms
            .map(|(term, shift)| self.changes_by(term, shift))
            .find(Result::is_err)
        {
            Some(varies) if self.facts(guard).range.high != Real::ZERO => varies,
            _ => Ok(()),
        }
    }

    fn changes_by(&mut self, term: &Term, wanted: i64) -> Result<(), Varies> {
        let mut moves = false;
        term.walk(&mut |part| {
            moves |= matches!(part.shape(), Shape::Variable(variable) if self.step[*variable as usize] != 0)
        });
        let shift = if moves {
            self.facts(term).shift?
        } else {
            Rational::ZERO
        };
        if shift == Rational::from(wanted) {
            Ok(())
        } else {
            Err(IRREGULAR)
        }
    }

    fn facts(&mut self, term: &Term) -> Facts {
        let facts = match term.shape() {
            Shape::Constant(_) => Facts {
                range: self.model.range(term),
                shift: Ok(Rational::ZERO),
            },
            Shape::Variable(variable) => {
                let [low, high] = self.ranges[*variable as usize].map(Real::from);
                return Facts {
                    range: Interval { low, high },
                    shift: Ok(self.step[*variable as usize].into()),
                };
            }
            Shape::If(condition, then, otherwise) => match self.facts(condition) {
                Facts { range, .. } if range.is_point() => {
                    return self.facts(if range.low == Real::ONE {
                        then
                    } else {
                        otherwise
                    });
                }
                condition => {
                    let (a, b) = (self.facts(then), self.facts(otherwise));
                    Facts {
                        shift: condition.shift.and_then(|_| common(&a, &b)),
                        range: a.range.hull(b.range),
                    }
                }
            },
            Shape::Apply(op, a, b) => {
                let (left, right) = (self.facts(a), self.facts(b));
                let range = left
                    .range
                    .apply(*op, &right.range, a.kind(), self.model.reals)
                    .unwrap_or(Interval::ANYTHING);
                let range = if term.kind() == Type::Bool {
                    range.meet(Interval::UNIT)
                } else {
                    range
                };
                let shift = shift(*op, &left, &right);
                let is_comparison = term.kind() == Type::Bool && a.kind() != Type::Bool;
                Facts {
                    shift: if is_comparison && !range.is_point() {
                        shift.or_else(|varies| self.by_cases(term, varies))
                    } else {
                        shift
                    },
                    range,
                }
            }
            Shape::Operator(_) => unreachable!("conditions are plain"),
        };
        if facts.range.is_point() {
            Facts {
                shift: Ok(Rational::ZERO),
                ..facts
            }
        } else {
            facts
        }
    }

    /// A comparison may be decided for each value of the variables that do not move, though not for all together.
    fn by_cases(&mut self, comparison: &Term, varies: Varies) -> Result<Rational, Varies> {
        let width = |variable: usize| {
            self.ranges[variable][1]
                .abs_diff(self.ranges[variable][0])
                .saturating_add(1)
        };
        let others: Vec<_> = comparison
            .variables()
            .into_iter()
            .map(|variable| variable as usize)
            .filter(|&variable| self.step[variable] == 0 && width(variable) > 1)
            .collect();
        let cases = others.iter().fold(1u64, |cases, &variable| {
            cases.saturating_mul(width(variable))
        });
        let &variable = others
            .first()
            .filter(|_| cases <= MAX_CASES)
            .ok_or(varies)?;
        let [low, high] = self.ranges[variable];
        let each = (low..=high).try_for_each(|value| {
            self.ranges[variable] = [value; 2];
            self.facts(comparison).shift.map(drop)
        });
        self.ranges[variable] = [low, high];
        each.map(|()| Rational::ZERO)
    }
}

fn common(a: &Facts, b: &Facts) -> Result<Rational, Varies> {
    let (a, b) = (a.shift.clone()?, b.shift.clone()?);
    if a == b { Ok(a) } else { Err(IRREGULAR) }
}

fn shift(op: Op, left: &Facts, right: &Facts) -> Result<Rational, Varies> {
    match op {
        Op::Min | Op::Max if left.range.high <= right.range.low => {
            return if op == Op::Min { left } else { right }.shift.clone();
        }
        Op::Min | Op::Max if right.range.high <= left.range.low => {
            return if op == Op::Min { right } else { left }.shift.clone();
        }
        Op::Min | Op::Max => return common(left, right),
        Op::Less | Op::AtMost | Op::Equal | Op::Differs => {
            return common(left, right).map(|_| Rational::ZERO);
        }
        _ => {}
    }
    let (a, b) = (left.shift.clone()?, right.shift.clone()?);
    let constant = |facts: &Facts| {
        facts
            .range
            .low
            .finite()
            .filter(|value| facts.range.is_point() && !value.is_zero())
            .cloned()
            .ok_or(IRREGULAR)
    };
    let whole = |shift: Rational| match u64::try_from(shift.denominator()).ok() {
        Some(1) => Ok(shift),
        multiple => Err(Varies { multiple }),
    };
    match op {
        _ if a.is_zero() && b.is_zero() => Ok(a),
        Op::ToReal => Ok(a),
        Op::Add => Ok(a + b),
        Op::Subtract => Ok(a - b),
        Op::Multiply if a.is_zero() => Ok(b * constant(left)?),
        Op::Multiply if b.is_zero() => Ok(a * constant(right)?),
        Op::Divide if b.is_zero() => Ok(a / constant(right)?),
        Op::Modulo if b.is_zero() => whole(a / constant(right)?).map(|_| b),
        Op::Floor | Op::Ceil | Op::Round => whole(a),
        _ => Err(IRREGULAR),
    }
}
