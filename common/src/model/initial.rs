//! Finds the states that satisfy a condition, for a model that gives its initial states so.
//!
//! The search works on *boxes*: a range of values for each variable. Interval arithmetic on a box
//! may show that a conjunct of the condition holds throughout it, or nowhere in it. A comparison
//! with a variable on one side also narrows that variable's range. A box in which some conjunct is
//! still open is split in two, along a variable of that conjunct.
//!
//! So a variable that the condition leaves free is never tried value by value, and neither is one
//! that it pins down. The states are counted before they are listed, so that too many are refused
//! at once.

use std::cmp::Ordering;

use super::{
    Code, Interval, Machine, ModelResult, Op, Real, Reals, Shape, StateLayout, Term, Type,
};

/// The most operations that one search evaluates, which take some seconds.
const MAX_OPERATIONS: u64 = 500_000_000;

/// An operation on intervals of fractions takes about as long as this many on integers.
const OPERATIONS_PER_REAL: u64 = 50;

/// The most words in all initial states together, which are 800 MB.
const MAX_WORDS: usize = 100_000_000;

/// The packed states that satisfy `condition`, one after another. They are in the order of their
/// values, with the first variable counting most.
pub(super) fn solve(
    condition: &Term,
    layout: &StateLayout,
    reals: &Reals,
) -> ModelResult<Vec<u64>> {
    let room = MAX_WORDS / layout.words;
    let no_room = |count: usize| {
        condition.span().error(format!(
            "there is no room for more than {count} initial states"
        ))
    };
    let mut state_count = 0usize;
    let mut box_count = 0;
    let mut search = Search::new(condition, layout, reals);
    while search.find_next_box()? {
        let sizes = search.ranges.iter().map(|range| range.size());
        state_count = state_count.saturating_add(sizes.fold(1, usize::saturating_mul));
        box_count += 1;
        if state_count > room {
            return Err(no_room(room));
        }
    }

    let mut states = Vec::new();
    if states
        .try_reserve_exact(state_count * layout.words)
        .is_err()
    {
        return Err(condition
            .span()
            .error(format!("there is no room for {state_count} initial states")));
    }
    let mut search = Search::new(condition, layout, reals);
    while search.find_next_box()? {
        list_box(&search.ranges, layout, &mut states);
    }
    Ok(if box_count > 1 {
        sorted(&states, layout)
    } else {
        states
    })
}

/// Appends all states of a box, like the readings of an odometer whose last digit is the last
/// variable.
fn list_box(ranges: &[Range], layout: &StateLayout, states: &mut Vec<u64>) {
    let mut values: Vec<_> = ranges.iter().map(|range| range.low).collect();
    loop {
        layout.pack(&values, states);
        let can_rise = |&variable: &usize| values[variable] < ranges[variable].high;
        let Some(digit) = (0..values.len()).rfind(can_rise) else {
            return;
        };
        values[digit] += 1;
        for later in digit + 1..values.len() {
            values[later] = ranges[later].low;
        }
    }
}

/// Puts packed states into the order of their values.
fn sorted(states: &[u64], layout: &StateLayout) -> Vec<u64> {
    let state = |number: u32| &states[number as usize * layout.words..][..layout.words];
    let compare = |&a: &u32, &b: &u32| {
        let variables = layout.variables.iter();
        let mut orders =
            variables.map(|variable| variable.value(state(a)).cmp(&variable.value(state(b))));
        orders
            .find(|order| order.is_ne())
            .unwrap_or(Ordering::Equal)
    };
    let mut numbers: Vec<_> = (0..(states.len() / layout.words) as u32).collect();
    numbers.sort_unstable_by(compare);
    numbers.into_iter().flat_map(state).copied().collect()
}

/// The integers from `low` to `high`, both included. A Boolean is 0 or 1.
#[derive(Clone, Copy, PartialEq)]
struct Range {
    low: i64,
    high: i64,
}

impl Range {
    const FALSE: Self = Self::point(0);
    const TRUE: Self = Self::point(1);

