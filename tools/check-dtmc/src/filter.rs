//! Filters: one value from a property's values in a set of states.

use std::sync::Arc;

use nines_common::markov::Halt;
use nines_common::model::{Filter, Interval, Op, Operator, Real, Term, Type};
use nines_common::plural;
use nines_common::record::Table;

use crate::Warning;
use crate::checker::Evaluation;
use crate::engine::{Column, Effort, Values};

impl Evaluation<'_, '_> {
    /// The filter's value in each of `states`.
    pub fn filter(
        &mut self,
        filter: Filter,
        property: &Term,
        chosen: &Term,
        states: &[u32],
        effort: &Effort,
    ) -> Result<Column, Halt> {
        let all = match chosen.operator() {
            Some(Operator::Initial) => (0..self.space.seeds as u32).collect(),
            _ => self.all_states(effort)?,
        };
        let truths = self.truths(chosen, &all, effort)?;
        let members: Vec<_> = all
            .into_iter()
            .filter(|&state| truths[state as usize][1])
            .collect();
        let is_sure = |position: usize| truths[members[position] as usize][0];
        let same =
            |value: Interval| -> Result<Column, Halt> { Ok(Arc::new(move |_| value.clone())) };

        if let Filter::Count | Filter::ForAll | Filter::Exists = filter {
            let holds = self.truths(property, &members, effort)?;
            let count = |test: &dyn Fn(usize) -> bool| {
                (0..members.len())
                    .filter(|&position| test(position))
                    .count() as i64
            };
            let [least, most] = [
                count(&|position| is_sure(position) && holds[position][0]),
                count(&|position| holds[position][1]),
            ];
            return same(match filter {
                Filter::Count => Interval {
                    low: least.into(),
                    high: most.into(),
                },
                Filter::Exists => Interval::truth(least > 0, most > 0),
                _ => Interval::truth(
                    count(&|position| !holds[position][0]) == 0,
                    count(&|position| is_sure(position) && !holds[position][1]) == 0,
                ),
            });
        }
        if !(0..members.len()).all(is_sure) {
            return same(if matches!(filter, Filter::ArgMin | Filter::ArgMax) {
                Interval::UNIT
            } else {
                property.trivial_bounds()
            });
        }
        let allows = match filter {
            Filter::State => members.len() == 1,
            Filter::Sum | Filter::ArgMin | Filter::ArgMax | Filter::Print | Filter::PrintAll => {
                true
            }
            _ => !members.is_empty(),
        };
        if !allows {
            let needs = if filter == Filter::State {
                "exactly one"
            } else {
                "at least one"
            };
            return Err(chosen
                .span()
                .error(format!(
                    "this holds in {}, and the filter needs {needs}",
                    plural(members.len(), "state")
                ))
                .into());
        }
        let values = self.values(property, &members, effort)?;
        let fold = |op: Op, start: Option<Interval>| {
            self.fold(op, start, &*values, members.len(), property)
        };
        match filter {
            Filter::Min => same(fold(Op::Min, None)?),
            Filter::Max => same(fold(Op::Max, None)?),
            Filter::Sum => same(fold(Op::Add, Some(Real::ZERO.into()))?),
            Filter::Average => {
                let mean = fold(Op::Add, None)?.apply(
                    Op::Divide,
                    &Real::from(members.len() as i64).into(),
                    Type::Real,
                    self.space.model.reals,
                );
                same(mean.map_err(|cause| property.span().error(cause))?)
            }
            Filter::Range => {
                let range = fold(Op::Min, None)?.hull(fold(Op::Max, None)?);
                self.notes.remark = Some(Warning::RangeOverFilter);
                same(range)
            }
            Filter::ArgMin | Filter::ArgMax => {
                // As in PRISM, values that the precision cannot tell apart are equal.
                let best = if members.is_empty() {
                    Interval::ANYTHING
                } else {
                    fold(
                        if filter == Filter::ArgMin {
                            Op::Min
                        } else {
                            Op::Max
                        },
                        None,
                    )?
                };
                let may_attain =
                    move |value: &Interval| value.low <= best.high && best.low <= value.high;
                let rivals = || {
                    (0..members.len())
                        .map(|member| values.interval(member))
                        .filter(&may_attain)
                };
                let is_tight = |value: Interval| {
                    value.relative_width(property.is_probability()) <= 8.0 * effort.tolerance
                };
                let (states, is_final) = (
                    states.to_vec(),
                    rivals().count() == 1 || rivals().all(is_tight),
                );
                Ok(Arc::new(move |position: usize| {
                    let value = members
                        .binary_search(&states[position])
                        .map(|member| values.interval(member));
                    let attains = value.is_ok_and(|value| may_attain(&value));
                    Interval::truth(attains && is_final, attains)
                }))
            }
            Filter::Print | Filter::PrintAll => {
                self.notes.printed =
                    Some(self.table(&members, &*values, property, filter == Filter::PrintAll));
                self.values(property, states, effort)
            }
            _ => same(values.interval(self.in_order(&members)[0])),
        }
    }

    fn fold(
        &self,
        op: Op,
        start: Option<Interval>,
        values: &dyn Values,
        count: usize,
        property: &Term,
    ) -> Result<Interval, Halt> {
        let first = usize::from(start.is_none());
        let combine = |so_far: Interval, position| {
            so_far.apply(
                op,
                &values.interval(position),
                property.kind(),
                self.space.model.reals,
            )
        };
        Ok((first..count)
            .try_fold(start.unwrap_or_else(|| values.interval(0)), combine)
            .map_err(|cause| property.span().error(cause))?)
    }

    /// The positions of `states` in PRISM's order, which is by the values of the variables.
    fn in_order(&self, states: &[u32]) -> Vec<usize> {
        let mut positions: Vec<_> = (0..states.len()).collect();
        positions.sort_by_cached_key(|&position| {
            self.space.model.values(self.space.state(states[position]))
        });
        positions
    }

    fn table(
        &self,
        states: &[u32],
        values: &dyn Values,
        property: &Term,
        with_zeros: bool,
    ) -> Table {
        let mut table = Table::new(
            "values",
            "The value in each state",
            &["state", "value", "low", "high"],
        );
        for position in self.in_order(states) {
            let value = values.interval(position);
            if with_zeros || value != Real::ZERO.into() {
                let state = self
                    .space
                    .model
                    .describe(self.space.state(states[position]), None);
                table.push(
                    [state.into()]
                        .into_iter()
                        .chain(property.record(String::new(), "", &value).cells()),
                );
            }
        }
        table
    }
}
