//! The best configuration: every point of the lists, and at each the best values within the ranges.
//!
//! Several ranges are searched one within the other. An optimum is called global if every candidate was checked, which
//! for one range takes a proof from the rational functions (`proof`).

use super::finding::{Finding, Role, merit};
use super::line::{Line, Trial};
use super::sweep::symbolic;
use super::{Point, Recording, Study, proof};
use crate::Result;
use crate::model::{ConstantValue, Real, RealRange, Reals, Type, on_large_stack};
use crate::number::Rational;
use crate::record::Record;
use crate::work::{Budget, Progress, parallel};

/// The most continuous ranges of one search, whose cost is exponential in their number.
pub(crate) const MAX_RANGES: usize = 3;

/// By the number of ranges: the steps of a grid.
const STEPS: [usize; MAX_RANGES] = [32, 12, 5];

/// Positions among the selected properties.
pub struct Goal<'a> {
    pub objective: usize,
    pub constraints: &'a [usize],
    pub maximise: bool,
}

impl Goal<'_> {
    fn trial(&self, position: Vec<Rational>, records: Vec<Record>) -> Trial {
        let merit = merit(&records[self.objective], self.maximise);
        let misses = self
            .constraints
            .iter()
            .map(|&constraint| !records[constraint].estimate.low.is_one())
            .collect();
        Trial {
            position,
            records,
            merit,
            misses,
        }
    }
}

/// The search at one point of the lists.
struct Search<'a> {
    study: &'a Study<'a>,
    goal: &'a Goal<'a>,
    point: Point<'a>,
    ranges: &'a [(&'a str, &'a RealRange)],
    recording: Option<Recording>,
    titles: Vec<String>,
    budget: &'a Budget,
}

impl Study<'_> {
    /// Searches for the best constants. The sweep may have up to [`MAX_RANGES`] continuous ranges.
    pub(crate) fn optimise(&self, goal: &Goal, budget: &Budget) -> Result<Vec<Finding>> {
        let ranges: Vec<_> = self.sweep.ranges().collect();
        self.check_types(goal)?;
        let finding = |point, (position, record), is_proved| {
            let role = match position {
                _ if position == goal.objective => Role::Objective {
                    maximise: goal.maximise,
                    is_proved,
                },
                _ if goal.constraints.contains(&position) => Role::Constraint,
                _ => Role::Shown,
            };
            Finding {
                point,
                record,
                role,
            }
        };
        let results = if ranges.is_empty() {
            self.records(budget)?
                .into_iter()
                .map(|(point, records)| (point, records, true))
                .collect()
        } else {
            let numbers: Vec<_> = (0..self.sweep.points())
                .filter(|&number| self.shard.owns(number))
                .collect();
            let (each, _progress) = (
                budget.with_threads(budget.threads().div_ceil(numbers.len().max(1))),
                (numbers.len() > 1).then(|| Progress::new("searching")),
            );
            let search = |&number: &usize| {
                let (trial, is_proved) =
                    on_large_stack(|| self.search(number, goal, &ranges, &each))?;
                Ok((number, trial.records, is_proved))
            };
            parallel::map(budget, &numbers, search)
                .into_iter()
                .collect::<Result<Vec<_>>>()?
        };
        let findings = results.into_iter().flat_map(|(point, records, is_proved)| {
            records
                .into_iter()
                .enumerate()
                .map(move |record| finding(point, record, is_proved))
        });
        Ok(findings.collect())
    }

    fn check_types(&self, goal: &Goal) -> Result<()> {
        let point = self.point(0).into_iter().map(|(name, value)| {
            (
                name,
                if let ConstantValue::Range(RealRange { low, .. }) = value {
                    ConstantValue::Real(low)
                } else {
                    value
                },
            )
        });
        let terms = self
            .terms(&point.collect(), &Reals::new(self.exact))
            .map_err(|error| self.program.error(&error))?;
        let refuse = |position: usize, cause| {
            Err(self.program.error(
                &self.program.properties[self.selected[position]]
                    .span()
                    .error(cause),
            ))
        };
        match goal
            .constraints
            .iter()
            .find(|&&constraint| terms[constraint].kind() != Type::Bool)
        {
            Some(&constraint) => refuse(
                constraint,
                "a constraint must be true or false, such as P>=0.99 [ F \"done\" ]",
            ),
            None if terms[goal.objective].kind() == Type::Bool => refuse(
                goal.objective,
                "this is true or false, and only a number can be optimised",
            ),
            None => Ok(()),
        }
    }

    /// The best trial, and whether it is proved best.
    fn search(
        &self,
        number: usize,
        goal: &Goal,
        ranges: &[(&str, &RealRange)],
        budget: &Budget,
    ) -> Result<(Trial, bool)> {
        let (point, reals, names) = (
            self.point(number),
            Reals::new(false),
            ranges.iter().map(|(name, _)| *name).collect::<Vec<_>>(),
        );
        let recording = self.record(&symbolic(&point, &names), &reals, budget);
        let search = Search {
            study: self,
            goal,
            point,
            ranges,
            recording,
            titles: self.titles(),
            budget,
        };
        let mut trial = search.best(&[])?;
        let constants = ConstantValue::constants(&search.point_at(&trial.position));
        for record in &mut trial.records {
            (record.constants, record.stopped) =
                (constants.clone(), record.stopped.or(budget.stopped()));
            record.found = names.iter().map(|&name| name.to_owned()).collect();
        }
        let is_proved = match (&search.recording, ranges) {
            (Some(recording), [(_, range)])
                if trial.records[goal.objective].tiny == [None, None] =>
            {
                proof::is_best(
                    recording,
                    &reals,
                    goal,
                    &trial,
                    range,
                    self.precision,
                    budget,
                )
            }
            _ => false,
        };
        Ok((trial, is_proved))
    }
}

