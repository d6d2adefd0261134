//! How one stream's frames are carried: as *stretches*, each a line of hops that has no branch on it.
//!
//! Every copy on every route has its own stretches and its own *stops*, the places where stretches
//! meet. All copies start at stop 0, the talker.

use foldhash::HashMap;
use nines_common::streams::{Hop, Scenario, Stream};
use nines_common::{LinkId, NodeId, PartId};

pub struct Stretch {
    pub from: usize,
    pub to: usize,
    /// The listener at its end, by position, if there is one.
    pub listener: Option<usize>,
    /// The logarithm of the chance that a frame gets through while its parts work.
    pub log_delivery: f64,
    /// The nodes, links and groups that it needs.
    pub parts: Vec<PartId>,
}

pub struct Carriage {
    pub stops: usize,
    pub stretches: Vec<Stretch>,
    /// By stop: the stretches that start there, and those that end there.
    pub leaving: Vec<Vec<usize>>,
    pub entering: Vec<Vec<usize>>,
    pub listeners: usize,
    pub needs: usize,
}

/// What is looked up for each hop.
pub struct Plant<'a> {
    scenario: &'a Scenario,
    threats: Vec<Vec<PartId>>,
    /// By link: the logarithms of the chances of keeping a bit, and of keeping a frame otherwise.
    log_keeps_bit: Vec<f64>,
    log_keeps_frame: Vec<f64>,
}

impl<'a> Plant<'a> {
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

    pub fn carriage(&self, stream: &Stream) -> Carriage {
        let mut carriage = Carriage {
            stops: 1,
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
        carriage.leaving.resize(carriage.stops, Vec::new());
        carriage.entering.resize(carriage.stops, Vec::new());
        for (number, stretch) in carriage.stretches.iter().enumerate() {
            carriage.leaving[stretch.from].push(number);
            carriage.entering[stretch.to].push(number);
        }
        carriage
    }

    fn add_copy(&self, hops: &[Hop], stream: &Stream, carriage: &mut Carriage) {
        let listeners: HashMap<_, usize> = stream.listeners.iter().copied().zip(0..).collect();
        let mut onward = HashMap::<NodeId, Vec<&Hop>>::default();
        let mut ways_in = HashMap::<NodeId, usize>::default();
        for hop in hops {
            onward.entry(hop.from).or_default().push(hop);
            *ways_in.entry(hop.to).or_default() += 1;
        }
        // The one hop on from a node that is no stop.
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

        let mut stops = HashMap::<NodeId, usize>::default();
        stops.insert(stream.talker, 0);
        for first in hops.iter().filter(|hop| continuation(hop.from).is_none()) {
            let line: Vec<_> =
                std::iter::successors(Some(first), |hop| continuation(hop.to)).collect();
            let end = line[line.len() - 1].to;
            let to = *stops.entry(end).or_insert(carriage.stops);
            carriage.stops = carriage.stops.max(to + 1);
            let mut stretch = Stretch {
                from: stops[&first.from],
                to,
                listener: listeners.get(&end).copied(),
                log_delivery: 0.0,
                parts: self.threats[self.scenario.node_part(first.from).index()].clone(),
            };
            for hop in line {
                let link = hop.link.index();
                stretch.log_delivery += self.log_keeps_frame[link]
                    + self.log_keeps_bit[link] * 8.0 * f64::from(stream.size);
                stretch
                    .parts
                    .extend(&self.threats[self.scenario.link_part(hop.link).index()]);
                stretch
                    .parts
                    .extend(&self.threats[self.scenario.node_part(hop.to).index()]);
            }
            carriage.stretches.push(stretch);
        }
    }
}

impl Carriage {
    /// Whether enough listeners get a frame that passes just the stretches that `is_open`.
    pub fn delivers(&self, is_open: impl Fn(usize) -> bool) -> bool {
        let mut has_frame = vec![false; self.stops];
        let mut is_served = vec![false; self.listeners];
        let mut senders = vec![0];
        has_frame[0] = true;
        while let Some(stop) = senders.pop() {
            for &number in self.leaving[stop].iter().filter(|&&number| is_open(number)) {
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
