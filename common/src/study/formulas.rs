//! The reals that a recording reads, with their formulas, apart from the model: their exact values at a point, their
//! derivatives there, and their values modulo a prime.

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use super::replay::{Arithmetic, LANES};
use crate::model::{Op, ParametricReal, Real, RealId, Reals};
use crate::number::Modulus;

/// The powers that are kept for later points.
const REMEMBERED: usize = 100_000;

/// A value and its first two derivatives.
pub type Jet = [f64; 3];

enum Node {
    Number(Real),
    Parameter(usize),
    Apply(Op, usize, usize),
}

pub struct Formulas {
    /// Operands come first.
    nodes: Vec<Node>,
    positions: HashMap<RealId, usize>,
    powers: Mutex<HashMap<[Real; 2], Real>>,
}

/// What one prime makes of the formulas' numbers: each residue and its inverse.
pub struct Residues(Vec<[u64; 2]>);

impl Formulas {
    pub fn new(reals: &Reals, roots: impl IntoIterator<Item = RealId>) -> Self {
        let (mut needed, mut pending): (_, Vec<_>) =
            (HashMap::default(), roots.into_iter().collect());
        while let Some(id) = pending.pop() {
            if let (None, Some(ParametricReal::Apply(_, a, b))) =
                (needed.insert(id, 0), reals.formula(id))
            {
                pending.extend([a, b]);
            }
        }
        let mut ids: Vec<_> = needed.keys().copied().collect();
        ids.sort_unstable_by_key(|id| id.index());
        needed.extend(ids.iter().copied().zip(0..));
        let node = |&id: &RealId| match reals.formula(id) {
            None => Node::Number(reals.get(id)),
            Some(ParametricReal::Parameter(number)) => Node::Parameter(number),
            Some(ParametricReal::Apply(op, a, b)) => Node::Apply(op, needed[&a], needed[&b]),
        };
        Self {
            nodes: ids.iter().map(node).collect(),
            positions: needed,
            powers: Mutex::default(),
        }
    }

    /// Of a root, in the lists that the methods below return.
    pub fn position(&self, id: RealId) -> usize {
        self.positions[&id]
    }

    pub fn values(&self, point: &[Real]) -> Vec<Real> {
        let mut values: Vec<Real> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let apply = |op, a: &Real, b: &Real| {
                a.apply(op, b, false, &mut false)
                    .unwrap_or(Real::NotANumber)
            };
            values.push(match *node {
                Node::Number(ref value) => value.clone(),
                Node::Parameter(number) => point[number].clone(),
                Node::Apply(Op::Power, a, b) => {
                    let (key, powers) = ([values[a].clone(), values[b].clone()], || {
                        self.powers.lock().unwrap_or_else(PoisonError::into_inner)
                    });
                    let known = powers().get(&key).cloned();
                    known.unwrap_or_else(|| {
                        let (power, mut powers) = (apply(Op::Power, &key[0], &key[1]), powers());
                        if powers.len() < REMEMBERED {
                            powers.insert(key, power.clone());
                        }
                        power
                    })
                }
                Node::Apply(op, a, b) => apply(op, &values[a], &values[b]),
            });
        }
        values
    }

    /// By the parameter `along`, at the point that has given `values`.
    pub(crate) fn jets(&self, values: &[Real], along: usize) -> Vec<Jet> {
        let mut jets: Vec<Jet> = Vec::with_capacity(self.nodes.len());
        for (node, value) in self.nodes.iter().zip(values) {
            let [_, first, second] = match *node {
                Node::Parameter(number) if number == along => [0.0, 1.0, 0.0],
                Node::Apply(op, a, b) => {
                    let excess = values[a]
                        .apply(Op::Subtract, &Real::ONE, false, &mut false)
                        .map_or(f64::NAN, |excess| excess.to_double());
                    jet(op, jets[a], jets[b], Some((value.to_double(), excess)))
                }
                _ => [0.0; 3],
            };
            jets.push([value.to_double(), first, second]);
        }
        jets
    }

    /// The operation that keeps them from being rational functions, if one does.
    pub(crate) fn obstacle(&self) -> Option<&'static str> {
        self.nodes.iter().find_map(|node| match *node {
            Node::Number(ref value) if value.finite().is_none() => {
                Some("a number that is not finite")
            }
            Node::Apply(Op::Power, _, exponent) if self.whole(exponent).is_none() => {
                Some("a power whose exponent is no whole constant")
            }
            Node::Apply(Op::Log, ..) => Some("log"),
            Node::Apply(Op::Min | Op::Max, ..) => Some("min or max"),
            _ => None,
        })
    }

    fn whole(&self, node: usize) -> Option<i64> {
        if let Node::Number(value) = &self.nodes[node] {
            value.to_integer().ok()
        } else {
            None
        }
    }

    /// `None` if the prime divides a denominator.
    pub(crate) fn residues(&self, modulus: &Modulus) -> Option<Residues> {
        let residues = self.nodes.iter().map(|node| match node {
            Node::Number(value) => modulus
                .of_fraction(value.finite()?)
                .map(|residue| [residue, modulus.invert(residue).unwrap_or(0)]),
            _ => Some([0; 2]),
        });
        residues.collect::<Option<_>>().map(Residues)
    }

    /// There must be no obstacle. `None` after a division by zero.
    pub(crate) fn modular(
        &self,
        modulus: &Modulus,
        Residues(residues): &Residues,
        point: &[[u64; LANES]],
    ) -> Option<Vec<[u64; LANES]>> {
        let mut values = Vec::with_capacity(self.nodes.len());
        for (node, [residue, _]) in self.nodes.iter().zip(residues) {
            values.push(match *node {
                Node::Number(_) => [*residue; LANES],
                Node::Parameter(number) => point[number],
                Node::Apply(Op::Divide, a, b) if residues[b][1] != 0 => {
                    Arithmetic::multiply(modulus, &values[a], &[residues[b][1]; LANES])
                }
                Node::Apply(op, a, b) => {
                    modular(modulus, op, &values[a], &values[b], self.whole(b))?
                }
            });
        }
        Some(values)
    }
}

