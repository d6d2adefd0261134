//! One query in some states: on a product if it needs a memory, on the likely part of the model
//! where that may do, and else on all of it.

use std::sync::Arc;

use nines_common::markov::Halt;
use nines_common::model::{Measure, ModelType, PathFormula, Query, Real, Term};
use nines_common::number::Rational;
use nines_common::work::Stop;

use crate::answer::{FINE_TAIL_BITS, relative_width};
use crate::checker::Scale;
use crate::engine::{self, Arithmetic, Attempt, ExplicitModel, MethodSet, SharedValues, Task};
use crate::evaluation::Evaluation;
use crate::forecast::Forecast;
use crate::likely::LikelyStates;
use crate::space::StateSpace;
use crate::truth::between_extremes;
use crate::{Unsupported, fairness};

/// The most results that are kept for later properties.
const KEPT_RESULTS: usize = 4;

/// Likely states are tried for up to this many wanted states, or one in this many of all.
const FEW_STATES: usize = 16;

/// While the likely states say nothing, the whole model is built up to this many edges for each of
/// them. So neither way of answering can waste much more than the other takes.
const WHOLE_EDGES_PER_LIKELY_STATE: usize = 2000;

/// A query without a horizon seldom gets by with few states, so the whole model gets this many.
const WHOLE_EDGES_WITHOUT_HORIZON: usize = 8000;

/// Past this many edges the whole model may well not fit the memory. It then gets only the second
/// number of further edges for each likely state, which is also all that it gets beside likely
/// states that are promising.
const EAGER_WHOLE_EDGES: usize = 20_000_000;
const RELUCTANT_WHOLE_EDGES: usize = 100;

/// More likely states are not needed once the relative width is within this many tolerances, which
/// is half the precision at the first attempt.
const ENOUGH_TOLERANCES: f64 = 4.0;

/// An absolute width below 2 to this power times a tail comes from cutting a series off.
const CUT_OFF_WIDTH_BITS: i32 = 8;

/// A relative width below this may come from rounding in doubles.
const MAX_ROUNDING_WIDTH: f64 = 1e-4;

/// A width that keeps more than this share of itself from one round to the next has stalled.
const STALLED_SHARE: f64 = 0.99;

/// An interval says nothing if it is wider than this share of its upper end, so that its lower end
/// is next to 0, and also wider than this in itself, so that it does not show a small value either.
const UNINFORMATIVE_SHARE: f64 = 0.99;
const UNINFORMATIVE_WIDTH: f64 = 0.5;

/// A query that has been solved, with all that its values depend on.
pub struct SolvedQuery {
    query: Query,
    states: Vec<u32>,
    /// The number type of the attempt that has solved it.
    arithmetic: Arithmetic,
    /// Where that attempt cut series off, which tells the two attempts in doubles apart.
    tail_bits: usize,
    values: SharedValues,
    methods: MethodSet,
}

impl SolvedQuery {
    /// Whether these are the values that this attempt would compute for this query in these states.
    fn answers(&self, query: &Query, states: &[u32], attempt: &Attempt) -> bool {
        self.query == *query
            && self.states == states
            && self.arithmetic == attempt.arithmetic
            && self.tail_bits == attempt.tail_bits
    }
}

impl Evaluation<'_, '_> {
    /// The values in these states of a term that is a query. If the question `is_qualitative`, only
    /// 0 and 1 must be told from other probabilities.
    pub fn query(
        &mut self,
        term: &Term,
        states: &[u32],
        is_qualitative: bool,
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        let query = term.query().expect("it is a query");
        if self.is_fair {
            fairness::check_query(query, term.span())?;
        }
        let mut earlier = self.solved.iter();
        if let Some(known) = earlier.find(|known| known.answers(query, states, attempt)) {
            attempt.note_methods(known.methods);
            return Ok(known.values.clone());
        }
        let model = self.space.model;
        if attempt.arithmetic == Arithmetic::Exact && is_irrational(&query.measure, model.kind) {
            // That is an error if fractions were asked for, but not if they were to settle a tie.
            if model.reals.is_exact() {
                return Err(term.span().error(Unsupported::ExactTimeBound).into());
            }
            return Err(Stop::Effort.into());
        }
        let needs_product = query.measure.feature_with_memory().is_some()
            || (self.is_fair && fairness::changes_plain_until(query));
        let values = if needs_product {
            self.on_product(term, states, is_qualitative, attempt)?
        } else if let Some(values) = self.on_independent_parts(query, states, attempt)? {
            values
        } else if let Some(values) =
            self.on_likely_states(query, states, is_qualitative, attempt)?
        {
            values
        } else {
            self.on_all_states(query, states, is_qualitative, attempt)?
        };
        if !is_qualitative && attempt.stopped().or(self.notes.stopped).is_none() {
            let solved = SolvedQuery {
                query: query.clone(),
                states: states.to_vec(),
                arithmetic: attempt.arithmetic,
                tail_bits: attempt.tail_bits,
                values: values.clone(),
                methods: attempt.methods(),
            };
            self.solved.truncate(KEPT_RESULTS - 1);
            self.solved.insert(0, solved);
        }
        Ok(values)
    }

