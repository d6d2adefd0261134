//! Whether a model behaves alike in all states of a region when its counters are moved by a step.
//!
//! Each term gets bounds on its value in the region, and its *shift*: the constant by which the
//! move changes it. Guards, weights, rewards and the query's conditions must not shift, and each
//! new value of a variable must shift as that variable does. A comparison does not shift if both
//! sides shift alike, or if the bounds decide it. All that cannot be shown so counts as irregular,
//! which only costs time.
//!
//! A remainder such as `mod(c, 1000)` can be regular in two ways. A step of 1000 leaves it as it
//! is, and under any step it shifts like `c` for as long as it does not wrap around.

use nines_common::model::{Assignment, Interval, Model, Op, Real, Shape, Term, Type};
use nines_common::number::Rational;

use crate::objective::Objective;

/// The most cases into which one comparison is split by the values of its other variables.
const MAX_CASES: u64 = 1024;

/// Says that a term may change by different amounts in different states, and what could help.
#[derive(Clone, Copy)]
pub enum Irregular {
    /// No other step is known to help.
    Always,
    /// A step this many times as long would be regular. For example, `mod(c, 3)` is irregular for a
    /// step of 1, and unchanged by a step of 3.
    UnlessStepTimes(u64),
}

/// The constant by which the step changes a term, if there is one.
type Shift = Result<Rational, Irregular>;

/// The least and the greatest value of a variable.
#[derive(Clone, Copy)]
pub struct ValueRange {
    pub low: i64,
    pub high: i64,
}

impl ValueRange {
    /// The range of no value, which any that is included replaces.
    pub const EMPTY: Self = Self {
        low: i64::MAX,
        high: i64::MIN,
    };

    pub fn include(&mut self, value: i64) {
        self.low = self.low.min(value);
        self.high = self.high.max(value);
    }

    /// The smallest range that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    fn count(self) -> u64 {
        self.high.abs_diff(self.low).saturating_add(1)
    }
}

/// A term, with the shift that it must have.
struct RequiredShift<'a> {
    term: &'a Term,
    shift: i64,
}

impl<'a> RequiredShift<'a> {
    /// Requires that the step leaves the term as it is.
    fn unchanged(term: &'a Term) -> Self {
        Self { term, shift: 0 }
    }
}

/// What is known of a term throughout the region.
struct Facts {
    range: Interval,
    shift: Shift,
    /// If the term moves with a remainder that does not wrap around in the region, the multiple of
    /// the step that would leave that remainder as it is.
    cycle: Option<u64>,
}

impl Facts {
    /// Why the term does not have a shift that it should have.
    fn irregularity(&self) -> Irregular {
        match (&self.shift, self.cycle) {
            (Err(Irregular::UnlessStepTimes(multiple)), _) => Irregular::UnlessStepTimes(*multiple),
            (_, Some(cycle)) => Irregular::UnlessStepTimes(cycle),
            (_, None) => Irregular::Always,
        }
    }

    /// The term's value, if it is a constant other than zero.
    fn nonzero_constant(&self) -> Result<&Rational, Irregular> {
        match self.range.low.finite() {
            Some(value) if self.range.is_point() && !value.is_zero() => Ok(value),
            _ => Err(Irregular::Always),
        }
    }
}

/// The states in which each variable lies in its range, with a step for each variable.
pub struct Region<'a> {
    model: &'a Model<'a>,
    ranges: Vec<ValueRange>,
    step: &'a [i64],
    /// The ranges of the states in the one factor that has been walked, and of their successors.
    seen: &'a [ValueRange],
}

impl<'a> Region<'a> {
    pub fn new(
        model: &'a Model<'a>,
        ranges: Vec<ValueRange>,
        step: &'a [i64],
        seen: &'a [ValueRange],
    ) -> Self {
        Self {
            model,
            ranges,
            step,
            seen,
        }
    }

    /// Checks that the step changes nothing that matters to the query, anywhere in the region.
    pub fn check_uniform(&mut self, objective: &Objective) -> Result<(), Irregular> {
        let model = self.model;
        for condition in [objective.invariant, objective.goal].into_iter().flatten() {
            self.require_shift(condition, 0)?;
        }
        if let Some(structure) = objective.rewards {
            for item in model.reward_items(structure) {
                let value = RequiredShift::unchanged(&item.value.term);
                self.require_where_enabled(&item.guard.term, &[value])?;
            }
        }
        let mut shifts = Vec::new();
        for command in model.commands() {
            shifts.clear();
            for update in &command.updates {
                for assignment in &update.assignments {
                    if self.has_never_been_made(assignment) {
                        continue;
                    }
                    shifts.push(RequiredShift {
                        term: &assignment.value.term,
                        shift: self.step[assignment.variable as usize],
                    });
                }
                shifts.push(RequiredShift::unchanged(&update.weight.term));
            }
            self.require_where_enabled(&command.guard, &shifts)?;
        }
        Ok(())
    }