/// `whole` is the second operand, if that is a whole constant. `None` where the result is no residue.
pub fn modular(
    modulus: &Modulus,
    op: Op,
    a: &[u64; LANES],
    b: &[u64; LANES],
    whole: Option<i64>,
) -> Option<[u64; LANES]> {
    match op {
        Op::ToReal => Some(*a),
        Op::Add => Some(Arithmetic::add(modulus, a, b)),
        Op::Subtract => Some(std::array::from_fn(|lane| {
            modulus.subtract(a[lane], b[lane])
        })),
        Op::Multiply => Some(Arithmetic::multiply(modulus, a, b)),
        Op::Divide => Some(Arithmetic::multiply(
            modulus,
            a,
            &Arithmetic::invert(modulus, b)?,
        )),
        Op::Power => {
            let exponent = whole?;
            let power = a.map(|base| modulus.power(base, exponent.unsigned_abs()));
            if exponent < 0 {
                Arithmetic::invert(modulus, &power)
            } else {
                Some(power)
            }
        }
        _ => None,
    }
}

/// The rules of differentiation. `exact` has the result and `a` − 1, where doubles would lose them.
pub fn jet(op: Op, a: Jet, b: Jet, exact: Option<(f64, f64)>) -> Jet {
    let product = |a: Jet, b: Jet| {
        [
            a[0] * b[0],
            a[1] * b[0] + a[0] * b[1],
            a[2] * b[0] + 2.0 * a[1] * b[1] + a[0] * b[2],
        ]
    };
    let inverse = |[x, first, second]: Jet| {
        [
            1.0 / x,
            -first / x / x,
            (2.0 * first * first / x - second) / x / x,
        ]
    };
    let ln = |[x, first, second]: Jet| [x.ln(), first / x, second / x - (first / x).powi(2)];
    let ln_a = || match (ln(a), exact) {
        ([_, first, second], Some((_, excess))) if excess.abs() < 0.5 => {
            [excess.ln_1p(), first, second]
        }
        (ln, _) => ln,
    };
    match op {
        _ if a[1..] == [0.0; 2] && b[1..] == [0.0; 2] && exact.is_some() => [0.0; 3],
        Op::ToReal => a,
        Op::Add => [0, 1, 2].map(|order| a[order] + b[order]),
        Op::Subtract => [0, 1, 2].map(|order| a[order] - b[order]),
        Op::Multiply => product(a, b),
        Op::Divide => product(a, inverse(b)),
        Op::Log => product(ln_a(), inverse(ln(b))),
        Op::Power => {
            let ([_, first, second], power) = (
                product(ln_a(), b),
                exact.map_or(a[0].powf(b[0]), |(power, _)| power),
            );
            [power, power * first, power * (second + first * first)]
        }
        Op::Min | Op::Max if (a[0] < b[0]) == (op == Op::Min) => a,
        Op::Min | Op::Max => b,
        _ => [f64::NAN; 3],
    }
}
