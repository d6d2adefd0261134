//! The inputs of a tape as formulas in the parameters, such as `1 - p` or `(1 - p)^n`.
//!
//! They are copied out of the model's table of reals, so that threads can share them and they
//! outlive the model. They can be evaluated in fractions, with derivatives, over a box of values,
//! and modulo a prime.

use std::sync::{Mutex, PoisonError};

use foldhash::{HashMap, HashSet};

use super::bounds::{Enclosure, Enclosures};
use super::jet::{ExactHints, Jet};
use super::lanes::{LANES, LaneArithmetic, Lanes};
use super::replay::Arithmetic;
use crate::model::{Op, ParametricReal, Real, RealId, RealRange, Reals};
use crate::number::Modulus;

/// The most powers that are kept for later points.
const MAX_CACHED_POWERS: usize = 100_000;

/// One operation or leaf of the formulas.
enum Node {
    Number(Real),
    Parameter(usize),
    /// The operands are the positions of earlier nodes.
    Apply(Op, usize, usize),
}

/// Formulas that share their subterms. Each method that evaluates them returns a value for every
/// node, and [`Self::position`] finds a real among those.
pub(super) struct Formulas {
    nodes: Vec<Node>,
    positions: HashMap<RealId, usize>,
    /// Powers by base and exponent. They are slow, and the points of a sweep repeat them.
    powers: Mutex<HashMap<(Real, Real), Real>>,
}

/// The numbers in the formulas modulo one prime, by node. Other nodes have zeros.
pub(super) struct NumberResidues(Vec<NumberResidue>);

#[derive(Default)]
struct NumberResidue {
    value: u64,
    /// Keeping this saves an inversion at each point where the number is a divisor.
    inverse: Option<u64>,
}

impl Formulas {
    /// Copies the formulas of `roots`, with all that they depend on.
    pub(super) fn new(reals: &Reals, roots: Vec<RealId>) -> Self {
        let mut needed = HashSet::default();
        let mut pending = roots;
        while let Some(id) = pending.pop() {
            if needed.insert(id)
                && let Some(ParametricReal::Apply(_, left, right)) = reals.formula(id)
            {
                pending.extend([left, right]);
            }
        }
        // A real is made after its operands, so the order of the table puts those first.
        let mut ids: Vec<_> = needed.into_iter().collect();
        ids.sort_unstable_by_key(|id| id.index());

        let mut nodes = Vec::with_capacity(ids.len());
        let mut positions = HashMap::default();
        for id in ids {
            positions.insert(id, nodes.len());
            nodes.push(match reals.formula(id) {
                None => Node::Number(reals.get(id)),
                Some(ParametricReal::Parameter(number)) => Node::Parameter(number),
                Some(ParametricReal::Apply(op, left, right)) => {
                    Node::Apply(op, positions[&left], positions[&right])
                }
            });
        }
        Self {
            nodes,
            positions,
            powers: Mutex::default(),
        }
    }

    /// The position of one of the roots among the nodes.
    pub(super) fn position(&self, id: RealId) -> usize {
        self.positions[&id]
    }

