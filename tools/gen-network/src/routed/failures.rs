//! The probability that a part is down, from the figures that operators keep.
//!
//! A part that alternates between working and being repaired is down for the share
//! mttr / (mtbf + mttr) of the time. A fibre's mtbf may come from its length and a rate of cuts.

use nines_common::NodeId;
use nines_common::number::{Probability, Rational};

use super::{Affected, NodePair, Options, Part, Refusal, Setting, Warning, lengths};
use crate::sheet::units::share_down;
use crate::topology::{Edge, Outage, Topology};

/// A rate of cuts is for a year of 8,760 hours and for 1,000 km.
const KILOMETRE_HOURS_OF_A_RATE: u32 = 8_760_000;

/// Works out the probabilities of one topology's parts, and keeps track of what that takes.
pub(super) struct Estimator<'a> {
    topology: &'a Topology,
    options: &'a Options,
    /// Whether the options' repair time has been needed.
    used_default_mttr: bool,
    /// Whether the options' rate of cuts has been needed.
    used_cuts: bool,
    /// The links that are never cut, since their length is 0.
    without_extent: Vec<[NodeId; 2]>,
    /// The links that have a repair time, but nothing that says how often they fail.
    with_only_mttr: Vec<[NodeId; 2]>,
    /// The links for which nothing gives a probability.
    without_figures: Vec<[NodeId; 2]>,
    /// The names of the nodes for which nothing gives a probability.
    nodes_without_figures: Vec<&'a str>,
}

impl<'a> Estimator<'a> {
    pub fn new(topology: &'a Topology, options: &'a Options) -> Self {
        Self {
            topology,
            options,
            used_default_mttr: false,
            used_cuts: false,
            without_extent: Vec::new(),
            with_only_mttr: Vec::new(),
            without_figures: Vec::new(),
            nodes_without_figures: Vec::new(),
        }
    }

    /// The probability of each node that has one of its own.
    pub fn of_nodes(&mut self) -> Result<Vec<Option<Probability>>, Refusal> {
        let topology = self.topology;
        let mut probabilities = Vec::new();
        for (name, site) in topology.nodes.iter().zip(&topology.sites) {
            let probability = self.of_outages(&[&site.outage], &|| Part::Node(name.clone()))?;
            if probability.is_none() {
                self.nodes_without_figures.push(name);
            }
            probabilities.push(probability);
        }
        Ok(probabilities)
    }

    /// The probability of the link whose two directions are these `edges`, if anything gives one.
    pub fn of_link(&mut self, edges: [&Edge; 2]) -> Result<Option<Probability>, Refusal> {
        let topology = self.topology;
        let ends = [edges[0].from, edges[0].to];
        let part = || Part::Link(NodePair::new(topology, ends));
        let outages = edges.map(|edge| &*edge.outage);
        if let Some(probability) = self.of_outages(&outages, &part)? {
            return Ok(Some(probability));
        }
        let lengths = edges
            .iter()
            .filter_map(|edge| lengths::km(edge, &topology.sites));
        if let Some(cuts) = &self.options.cuts_per_1000_km
            && let Some(km) = lengths.reduce(f64::max)
        {
            self.used_cuts = true;
            if km == 0.0 {
                self.without_extent.push(ends);
            }
            let mttr = self
                .mttr(&outages)
                .ok_or_else(|| Refusal::CutsWithoutMttr(NodePair::new(topology, ends)))?;
            let km = Rational::try_from(km).expect("a length is finite");
            // The mtbf is `working` / (cuts × km). Both it and the mttr are multiplied by that
            // divisor, which may be 0.
            let working = Rational::from(KILOMETRE_HOURS_OF_A_RATE);
            return Ok(Some(share_down(&working, &(mttr * cuts * km))));
        }
        if outages.iter().any(|outage| outage.mttr.is_some()) {
            self.with_only_mttr.push(ends);
        }
        self.without_figures.push(ends);
        Ok(None)
    }

    /// The probability by the first kind of figure that any of a part's `outages` has: `p_failure`,
    /// then the availability, then the mtbf. Of several figures of that kind the worst counts.
    /// `part` names the part for a refusal.
    fn of_outages(
        &mut self,
        outages: &[&Outage],
        part: &dyn Fn() -> Part,
    ) -> Result<Option<Probability>, Refusal> {
        let worst = |figure: fn(&Outage) -> Option<Probability>| {
            let given = outages.iter().filter_map(|outage| figure(outage));
            given.max_by(|first, second| first.exact().cmp(second.exact()))
        };
        let stated = worst(|outage| outage.p_failure.clone())
            .or_else(|| worst(|outage| Some(outage.availability.as_ref()?.complement())));
        if stated.is_some() {
            return Ok(stated);
        }
        let Some(mtbf) = outages
            .iter()
            .filter_map(|outage| outage.mtbf.as_ref())
            .min()
        else {
            return Ok(None);
        };
        let mttr = self
            .mttr(outages)
            .ok_or_else(|| Refusal::MtbfWithoutMttr(part()))?;
        Ok(Some(share_down(mtbf, &mttr)))
    }

    /// The longest repair time among `outages`, or else that of the options.
    fn mttr(&mut self, outages: &[&Outage]) -> Option<Rational> {
        let own = outages
            .iter()
            .filter_map(|outage| outage.mttr.as_ref())
            .max();
        self.used_default_mttr |= own.is_none();
        own.or(self.options.mttr.as_ref()).cloned()
    }

    /// Warns of figures and settings that had no effect, and of parts that were left without a
    /// probability beside others that have one. There are `link_count` links in all.
    pub fn warn(self, link_count: usize, warnings: &mut Vec<Warning>) {
        let options = self.options;
        let among = |links: &[[NodeId; 2]]| Affected::among(self.topology, links.iter().copied());
        let has_cuts = options.cuts_per_1000_km.is_some();
        let has_node_figures = self.nodes_without_figures.len() < self.topology.nodes.len();
        let has_other_figures =
            has_node_figures || options.p_node.is_some() || !options.p_groups.is_empty();
        match among(&self.without_figures) {
            None if options.p_link.is_some() => warnings.push(Warning::NoEffect(Setting::PLink)),
            Some(links) if has_cuts => warnings.push(Warning::MissingLengths(links)),
            Some(links) if options.p_link.is_none() && links.count < link_count => {
                warnings.push(Warning::MissingProbabilities(links));
            }
            Some(_) if options.p_link.is_none() && has_other_figures => {
                warnings.push(Warning::NoLinkProbabilities);
            }
            _ => {}
        }
        if let Some(&first) = self.nodes_without_figures.first()
            && has_node_figures
            && options.p_node.is_none()
        {
            warnings.push(Warning::MissingNodeProbabilities {
                count: self.nodes_without_figures.len(),
                first: first.to_owned(),
            });
        }
        warnings.extend(among(&self.without_extent).map(Warning::NeverCut));
        warnings.extend(among(&self.with_only_mttr).map(Warning::MttrUnused));
        if has_cuts && !self.used_cuts {
            warnings.push(Warning::NoEffect(Setting::Cuts));
        }
        if options.mttr.is_some() && !self.used_default_mttr {
            warnings.push(Warning::NoEffect(Setting::Mttr));
        }
    }
}
