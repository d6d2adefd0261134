//! The routes of one stream as a graph of segments.
//!
//! A *segment* is a run of hops without a fork, a join or a listener on the way. A frame gets
//! through it or does not, and any of its parts takes all of it down. So a stream with hundreds of
//! hops has few segments, and its parts have few different effects. Segments meet at *junctions*. A
//! *copy* is one sending of a frame along a route. Junction 0 is the talker, and is the only one
//! that two routes, or two copies on one route, have in common.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::streams::{Hop, Route, Scenario, Stream};
use nines_common::{LinkId, NodeId, PartId};

/// How segments are joined, which is all that the chance of missing a frame depends on besides the
/// segments' own losses. Many streams have the same shape.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Shape {
    pub junctions: usize,
    /// Each segment starts at the talker or at the end of an earlier one.
    pub segments: Vec<Ends>,
    /// By listener: the junctions at which it gets a copy. Listeners that are near come together.
    pub arrivals: Vec<Vec<usize>>,
    /// How many listeners must get a copy.
    pub needs: usize,
}

/// The junctions at which a segment starts and ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ends {
    pub from: usize,
    pub to: usize,
}

/// The routes of one stream, as segments with their losses and the parts that they depend on.
pub struct Segments {
    pub shape: Shape,
    /// By segment: the logarithm of the chance that a frame gets through while all its parts work.
    pub log_delivery: Vec<f64>,
    /// By part: the segments that are down while it is.
    pub taken_down_by: BTreeMap<PartId, Vec<usize>>,
    /// The number of hops in the longest segment.
    pub longest: usize,
}

impl Segments {
    /// Makes each segment deliver every frame while it works, unless it delivers none.
    pub fn ignore_occasional_loss(&mut self) {
        for log_delivery in self.log_delivery.iter_mut().filter(|log| log.is_finite()) {
            *log_delivery = 0.0;
        }
    }
}

/// What the segments of all streams are made from.
pub struct Network<'a> {
    pub scenario: &'a Scenario,
    /// By part: the parts whose failure takes it down, which are itself and its groups.
    threats: Vec<Vec<PartId>>,
    /// By link: how well it carries frames while it works.
    qualities: Vec<Quality>,
}

/// The logarithms of the chances that a link keeps a given bit intact, and that it does not lose a
/// given frame in another way.
struct Quality {
    per_bit: f64,
    per_frame: f64,
}

impl<'a> Network<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let quality = |link| Quality {
            per_bit: scenario.ber(link).log_survival(),
            per_frame: scenario.loss(link).log_survival(),
        };
        Self {
            scenario,
            threats: scenario.threats(),
            qualities: (0..scenario.links.len())
                .map(LinkId::new)
                .map(quality)
                .collect(),
        }
    }

    /// Divides every copy on every route of `stream` into segments.
    pub fn segments(&self, stream: &Stream) -> Segments {
        let mut segments = Segments {
            shape: Shape {
                junctions: 1,
                segments: Vec::new(),
                arrivals: vec![Vec::new(); stream.listeners.len()],
                needs: stream.needs,
            },
            log_delivery: Vec::new(),
            taken_down_by: BTreeMap::new(),
            longest: 0,
        };
        for route in &stream.routes {
            let runs = runs_of_hops(route, stream);
            for _ in 0..stream.copies {
                self.add_copy(&runs, stream, &mut segments);
            }
        }
        // Junctions are numbered depth first, so this brings the listeners of one branch together.
        segments.shape.arrivals.sort();
        segments
    }

    /// Adds the segments of one copy on one route. `runs` has the hops of each, from
    /// [`runs_of_hops`].
    fn add_copy(&self, runs: &[Vec<Hop>], stream: &Stream, segments: &mut Segments) {
        let shape = &mut segments.shape;
        let mut junctions = HashMap::<NodeId, usize>::default();
        junctions.insert(stream.talker, 0);
        for run in runs {
            let segment = shape.segments.len();
            let from = junctions[&run[0].from];
            let to = *junctions.entry(run[run.len() - 1].to).or_insert_with(|| {
                shape.junctions += 1;
                shape.junctions - 1
            });
            shape.segments.push(Ends { from, to });
            segments.longest = segments.longest.max(run.len());

            let mut log_delivery = 0.0;
            for hop in run {
                let quality = &self.qualities[hop.link.index()];
                // The size of a frame is in bytes, of 8 bits each.
                log_delivery += quality.per_frame + 8.0 * f64::from(stream.size) * quality.per_bit;
                for threat in self.threats_to(hop) {
                    let taken_down = segments.taken_down_by.entry(threat).or_default();
                    if taken_down.last() != Some(&segment) {
                        taken_down.push(segment);
                    }
                }
            }
            segments.log_delivery.push(log_delivery);
        }
        for (arrivals, listener) in shape.arrivals.iter_mut().zip(&stream.listeners) {
            arrivals.extend(junctions.get(listener));
        }
    }

    /// The link of a hop, its two ends, and the groups of all three.
    fn threats_to(&self, hop: &Hop) -> impl Iterator<Item = PartId> {
        let scenario = self.scenario;
        let parts = [
            scenario.link_part(hop.link),
            scenario.node_part(hop.from),
            scenario.node_part(hop.to),
        ];
        parts
            .into_iter()
            .flat_map(|part| &self.threats[part.index()])
            .copied()
    }
}

