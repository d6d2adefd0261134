//! The minimal cut sets of requirements, by the names of their parts.

use nines_common::circuit::{self, Fewest, GateId};
use nines_common::record::SmallestCuts;
use nines_common::sort;
use nines_common::streams::{FailureLogic, FrameLoss, Requirement, Scenario};
use nines_common::work::Budget;
use nines_common::{PartId, Result};

use super::finding::{CutSet, Finding};

/// How far the list of cut sets goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutSetOrder {
    /// To sets of this many parts.
    UpTo(usize),
    /// To the size of the smallest.
    Smallest,
}

/// Finds cut sets in one circuit for all requirements, which it knows by their positions.
pub struct CutFinder<'a> {
    scenario: &'a Scenario,
    logic: FailureLogic<'a>,
    /// By requirement: the gate for its being broken.
    tops: Vec<GateId>,
}

impl<'a> CutFinder<'a> {
    pub fn new(scenario: &'a Scenario, requirements: &[&Requirement]) -> Result<Self> {
        let mut logic = FailureLogic::new(scenario, FrameLoss::Heeded);
        let tops = requirements
            .iter()
            .map(|requirement| logic.broken(requirement))
            .collect::<Result<_>>()?;
        Ok(Self {
            scenario,
            logic,
            tops,
        })
    }

    /// Adds to a finding the size of the smallest cut set and the single points of failure, for the
    /// requirement at this `position`. If the search ends early, the finding gets only what is
    /// known.
    pub fn find_smallest(&self, position: usize, finding: &mut Finding, budget: &Budget) {
        let fewest = circuit::fewest_events(self.logic.circuit(), self.tops[position], budget);
        finding.fewest = Some(fewest);
        let size = match fewest {
            Fewest::Exactly(size) => Some(size),
            Fewest::NoCutSet => None,
            Fewest::AtLeast(_) => return,
        };
        let mut single_points = Vec::new();
        if size == Some(1) {
            match self.cut_sets(position, 1, budget) {
                Ok(sets) => single_points.extend(sets.into_iter().flat_map(|set| set.parts)),
                Err(stop) => return finding.stopped = Some(stop),
            }
        }
        finding.mission.smallest_cuts = Some(SmallestCuts {
            size,
            single_points,
        });
    }

    /// Adds to a finding the list of cut sets of the requirement at this `position`, or else why
    /// there is none. [`Self::find_smallest`] must have come first.
    pub fn list(
        &self,
        position: usize,
        order: CutSetOrder,
        finding: &mut Finding,
        budget: &Budget,
    ) {
        let order = match (order, finding.fewest) {
            (CutSetOrder::UpTo(order), _) => order,
            (_, Some(Fewest::Exactly(size) | Fewest::AtLeast(size))) => size,
            _ => 0,
        };
        let listed = self.cut_sets(position, order, budget);
        finding.stopped = finding.stopped.or(listed.as_ref().err().copied());
        finding.lacks_cut_sets = listed.is_err();
        finding.cut_sets = Some(listed.unwrap_or_default());
    }

    /// The minimal cut sets of up to `order` parts. The smallest come first, and among those of one
    /// size the likeliest.
    fn cut_sets(
        &self,
        position: usize,
        order: usize,
        budget: &Budget,
    ) -> std::result::Result<Vec<CutSet>, nines_common::work::Stop> {
        let scenario = self.scenario;
        let sets =
            circuit::minimal_cut_sets(self.logic.circuit(), self.tops[position], order, budget)?;
        let mut chances = vec![None; scenario.part_count()];
        let mut chance_of_being_down = |part: usize| {
            *chances[part].get_or_insert_with(|| scenario.chance_down(PartId::new(part)))
        };
        let mut named = Vec::new();
        for set in sets {
            named.push(CutSet {
                probability: set.iter().map(|&part| chance_of_being_down(part)).product(),
                parts: set
                    .iter()
                    .map(|&part| scenario.part_name(PartId::new(part)))
                    .collect(),
            });
        }
        rank_cut_sets(&mut named);
        Ok(named)
    }
}

/// Puts the smallest sets first, and among those of one size the likeliest.
pub(crate) fn rank_cut_sets(sets: &mut [CutSet]) {
    sort::by(sets, |a, b| {
        let by_size = a.parts.len().cmp(&b.parts.len());
        by_size.then(b.probability.total_cmp(&a.probability))
    });
}
