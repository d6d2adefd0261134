//! The best configuration: every point of the lists, and at each the best values within the ranges.
//!
//! An optimum is called global if every point of the lists is accounted for. With ranges, that
//! takes a proof at each, which `range_search` tries.
//!
//! A *point of the lists* gives a value to each constant that is not a range. The *merit* is the
//! objective's value, signed so that higher is better.

use super::finding::{Finding, Role, best_point};
use super::sweep::CheckedPoint;
use super::{Study, budget_per_job};
use crate::Result;
use crate::model::{Reals, Type, on_large_stack};
use crate::work::{Budget, Progress, parallel};

/// The most continuous ranges of one search, whose cost is exponential in their number.
pub(crate) const MAX_RANGES: usize = 3;

/// Why a search of the ranges may have missed a better point, or the only feasible ones.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Doubt {
    /// The objective or a constraint cannot be recorded, so only single points have been checked.
    NoRecording,
    /// The bounds would need more boxes than the search allows itself.
    Effort,
    /// Somewhere the bounds cannot tell a value from the optimum, or from a constraint's limit.
    TooClose,
    /// Somewhere a weight or a divisor may be zero, and then the recording does not hold.
    ChangeOfShape,
}

/// What a search has found in the share of the points that this process checks.
pub(crate) struct Searched {
    pub(crate) findings: Vec<Finding>,
    /// Whether some point is known to meet the constraints.
    pub(crate) has_feasible_point: bool,
    /// The doubt at the first point of the lists that has one.
    pub(crate) doubt: Option<Doubt>,
}

/// What a search is for. Properties are given by their positions among the selected ones.
pub(crate) struct Goal<'a> {
    pub(crate) objective: usize,
    pub(crate) constraints: &'a [usize],
    pub(crate) maximise: bool,
}

impl Goal<'_> {
    /// Whether a property is the objective, a constraint, or only shown.
    fn role_of(&self, property: usize, is_proved: bool) -> Role {
        if property == self.objective {
            Role::Objective {
                maximise: self.maximise,
                is_proved,
            }
        } else if self.constraints.contains(&property) {
            Role::Constraint
        } else {
            Role::Shown
        }
    }
}

/// The best that has been found at one point of the lists.
pub(super) struct Candidate {
    pub(super) point: CheckedPoint,
    /// There is none if it is proved that no other values within the ranges are better.
    pub(super) doubt: Option<Doubt>,
}

impl Study<'_> {
    /// Searches for the best constants. The sweep may have up to [`MAX_RANGES`] continuous ranges.
    pub(crate) fn optimise(&self, goal: &Goal, budget: &Budget) -> Result<Searched> {
        self.check_types(goal)?;
        let mut findings = Vec::new();
        let mut first_doubt = None;
        for Candidate { point, doubt } in self.candidates(goal, budget)? {
            first_doubt = first_doubt.or(doubt);
            for (property, record) in point.records.into_iter().enumerate() {
                findings.push(Finding {
                    point: point.number,
                    record,
                    role: goal.role_of(property, doubt.is_none()),
                });
            }
        }
        Ok(Searched {
            has_feasible_point: best_point(&findings).is_some(),
            findings,
            doubt: first_doubt,
        })
    }

    /// Refuses a constraint that is not Boolean, and an objective that is.
    fn check_types(&self, goal: &Goal) -> Result<()> {
        let any_point = self.point(0).with_ranges_fixed(|range| range.low.clone());
        let properties = self
            .lower_properties(&any_point, &Reals::new(self.exact))
            .map_err(|error| self.program.error(&error))?;
        let refusal = |position: usize, cause: &'static str| {
            let span = self.program.properties[self.selected[position]].span();
            self.program.error(&span.error(cause))
        };
        for &constraint in goal.constraints {
            if properties[constraint].kind() != Type::Bool {
                let cause = "a constraint must be true or false, such as P>=0.99 [ F \"done\" ]";
                return Err(refusal(constraint, cause));
            }
        }
        if properties[goal.objective].kind() == Type::Bool {
            let cause = "this is true or false, and only a number can be optimised";
            return Err(refusal(goal.objective, cause));
        }
        Ok(())
    }

    /// Finds the candidate of each point of the lists that belongs to this shard.
    fn candidates(&self, goal: &Goal, budget: &Budget) -> Result<Vec<Candidate>> {
        if self.sweep.ranges().next().is_none() {
            let points = self.check_points(budget)?.into_iter();
            let candidates = points.map(|point| Candidate { point, doubt: None });
            return Ok(candidates.collect());
        }
        let numbers: Vec<_> = (0..self.sweep.points())
            .filter(|&number| self.shard.owns(number))
            .collect();
        let search_budget = budget_per_job(budget, numbers.len());
        let _progress = (numbers.len() > 1).then(|| Progress::new("searching"));
        let results = parallel::map(budget, &numbers, |&number| {
            on_large_stack(|| self.search_ranges(number, goal, &search_budget))
        });
        results.into_iter().collect()
    }
}
