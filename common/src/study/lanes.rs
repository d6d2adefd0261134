//! Arithmetic modulo a prime at several points at once, one in each *lane*.
//!
//! An inversion costs about a hundred multiplications, and the lanes share a single one.

use std::array;

use super::replay::Arithmetic;
use crate::model::Op;
use crate::number::Modulus;

/// How many points are evaluated at once.
pub(super) const LANES: usize = 16;

/// The residues of one number at all the points.
pub(super) type Lanes = [u64; LANES];

/// Arithmetic modulo one prime, lane by lane.
pub(super) struct LaneArithmetic {
    pub(super) modulus: Modulus,
}

impl Arithmetic for LaneArithmetic {
    type Value = Lanes;

    #[inline]
    fn add(&self, a: &Lanes, b: &Lanes) -> Lanes {
        array::from_fn(|lane| self.modulus.add(a[lane], b[lane]))
    }

    #[inline]
    fn multiply(&self, a: &Lanes, b: &Lanes) -> Lanes {
        array::from_fn(|lane| self.modulus.multiply(a[lane], b[lane]))
    }

    /// Returns `None` if any lane is zero.
    fn invert(&self, value: &Lanes) -> Option<Lanes> {
        let mut inverses = *value;
        self.modulus.invert_all(&mut inverses)?;
        Some(inverses)
    }
}

impl LaneArithmetic {
    /// Applies an operation of the modelling language. A power needs its exponent as a constant
    /// integer, not as a residue.
    ///
    /// Returns `None` for a division by zero, and for an operation that has no meaning on residues.
    pub(super) fn apply(
        &self,
        op: Op,
        a: &Lanes,
        b: &Lanes,
        exponent: Option<i64>,
    ) -> Option<Lanes> {
        match op {
            Op::ToReal => Some(*a),
            Op::Add => Some(self.add(a, b)),
            Op::Subtract => Some(array::from_fn(|lane| {
                self.modulus.subtract(a[lane], b[lane])
            })),
            Op::Multiply => Some(self.multiply(a, b)),
            Op::Divide => Some(self.multiply(a, &self.invert(b)?)),
            Op::Power => self.power(a, exponent?),
            _ => None,
        }
    }

    /// Raises each lane to a whole power. Returns `None` for a negative power of zero.
    fn power(&self, base: &Lanes, exponent: i64) -> Option<Lanes> {
        let power = base.map(|residue| self.modulus.power(residue, exponent.unsigned_abs()));
        if exponent < 0 {
            self.invert(&power)
        } else {
            Some(power)
        }
    }
}
