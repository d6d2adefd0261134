//! One query in some states: on the likely part of the model where that may do, and else on all of it.

use std::sync::Arc;

use nines_common::markov::Halt;
use nines_common::model::{Measure, ModelType, PathFormula, Query, Real, Term};
use nines_common::number::Rational;
use nines_common::work::Stop;

use crate::Unsupported;
use crate::checker::{Evaluation, Size};
use crate::engine::{self, Arithmetic, Column, Effort, Subject, Task};
use crate::likely::Likely;
use crate::space::Space;

/// The most results that are kept for later properties.
const KEPT: usize = 4;

/// While the likely states say nothing, the whole model is built up to this many edges for each of them.
const WHOLE_SHARE: usize = 2000;

/// A query that has been solved.
pub struct Solved {
    query: Query,
    states: Vec<u32>,
    attempt: (Arithmetic, usize),
    values: Column,
    methods: u32,
}

impl Evaluation<'_, '_> {
    /// `term` is the query's. With `is_qualitative`, only 0 and 1 must be told from other probabilities.
    pub fn query(
        &mut self,
        term: &Term,
        states: &[u32],
        is_qualitative: bool,
        effort: &Effort,
    ) -> Result<Column, Halt> {
        let (query, attempt) = (
            term.query().expect("it is a query"),
            (effort.arithmetic, effort.tail_bits),
        );
        if let Some(known) = self.solved.iter().find(|known| {
            (&known.query, &known.states[..], known.attempt) == (query, states, attempt)
        }) {
            effort.adopt(known.methods);
            return Ok(known.values.clone());
        }
        let is_timed = !matches!(query.measure, Measure::Probability(PathFormula::Next(_)))
            && self.space.model.kind == ModelType::Ctmc;
        let starts_later = matches!(&query.measure, Measure::Probability(PathFormula::Until(until)) if !until.window.from.is_zero());
        if effort.arithmetic == Arithmetic::Exact
            && is_timed
            && (starts_later || query.measure.horizon().is_some_and(|end| !end.is_zero()))
        {
            return Err(match self.space.model.reals.is_exact() {
                true => term.span().error(Unsupported::ExactTimeBound).into(),
                false => Stop::Effort.into(),
            });
        }
        let values = match self.on_likely_states(query, states, effort)? {
            Some(values) => values,
            None => self.on_all_states(query, states, is_qualitative, effort)?,
        };
        if !is_qualitative && effort.stopped().is_none() {
            self.solved.truncate(KEPT - 1);
            self.solved.insert(
                0,
                Solved {
                    query: query.clone(),
                    states: states.to_vec(),
                    attempt,
                    values: values.clone(),
                    methods: effort.methods(),
                },
            );
        }
        Ok(values)
    }

    fn on_all_states(
        &mut self,
        query: &Query,
        wanted: &[u32],
        is_qualitative: bool,
        effort: &Effort,
    ) -> Result<Column, Halt> {
        let all = self.all_states(effort)?;
        let truths = query
            .measure
            .parts()
            .into_iter()
            .map(|part| self.truths(part, &all, effort))
            .collect::<Result<Vec<_>, _>>()?;
        drop(all);
        let model = self.space.model;
        let subject = Subject {
            kind: model.kind,
            rows: &self.space.rows,
            reals: model.reals,
            reverse: self.reverse,
            unknown: None,
        };
        let solve = |end: usize| {
            let sets: Vec<Vec<_>> = truths
                .iter()
                .map(|truths| truths.iter().map(|truth| truth[end]).collect())
                .collect();
            engine::solve(
                &subject,
                &Task {
                    query,
                    sets: &sets,
                    wanted,
                    is_qualitative,
                },
                effort,
            )
        };
        // Every measure moves one way as its conditions hold in more states.
        let surely = solve(0)?;
        if truths.iter().flatten().all(|truth| truth[0] == truth[1]) {
            return Ok(surely);
        }
        let possibly = solve(1)?;
        Ok(Arc::new(move |position| {
            surely.interval(position).hull(possibly.interval(position))
        }))
    }

    /// `None` where the whole model is the better way. What earlier queries have built has no say in that.
    fn on_likely_states(
        &mut self,
        query: &Query,
        states: &[u32],
        effort: &Effort,
    ) -> Result<Option<Column>, Halt> {
        let (model, measure) = (self.space.model, &query.measure);
        let are_few = states.len() <= 16.max(self.space.count() / 16)
            || (self.is_huge && states.len() <= self.space.seeds);
        let applies = self.is_large
            && are_few
            && effort.arithmetic != Arithmetic::Exact
            && measure.horizon().is_some();
        if !applies || !measure.parts().into_iter().all(Term::is_plain) {
            return Ok(None);
        }
        let with_actions = matches!(measure, Measure::CumulativeReward { .. });
        let Some(ceiling) = measure.rewards().map_or(Some(Rational::ONE), |structure| {
            model.reward_ceiling(structure, with_actions)
        }) else {
            return Ok(None);
        };
        let seeds: Vec<_> = states
            .iter()
            .flat_map(|&state| self.space.state(state))
            .copied()
            .collect();
        let mut likely = Likely::new(Space::new(model, &seeds, effort.budget)?, query, ceiling)?;
        let (mut best, mut relative_width) = (None::<Column>, f64::INFINITY);
        loop {
            let (values, is_whole) = match likely.round(effort) {
                Err(Halt::Stop(stop)) => {
                    self.notes.stopped = Some(stop);
                    return best.map(Some).ok_or(stop.into());
                }
                round => round?,
            };
            self.notes.likely_size = Some(Size {
                states: likely.expanded(),
                transitions: likely.space.rows.graph.edges.len(),
            });
            let intervals = || (0..states.len()).map(|position| values.interval(position));
            let before = std::mem::replace(
                &mut relative_width,
                intervals()
                    .map(|interval| interval.relative_width(measure.rewards().is_none()))
                    .fold(0.0, f64::max),
            );
            // Rounding, or a series that ends too soon, is for the next attempt to mend.
            let is_tiny = intervals().all(|interval| {
                interval.width()
                    < Real::from_double(2f64.powi(8 - effort.tail_bits.min(490) as i32))
            });
            let is_stuck = effort.arithmetic == Arithmetic::Doubles
                && (is_tiny || (relative_width < 1e-4 && relative_width > 0.99 * before));
            let says_nothing = relative_width > 0.99
                && intervals().any(|interval| interval.width() > Real::from_double(0.5));
            if effort.stopped().is_some() {
                let meet = |best: Column| -> Column {
                    Arc::new({
                        let values = values.clone();
                        move |position| best.interval(position).meet(values.interval(position))
                    })
                };
                return Ok(Some(best.map_or(values.clone(), meet)));
            }
            if is_whole || is_stuck || relative_width <= 4.0 * effort.tolerance {
                return Ok(Some(values));
            }
            best = Some(values);
            if says_nothing && likely.expanded() > effort.tuning.large {
                match self.space.grow(WHOLE_SHARE * likely.expanded()) {
                    Err(Halt::Stop(stop)) => {
                        self.notes.stopped = Some(stop);
                        return Ok(best);
                    }
                    grown => grown?,
                }
                if self.space.is_complete()
                    && self.space.rows.graph.edges.len() < WHOLE_SHARE * likely.expanded()
                {
                    return Ok(None);
                }
            }
        }
    }
}
