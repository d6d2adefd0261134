//! The chance of being in each state of a chain after some steps or some time.
//!
//! The distribution is pushed forwards one step at a time. A chain in continuous time is first
//! uniformised, and its result is a Poisson-weighted sum over the steps. A small chain with a far
//! horizon squares its matrix instead.
//!
//! Nothing is subtracted but the chance of staying, so errors are relative. With at most d edges
//! into a state, a step adds d + 4 roundings: two for a weight, one for its product and d + 1 for
//! the sum. The weighted sum adds up to one for each step, and three more.

use nines_common::markov::Graph;
use nines_common::model::ModelType;
use nines_common::number::{Field, Precise, Rational, Scalar};
use nines_common::work::{Budget, Progress, Stop};

use super::FullModel;
use crate::engine::{HOPELESS_OPERATIONS, StepWeights, weight_table};

/// The uniform rate is this many times the fastest state's. The chance of staying is then at least
/// 1/51, so the subtraction that gives it loses under 6 of 128 bits.
const RATE_FACTOR: f64 = 1.02;

/// A smaller chance is not pushed on in doubles, and a series is cut off where its rest is smaller.
const NEGLIGIBLE: f64 = 1e-290;

/// A smaller result is given as 0. All that is neglected in [`MAX_STEPS`] steps is below 1e-267,
/// and so leaves larger ones their 16 digits.
const RESOLUTION: f64 = 1e-250;

/// The most steps. In 128 bits, the roundings of as many are below 1e-15 with up to 1,000 states.
const MAX_STEPS: f64 = 1e20;

/// The most states of a chain whose matrix is squared.
const MAX_SQUARED_STATES: usize = 1000;

/// An operation in 128-bit floats takes about as long as this many in doubles.
const PRECISE_COST: f64 = 8.0;

/// The steps between two updates of the progress bar.
const STEPS_PER_UPDATE: u64 = 256;

