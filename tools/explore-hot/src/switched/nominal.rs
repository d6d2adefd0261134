//! The nominal run of a group of messages, in which every draw turns out in its likelier way.
//!
//! States are kept as their differences from this run. It stores the outcomes of each of its
//! switches in each step, so a switch that no fault has disturbed is never simulated again.

use foldhash::HashMap;
use nines_common::switched::{PlaceId, Release};
use nines_common::work::Budget;
use nines_common::{Error, MessageId, NodeId, Result};

use super::network::Network;
use super::outcomes::{Outcomes, SwitchSimulator, SwitchState};
use super::state::{Entry, Value, Variable};

/// The most steps that all messages together may spend in queues. Each of them takes memory.
const MAX_QUEUED_STEPS: usize = 10_000_000;

/// A switch that has messages in one step of the nominal run.
pub struct BusySwitch {
    pub switch: NodeId,
    /// Its occupied places, in order.
    pub queue: Vec<PlaceId>,
    pub outcomes: Outcomes,
}

/// One step of the nominal run.
pub struct NominalStep {
    pub step: u32,
    /// The switches that have messages, in order.
    pub busy: Vec<BusySwitch>,
    /// The positions of the busy switches whose nominal outcome has a fault or loses a message.
    pub eventful: Vec<usize>,
    /// The largest [`ratio`](super::outcomes::Outcome::ratio) of any deviation at any busy switch.
    pub largest_ratio: f64,
    /// The hazard of each busy switch, which is −ln of the probability of its nominal outcome.
    hazards: SumTree,
}

impl NominalStep {
    /// Sums up what the `busy` switches can do, so that most states need not look at each of them.
    pub fn new(step: u32, busy: Vec<BusySwitch>) -> Self {
        let mut eventful = Vec::new();
        let mut largest_ratio = 0f64;
        for (position, BusySwitch { outcomes, .. }) in busy.iter().enumerate() {
            if !outcomes.nominal.lost.is_empty() || !outcomes.nominal.faults.is_empty() {
                eventful.push(position);
            }
            largest_ratio = largest_ratio.max(outcomes.largest_ratio_from(0));
        }
        Self {
            step,
            eventful,
            largest_ratio,
            hazards: SumTree::new(busy.iter().map(|busy| busy.outcomes.hazard)),
            busy,
        }
    }

    /// The position of `switch` among the busy ones, if it is one.
    pub fn position(&self, switch: NodeId) -> Option<usize> {
        self.busy
            .binary_search_by_key(&switch, |busy| busy.switch)
            .ok()
    }

    /// The hazard of all busy switches but those at these positions, which are sorted.
    pub fn hazard_without(&self, positions: &[usize]) -> f64 {
        self.hazards.sum_without(positions)
    }
}

/// A segment tree of sums. It gives the sum of all but a few numbers without subtracting, which
/// would lose the digits of a small remainder.
struct SumTree {
    /// The numbers fill the second half. Node `i` of the first is the sum of `2 * i` and the next.
    nodes: Vec<f64>,
}

impl SumTree {
    fn new(numbers: impl ExactSizeIterator<Item = f64>) -> Self {
        let count = numbers.len();
        let mut nodes = vec![0.0; count];
        nodes.extend(numbers);
        for node in (1..count).rev() {
            nodes[node] = nodes[2 * node] + nodes[2 * node + 1];
        }
        Self { nodes }
    }

    /// The sum of the numbers that are not at these positions, which are sorted.
    fn sum_without(&self, positions: &[usize]) -> f64 {
        let count = self.nodes.len() / 2;
        let mut sum = 0.0;
        let mut start = 0;
        for &end in positions.iter().chain([&count]) {
            // The range from `start` up to `end` climbs the tree. A node at either of its ends is
            // added on its own if its sibling lies outside.
            let mut left = count + start;
            let mut right = count + end;
            while left < right {
                let at_left = if left % 2 == 1 { self.nodes[left] } else { 0.0 };
                let at_right = if right % 2 == 1 {
                    self.nodes[right - 1]
                } else {
                    0.0
                };
                sum += at_left + at_right;
                left = left.div_ceil(2);
                right /= 2;
            }
            start = end + 1;
        }
        sum
    }
}

/// The value that a variable has after a step.
struct Change {
    step: u32,
    value: Value,
}

/// The steps of the nominal run, and the value of every variable in each.
#[derive(Default)]
pub struct NominalRun {
    /// The steps in which some message is queued, in order.
    pub steps: Vec<NominalStep>,
    /// The messages that cannot arrive in time even from their release, and so are lost in any run.
    pub lost_from_start: Vec<MessageId>,
    /// For each variable, its changes in order.
    changes: HashMap<Variable, Vec<Change>>,
}

