//! Choosing how far to reduce a piece, and in which order to sweep what is left.
//!
//! Each reduction takes variables from the sweep, but gives it a larger table. So the reductions
//! are taken further in stages, an order is searched after each, and the cheapest plan wins.

use std::ops::RangeInclusive;

use nines_common::work::Budget;

use super::cost::Cost;
use super::order::Core;
use super::pieces::Piece;
use super::reduce::{Reducer, Reduction};
use super::state::MAX_SLOTS;

/// The most neighbours that an eliminated variable has, stage by stage. Beyond the last, a table
/// has hundreds of outcomes, and costs more than it saves.
const NEIGHBOUR_LIMITS: RangeInclusive<usize> = 2..=5;

/// The search for an order takes about as long as this many transitions of a sweep, for each part
/// and for each place in the beam.
const TRANSITIONS_PER_SEARCH_STEP: f64 = 30.0;

/// How one piece is to be solved: its reductions, and then the sweep of what they leave.
pub(super) struct Plan {
    pub reductions: Vec<Reduction>,
    /// The parts that the reductions leave, in the order of the sweep.
    pub core: Vec<usize>,
    /// The estimated work of all of it, if no state is dropped.
    transitions: f64,
    /// The estimated number of outcomes in all tables of the core.
    core_outcomes: f64,
}

impl Plan {
    /// Estimates the work of a pass in which a layer keeps at most `max_states` states.
    pub fn expected_transitions(&self, max_states: usize) -> f64 {
        self.transitions.min(max_states as f64 * self.core_outcomes)
    }

    /// Replaces `best` by a cheaper plan, if a search with this beam is worth its time and finds
    /// one. It stays `None` if the piece is too wide, or if the budget ends.
    pub fn improve(best: &mut Option<Self>, piece: &Piece, beam_width: usize, budget: &Budget) {
        let is_good_enough = |best: &Option<Self>| {
            best.as_ref().is_some_and(|plan| {
                let search_steps = (plan.core.len() * beam_width) as f64;
                plan.transitions <= TRANSITIONS_PER_SEARCH_STEP * search_steps
            })
        };
        if is_good_enough(best) {
            return;
        }
        let mut reducer = Reducer::new(piece);
        for limit in NEIGHBOUR_LIMITS {
            let reductions_before = reducer.reductions.len();
            reducer.eliminate_up_to(limit);
            let is_first_stage = limit == *NEIGHBOUR_LIMITS.start();
            if !is_first_stage && reducer.reductions.len() == reductions_before {
                continue;
            }
            let core = Core::new(reducer.core(), &reducer.shapes, &piece.variables);
            for order in core.orders(beam_width, budget) {
                let cost = Cost::of(&order, &[], &reducer.shapes, &piece.variables);
                let transitions = reducer.transitions + cost.transitions;
                let is_cheaper = best.as_ref().is_none_or(|it| transitions < it.transitions);
                if is_cheaper && cost.width <= MAX_SLOTS {
                    *best = Some(Self {
                        reductions: reducer.reductions.clone(),
                        core_outcomes: order.iter().map(|&it| reducer.shapes[it].outcomes).sum(),
                        core: order,
                        transitions,
                    });
                }
            }
            if is_good_enough(best) || budget.stopped().is_some() {
                return;
            }
        }
    }
}