    /// Builds the whole model, and solves a query on it.
    fn on_all_states(
        &mut self,
        query: &Query,
        wanted: &[u32],
        is_qualitative: bool,
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        let truths = self.truths_everywhere(&query.measure.parts(), attempt)?;
        let model = ExplicitModel {
            kind: self.space.model.kind,
            rows: &self.space.rows,
            reals: self.space.model.reals,
            predecessors: self.predecessors,
            unknown: None,
        };
        between_extremes(&truths, &|extreme| {
            let conditions: Vec<_> = truths.iter().map(|truths| extreme.states(truths)).collect();
            let task = Task {
                query,
                conditions: &conditions,
                wanted,
                is_qualitative,
            };
            Ok(engine::solve(&model, &task, attempt)?)
        })
    }

    /// A ceiling on the rewards of unbuilt states, or `None` if likely states do not suit the
    /// query. They suit one with plain conditions that is asked in few states, unless fractions
    /// are needed: one with a horizon in a model that is not small, and an until from time 0 on in
    /// a huge one.
    fn likely_reward_ceiling(
        &self,
        measure: &Measure,
        state_count: usize,
        attempt: &Attempt,
    ) -> Option<Rational> {
        let are_few = state_count <= FEW_STATES.max(self.space.count() / FEW_STATES)
            || (self.scale == Scale::Huge && state_count <= self.space.seed_count);
        let applies = self.scale != Scale::Small
            && are_few
            && attempt.arithmetic != Arithmetic::Exact
            && (measure.horizon().is_some() || (self.scale == Scale::Huge && is_until(measure)))
            && measure.parts().into_iter().all(Term::is_plain);
        if !applies {
            return None;
        }
        let Some(structure) = measure.rewards() else {
            return Some(Rational::ONE);
        };
        match measure {
            Measure::CumulativeReward { .. } => self.space.model.reward_ceiling(structure),
            _ => self.space.model.state_reward_ceiling(structure),
        }
    }

    /// Solves a query on ever more likely states, until its intervals are narrow. Returns `None`
    /// where the whole model is the better way.
    fn on_likely_states(
        &mut self,
        query: &Query,
        states: &[u32],
        is_qualitative: bool,
        attempt: &Attempt,
    ) -> Result<Option<SharedValues>, Halt> {
        // Without a horizon the whole graph decides such a question, with no arithmetic at all.
        if is_qualitative && query.measure.horizon().is_none() {
            return Ok(None);
        }
        let Some(ceiling) = self.likely_reward_ceiling(&query.measure, states.len(), attempt)
        else {
            return Ok(None);
        };
        let mut seeds = Vec::new();
        for &state in states {
            seeds.extend_from_slice(self.space.state(state));
        }
        let space = StateSpace::new(self.space.model, &seeds, attempt.budget)?;
        let mut likely = LikelyStates::new(space, query, ceiling)?;
        let mut last_values = None;
        let mut last_width = f64::INFINITY;
        let mut forecast = Forecast::FIRST;
        let methods_before = attempt.methods();
        loop {
            let round = match likely.next_round_of(forecast.next_growth(), attempt) {
                Err(Halt::Stop(stop)) => return self.keep_after_stop(last_values, stop),
                round => round?,
            };
            self.notes.likely_size = Some(likely.size());
            if attempt.stopped().is_some() {
                // This round was cut short, so the last may have been the tighter one.
                return Ok(Some(intersection(last_values, round.values)));
            }
            let is_probability = query.measure.rewards().is_none();
            let widths = Widths::new(&round.values, states.len(), is_probability);
            if round.is_whole || widths.need_no_more_states(last_width, attempt) {
                return Ok(Some(round.values));
            }
            last_values = Some(round.values);
            last_width = widths.relative;

            let expanded = likely.size().states;
            let goal = ENOUGH_TOLERANCES * attempt.tolerance;
            let width = widths.absolute.to_double();
            forecast = forecast.after_round(expanded, width, widths.relative, goal);
            let max_edges = whole_edges(&query.measure, expanded, &widths, &forecast, attempt);
            if let Some(max_edges) = max_edges {
                match self.space.grow(max_edges) {
                    Err(Halt::Stop(stop)) => return self.keep_after_stop(last_values, stop),
                    grown => grown?,
                }
                // An earlier query may have built more, which must have no say in this choice.
                if self.space.is_complete() && self.space.size().transitions < max_edges {
                    attempt.restore_methods(methods_before);
                    return Ok(None);
                }
            }
        }
    }

