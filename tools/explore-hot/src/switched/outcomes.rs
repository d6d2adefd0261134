//! One switch in one step, with every way in which that can turn out. Faults are decided as the turn meets them.

use nines_common::switched::{Logic, Run};
use nines_common::{LinkId, NodeId};

use super::network::{Chance, Entry, GONE, Network};

#[derive(Clone, Copy, PartialEq)]
pub struct Fault {
    pub link: LinkId,
    pub step: u32,
    /// For a crash, the first step in which it may have happened; `None` for an omission.
    pub since: Option<u32>,
    pub probability: f64,
}

pub struct Outcome {
    /// Its probability over that of the usual outcome.
    pub ratio: f64,
    /// The new value of each of its messages, and of each link whose value may differ from the usual run's.
    pub entries: Vec<Entry>,
    pub faults: Vec<Fault>,
    /// The messages that can no longer arrive in time.
    pub lost: Vec<u32>,
}

pub struct Cell {
    /// Every event turns out in its likelier way.
    pub usual: Outcome,
    /// −ln of the probability of that.
    pub hazard: f64,
    /// The likeliest first.
    pub others: Vec<Outcome>,
    /// By position among the others, and then past the end: the ratios from there on, with those that were cut off.
    pub rests: Vec<f64>,
    /// The largest probability that was cut off.
    pub largest_cut: f64,
}

/// Answers a turn's questions as it has been told, and the others in the likelier way.
pub struct Oracle<'a> {
    network: &'a Network<'a>,
    step: u32,
    /// The values of the switch's links before the step.
    links: Vec<Entry>,
    /// By question, in the order of asking: whether the answer is the unusual one.
    answers: Vec<bool>,
    /// Each question: its link, its chance, and the first step of a crash or the place that sends.
    asked: Vec<(LinkId, Chance, Result<u32, u32>)>,
    place: u32,
}

impl Oracle<'_> {
    fn answer(&mut self, link: LinkId, chance: Chance, what: Result<u32, u32>) -> bool {
        self.asked.push((link, chance, what));
        self.is_faulty(self.asked.len() - 1)
    }

    fn is_faulty(&self, question: usize) -> bool {
        self.asked[question].1.is_faulty != (self.answers.get(question) == Some(&true))
    }

    fn value(&self, link: LinkId) -> Option<u32> {
        self.links
            .iter()
            .find(|&&(key, _)| key == self.network.link_key(link))
            .map(|&(_, value)| value)
    }
}

impl Logic for Oracle<'_> {
    type Bit = bool;
    const FALSE: bool = false;
    const TRUE: bool = true;

    fn not(&self, bit: bool) -> bool {
        !bit
    }

    fn and(&mut self, a: bool, b: bool) -> bool {
        a && b
    }

    fn is_false(&self, bit: bool) -> bool {
        !bit
    }

    fn attend(&mut self, place: usize, _: u32) {
        self.place = place as u32;
    }

    fn crash(&mut self, link: LinkId, _: u32) -> bool {
        match self.value(link).unwrap_or(self.step - 1) {
            GONE => true,
            last => self.answer(
                link,
                self.network.crash(link, self.step - last),
                Ok(last + 1),
            ),
        }
    }

    fn omission(&mut self, link: LinkId) -> bool {
        self.answer(link, self.network.omission(link), Err(self.place))
    }
}

/// One thread's means of making cells.
pub struct Turns<'a> {
    run: Run<'a, Oracle<'a>>,
    oracle: Oracle<'a>,
}

/// The state of a switch before a step.
pub struct Situation<'a> {
    pub step: u32,
    pub switch: NodeId,
    /// In order.
    pub queue: &'a [u32],
    /// Of all its links that have a memory.
    pub links: Vec<Entry>,
    /// The links whose values the usual run changes in this step, if that run is known.
    pub usual_links: Option<&'a [Entry]>,
}

impl<'a> Turns<'a> {
    pub fn new(network: &'a Network<'a>) -> Self {
        Self {
            run: Run::new(&network.layout),
            oracle: Oracle {
                network,
                step: 0,
                links: Vec::new(),
                answers: Vec::new(),
                asked: Vec::new(),
                place: 0,
            },
        }
    }

