//! From a point to the engine: lowering the program there, and recording or checking it.

use super::point::Point;
use super::result::unanswered_property;
use super::trial::{measure_shortfall, total_shortfall};
use super::{Recording, Session, Study, answer_in_turns, unanswered};
use crate::Result;
use crate::markov::Halt;
use crate::model::{Model, ModelError, ModelResult, Real, Reals, Term};
use crate::record::Record;
use crate::work::Budget;

/// The most operations of a tape that is made only to save time. Past this, the points are checked
/// without one.
const MAX_REPLAYED_OPERATIONS: usize = 8_000_000;

/// The records of each point of a list. A point that has `None`, or lies past the end, must be
/// checked in another way.
pub(super) type Answers = Vec<Option<Vec<Record>>>;

/// The records of one point, with the shortfall of a search's constraints there.
pub(super) struct Answer {
    pub(super) records: Vec<Record>,
    pub(super) shortfall: Real,
}

impl<'a> Study<'a> {
    pub(super) fn point(&self, number: usize) -> Point<'a> {
        Point::new(self.sweep, number)
    }

    /// The titles of the selected properties.
    pub(super) fn titles(&self) -> Vec<String> {
        self.program.titles(self.selected)
    }

    /// Lowers the selected properties at a point.
    pub(super) fn lower_properties(&self, point: &Point, reals: &Reals) -> ModelResult<Vec<Term>> {
        self.program
            .lower_properties(self.selected, &point.bindings(), reals)
    }

    /// Lowers the model at a point, with the reward structures that `properties` use.
    fn lower_model<'r>(
        &self,
        point: &Point,
        reals: &'r Reals,
        properties: &[Term],
    ) -> ModelResult<Model<'r>> {
        let properties = (!self.selected.is_empty()).then_some(properties);
        self.program
            .lower_model(properties, &point.bindings(), reals)
    }

    /// Whether the constant only weighs transitions and rewards, so that the model's graph is the
    /// same for all its values near this point.
    pub(super) fn can_be_parameter(&self, name: &str, point: &Point) -> bool {
        let reals = Reals::new(self.exact);
        self.lower_model(&point.with_parameters(&[name]), &reals, &[])
            .is_ok_and(|model| model.decision_on_parameters().is_none())
    }

    /// Whether a replay can give the records that the user has asked for.
    pub(super) fn may_replay(&self) -> bool {
        !self.exact && !self.selected.is_empty() && self.engine.may_replay()
    }

    /// Records the properties as [`Self::record`] does, if [`Self::may_replay`].
    pub(super) fn try_recording(
        &self,
        point: &Point,
        reals: &Reals,
        budget: &Budget,
    ) -> Option<Recording> {
        if !self.may_replay() {
            return None;
        }
        self.record(point, reals, budget)
    }

    /// Records the properties at a point that has parameters. `reals` must be new.
    ///
    /// Any failure gives `None`. If the model is at fault, checking a point directly reports that.
    pub(super) fn record(
        &self,
        point: &Point,
        reals: &Reals,
        budget: &Budget,
    ) -> Option<Recording> {
        let properties = self.lower_properties(point, reals).ok()?;
        let model = self.lower_model(point, reals, &properties).ok()?;
        budget.stop_gracefully();
        let mut session = self.engine.open(&model, budget).ok()?;
        let recording = Recording::new(&mut *session, &model, &properties, MAX_REPLAYED_OPERATIONS);
        self.program.warn_if_scaled(&model);
        recording.ok()
    }

    /// Checks points that differ only in constants of the properties. Every point is answered,
    /// unless one is refused.
    pub(super) fn check_directly(&self, points: &[Point], budget: &Budget) -> Result<Answers> {
        let mut answers = Vec::new();
        self.check_on_one_model(points, &[], &[], budget, &mut answers)
            .map_err(|error| self.program.error(&error))?;
        Ok(records_of(answers))
    }

    /// Checks one point of a search. The `constraints` are positions among the selected properties.
    pub(super) fn check_with_constraints(
        &self,
        point: Point,
        constraints: &[usize],
        budget: &Budget,
    ) -> Result<Answer> {
        let mut answers = Vec::new();
        self.check_on_one_model(&[point], &[], constraints, budget, &mut answers)
            .map_err(|error| self.program.error(&error))?;
        Ok(answers.pop().flatten().expect("the point is answered"))
    }

    /// Checks points that also differ in `parameters`, on a model that is built only once.
    pub(super) fn check_with_parameters(
        &self,
        points: &[Point],
        parameters: &[&str],
        budget: &Budget,
    ) -> Answers {
        let mut answers = Vec::new();
        // An error may be due to the parameters alone. The points that it leaves open are checked
        // directly later, and that decides whether they are refused.
        _ = self.check_on_one_model(points, parameters, &[], budget, &mut answers);
        records_of(answers)
    }

    /// Does [`Self::check_in_one_session`]. If the properties take turns, it gets a budget of its
    /// own, so that the end of a turn does not stop the points on other threads.
    fn check_on_one_model(
        &self,
        points: &[Point],
        parameters: &[&str],
        constraints: &[usize],
        budget: &Budget,
        answers: &mut Vec<Option<Answer>>,
    ) -> ModelResult<()> {
        let mut check =
            |own: &Budget| self.check_in_one_session(points, parameters, constraints, own, answers);
        match budget.time_left() {
            Some(left) if self.selected.len() > 1 => {
                budget.stop_gracefully();
                budget.for_a_time(left, check)
            }
            _ => check(budget),
        }
    }

    /// Opens one session for all the points, and appends to `answers` up to the first error.
    fn check_in_one_session(
        &self,
        points: &[Point],
        parameters: &[&str],
        constraints: &[usize],
        budget: &Budget,
        answers: &mut Vec<Option<Answer>>,
    ) -> ModelResult<()> {
        let reals = Reals::new(self.exact);
        let mut properties_by_point = Vec::new();
        for point in points {
            let properties = self
                .lower_properties(point, &reals)
                .map_err(|error| self.name_point(error, point))?;
            properties_by_point.push(properties);
        }
        let first = &points[0];
        let all_properties = properties_by_point.concat();
        let model = self
            .lower_model(&first.with_parameters(parameters), &reals, &all_properties)
            .map_err(|error| self.name_point(error, first))?;
        if let Some(span) = model.decision_on_parameters() {
            return Err(span.error(
                "this decision depends on a parameter, and parameters may only weigh transitions \
                 and rewards",
            ));
        }

        budget.stop_gracefully();
        let mut session_or_stop = match self.engine.open(&model, budget) {
            Ok(session) => Ok(session),
            Err(Halt::Stop(stop)) => Err(stop),
            Err(Halt::Error(error)) => return Err(self.name_point(error, first)),
        };
        let has_parameters = !parameters.is_empty();
        for (point, properties) in points.iter().zip(&properties_by_point) {
            if has_parameters && !reals.set_point(point.values_of(parameters)) {
                // The shared model does not fit here, as when a weight is zero.
                answers.push(None);
                continue;
            }
            let records = match &mut session_or_stop {
                Ok(session) => {
                    if has_parameters {
                        session.clear_results();
                    }
                    self.answer_all(&mut **session, properties, budget)
                        .map_err(|error| self.name_point(error, point))?
                }
                Err(stop) => unanswered(self.titles(), properties, *stop),
            };
            let shortfall = total_shortfall(constraints, &records, &mut |constraint| {
                let session = session_or_stop.as_mut().ok()?;
                measure_shortfall(&properties[constraint], &model, &mut **session)
            });
            answers.push(Some(Answer { records, shortfall }));
        }
        self.program.warn_if_scaled(&model);
        Ok(())
    }

    /// Adds the point's constants to an error, if the study has more than one point.
    fn name_point(&self, error: Box<ModelError>, point: &Point) -> Box<ModelError> {
        if self.sweep.points() > 1 || self.sweep.ranges().next().is_some() {
            error.with_constants(&point.shown_constants())
        } else {
            error
        }
    }

    /// Answers each property: with a number, or with a function if the user has left constants
    /// symbolic.
    fn answer_all(
        &self,
        session: &mut dyn Session,
        properties: &[Term],
        budget: &Budget,
    ) -> ModelResult<Vec<Record>> {
        if properties.is_empty() {
            return Ok(vec![session.answer_without_property()?]);
        }
        let symbolic = self.sweep.parameters();
        let titles = self.titles();
        let mut answer = |position: usize| {
            let title = titles[position].clone();
            let property = &properties[position];
            if symbolic.is_empty() {
                return session.answer(title, property);
            }
            match session.answer_parametrically(title.clone(), property, &symbolic) {
                Ok(record) => Ok(record),
                Err(Halt::Stop(stop)) => Ok(unanswered_property(title, property, stop)),
                Err(Halt::Error(error)) => Err(error),
            }
        };
        match self.longest_turn {
            Some(turn) => (0..properties.len())
                .map(|position| budget.for_a_turn(turn, &mut || answer(position)))
                .collect(),
            None => answer_in_turns(properties.len(), budget, &mut answer),
        }
    }
}

fn records_of(answers: Vec<Option<Answer>>) -> Answers {
    let answers = answers.into_iter();
    answers.map(|answer| Some(answer?.records)).collect()
}
