//! The checker as the engine of a study.

use nines_common::markov::Halt;
use nines_common::model::{Model, ModelResult, Term};
use nines_common::record::Record;
use nines_common::study::{Engine, NumberedState, QueryValue, Recorded, Recording, Session};
use nines_common::work::Budget;

use crate::answer::{Answer, Options};
use crate::checker::Checker;

/// Lets a sweep or a search call [`Checker::answer`] at each of its points.
pub struct StudyEngine<'a> {
    pub options: &'a Options,
    /// Gets each answer as soon as it is known, to deal with its warnings. The study keeps the record.
    pub report: fn(Answer) -> Record,
}

struct Open<'a> {
    checker: Checker<'a>,
    report: fn(Answer) -> Record,
    /// The most classes that a traced query has had.
    classes: usize,
}

impl Engine for StudyEngine<'_> {
    fn keeps_model(&self) -> bool {
        true
    }

    fn may_replay(&self) -> bool {
        !self.options.path
    }

    fn open<'a>(
        &'a self,
        model: &'a Model<'a>,
        budget: &'a Budget,
    ) -> Result<Box<dyn Session + 'a>, Halt> {
        Ok(Box::new(Open {
            checker: Checker::new(model, self.options, budget)?,
            report: self.report,
            classes: 0,
        }))
    }
}

impl Session for Open<'_> {
    fn answer(&mut self, query: String, term: &Term) -> ModelResult<Record> {
        self.checker.answer(query, term).map(self.report)
    }

    fn answer_without_property(&mut self) -> ModelResult<Record> {
        self.checker.count_states().map(self.report)
    }

    fn clear_results(&mut self) {
        self.checker.solved.clear();
    }

    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        let holds = if condition.is_some() {
            self.checker.holds_in(condition)?
        } else {
            vec![true; self.checker.space.seeds]
        };
        let states = (0..holds.len() as u32).filter(|&state| holds[state as usize]);
        Ok(states
            .map(|number| NumberedState {
                number,
                packed: self.checker.space.state(number).to_vec(),
            })
            .collect())
    }

    fn record_query(&mut self, query: &Term, state: u32) -> Result<QueryValue<Recorded>, Halt> {
        let (outcome, classes) = self.checker.record(query, state, self.checker.budget)?;
        self.classes = self.classes.max(classes);
        Ok(outcome)
    }

    fn describe(&self, record: &mut Record) {
        "bisimulation, state elimination".clone_into(&mut record.method);
        self.checker.add_stats(record, None);
        record.stats.push(("classes", self.classes.into()));
    }

    fn answer_parametrically(
        &mut self,
        query: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt> {
        let (model, budget) = (self.checker.space.model, self.checker.budget);
        self.classes = 0;
        Recording::new(self, model, std::slice::from_ref(term), usize::MAX)?.answer_parametrically(
            query,
            model.reals,
            names,
            budget,
        )
    }
}
