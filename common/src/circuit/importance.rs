//! How much each event matters to a gate: the gate's probability with the event certain, with it
//! ruled out, and the slope between the two.
//!
//! One pass down each module's diagram gives these for all its leaves (Dutuit and Rauzy 2001). A
//! path either decides a leaf or skips its level, and the two kinds are summed apart. Nothing is
//! subtracted from the gate's probability, so one that an event alone keeps above 0 comes out as 0.

use std::ops::Range;

use super::diagram::CONSTANTS;
use super::modules::Leaf;
use super::race::ModuleDiagram;
use super::{Chance, Solution};
use crate::number::{Field, Precise, Scalar};
use crate::work::Stop;

/// The importance measures of one event. Those that divide by 0 are infinite, or not a number.
#[derive(Debug, Clone, Copy)]
pub struct Importance {
    pub event: usize,
    /// The gate's probability with the event, less that without it. It is negative for an event
    /// that makes the gate less likely.
    pub birnbaum: f64,
    /// The share of the gate's probability that goes if the event is ruled out.
    pub fussell_vesely: f64,
    /// The factor by which the gate's probability rises if the event is certain.
    pub achievement_worth: f64,
    /// The factor by which it falls if the event is ruled out.
    pub reduction_worth: f64,
}

/// The probability of the top gate as a function of one leaf.
#[derive(Clone, Copy)]
struct Influence {
    with: Precise,
    without: Precise,
    /// The difference of the two is `rise` less `fall`. Taking it from those would lose the digits
    /// of an event that hardly matters.
    rise: Precise,
    fall: Precise,
}

impl Influence {
    const NONE: Self = Self {
        with: Precise::ZERO,
        without: Precise::ZERO,
        rise: Precise::ZERO,
        fall: Precise::ZERO,
    };

    /// The influence of a gate on itself, or on its negation.
    fn direct(negates: bool) -> Self {
        let Chance { yes, no } = Chance::certain(!negates);
        Self {
            with: yes,
            without: no,
            rise: yes,
            fall: no,
        }
    }

    /// The measures of `event`, given its probability and that of the top gate.
    fn importance(&self, event: usize, of_event: Precise, of_top: Precise) -> Importance {
        let sign = if self.rise < self.fall { -1.0 } else { 1.0 };
        // `minus` stops at 0, so one of the two terms is 0 and their sum is the absolute
        // difference.
        let slope = self
            .rise
            .minus(&self.fall)
            .plus(&self.fall.minus(&self.rise));
        Importance {
            event,
            birnbaum: sign * slope.to_double(),
            fussell_vesely: sign * quotient(slope.times(&of_event), of_top),
            achievement_worth: quotient(self.with, of_top),
            reduction_worth: quotient(of_top, self.without),
        }
    }
}

fn quotient(dividend: Precise, divisor: Precise) -> f64 {
    match (dividend.is_zero(), divisor.is_zero()) {
        (true, true) => f64::NAN,
        (false, true) => f64::INFINITY,
        (_, false) => dividend.over(&divisor).to_double(),
    }
}

impl Solution {
    /// The importance of each of `events`, in their order. Fails if some module has no diagram.
    pub fn importances(&self, events: &[usize]) -> Result<Vec<Importance>, Stop> {
        let diagrams = self.all_diagrams()?;
        // The last module is the gate, and each other one is reached from the one around it.
        let mut of_modules = vec![Influence::direct(self.is_true_at_rest); diagrams.len()];
        let mut of_events = foldhash::HashMap::default();
        for (module, built) in diagrams.into_iter().enumerate().rev() {
            let chances: Vec<_> = built
                .leaves
                .iter()
                .map(|&leaf| self.chances.of(leaf).least())
                .collect();
            let influences = of_leaves(built, &chances, of_modules[module]);
            for (leaf, influence) in built.leaves.iter().zip(influences) {
                match *leaf {
                    Leaf::Module(inner) => of_modules[inner] = influence,
                    Leaf::Event(event) => {
                        of_events.insert(event, influence);
                    }
                }
            }
        }

        let of_top = self.chance().least().yes;
        // This is for the events that simplification has shown to be of no account.
        let indifferent = Influence {
            with: of_top,
            without: of_top,
            ..Influence::NONE
        };
        let importance = |&event: &usize| {
            let of_event = self.chances.of(Leaf::Event(event)).least().yes;
            let influence = of_events.get(&event).unwrap_or(&indifferent);
            influence.importance(event, of_event, of_top)
        };
        Ok(events.iter().map(importance).collect())
    }
}