impl FullModel<'_> {
    /// The distribution of a chain at `time`, if it starts with `initial`. Both are by index. In
    /// discrete time, `time` must be whole. Fractions are only for discrete time.
    pub fn transient(&self, initial: &[Rational], time: &Rational) -> Result<Vec<Rational>, Stop> {
        if time.is_zero() {
            return Ok(initial.to_vec());
        }
        let initial = self.by_number(initial);
        if self.checker.options.exact {
            let series = Series::single(time).ok_or(Stop::Effort)?;
            let chances = self
                .discrete_step()
                .spread(initial, &series, &Precise::exact_below)?;
            return Ok(self.by_index(&chances));
        }
        let initial = initial.iter().map(Precise::from_exact).collect();
        let chances = self.rounded_transient(initial, time)?;
        let resolved = |chance: &Precise| match chance.to_double() < RESOLUTION {
            true => Rational::ZERO,
            false => chance.exact_below(),
        };
        Ok(self.by_index(&chances).iter().map(resolved).collect())
    }

    /// Picks the cheapest method that keeps the precision, with states by number.
    fn rounded_transient(
        &self,
        initial: Vec<Precise>,
        time: &Rational,
    ) -> Result<Vec<Precise>, Stop> {
        let step = match self.model().kind {
            ModelType::Ctmc => self.uniformised_step(),
            _ => self.discrete_step(),
        };
        let rate = step.rate.map_or(1.0, |rate| rate.to_double());
        let steps = rate * time.to_f64_fast();
        let states = self.state_count() as f64;
        let fits_doubles = self.error_in_doubles(steps) <= self.checker.options.precision;
        let step_cost = self.graph().edges.len() as f64 + states;
        let stepping = steps * step_cost * if fits_doubles { 1.0 } else { PRECISE_COST };
        let mut squaring = f64::INFINITY;
        if self.state_count() <= MAX_SQUARED_STATES && steps > states {
            squaring = steps.log2() * states.powi(3) * PRECISE_COST;
        }
        let is_hopeless = stepping.min(squaring) > HOPELESS_OPERATIONS;
        if steps > MAX_STEPS || (is_hopeless && !self.checker.budget.has_time_limit()) {
            return Err(Stop::Effort);
        }
        if squaring < stepping {
            return step.by_squaring(initial, time, steps);
        }
        let series = step.series(time).ok_or(Stop::Effort)?;
        if !fits_doubles {
            return step.spread(initial, &series, &|weight| *weight);
        }
        let initial = initial.iter().map(Precise::to_double).collect();
        let chances = step
            .in_doubles()
            .spread(initial, &series, &Precise::to_double)?;
        Ok(chances.into_iter().map(Precise::from_double).collect())
    }

    /// Twice the relative error of this many steps on average, in doubles.
    fn error_in_doubles(&self, mean_steps: f64) -> f64 {
        let mut in_degrees = vec![0u32; self.state_count()];
        for edge in &self.graph().edges {
            in_degrees[edge.to as usize] += 1;
        }
        let in_degree = f64::from(in_degrees.into_iter().max().unwrap_or(0));
        // A Poisson series with a negligible rest ends before twice its mean and 1,000 steps more.
        let most_steps = 2.0 * mean_steps + 1000.0;
        most_steps * (in_degree + 5.0) * f64::EPSILON
    }

    /// The step of a chain in discrete time.
    fn discrete_step<S: Scalar>(&self) -> Step<'_, S> {
        let graph = self.graph();
        let weights: Vec<S> = weight_table(graph, self.model().reals);
        let stay = |state: usize| {
            let mut edges = graph.leaving(state).iter();
            let own_loop = edges.find(|edge| edge.to as usize == state);
            own_loop.map_or(S::ZERO, |edge| weights[edge.weight.index()].clone())
        };
        Step {
            graph,
            budget: self.checker.budget,
            stay_chances: (0..graph.states()).map(stay).collect(),
            weights,
            rate: None,
            negligible: S::ZERO,
        }
    }

    /// The step of a chain in continuous time, once it has been uniformised.
    fn uniformised_step(&self) -> Step<'_, Precise> {
        let graph = self.graph();
        let rates: Vec<Precise> = weight_table(graph, self.model().reals);
        let mut exit_rates = vec![Precise::ZERO; graph.states()];
        for (state, exit_rate) in exit_rates.iter_mut().enumerate() {
            for edge in graph.leaving(state) {
                if edge.to as usize != state {
                    *exit_rate = exit_rate.plus(&rates[edge.weight.index()]);
                }
            }
        }
        let fastest = exit_rates
            .iter()
            .copied()
            .fold(Precise::ZERO, Scalar::larger);
        let rate = match fastest.is_zero() {
            true => Precise::ONE,
            false => fastest.times(&Precise::from_double(RATE_FACTOR)),
        };
        let stay = |exit_rate| rate.minus(exit_rate).over(&rate);
        Step {
            graph,
            budget: self.checker.budget,
            weights: rates.iter().map(|each| each.over(&rate)).collect(),
            stay_chances: exit_rates.iter().map(stay).collect(),
            rate: Some(rate),
            negligible: Precise::ZERO,
        }
    }
}

/// How much the distribution after each number of steps counts towards the result.
enum Series {
    /// Only the one after this many steps counts.
    Single(u64),
    Poisson(StepWeights<Precise>),
}

impl Series {
    /// The series for a whole number of steps, or `None` if they are too many to count.
    fn single(steps: &Rational) -> Option<Self> {
        u64::try_from(steps.floor()).ok().map(Self::Single)
    }

    fn last_step(&self) -> u64 {
        match self {
            Self::Single(steps) => *steps,
            Self::Poisson(weights) => weights.last_step(),
        }
    }
}

/// One step of a chain, in the number type `S`.
struct Step<'a, S> {
    graph: &'a Graph,
    budget: &'a Budget,
    /// The chances of the edges, by the index of their real. Those of loops are not used.
    weights: Vec<S>,
    stay_chances: Vec<S>,
    /// The steps in one unit of time, if time is continuous.
    rate: Option<Precise>,
    /// A state with at most this chance is passed over.
    negligible: S,
}

