//! The chance that a stream misses a frame, and so its *hazard*: the rate at which it is lost.
//!
//! The chance comes from a decision diagram over the stream's segments, which is made once for each
//! shape. A segment that is down is one that loses every frame.

use libm::{exp, expm1, log, log1p};
use nines_common::circuit::{Arc, Chance, Circuit, Diagram};

use super::segments::Shape;

/// Below this, a product of probabilities may have lost digits to underflow.
const NEAR_UNDERFLOW: f64 = 1e-280;

/// The decision diagram of "too few listeners get a copy".
pub struct MissedFrame {
    diagram: Diagram,
    /// By event of the diagram: the segment on which that copy is lost.
    segments: Vec<usize>,
}

impl MissedFrame {
    /// Builds the diagram for a shape, or returns `None` if the routes are too entangled for one.
    pub fn new(shape: &Shape) -> Option<Self> {
        let segments = decision_order(shape);
        let mut circuit = Circuit::default();
        let mut arcs = Vec::new();
        for (event, &segment) in segments.iter().enumerate() {
            arcs.push(Arc {
                from: shape.segments[segment].from,
                to: shape.segments[segment].to,
                blocked: circuit.event(event),
            });
        }
        let cut_off = circuit.cut_off(shape.junctions, &arcs).ok()?;
        let mut unserved = Vec::new();
        for arrivals in &shape.arrivals {
            unserved.push(circuit.all(arrivals.iter().map(|&junction| cut_off[junction])));
        }
        // The frame is missed if fewer than `needs` listeners are left.
        let missed = circuit.at_least(unserved.len() - shape.needs + 1, unserved);
        Some(Self {
            diagram: Diagram::new(&circuit, missed)?,
            segments,
        })
    }
}

/// The segments that lead to some listener: those to the first, then the rest of those to the
/// second, and so on. The diagram can then forget each listener once it is past it, and need only
/// remember how far along the current branch each route has got.
fn decision_order(shape: &Shape) -> Vec<usize> {
    let mut entering = vec![Vec::new(); shape.junctions];
    for (segment, ends) in shape.segments.iter().enumerate() {
        entering[ends.to].push(segment);
    }
    // Junction 0 is the talker, which has the frame without any segment.
    entering[0].clear();
    let mut order = Vec::new();
    for arrivals in &shape.arrivals {
        let first_new = order.len();
        let mut pending = arrivals.clone();
        while let Some(junction) = pending.pop() {
            for segment in std::mem::take(&mut entering[junction]) {
                order.push(segment);
                pending.push(shape.segments[segment].from);
            }
        }
        order[first_new..].sort_unstable();
    }
    order
}

/// The frames of one stream that can lose some.
pub struct Frames {
    missed: std::sync::Arc<MissedFrame>,
    /// By segment: the logarithm of the chance that a frame gets through.
    log_delivery: Vec<f64>,
    /// By segment: the chance of losing a frame.
    loss: Vec<Chance>,
    /// How many missed frames in a row lose the stream.
    fatal_run: f64,
    period_hours: f64,
}

impl Frames {
    /// Prepares a stream that survives `tolerance` missed frames in a row. `log_delivery` has, by
    /// segment, the logarithm of the chance that a frame gets through.
    pub fn new(
        missed: std::sync::Arc<MissedFrame>,
        log_delivery: Vec<f64>,
        tolerance: u32,
        period_hours: f64,
    ) -> Self {
        Self {
            missed,
            loss: log_delivery
                .iter()
                .copied()
                .map(Chance::from_log_escape)
                .collect(),
            log_delivery,
            fatal_run: f64::from(tolerance) + 1.0,
            period_hours,
        }
    }

    /// The rate an hour at which the stream is lost, −ln(1 − q^run) / period, where q is the chance
    /// of missing a frame and `run` the number of misses in a row that lose the stream. The live
    /// segments reach enough listeners, so q is below 1.
    pub fn hazard(&self, is_live: &[bool], scratch: &mut Vec<Chance>) -> f64 {
        let segments = &self.missed.segments;
        let loss_on = |event: usize| {
            let segment = segments[event];
            if is_live[segment] {
                self.loss[segment]
            } else {
                Chance::ALWAYS
            }
        };
        let miss = self.missed.diagram.chance(loss_on, scratch);

        let log_no_fatal_run = if miss.no < NEAR_UNDERFLOW {
            // So close to 1, the chance 1 − q^run is run × (1 − q) to every digit.
            let log_delivery = |event: usize| {
                let segment = segments[event];
                if is_live[segment] {
                    self.log_delivery[segment]
                } else {
                    f64::NEG_INFINITY
                }
            };
            log(self.fatal_run) + self.missed.diagram.log_chance_of_false(log_delivery)
        } else {
            // Each logarithm is taken from the side that has the digits.
            let log_miss = if miss.yes < 0.5 {
                log(miss.yes)
            } else {
                log1p(-miss.no)
            };
            let log_run = self.fatal_run * log_miss;
            if log_run < -1.0 {
                log1p(-exp(log_run))
            } else {
                log(-expm1(log_run))
            }
        };
        -log_no_fatal_run / self.period_hours
    }

    /// A bound on the relative error of [`Self::hazard`], in units of `f64::EPSILON`, where no
    /// segment has over `hops` hops.
    ///
    /// A segment's loss has the error of a sum over its hops, plus that of a few conversions: at
    /// most `hops + 8`. Each level of the diagram multiplies by one such number and adds 2 of its
    /// own. The power q^run is e^y, and multiplies the error of q by the run, or where q is over a
    /// half, that of 1 − q by 2|y|. Computing y costs another 2|y|. Past |y| = 750 the power is 0,
    /// which the floor of the whole result covers; so |y| is at most that, and a run that matters
    /// while q is under a half is at most 1,500. The last logarithm at most doubles all this.
    pub fn rounding(&self, hops: usize) -> f64 {
        const LARGEST_EXPONENT: f64 = 750.0;
        let of_miss = self.missed.segments.len() as f64 * (hops as f64 + 10.0);
        let amplification = (2.0 * self.fatal_run).min(2.0 * LARGEST_EXPONENT);
        2.0 * (amplification * of_miss + 2.0 * LARGEST_EXPONENT)
    }
}
