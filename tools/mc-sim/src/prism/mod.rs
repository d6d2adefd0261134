//! Estimating bounded properties of a PRISM model from random paths, without building it.
//!
//! Properties and points of a sweep that share a model share its paths. Each path has a random stream of its own, so
//! no answer depends on what else is asked.

mod gauges;
mod path;
mod question;
mod states;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nines_common::Result;
use nines_common::model::{
    Model, ModelResult, ModelType, Reals, Reason, Span, Sweep, on_large_stack,
};
use nines_common::prism::Program;
use nines_common::work::{self, Budget};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{Rng, SeedableRng};

use self::gauges::Gauges;
use self::path::Walker;
pub use self::question::Bound;
use self::question::Question;
use self::states::States;
use crate::finding::{Finding, Outcomes};
use crate::mean::Sums;
use crate::sample::{Accuracy, Block, Cutoff};

/// The most points that share their paths.
const SHARING: usize = 256;

/// The most bytes of states that a thread remembers.
const ROOM: usize = 64 << 20;

/// About the bytes that one of the model's real numbers takes.
const REAL: usize = 512;

/// The reason for refusing a job that selects no property.
#[derive(Debug)]
pub struct NoProperty;

impl Reason for NoProperty {}

pub struct Job<'a> {
    pub program: &'a Program,
    pub sweep: &'a Sweep,
    /// The positions of the properties.
    pub selected: &'a [usize],
    pub accuracy: &'a Accuracy,
    pub budget: &'a Budget,
}

impl Job<'_> {
    /// One for each point and property.
    pub fn findings(&self) -> Result<Vec<Finding>> {
        let source = self.program.source();
        if self.program.kind() == ModelType::Mdp {
            return Err(
                source.error("an mdp has choices, so it cannot be sampled; check-dtmc takes it")
            );
        }
        if self.selected.is_empty() {
            return Err(self.program.error(&Span::WHOLE.error(NoProperty)));
        }
        let (mut findings, has_scaled) = (Vec::new(), AtomicBool::new(false));
        for points in self.sweep.groups(
            0..self.sweep.points(),
            |name| self.program.model_declares(name),
            SHARING,
        ) {
            let own = self.group(&points, &has_scaled)?;
            findings.extend(
                points
                    .iter()
                    .flat_map(|&point| self.selected.iter().map(move |_| point))
                    .zip(own),
            );
        }
        if has_scaled.into_inner() {
            work::warn(source.error(
                "the probabilities of some command sum to nearly 1, and are scaled to sum to 1",
            ));
        }
        findings.sort_by_key(|&(point, _)| point);
        findings
            .iter_mut()
            .for_each(|(point, finding)| finding.constants = self.sweep.constants(*point));
        Ok(findings.into_iter().map(|(_, finding)| finding).collect())
    }

    fn worded<T>(&self, point: usize, result: ModelResult<T>) -> Result<T> {
        result.map_err(|error| {
            let error = if self.sweep.points() > 1 {
                error.with_constants(&self.sweep.constants(point))
            } else {
                error
            };
            self.program.error(&error)
        })
    }

    /// The model of some points, and their questions in order.
    fn compile<'r>(
        &self,
        points: &[usize],
        reals: &'r Reals,
    ) -> Result<(Model<'r>, Vec<Question>)> {
        let mut terms = Vec::new();
        for &point in points {
            let constants = self.sweep.point(point);
            for &property in self.selected {
                let lowered = self
                    .program
                    .lower_properties(&[property], &constants, reals);
                let term = self.worded(point, lowered)?.remove(0);
                self.worded(point, question::query_of(&term))?;
                terms.push((point, term));
            }
        }
        let properties: Vec<_> = terms.iter().map(|(_, term)| term.clone()).collect();
        let constants = self.sweep.point(points[0]);
        let model = self
            .program
            .lower_model(Some(&properties), &constants, reals);
        let model = self.worded(points[0], model)?;
        if let starts @ 2.. = model.initial.len() / model.words() {
            let cause = format!(
                "a model with {starts} initial states cannot be sampled; check-dtmc takes it"
            );
            return Err(self.program.source().error(cause));
        }
        let questions = terms
            .into_iter()
            .map(|(point, term)| self.worded(point, Question::new(term, &model)));
        let questions = questions.collect::<Result<_>>()?;
        Ok((model, questions))
    }

    fn group(&self, points: &[usize], has_scaled: &AtomicBool) -> Result<Vec<Finding>> {
        let reals = Reals::new(false);
        let (model, questions) = self.compile(points, &reals)?;
        let plans: Vec<_> = questions
            .iter()
            .map(|question| self.accuracy.plan(question.range.as_ref()))
            .collect::<Result<_>>()?;
        let mut order: Vec<_> = (0..questions.len()).collect();
        order.sort_by_key(|&position| plans[position].samples);
        let room = ROOM.min(self.budget.free_memory() / (8 * self.budget.threads()));
        let mut findings = vec![None; questions.len()];
        for asked in order.chunk_by(|&a, &b| plans[a].samples == plans[b].samples) {
            let (plan, share) = (
                &plans[asked[0]],
                Share {
                    job: self,
                    points,
                    asked,
                    room,
                    has_scaled,
                },
            );
            let tally = plan.tally(asked.len(), self.budget, |blocks, cutoff, sums| {
                on_large_stack(|| share.sample(blocks, cutoff, sums))
            })?;
            for (&position, &sums) in asked.iter().zip(&tally.counts) {
                let title =
                    self.program.properties[self.selected[position % self.selected.len()]].title();
                let (range, bound) = (
                    questions[position].range.clone(),
                    questions[position].bound(&model),
                );
                findings[position] = Some(Finding::new(
                    title,
                    *plan,
                    &tally,
                    Outcomes::Paths { sums, range, bound },
                ));
            }
        }
        Ok(findings.into_iter().flatten().collect())
    }
}

/// One thread's work on some of the questions of a group of points.
struct Share<'a> {
    job: &'a Job<'a>,
    points: &'a [usize],
    asked: &'a [usize],
    room: usize,
    has_scaled: &'a AtomicBool,
}

impl Share<'_> {
    /// A model keeps every real number that it has computed. So each thread has its own, and replaces it when it is full.
    fn sample(
        &self,
        blocks: &mut dyn Iterator<Item = Block>,
        cutoff: &Cutoff,
        sums: &mut [Sums],
    ) -> Result<()> {
        let streams = |mut block: Block| {
            (0..block.runs).map(move |_| Random::seed_from_u64(block.random.next_u64()))
        };
        let mut streams = blocks
            .flat_map(streams)
            .take_while(|_| !cutoff.has_passed())
            .peekable();
        while streams.peek().is_some() {
            let (reals, mut gauges) = (Reals::new(false), Vec::new());
            let (model, questions) = self.job.compile(self.points, &reals)?;
            let watches: Vec<_> = self
                .asked
                .iter()
                .map(|&position| questions[position].watch(&mut gauges))
                .collect();
            let (gauges, most) = (
                Gauges::new(&gauges, &model),
                2 * reals.count() + 1000 + self.room / REAL,
            );
            let mut walker = Walker::new(States::new(&model, &gauges, self.room), &watches);
            for random in &mut streams {
                self.job
                    .worded(self.points[0], walker.walk(random, cutoff, sums))?;
                if reals.count() > most {
                    break;
                }
            }
            self.has_scaled
                .fetch_or(model.has_scaled.load(Relaxed), Relaxed);
        }
        Ok(())
    }
}
