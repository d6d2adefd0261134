//! Every property at every point of a sweep, with as little work as the points allow.
//!
//! A constant that reaches only probabilities, rates and rewards becomes a parameter. The points
//! then go through up to three passes, and each takes those that the one before has left open:
//!
//! 1. Points that differ only in parameters replay one recording.
//! 2. Where nothing could be recorded, they share one built model.
//! 3. The rest are checked directly. Only this pass can refuse a point. Points that differ only in
//!    the properties' constants still share a model.
//!
//! Within a pass, several lists of points are checked side by side. A point's answer does not
//! depend on which others are checked with it, so a part of a split job has the numbers of the
//! whole.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::check::Answers;
use super::finding::{Finding, Role};
use super::point::Point;
use super::{Study, budget_per_job};
use crate::Result;
use crate::model::{Reals, on_large_stack};
use crate::record::Record;
use crate::work::{Budget, Progress, Shard, parallel};

/// The fewest points for which a model with parameters is worth its extra cost.
const MIN_POINTS_FOR_PARAMETERS: usize = 4;

/// The most points that share one built model, so that a long sweep still has work for all threads.
const MAX_POINTS_PER_MODEL: usize = 64;

/// With at least this many lists of points for each part of a split job, dealing out whole lists
/// balances the work well enough.
const MIN_LISTS_PER_PART: usize = 4;

/// The records of one point, in the order of the selected properties.
pub(super) struct CheckedPoint {
    /// The point's number in the sweep.
    pub(crate) number: usize,
    pub(crate) records: Vec<Record>,
}

impl Study<'_> {
    /// Checks every property at every point of this shard.
    pub(crate) fn run_sweep(&self, budget: &Budget) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for point in self.check_points_in_turns(budget)? {
            for record in point.records {
                findings.push(Finding {
                    point: point.number,
                    record,
                    role: Role::Shown,
                });
            }
        }
        Ok(findings)
    }

    /// Checks the points of this shard, and returns them in order.
    pub(super) fn check_points(&self, budget: &Budget) -> Result<Vec<CheckedPoint>> {
        self.check_wanted_points(&|_| true, budget)
    }

    /// Checks those points of this shard whose numbers are wanted, and returns them in order.
    pub(super) fn check_wanted_points(
        &self,
        is_wanted: &dyn Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Vec<CheckedPoint>> {
        let has_independent_properties = self.selected.len() > 1 && !self.engine.keeps_model();
        if self.sweep.points() == 1 && has_independent_properties && self.shard.is_first() {
            return Ok(vec![self.check_properties_side_by_side(budget)?]);
        }

        let parameters = self.choose_parameters();
        let is_in_model = |name: &str| self.program.model_declares(name);
        let is_no_parameter = |name: &str| !parameters.contains(&name);
        let shapes_model = |name: &str| is_in_model(name) && is_no_parameter(name);
        let mut numbers = self.points_of_shard(&shapes_model);
        numbers.retain(|&number| is_wanted(number));
        let mut passes = Passes::new(self, numbers, budget);

        if self.combinations_of(&parameters) >= MIN_POINTS_FOR_PARAMETERS {
            passes.run(&is_no_parameter, usize::MAX, &|points, budget| {
                let replay = |own: &Budget| self.replay_points(points, &parameters, own);
                Ok(self.within_turns_of(points.len(), budget, &replay))
            })?;
            if self.engine.keeps_model() {
                passes.run(&shapes_model, MAX_POINTS_PER_MODEL, &|points, budget| {
                    if points.len() < MIN_POINTS_FOR_PARAMETERS {
                        return Ok(Answers::new());
                    }
                    Ok(self.check_with_parameters(points, &parameters, budget))
                })?;
            }
        }
        passes.run(&is_in_model, MAX_POINTS_PER_MODEL, &|points, budget| {
            self.check_directly(points, budget)
        })?;
        Ok(passes.finish())
    }

    /// Checks the only point with a thread for each property, for an engine in which they would
    /// share no work anyway.
    fn check_properties_side_by_side(&self, budget: &Budget) -> Result<CheckedPoint> {
        let results = parallel::map(budget, self.selected, |property| {
            let study = Study {
                selected: std::slice::from_ref(property),
                ..*self
            };
            study.check_points(budget)
        });
        let mut records = Vec::new();
        for result in results {
            for point in result? {
                records.extend(point.records);
            }
        }
        Ok(CheckedPoint { number: 0, records })
    }

    /// The swept constants that can be treated as parameters. There are none if the user has left
    /// constants symbolic, since those are the parameters then.
    fn choose_parameters(&self) -> Vec<&str> {
        if !self.sweep.parameters().is_empty() || self.sweep.points() < MIN_POINTS_FOR_PARAMETERS {
            return Vec::new();
        }
        let first = self.point(0);
        self.sweep
            .swept_reals()
            .filter(|name| self.program.model_declares(name) && self.can_be_parameter(name, &first))
            .collect()
    }

    /// How many combinations of values the named constants have.
    fn combinations_of(&self, names: &[&str]) -> usize {
        let counts = self.sweep.counts().into_iter();
        counts
            .filter(|(name, _)| names.contains(name))
            .map(|(_, count)| count)
            .product()
    }

    /// The numbers of the points that this shard checks, in order. Points that agree on every
    /// constant that `shapes_model` can share work, so they stay in one part where they can.
    fn points_of_shard(&self, shapes_model: &dyn Fn(&str) -> bool) -> Vec<usize> {
        let points = self.sweep.points();
        if self.shard == Shard::WHOLE {
            return (0..points).collect();
        }
        let part = self.shard.index;
        let parts = self.shard.count;
        let lists = self.sweep.partition(0..points, shapes_model, usize::MAX);
        let mut numbers = if lists.len() >= MIN_LISTS_PER_PART * parts {
            let own_lists = lists.into_iter().skip(part).step_by(parts);
            own_lists.flatten().collect()
        } else {
            // Equal slices of the lists, laid end to end, split as few of them as possible.
            let start = (part * points).div_ceil(parts);
            let end = ((part + 1) * points).div_ceil(parts);
            lists.concat()[start..end].to_vec()
        };
        numbers.sort_unstable();
        numbers
    }

    /// Answers points that differ only in `parameters` from one recording, if one can be made.
    fn replay_points(&self, points: &[Point], parameters: &[&str], budget: &Budget) -> Answers {
        let symbolic = points[0].with_parameters(parameters);
        let Some(recording) = self.try_recording(&symbolic, &Reals::new(false), budget) else {
            return Answers::new();
        };
        let titles = self.titles();
        parallel::map(budget, points, |point| {
            if budget.stopped().is_some() {
                return None;
            }
            let values = point.values_of(parameters);
            let answer = recording.answer_at(&values, &titles, self.precision, &[])?;
            Some(answer.records)
        })
    }
}

