//! How one stream's frames are carried: as *stretches*, each a line of hops without a branch.
//!
//! Every copy on every route has its own stretches and its own *junctions*, the nodes at which
//! stretches begin and end. Only the talker is a junction of all copies.

use foldhash::HashMap;
use nines_common::streams::{Hop, Scenario, Stream};
use nines_common::{LinkId, NodeId, PartId};

/// The junction at which every copy starts.
pub const TALKER: usize = 0;

/// A line of hops that a copy of a frame passes whole or not at all.
pub struct Stretch {
    /// The junctions at its start and at its end.
    pub from: usize,
    pub to: usize,
    /// The listener at its end, by position, if there is one.
    pub listener: Option<usize>,
    /// The logarithm of the chance that a frame gets through while its parts work.
    pub log_delivery: f64,
    /// The nodes, links and groups that it needs.
    pub parts: Vec<PartId>,
}

/// The graph of all stretches of one stream.
pub struct Carriage {
    /// The number of junctions.
    pub junctions: usize,
    pub stretches: Vec<Stretch>,
    /// By junction: the stretches that start there, and those that end there.
    pub leaving: Vec<Vec<usize>>,
    pub entering: Vec<Vec<usize>>,
    /// The number of listeners, and how many of them must get a frame.
    pub listeners: usize,
    pub needs: usize,
}

/// Makes the carriages of a scenario's streams, from tables that all of them share.
pub struct CarriageBuilder<'a> {
    scenario: &'a Scenario,
    /// By part: the parts whose failure takes it down, which are itself and its groups.
    threats: Vec<Vec<PartId>>,
    /// By link: the logarithm of the chance that it does not corrupt a given bit.
    log_keeps_bit: Vec<f64>,
    /// By link: the logarithm of the chance that it does not lose a frame in another way.
    log_keeps_frame: Vec<f64>,
}

impl<'a> CarriageBuilder<'a> {
    /// Works out the tables, once for all streams.
    pub fn new(scenario: &'a Scenario) -> Self {
        let links = || (0..scenario.links.len()).map(LinkId::new);
        Self {
            scenario,
            threats: scenario.threats(),
            log_keeps_bit: links()
                .map(|link| scenario.ber(link).log_survival())
                .collect(),
            log_keeps_frame: links()
                .map(|link| scenario.loss(link).log_survival())
                .collect(),
        }
    }

    /// Cuts every copy on every route of a stream into stretches.
    pub fn build(&self, stream: &Stream) -> Carriage {
        let mut carriage = Carriage {
            junctions: 1,
            stretches: Vec::new(),
            leaving: Vec::new(),
            entering: Vec::new(),
            listeners: stream.listeners.len(),
            needs: stream.needs,
        };
        for route in &stream.routes {
            for _ in 0..stream.copies {
                self.add_copy(route.hops(), stream, &mut carriage);
            }
        }
        carriage.leaving.resize(carriage.junctions, Vec::new());
        carriage.entering.resize(carriage.junctions, Vec::new());
        for (number, stretch) in carriage.stretches.iter().enumerate() {
            carriage.leaving[stretch.from].push(number);
            carriage.entering[stretch.to].push(number);
        }
        carriage
    }

    /// Adds the stretches and junctions of one copy, which travels over the `hops` of a route.
    fn add_copy(&self, hops: &[Hop], stream: &Stream, carriage: &mut Carriage) {
        let listeners: HashMap<_, usize> = stream.listeners.iter().copied().zip(0..).collect();
        let mut onward = HashMap::<NodeId, Vec<&Hop>>::default();
        let mut ways_in = HashMap::<NodeId, usize>::default();
        for hop in hops {
            onward.entry(hop.from).or_default().push(hop);
            *ways_in.entry(hop.to).or_default() += 1;
        }
        // The hop by which a stretch goes on from a node, or `None` if the node is a junction: the
        // talker, a listener, or a node at which the route forks, joins or ends.
        let continuation = |node: NodeId| match onward.get(&node)?[..] {
            [only]
                if ways_in.get(&node) == Some(&1)
                    && node != stream.talker
                    && !listeners.contains_key(&node) =>
            {
                Some(only)
            }
            _ => None,
        };

        let mut junctions = HashMap::<NodeId, usize>::default();
        junctions.insert(stream.talker, TALKER);
        // Hops are in depth-first order, so the junction at the start of each stretch has its
        // number by then.
        for first in hops.iter().filter(|hop| continuation(hop.from).is_none()) {
            let line: Vec<_> =
                std::iter::successors(Some(first), |hop| continuation(hop.to)).collect();
            let end = line[line.len() - 1].to;
            let to = *junctions.entry(end).or_insert(carriage.junctions);
            carriage.junctions = carriage.junctions.max(to + 1);
            carriage.stretches.push(Stretch {
                from: junctions[&first.from],
                to,
                listener: listeners.get(&end).copied(),
                log_delivery: self.log_delivery(&line, stream.size),
                parts: self.parts_needed(&line),
            });
        }
    }

    /// The logarithm of the chance that a frame of that many `bytes` crosses a line of working
    /// hops.
    fn log_delivery(&self, line: &[&Hop], bytes: u32) -> f64 {
        let mut sum = 0.0;
        for hop in line {
            let link = hop.link.index();
            // Each of the 8 bits of each byte must be kept.
            sum += self.log_keeps_frame[link] + self.log_keeps_bit[link] * 8.0 * f64::from(bytes);
        }
        sum
    }

    /// The nodes and links on a line of hops, both ends included, and their groups.
    fn parts_needed(&self, line: &[&Hop]) -> Vec<PartId> {
        let scenario = self.scenario;
        let mut parts = self.threats[scenario.node_part(line[0].from).index()].clone();
        for hop in line {
            parts.extend(&self.threats[scenario.link_part(hop.link).index()]);
            parts.extend(&self.threats[scenario.node_part(hop.to).index()]);
        }
        parts
    }
}

impl Carriage {
    /// Whether enough listeners get a frame, if it gets through just the stretches of which
    /// `is_open` holds.
    pub fn delivers(&self, is_open: impl Fn(usize) -> bool) -> bool {
        let mut has_frame = vec![false; self.junctions];
        let mut is_served = vec![false; self.listeners];
        let mut senders = vec![TALKER];
        has_frame[TALKER] = true;
        while let Some(junction) = senders.pop() {
            for &number in self.leaving[junction]
                .iter()
                .filter(|&&number| is_open(number))
            {
                let stretch = &self.stretches[number];
                if let Some(listener) = stretch.listener {
                    is_served[listener] = true;
                }
                if !std::mem::replace(&mut has_frame[stretch.to], true) {
                    senders.push(stretch.to);
                }
            }
        }
        is_served.iter().filter(|&&is_served| is_served).count() >= self.needs
    }
}
