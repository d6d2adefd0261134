//! The best configuration: every point of the lists, and at each the best values within the ranges.
//!
//! Several ranges are searched one within the other: trying a value of the first means searching
//! all the later ones. An optimum is called global if every candidate is accounted for, which for
//! one range takes a proof from the rational functions (`proof`).
//!
//! A *point of the lists* gives a value to each constant that is not a range. The *merit* is the
//! objective's value, signed so that higher is better.

use super::finding::{Finding, Role, is_surely_true, merit};
use super::jet::Jet;
use super::line_search::{LineSearch, Trial};
use super::point::Point;
use super::proof::Prover;
use super::sweep::CheckedPoint;
use super::{Recording, Study, budget_per_job};
use crate::Result;
use crate::model::{Real, RealRange, Reals, Type, on_large_stack};
use crate::number::Rational;
use crate::record::Record;
use crate::work::{Budget, Progress, parallel};

/// The most continuous ranges of one search, whose cost is exponential in their number.
pub(crate) const MAX_RANGES: usize = 3;

/// The steps of each range's grid in a search with one, two and three ranges.
const GRID_STEPS: [usize; MAX_RANGES] = [32, 12, 5];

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

    /// Judges the records of a point at which every range has a value.
    fn judge(&self, records: Vec<Record>) -> Trial {
        let is_violated = |&constraint: &usize| !is_surely_true(&records[constraint]);
        Trial {
            coordinates: Vec::new(),
            merit: merit(&records[self.objective], self.maximise),
            violations: self.constraints.iter().map(is_violated).collect(),
            records,
        }
    }
}

/// The best that has been found at one point of the lists.
struct Candidate {
    point: CheckedPoint,
    /// Whether no other values within the ranges are better.
    is_proved: bool,
}

impl Study<'_> {
    /// Searches for the best constants. The sweep may have up to [`MAX_RANGES`] continuous ranges.
    pub(crate) fn optimise(&self, goal: &Goal, budget: &Budget) -> Result<Vec<Finding>> {
        self.check_types(goal)?;
        let mut findings = Vec::new();
        for Candidate { point, is_proved } in self.candidates(goal, budget)? {
            for (property, record) in point.records.into_iter().enumerate() {
                findings.push(Finding {
                    point: point.number,
                    record,
                    role: goal.role_of(property, is_proved),
                });
            }
        }
        Ok(findings)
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
            let candidates = points.map(|point| Candidate {
                point,
                is_proved: true,
            });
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

    /// Searches the ranges at the point of the lists that has this number.
    fn search_ranges(&self, number: usize, goal: &Goal, budget: &Budget) -> Result<Candidate> {
        let (names, ranges): (Vec<_>, Vec<_>) = self.sweep.ranges().unzip();
        let point = self.point(number);
        let reals = Reals::new(false);
        let search = NestedSearch {
            study: self,
            goal,
            recording: self.try_recording(&point.with_parameters(&names), &reals, budget),
            point,
            ranges,
            titles: self.titles(),
            budget,
        };
        let mut best = search.best_with(&[])?;
        let constants = search.point_at(&best.coordinates).shown_constants();
        for record in &mut best.records {
            record.constants.clone_from(&constants);
            record.stopped = record.stopped.or(budget.stopped());
            record.found = names.iter().map(|&name| name.to_owned()).collect();
        }
        let is_proved = search.prove_optimal(&best, &reals);
        let records = best.records;
        Ok(Candidate {
            point: CheckedPoint { number, records },
            is_proved,
        })
    }
}

/// The search through all ranges at one point of the lists.
struct NestedSearch<'a> {
    study: &'a Study<'a>,
    goal: &'a Goal<'a>,
    point: Point<'a>,
    /// The ranges from the outermost to the innermost. They are the recording's parameters.
    ranges: Vec<&'a RealRange>,
    recording: Option<Recording>,
    titles: Vec<String>,
    budget: &'a Budget,
}

impl<'a> NestedSearch<'a> {
    /// The point at which the ranges have these values.
    fn point_at(&self, coordinates: &[Rational]) -> Point<'a> {
        let mut values = coordinates.iter().cloned();
        self.point
            .with_ranges_fixed(|_| values.next().expect("each range has a value"))
    }

    /// Finds the best trial in which the first ranges have the values `fixed`. Its coordinates are
    /// those of the remaining ranges.
    fn best_with(&self, fixed: &[Rational]) -> Result<Trial> {
        let Some(range) = self.ranges.get(fixed.len()) else {
            return Ok(self.goal.judge(self.records_at(fixed)?));
        };
        let extended = |x: &Rational| [fixed, std::slice::from_ref(x)].concat();
        let try_at = |x: &Rational| {
            let mut trial = self.best_with(&extended(x))?;
            trial.coordinates.insert(0, x.clone());
            Ok(trial)
        };
        let search = LineSearch {
            range,
            grid_steps: GRID_STEPS[self.ranges.len() - 1],
            try_at: &try_at,
            derivatives_at: &|x| self.merit_derivatives(&extended(x)),
            budget: self.budget,
        };
        search.run()
    }

    /// Evaluates the properties, by a replay if possible, with a value for every range.
    fn records_at(&self, coordinates: &[Rational]) -> Result<Vec<Record>> {
        if let Some(recording) = &self.recording
            && let Some(records) =
                recording.records_at(&as_reals(coordinates), &self.titles, self.study.precision)
        {
            return Ok(records);
        }
        let points = [self.point_at(coordinates)];
        let mut answers = self.study.check_directly(&points, self.budget)?;
        Ok(answers.pop().flatten().expect("the point is answered"))
    }

    /// Differentiates the merit by the last of the coordinates. That works only for the innermost
    /// range, since along any other the merit is the result of a search.
    fn merit_derivatives(&self, coordinates: &[Rational]) -> Option<Jet> {
        if coordinates.len() < self.ranges.len() {
            return None;
        }
        let objective = self.recording.as_ref()?.derivatives_at(
            &as_reals(coordinates),
            self.goal.objective,
            coordinates.len() - 1,
        )?;
        Some(if self.goal.maximise {
            objective
        } else {
            objective.negated()
        })
    }

    /// Tries to prove that nothing beats `best`. `reals` are those of the recording.
    fn prove_optimal(&self, best: &Trial, reals: &Reals) -> bool {
        let (Some(recording), [range]) = (&self.recording, &self.ranges[..]) else {
            return false;
        };
        // The merit of a number too small for a fraction is only a stand-in, and bounds nothing.
        let objective = &best.records[self.goal.objective];
        if objective.tiny.has_either_side() {
            return false;
        }
        let prover = Prover {
            recording,
            reals,
            goal: self.goal,
            range,
            precision: self.study.precision,
            budget: self.budget,
        };
        prover.is_optimal(best)
    }
}

fn as_reals(coordinates: &[Rational]) -> Vec<Real> {
    coordinates.iter().cloned().map(Real::Finite).collect()
}
