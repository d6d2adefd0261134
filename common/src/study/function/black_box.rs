//! The function that is to be rebuilt, as something that can only be evaluated modulo primes.

use std::array;

use crate::model::{ModelResult, Op, Reals, Span, Type};
use crate::number::Modulus;
use crate::study::formulas::{Formulas, NumberResidues};
use crate::study::lanes::{LANES, LaneArithmetic, Lanes};
use crate::study::plan::Step;
use crate::study::replay::{Inversions, Replay};
use crate::study::{QueryPlan, Recorded, Tape};

/// A rational function in three stages: the formulas turn the parameters into a tape's inputs, the
/// replay turns those into the values of queries, and the plan combines these.
pub(in crate::study) struct BlackBox<'a> {
    formulas: Formulas,
    replay: Replay,
    plan: &'a QueryPlan,
    reals: &'a Reals,
}

impl<'a> BlackBox<'a> {
    /// `queries` has the number on the tape for each query of the plan. Fails if some operation
    /// keeps the result from being a rational function.
    pub(crate) fn new(
        tape: &Tape,
        queries: &[Recorded],
        plan: &'a QueryPlan,
        reals: &'a Reals,
    ) -> ModelResult<Self> {
        let replay = Replay::new(tape, queries, Inversions::Needed);
        let mut needed_reals = replay.inputs.clone();
        needed_reals.extend(plan.reals());
        let black_box = Self {
            formulas: Formulas::new(reals, needed_reals),
            replay,
            plan,
            reals,
        };
        match black_box.obstacle() {
            Some(obstacle) => Err(plan.span.error(format!(
                "this is no rational function of the parameters, since it depends on {obstacle}"
            ))),
            None => Ok(black_box),
        }
    }

    /// The place in the source that an error should point at.
    pub(super) fn span(&self) -> Span {
        self.plan.span
    }

    /// Names what keeps the result from being a rational function, if anything does.
    fn obstacle(&self) -> Option<&'static str> {
        if !self.plan.steps.iter().all(|&step| self.is_rational(step)) {
            return Some("a comparison or another operation besides + - * / and whole powers");
        }
        if let Some(obstacle) = self.formulas.obstacle() {
            return Some(obstacle);
        }
        self.reals
            .has_rounded()
            .then_some("a power or logarithm that is no fraction")
    }

    /// Whether a step of the plan gives a rational function if its operands are.
    fn is_rational(&self, step: Step) -> bool {
        match step {
            Step::Integer(_) | Step::Real(_) | Step::Query(_) => true,
            Step::Apply {
                op: Op::Power,
                operand_type: Type::Real,
                right: exponent,
                ..
            } => self.constant_integer(exponent).is_some(),
            Step::Apply { op, .. } => matches!(
                op,
                Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::ToReal
            ),
            Step::If { .. } => false,
        }
    }

    /// The value of a step of the plan, if it is a real with a constant whole value.
    fn constant_integer(&self, step: usize) -> Option<i64> {
        match self.plan.steps[step] {
            Step::Real(id) => self.reals.get(id).to_integer().ok(),
            _ => None,
        }
    }

    /// Prepares for evaluation modulo a prime. Returns `None` if the prime divides the denominator
    /// of one of the model's numbers.
    pub(super) fn modulo(&self, modulus: Modulus) -> Option<ModularBox<'_>> {
        Some(ModularBox {
            black_box: self,
            numbers: self.formulas.number_residues(&modulus)?,
            arithmetic: LaneArithmetic { modulus },
        })
    }
}

/// A black box modulo one prime.
pub(super) struct ModularBox<'a> {
    black_box: &'a BlackBox<'a>,
    numbers: NumberResidues,
    arithmetic: LaneArithmetic,
}

impl ModularBox<'_> {
    pub(crate) fn modulus(&self) -> &Modulus {
        &self.arithmetic.modulus
    }

    /// Evaluates the function at `count` points from `start` on, between which one parameter goes
    /// up by 1. Returns `None` after a division by zero.
    pub(crate) fn evaluate_line(
        &self,
        start: &[u64],
        parameter: usize,
        count: usize,
    ) -> Option<Vec<u64>> {
        let modulus = self.modulus();
        let mut parameters: Vec<Lanes> = start.iter().map(|&value| [value; LANES]).collect();
        let mut values = Vec::with_capacity(count + LANES);
        while values.len() < count {
            parameters[parameter] = array::from_fn(|lane| {
                let offset = modulus.residue((values.len() + lane) as u64);
                modulus.add(start[parameter], offset)
            });
            values.extend(self.evaluate(&parameters)?);
        }
        values.truncate(count);
        Some(values)
    }

    /// Evaluates the function at one point in each lane. Returns `None` after a division by zero.
    pub(crate) fn evaluate(&self, parameters: &[Lanes]) -> Option<Lanes> {
        let BlackBox {
            formulas,
            replay,
            plan,
            ..
        } = self.black_box;
        let nodes = formulas.residues(&self.arithmetic, &self.numbers, parameters)?;
        let real = |id| nodes[formulas.position(id)];
        let inputs: Vec<_> = replay.inputs.iter().map(|&id| real(id)).collect();
        let queries = replay.run(&self.arithmetic, &inputs)?;

        let mut values: Vec<Lanes> = Vec::with_capacity(plan.steps.len());
        for &step in &plan.steps {
            let value = match step {
                Step::Integer(value) => [self.modulus().of_integer(&value.into()); LANES],
                Step::Real(id) => real(id),
                Step::Query(number) => queries[number],
                Step::Apply {
                    op, left, right, ..
                } => {
                    let exponent = self.black_box.constant_integer(right);
                    self.arithmetic
                        .apply(op, &values[left], &values[right], exponent)?
                }
                Step::If { .. } => unreachable!("a black box has only rational steps"),
            };
            values.push(value);
        }
        values.pop()
    }
}