impl NominalRun {
    /// Makes the run of the messages with these `releases`, which are sorted. The outcomes of its
    /// switches are pruned at `threshold`. Returns `None` after a stop, and an error if the
    /// messages wait for more than [`MAX_QUEUED_STEPS`] steps in all.
    pub fn new(
        network: &Network,
        releases: &[Release],
        simulator: &mut SwitchSimulator,
        threshold: f64,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let mut run = Self::default();
        let mut upcoming = run
            .place_at_sources(network, releases)
            .into_iter()
            .peekable();
        let mut queued = Vec::new();
        let mut queued_steps = 0;
        let mut step = 0;
        loop {
            if !queued.is_empty() {
                step += 1;
            } else if let Some(release) = upcoming.peek() {
                step = release.step;
            } else {
                return Ok(Some(run));
            }
            while let Some(release) = upcoming.next_if(|release| release.step == step) {
                queued.push(release.place);
            }
            queued.sort_unstable();
            queued_steps += queued.len();
            if queued_steps > MAX_QUEUED_STEPS {
                return Err(Error::new(format!(
                    "its messages wait for more steps in all than the limit of \
                     {MAX_QUEUED_STEPS}; mc-sim has no such limit"
                )));
            }
            if budget.stopped().is_some() {
                return Ok(None);
            }
            let next = run.simulate_step(network, step, &queued, simulator, threshold);
            queued = run.append(next);
        }
    }

    /// Gives each message its value before step 1, and returns the releases of those that are ever
    /// queued. A message waits for its release at its first place.
    fn place_at_sources(&mut self, network: &Network, releases: &[Release]) -> Vec<Release> {
        let mut ever_queued = Vec::new();
        for &release in releases {
            let source = network.layout.place(release.place);
            let mut value = Value::GONE;
            if !source.is_expired_in(release.step) {
                value = Value::at(release.place);
                ever_queued.push(release);
            }
            let variable = Variable::of_message(source.message);
            self.changes
                .insert(variable, vec![Change { step: 0, value }]);
            if !source.is_viable_in(release.step) {
                self.lost_from_start.push(source.message);
            }
        }
        ever_queued
    }

    /// Finds the outcomes of every switch that has some of the `queued` places, which are sorted.
    fn simulate_step(
        &self,
        network: &Network,
        step: u32,
        queued: &[PlaceId],
        simulator: &mut SwitchSimulator,
        threshold: f64,
    ) -> NominalStep {
        let mut busy = Vec::new();
        for queue in network.layout.queues(queued) {
            let switch = network.switch_of(queue[0]);
            let before = SwitchState {
                step,
                switch,
                queue,
                links: &self.link_values(network, switch, step, &[]),
                nominal_changes: None,
            };
            busy.push(BusySwitch {
                switch,
                queue: queue.to_vec(),
                outcomes: simulator.outcomes(&before, threshold),
            });
        }
        NominalStep::new(step, busy)
    }

    /// Extends the run by the nominal outcomes of `next`, and returns the places then occupied.
    fn append(&mut self, next: NominalStep) -> Vec<PlaceId> {
        let mut occupied = Vec::new();
        for entry in next
            .busy
            .iter()
            .flat_map(|busy| &busy.outcomes.nominal.entries)
        {
            self.changes
                .entry(entry.variable)
                .or_default()
                .push(Change {
                    step: next.step,
                    value: entry.value,
                });
            if let Some(place) = entry.message_place() {
                occupied.push(place);
            }
        }
        self.steps.push(next);
        occupied
    }

    /// The value of `variable` in this run when `step` begins.
    #[inline]
    pub fn value(&self, variable: Variable, step: u32) -> Value {
        let changes = self.changes.get(&variable).map_or(&[][..], Vec::as_slice);
        let earlier = &changes[..changes.partition_point(|change| change.step < step)];
        // Every message of the group has a change in step 0, so only a link can have none.
        earlier.last().map_or(Value::UNSEEN, |change| change.value)
    }

    /// The value of `variable` when `step` begins, in a state with these sorted `differences`.
    #[inline]
    pub fn value_with(&self, differences: &[Entry], variable: Variable, step: u32) -> Value {
        match differences.binary_search_by_key(&variable, |entry| entry.variable) {
            Ok(position) => differences[position].value,
            Err(_) => self.value(variable, step),
        }
    }

    /// The values of a switch's remembered links when `step` begins, in a state with these sorted
    /// `differences`.
    pub fn link_values(
        &self,
        network: &Network,
        switch: NodeId,
        step: u32,
        differences: &[Entry],
    ) -> Vec<Entry> {
        let mut entries = Vec::new();
        for &link in network.leaving(switch) {
            if network.is_remembered(link) {
                let variable = Variable::of_link(link);
                let value = self.value_with(differences, variable, step);
                entries.push(Entry { variable, value });
            }
        }
        entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_remainder_keeps_its_digits() {
        let tree = SumTree::new([1e-30, 1.0, 2e-30, 4.0, 8.0].into_iter());
        assert_eq!(tree.sum_without(&[1, 3, 4]), 1e-30 + 2e-30);
        assert_eq!(tree.sum_without(&[3]), 9.0);
        assert_eq!(tree.sum_without(&[0, 1, 2, 3, 4]), 0.0);
    }
}