impl<'a> Search<'a> {
    fn point_at(&self, position: &[Rational]) -> Point<'a> {
        let mut values = position.iter();
        let mut given = |value: &ConstantValue| {
            if let ConstantValue::Range(_) = value {
                ConstantValue::Real(values.next().expect("each range has a value").clone())
            } else {
                value.clone()
            }
        };
        self.point
            .iter()
            .map(|(name, value)| (*name, given(value)))
            .collect()
    }

    /// With the first ranges at the values `fixed`.
    fn best(&self, fixed: &[Rational]) -> Result<Trial> {
        let reals = |position: &[Rational]| {
            position
                .iter()
                .cloned()
                .map(Real::Finite)
                .collect::<Vec<_>>()
        };
        let Some((_, range)) = self.ranges.get(fixed.len()) else {
            let replayed = self.recording.as_ref().and_then(|recording| {
                recording.records(&reals(fixed), &self.titles, self.study.precision)
            });
            let direct = || {
                Ok(self
                    .study
                    .sharing_a_model(&[self.point_at(fixed)], &[], self.budget)?
                    .into_iter()
                    .flatten()
                    .flatten()
                    .collect())
            };
            return Ok(self
                .goal
                .trial(Vec::new(), replayed.map_or_else(direct, Ok)?));
        };
        let with = |x: &Rational| [fixed, std::slice::from_ref(x)].concat();
        let try_at = |x: &Rational| {
            let mut trial = self.best(&with(x))?;
            trial.position.insert(0, x.clone());
            Ok(trial)
        };
        let slopes_at = |x: &Rational| {
            let recording = self
                .recording
                .as_ref()
                .filter(|_| fixed.len() + 1 == self.ranges.len())?;
            Some(
                recording
                    .slopes(self.goal.objective, &reals(&with(x)), fixed.len())?
                    .map(|slope| if self.goal.maximise { slope } else { -slope }),
            )
        };
        Line {
            range,
            steps: STEPS[self.ranges.len() - 1],
            try_at: &try_at,
            slopes_at: &slopes_at,
            is_stopped: &|| self.budget.stopped().is_some(),
        }
        .best()
    }
}