    /// Outcomes less likely than `least` are cut off, and so are all that are left once `is_stopped` says so.
    pub fn cell(
        &mut self,
        situation: Situation,
        least: f64,
        is_stopped: impl Fn() -> bool,
    ) -> Cell {
        let Situation {
            step,
            switch,
            queue,
            links,
            usual_links,
        } = situation;
        (self.oracle.step, self.oracle.links) = (step, links);
        let (mut pending, mut outcomes, mut hazard) =
            (vec![Vec::new()], Vec::<Outcome>::new(), 0.0);
        let (mut cut, mut largest_cut) = (0.0, 0f64);
        while let Some(answers) = pending.pop() {
            self.oracle.answers = answers;
            self.oracle.asked.clear();
            if !queue.is_empty() {
                let links = &self.oracle.network.leaving[switch.index()];
                self.run.lone_turn(&mut self.oracle, step, queue, links);
            }
            // Each later question, answered the other way, starts outcomes of its own.
            let (oracle, mut probability) = (&self.oracle, 1.0);
            for (question, (_, chance, _)) in oracle.asked.iter().enumerate() {
                let other = probability * chance.unusual;
                match oracle.answers.get(question) {
                    Some(_) => {}
                    None if chance.unusual == 0.0 => {}
                    None if other < least || is_stopped() => {
                        (cut, largest_cut) = (cut + other.max(super::TINY), largest_cut.max(other))
                    }
                    None => pending.push(
                        (0..=question)
                            .map(|earlier| {
                                earlier == question || oracle.answers.get(earlier) == Some(&true)
                            })
                            .collect(),
                    ),
                }
                probability = if oracle.answers.get(question) == Some(&true) {
                    other
                } else {
                    probability * chance.usual
                };
                hazard -= if outcomes.is_empty() {
                    (-chance.unusual).ln_1p()
                } else {
                    0.0
                };
            }
            let outcome = self.outcome(
                queue,
                probability,
                usual_links
                    .or(outcomes.first().map(|usual| &usual.entries[..]))
                    .unwrap_or_default(),
            );
            outcomes.push(outcome);
        }
        let scale = 1.0 / outcomes[0].ratio.max(super::TINY);
        outcomes
            .iter_mut()
            .for_each(|outcome| outcome.ratio *= scale);
        let usual = outcomes.swap_remove(0);
        outcomes.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
        let mut rests = vec![cut * scale; outcomes.len() + 1];
        (0..outcomes.len())
            .rev()
            .for_each(|position| rests[position] = rests[position + 1] + outcomes[position].ratio);
        Cell {
            usual,
            hazard,
            others: outcomes,
            rests,
            largest_cut,
        }
    }

    /// Of the turn that has just been taken.
    fn outcome(&self, queue: &[u32], probability: f64, usual: &[Entry]) -> Outcome {
        let (oracle, network, step) = (&self.oracle, self.oracle.network, self.oracle.step);
        let mut outcome = Outcome {
            ratio: probability,
            entries: Vec::new(),
            faults: Vec::new(),
            lost: Vec::new(),
        };
        let mut ends: Vec<_> = queue.iter().map(|&place| Some(place)).collect();
        for (question, &(link, chance, what)) in oracle.asked.iter().enumerate() {
            let is_faulty = oracle.is_faulty(question);
            let probability = if chance.is_faulty {
                chance.usual
            } else {
                chance.unusual
            };
            outcome.faults.extend(is_faulty.then_some(Fault {
                link,
                step,
                since: what.ok(),
                probability,
            }));
            match what {
                Ok(_) if network.has_memory(link) => outcome
                    .entries
                    .push((network.link_key(link), if is_faulty { GONE } else { step })),
                Err(place) if !is_faulty => {
                    let taken = network
                        .layout
                        .choices_at(place)
                        .iter()
                        .find(|choice| choice.link == link);
                    ends[queue.partition_point(|&other| other < place)] =
                        taken.expect("it is one of its choices").to;
                }
                _ => {}
            }
        }
        for &(key, before) in oracle
            .links
            .iter()
            .filter(|(key, _)| usual.iter().any(|(other, _)| other == key))
        {
            if outcome.entries.iter().all(|&(other, _)| other != key) {
                outcome.entries.push((key, before));
            }
        }
        for (&place, end) in queue.iter().zip(ends) {
            let (message, deadline) = (
                network.layout.places[place as usize].message.index() as u32,
                network.layout.places[place as usize].deadline,
            );
            outcome
                .entries
                .push((message, end.filter(|_| step < deadline).unwrap_or(GONE)));
            outcome.lost.extend(
                (network.is_hopeful(place, step)
                    && end.is_some_and(|end| !network.is_hopeful(end, step + 1)))
                .then_some(message),
            );
        }
        outcome
    }
}
