//! Every property at every point of a sweep, with as little work as the points allow.
//!
//! A constant that reaches only probabilities, rates and rewards becomes a parameter. Points that differ only in those
//! replay one recording if there is one, and else share one built model. Whatever goes wrong on those ways, the point is
//! checked on its own, and that decides whether it is refused. Points that differ only in the properties' constants
//! always share a model, and several models are checked side by side.
//!
//! A point's answer does not depend on which others are checked with it, so a part of a sweep has the numbers of the whole.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::finding::{Finding, Role};
use super::{Point, Recording, Session, Study, unanswered};
use crate::Result;
use crate::markov::Halt;

use crate::model::{
    ConstantValue, Model, ModelError, ModelResult, Real, Reals, Term, on_large_stack,
};
use crate::record::Record;
use crate::work::{Budget, Progress, Shard, parallel};

/// The fewest points that are worth a model with parameters.
const FEW: usize = 4;

/// The most points that share one built model, so that a long sweep still has work for all threads.
const SHARING: usize = 64;

/// A tape is dropped if it has more operations than this.
const TAPE_LIMIT: usize = 8_000_000;

/// By point of a group: its records, unless it must be checked another way.
type Answers = Vec<Option<Vec<Record>>>;

/// With the named constants as the parameters 0, 1 and so on.
pub(super) fn symbolic<'a>(point: &Point<'a>, parameters: &[&str]) -> Point<'a> {
    let given = |name: &str, value: &ConstantValue| {
        parameters
            .iter()
            .position(|&known| known == name)
            .map_or(value.clone(), ConstantValue::Parameter)
    };
    point
        .iter()
        .map(|(name, value)| (*name, given(name, value)))
        .collect()
}

fn borrowed<'p>(point: &'p Point) -> Vec<(&'p str, &'p ConstantValue)> {
    point.iter().map(|(name, value)| (*name, value)).collect()
}

fn values(point: &Point, parameters: &[&str]) -> Vec<Real> {
    let value = |name: &&str| {
        point
            .iter()
            .find(|(known, _)| known == name)
            .and_then(|(_, value)| value.real())
    };
    parameters
        .iter()
        .map(|name| value(name).expect("a parameter is a real"))
        .collect()
}

