//! Values after some steps or some time, backwards from the values at the horizon.
//!
//! This module chooses between stepping, squaring and implicit steps, and approaches a far horizon
//! in stages. In continuous time the chain is first uniformised: it steps at one rate, and stays
//! where it is with the probability that is left over.

use nines_common::model::ModelType;
use nines_common::number::{Bounds, Field, Rational, Scalar};
use nines_common::work::Stop;

use super::poisson::StepWeights;
use super::squaring::EXTRA_ROWS;
use super::stepping::Stepping;
use super::{Method, Solver, Vector, sets, weight_table};

/// The uniform rate is this many times the fastest state's, so that every state may stay.
const RATE_FACTOR: f64 = 1.0 + 1.0 / 256.0;

/// Past this many steps, squaring has too few digits left.
const MAX_SQUARED_STEPS: f64 = 1e22;

/// The most rows of a matrix that is squared. Two such matrices take under a gigabyte.
const MAX_SQUARED_ROWS: f64 = 4000.0;

/// Keeps estimates of cost finite.
const MAX_ESTIMATED_STEPS: f64 = 1e100;

/// Each stage is this many times as long as the one before.
const STAGE_GROWTH: u8 = 8;

/// A value below this many tails counts as settled, since no stage could tell it from 0.
const NEGLIGIBLE_TAILS: f64 = 16.0;

/// A problem with a horizon.
pub struct Transient<'a, S> {
    /// The value of each state at the horizon, from which the computation starts.
    pub start: &'a [Bounds<S>],
    /// The states that keep their values.
    pub frozen: &'a [bool],
    /// What each choice adds in one step or unit of time, if anything. The start is then zero, and
    /// no frozen state earns.
    pub gains: Option<&'a [Bounds<S>]>,
    pub maximise: bool,
    pub wanted: &'a [u32],
}

/// A continuous-time chain as a discrete one, in the finer number type.
///
/// The chance of staying is the only difference taken. The rate is at most 257 times that
/// difference, so the d roundings of a state's exit rate and the one of subtracting grow 257-fold.
/// With the division by the rate, that is under 257 · (d + 2) roundings in the finer type.
pub struct Uniformised<F> {
    /// The rate of the steps. Any rate above all exit rates will do, so this one counts as exact.
    pub rate: F,
    /// The weights over the rate, by the index of their real.
    pub weights: Vec<F>,
    /// Each state's chance of staying where it is.
    pub stay_chances: Vec<F>,
}

/// Values that come from a series which has been cut off.
pub struct Truncated<S> {
    pub values: Vector<S>,
    /// The most weight that the series lacks.
    pub missing: S,
}

/// Estimates of the work of the two methods, in steps along edges.
struct Costs {
    stepping: f64,
    /// Infinite where squaring cannot be used.
    squaring: f64,
}

/// Computes the values that a problem tends to as its horizon grows, if they are finite.
type Limit<'a, S> = dyn Fn() -> Result<Option<Vector<S>>, Stop> + 'a;

