//! The global optimum within the ranges, by branch and bound on a recording.
//!
//! A box is dropped once `bounds` shows that none of its points is feasible and better than the
//! best trial by more than the precision. Otherwise its centre is tried, and it is cut in two. If
//! no box is left, the best trial is the global optimum or, if it is not feasible, no point is.
//!
//! The box with the highest bound and the largest box take turns. The first finds a narrow peak
//! quickly. The second keeps a place where the bounds never tighten from using up all the effort.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Doubt;
use super::bounds::{Assessment, Assessor, Criteria};
use super::region::Region;
use super::trial::Trial;
use crate::Result;
use crate::model::{Real, RealRange};
use crate::number::Rational;
use crate::work::Budget;

/// The best trial so far, with a box around it in which a local search may improve on it.
pub(super) struct Incumbent {
    pub(super) trial: Trial,
    pub(super) region: Region,
}

/// What branch and bound works with.
pub(super) struct BranchAndBound<'a> {
    pub(super) criteria: &'a Criteria<'a>,
    pub(super) ranges: &'a [RealRange],
    /// Checks the point at which the ranges have these values.
    pub(super) try_at: &'a dyn Fn(&[Rational]) -> Result<Trial>,
    /// The merit that a point must exceed to count as better than a trial, if that is feasible.
    pub(super) threshold_of: &'a dyn Fn(&Trial) -> Option<Real>,
    /// Says whether the recording is proved to hold at all points that have not been tried.
    pub(super) holds_at_untried_points: &'a dyn Fn() -> bool,
    /// The most work, and that of one trial, in the unit of [`Assessor::work`].
    pub(super) max_work: u64,
    pub(super) work_per_trial: u64,
    pub(super) budget: &'a Budget,
}

/// A box with what the bounds have shown of it.
struct AssessedRegion {
    region: Region,
    assessment: Assessment,
}

impl AssessedRegion {
    /// Whether the bounds allow a feasible point with a merit above `threshold`, or with any merit
    /// if there is no threshold.
    fn may_exceed(&self, threshold: Option<&Real>) -> bool {
        let ceiling = self.assessment.ceiling.as_ref();
        ceiling.is_some_and(|ceiling| threshold.is_none_or(|threshold| ceiling > threshold))
    }
}

/// A bound on the merit, which is never NaN and so has a total order.
#[derive(PartialEq, Eq)]
struct Ceiling(Option<Real>);

impl Ord for Ceiling {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.partial_cmp(&other.0).expect("neither is NaN")
    }
}

impl PartialOrd for Ceiling {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// A box's place in one order. Of equal keys, the box that has come last is taken first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Queued<K> {
    key: K,
    position: usize,
}

/// The boxes that are still to be looked at, in two orders.
#[derive(Default)]
struct Agenda {
    /// A box that has been taken leaves a gap, which the other order then passes over.
    regions: Vec<Option<AssessedRegion>>,
    by_ceiling: BinaryHeap<Queued<Ceiling>>,
    by_depth: BinaryHeap<Queued<Reverse<u32>>>,
    is_turn_of_largest: bool,
}

impl Agenda {
    fn push(&mut self, assessed: AssessedRegion) {
        let position = self.regions.len();
        let key = Ceiling(assessed.assessment.ceiling.clone());
        self.by_ceiling.push(Queued { key, position });
        let key = Reverse(assessed.region.depth());
        self.by_depth.push(Queued { key, position });
        self.regions.push(Some(assessed));
    }

    fn pop(&mut self) -> Option<AssessedRegion> {
        self.is_turn_of_largest = !self.is_turn_of_largest;
        loop {
            let position = if self.is_turn_of_largest {
                self.by_depth.pop()?.position
            } else {
                self.by_ceiling.pop()?.position
            };
            if let Some(assessed) = self.regions[position].take() {
                return Some(assessed);
            }
        }
    }
}

/// One run of branch and bound.
struct Run<'a> {
    search: &'a BranchAndBound<'a>,
    assessor: Assessor<'a>,
    trials: u64,
}

impl BranchAndBound<'_> {
    /// Improves on `best`, and returns why the result is not proved to be optimal, if it is not.
    pub(super) fn run(&self, best: &mut Incumbent) -> Result<Option<Doubt>> {
        let mut run = Run {
            search: self,
            assessor: Assessor::new(self.criteria, self.ranges.len(), self.budget),
            trials: 0,
        };
        let mut threshold = (self.threshold_of)(&best.trial);
        let mut agenda = Agenda::default();
        agenda.push(run.assess(Region::whole(self.ranges)));
        let mut too_narrow = Vec::new();
        let mut irregular = Vec::new();
        while let Some(assessed) = agenda.pop() {
            if !assessed.may_exceed(threshold.as_ref()) {
                if !assessed.assessment.is_regular {
                    irregular.push(assessed.region);
                }
                continue;
            }
            if run.must_end() {
                return Ok(Some(Doubt::Effort));
            }
            let region = &assessed.region;
            if run.try_centre(region, best)? {
                threshold = (self.threshold_of)(&best.trial);
            }
            match region.halves(&assessed.assessment.influential, self.ranges) {
                Some(halves) => {
                    for half in halves {
                        agenda.push(run.assess(half));
                    }
                }
                None => too_narrow.push(assessed),
            }
        }
        for assessed in too_narrow {
            let is_open = assessed.may_exceed(threshold.as_ref());
            match (assessed.assessment.is_regular, is_open) {
                (true, true) => return Ok(Some(Doubt::TooClose)),
                (false, true) => return Ok(Some(Doubt::ChangeOfShape)),
                (false, false) => irregular.push(assessed.region),
                (true, false) => {}
            }
        }
        Ok(run.doubt_about_recording(irregular))
    }
}

impl Run<'_> {
    fn assess(&self, region: Region) -> AssessedRegion {
        AssessedRegion {
            assessment: self.assessor.assess(&region.sides),
            region,
        }
    }

    /// Whether the effort is used up, or the budget has stopped the search.
    fn must_end(&self) -> bool {
        let work = self.assessor.work() + self.trials * self.search.work_per_trial;
        work > self.search.max_work || self.search.budget.stopped().is_some()
    }

    /// Tries the centre of a box, and returns whether that has become the best trial.
    fn try_centre(&mut self, region: &Region, best: &mut Incumbent) -> Result<bool> {
        self.trials += 1;
        let trial = (self.search.try_at)(&region.centre(self.search.ranges))?;
        let is_better = trial.beats(&best.trial);
        if is_better {
            let region = region.clone();
            *best = Incumbent { trial, region };
        }
        Ok(is_better)
    }

    /// Tries to show that the recording holds in the boxes that have been dropped although it might
    /// divide by zero there. Often only the bounds were too wide. Returns `None` on success.
    fn doubt_about_recording(&self, mut irregular: Vec<Region>) -> Option<Doubt> {
        if irregular.is_empty() || (self.search.holds_at_untried_points)() {
            return None;
        }
        let all_sides: Vec<_> = (0..self.search.ranges.len()).collect();
        while let Some(region) = irregular.pop() {
            if self.must_end() {
                return Some(Doubt::Effort);
            }
            let Some(halves) = region.halves(&all_sides, self.search.ranges) else {
                return Some(Doubt::ChangeOfShape);
            };
            for half in halves {
                if !self.assessor.assess(&half.sides).is_regular {
                    irregular.push(half);
                }
            }
        }
        None
    }
}