    const fn point(value: i64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    fn is_point(self) -> bool {
        self.low == self.high
    }

    /// The number of values, or `usize::MAX` if there are more.
    fn size(self) -> usize {
        usize::try_from(self.high.abs_diff(self.low))
            .map_or(usize::MAX, |gaps| gaps.saturating_add(1))
    }

    fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// Bounds the result of an operation on any two values from the ranges. It is `None` if the
    /// operation may be an error.
    fn apply(self, op: Op, other: Self) -> Option<Self> {
        if self.is_point() && other.is_point() {
            return op.on_integers(self.low, other.low).map(Self::point);
        }
        let overlaps = self.low <= other.high && other.low <= self.high;
        match op {
            Op::Equal => Some(Self {
                low: 0,
                high: overlaps.into(),
            }),
            Op::Differs => Some(Self {
                low: (!overlaps).into(),
                high: 1,
            }),
            Op::Modulo => (other.low > 0).then(|| Self {
                low: 0,
                high: other.high - 1,
            }),
            Op::Power if self.low < 0 => None,
            // The rest are monotone in each operand while the other is fixed, so their extremes,
            // and any overflow, show at the corners.
            _ => {
                let corner = |a, b| op.on_integers(a, b).map(Self::point);
                let at_low = corner(self.low, other.low)?.hull(corner(self.low, other.high)?);
                let at_high = corner(self.high, other.low)?.hull(corner(self.high, other.high)?);
                Some(at_low.hull(at_high))
            }
        }
    }
}

/// A conjunct of the condition, with the variables that it reads.
struct Conjunct<'a> {
    term: &'a Term,
    variables: Vec<u32>,
}

/// A variable with a range that it has had, or is to have.
#[derive(Clone, Copy)]
struct Setting {
    variable: usize,
    range: Range,
}

/// The upper half of a box that has been split, which is still to be searched.
struct PendingHalf {
    setting: Setting,
    /// The length of [`Search::trail`] at the split.
    trail_length: usize,
    /// The value of [`Search::open_count`] at the split.
    open_count: usize,
}

/// A depth-first search for boxes throughout which a condition holds.
struct Search<'a> {
    condition: &'a Term,
    layout: &'a StateLayout,
    reals: &'a Reals,
    /// The present box.
    ranges: Vec<Range>,
    /// The first `open_count` are open. The others are known to hold throughout the box.
    conjuncts: Vec<Conjunct<'a>>,
    open_count: usize,
    /// What the ranges were before each change, so that changes can be undone.
    trail: Vec<Setting>,
    pending: Vec<PendingHalf>,
    has_started: bool,
    /// The work so far, in the units of [`MAX_OPERATIONS`].
    operations: u64,
    /// Decides the single states that interval arithmetic cannot, since it has met an error.
    machine: Machine<'a>,
    code: Code,
}

impl<'a> Search<'a> {
    /// Starts with the box of all states.
    fn new(condition: &'a Term, layout: &'a StateLayout, reals: &'a Reals) -> Self {
        let mut ranges = Vec::new();
        for variable in &layout.variables {
            ranges.push(Range {
                low: variable.low,
                high: variable.high,
            });
        }
        let mut conjuncts = Vec::new();
        for term in condition.conjuncts() {
            conjuncts.push(Conjunct {
                term,
                variables: term.variables(),
            });
        }
        Self {
            condition,
            layout,
            reals,
            open_count: conjuncts.len(),
            conjuncts,
            trail: Vec::new(),
            pending: Vec::new(),
            has_started: false,
            operations: 0,
            machine: Machine::new(ranges.len(), reals),
            code: Code::new(condition, ranges.len()),
            ranges,
        }
    }

    /// Makes the present box the next one throughout which the condition holds. Returns false if
    /// there is none left.
    fn find_next_box(&mut self) -> ModelResult<bool> {
        let mut is_finished_with_box = std::mem::replace(&mut self.has_started, true);
        loop {
            if is_finished_with_box && !self.backtrack() {
                return Ok(false);
            }
            if self.operations > MAX_OPERATIONS {
                return Err(self.condition.span().error(format!(
                    "finding the initial states takes more than the limit of {MAX_OPERATIONS} \
                     operations"
                )));
            }
            is_finished_with_box = true;
            if !self.propagate() {
                continue;
            }
            if let Some(variable) = self.variable_to_split() {
                self.split(variable);
                is_finished_with_box = false;
            } else if self.open_count == 0 || self.holds_at_lowest_corner()? {
                return Ok(true);
            }
        }
    }

