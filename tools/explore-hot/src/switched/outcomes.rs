//! Every way in which one step of one switch can turn out.
//!
//! The step is first made with every draw turning out in its likelier way. Each draw that it made,
//! turned the other way, starts a script for another try, and so on. This walks the tree of the
//! step's draws, and so decides only the faults that some message meets.

use nines_common::switched::{PlaceId, Run};
use nines_common::work::Budget;
use nines_common::{LinkId, MessageId, NodeId};

use super::TINY;
use super::draws::{Fate, FaultKind, ScriptedFaults};
use super::network::Network;
use super::state::{Entry, Value, Variable, find_value};

/// A fault that a message has met.
#[derive(Clone, Copy)]
pub struct Fault {
    pub link: LinkId,
    /// The step in which it was met.
    pub step: u32,
    pub kind: FaultKind,
    pub probability: f64,
}

/// One way in which a switch's step can turn out.
pub struct Outcome {
    /// Its probability over that of the nominal outcome.
    pub ratio: f64,
    /// The new value of each of the switch's messages, and of each of its links whose value may
    /// differ from that in the nominal run.
    pub entries: Vec<Entry>,
    pub faults: Vec<Fault>,
    /// The messages that could arrive in time before the step, and no longer can.
    pub lost: Vec<MessageId>,
}

/// The distribution of the outcomes of a switch's step.
pub struct Outcomes {
    /// The outcome in which every draw turns out in its likelier way.
    pub nominal: Outcome,
    /// −ln of the probability of the nominal outcome. Hazards of switches add up, and give the
    /// probability of any deviation with all its digits.
    pub hazard: f64,
    /// The *deviations*, which are all other outcomes that reach the threshold, the likeliest
    /// first.
    pub deviations: Vec<Outcome>,
    /// For each position among the deviations, and for one past the last: the sum of the ratios
    /// from there on, with those of the pruned outcomes.
    pub tail_ratios: Vec<f64>,
    /// The number of terms in the longest of those sums, for the bound on rounding.
    pub tail_terms: usize,
    /// The probability of the likeliest branch that was pruned.
    largest_pruned: f64,
}

impl Outcomes {
    /// The largest ratio among the deviations from the position `first` on or, if there are none,
    /// among the pruned branches.
    pub fn largest_ratio_from(&self, first: usize) -> f64 {
        match self.deviations.get(first) {
            Some(outcome) => outcome.ratio,
            // The nominal outcome has the probability exp(−hazard), so this makes a ratio.
            None => self.largest_pruned * self.hazard.exp(),
        }
    }
}

/// A switch before a step.
pub struct SwitchState<'a> {
    pub step: u32,
    pub switch: NodeId,
    /// Its occupied places, in order.
    pub queue: &'a [PlaceId],
    /// The values of all its links that can crash for good.
    pub links: &'a [Entry],
    /// What the nominal run changes at this switch in this step. It is `None` while the nominal run
    /// itself is being made.
    pub nominal_changes: Option<&'a [Entry]>,
}

/// The branches of the tree of draws that are not followed.
#[derive(Default)]
struct Pruned {
    /// The sum of their probabilities.
    total: f64,
    largest: f64,
    count: usize,
}

impl Pruned {
    fn add(&mut self, probability: f64) {
        self.total += probability.max(TINY);
        self.largest = self.largest.max(probability);
        self.count += 1;
    }
}

/// One thread's means of finding the [`Outcomes`] of switches.
pub struct SwitchSimulator<'a> {
    network: &'a Network<'a>,
    budget: &'a Budget,
    run: Run<'a, ScriptedFaults<'a>>,
    faults: ScriptedFaults<'a>,
}

impl<'a> SwitchSimulator<'a> {
    pub fn new(network: &'a Network<'a>, budget: &'a Budget) -> Self {
        Self {
            network,
            budget,
            run: Run::new(&network.layout),
            faults: ScriptedFaults::new(network),
        }
    }

    /// Finds the outcomes of a switch's step. Branches that are less likely than `threshold` are
    /// pruned, and so are all that are left after a stop.
    pub fn outcomes(&mut self, before: &SwitchState, threshold: f64) -> Outcomes {
        self.faults.set_switch(before.step, before.links);
        let mut pending = Vec::new();
        let mut pruned = Pruned::default();

        self.simulate(before, Vec::new());
        let nominal_probability = self.branch(threshold, &mut pending, &mut pruned);
        let nominal = self.outcome(before, 1.0, before.nominal_changes.unwrap_or_default());
        let mut hazard = 0.0;
        for draw in self.faults.draws() {
            hazard -= (-draw.chance.deviation).ln_1p();
        }

        let to_ratio = 1.0 / nominal_probability.max(TINY);
        let nominal_changes = before.nominal_changes.unwrap_or(&nominal.entries);
        let mut deviations = Vec::new();
        while let Some(script) = pending.pop() {
            self.simulate(before, script);
            let probability = self.branch(threshold, &mut pending, &mut pruned);
            deviations.push(self.outcome(before, probability * to_ratio, nominal_changes));
        }
        sort_likeliest_first(&mut deviations);

        let mut tail_ratios = vec![pruned.total * to_ratio; deviations.len() + 1];
        for (position, outcome) in deviations.iter().enumerate().rev() {
            tail_ratios[position] = tail_ratios[position + 1] + outcome.ratio;
        }
        Outcomes {
            nominal,
            hazard,
            tail_terms: deviations.len() + pruned.count,
            deviations,
            tail_ratios,
            largest_pruned: pruned.largest,
        }
    }

