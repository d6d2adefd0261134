//! The turns of a step, and until when each link may still be asked about.
//!
//! Turns are numbered from 1 in the order in which they come: switch by switch, each switch's
//! turns and then its closing.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::{Size, conditions};
use crate::switched::layout::{Choice, Forwarding};
use crate::switched::rules::{ConditionId, SwitchRules};
use crate::switched::{Layout, PlaceId, Scenario};
use crate::{LinkId, NodeId, Result};

/// About how many commands a turn takes: for a link that is down, one that is taken and one that
/// is free.
const COMMANDS_PER_TURN: usize = 3;

/// About how many operations a command has, apart from its condition and the formula `turn`.
const COMMAND_SIZE: usize = 20;

/// The operations in a guard that says that a link's crashes have been drawn.
const DRAWN_GUARD_SIZE: usize = 3;

/// The operations that an [`Asker`] adds to its link's formula.
const ASKER_SIZE: usize = 4;

/// The message at `place`, if it has not been sent yet, tries one link.
pub(super) struct Turn {
    pub(super) number: usize,
    pub(super) place: PlaceId,
    pub(super) choice: Choice,
    /// The condition of the turn's rule. It is true under a built-in algorithm.
    pub(super) condition: ConditionId,
    /// The links whose crashes the condition depends on.
    pub(super) asks: Vec<LinkId>,
    /// The number of the same message's next turn at this switch.
    pub(super) next: Option<usize>,
}

impl Turn {
    /// The links that the turn asks about or tries.
    fn links(&self) -> impl Iterator<Item = LinkId> {
        self.asks.iter().copied().chain([self.choice.link])
    }
}

/// The turns at one switch.
pub(super) struct SwitchTurns {
    pub(super) switch: NodeId,
    pub(super) turns: Vec<Turn>,
    /// The number of the switch's closing, which follows those of its turns.
    pub(super) closing: usize,
    /// The links that its turns try or ask about, in order.
    pub(super) links: Vec<LinkId>,
}

/// A place from which a message may yet come to ask about some link.
#[derive(Clone, Copy)]
pub(super) struct Asker {
    pub(super) place: PlaceId,
    /// The last step after which a message at the place can still do so.
    pub(super) last_step: u32,
}

/// The turns of all switches. They are the same in every step.
pub(super) struct Turns {
    /// The switches that have turns, in order.
    pub(super) switches: Vec<SwitchTurns>,
    /// For each place, the number of its first turn.
    pub(super) first_turn: Vec<Option<usize>>,
    /// For each message, its places.
    pub(super) places_of: Vec<Vec<PlaceId>>,
    /// For each link, its askers. The chain forgets the link once no message is at one in time.
    pub(super) askers: Vec<Vec<Asker>>,
}

impl Turns {
    /// Finds the turns, and adds the operations that they will take in the model to `size`.
    pub(super) fn new(scenario: &Scenario, layout: &Layout, size: &mut Size) -> Result<Self> {
        let mut all = Self {
            switches: Vec::new(),
            first_turn: vec![None; layout.places.len()],
            places_of: vec![Vec::new(); scenario.messages.len()],
            askers: vec![Vec::new(); scenario.links.len()],
        };
        let places: Vec<_> = layout.place_ids().collect();
        for &place in &places {
            all.places_of[layout.place(place).message.index()].push(place);
        }
        for queue in layout.queues(&places) {
            let switch = layout.place(queue[0]).switch;
            let turns = match &layout.forwarding {
                Forwarding::Rules(rules) => {
                    all.turns_of_rules(layout, &rules[switch.index()], size)?
                }
                _ => all.turns_of_preferences(layout, queue, size)?,
            };
            if !turns.is_empty() {
                // A closing asks whether the score is decided, which looks at every place.
                size.add(layout.places.len())?;
                all.add_switch(switch, turns);
            }
        }
        all.find_askers(scenario, layout, size)?;
        Ok(all)
    }

    /// The lowest number that no turn or closing has. In the model it stands for "no turn".
    pub(super) fn unused_number(&self) -> usize {
        self.switches.last().map_or(0, |switch| switch.closing) + 1
    }

    /// About how many operations a command takes. Its guard has the formula `turn`, which takes two
    /// for each message: reading that message's next turn, and a minimum.
    fn command_size(&self) -> usize {
        COMMAND_SIZE + 2 * self.places_of.len()
    }