    /// Narrows the box by each open conjunct, and closes those that then hold throughout it.
    /// Returns whether some state of the box may still satisfy the condition.
    fn propagate(&mut self) -> bool {
        for position in (0..self.open_count).rev() {
            let term = self.conjuncts[position].term;
            self.narrow(term);
            match self.bounds(term) {
                Some(Range::FALSE) => return false,
                Some(Range::TRUE) => {
                    self.open_count -= 1;
                    self.conjuncts.swap(position, self.open_count);
                }
                _ => {}
            }
        }
        true
    }

    /// Drops values of a variable for which a conjunct is false, if that is the variable itself or
    /// compares it with something. A range that would become empty is left for the bounds to refute.
    fn narrow(&mut self, conjunct: &Term) {
        match conjunct.shape() {
            Shape::Variable(_) => self.restrict(conjunct, Range::TRUE),
            Shape::Apply(op @ (Op::Equal | Op::Less | Op::AtMost), left, right)
                if left.kind() != Type::Real =>
            {
                let gap = i64::from(*op == Op::Less);
                if is_variable(left)
                    && let Some(other) = self.bounds(right)
                {
                    let low = if *op == Op::Equal {
                        other.low
                    } else {
                        i64::MIN
                    };
                    self.restrict(
                        left,
                        Range {
                            low,
                            high: other.high.saturating_sub(gap),
                        },
                    );
                }
                if is_variable(right)
                    && let Some(other) = self.bounds(left)
                {
                    let high = if *op == Op::Equal {
                        other.high
                    } else {
                        i64::MAX
                    };
                    self.restrict(
                        right,
                        Range {
                            low: other.low.saturating_add(gap),
                            high,
                        },
                    );
                }
            }
            _ => {}
        }
    }

    /// Intersects the range of the variable that `term` is with `allowed`, unless nothing is left.
    fn restrict(&mut self, term: &Term, allowed: Range) {
        let Shape::Variable(variable) = *term.shape() else {
            return;
        };
        let variable = variable as usize;
        let old = self.ranges[variable];
        let range = Range {
            low: old.low.max(allowed.low),
            high: old.high.min(allowed.high),
        };
        if range.low <= range.high && range != old {
            self.set(Setting { variable, range });
        }
    }

    /// Gives a variable a new range, and notes the old one.
    fn set(&mut self, Setting { variable, range }: Setting) {
        let range = std::mem::replace(&mut self.ranges[variable], range);
        self.trail.push(Setting { variable, range });
    }

    /// The variable with the fewest values, in the open conjunct that has the fewest variables with
    /// several. That conjunct is the quickest to decide. It is `None` if no such variable is left.
    fn variable_to_split(&self) -> Option<usize> {
        let has_several_values = |variable: &usize| !self.ranges[*variable].is_point();
        let candidates = self.conjuncts[..self.open_count]
            .iter()
            .filter_map(|conjunct| {
                let variables = conjunct.variables.iter().map(|&variable| variable as usize);
                let unsettled = variables.filter(has_several_values);
                let narrowest = unsettled
                    .clone()
                    .min_by_key(|&variable| self.ranges[variable].size())?;
                Some((unsettled.count(), narrowest))
            });
        candidates.min().map(|(_, variable)| variable)
    }

    /// Goes on with the lower half of a variable's range, and keeps the upper half for later.
    fn split(&mut self, variable: usize) {
        let Range { low, high } = self.ranges[variable];
        let middle = low.saturating_add_unsigned(high.abs_diff(low) / 2);
        self.pending.push(PendingHalf {
            setting: Setting {
                variable,
                range: Range {
                    low: middle + 1,
                    high,
                },
            },
            trail_length: self.trail.len(),
            open_count: self.open_count,
        });
        self.set(Setting {
            variable,
            range: Range { low, high: middle },
        });
    }

