//! Sound iteration for chains, as fast as the chain mixes, however rarely it is left.
//!
//! A sweep multiplies by a matrix M that has no negative entry. With the gains b and the exits e after k sweeps, the
//! values are x = y + Σ Mʲb, where y sums the earlier gains, and the chance of being still inside is z = Σ Mʲe. If
//! b/e lies between ρ₋ and ρ₊ in every node, x lies between y + ρ₋z and y + ρ₊z. Sweeps average b and e alike, so the
//! ratios meet once the chain has forgotten its start. Sound value iteration (Quatmann and Katoen, 2018) takes
//! ratios of the sums instead, and must wait until the chain is left.
//!
//! In a component that is never left, e is the time spent, and the ratio is itself the mean in the long run, much
//! as in Odoni's bounds (1969). Nothing is subtracted, and every number is kept as bounds.

use nines_common::number::{Bounds, Scalar};

use super::blocks::{Blocks, likeliest_first};
use super::local::Local;
use super::race::Iteration;
use super::{Effort, Method, Vector};

/// The sweeps between two looks at the bounds. The last of them is half a step, which ends any periodic pattern.
const ROUND: usize = 8;

/// The lanes are b, e and, where there are three, z.
pub struct Ratio<'a, S, const LANES: usize> {
    local: Local<S>,
    order: Vec<u32>,
    blocks: Blocks<[Bounds<S>; LANES]>,
    sums: Vector<S>,
    /// The positions whose bounds must be tight.
    entries: Vec<u32>,
    ratio: Bounds<S>,
    /// No value is above this.
    cap: S,
    /// With the relative width of the gains, which no sweep can mend.
    tolerance: f64,
    effort: &'a Effort<'a>,
}

impl<'a, S: Scalar, const LANES: usize> Ratio<'a, S, LANES> {
    const IS_LEFT: bool = LANES == 3;

    /// `is_entry` is by node.
    pub fn new(
        local: Local<S>,
        is_entry: Vec<bool>,
        cap: Option<S>,
        tolerance: f64,
        effort: &'a Effort<'a>,
    ) -> Self {
        let order = likeliest_first(&local);
        let local = local.reordered(&order);
        let entries = order
            .iter()
            .zip(0..)
            .filter(|&(&node, _)| is_entry.get(node as usize) == Some(&true));
        let entries = entries.map(|(_, position)| position).collect();
        let known = local
            .choices
            .iter()
            .filter(|choice| !choice.gain.low.is_zero());
        let tolerance = tolerance
            + known
                .map(|choice| choice.gain.relative_width())
                .reduce(f64::max)
                .unwrap_or(1.0);
        let unbounded = S::UNBOUNDED.expect("exact arithmetic does not iterate");
        let mut iteration = Self {
            blocks: Blocks::new(local.nodes(), [Bounds::ZERO; LANES]),
            sums: vec![Bounds::ZERO; if Self::IS_LEFT { local.nodes() } else { 0 }],
            ratio: Bounds {
                low: S::ZERO,
                high: unbounded.clone(),
            },
            cap: cap.unwrap_or(unbounded),
            local,
            order,
            entries,
            tolerance,
            effort,
        };
        iteration.blocks.cut(&iteration.local, effort);
        iteration.sweep(true);
        iteration
            .blocks
            .values
            .iter_mut()
            .flat_map(|lanes| lanes.get_mut(2))
            .for_each(|inside| *inside = Bounds::ONE);
        iteration
    }

    #[inline]
    fn sweep(&mut self, is_first: bool) {
        let local = &self.local;
        self.blocks.sweep(self.effort, |node, view| {
            let (choice, mut lanes) = (&local.choices[node], [Bounds::ZERO; LANES]);
            if is_first {
                (lanes[0], lanes[1]) = (choice.gain.clone(), Bounds::point(choice.exit.clone()));
            }
            for (to, weight) in local.edges_of(choice) {
                lanes
                    .iter_mut()
                    .zip(view.get(*to))
                    .for_each(|(sum, value)| *sum = sum.plus(&value.scaled(weight)));
            }
            lanes
                .iter_mut()
                .for_each(|sum| *sum = sum.clone().rounded(choice.roundings));
            lanes
        });
    }

