//! A fault tree's top events: their probabilities, minimal cut sets and importances.
//!
//! All three come from the decision diagrams of a [`Solution`]. Where a tree is too large for
//! those, its probability may still be found, and if nothing in it negates, its small cut sets come
//! from the search that stream scenarios use.

mod tables;

use nines_common::circuit::{self, Aim, ChanceBounds, Fewest, Importance, Solution};
use nines_common::fault_tree::{FaultTree, Top};
use nines_common::number::{Estimate, Rational};
use nines_common::record::{Quantity, Record};
use nines_common::work::{Budget, Shard, Stop};
use serde::{Deserialize, Serialize};
pub use tables::TABLES;

use self::tables::{LikelySet, Tables};
use crate::goal::Goal;
use crate::streams::CutSetOrder;

/// Whole numbers up to this are exact in a double.
const MAX_EXACT_COUNT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// What is asked of each top event.
pub struct Options {
    /// How narrow the interval must be, if it need not be exact.
    pub goal: Option<Goal>,
    /// The most rows in the table of the likeliest cut sets, and the most that text shows of any
    /// table.
    pub top: usize,
    /// How many of the likeliest cut sets to find, which for a merge may be more.
    pub most_sets: usize,
    /// The most rows in the table of importances.
    pub most_causes: usize,
    /// Which minimal cut sets to list in full, if any.
    pub cut_sets: Option<CutSetOrder>,
    /// The parts of a split job take the top events in turn.
    pub shard: Shard,
}

/// What is known of one top event. Its serialised form is part of the format `part/1`.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    /// The record, without the table of the likeliest cut sets. Their rows are in `likeliest`, so
    /// that a merge can still choose how many to show.
    record: Box<Record>,
    likeliest: Vec<LikelySet>,
    /// Whether this part of the job has worked on the top event.
    is_own: bool,
    /// The most rows in the table of the likeliest cut sets.
    pub top: usize,
    /// Whether some event can also keep the top event from occurring.
    pub has_negation: bool,
    /// Whether the top event occurs while no basic event does.
    #[serde(skip)]
    pub occurs_at_rest: bool,
    /// Whether the likeliest cut sets and the importances could not be had.
    #[serde(skip)]
    pub lacks_reasons: bool,
    /// Whether the list of cut sets was asked for, and is empty because it could not be completed.
    #[serde(skip)]
    pub lacks_cut_sets: bool,
}

impl Finding {
    /// The finding of a top event about which nothing is known yet.
    fn unexplored(top: &Top, options: &Options) -> Self {
        let anything = Estimate::between(Rational::ZERO, Rational::ONE);
        let method = "decision diagrams of independent modules";
        Self {
            record: Box::new(Record::new(
                top.query(false),
                method,
                Quantity::Score,
                anything,
            )),
            likeliest: Vec::new(),
            is_own: false,
            top: options.top,
            has_negation: false,
            occurs_at_rest: false,
            lacks_reasons: false,
            lacks_cut_sets: false,
        }
    }

    /// Takes the finding of another part in place of this one, if that part has done the work.
    pub fn join(&mut self, other: Self) {
        if other.is_own {
            *self = other;
        }
    }

    /// Makes the record, with the `top` likeliest cut sets as its first table.
    pub fn record(mut self) -> Record {
        self.likeliest.truncate(self.top);
        let table = tables::of_likeliest(self.likeliest, self.has_negation);
        self.record.tables.insert(0, table);
        *self.record
    }
}

/// One finding for each top event of `tree`, in their order.
pub fn explore(tree: &FaultTree, options: &Options, budget: &Budget) -> Vec<Finding> {
    let events = tree.events.iter().map(|event| &event.probability);
    let explorer = Explorer {
        tree,
        options,
        budget,
        bounds: events
            .clone()
            .map(|event| ChanceBounds::between(&event.low, &event.high))
            .collect(),
        probabilities: events.map(|event| event.high.clone()).collect(),
    };
    let mut findings = Vec::new();
    for (position, top) in tree.tops.iter().enumerate() {
        let mut finding = Finding::unexplored(top, options);
        if options.shard.owns(position) {
            explorer.explore(top, &mut finding);
        }
        findings.push(finding);
    }
    findings
}

/// What the work on all top events of one tree shares.
struct Explorer<'a> {
    tree: &'a FaultTree,
    options: &'a Options,
    budget: &'a Budget,
    /// By event: certain bounds on its probability.
    bounds: Vec<ChanceBounds>,
    /// By event: the upper end of those bounds, which is its probability if that is known exactly.
    probabilities: Vec<Rational>,
}

/// A list of minimal cut sets, or why there is none.
type Listing = Result<Vec<Vec<usize>>, Stop>;

/// What a top event's cut sets have come to.
struct CutSets {
    likeliest: Listing,
    /// All sets up to some size, if that list was asked for.
    listed: Option<Listing>,
    /// The size of the smallest set, if there is one and it is known.
    fewest: Option<usize>,
    /// The number of all sets, if it is known.
    count: Option<f64>,
}