impl<S: Scalar> Solver<'_, S> {
    /// Solves a problem whose values move one way as the horizon grows. Each value then lies
    /// between that of any nearer horizon and the limit. So a far horizon is first tried with near
    /// ones, which may be close enough to the limit already, and which leave bounds after a stop.
    pub(super) fn transient_in_stages(
        &self,
        problem: &Transient<S>,
        horizon: &Rational,
        limit: &Limit<S>,
    ) -> Result<Vector<S>, Stop> {
        self.implicitly_or(problem, horizon, &|| {
            self.in_stages(problem, horizon, limit)
        })
    }

    /// Solves a problem by whichever method is cheapest.
    pub(super) fn transient(
        &self,
        problem: &Transient<S>,
        horizon: &Rational,
    ) -> Result<Vector<S>, Stop> {
        self.implicitly_or(problem, horizon, &|| {
            self.by_explicit_steps(problem, horizon)
        })
    }

    /// Gives implicit steps a share of the time that the other methods would take. If they leave
    /// the answer too wide, solves the problem `otherwise`, and keeps the best of both.
    fn implicitly_or(
        &self,
        problem: &Transient<S>,
        horizon: &Rational,
        otherwise: &dyn Fn() -> Result<Vector<S>, Stop>,
    ) -> Result<Vector<S>, Stop> {
        if S::EPSILON != f64::EPSILON || self.model.kind != ModelType::Ctmc {
            return otherwise();
        }
        let costs = self.costs(problem, self.rough_rate(problem.frozen), horizon);
        let max_work = costs.stepping.min(costs.squaring) * self.attempt.tuning.implicit_share;
        let max_work = self.attempt.within_hope(max_work);
        let Some(implicit) = self.by_implicit_steps(problem, horizon, max_work)? else {
            return otherwise();
        };
        if implicit.is_tight || self.attempt.stopped().is_some() {
            return Ok(implicit.values);
        }
        let both = otherwise()?.into_iter().zip(implicit.values);
        Ok(both.map(|(other, own)| other.meet(own)).collect())
    }

    /// Approaches the horizon in stages, where it is far enough for that.
    fn in_stages(
        &self,
        problem: &Transient<S>,
        horizon: &Rational,
        limit: &Limit<S>,
    ) -> Result<Vector<S>, Stop> {
        let Some(stages) = self.stages(problem, horizon) else {
            return self.by_explicit_steps(problem, horizon);
        };
        let Some(limit) = limit()? else {
            return self.by_explicit_steps(problem, horizon);
        };
        let mut known = problem.start.to_vec();
        for (known, limit) in known.iter_mut().zip(&limit) {
            *known = known.clone().hull(limit.clone());
        }
        let tail: S = self.attempt.tail();
        let negligible = tail.times(&S::from_double(NEGLIGIBLE_TAILS));
        let is_settled = |value: &Bounds<S>| {
            if S::IS_EXACT {
                return value.low == value.high;
            }
            value.relative_width() <= 2.0 * self.attempt.tolerance || value.high <= negligible
        };
        for stage in stages {
            let is_last = stage == *horizon;
            let values = self.by_explicit_steps(problem, &stage)?;
            for (state, mut value) in values.into_iter().enumerate() {
                if !is_last {
                    value = value.hull(limit[state].clone());
                }
                known[state] = known[state].clone().meet(value);
            }
            let mut wanted = problem.wanted.iter();
            if self.attempt.stopped().is_some()
                || wanted.all(|&state| is_settled(&known[state as usize]))
            {
                break;
            }
        }
        Ok(known)
    }

    /// The horizons of the stages, or `None` if the problem is cheap enough to solve at once.
    fn stages(&self, problem: &Transient<S>, horizon: &Rational) -> Option<Vec<Rational>> {
        let rate = self.rough_rate(problem.frozen);
        let costs = self.costs(problem, rate, horizon);
        let mut threshold = self.attempt.tuning.staging_cost;
        if S::IS_EXACT {
            // Fractions grow with each step, and so does the cost of the next.
            threshold = threshold.sqrt();
        }
        if costs.stepping <= threshold || costs.stepping >= costs.squaring {
            return None;
        }
        let one_step = rate.map_or(Rational::ONE, |rate| rate.recip().exact_below());
        Some(growing_horizons(one_step, horizon))
    }

    /// Solves a problem by stepping or by squaring, whichever is cheaper.
    pub(super) fn by_explicit_steps(
        &self,
        problem: &Transient<S>,
        horizon: &Rational,
    ) -> Result<Vector<S>, Stop> {
        if horizon.is_zero() {
            return Ok(problem.start.to_vec());
        }
        if S::IS_EXACT {
            return self.by_steps(problem, horizon);
        }
        let uniformised = self.uniformise(problem.frozen);
        let rate = uniformised.as_ref().map(|chain| chain.rate.to_double());
        let costs = self.costs(problem, rate, horizon);
        let truncated =
            if costs.squaring < costs.stepping && !self.attempt.is_hopeless(costs.squaring) {
                self.by_squaring(problem, uniformised.as_ref(), horizon)?
            } else if let Some(uniformised) = &uniformised {
                self.by_uniformisation(problem, uniformised, horizon)?
            } else {
                return self.by_steps(problem, horizon);
            };
        Ok(self.add_missing_weight(problem, truncated))
    }

    /// Solves a problem in discrete time, one step after another.
    fn by_steps(&self, problem: &Transient<S>, horizon: &Rational) -> Result<Vector<S>, Stop> {
        debug_assert!(self.model.kind != ModelType::Ctmc);
        self.attempt.note_method(Method::Steps);
        let steps = u64::try_from(horizon.floor()).expect("a number of steps has 63 bits");
        Stepping::discrete(self, problem, steps).run()
    }

    /// Solves a problem in continuous time, as a weighted sum over the uniformised chain's steps.
    fn by_uniformisation(
        &self,
        problem: &Transient<S>,
        uniformised: &Uniformised<S::Fine>,
        time: &Rational,
    ) -> Result<Truncated<S>, Stop> {
        self.attempt.note_method(Method::Uniformisation);
        let step_weights = StepWeights::new(
            &uniformised.rate,
            &S::Fine::from_exact(time),
            problem.gains.is_some(),
            &self.attempt.tail(),
        );
        let averaging = Transient {
            start: problem.averaged_values(),
            gains: None,
            ..*problem
        };
        let values = Stepping::continuous(self, &averaging, uniformised, &step_weights).run()?;
        Ok(Truncated {
            values,
            missing: step_weights.missing,
        })
    }

    /// Raises the upper bounds by what the missing weight of a series could have added.
    fn add_missing_weight(&self, problem: &Transient<S>, truncated: Truncated<S>) -> Vector<S> {
        let Truncated {
            mut values,
            missing,
        } = truncated;
        if missing.is_zero() {
            return values;
        }
        let mut largest = S::ZERO;
        let mut is_positive = Vec::with_capacity(values.len());
        for value in problem.averaged_values() {
            largest = largest.larger(value.high.clone());
            is_positive.push(!value.high.is_zero());
        }
        let missing_weight = Bounds {
            low: S::ZERO,
            high: missing,
        };
        let missed = missing_weight.times(&Bounds::point(largest));

        // A state misses only values that it can reach. That matters where it keeps a 0 exact.
        let is_zero = |&state: &u32| values[state as usize].high.is_zero();
        let may_miss = if problem.wanted.iter().any(is_zero) {
            let live = sets::complement(problem.frozen);
            self.model.predecessors().on_some_path(&is_positive, &live)
        } else {
            vec![true; values.len()]
        };
        for (state, value) in values.iter_mut().enumerate() {
            if problem.frozen[state] {
                *value = problem.start[state].clone();
            } else if may_miss[state] {
                // The product above and this sum are two roundings.
                *value = value.plus(&missed).rounded(2.0);
            }
        }
        values
    }

    /// The uniformised chain, in which frozen states have no edges. Returns `None` in discrete
    /// time, and in exact arithmetic, which takes no time bound but 0.
    fn uniformise(&self, frozen: &[bool]) -> Option<Uniformised<S::Fine>> {
        if S::IS_EXACT {
            return None;
        }
        if self.model.kind != ModelType::Ctmc {
            return None;
        }
        let mut weights: Vec<S::Fine> = weight_table(self.graph, self.model.reals);
        let mut exit_rates = vec![S::Fine::ZERO; frozen.len()];
        let mut fastest = S::Fine::ZERO;
        for (state, exit_rate) in exit_rates.iter_mut().enumerate() {
            if frozen[state] {
                continue;
            }
            for edge in self.graph.edges_of(state) {
                if edge.to as usize != state {
                    *exit_rate = exit_rate.plus(&weights[edge.weight.index()]);
                }
            }
            fastest = fastest.larger(exit_rate.clone());
        }
        let rate = if fastest.is_zero() {
            S::Fine::ONE
        } else {
            fastest.times(&S::Fine::from_double(RATE_FACTOR))
        };
        let step_time = rate.reciprocal();
        for weight in &mut weights {
            *weight = weight.times(&step_time);
        }
        let stay = |exit_rate| rate.minus(exit_rate).times(&step_time);
        let stay_chances = exit_rates.iter().map(stay).collect();
        Some(Uniformised {
            rate,
            weights,
            stay_chances,
        })
    }

    /// About the rate of the uniformised chain, or `None` where there is no such chain.
    fn rough_rate(&self, frozen: &[bool]) -> Option<f64> {
        if S::IS_EXACT || self.model.kind != ModelType::Ctmc {
            return None;
        }
        let exit_rate = |state: usize| -> f64 {
            let edges = self.graph.edges_of(state).iter();
            let leaving = edges.filter(|edge| edge.to as usize != state);
            leaving.map(|edge| self.weight(edge).to_double()).sum()
        };
        let live = (0..frozen.len()).filter(|&state| !frozen[state]);
        let fastest = live.map(exit_rate).fold(0.0, f64::max);
        Some(if fastest > 0.0 { fastest } else { 1.0 })
    }

    /// Estimates what stepping and squaring would cost for this horizon. `rate` is that of the
    /// steps in continuous time.
    fn costs(&self, problem: &Transient<S>, rate: Option<f64>, horizon: &Rational) -> Costs {
        let steps = (horizon.to_f64_fast() * rate.unwrap_or(1.0)).min(MAX_ESTIMATED_STEPS);
        let edges = self.graph.edges.len();
        let stepping = steps * (edges + self.graph.states()) as f64;

        let live_states = problem.frozen.iter().filter(|frozen| !**frozen).count();
        let rows = (live_states + EXTRA_ROWS) as f64;
        let can_square = !self.graph.has_choices()
            && !S::IS_EXACT
            && rows <= MAX_SQUARED_ROWS
            && (2.0..MAX_SQUARED_STEPS).contains(&steps);
        if !can_square {
            return Costs {
                stepping,
                squaring: f64::INFINITY,
            };
        }
        // About half the entries are zero, and each term of the series gains about three bits.
        let mut operations = steps.log2() * rows.powi(3) / 2.0;
        if rate.is_some() {
            let terms = self.attempt.tail_bits as f64 / 3.0;
            operations += terms * edges as f64 * rows;
        }
        Costs {
            stepping,
            squaring: self.attempt.tuning.squaring_cost * operations,
        }
    }
}

impl<'a, S> Transient<'a, S> {
    /// What a series in continuous time takes a weighted sum of. Gains are averaged just like
    /// values, and the steps' weights are then times.
    pub fn averaged_values(&self) -> &'a [Bounds<S>] {
        self.gains.unwrap_or(self.start)
    }
}

/// Horizons that grow from `first`, and end with `last`. One that comes close to the last would
/// cost nearly as much, and is left out.
fn growing_horizons(first: Rational, last: &Rational) -> Vec<Rational> {
    let mut horizons = Vec::new();
    let mut horizon = first;
    while !horizon.is_zero() && &horizon * Rational::from(STAGE_GROWTH / 2) < *last {
        horizons.push(horizon.clone());
        horizon *= Rational::from(STAGE_GROWTH);
    }
    horizons.push(last.clone());
    horizons
}