    /// Notes a stop, and answers with the values of the last round if there has been one.
    fn keep_after_stop(
        &mut self,
        last_values: Option<SharedValues>,
        stop: Stop,
    ) -> Result<Option<SharedValues>, Halt> {
        self.notes.stopped = Some(stop);
        if last_values.is_none() {
            return Err(stop.into());
        }
        Ok(last_values)
    }
}

/// Whether a measure lets continuous time pass, which brings an exponential into its value.
fn is_irrational(measure: &Measure, kind: ModelType) -> bool {
    if kind != ModelType::Ctmc {
        return false;
    }
    match measure {
        Measure::Probability(PathFormula::Next(_)) => false,
        Measure::Probability(
            PathFormula::Until(until) | PathFormula::RewardBounded { until, .. },
        ) => {
            !until.window.from.is_zero() || until.window.to.as_ref().is_some_and(|to| !to.is_zero())
        }
        _ => measure.horizon().is_some_and(|horizon| !horizon.is_zero()),
    }
}

/// Whether a measure is the probability of an until whose window is open from the start.
fn is_until(measure: &Measure) -> bool {
    matches!(measure, Measure::Probability(PathFormula::Until(until)) if until.window.from.is_zero())
}

/// The edges up to which the whole model is built after a round with that many `likely_states`, or
/// `None` if it is left alone.
fn whole_edges(
    measure: &Measure,
    likely_states: usize,
    widths: &Widths,
    forecast: &Forecast,
    attempt: &Attempt,
) -> Option<usize> {
    let eager_edges = if measure.horizon().is_some() {
        if likely_states <= attempt.tuning.large_model {
            return None;
        } else if widths.say_nothing() {
            WHOLE_EDGES_PER_LIKELY_STATE * likely_states
        } else {
            // A whole model that is not much larger is quicker than many more rounds.
            (!forecast.is_promising()).then_some(0)?
        }
    } else if forecast.is_promising() {
        0
    } else {
        WHOLE_EDGES_WITHOUT_HORIZON * likely_states
    };
    Some(eager_edges.min(EAGER_WHOLE_EDGES) + RELUCTANT_WHOLE_EDGES * likely_states)
}

/// What two rounds prove together.
pub fn intersection(earlier: Option<SharedValues>, later: SharedValues) -> SharedValues {
    let Some(earlier) = earlier else {
        return later;
    };
    Arc::new(move |position| earlier.interval(position).meet(later.interval(position)))
}

/// The greatest widths among the intervals of one round.
pub struct Widths {
    absolute: Real,
    pub relative: f64,
}

impl Widths {
    /// Measures the first `count` of the values.
    pub fn new(values: &SharedValues, count: usize, is_probability: bool) -> Self {
        let mut absolute = Real::ZERO;
        let mut relative = 0f64;
        for position in 0..count {
            let interval = values.interval(position);
            let width = interval.width();
            if width > absolute {
                absolute = width;
            }
            relative = relative.max(relative_width(&interval, is_probability));
        }
        Self { absolute, relative }
    }

    /// Whether the intervals are narrow enough, or as narrow as this attempt can make them.
    pub fn need_no_more_states(&self, last_relative: f64, attempt: &Attempt) -> bool {
        if self.relative <= ENOUGH_TOLERANCES * attempt.tolerance {
            return true;
        }
        if attempt.arithmetic != Arithmetic::Doubles {
            return false;
        }
        // A series that ends too soon, or rounding, is for the next attempt to mend. The first
        // shows as a width of a few hundred tails, and the second as a small width that no longer
        // shrinks.
        let tail_bits = attempt.tail_bits.min(FINE_TAIL_BITS) as i32;
        let is_tail = self.absolute < Real::from_double(2f64.powi(CUT_OFF_WIDTH_BITS - tail_bits));
        let is_rounding =
            self.relative < MAX_ROUNDING_WIDTH && self.relative > STALLED_SHARE * last_relative;
        is_tail || is_rounding
    }

    /// Whether most of the probability still ends in the unknown state.
    fn say_nothing(&self) -> bool {
        self.relative > UNINFORMATIVE_SHARE
            && self.absolute > Real::from_double(UNINFORMATIVE_WIDTH)
    }
}
