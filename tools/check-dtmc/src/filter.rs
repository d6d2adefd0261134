//! Filters: one value from a property's values in a set of states.

use std::sync::Arc;

use nines_common::markov::Halt;
use nines_common::model::{Filter, Interval, ModelResult, Op, Operator, Real, Reals, Term, Type};
use nines_common::plural;
use nines_common::record::Table;

use crate::Warning;
use crate::answer::TOLERANCE_DIVISOR;
use crate::engine::{Attempt, SharedValues};
use crate::evaluation::Evaluation;
use crate::space::StateSpace;
use crate::truth::Truth;

/// The states that may belong to a filter.
struct PossibleMembers {
    /// The numbers of the states, sorted.
    members: Vec<u32>,
    /// The truth of the filter's condition in each of them.
    membership: Vec<Truth>,
}

/// The same value in every state.
fn everywhere(value: Interval) -> SharedValues {
    Arc::new(move |_| value.clone())
}

impl Evaluation<'_, '_> {
    /// The value in each of `states` of `filter(filter, property, condition)`.
    pub fn filter(
        &mut self,
        filter: Filter,
        property: &Term,
        condition: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        let PossibleMembers {
            members,
            membership,
        } = self.possible_members(condition, attempt)?;
        if let Filter::Count | Filter::ForAll | Filter::Exists = filter {
            let holds = self.truths(property, &members, attempt)?;
            return Ok(everywhere(boolean_filter(filter, &membership, &holds)));
        }
        if !membership.iter().all(|truth| truth.surely) {
            // Nothing is known until a later attempt has decided which states belong.
            return Ok(everywhere(match filter {
                Filter::ArgMin | Filter::ArgMax => Interval::UNIT,
                _ => property.trivial_bounds(),
            }));
        }
        check_member_count(filter, members.len(), condition)?;
        let selection = Selection {
            values: self.values(property, &members, attempt)?,
            members,
            property,
            reals: self.space.model.reals,
        };
        let value = match filter {
            Filter::Min => selection.reduce(Op::Min)?,
            Filter::Max => selection.reduce(Op::Max)?,
            Filter::Sum => selection.fold(Op::Add, Real::ZERO.into(), 0)?,
            Filter::Average => selection.average()?,
            Filter::Range => {
                let range = selection.reduce(Op::Min)?.hull(selection.reduce(Op::Max)?);
                self.notes.range_warning = Some(Warning::RangeOverFilter);
                range
            }
            Filter::ArgMin => return Ok(selection.attains(Op::Min, states, attempt)?),
            Filter::ArgMax => return Ok(selection.attains(Op::Max, states, attempt)?),
            Filter::Print | Filter::PrintAll => {
                let with_zeros = filter == Filter::PrintAll;
                self.notes.printed = Some(selection.table(self.space, with_zeros));
                return self.values(property, states, attempt);
            }
            Filter::First | Filter::State => {
                let first = selection.in_prism_order(self.space)[0];
                selection.values.interval(first)
            }
            Filter::Count | Filter::ForAll | Filter::Exists => unreachable!("they have returned"),
        };
        Ok(everywhere(value))
    }

    /// Finds the states in which a filter's condition possibly holds.
    fn possible_members(
        &mut self,
        condition: &Term,
        attempt: &Attempt,
    ) -> Result<PossibleMembers, Halt> {
        // The initial states are known without building the model.
        let mut states = match condition.operator() {
            Some(Operator::Initial) => self.space.seeds(),
            _ => self.all_states(attempt)?,
        };
        let mut truths = self.truths(condition, &states, attempt)?;
        states.retain(|&state| truths[state as usize].possibly);
        truths.retain(|truth| truth.possibly);
        Ok(PossibleMembers {
            members: states,
            membership: truths,
        })
    }
}

/// The value of `count`, `forall` or `exists`, given for each state whether it belongs to the
/// filter and whether the property holds in it.
fn boolean_filter(filter: Filter, membership: &[Truth], holds: &[Truth]) -> Interval {
    let mut sure_count = 0i64;
    let mut possible_count = 0i64;
    let mut for_all = Truth::TRUE;
    for (&belongs, &holds) in membership.iter().zip(holds) {
        let counts = belongs.and(holds);
        sure_count += i64::from(counts.surely);
        possible_count += i64::from(counts.possibly);
        for_all = for_all.and(belongs.negated().or(holds));
    }
    match filter {
        Filter::Count => Interval {
            low: sure_count.into(),
            high: possible_count.into(),
        },
        Filter::Exists => Interval::truth(sure_count > 0, possible_count > 0),
        _ => for_all.interval(),
    }
}