    /// Evaluates the nodes in the model's own arithmetic, given the value of each parameter.
    pub(super) fn values(&self, parameters: &[Real]) -> Vec<Real> {
        let mut values: Vec<Real> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let value = match *node {
                Node::Number(ref value) => value.clone(),
                Node::Parameter(number) => parameters[number].clone(),
                Node::Apply(Op::Power, base, exponent) => {
                    self.cached_power(&values[base], &values[exponent])
                }
                Node::Apply(op, left, right) => apply_to_reals(op, &values[left], &values[right]),
            };
            values.push(value);
        }
        values
    }

    /// Computes a power, or takes it from the cache if it has been computed before.
    fn cached_power(&self, base: &Real, exponent: &Real) -> Real {
        let lock = || self.powers.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (base.clone(), exponent.clone());
        if let Some(power) = lock().get(&key) {
            return power.clone();
        }
        // The lock is not held meanwhile, so that other threads can go on.
        let power = apply_to_reals(Op::Power, base, exponent);
        let mut powers = lock();
        if powers.len() < MAX_CACHED_POWERS {
            powers.insert(key, power.clone());
        }
        power
    }

    /// Differentiates the nodes by one parameter, at the point where they have these `values`.
    pub(super) fn jets(&self, values: &[Real], parameter: usize) -> Vec<Jet> {
        let mut jets: Vec<Jet> = Vec::with_capacity(self.nodes.len());
        for (node, value) in self.nodes.iter().zip(values) {
            let value = value.to_double();
            let jet = match *node {
                Node::Parameter(number) if number == parameter => Jet::variable(value),
                Node::Apply(op, left, right)
                    if !jets[left].is_constant() || !jets[right].is_constant() =>
                {
                    let left_minus_one = apply_to_reals(Op::Subtract, &values[left], &Real::ONE);
                    let hints = ExactHints {
                        result: value,
                        left_minus_one: left_minus_one.to_double(),
                    };
                    let derived = jets[left].apply(op, jets[right], Some(hints));
                    Jet { value, ..derived }
                }
                _ => Jet::constant(value),
            };
            jets.push(jet);
        }
        jets
    }

    /// Bounds the nodes over the box in which the parameters have these ranges.
    pub(super) fn enclosures(
        &self,
        arithmetic: &Enclosures,
        ranges: &[RealRange],
    ) -> Vec<Enclosure> {
        let mut values: Vec<Enclosure> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let value = match *node {
                Node::Number(ref value) => Enclosure::constant(value),
                Node::Parameter(number) => Enclosure::parameter(number, &ranges[number]),
                Node::Apply(Op::Multiply, left, right) if left == right => {
                    arithmetic.square(&values[left])
                }
                Node::Apply(op, left, right) => {
                    let exponent = self.constant_integer(right);
                    arithmetic.apply(op, &values[left], &values[right], exponent)
                }
            };
            values.push(value);
        }
        values
    }

    /// The value of one of the roots, if it depends on no parameter.
    pub(super) fn number(&self, id: RealId) -> Option<&Real> {
        match &self.nodes[self.position(id)] {
            Node::Number(value) => Some(value),
            _ => None,
        }
    }

    /// Names what keeps the formulas from being rational functions, if anything does.
    pub(super) fn obstacle(&self) -> Option<&'static str> {
        self.nodes.iter().find_map(|node| match *node {
            Node::Number(ref value) if value.finite().is_none() => {
                Some("a number that is not finite")
            }
            Node::Apply(Op::Power, _, exponent) if self.constant_integer(exponent).is_none() => {
                Some("a power whose exponent is no whole constant")
            }
            Node::Apply(Op::Log, ..) => Some("log"),
            Node::Apply(Op::Min | Op::Max, ..) => Some("min or max"),
            _ => None,
        })
    }

    /// The value of a node, if it is a constant whole number.
    fn constant_integer(&self, node: usize) -> Option<i64> {
        match &self.nodes[node] {
            Node::Number(value) => value.to_integer().ok(),
            _ => None,
        }
    }

    /// Reduces the numbers modulo a prime. Returns `None` if the prime divides a denominator.
    pub(super) fn number_residues(&self, modulus: &Modulus) -> Option<NumberResidues> {
        let mut residues = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let mut residue = NumberResidue::default();
            if let Node::Number(number) = node {
                residue.value = modulus.of_fraction(number.finite()?)?;
                residue.inverse = modulus.invert(residue.value);
            }
            residues.push(residue);
        }
        Some(NumberResidues(residues))
    }

    /// Evaluates the nodes modulo a prime, which requires that there is no [`Self::obstacle`].
    /// Returns `None` after a division by zero.
    pub(super) fn residues(
        &self,
        arithmetic: &LaneArithmetic,
        NumberResidues(numbers): &NumberResidues,
        parameters: &[Lanes],
    ) -> Option<Vec<Lanes>> {
        let mut values: Vec<Lanes> = Vec::with_capacity(self.nodes.len());
        for (node, number) in self.nodes.iter().zip(numbers) {
            let value = match *node {
                Node::Number(_) => [number.value; LANES],
                Node::Parameter(parameter) => parameters[parameter],
                Node::Apply(op, left, right) => match (op, numbers[right].inverse) {
                    (Op::Divide, Some(inverse)) => {
                        arithmetic.multiply(&values[left], &[inverse; LANES])
                    }
                    _ => {
                        let exponent = self.constant_integer(right);
                        arithmetic.apply(op, &values[left], &values[right], exponent)?
                    }
                },
            };
            values.push(value);
        }
        Some(values)
    }
}

/// Applies an operation as [`Real::apply_or_round`] does, and gives NaN where that has no result.
pub(super) fn apply_to_reals(op: Op, left: &Real, right: &Real) -> Real {
    left.apply_or_round(op, right).unwrap_or(Real::NotANumber)
}