impl<'a> Study<'a> {
    pub(super) fn point(&self, number: usize) -> Point<'a> {
        self.sweep
            .point(number)
            .into_iter()
            .map(|(name, value)| (name, value.clone()))
            .collect()
    }

    pub(super) fn titles(&self) -> Vec<String> {
        self.program.titles(self.selected)
    }

    pub(super) fn terms(&self, point: &Point, reals: &Reals) -> ModelResult<Vec<Term>> {
        self.program
            .lower_properties(self.selected, &borrowed(point), reals)
    }

    /// With the reward structures that `terms` use.
    fn model<'r>(&self, point: &Point, reals: &'r Reals, terms: &[Term]) -> ModelResult<Model<'r>> {
        let properties = (!self.selected.is_empty()).then_some(terms);
        self.program
            .lower_model(properties, &borrowed(point), reals)
    }

    /// Whether the model's graph is the same for all values of the constant, at least near this point.
    fn can_be_parameter(&self, name: &str, point: &Point) -> bool {
        let reals = Reals::new(self.exact);
        self.model(&symbolic(point, &[name]), &reals, &[])
            .is_ok_and(|model| model.decision_on_parameters().is_none())
    }

    /// Of a point that has parameters. `reals` must be new.
    pub(super) fn record(
        &self,
        point: &Point,
        reals: &Reals,
        budget: &Budget,
    ) -> Option<Recording> {
        if self.exact || self.selected.is_empty() || !self.engine.may_replay() {
            return None;
        }
        let terms = self.terms(point, reals).ok()?;
        let model = self.model(point, reals, &terms).ok()?;
        budget.stop_gracefully();
        let recording = Recording::new(
            &mut *self.engine.open(&model, budget).ok()?,
            &model,
            &terms,
            TAPE_LIMIT,
        )
        .ok();
        self.program.warn_if_scaled(&model);
        recording
    }

    /// Checks every property at every point of this shard.
    pub(crate) fn run_sweep(&self, budget: &Budget) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for (point, records) in self.records(budget)? {
            for record in records {
                findings.push(Finding {
                    point,
                    record,
                    role: Role::Shown,
                });
            }
        }
        Ok(findings)
    }

    /// The number of each point of this shard, with its records.
    pub(super) fn records(&self, budget: &Budget) -> Result<Vec<(usize, Vec<Record>)>> {
        let (count, first) = (self.sweep.points(), self.point(0));
        // Where properties share no work, they can share the threads.
        if count == 1
            && self.selected.len() > 1
            && !self.engine.keeps_model()
            && self.shard.is_first()
        {
            let alone = |property: &usize| {
                Study {
                    selected: std::slice::from_ref(property),
                    ..*self
                }
                .records(budget)
            };
            let each = parallel::map(budget, self.selected, alone)
                .into_iter()
                .collect::<Result<Vec<_>>>()?;
            return Ok(vec![(
                0,
                each.into_iter()
                    .flatten()
                    .flat_map(|(_, records)| records)
                    .collect(),
            )]);
        }
        let swept = self
            .sweep
            .swept_reals()
            .filter(|_| self.sweep.parameters().is_empty() && count >= FEW);
        let parameters: Vec<_> = swept
            .filter(|name| self.program.model_declares(name) && self.can_be_parameter(name, &first))
            .collect();
        let in_model = |name: &str| self.program.model_declares(name);
        let own = self.own_points(|name| in_model(name) && !parameters.contains(&name));
        let mut work = Work {
            study: self,
            budget,
            own: &own,
            answers: vec![None; count],
            done: 0.into(),
            progress: (own.len() > 1).then(|| Progress::new("sweeping")),
        };
        let values = self
            .sweep
            .counts()
            .into_iter()
            .filter(|(name, _)| parameters.contains(name));
        if values.map(|(_, count)| count).product::<usize>() >= FEW {
            work.pass(
                |name| !parameters.contains(&name),
                usize::MAX,
                |points, budget| Ok(self.replayed(points, &parameters, budget)),
            )?;
            if self.engine.keeps_model() {
                let shared = |points: &[Point], budget: &Budget| {
                    if points.len() < FEW {
                        Ok(Vec::new())
                    } else {
                        self.sharing_a_model(points, &parameters, budget)
                    }
                };
                work.pass(
                    |name| in_model(name) && !parameters.contains(&name),
                    SHARING,
                    shared,
                )?;
            }
        }
        work.pass(in_model, SHARING, |points, budget| {
            self.sharing_a_model(points, &[], budget)
        })?;
        let of_point = |&number: &usize| {
            let mut records = work.answers[number]
                .take()
                .expect("the last pass answers every point");
            let constants = self.sweep.constants(number);
            records
                .iter_mut()
                .for_each(|record| record.constants.clone_from(&constants));
            (number, records)
        };
        Ok(own.iter().map(of_point).collect())
    }

    /// In order. Points that agree on the constants that `matter` share work, so they stay together where they can.
    fn own_points(&self, matters: impl Fn(&str) -> bool) -> Vec<usize> {
        let (
            count,
            Shard {
                index,
                count: parts,
            },
        ) = (self.sweep.points(), self.shard);
        if self.shard == Shard::WHOLE {
            return (0..count).collect();
        }
        let groups = self.sweep.groups(0..count, matters, usize::MAX);
        let mut own = match groups.len() >= 4 * parts {
            true => groups
                .into_iter()
                .skip(index)
                .step_by(parts)
                .flatten()
                .collect(),
            false => groups.concat()
                [(index * count).div_ceil(parts)..((index + 1) * count).div_ceil(parts)]
                .to_vec(),
        };
        own.sort_unstable();
        own
    }

    fn replayed(&self, points: &[Point], parameters: &[&str], budget: &Budget) -> Answers {
        let recording = self.record(
            &symbolic(&points[0], parameters),
            &Reals::new(false),
            budget,
        );
        let (Some(recording), titles) = (recording, self.titles()) else {
            return Vec::new();
        };
        parallel::map(budget, points, |point| {
            budget
                .stopped()
                .is_none()
                .then(|| recording.records(&values(point, parameters), &titles, self.precision))?
        })
    }

    /// Without parameters every point is answered, or refused.
    pub(super) fn sharing_a_model(
        &self,
        points: &[Point],
        parameters: &[&str],
        budget: &Budget,
    ) -> Result<Answers> {
        let (reals, mut answers) = (Reals::new(self.exact), Vec::new());
        let mut work = || -> ModelResult<()> {
            let terms = points
                .iter()
                .map(|point| {
                    self.terms(point, &reals)
                        .map_err(|error| self.at(error, point))
                })
                .collect::<ModelResult<Vec<_>>>()?;
            let model = self
                .model(&symbolic(&points[0], parameters), &reals, &terms.concat())
                .map_err(|error| self.at(error, &points[0]))?;
            if let Some(span) = model.decision_on_parameters() {
                return Err(span.error(
                    "this decision depends on a parameter, and parameters may only weigh transitions and rewards",
                ));
            }
            budget.stop_gracefully();
            let mut session = match self.engine.open(&model, budget) {
                Err(Halt::Error(error)) => return Err(self.at(error, &points[0])),
                Err(Halt::Stop(stop)) => Err(stop),
                Ok(session) => Ok(session),
            };
            for (point, terms) in points.iter().zip(&terms) {
                if !parameters.is_empty() && !reals.set_point(values(point, parameters)) {
                    answers.push(None);
                    continue;
                }
                answers.push(Some(match &mut session {
                    Ok(session) => self
                        .answer(&mut **session, terms, !parameters.is_empty())
                        .map_err(|error| self.at(error, point))?,
                    Err(stop) => unanswered(self.titles(), terms, *stop),
                }));
            }
            self.program.warn_if_scaled(&model);
            Ok(())
        };
        match work() {
            Err(error) if parameters.is_empty() => Err(self.program.error(&error)),
            _ => Ok(answers),
        }
    }

    /// Names the point in an error, if there are several.
    fn at(&self, error: Box<ModelError>, point: &Point) -> Box<ModelError> {
        if self.sweep.points() > 1 || self.sweep.ranges().next().is_some() {
            error.with_constants(&ConstantValue::constants(point))
        } else {
            error
        }
    }

    fn answer(
        &self,
        session: &mut dyn Session,
        terms: &[Term],
        has_moved: bool,
    ) -> ModelResult<Vec<Record>> {
        if has_moved {
            session.clear_results();
        }
        if terms.is_empty() {
            return Ok(vec![session.answer_without_property()?]);
        }
        let names = self.sweep.parameters();
        let answer = |(title, term): (String, &Term)| match names.is_empty() {
            true => session.answer(title, term),
            false => match session.answer_parametrically(title.clone(), term, &names) {
                Ok(record) => Ok(record),
                Err(Halt::Error(error)) => Err(error),
                Err(Halt::Stop(stop)) => Ok(term
                    .record(title, "none", &term.trivial_bounds())
                    .stopped_by(stop)),
            },
        };
        self.titles().into_iter().zip(terms).map(answer).collect()
    }
}

