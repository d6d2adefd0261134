//! The successors of one state, from the outcomes of its switches.
//!
//! Switches turn out independently, so a successor picks one outcome at each. Its mass is that of
//! picking all the nominal ones, times the ratios of the deviations that it picks instead. A
//! depth-first search picks deviations in the order of the switches, as long as the mass reaches
//! the threshold. What it prunes is summed from products, never found by subtracting, so a tiny
//! mass keeps its digits.

use nines_common::LinkId;

use super::expand::{Expansion, Loss, StepContext, Weighted};
use super::outcomes::{Outcome, Outcomes};
use super::state::{Entry, State, Subject, Variable};
use super::weight::Weight;

/// A deviation that the search has picked.
struct Pick<'a> {
    /// The position of its switch in [`Successors::switches`].
    position: usize,
    outcome: &'a Outcome,
}

/// What the switches from some position on can do together.
#[derive(Clone, Copy, Default)]
struct Suffix {
    /// The sum of their hazards. The ratios of all ways in which they can turn out add up to
    /// exp(hazard), of which 1 is for the nominal way.
    hazard: f64,
    /// The largest ratio of any one deviation.
    largest_ratio: f64,
}

/// The search for the successors of one state.
pub struct Successors<'a, W> {
    parent: &'a Weighted<W>,
    context: &'a StepContext<'a>,
    /// Successors with less mass than this are pruned.
    threshold: f64,
    /// The outcomes of the switches: first the active ones, then the quiet ones.
    switches: Vec<&'a Outcomes>,
    /// How many switches are *active*, so that even their nominal outcome shows in a successor.
    /// A *quiet* one does just what it does in the nominal run, and matters only if it deviates.
    active: usize,
    /// For each position among the switches, and for one past the last, those from there on.
    suffixes: Vec<Suffix>,
    /// The deviations on the current path of the search, in order.
    picks: Vec<Pick<'a>>,
    expansion: &'a mut Expansion<W>,
}

impl<'a, W: Weight> Successors<'a, W> {
    /// Prepares a search from `parent`, given the outcomes of its `active` switches.
    pub fn new(
        parent: &'a Weighted<W>,
        context: &'a StepContext<'a>,
        active: Vec<&'a Outcomes>,
        expansion: &'a mut Expansion<W>,
    ) -> Self {
        let mut threshold = context.threshold;
        if parent.state.lost as usize > context.network.tolerated_losses() {
            threshold *= W::THRESHOLD_AFTER_FAILURE;
        }
        Self {
            parent,
            context,
            threshold,
            active: active.len(),
            switches: active,
            suffixes: Vec::new(),
            picks: Vec::new(),
            expansion,
        }
    }

    /// Whether the search must look at further switches, if their likeliest deviation would give a
    /// successor this `mass`. On the trunk of a split job (see [`State::is_trunk`]) it always must,
    /// since a part may prune only the branches that it owns.
    pub fn is_worth_branching(&self, mass: f64) -> bool {
        mass >= self.threshold || self.is_on_trunk()
    }

    /// Adds the successor without deviations, which has `nominal_mass`, and prunes all others at
    /// once. `hazard` and `largest_ratio` are those of all switches, quiet ones included.
    pub fn add_only_nominal(&mut self, nominal_mass: f64, hazard: f64, largest_ratio: f64) {
        self.add_current(nominal_mass);
        if hazard > 0.0 {
            let others = nominal_mass * hazard.exp_m1();
            self.expansion
                .prune(&self.parent.state, others, nominal_mass * largest_ratio);
        }
    }

    /// Adds every successor that reaches the threshold, and prunes the others.
    pub fn add_all(&mut self, nominal_mass: f64, quiet: impl Iterator<Item = &'a Outcomes>) {
        self.switches.extend(quiet);
        self.suffixes = vec![Suffix::default(); self.switches.len() + 1];
        for (position, outcomes) in self.switches.iter().enumerate().rev() {
            let later = self.suffixes[position + 1];
            self.suffixes[position] = Suffix {
                hazard: later.hazard + outcomes.hazard,
                largest_ratio: outcomes.largest_ratio_from(0).max(later.largest_ratio),
            };
            self.expansion.extremes.note_tail(outcomes.tail_terms);
        }
        self.search(0, nominal_mass);
    }

    /// Whether the current picks continue the trunk of a split job.
    fn is_on_trunk(&self) -> bool {
        self.parent.state.is_trunk && self.picks.is_empty()
    }

