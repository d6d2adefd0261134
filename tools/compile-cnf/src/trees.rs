//! From a fault tree to a formula over its basic events.
//!
//! A probability that is no short decimal is rounded so that the count can only come out too low,
//! and the formula states what that may leave out. An event that works both ways, through negation,
//! has no such side. Both its weights are rounded down, and add up to a little less than 1.

use foldhash::HashMap;
use nines_common::Result;
use nines_common::circuit::{Gate, Polarity};
use nines_common::cnf::{Formula, Meaning};
use nines_common::fault_tree::{FaultTree, Top};
use nines_common::number::{Bracket, Rational, log10};

use crate::streams::LEFT_OUT_DIGITS;

/// The significant digits of a rounded weight, beyond the zeros that the result may begin with.
const SPARE_DIGITS: usize = 25;

/// The most significant digits of a weight. A [`Bracket`] that is not exact has only a few more.
const MAX_DIGITS: usize = 105;

/// No weight has more decimal places. Counters limit them, and so small a chance is left out.
const MAX_PLACES: usize = 900;

/// The formula whose weighted count is the probability that the top event does not occur, or with
/// `complement` that it does.
pub fn formula(tree: &FaultTree, top: &Top, complement: bool) -> Result<Formula> {
    let polarities = tree.circuit.polarities(top.gate);
    let digits = MAX_DIGITS.min(SPARE_DIGITS + leading_zeros(tree, top));
    let mut left_out = Rational::ZERO;
    let weights = |event: usize| {
        let Bracket { low, high } = shortened(&tree.events[event].probability, digits);
        // Changing one event's chance changes the probability of any gate by no more than that.
        left_out += &high - &low;
        let Polarity { raises, lowers } = polarities[&event];
        // The event *helps* if its happening can raise the count, and *harms* if it can lower it.
        // Each weight is rounded up only where that cannot raise the count.
        let (helps, harms) = if complement {
            (raises, lowers)
        } else {
            (lowers, raises)
        };
        let happens = if helps { &low } else { &high };
        let does_not = Rational::ONE - if harms { &high } else { &low };
        [happens.clone(), does_not]
    };
    let formula = tree.circuit.formula(top.gate, complement, weights)?;
    let meaning = Meaning {
        query: top.query(complement),
        is_score: !complement,
        divisor: Vec::new(),
        left_out: Bracket::from(left_out.min(Rational::ONE))
            .in_decimals(LEFT_OUT_DIGITS)
            .high,
    };
    Ok(Formula {
        meaning: Some(meaning),
        ..formula
    })
}

/// Decimals around a probability, with at most `digits` significant ones and [`MAX_PLACES`] places.
/// An end that is too small for that becomes 0, or the least number that is not.
fn shortened(probability: &Bracket, digits: usize) -> Bracket {
    let zeros = |end: &Rational| if end.is_zero() { 0.0 } else { -log10(end) };
    let least = || Rational::from(10u8).pow((MAX_DIGITS as isize - MAX_PLACES as isize) as _);
    let mut decimals = probability.in_decimals(digits);
    if zeros(&decimals.low) > (MAX_PLACES - MAX_DIGITS) as f64 {
        decimals.low = Rational::ZERO;
    }
    if zeros(&decimals.high) > (MAX_PLACES - MAX_DIGITS) as f64 {
        decimals.high = least();
    }
    decimals
}

/// About the most zeros with which the probability of the top, or of its negation, may begin.
///
/// It goes by the likeliest way to make each gate true, and false. Without negation, that is a
/// bound, since events that are shared only make an AND likelier.
fn leading_zeros(tree: &FaultTree, top: &Top) -> usize {
    #[derive(Clone, Copy)]
    struct Zeros {
        if_true: f64,
        if_false: f64,
    }
    let zeros = |chance: &Rational| {
        if chance.is_zero() {
            f64::INFINITY
        } else {
            -log10(chance)
        }
    };
    let mut by_gate = HashMap::default();
    for gate in tree.circuit.below(&[top.gate]) {
        let found = match tree.circuit.gate(gate) {
            Gate::Constant(_) => return 0,
            Gate::Event(event) => Zeros {
                if_true: zeros(&tree.events[*event].probability.high),
                if_false: zeros(&tree.events[*event].probability.complement().high),
            },
            Gate::Not(input) => {
                let Zeros { if_true, if_false } = by_gate[input];
                Zeros {
                    if_true: if_false,
                    if_false: if_true,
                }
            }
            Gate::AtLeast { count, inputs } => {
                let cheapest = |count: usize, side: fn(&Zeros) -> f64| {
                    let mut all: Vec<_> =
                        inputs.iter().map(|input| side(&by_gate[input])).collect();
                    all.sort_by(f64::total_cmp);
                    all[..count].iter().sum()
                };
                Zeros {
                    if_true: cheapest(*count, |zeros| zeros.if_true),
                    if_false: cheapest(inputs.len() - count + 1, |zeros| zeros.if_false),
                }
            }
        };
        by_gate.insert(gate, found);
    }
    let Zeros { if_true, if_false } = by_gate[&top.gate];
    if_true.max(if_false).min(MAX_DIGITS as f64) as usize
}