impl<S: Scalar> Step<'_, S> {
    /// Fills `after` with the distribution one step after `before`.
    fn take(&self, before: &[S], after: &mut [S]) {
        after.fill(S::ZERO);
        for (state, chance) in before.iter().enumerate() {
            if *chance <= self.negligible {
                continue;
            }
            after[state] = after[state].plus(&chance.times(&self.stay_chances[state]));
            for edge in self.graph.edges_of(state) {
                let target = edge.to as usize;
                if target != state {
                    let moved = chance.times(&self.weights[edge.weight.index()]);
                    after[target] = after[target].plus(&moved);
                }
            }
        }
    }

    /// Takes the steps of a series from `chances` on, and adds up what counts. `convert` is given
    /// each Poisson weight.
    fn spread(
        &self,
        mut chances: Vec<S>,
        series: &Series,
        convert: &dyn Fn(&Precise) -> S,
    ) -> Result<Vec<S>, Stop> {
        let mut next = chances.clone();
        let mut sums = vec![S::ZERO; chances.len()];
        let last_step = series.last_step();
        let progress = (last_step > STEPS_PER_UPDATE).then(|| Progress::new("stepping"));
        for step in 0..=last_step {
            if let Some(stop) = self.budget.stopped() {
                return Err(stop);
            }
            if let Some(progress) = progress.as_ref().filter(|_| step % STEPS_PER_UPDATE == 0) {
                let done = step as f64 / last_step as f64;
                progress.update(done, || format!("of {last_step} steps"));
            }
            if let Series::Poisson(weights) = series {
                add_scaled(&mut sums, &chances, &convert(&weights.weight(step).low));
            }
            if step < last_step {
                self.take(&chances, &mut next);
                std::mem::swap(&mut chances, &mut next);
            }
        }
        Ok(match series {
            Series::Single(_) => chances,
            Series::Poisson(_) => sums,
        })
    }
}

impl<'a> Step<'a, Precise> {
    /// The series that leads to `time`, or `None` if it has too many steps to be listed.
    fn series(&self, time: &Rational) -> Option<Series> {
        let Some(rate) = &self.rate else {
            return Series::single(time);
        };
        let time = Precise::from_exact(time);
        let is_cumulative = false;
        let tail = Precise::from_double(NEGLIGIBLE);
        let weights = StepWeights::new(rate, &time, is_cumulative, &tail);
        weights.is_complete().then_some(Series::Poisson(weights))
    }

    fn in_doubles(&self) -> Step<'a, f64> {
        let convert = |numbers: &[Precise]| numbers.iter().map(Precise::to_double).collect();
        Step {
            graph: self.graph,
            budget: self.budget,
            weights: convert(&self.weights),
            stay_chances: convert(&self.stay_chances),
            rate: self.rate,
            negligible: NEGLIGIBLE,
        }
    }

    /// Cuts `time`, which has about this many `steps`, into equal pieces of about one step. The
    /// matrix of one piece is then raised to their number.
    fn by_squaring(
        &self,
        mut chances: Vec<Precise>,
        time: &Rational,
        steps: f64,
    ) -> Result<Vec<Precise>, Stop> {
        let mut pieces = match self.rate {
            Some(_) => steps.ceil() as u128,
            None => u128::try_from(time.floor()).map_err(|_| Stop::Effort)?,
        };
        let piece = time / Rational::from(pieces);
        let series = self.series(&piece).ok_or(Stop::Effort)?;
        let mut matrix = Vec::new();
        for state in 0..chances.len() {
            let mut start = vec![Precise::ZERO; chances.len()];
            start[state] = Precise::ONE;
            matrix.push(self.spread(start, &series, &|weight| *weight)?);
        }
        loop {
            if pieces % 2 == 1 {
                chances = self.product(&chances, &matrix)?;
            }
            pieces /= 2;
            if pieces == 0 {
                return Ok(chances);
            }
            let rows = matrix.iter().map(|row| self.product(row, &matrix));
            matrix = rows.collect::<Result<_, _>>()?;
        }
    }

    /// A row times a matrix.
    fn product(&self, row: &[Precise], matrix: &[Vec<Precise>]) -> Result<Vec<Precise>, Stop> {
        let mut product = vec![Precise::ZERO; row.len()];
        for (factor, onward) in row.iter().zip(matrix) {
            // Squaring would double the exponent of a vanishing chance for ever.
            if factor.to_double() > NEGLIGIBLE {
                add_scaled(&mut product, onward, factor);
            }
        }
        self.budget.stopped().map_or(Ok(product), Err)
    }
}

/// Adds each of the `terms`, times `factor`, to its sum.
fn add_scaled<S: Scalar>(sums: &mut [S], terms: &[S], factor: &S) {
    if !factor.is_zero() {
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = sum.plus(&term.times(factor));
        }
    }
}