    /// Adds the successor with the current picks, which has `mass`, and then those that also
    /// deviate at switches from the position `first` on.
    fn search(&mut self, first: usize, mass: f64) {
        self.add_current(mass);
        let context = self.context;
        let is_on_trunk = self.is_on_trunk();
        // Both of these are ratios to `mass`.
        let mut pruned = 0.0;
        let mut likeliest_pruned = 0f64;
        // Each round deals with the successors whose next deviation is at `position`.
        for position in first..self.switches.len() {
            if is_on_trunk && !context.shard.owns(context.earlier_busy + position) {
                continue;
            }
            let rest = self.suffixes[position];
            if !self.is_worth_branching(mass * rest.largest_ratio)
                || context.budget.stopped().is_some()
            {
                pruned += rest.hazard.exp_m1();
                likeliest_pruned = likeliest_pruned.max(rest.largest_ratio);
                break;
            }
            let outcomes = self.switches[position];
            let deviations = &outcomes.deviations;
            let kept = deviations.partition_point(|outcome| mass * outcome.ratio >= self.threshold);
            for outcome in &deviations[..kept] {
                self.picks.push(Pick { position, outcome });
                self.search(position + 1, mass * outcome.ratio);
                self.picks.pop();
            }
            // A pruned deviation here takes with it every way in which later switches turn out.
            pruned += outcomes.tail_ratios[kept] * self.suffixes[position + 1].hazard.exp();
            likeliest_pruned = likeliest_pruned.max(outcomes.largest_ratio_from(kept));
        }
        if pruned > 0.0 {
            self.expansion
                .prune(&self.parent.state, mass * pruned, mass * likeliest_pruned);
        }
    }

    /// Adds the successor that has just the current picks.
    fn add_current(&mut self, mass: f64) {
        let outcomes = self.current_outcomes();
        let is_trunk = self.is_on_trunk();
        // All parts follow the trunk, so only the first may count what is lost on it.
        let counts_losses = !is_trunk || self.context.shard.is_first();
        let mut lost = self.parent.state.lost;
        for &message in outcomes.iter().flat_map(|outcome| &outcome.lost) {
            lost += 1;
            if counts_losses {
                self.expansion.losses.push(Loss { message, mass });
            }
        }
        let state = State {
            lost,
            differences: self.differences_after(&outcomes),
            is_trunk,
        };
        let weight = self.parent.weight.successor(mass, &outcomes);
        self.expansion.successors.push(Weighted { state, weight });
    }

    /// The nominal outcomes of the active switches that have no pick, and then the picks.
    fn current_outcomes(&self) -> Vec<&'a Outcome> {
        let mut outcomes = Vec::with_capacity(self.active + self.picks.len());
        for (position, switch) in self.switches[..self.active].iter().enumerate() {
            if self.picks.iter().all(|pick| pick.position != position) {
                outcomes.push(&switch.nominal);
            }
        }
        outcomes.extend(self.picks.iter().map(|pick| pick.outcome));
        outcomes
    }

    /// How the state differs from the nominal run once these outcomes have happened.
    fn differences_after(&self, outcomes: &[&Outcome]) -> Box<[Entry]> {
        let nominal_run = self.context.nominal_run;
        let next_step = self.context.nominal.step + 1;
        let new = outcomes.iter().flat_map(|outcome| &outcome.entries);
        let mut entries: Vec<_> = new.chain(&self.parent.state.differences).copied().collect();
        // The sort is stable and the new values come first, so they replace the old ones.
        entries.sort_by_key(|entry| entry.variable);
        entries.dedup_by_key(|entry| entry.variable);
        entries.retain(|entry| entry.value != nominal_run.value(entry.variable, next_step));
        // A link that nobody can ask about again is forgotten, so that more states are equal.
        let still_matters = |entry: &&Entry| match entry.variable.subject() {
            Subject::Message => true,
            Subject::Link(link) => self.may_be_asked_about(link, &entries, next_step),
        };
        entries.iter().filter(still_matters).copied().collect()
    }

    /// Whether a message may yet ask about `link`, in a state with these `differences` before
    /// `step`.
    fn may_be_asked_about(&self, link: LinkId, differences: &[Entry], step: u32) -> bool {
        let network = self.context.network;
        network.askers(link).iter().any(|&asker| {
            let message = Variable::of_message(network.message_of(asker));
            let value = self
                .context
                .nominal_run
                .value_with(differences, message, step);
            value
                .place()
                .is_some_and(|place| network.may_reach(place, asker))
        })
    }
}