    /// Whether an assignment to a moving counter can only give values that the walked factor has
    /// not seen. Then it was not made there, and since no guard or weight shifts, nor is it later.
    fn has_never_been_made(&mut self, assignment: &Assignment) -> bool {
        let variable = assignment.variable as usize;
        if self.step[variable] == 0 {
            return false;
        }
        let values = self.facts(&assignment.value.term).range;
        let seen = self.seen[variable];
        values.high < seen.low.into() || values.low > seen.high.into()
    }

    /// Requires that `guard` does not shift and, unless it never holds, that each term has its
    /// required shift.
    fn require_where_enabled(
        &mut self,
        guard: &Term,
        shifts: &[RequiredShift],
    ) -> Result<(), Irregular> {
        self.require_shift(guard, 0)?;
        for &RequiredShift { term, shift } in shifts {
            if let Err(irregular) = self.require_shift(term, shift) {
                let never_holds = self.facts(guard).range.high == Real::ZERO;
                return if never_holds { Ok(()) } else { Err(irregular) };
            }
        }
        Ok(())
    }

    /// Fails unless moving the counters by the step changes `term` by exactly `wanted`.
    fn require_shift(&mut self, term: &Term, wanted: i64) -> Result<(), Irregular> {
        let mut reads_moving_variable = false;
        term.walk(&mut |subterm| {
            if let Shape::Variable(variable) = subterm.shape() {
                reads_moving_variable |= self.step[*variable as usize] != 0;
            }
        });
        if !reads_moving_variable {
            return if wanted == 0 {
                Ok(())
            } else {
                Err(Irregular::Always)
            };
        }
        let facts = self.facts(term);
        match &facts.shift {
            Ok(shift) if *shift == Rational::from(wanted) => Ok(()),
            _ => Err(facts.irregularity()),
        }
    }

    /// The range of `term` over the region, and by how much the step shifts it.
    fn facts(&mut self, term: &Term) -> Facts {
        let mut facts = match term.shape() {
            Shape::Constant(_) => Facts {
                range: self.model.range(term),
                shift: Ok(Rational::ZERO),
                cycle: None,
            },
            Shape::Variable(variable) => return self.facts_of_variable(*variable as usize),
            Shape::If(condition, then, otherwise) => {
                let condition = self.facts(condition);
                if condition.range.is_point() {
                    let holds = condition.range.low == Real::ONE;
                    return self.facts(if holds { then } else { otherwise });
                }
                let then = self.facts(then);
                let otherwise = self.facts(otherwise);
                Facts {
                    shift: condition.shift.and(common_shift(&then, &otherwise)),
                    cycle: condition.cycle.or(then.cycle).or(otherwise.cycle),
                    range: then.range.hull(otherwise.range),
                }
            }
            Shape::Apply(op, left, right) => self.facts_of_operation(term, *op, left, right),
            Shape::Operator(_) => unreachable!("conditions are plain"),
        };
        if facts.range.is_point() {
            // A term with one value throughout does not shift, whatever its operands do.
            facts.shift = Ok(Rational::ZERO);
        }
        if facts.shift.as_ref().is_ok_and(Rational::is_zero) {
            facts.cycle = None;
        }
        facts
    }

    fn facts_of_variable(&self, variable: usize) -> Facts {
        Facts {
            range: Interval {
                low: self.ranges[variable].low.into(),
                high: self.ranges[variable].high.into(),
            },
            shift: Ok(self.step[variable].into()),
            cycle: None,
        }
    }

    /// Analyses `term`, which applies `op` to `left` and `right`.
    fn facts_of_operation(&mut self, term: &Term, op: Op, left: &Term, right: &Term) -> Facts {
        let operand_type = left.kind();
        let left = self.facts(left);
        let right = self.facts(right);
        if op == Op::Modulo
            && let Some(facts) = remainder_within_one_turn(&left, &right)
        {
            return facts;
        }
        let mut range = left
            .range
            .apply(op, &right.range, operand_type, self.model.reals)
            .unwrap_or(Interval::ANYTHING);
        let mut shift = shift_of_operation(op, &left, &right);
        if term.kind() == Type::Bool {
            range = range.meet(Interval::UNIT);
            let is_open_comparison = operand_type != Type::Bool && !range.is_point();
            if is_open_comparison && let Err(irregular) = shift {
                shift = self.shift_by_cases(term, irregular);
            }
        }
        Facts {
            range,
            shift,
            cycle: left.cycle.or(right.cycle),
        }
    }

