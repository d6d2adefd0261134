//! A box within the ranges of a search, and where to cut it.
//!
//! Boxes are cut at the shortest decimals that will do. The user can give those back as constants,
//! and a requirement that is met at one round number only is met at a cut. Small probabilities and
//! those near 1 differ by orders of magnitude, so cuts close in on a range's ends ever faster.

use crate::model::RealRange;
use crate::number::{Rational, Rounding, parse_decimal, rounded_text};

/// The most significant digits of a cut. A record shows a constant as a double, which keeps these.
const MAX_DIGITS: usize = 15;

/// No cut is nearer to a range's end than this share of the end, which [`MAX_DIGITS`] can tell
/// apart.
const RESOLUTION: f64 = 1e-14;

/// Towards zero there are always more short decimals. So a side that holds zero is not cut once it
/// is below this share of its range.
pub(super) const NARROWEST_SHARE: f64 = 1e-36;

/// A side is cut at the geometric mean of its ends' distances from the range's end, if those differ
/// by more than this factor.
const GEOMETRIC_FROM: f64 = 4.0;

/// A cut may miss its aim by this share of the way to the nearer end of the side.
const LATITUDE: f64 = 0.4;

/// A box: a part of each range, with both its ends.
#[derive(Clone)]
pub(super) struct Region {
    pub(super) sides: Vec<RealRange>,
    /// How often each range has been cut on the way to this box.
    cuts: Vec<u32>,
}

impl Region {
    /// The box that has all of the ranges.
    pub(super) fn whole(ranges: &[RealRange]) -> Self {
        Self {
            sides: ranges.to_vec(),
            cuts: vec![0; ranges.len()],
        }
    }

    /// How many cuts have led to this box.
    pub(super) fn depth(&self) -> u32 {
        self.cuts.iter().sum()
    }

    /// The point at which the sides would be cut. A side that cannot be cut gives its low end.
    pub(super) fn centre(&self, ranges: &[RealRange]) -> Vec<Rational> {
        let sides = self.sides.iter().zip(ranges);
        sides
            .map(|(side, range)| cut_of(side, range).unwrap_or_else(|| side.low.clone()))
            .collect()
    }

    /// Cuts the one among the sides with these numbers that has been cut least often. Returns
    /// `None` if that is too narrow.
    pub(super) fn halves(&self, sides: &[usize], ranges: &[RealRange]) -> Option<[Self; 2]> {
        let side = *sides.iter().min_by_key(|&&side| self.cuts[side])?;
        let cut = cut_of(&self.sides[side], &ranges[side])?;
        let mut lower = self.clone();
        lower.cuts[side] += 1;
        let mut upper = lower.clone();
        lower.sides[side].high = cut.clone();
        upper.sides[side].low = cut;
        Some([lower, upper])
    }

    /// Extends each side in both directions by `factor` times its width, within its range.
    pub(super) fn widened(&self, factor: u8, ranges: &[RealRange]) -> Self {
        let mut wider = self.clone();
        for (side, range) in wider.sides.iter_mut().zip(ranges) {
            let extension = (&side.high - &side.low) * Rational::from(factor);
            let low = rounded(&(&side.low - &extension), MAX_DIGITS);
            let high = rounded(&(&side.high + &extension), MAX_DIGITS);
            side.low = low.clamp(range.low.clone(), side.low.clone());
            side.high = high.clamp(side.high.clone(), range.high.clone());
        }
        wider
    }

    /// Whether a point lies on a face of this box beyond which a range goes on.
    pub(super) fn has_on_inner_face(&self, point: &[Rational], ranges: &[RealRange]) -> bool {
        let mut coordinates = point.iter().zip(&self.sides).zip(ranges);
        coordinates.any(|((x, side), range)| {
            (*x == side.low && *x != range.low) || (*x == side.high && *x != range.high)
        })
    }

    /// The points at which each side has one of its ends. The first has all the low ends.
    pub(super) fn corners(&self) -> Vec<Vec<Rational>> {
        let mut corners = vec![Vec::new()];
        for side in &self.sides {
            let mut longer = Vec::new();
            for corner in corners {
                for end in [&side.low, &side.high] {
                    longer.push([&corner[..], std::slice::from_ref(end)].concat());
                }
            }
            corners = longer;
        }
        corners
    }
}

/// Where to cut a side of a box, if there is a short decimal strictly inside it.
fn cut_of(side: &RealRange, range: &RealRange) -> Option<Rational> {
    let width = to_double(&(&side.high - &side.low));
    let range_width = to_double(&(&range.high - &range.low));
    let holds_zero = side.low <= Rational::ZERO && Rational::ZERO <= side.high;
    if holds_zero && width < NARROWEST_SHARE * range_width {
        return None;
    }
    let gap_below = to_double(&(&side.low - &range.low));
    let gap_above = to_double(&(&range.high - &side.high));
    let is_nearer_low = gap_below <= gap_above;
    let range_end = if is_nearer_low {
        &range.low
    } else {
        &range.high
    };
    // The side lies from `near` to `far` away from the nearer end of the range.
    let near = gap_below.min(gap_above);
    let far = near + width;
    let offset = if near == 0.0 {
        // The share of the range that is left next to its end is squared by each cut.
        let nearest = RESOLUTION * to_double(range_end).abs();
        let aim = far * (far / range_width) / 2.0;
        aim.max(nearest).min(width / 2.0)
    } else if far > GEOMETRIC_FROM * near {
        near.sqrt() * far.sqrt() - near
    } else {
        width / 2.0
    };
    let offset = Rational::try_from(offset).ok()?;
    let latitude = &offset * Rational::try_from(LATITUDE).ok()?;
    let aim = if is_nearer_low {
        &side.low + offset
    } else {
        &side.high - offset
    };
    let is_inside = |cut: &Rational| side.low < *cut && *cut < side.high;
    let is_near = |cut: &Rational| &aim - &latitude <= *cut && *cut <= &aim + &latitude;
    let mut decimals = (1..MAX_DIGITS).map(|digits| rounded(&aim, digits));
    let cut = decimals.find(is_near);
    Some(cut.unwrap_or_else(|| rounded(&aim, MAX_DIGITS))).filter(is_inside)
}

/// The nearest decimal with this many significant digits.
pub(super) fn rounded(value: &Rational, digits: usize) -> Rational {
    parse_decimal(&rounded_text(value, digits, Rounding::Nearest)).unwrap_or_default()
}

/// The nearest double.
pub(super) fn to_double(value: &Rational) -> f64 {
    value.to_f64().value()
}
