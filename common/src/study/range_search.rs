//! The best values within the ranges, at one point of the lists.
//!
//! With a recording, `branch_and_bound` finds the optimum to within the precision and proves it,
//! and a local search around it gives the last digits. Where that proves nothing, the same search
//! goes over the whole ranges. It takes several ranges one within the other: trying a value of the
//! first means searching all the later ones.

use dashu_base::Abs;

use super::bounds::Criteria;
use super::branch_and_bound::{BranchAndBound, Incumbent};
use super::check::Answer;
use super::finding::{is_surely_true, merit};
use super::jet::Jet;
use super::line_search::LineSearch;
use super::optimise::Candidate;
use super::point::Point;
use super::proof::Prover;
use super::region::Region;
use super::sweep::CheckedPoint;
use super::trial::Trial;
use super::{Doubt, Goal, MAX_RANGES, Recording, Study};
use crate::Result;
use crate::model::{Real, RealRange, Reals};
use crate::number::Rational;
use crate::work::Budget;

/// The steps of each range's grid in a search of the whole of one, two and three ranges, and how
/// often that grid is made finer. The trials of all ranges multiply.
const GRID_STEPS: [usize; MAX_RANGES] = [32, 12, 5];
const SUBDIVISIONS: [usize; MAX_RANGES] = [32, 8, 0];

/// The steps of the grid in a box around the optimum, which has only one peak that matters.
const LOCAL_GRID_STEPS: usize = 2;

/// Each time that the optimum lies on the edge of that box, the box grows by this many widths.
const LOCAL_GROWTH: u8 = 4;

/// The work that branch and bound may do for all points of the lists together, and for each at
/// least. The unit is a product of two coefficients, so these are some seconds and a fraction of
/// one. Counting work and not time gives the same answer on every machine.
const MAX_WORK: u64 = 600_000_000;
const LEAST_WORK_PER_POINT: u64 = 50_000_000;

/// Beside the recording's operations, a trial costs about this much work if it is replayed, and
/// this much if the model must be built for it.
const WORK_PER_REPLAYED_TRIAL: u64 = 20_000;
const WORK_PER_DIRECT_TRIAL: u64 = 200_000;

impl Study<'_> {
    /// Searches the ranges at the point of the lists that has this number.
    pub(super) fn search_ranges(
        &self,
        number: usize,
        goal: &Goal,
        budget: &Budget,
    ) -> Result<Candidate> {
        let (names, ranges): (Vec<_>, Vec<_>) = self.sweep.ranges().unzip();
        let point = self.point(number);
        let symbolic = point.with_parameters(&names);
        let reals = Reals::new(false);
        let recording = self.try_recording(&symbolic, &reals, budget);
        let search = RangeSearch {
            study: self,
            goal,
            point,
            ranges: ranges.into_iter().cloned().collect(),
            recording: recording.as_ref(),
            titles: self.titles(),
            budget,
        };
        let Optimum { mut best, doubt } = match &recording {
            Some(recording) => search.with_bounds(&goal.criteria(recording, &reals))?,
            None => search.without_replay(&symbolic)?,
        };
        let constants = search.point_at(&best.coordinates).shown_constants();
        for record in &mut best.records {
            record.constants.clone_from(&constants);
            record.stopped = record.stopped.or(budget.stopped());
            record.found = names.iter().map(|&name| name.to_owned()).collect();
        }
        let records = best.records;
        Ok(Candidate {
            point: CheckedPoint { number, records },
            doubt,
        })
    }
}

impl Goal<'_> {
    /// Picks the criteria from a recording in which the properties have this goal's positions.
    fn criteria<'a>(&self, recording: &'a Recording, reals: &'a Reals) -> Criteria<'a> {
        let constraints = self.constraints.iter();
        Criteria {
            recording,
            reals,
            objective: &recording.plans[self.objective],
            constraints: constraints.map(|&it| &recording.plans[it]).collect(),
            maximise: self.maximise,
        }
    }
}

/// The best trial of a search, with the reason why it is not proved to be optimal, if it is not.
struct Optimum {
    best: Trial,
    doubt: Option<Doubt>,
}

/// Where and how finely the ranges are searched one within the other.
struct Grid<'a> {
    sides: &'a [RealRange],
    steps: usize,
    subdivisions: usize,
    /// A point that is known to be good, or else nothing.
    start: &'a [Rational],
}

/// The search through all ranges at one point of the lists.
struct RangeSearch<'a> {
    study: &'a Study<'a>,
    goal: &'a Goal<'a>,
    point: Point<'a>,
    /// The ranges from the outermost to the innermost. They are the recording's parameters.
    ranges: Vec<RealRange>,
    /// The recording of all selected properties, if trials can be replayed.
    recording: Option<&'a Recording>,
    titles: Vec<String>,
    budget: &'a Budget,
}