    /// The next switch's turns under a built-in algorithm: each message tries its links in order.
    fn turns_of_preferences(
        &self,
        layout: &Layout,
        queue: &[PlaceId],
        size: &mut Size,
    ) -> Result<Vec<Turn>> {
        let mut turns = Vec::new();
        for &place in queue {
            let choices = layout.choices_at(place);
            size.add(choices.len() * COMMANDS_PER_TURN * self.command_size())?;
            for &choice in choices {
                turns.push(Turn {
                    number: self.unused_number() + turns.len(),
                    place,
                    choice,
                    condition: ConditionId::TRUE,
                    asks: Vec::new(),
                    next: None,
                });
            }
        }
        Ok(turns)
    }

    /// The next switch's turns under the user's rules: one for each rule.
    fn turns_of_rules(
        &self,
        layout: &Layout,
        switch: &SwitchRules,
        size: &mut Size,
    ) -> Result<Vec<Turn>> {
        let condition_sizes = conditions::sizes(&switch.conditions);
        let mut turns = Vec::new();
        for rule in &switch.rules {
            // The size is checked first, since finding the links takes as long as writing it out.
            let condition_size = condition_sizes[rule.condition.index()];
            let with_condition = condition_size.saturating_add(self.command_size());
            size.add(with_condition.saturating_mul(COMMANDS_PER_TURN))?;
            let asks = conditions::links_asked_about(&switch.conditions, rule.condition);
            // Each of those links has a command that draws its crashes once earlier ones are drawn.
            size.add(asks.len() * (self.command_size() + DRAWN_GUARD_SIZE * asks.len()))?;
            turns.push(Turn {
                number: self.unused_number() + turns.len(),
                place: rule.place,
                choice: layout.choices[rule.choice as usize],
                condition: rule.condition,
                asks,
                next: None,
            });
        }
        Ok(turns)
    }

    /// Appends a switch, and links each of its turns to the next one of the same message.
    fn add_switch(&mut self, switch: NodeId, mut turns: Vec<Turn>) {
        // Going backwards, a place's first turn so far is the one that follows this turn.
        for turn in turns.iter_mut().rev() {
            turn.next = self.first_turn[turn.place.index()].replace(turn.number);
        }
        let mut links: Vec<_> = turns.iter().flat_map(Turn::links).collect();
        links.sort_unstable();
        links.dedup();
        self.switches.push(SwitchTurns {
            switch,
            closing: self.unused_number() + turns.len(),
            turns,
            links,
        });
    }

    /// Fills `askers`, by a search backwards from each place whose turns involve a link.
    fn find_askers(&mut self, scenario: &Scenario, layout: &Layout, size: &mut Size) -> Result<()> {
        // For each place: the places with a turn that leads to it, and the links of its own turns.
        let mut predecessors = vec![Vec::new(); layout.places.len()];
        let mut links_at = vec![Vec::new(); layout.places.len()];
        let mut listed = HashSet::default();
        for turn in self.switches.iter().flat_map(|switch| &switch.turns) {
            if let Some(beyond) = turn.choice.to {
                predecessors[beyond.index()].push(turn.place);
            }
            for link in turn.links() {
                if listed.insert((turn.place, link)) {
                    links_at[turn.place.index()].push(link);
                }
            }
        }

        for (start, links) in layout.place_ids().zip(links_at) {
            let Some(last_step) = last_relevant_step(scenario, layout, start) else {
                continue;
            };
            let mut seen = HashSet::from_iter([start]);
            let mut frontier = VecDeque::from([Asker {
                place: start,
                last_step,
            }]);
            while let Some(asker) = frontier.pop_front() {
                let predecessors = &predecessors[asker.place.index()];
                size.add(links.len() * ASKER_SIZE + predecessors.len())?;
                for link in &links {
                    self.askers[link.index()].push(asker);
                }
                // A message that is one hop further away must be there one step sooner.
                let Some(last_step) = asker.last_step.checked_sub(1) else {
                    continue;
                };
                for &place in predecessors {
                    if seen.insert(place) {
                        frontier.push_back(Asker { place, last_step });
                    }
                }
            }
        }
        Ok(())
    }
}

/// The last step after which a message at `place` can still have a turn that affects the score, or
/// `None` if it never can.
fn last_relevant_step(scenario: &Scenario, layout: &Layout, place: PlaceId) -> Option<u32> {
    let place = layout.place(place);
    if scenario.guarantee == scenario.messages.len() {
        // Every message is needed, so the chain stops as soon as one can no longer arrive.
        place.last_viable_step
    } else {
        // A message that can no longer arrive goes on blocking others up to its deadline.
        place.deadline.checked_sub(1)
    }
}
