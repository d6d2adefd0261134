//! The checker as the engine of a study.

use nines_common::markov::Halt;
use nines_common::prism::{Fallible, Model, Term};
use nines_common::record::Record;
use nines_common::study::{Engine, Outcome, Recorded, Recording, Session};
use nines_common::work::Budget;

use crate::answer::Options;
use crate::checker::Checker;

struct Open<'a> {
    checker: Checker<'a>,
    options: &'a Options,
    budget: &'a Budget,
    /// The most classes that a traced query has had.
    classes: usize,
}

impl Engine for Options {
    fn keeps_model(&self) -> bool {
        true
    }

    fn may_replay(&self) -> bool {
        !self.path
    }

    fn open<'a>(
        &'a self,
        model: &'a Model<'a>,
        budget: &'a Budget,
    ) -> Result<Box<dyn Session + 'a>, Halt> {
        Ok(Box::new(Open {
            checker: Checker::new(model, &self.tuning, budget)?,
            options: self,
            budget,
            classes: 0,
        }))
    }
}

impl Session for Open<'_> {
    fn answer(&mut self, query: String, term: &Term) -> Fallible<Record> {
        self.checker.answer(query, term, self.options, self.budget)
    }

    fn survey(&mut self) -> Fallible<Record> {
        self.checker.build()
    }

    fn forget(&mut self) {
        self.checker.solved.clear();
    }

    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<(u32, Vec<u64>)>, Halt> {
        let holds = if condition.is_some() {
            self.checker.holds_in(condition)?
        } else {
            vec![true; self.checker.space.seeds]
        };
        let states = (0..holds.len() as u32).filter(|&state| holds[state as usize]);
        Ok(states
            .map(|state| (state, self.checker.space.state(state).to_vec()))
            .collect())
    }

    fn trace(&mut self, query: &Term, state: u32) -> Result<Outcome<Recorded>, Halt> {
        let (outcome, classes) = self.checker.record(query, state, self.budget)?;
        self.classes = self.classes.max(classes);
        Ok(outcome)
    }

    fn describe(&self, record: &mut Record) {
        "bisimulation, state elimination".clone_into(&mut record.method);
        self.checker.describe(record);
        record.stats.push(("classes", self.classes.into()));
    }

    fn in_parameters(
        &mut self,
        query: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt> {
        let (model, budget) = (self.checker.space.model, self.budget);
        self.classes = 0;
        Recording::new(self, model, std::slice::from_ref(term), usize::MAX)?.in_parameters(
            query,
            model.reals,
            names,
            budget,
        )
    }
}
