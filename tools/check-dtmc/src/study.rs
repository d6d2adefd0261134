//! The checker as the engine of a study.

use nines_common::markov::Halt;
use nines_common::model::{Model, ModelResult, Term};
use nines_common::record::Record;
use nines_common::study::{Engine, NumberedState, QueryValue, Recorded, Recording, Session};
use nines_common::work::{Budget, Stop};

use crate::answer::{Answer, Options};
use crate::checker::Checker;

/// Lets a sweep or a search call [`Checker::answer`] at each of its points.
pub struct StudyEngine<'a> {
    pub options: &'a Options,
    /// Gets each answer as soon as it is known, to deal with its warnings. The study keeps the
    /// record.
    pub report: fn(Answer) -> Record,
}

/// A checker on the model of one point of a study.
struct CheckerSession<'a> {
    checker: Checker<'a>,
    report: fn(Answer) -> Record,
    /// The most classes that the quotient of a recorded query has had.
    max_classes: usize,
    /// Whether the answers are rational functions, which only a recording can give.
    needs_recording: bool,
}

impl Engine for StudyEngine<'_> {
    fn keeps_model(&self) -> bool {
        true
    }

    fn may_replay(&self) -> bool {
        // A tape holds no states, so it cannot show a path.
        !self.options.path
    }

    fn open<'a>(
        &'a self,
        model: &'a Model<'a>,
        budget: &'a Budget,
    ) -> Result<Box<dyn Session + 'a>, Halt> {
        Ok(Box::new(CheckerSession {
            checker: Checker::new(model, self.options, budget)?,
            report: self.report,
            max_classes: 0,
            needs_recording: false,
        }))
    }
}

impl Session for CheckerSession<'_> {
    fn answer(&mut self, title: String, term: &Term) -> ModelResult<Record> {
        self.checker.answer(title, term).map(self.report)
    }

    fn answer_without_property(&mut self) -> ModelResult<Record> {
        self.checker.count_states().map(self.report)
    }

    fn clear_results(&mut self) {
        self.checker.solved.clear();
    }

    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        let is_selected = match condition {
            Some(condition) => self.checker.satisfying_states(condition)?,
            None => vec![true; self.checker.space.seed_count],
        };
        let mut states = Vec::new();
        for number in 0..is_selected.len() as u32 {
            if is_selected[number as usize] {
                let packed = self.checker.space.state(number).to_vec();
                states.push(NumberedState { number, packed });
            }
        }
        Ok(states)
    }

    fn record_query(&mut self, query: &Term, state: u32) -> Result<QueryValue<Recorded>, Halt> {
        // A recording takes the whole model, so each point is better checked on something smaller.
        if !self.needs_recording && self.checker.is_huge_with_structure(query) {
            return Err(Stop::Effort.into());
        }
        let recorded = self.checker.record(query, state)?;
        self.max_classes = self.max_classes.max(recorded.classes);
        Ok(recorded.value)
    }

    fn describe(&self, record: &mut Record) {
        "bisimulation, state elimination".clone_into(&mut record.method);
        self.checker.add_stats(record, None);
        record.stats.push(("classes", self.max_classes.into()));
    }

    fn answer_parametrically(
        &mut self,
        title: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt> {
        let model = self.checker.space.model;
        let budget = self.checker.budget;
        self.max_classes = 0;
        self.needs_recording = true;
        let recording = Recording::new(self, model, std::slice::from_ref(term), usize::MAX)?;
        recording.answer_parametrically(title, model.reals, names, budget)
    }
}