    /// Tries again on a comparison that seems `irregular`, with each value of a resting variable.
    /// The bounds may decide it in every case, though not for all cases together.
    fn shift_by_cases(&mut self, comparison: &Term, irregular: Irregular) -> Shift {
        let mut first_resting = None;
        let mut cases: u64 = 1;
        for variable in comparison.variables() {
            let variable = variable as usize;
            let values = self.ranges[variable].count();
            if self.step[variable] == 0 && values > 1 {
                first_resting.get_or_insert(variable);
                cases = cases.saturating_mul(values);
            }
        }
        let Some(variable) = first_resting.filter(|_| cases <= MAX_CASES) else {
            return Err(irregular);
        };
        // Where fixing this variable is not enough, `facts` comes back here for the next one.
        let whole_range = self.ranges[variable];
        let mut shift = Ok(Rational::ZERO);
        for value in whole_range.low..=whole_range.high {
            self.ranges[variable] = ValueRange {
                low: value,
                high: value,
            };
            if let Err(irregular) = self.facts(comparison).shift {
                shift = Err(irregular);
                break;
            }
        }
        self.ranges[variable] = whole_range;
        shift
    }
}

/// Analyses a remainder that does not wrap around in the region, and so is its dividend less a
/// constant. Returns `None` for any other.
fn remainder_within_one_turn(dividend: &Facts, divisor: &Facts) -> Option<Facts> {
    let modulus = divisor.nonzero_constant().ok()?;
    let low = dividend.range.low.finite()?;
    let high = dividend.range.high.finite()?;
    let turn_start = Rational::from((low / modulus).floor()) * modulus;
    if *modulus < Rational::ZERO || high - &turn_start >= *modulus {
        return None;
    }
    let mut facts = Facts {
        range: Interval {
            low: Real::Finite(low - &turn_start),
            high: Real::Finite(high - &turn_start),
        },
        shift: dividend.shift.clone(),
        cycle: dividend.cycle,
    };
    match shift_of_arithmetic(Op::Modulo, dividend, divisor) {
        Ok(unchanged) => facts.shift = Ok(unchanged),
        Err(Irregular::UnlessStepTimes(multiple)) => facts.cycle = facts.cycle.or(Some(multiple)),
        Err(Irregular::Always) => {}
    }
    Some(facts)
}

/// The shift of two terms, if it is the same.
fn common_shift(a: &Facts, b: &Facts) -> Shift {
    let shift = a.shift.clone()?;
    if shift == b.shift.clone()? {
        Ok(shift)
    } else {
        Err(Irregular::Always)
    }
}

/// The shift of an operation's result. A `min` or `max` that the ranges decide shifts like the
/// operand that wins, and a comparison stays as it is if both sides shift alike.
fn shift_of_operation(op: Op, left: &Facts, right: &Facts) -> Shift {
    match op {
        Op::Min if left.range.high <= right.range.low => left.shift.clone(),
        Op::Max if left.range.high <= right.range.low => right.shift.clone(),
        Op::Min if right.range.high <= left.range.low => right.shift.clone(),
        Op::Max if right.range.high <= left.range.low => left.shift.clone(),
        Op::Min | Op::Max => common_shift(left, right),
        Op::Less | Op::AtMost | Op::Equal | Op::Differs => {
            common_shift(left, right).and(Ok(Rational::ZERO))
        }
        _ => shift_of_arithmetic(op, left, right),
    }
}

/// The shift of an arithmetic operation's result. Only operations that are linear in what moves
/// have a constant shift.
fn shift_of_arithmetic(op: Op, left: &Facts, right: &Facts) -> Shift {
    let a = left.shift.clone()?;
    let b = right.shift.clone()?;
    match op {
        _ if a.is_zero() && b.is_zero() => Ok(Rational::ZERO),
        Op::ToReal => Ok(a),
        Op::Add => Ok(a + b),
        Op::Subtract => Ok(a - b),
        Op::Multiply if a.is_zero() => Ok(b * left.nonzero_constant()?),
        Op::Multiply if b.is_zero() => Ok(a * right.nonzero_constant()?),
        Op::Divide if b.is_zero() => Ok(a / right.nonzero_constant()?),
        // A remainder is the same after a whole number of turns.
        Op::Modulo if b.is_zero() => {
            require_whole(a / right.nonzero_constant()?).and(Ok(Rational::ZERO))
        }
        // Rounding commutes with adding an integer.
        Op::Floor | Op::Ceil | Op::Round => require_whole(a),
        _ => Err(Irregular::Always),
    }
}

/// Accepts a whole shift. A fraction would become whole if the step were multiplied by its
/// denominator.
fn require_whole(shift: Rational) -> Shift {
    match u64::try_from(shift.denominator()) {
        Ok(1) => Ok(shift),
        Ok(multiple) => Err(Irregular::UnlessStepTimes(multiple)),
        Err(_) => Err(Irregular::Always),
    }
}