    /// Moves on to the half that was kept last. Returns false if there is none.
    fn backtrack(&mut self) -> bool {
        let Some(half) = self.pending.pop() else {
            return false;
        };
        for Setting { variable, range } in self.trail.drain(half.trail_length..).rev() {
            self.ranges[variable] = range;
        }
        self.open_count = half.open_count;
        self.set(half.setting);
        true
    }

    /// Runs the whole condition in one state of the box. Where the open conjuncts read only
    /// variables with a single value, that decides the box, or shows that an error is real.
    fn holds_at_lowest_corner(&mut self) -> ModelResult<bool> {
        for (value, range) in self.machine.variables_mut().iter_mut().zip(&self.ranges) {
            *value = range.low;
        }
        match self.machine.run(&self.code) {
            Ok(value) => Ok(value == 1),
            Err(error) => Err(error.in_state(&self.layout.describe(self.machine.variables()))),
        }
    }

    /// Bounds an integer or a Boolean in the box. It is `None` if evaluating it may be an error.
    fn bounds(&mut self, term: &Term) -> Option<Range> {
        self.operations += 1;
        match term.shape() {
            Shape::Constant(value) => Some(Range::point(*value)),
            Shape::Variable(variable) => Some(self.ranges[*variable as usize]),
            Shape::Apply(op, left, right) if left.kind() == Type::Real => {
                let Interval { low, high } = self.real_operation(*op, left, right)?;
                Some(Range {
                    low: low.to_integer().ok()?,
                    high: high.to_integer().ok()?,
                })
            }
            Shape::Apply(op, left, right) => match (op, self.bounds(left)?) {
                (Op::And, Range::FALSE) => Some(Range::FALSE),
                (Op::Or, Range::TRUE) => Some(Range::TRUE),
                (_, left) => left.apply(*op, self.bounds(right)?),
            },
            Shape::If(condition, then, otherwise) => match self.bounds(condition)? {
                Range::TRUE => self.bounds(then),
                Range::FALSE => self.bounds(otherwise),
                _ => Some(self.bounds(then)?.hull(self.bounds(otherwise)?)),
            },
            Shape::Operator(_) => unreachable!("the condition is plain"),
        }
    }

    /// Bounds a real in the box. It is `None` if that may be an error, or no finite number.
    fn real_bounds(&mut self, term: &Term) -> Option<Interval> {
        let bounds = match term.shape() {
            Shape::Constant(value) => term.decode(*value, self.reals).into(),
            Shape::Apply(Op::ToReal, whole, _) => {
                let Range { low, high } = self.bounds(whole)?;
                Interval {
                    low: low.into(),
                    high: high.into(),
                }
            }
            Shape::Apply(op, left, right) => self.real_operation(*op, left, right)?,
            Shape::If(condition, then, otherwise) => match self.bounds(condition)? {
                Range::TRUE => self.real_bounds(then)?,
                Range::FALSE => self.real_bounds(otherwise)?,
                _ => self.real_bounds(then)?.hull(self.real_bounds(otherwise)?),
            },
            Shape::Variable(_) | Shape::Operator(_) => unreachable!("no variable is a real"),
        };
        let is_finite = |end: &Real| end.finite().is_some();
        (is_finite(&bounds.low) && is_finite(&bounds.high)).then_some(bounds)
    }

    /// Bounds an operation whose first operand is a real.
    fn real_operation(&mut self, op: Op, left: &Term, right: &Term) -> Option<Interval> {
        self.operations += OPERATIONS_PER_REAL;
        let left = self.real_bounds(left)?;
        let right = match right.kind() {
            Type::Real => self.real_bounds(right)?,
            // This is the operand that a rounding ignores.
            _ => Real::ZERO.into(),
        };
        left.apply(op, &right, Type::Real, self.reals).ok()
    }
}

fn is_variable(term: &Term) -> bool {
    matches!(term.shape(), Shape::Variable(_))
}