/// A way of answering a list of points.
type CheckPoints<'a> = dyn Fn(&[Point], &Budget) -> Result<Answers> + Sync + 'a;

/// The points of a shard on their way through the passes.
struct Passes<'a> {
    study: &'a Study<'a>,
    budget: &'a Budget,
    /// The numbers of the shard's points.
    numbers: Vec<usize>,
    /// The records so far of every point of the sweep, by its number.
    answers: Answers,
    /// How many points have been answered, for the progress bar.
    answered: AtomicUsize,
    progress: Option<Progress>,
}

impl<'a> Passes<'a> {
    /// Starts with none of the points of these `numbers` answered.
    fn new(study: &'a Study<'a>, numbers: Vec<usize>, budget: &'a Budget) -> Self {
        Self {
            study,
            budget,
            answers: vec![None; study.sweep.points()],
            answered: AtomicUsize::new(0),
            progress: (numbers.len() > 1).then(|| Progress::new("sweeping")),
            numbers,
        }
    }

    /// Gives `check` the points that are still open, in lists of up to `max_points` that agree on
    /// every constant for which `must_agree` holds. Of several refusals, the first is returned.
    fn run(
        &mut self,
        must_agree: &dyn Fn(&str) -> bool,
        max_points: usize,
        check: &CheckPoints,
    ) -> Result<()> {
        let numbers = self.numbers.iter().copied();
        let open = numbers.filter(|&number| self.answers[number].is_none());
        let lists = self.study.sweep.partition(open, must_agree, max_points);
        let list_budget = budget_per_job(self.budget, lists.len());
        let first_refused = AtomicUsize::new(usize::MAX);
        let results = parallel::map(self.budget, &lists, |list| {
            // After a refusal, only one at an earlier point could change what is reported.
            if first_refused.load(Relaxed) < list[0] {
                return Ok(Answers::new());
            }
            let result = on_large_stack(|| {
                let points = list.iter().map(|&number| self.study.point(number));
                check(&points.collect::<Vec<_>>(), &list_budget)
            });
            match &result {
                Ok(answers) => self.show_progress(answers.iter().flatten().count()),
                Err(_) => _ = first_refused.fetch_min(list[0], Relaxed),
            }
            result
        });
        for (list, result) in lists.iter().zip(results) {
            for (&number, records) in list.iter().zip(result?) {
                self.answers[number] = records;
            }
        }
        Ok(())
    }

    /// Counts further points as answered, and moves the progress bar if there is one.
    fn show_progress(&self, newly_answered: usize) {
        let answered = self.answered.fetch_add(newly_answered, Relaxed) + newly_answered;
        if let Some(progress) = &self.progress {
            let total = self.numbers.len();
            progress.update(answered as f64 / total as f64, || {
                format!("of {total} points")
            });
        }
    }

    /// Returns the shard's points, with their constants written into their records.
    fn finish(mut self) -> Vec<CheckedPoint> {
        let mut points = Vec::with_capacity(self.numbers.len());
        for number in self.numbers {
            let mut records = self.answers[number]
                .take()
                .expect("the last pass answers every point");
            let constants = self.study.sweep.constants(number);
            for record in &mut records {
                record.constants.clone_from(&constants);
            }
            points.push(CheckedPoint { number, records });
        }
        points
    }
}