/// The influence of each leaf of a module, given their `chances` and the influence of the module.
fn of_leaves(built: &ModuleDiagram, chances: &[Chance<Precise>], own: Influence) -> Vec<Influence> {
    let nodes = &built.diagram.nodes;
    let root = built.diagram.root as usize;
    // By node, `below` is the chance of the module from there on, and `of_top` that of the top
    // gate.
    let mut below = Vec::new();
    built.diagram.chance(|level| chances[level], &mut below);
    let of_top: Vec<_> = below
        .iter()
        .map(|node| node.mean(&own.with, &own.without))
        .collect();
    let level_of = |node: usize| chances.len().min(nodes[node].event as usize);

    let mut influences = vec![Influence::NONE; chances.len()];
    // By level, what the paths that skip it add to the top gate's probability.
    let mut skipping = RangeSums::new(chances.len());
    skipping.add(0..level_of(root), of_top[root]);
    // By node, the probability of getting there from the root.
    let mut reach = vec![Precise::ZERO; nodes.len()];
    reach[root] = Precise::ONE;
    for (position, node) in nodes.iter().enumerate().skip(CONSTANTS.len()).rev() {
        let level = node.event as usize;
        let with = node.with as usize;
        let without = node.without as usize;
        let here = reach[position];
        for (next, chance) in [(with, chances[level].yes), (without, chances[level].no)] {
            let flow = here.times(&chance);
            reach[next] = reach[next].plus(&flow);
            skipping.add(level + 1..level_of(next), flow.times(&of_top[next]));
        }
        let sum = &mut influences[level];
        sum.with = sum.with.plus(&here.times(&of_top[with]));
        sum.without = sum.without.plus(&here.times(&of_top[without]));
        // The smaller side has the digits of the difference.
        let [higher, lower] = if below[without].yes < below[without].no {
            [below[with].yes, below[without].yes]
        } else {
            [below[without].no, below[with].no]
        };
        if higher < lower {
            sum.fall = sum.fall.plus(&here.times(&lower.minus(&higher)));
        } else {
            sum.rise = sum.rise.plus(&here.times(&higher.minus(&lower)));
        }
    }

    // A skipping path counts both with and without the leaf. The slope follows by the chain rule:
    // (rise − fall) of the leaf in the module, times (rise − fall) of the module in the top gate.
    for (level, sum) in influences.iter_mut().enumerate() {
        let skipped = skipping.at(level);
        *sum = Influence {
            with: sum.with.plus(&skipped),
            without: sum.without.plus(&skipped),
            rise: sum.rise.times(&own.rise).plus(&sum.fall.times(&own.fall)),
            fall: sum.rise.times(&own.fall).plus(&sum.fall.times(&own.rise)),
        };
    }
    influences
}

/// Adds numbers to ranges of positions without ever subtracting. It is a binary tree in an array,
/// whose second half are the positions. Each has the sum of the entries on its way to the root.
struct RangeSums(Vec<Precise>);

impl RangeSums {
    fn new(positions: usize) -> Self {
        Self(vec![Precise::ZERO; 2 * positions])
    }

    fn add(&mut self, range: Range<usize>, amount: Precise) {
        let mut start = self.0.len() / 2 + range.start;
        let mut end = self.0.len() / 2 + range.end;
        while start < end {
            if start % 2 == 1 {
                self.0[start] = self.0[start].plus(&amount);
            }
            if end % 2 == 1 {
                self.0[end - 1] = self.0[end - 1].plus(&amount);
            }
            start = start.div_ceil(2);
            end /= 2;
        }
    }

    /// The sum of all amounts whose ranges hold `position`.
    fn at(&self, position: usize) -> Precise {
        let mut sum = Precise::ZERO;
        let mut entry = self.0.len() / 2 + position;
        while entry > 0 {
            sum = sum.plus(&self.0[entry]);
            entry /= 2;
        }
        sum
    }
}
