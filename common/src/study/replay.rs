//! The part of a tape that some results need, in few registers, and its replay in any arithmetic.

use super::tape::{Operation, Recorded, Tape};
use crate::model::RealId;
use crate::number::{Field, Modulus, Precise, Scalar};

/// The points that are replayed together modulo a prime, so that they share each inversion.
pub const LANES: usize = 16;

pub struct Replay {
    /// With the register that each is written to. Operands are registers, and an input's index is into `inputs`.
    steps: Vec<(Operation, u32)>,
    pub inputs: Vec<RealId>,
    outputs: Vec<u32>,
    registers: usize,
}

pub trait Arithmetic {
    type Value: Clone;

    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    fn multiply(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    fn invert(&self, value: &Self::Value) -> Option<Self::Value>;
}

fn operands(operation: Operation) -> impl Iterator<Item = usize> {
    let pair = match operation {
        Operation::Input(_) => [None, None],
        Operation::Add(a, b) | Operation::Multiply(a, b) => [Some(a), Some(b).filter(|&b| b != a)],
        Operation::Invert(a) => [Some(a), None],
    };
    pair.into_iter().flatten().map(|operand| operand as usize)
}

impl Replay {
    /// With `checks`, every inversion is kept, since each vouches for the graph that the tape was made for.
    pub fn new(Tape(operations): &Tape, outputs: &[Recorded], checks: bool) -> Self {
        // By operation: the last one that needs it, or itself.
        let mut last_use = vec![None; operations.len()];
        outputs
            .iter()
            .for_each(|output| last_use[output.0 as usize] = Some(usize::MAX));
        for (position, &operation) in operations.iter().enumerate().rev() {
            if last_use[position].is_some() || (checks && matches!(operation, Operation::Invert(_)))
            {
                operands(operation)
                    .chain([position])
                    .for_each(|operand| _ = last_use[operand].get_or_insert(position));
            }
        }
        let mut replay = Self {
            steps: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            registers: 0,
        };
        let (mut registers, mut free) = (vec![0; operations.len()], Vec::new());
        for (position, &operation) in operations
            .iter()
            .enumerate()
            .filter(|&(position, _)| last_use[position].is_some())
        {
            let step = match operation {
                Operation::Input(id) => {
                    replay.inputs.push(id);
                    Operation::Input(RealId::from_register(replay.inputs.len() as i64 - 1))
                }
                Operation::Add(a, b) => {
                    Operation::Add(registers[a as usize], registers[b as usize])
                }
                Operation::Multiply(a, b) => {
                    Operation::Multiply(registers[a as usize], registers[b as usize])
                }
                Operation::Invert(a) => Operation::Invert(registers[a as usize]),
            };
            registers[position] = free.pop().unwrap_or(replay.registers as u32);
            replay.registers = replay.registers.max(registers[position] as usize + 1);
            replay.steps.push((step, registers[position]));
            free.extend(
                operands(operation)
                    .chain([position])
                    .filter(|&operand| last_use[operand] == Some(position))
                    .map(|operand| registers[operand]),
            );
        }
        replay.outputs = outputs
            .iter()
            .map(|output| registers[output.0 as usize])
            .collect();
        replay
    }

    pub fn operations(&self) -> usize {
        self.steps.len()
    }

    /// The outputs; `None` if something that is inverted is zero.
    pub fn run<A: Arithmetic>(&self, arithmetic: &A, inputs: &[A::Value]) -> Option<Vec<A::Value>> {
        let mut registers = inputs
            .first()
            .map_or(Vec::new(), |any| vec![any.clone(); self.registers]);
        for &(step, target) in &self.steps {
            registers[target as usize] = match step {
                Operation::Input(input) => inputs[input.index()].clone(),
                Operation::Add(a, b) => {
                    arithmetic.add(&registers[a as usize], &registers[b as usize])
                }
                Operation::Multiply(a, b) => {
                    arithmetic.multiply(&registers[a as usize], &registers[b as usize])
                }
                Operation::Invert(a) => arithmetic.invert(&registers[a as usize])?,
            };
        }
        Some(
            self.outputs
                .iter()
                .map(|&output| registers[output as usize].clone())
                .collect(),
        )
    }
}

pub struct Floats;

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

/// A value with its first two derivatives as shares of itself, which keeps them within the range of doubles.
pub struct Slopes;

impl Arithmetic for Slopes {
    type Value = (Precise, [f64; 2]);

    fn add(&self, (a, of_a): &Self::Value, (b, of_b): &Self::Value) -> Self::Value {
        let sum = a.plus(b);
        let scale = Precise::power_of_two(if sum.is_zero() { 0 } else { -sum.exponent() });
        let [a, b] = [a, b].map(|part| part.times(&scale).to_double());
        (
            sum,
            [0, 1].map(|order| {
                if a + b == 0.0 {
                    0.0
                } else {
                    (a * of_a[order] + b * of_b[order]) / (a + b)
                }
            }),
        )
    }

    fn multiply(&self, (a, of_a): &Self::Value, (b, of_b): &Self::Value) -> Self::Value {
        (
            a.times(b),
            [
                of_a[0] + of_b[0],
                of_a[1] + of_b[1] + 2.0 * of_a[0] * of_b[0],
            ],
        )
    }

    fn invert(&self, (value, [first, second]): &Self::Value) -> Option<Self::Value> {
        Some((
            Floats.invert(value)?,
            [-first, 2.0 * first * first - second],
        ))
    }
}

impl Arithmetic for Modulus {
    type Value = [u64; LANES];

    #[inline]
    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        std::array::from_fn(|lane| Self::add(self, a[lane], b[lane]))
    }

    #[inline]
    fn multiply(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        std::array::from_fn(|lane| Self::multiply(self, a[lane], b[lane]))
    }

    fn invert(&self, value: &Self::Value) -> Option<Self::Value> {
        let mut inverses = *value;
        self.invert_all(&mut inverses).map(|()| inverses)
    }
}