    /// Makes the switch's step under one script.
    fn simulate(&mut self, before: &SwitchState, script: Vec<bool>) {
        self.faults.start(before.queue, script);
        if !before.queue.is_empty() {
            let links = self.network.leaving(before.switch);
            self.run
                .step_one_switch(&mut self.faults, before.step, before.queue, links);
        }
    }

    /// Returns the probability of the step that has just been simulated. Each draw after its script
    /// could have deviated, which starts a branch: that is added to `pending` or to `pruned`.
    fn branch(&self, threshold: f64, pending: &mut Vec<Vec<bool>>, pruned: &mut Pruned) -> f64 {
        let mut probability = 1.0;
        for (position, draw) in self.faults.draws().iter().enumerate() {
            let if_deviating = probability * draw.chance.deviation;
            if !self.faults.is_scripted(position) && draw.chance.deviation != 0.0 {
                if if_deviating < threshold || self.budget.stopped().is_some() {
                    pruned.add(if_deviating);
                } else {
                    pending.push(self.faults.script_deviating_at(position));
                }
            }
            probability = if draw.deviates {
                if_deviating
            } else {
                probability * draw.chance.nominal
            };
        }
        probability
    }

    /// The outcome of the step that has just been simulated, whose probability is `ratio` times the
    /// nominal one's. `nominal_changes` is what the nominal run changes at this switch.
    fn outcome(&self, before: &SwitchState, ratio: f64, nominal_changes: &[Entry]) -> Outcome {
        let mut outcome = Outcome {
            ratio,
            entries: Vec::new(),
            faults: Vec::new(),
            lost: Vec::new(),
        };
        self.note_draws(before.step, &mut outcome);
        // A link that the nominal run asks about, and this outcome does not, keeps its old value.
        // That makes it differ from the nominal run, so it needs an entry as well.
        for &link in before.links {
            let changes_nominally = find_value(nominal_changes, link.variable).is_some();
            if changes_nominally && find_value(&outcome.entries, link.variable).is_none() {
                outcome.entries.push(link);
            }
        }
        self.note_messages(before, &mut outcome);
        outcome
    }

    /// Adds to `outcome` the faults that were met, and the links that were found up or down.
    fn note_draws(&self, step: u32, outcome: &mut Outcome) {
        for draw in self.faults.draws() {
            if draw.is_fault() {
                outcome.faults.push(Fault {
                    link: draw.link,
                    step,
                    kind: draw.kind,
                    probability: draw.chance.fault(),
                });
            }
            if draw.kind != FaultKind::Omission && self.network.is_remembered(draw.link) {
                outcome.entries.push(Entry {
                    variable: Variable::of_link(draw.link),
                    value: if draw.is_fault() {
                        Value::GONE
                    } else {
                        Value::up_in(step)
                    },
                });
            }
        }
    }

    /// Adds to `outcome` where each message of the queue now is, and those that this step has lost.
    fn note_messages(&self, before: &SwitchState, outcome: &mut Outcome) {
        let layout = &self.network.layout;
        for &place in before.queue {
            let origin = layout.place(place);
            let (value, is_viable) = match self.faults.fate(origin.message) {
                Fate::At(end) => (
                    Value::at(end),
                    layout.place(end).is_viable_in(before.step + 1),
                ),
                Fate::Arrived => (Value::GONE, true),
                Fate::Dropped => (Value::GONE, false),
            };
            outcome.entries.push(Entry {
                variable: Variable::of_message(origin.message),
                value,
            });
            // A message that was not viable before has been counted in an earlier step.
            if origin.is_viable_in(before.step) && !is_viable {
                outcome.lost.push(origin.message);
            }
        }
    }
}

/// Sorts outcomes by falling probability. Ties keep the order in which they were found, except that
/// the very last outcome goes before its equals. Any order would be sound, but this one decides
/// which of several equally likely fault sets are listed, so changing it changes the output.
fn sort_likeliest_first(outcomes: &mut [Outcome]) {
    if !outcomes.is_empty() {
        outcomes.rotate_right(1);
    }
    outcomes.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
}