impl Explorer<'_> {
    /// Fills in the `finding` of a top event with its probability, cut sets and importances.
    fn explore(&self, top: &Top, finding: &mut Finding) {
        let polarities = self.tree.circuit.polarities(top.gate);
        let mut events: Vec<_> = polarities.keys().copied().collect();
        events.sort_unstable();
        finding.is_own = true;
        finding.has_negation = polarities.values().any(|polarity| polarity.lowers);

        let solution = self.solve(top);
        let failure = self.probability(&solution, &events);
        let cut_sets = self.cut_sets(top, &solution);
        let importances: Result<Vec<Importance>, _> = solution.importances(&events);
        finding.occurs_at_rest = cut_sets.fewest == Some(0);
        finding.lacks_reasons = cut_sets.likeliest.is_err() || importances.is_err();
        finding.lacks_cut_sets = matches!(cut_sets.listed, Some(Err(_)));

        let record = &mut finding.record;
        // Reasons that are past the effort limit are left out with a warning, as the answer stands.
        let of_reasons = cut_sets
            .likeliest
            .as_ref()
            .err()
            .filter(|&&stop| stop != Stop::Effort);
        let of_list = cut_sets
            .listed
            .as_ref()
            .and_then(|listed| listed.as_ref().err());
        let of_probability = solution.stopped.filter(|_| !self.meets_width(&failure));
        record.stopped = of_probability.or(of_list.or(of_reasons).copied());
        if solution.lacks_diagrams.is_some() {
            record.method =
                "contraction and truncated decision diagrams of independent modules".to_owned();
        }
        record.stats = vec![
            ("events", events.len().into()),
            ("modules", solution.module_count().into()),
            ("nodes", solution.nodes().into()),
        ];
        record.stats.extend(cut_sets.stats());

        let tables = Tables {
            events: &self.tree.events,
            probabilities: &self.probabilities,
            failure: &failure.value,
            has_negation: finding.has_negation,
            top: self.options.top,
        };
        finding.likeliest = tables.likely_sets(cut_sets.likeliest.unwrap_or_default());
        record.tables =
            vec![tables.of_importances(importances.unwrap_or_default(), self.options.most_causes)];
        record.tables.extend(
            cut_sets
                .listed
                .map(|sets| tables.of_cut_sets(sets.unwrap_or_default())),
        );
        record.estimate = failure.complement();
    }

    /// Solves a top event. Its diagrams are asked for only if some table needs them.
    fn solve(&self, top: &Top) -> Solution {
        let wants_reasons = self.options.top > 0 || self.options.cut_sets.is_some();
        let mut aim = if wants_reasons {
            Aim::diagrams(self.budget)
        } else {
            Aim::probability(self.budget)
        };
        if let Some(Goal::Relative(share)) = self.options.goal {
            aim.relative = Some(share);
        }
        Solution::new(
            &self.tree.circuit,
            top.gate,
            self.bounds.clone(),
            aim,
            self.budget,
        )
    }

    /// The probability of the top event, which is exact if those of its basic `events` are, and the
    /// fractions stay short.
    fn probability(&self, solution: &Solution, events: &[usize]) -> Estimate {
        let is_exact = |&event: &usize| self.tree.events[event].probability.exact().is_some();
        if events.iter().all(is_exact)
            && solution.is_cheap_in_fractions(&self.probabilities)
            && let Ok(exact) = solution.exact_probability(&self.probabilities, self.budget)
        {
            return Estimate::exactly(exact);
        }
        solution.probability()
    }

    /// Whether the goal is a fixed width, and `estimate` is narrower. It is false for any other
    /// goal, and without one.
    fn meets_width(&self, estimate: &Estimate) -> bool {
        matches!(self.options.goal, Some(Goal::Width(width)) if estimate.width().to_f64().value() < width)
    }

    /// The cut sets of a top event, from its diagrams or else by a search.
    fn cut_sets(&self, top: &Top, solution: &Solution) -> CutSets {
        let family = match solution.cut_sets(self.budget) {
            Ok(family) => family,
            Err(stop) => return self.searched_cut_sets(top, stop),
        };
        let fewest = family.fewest_events();
        CutSets {
            likeliest: family.likeliest(self.options.most_sets, &self.probabilities, self.budget),
            listed: self
                .order(fewest)
                .map(|order| family.up_to(order, self.budget)),
            fewest,
            count: Some(family.count()),
        }
    }

    /// What can be had without diagrams, which `stop` has kept from being built.
    fn searched_cut_sets(&self, top: &Top, stop: Stop) -> CutSets {
        let circuit = &self.tree.circuit;
        let mut cut_sets = CutSets {
            likeliest: Err(stop),
            listed: self.options.cut_sets.map(|_| Err(stop)),
            fewest: None,
            count: None,
        };
        if circuit.is_monotone(top.gate) {
            let mut least = None;
            match circuit::fewest_events(circuit, top.gate, self.budget) {
                Fewest::Exactly(size) => cut_sets.fewest = Some(size),
                Fewest::AtLeast(size) => least = Some(size),
                Fewest::NoCutSet => {}
            }
            let search = |order| circuit::minimal_cut_sets(circuit, top.gate, order, self.budget);
            cut_sets.listed = self.order(cut_sets.fewest.or(least)).map(search);
        }
        cut_sets
    }

    /// The size up to which cut sets are to be listed, given that of the smallest. It is `None` if
    /// no list was asked for.
    fn order(&self, fewest: Option<usize>) -> Option<usize> {
        self.options.cut_sets.map(|order| match order {
            CutSetOrder::UpTo(order) => order,
            CutSetOrder::Smallest => fewest.unwrap_or(0),
        })
    }
}

impl CutSets {
    /// The number of cut sets and the size of the smallest, where they are known, as a record's
    /// statistics.
    fn stats(&self) -> Vec<(&'static str, serde_json::Value)> {
        let mut stats = Vec::new();
        match self.count {
            Some(count) if count <= MAX_EXACT_COUNT => {
                stats.push(("cut_sets", (count as u64).into()))
            }
            Some(count) if count.is_finite() => stats.push(("cut_sets", count.into())),
            _ => {}
        }
        stats.extend(self.fewest.map(|fewest| ("fewest_failures", fewest.into())));
        stats
    }
}