    fn step(&mut self, is_half: bool) {
        self.sweep(false);
        let share = if is_half { S::from_double(0.5) } else { S::ONE };
        for (sum, before) in self.sums.iter_mut().zip(&self.blocks.previous) {
            *sum = sum.plus(&before[0].scaled(&share)).rounded(1.0);
        }
        if is_half {
            for (after, before) in self
                .blocks
                .values
                .as_flattened_mut()
                .iter_mut()
                .zip(self.blocks.previous.as_flattened())
            {
                *after = after.plus(before).scaled(&share).rounded(1.0);
            }
        }
    }

    /// Tightens the ratio and the cap. Returns the relative width that rounding has caused so far.
    fn look(&mut self) -> f64 {
        let unbounded = S::UNBOUNDED.expect("exact arithmetic does not iterate");
        let over = |a: &S, b: &S| {
            if b.is_zero() {
                unbounded.clone()
            } else {
                a.over(b)
            }
        };
        let (mut ratio, mut cap, mut rounding) = (None, S::ZERO, 0f64);
        for (position, lanes) in self.blocks.values.iter().enumerate() {
            let [gain, exit] = [&lanes[0], &lanes[1]];
            if !gain.high.is_zero() || !exit.high.is_zero() {
                let low = if exit.high.is_zero() {
                    gain.low.clone().larger(self.cap.clone())
                } else {
                    gain.low.over(&exit.high)
                };
                let own = Bounds {
                    low,
                    high: if gain.high.is_zero() {
                        S::ZERO
                    } else {
                        over(&gain.high, &exit.low)
                    },
                };
                ratio = Some(ratio.map_or(own.clone(), |ratio: Bounds<S>| ratio.hull(own)));
            }
            if !exit.low.is_zero() && position % 16 == 0 {
                rounding = rounding.max(exit.relative_width());
            }
            // The largest value x has x ≤ y + zx in its own node.
            if let Some(inside) = lanes.get(2) {
                cap = cap.larger(over(
                    &self.sums[position].high,
                    &S::ONE.minus(&inside.high).down(1.0),
                ));
            }
        }
        if Self::IS_LEFT {
            self.cap = self.cap.clone().smaller(cap.up(3.0));
        }
        self.ratio = ratio.unwrap_or(Bounds::ZERO).rounded(3.0);
        self.ratio.high = self.ratio.high.clone().smaller(self.cap.clone());
        rounding
    }

    fn value(&self, position: usize) -> Bounds<S> {
        let value = self.sums[position]
            .plus(&self.blocks.values[position][LANES - 1].times(&self.ratio))
            .rounded(2.0);
        Bounds {
            high: value.high.smaller(self.cap.clone()),
            ..value
        }
    }
}

impl<S: Scalar, const LANES: usize> Iteration<S> for Ratio<'_, S, LANES> {
    fn local(&self) -> &Local<S> {
        &self.local
    }

    fn order(&self) -> &[u32] {
        &self.order
    }

    fn advance(&mut self) -> Option<usize> {
        (1..=ROUND).for_each(|sweep| self.step(sweep == ROUND));
        let allowed = self.tolerance + 4.0 * self.look();
        let is_tight = match Self::IS_LEFT {
            true => self
                .entries
                .iter()
                .all(|&position| self.value(position as usize).relative_width() <= allowed),
            false => self.ratio.relative_width() <= allowed,
        };
        (!is_tight).then_some(ROUND)
    }

    fn bounds(&self) -> Vector<S> {
        self.effort.uses(Method::RatioIteration);
        if Self::IS_LEFT {
            (0..self.local.nodes())
                .map(|position| self.value(position))
                .collect()
        } else {
            vec![self.ratio.clone()]
        }
    }
}