impl<'a> RangeSearch<'a> {
    /// Searches where each trial must be checked directly. The objective and the constraints may
    /// still have a recording of their own, which then gives bounds.
    fn without_replay(&self, symbolic: &Point) -> Result<Optimum> {
        let positions = [&[self.goal.objective], self.goal.constraints].concat();
        let selected: Vec<_> = positions
            .iter()
            .map(|&it| self.study.selected[it])
            .collect();
        let criteria_alone = Study {
            selected: &selected,
            ..*self.study
        };
        let goal = Goal {
            objective: 0,
            constraints: &(1..selected.len()).collect::<Vec<_>>(),
            maximise: self.goal.maximise,
        };
        let reals = Reals::new(false);
        let has_failed_already = self.study.may_replay() && selected == self.study.selected;
        if !has_failed_already
            && let Some(recording) = criteria_alone.record(symbolic, &reals, self.budget)
        {
            return self.with_bounds(&goal.criteria(&recording, &reals));
        }
        Ok(Optimum {
            best: self.best_of_whole_ranges()?,
            doubt: Some(Doubt::NoRecording),
        })
    }

    /// Searches with the help of bounds on the criteria.
    fn with_bounds(&self, criteria: &Criteria) -> Result<Optimum> {
        let prover = match &self.ranges[..] {
            [range] => Some(Prover {
                criteria,
                range,
                budget: self.budget,
            }),
            _ => None,
        };
        let work_per_trial = match self.recording {
            Some(_) => WORK_PER_REPLAYED_TRIAL,
            None => WORK_PER_DIRECT_TRIAL,
        };
        let branch_and_bound = BranchAndBound {
            criteria,
            ranges: &self.ranges,
            try_at: &|coordinates| self.try_at(coordinates),
            threshold_of: &|trial| self.threshold_of(trial),
            // The ends of a single range are its corners, and those have been tried.
            holds_at_untried_points: &|| prover.as_ref().is_some_and(Prover::keeps_graph),
            max_work: LEAST_WORK_PER_POINT.max(MAX_WORK / self.study.sweep.points() as u64),
            work_per_trial: work_per_trial + criteria.recording.replay.operations() as u64,
            budget: self.budget,
        };
        let corners = self.corner_trials()?;
        let mut incumbent = self.best_of_corners(&corners);
        let mut doubt = branch_and_bound.run(&mut incumbent)?;
        let mut best = self.polished(incumbent)?;
        if self.is_beyond_fractions(&best) {
            doubt = Some(Doubt::TooClose);
        }
        if doubt.is_some() {
            let other = self.best_of_whole_ranges()?;
            if other.beats(&best) {
                best = other;
            }
            if prover.is_some_and(|prover| self.is_proved_by(&prover, &best)) {
                doubt = None;
            }
        }
        // The proofs leave the corners to their trials.
        if corners.iter().any(|corner| self.may_beat(corner, &best)) {
            doubt = doubt.or(Some(Doubt::TooClose));
        }
        Ok(Optimum { best, doubt })
    }

    /// Tries the corners of the ranges.
    fn corner_trials(&self) -> Result<Vec<Trial>> {
        let corners = Region::whole(&self.ranges).corners();
        corners.iter().map(|corner| self.try_at(corner)).collect()
    }

    /// The best of the trials at the corners, and of equally good ones the first.
    fn best_of_corners(&self, corners: &[Trial]) -> Incumbent {
        let mut best = &corners[0];
        for corner in &corners[1..] {
            if corner.beats(best) {
                best = corner;
            }
        }
        Incumbent {
            trial: best.clone(),
            region: Region::whole(&self.ranges),
        }
    }

    /// Whether `trial` has left a constraint undecided, and would beat `best` if that were met.
    fn may_beat(&self, trial: &Trial, best: &Trial) -> bool {
        let is_surely_false =
            |&constraint: &usize| trial.records[constraint].estimate.high.is_zero();
        let is_undecided =
            trial.violates_any() && !self.goal.constraints.iter().any(is_surely_false);
        let threshold = self.threshold_of(best);
        is_undecided && threshold.is_none_or(|threshold| trial.merit > threshold)
    }

    /// Climbs from a feasible trial to the optimum next to it.
    fn polished(&self, Incumbent { trial, region }: Incumbent) -> Result<Trial> {
        let mut best = trial;
        let mut region = region.widened(1, &self.ranges);
        while best.is_feasible() && self.budget.stopped().is_none() {
            let grid = Grid {
                sides: &region.sides,
                steps: LOCAL_GRID_STEPS,
                subdivisions: 0,
                start: &best.coordinates,
            };
            let trial = self.best_with(&[], &grid)?;
            if !trial.beats(&best) {
                break;
            }
            best = trial;
            if !region.has_on_inner_face(&best.coordinates, &self.ranges) {
                break;
            }
            region = region.widened(LOCAL_GROWTH, &self.ranges);
        }
        Ok(best)
    }