/// How a route uses one node.
#[derive(Default)]
struct Degree {
    entering: usize,
    leaving: usize,
    is_station: bool,
}

/// The hops of each segment of a route.
fn runs_of_hops(route: &Route, stream: &Stream) -> Vec<Vec<Hop>> {
    let mut degrees = HashMap::<NodeId, Degree>::default();
    for &station in stream.listeners.iter().chain([&stream.talker]) {
        degrees.entry(station).or_default().is_station = true;
    }
    for hop in route.hops() {
        degrees.entry(hop.from).or_default().leaving += 1;
        degrees.entry(hop.to).or_default().entering += 1;
    }
    let only_passes_on = |node: NodeId| {
        let degree = &degrees[&node];
        degree.entering == 1 && degree.leaving == 1 && !degree.is_station
    };
    // The hops are in depth-first order, so the hop out of such a node follows the hop into it.
    let runs = route.hops().chunk_by(|hop, _| only_passes_on(hop.to));
    runs.map(<[Hop]>::to_vec).collect()
}

impl Shape {
    /// Keeps only the live segments that lie on a live way from the talker to a listener. It
    /// returns whether enough listeners can still be reached.
    pub fn prune(&self, is_live: &mut [bool]) -> bool {
        let mut is_reached = vec![false; self.junctions];
        is_reached[0] = true;
        spread(&mut is_reached, self.live(is_live));

        let mut leads_on = vec![false; self.junctions];
        let mut served = 0;
        for arrivals in &self.arrivals {
            served += usize::from(arrivals.iter().any(|&junction| is_reached[junction]));
            for &junction in arrivals {
                leads_on[junction] = true;
            }
        }
        let turned = |ends: Ends| Ends {
            from: ends.to,
            to: ends.from,
        };
        spread(&mut leads_on, self.live(is_live).rev().map(turned));

        for (is_live, ends) in is_live.iter_mut().zip(&self.segments) {
            *is_live &= is_reached[ends.from] && leads_on[ends.to] && ends.to != 0;
        }
        served >= self.needs
    }

    /// The ends of each segment that `is_live` marks.
    fn live<'a>(
        &'a self,
        is_live: &'a [bool],
    ) -> impl DoubleEndedIterator<Item = Ends> + Clone + 'a {
        let segments = self.segments.iter().zip(is_live);
        segments
            .filter(|(_, is_live)| **is_live)
            .map(|(ends, _)| *ends)
    }
}

/// Marks all junctions that the marked ones lead to. In a tree, the first pass does it.
fn spread(is_marked: &mut [bool], segments: impl Iterator<Item = Ends> + Clone) {
    let mut has_grown = true;
    while has_grown {
        has_grown = false;
        for ends in segments.clone() {
            if is_marked[ends.from] && !is_marked[ends.to] {
                is_marked[ends.to] = true;
                has_grown = true;
            }
        }
    }
}
