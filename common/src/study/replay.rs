//! The operations of a tape that some results need, compiled to a program for a register machine,
//! which can run in any arithmetic.
//!
//! A register is used again once its value has been read for the last time. A tape of millions of
//! operations then often runs within the processor's cache.

use super::tape::{Operation, Recorded, Tape};
use crate::model::RealId;
use crate::number::{Field, Precise};

/// A kind of number in which a tape can be replayed.
pub(super) trait Arithmetic {
    type Value: Clone;

    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    fn multiply(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;

    /// Returns `None` for zero.
    fn invert(&self, value: &Self::Value) -> Option<Self::Value>;
}

/// Which of a tape's inversions a replay performs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inversions {
    /// Each is performed, so that the replay fails at a point where the solver would have met a
    /// zero and gone another way.
    All,
    /// Only those are performed that the outputs depend on.
    Needed,
}

/// What an instruction computes. Its operands are registers.
#[derive(Clone, Copy)]
enum Expression {
    /// The input with this position in [`Replay::inputs`].
    Input(u32),
    Add(u32, u32),
    Multiply(u32, u32),
    Invert(u32),
}

#[derive(Clone, Copy)]
struct Instruction {
    expression: Expression,
    /// The register that takes the result.
    target: u32,
}

/// A tape compiled for the register machine.
#[derive(Default)]
pub(super) struct Replay {
    instructions: Vec<Instruction>,
    /// The model's reals whose values [`Self::run`] must be given, in this order.
    pub(super) inputs: Vec<RealId>,
    output_registers: Vec<u32>,
    register_count: u32,
}

impl Replay {
    /// Compiles the operations of `tape` that lead to `outputs`.
    pub(super) fn new(tape: &Tape, outputs: &[Recorded], inversions: Inversions) -> Self {
        let last_uses = last_uses(tape, outputs, inversions);
        let mut replay = Self::default();
        let mut registers = vec![0; tape.operations.len()];
        let mut free_registers = Vec::new();
        for (position, &operation) in tape.operations.iter().enumerate() {
            if last_uses[position].is_none() {
                continue;
            }
            let register_of = |operand: Recorded| registers[operand.position()];
            let expression = match operation {
                Operation::Input(id) => {
                    replay.inputs.push(id);
                    Expression::Input(replay.inputs.len() as u32 - 1)
                }
                Operation::Add(a, b) => Expression::Add(register_of(a), register_of(b)),
                Operation::Multiply(a, b) => Expression::Multiply(register_of(a), register_of(b)),
                Operation::Invert(a) => Expression::Invert(register_of(a)),
            };
            let target = free_registers.pop().unwrap_or(replay.register_count);
            replay.register_count = replay.register_count.max(target + 1);
            replay.instructions.push(Instruction { expression, target });
            registers[position] = target;

            // The result itself is free at once if it is an inversion that nothing reads.
            let operands = operation.operands().map(Recorded::position);
            for used in operands.chain([position]) {
                if last_uses[used] == Some(position) {
                    free_registers.push(registers[used]);
                }
            }
        }
        for output in outputs {
            replay.output_registers.push(registers[output.position()]);
        }
        replay
    }

    /// How many operations one run performs.
    pub(super) fn operations(&self) -> usize {
        self.instructions.len()
    }

    /// Computes the outputs from the inputs. Returns `None` if something that is inverted is zero.
    pub(super) fn run<A: Arithmetic>(
        &self,
        arithmetic: &A,
        inputs: &[A::Value],
    ) -> Option<Vec<A::Value>> {
        // Each register is written before it is read, so any value will do to fill them.
        let mut registers = match inputs.first() {
            Some(filler) => vec![filler.clone(); self.register_count as usize],
            None => Vec::new(),
        };
        for &Instruction { expression, target } in &self.instructions {
            registers[target as usize] = match expression {
                Expression::Input(input) => inputs[input as usize].clone(),
                Expression::Add(a, b) => {
                    arithmetic.add(&registers[a as usize], &registers[b as usize])
                }
                Expression::Multiply(a, b) => {
                    arithmetic.multiply(&registers[a as usize], &registers[b as usize])
                }
                Expression::Invert(a) => arithmetic.invert(&registers[a as usize])?,
            };
        }
        let outputs = self.output_registers.iter();
        let values = outputs.map(|&register| registers[register as usize].clone());
        Some(values.collect())
    }
}

/// For each operation, the position of the last one that reads its result, or `None` if it can be
/// left out. An output is read after all operations. An inversion that is kept only as a check
/// counts as its own last reader.
fn last_uses(tape: &Tape, outputs: &[Recorded], inversions: Inversions) -> Vec<Option<usize>> {
    let mut last_uses = vec![None; tape.operations.len()];
    for output in outputs {
        last_uses[output.position()] = Some(usize::MAX);
    }
    for (position, &operation) in tape.operations.iter().enumerate().rev() {
        if inversions == Inversions::All && matches!(operation, Operation::Invert(_)) {
            last_uses[position].get_or_insert(position);
        }
        if last_uses[position].is_some() {
            // Going backwards, the first reader that is met is the last to run.
            for operand in operation.operands() {
                last_uses[operand.position()].get_or_insert(position);
            }
        }
    }
    last_uses
}

/// Arithmetic in floats of 128 bits.
pub(super) struct Floats;

impl Arithmetic for Floats {
    type Value = Precise;

    #[inline]
    fn add(&self, a: &Precise, b: &Precise) -> Precise {
        a.plus(b)
    }

    #[inline]
    fn multiply(&self, a: &Precise, b: &Precise) -> Precise {
        a.times(b)
    }

    fn invert(&self, value: &Precise) -> Option<Precise> {
        (!value.is_zero()).then(|| value.reciprocal())
    }
}