    fn best_of_whole_ranges(&self) -> Result<Trial> {
        let grid = Grid {
            sides: &self.ranges,
            steps: GRID_STEPS[self.ranges.len() - 1],
            subdivisions: SUBDIVISIONS[self.ranges.len() - 1],
            start: &[],
        };
        self.best_with(&[], &grid)
    }

    /// Finds the best trial in which the first ranges have the values `fixed`. Its coordinates are
    /// those of the remaining ranges.
    fn best_with(&self, fixed: &[Rational], grid: &Grid) -> Result<Trial> {
        let Some(range) = grid.sides.get(fixed.len()) else {
            return Ok(self.judge(self.answer_at(fixed)?));
        };
        let extended = |x: &Rational| [fixed, std::slice::from_ref(x)].concat();
        let try_at = |x: &Rational| {
            let mut trial = self.best_with(&extended(x), grid)?;
            trial.coordinates.insert(0, x.clone());
            Ok(trial)
        };
        let search = LineSearch {
            range,
            grid_steps: grid.steps,
            subdivisions: grid.subdivisions,
            start: grid.start.get(fixed.len()),
            try_at: &try_at,
            derivatives_at: &|x| self.merit_derivatives(&extended(x)),
            budget: self.budget,
        };
        search.run()
    }

    /// The point at which the ranges have these values.
    fn point_at(&self, coordinates: &[Rational]) -> Point<'a> {
        let mut values = coordinates.iter().cloned();
        self.point
            .with_ranges_fixed(|_| values.next().expect("each range has a value"))
    }

    /// Checks the point at which the ranges have these values.
    fn try_at(&self, coordinates: &[Rational]) -> Result<Trial> {
        Ok(Trial {
            coordinates: coordinates.to_vec(),
            ..self.judge(self.answer_at(coordinates)?)
        })
    }

    /// Judges the answer at a point at which every range has a value. An objective that the budget
    /// has cut short has no merit, so that it cannot displace a finished one.
    fn judge(&self, Answer { records, shortfall }: Answer) -> Trial {
        let objective = &records[self.goal.objective];
        let is_cut_short = objective.stopped.is_some() && self.budget.stopped().is_some();
        let is_violated = |&constraint: &usize| !is_surely_true(&records[constraint]);
        Trial {
            coordinates: Vec::new(),
            merit: if is_cut_short {
                Real::NotANumber
            } else {
                merit(objective, self.goal.maximise)
            },
            violations: self.goal.constraints.iter().map(is_violated).collect(),
            shortfall,
            records,
        }
    }

    /// Evaluates the properties, by a replay if possible, with a value for every range.
    fn answer_at(&self, coordinates: &[Rational]) -> Result<Answer> {
        let constraints = self.goal.constraints;
        let replayed = self.recording.and_then(|recording| {
            let values = as_reals(coordinates);
            recording.answer_at(&values, &self.titles, self.study.precision, constraints)
        });
        if let Some(answer) = replayed {
            return Ok(answer);
        }
        let point = self.point_at(coordinates);
        self.study
            .check_with_constraints(point, constraints, self.budget)
    }

    /// Differentiates the merit by the last of the coordinates. That works only for the innermost
    /// range, since along any other the merit is the result of a search.
    fn merit_derivatives(&self, coordinates: &[Rational]) -> Option<Jet> {
        if coordinates.len() < self.ranges.len() {
            return None;
        }
        let objective = self.recording?.derivatives_at(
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

    /// Whether a trial is feasible, with an objective too near 0 or 1 for a fraction. Its merit is
    /// then only a stand-in, and no bound can be compared with it.
    fn is_beyond_fractions(&self, trial: &Trial) -> bool {
        trial.is_feasible() && trial.records[self.goal.objective].tiny.has_either_side()
    }

    /// The highest merit that does not count as better than that of a trial, if this is feasible.
    /// It exceeds the trial's by the precision, as a share of the objective or, for a probability
    /// near 1, of its complement.
    fn threshold_of(&self, trial: &Trial) -> Option<Real> {
        if !trial.is_feasible() {
            return None;
        }
        let Some(merit) = trial.merit.finite() else {
            return Some(trial.merit.clone());
        };
        let objective = &trial.records[self.goal.objective];
        if self.is_beyond_fractions(trial) {
            return Some(Real::Finite(merit + objective.estimate.width()));
        }
        let size = match objective.complement() {
            Some(complement) => complement.value.min(objective.estimate.value.clone()),
            None => merit.clone().abs(),
        };
        let share = Rational::try_from(self.study.precision).unwrap_or_default();
        Some(Real::Finite(merit + size * share))
    }

    /// Whether the rational functions prove that `best` is optimal, or that nothing is feasible.
    fn is_proved_by(&self, prover: &Prover, best: &Trial) -> bool {
        let threshold = self.threshold_of(best);
        !self.is_beyond_fractions(best)
            && prover.rules_out(threshold.as_ref().and_then(Real::finite))
    }
}

fn as_reals(coordinates: &[Rational]) -> Vec<Real> {
    coordinates.iter().cloned().map(Real::Finite).collect()
}
