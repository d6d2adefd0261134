//! The turns of a step, and until when each link may still be asked about.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::{Size, conditions};
use crate::switched::layout::{Choice, Forwarding};
use crate::switched::{Layout, Scenario};
use crate::{LinkId, NodeId, Result};

/// The message at `place`, if it has not been sent yet, tries one link.
pub struct Turn {
    pub number: usize,
    pub place: usize,
    pub choice: Choice,
    /// Of a rule that does not always hold: a position among its switch's conditions.
    pub condition: Option<u32>,
    /// The links whose crashes the condition depends on.
    pub asks: Vec<LinkId>,
    /// The number of the same message's next turn here.
    pub next: Option<usize>,
}

pub struct Switch {
    pub node: NodeId,
    pub turns: Vec<Turn>,
    /// The number after those of its turns.
    pub closing: usize,
    /// Those that its turns try or ask about.
    pub links: Vec<LinkId>,
}

pub struct Turns {
    /// Those that have turns, in the order of their numbers.
    pub switches: Vec<Switch>,
    /// By place: the number of its first turn.
    pub first: Vec<Option<usize>>,
    /// By message.
    pub places: Vec<Vec<usize>>,
    /// By link: the places from which a message may come to ask about it, each with the last step after which it can.
    pub askers: Vec<Vec<(usize, u32)>>,
}

impl Turns {
    pub fn new(scenario: &Scenario, layout: &Layout, size: &mut Size) -> Result<Self> {
        let mut all = Self {
            switches: Vec::new(),
            first: vec![None; layout.places.len()],
            places: vec![Vec::new(); scenario.messages.len()],
            askers: vec![Vec::new(); scenario.links.len()],
        };
        let places: Vec<_> = (0..layout.places.len()).collect();
        places
            .iter()
            .for_each(|&place| all.places[layout.places[place].message.index()].push(place));
        for queue in places.chunk_by(|&a, &b| layout.places[a].switch == layout.places[b].switch) {
            all.add_switch(layout, queue, size)?;
        }
        all.find_askers(scenario, layout, size)?;
        Ok(all)
    }

    /// Above the number of every turn and closing.
    pub fn none(&self) -> usize {
        self.switches.last().map_or(0, |switch| switch.closing) + 1
    }

    fn add_switch(&mut self, layout: &Layout, queue: &[usize], size: &mut Size) -> Result<()> {
        let (node, start, mut turns) = (layout.places[queue[0]].switch, self.none(), Vec::new());
        let mut add = |place: usize, choice: u32, condition, asks| {
            let choice = layout.choices[choice as usize];
            turns.push(Turn {
                number: start + turns.len(),
                place,
                choice,
                condition,
                asks,
                next: None,
            });
        };
        // Each command compares its turn with those of all messages.
        let of_command = 20 + 2 * self.places.len();
        if let Forwarding::Rules(switches) = &layout.forwarding {
            let rules = &switches[node.index()];
            let sizes = conditions::sizes(&rules.conditions);
            for rule in &rules.rules {
                let own = sizes[rule.condition as usize];
                size.add(own.saturating_add(of_command).saturating_mul(3))?;
                let asks = conditions::links(&rules.conditions, rule.condition);
                size.add(asks.len() * (of_command + 3 * asks.len()))?;
                add(
                    rule.place as usize,
                    rule.choice,
                    conditions::unless_true(rule.condition),
                    asks,
                );
            }
        } else {
            for &place in queue {
                size.add(layout.places[place].choices.len() * 3 * of_command)?;
                layout.places[place]
                    .choices
                    .clone()
                    .for_each(|choice| add(place, choice, None, Vec::new()));
            }
        }
        for turn in turns.iter_mut().rev() {
            turn.next = self.first[turn.place].replace(turn.number);
        }
        let mut links: Vec<_> = turns.iter().flat_map(Turn::links).collect();
        links.sort_unstable();
        links.dedup();
        if !turns.is_empty() {
            // Its closing asks whether the score is decided.
            size.add(layout.places.len())?;
            self.switches.push(Switch {
                node,
                closing: start + turns.len(),
                turns,
                links,
            });
        }
        Ok(())
    }

    fn find_askers(&mut self, scenario: &Scenario, layout: &Layout, size: &mut Size) -> Result<()> {
        let (mut feeders, mut asked) = (
            vec![Vec::new(); layout.places.len()],
            vec![Vec::new(); layout.places.len()],
        );
        let mut known = HashSet::default();
        for turn in self.switches.iter().flat_map(|switch| &switch.turns) {
            turn.choice
                .to
                .iter()
                .for_each(|&beyond| feeders[beyond as usize].push(turn.place));
            asked[turn.place].extend(
                turn.links()
                    .filter(|&link| known.insert((turn.place, link))),
            );
        }
        for (position, (place, links)) in layout.places.iter().zip(asked).enumerate() {
            // A message that is too late goes on blocking others, which matters only if the score can do without it.
            let is_needed = scenario.guarantee == scenario.messages.len();
            let Some(last) = (if is_needed {
                place.last_hope
            } else {
                place.deadline.checked_sub(1)
            }) else {
                continue;
            };
            let (mut lasts, mut queue) = (
                HashMap::from_iter([(position, last)]),
                VecDeque::from([position]),
            );
            while let Some(from) = queue.pop_front() {
                let last = lasts[&from];
                size.add(links.len() * 4 + feeders[from].len())?;
                links
                    .iter()
                    .for_each(|link| self.askers[link.index()].push((from, last)));
                for &feeder in feeders[from].iter().filter(|_| last > 0) {
                    lasts.entry(feeder).or_insert_with(|| {
                        queue.push_back(feeder);
                        last - 1
                    });
                }
            }
        }
        Ok(())
    }
}

impl Turn {
    fn links(&self) -> impl Iterator<Item = LinkId> {
        self.asks.iter().copied().chain([self.choice.link])
    }
}