/// Refuses a filter whose condition holds in too few or too many states.
fn check_member_count(filter: Filter, count: usize, condition: &Term) -> ModelResult<()> {
    let needed = match filter {
        Filter::Sum | Filter::ArgMin | Filter::ArgMax | Filter::Print | Filter::PrintAll => {
            return Ok(());
        }
        Filter::State if count != 1 => "exactly one",
        _ if count == 0 => "at least one",
        _ => return Ok(()),
    };
    let found = plural(count, "state");
    let message = format!("this holds in {found}, and the filter needs {needed}");
    Err(condition.span().error(message))
}

/// The states of a filter, with the property's value in each.
struct Selection<'a> {
    /// The numbers of the states, sorted.
    members: Vec<u32>,
    values: SharedValues,
    property: &'a Term,
    reals: &'a Reals,
}

impl Selection<'_> {
    /// Combines `start` with the values from the position `first` on.
    fn fold(&self, op: Op, start: Interval, first: usize) -> ModelResult<Interval> {
        let mut result = start;
        for position in first..self.members.len() {
            let value = self.values.interval(position);
            let combined = result.apply(op, &value, self.property.kind(), self.reals);
            result = combined.map_err(|cause| self.property.span().error(cause))?;
        }
        Ok(result)
    }

    /// Combines all values, of which there must be at least one.
    fn reduce(&self, op: Op) -> ModelResult<Interval> {
        self.fold(op, self.values.interval(0), 1)
    }

    fn average(&self) -> ModelResult<Interval> {
        let sum = self.reduce(Op::Add)?;
        let count = Real::from(self.members.len() as i64).into();
        let mean = sum.apply(Op::Divide, &count, Type::Real, self.reals);
        mean.map_err(|cause| self.property.span().error(cause))
    }

    /// For each of `states`, whether it is a member whose value is the minimum or maximum, as `op`
    /// says. As in PRISM, values that the precision cannot tell apart are equal.
    fn attains(self, op: Op, states: &[u32], attempt: &Attempt) -> ModelResult<SharedValues> {
        if self.members.is_empty() {
            return Ok(everywhere(Truth::FALSE.interval()));
        }
        let best = self.reduce(op)?;
        let may_attain = move |value: &Interval| value.low <= best.high && best.low <= value.high;
        let precision = TOLERANCE_DIVISOR * attempt.tolerance;
        let mut candidates = 0;
        let mut are_all_tight = true;
        for position in 0..self.members.len() {
            let value = self.values.interval(position);
            if may_attain(&value) {
                candidates += 1;
                are_all_tight &= value.relative_width(self.property.is_probability()) <= precision;
            }
        }
        let is_final = candidates == 1 || are_all_tight;

        let states = states.to_vec();
        let members = self.members;
        let values = self.values;
        Ok(Arc::new(move |position: usize| {
            let member = members.binary_search(&states[position]);
            let is_candidate = member.is_ok_and(|member| may_attain(&values.interval(member)));
            Interval::truth(is_candidate && is_final, is_candidate)
        }))
    }

    /// The positions of the members in PRISM's order, which is by the values of the variables.
    fn in_prism_order(&self, space: &StateSpace) -> Vec<usize> {
        let mut keyed = Vec::with_capacity(self.members.len());
        for (position, &state) in self.members.iter().enumerate() {
            keyed.push((space.model.values(space.state(state)), position));
        }
        keyed.sort_unstable();
        keyed.into_iter().map(|(_, position)| position).collect()
    }

    /// The table that `print` and `printall` add to the record.
    fn table(&self, space: &StateSpace, with_zeros: bool) -> Table {
        let columns = ["state", "value", "low", "high"];
        let mut table = Table::new("values", "The value in each state", &columns);
        for position in self.in_prism_order(space) {
            let value = self.values.interval(position);
            if with_zeros || value != Real::ZERO.into() {
                let packed = space.state(self.members[position]);
                let state = space.model.describe(packed, None);
                let cells = self.property.record(String::new(), "", &value).cells();
                table.push([state.into(), cells.value, cells.low, cells.high]);
            }
        }
        table
    }
}