struct Work<'a> {
    study: &'a Study<'a>,
    budget: &'a Budget,
    own: &'a [usize],
    answers: Answers,
    done: AtomicUsize,
    progress: Option<Progress>,
}

impl Work<'_> {
    /// Gives `answer` the open points, in groups of up to `most` that agree on the constants that `matter`.
    fn pass(
        &mut self,
        matters: impl Fn(&str) -> bool,
        most: usize,
        answer: impl Fn(&[Point], &Budget) -> Result<Answers> + Sync,
    ) -> Result<()> {
        let open = self
            .own
            .iter()
            .copied()
            .filter(|&number| self.answers[number].is_none());
        let (groups, count) = (self.study.sweep.groups(open, matters, most), self.own.len());
        let (each, first_refusal) = (
            self.budget
                .with_threads(self.budget.threads().div_ceil(groups.len().max(1))),
            AtomicUsize::new(usize::MAX),
        );
        let results = parallel::map(self.budget, &groups, |numbers| {
            // After a refusal, only one at an earlier point could matter.
            if first_refusal.load(Relaxed) < numbers[0] {
                return Ok(Vec::new());
            }
            let answers = on_large_stack(|| {
                answer(
                    &numbers
                        .iter()
                        .map(|&number| self.study.point(number))
                        .collect::<Vec<_>>(),
                    &each,
                )
            });
            first_refusal.fetch_min(
                if answers.is_err() {
                    numbers[0]
                } else {
                    usize::MAX
                },
                Relaxed,
            );
            let done = self
                .done
                .fetch_add(answers.iter().flatten().flatten().count(), Relaxed);
            self.progress.iter().for_each(|progress| {
                progress.update(done as f64 / count as f64, || format!("of {count} points"))
            });
            answers
        });
        for (numbers, answers) in groups.iter().zip(results) {
            numbers
                .iter()
                .zip(answers?)
                .for_each(|(&number, records)| self.answers[number] = records);
        }
        Ok(())
    }
}
