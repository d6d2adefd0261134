//! A long time on a stiff continuous-time chain, by implicit steps whose error is proved
//! afterwards.
//!
//! Uniformisation takes as many steps as the fastest state would in the whole time. Here it covers
//! only the first few hundred or thousand. After that, time passes in windows that each about
//! double it (`integration`). A `window` takes a few dozen solutions of linear equations
//! (`resolvent`) in the rates of the `generator`, and the fast transitions do not slow those down.
//!
//! The method works in doubles, and gives way to the others where it cannot reach the tolerance.

mod generator;
mod integration;
mod resolvent;
mod window;

use nines_common::number::{Bounds, Rational, Scalar};
use nines_common::work::Stop;

use self::generator::{Generator, Transition};
use self::integration::{Enclosure, Ending, Integration};
use self::resolvent::Resolvent;
use self::window::Allowance;
use super::frontal::Dissection;
use super::transient::Transient;
use super::{Method, Solver, Vector, sets};

/// Uniformisation covers at least the time of about this many steps of the fastest state. By then
/// each state has heard from all that matter to it, and the values change smoothly.
const FIRST_STEPS: f64 = 256.0;

/// If a window turns out dearer than uniformisation, that covers this many steps for each of the
/// window's passes. Later windows take no more terms, and often fewer.
const STEPS_PER_DEAR_PASS: f64 = 4.0;

/// The windows seldom take fewer passes over the edges than this, so with less they are not begun.
const MIN_PASSES: f64 = 10_000.0;

/// They are not begun either if they may take fewer steps along edges than this: a few
/// milliseconds.
const MIN_WORK: f64 = 5e6;

/// Elimination is weighed against this many passes, which iteration takes for a hard window.
const ITERATION_PASSES: f64 = 50_000.0;

/// The size of the answer is guessed by this many implicit Euler steps over the whole time.
const GUESSING_STEPS: u32 = 3;

/// The absolute error that is allowed of every value is the tolerance times this share of the
/// guess.
const SHARE_OF_GUESS: f64 = 0.05;

/// The guess is too high where values fall exponentially. A run that shows so is repeated with a
/// lower one, up to this many runs in all.
const MAX_RUNS: usize = 3;

/// If a run cannot even tell a value from 0, the next guesses this share of its upper bound.
const SHARE_OF_UPPER_BOUND: f64 = 1e-20;

/// A result is good enough with a relative width of this many tolerances, which is three quarters
/// of the precision at the first attempt.
const ENOUGH_TOLERANCES: f64 = 6.0;

/// What lies between the two ends of the data stays in the answer's width anyway. So errors of up
/// to this share of it do no harm.
const SHARE_OF_GAP: f64 = 0.02;

/// A part of the bounds on a problem's data. The values are linear in the data, so those for the
/// upper ends are the sum of those for the two parts.
#[derive(Clone, Copy)]
enum Part {
    LowerEnd,
    /// The distance between the ends, rounded up.
    Gap,
}

impl Part {
    fn of<S: Scalar>(self, bounds: &Bounds<S>) -> S {
        match self {
            Self::LowerEnd => bounds.low.clone(),
            // In doubles a difference is rounded by a share of itself.
            Self::Gap => bounds.high.minus(&bounds.low).up(1.0),
        }
    }
}

/// What implicit steps have proved.
pub struct Implicit<S> {
    /// Bounds for every state.
    pub values: Vector<S>,
    /// Whether those of the wanted states are narrow enough.
    pub is_tight: bool,
}

impl<S: Scalar> Solver<'_, S> {
    /// Solves a problem in continuous time by implicit steps, within `max_work` steps along edges.
    /// `S` must be doubles. Returns `None` if the time is too short for them to pay, or if they
    /// cannot start.
    pub(super) fn by_implicit_steps(
        &self,
        problem: &Transient<S>,
        horizon: &Rational,
        max_work: f64,
    ) -> Result<Option<Implicit<S>>, Stop> {
        let pass_cost = (self.graph.edges.len() + self.graph.states()) as f64;
        if max_work < MIN_WORK.max(MIN_PASSES * pass_cost) {
            return Ok(None);
        }
        let chain = StiffChain::new(self, problem, horizon, max_work);
        let fast_steps = chain.generator.fastest() * horizon.to_f64_fast();
        if fast_steps <= 2.0 * FIRST_STEPS || chain.wanted_nodes().next().is_none() {
            return Ok(None);
        }
        chain.solve()
    }
}

/// A problem on the *nodes* of a chain: the states that are not frozen, and can reach a value or a
/// gain above 0. All other states keep their values.
struct StiffChain<'a, S> {
    solver: &'a Solver<'a, S>,
    problem: &'a Transient<'a, S>,
    horizon: &'a Rational,
    max_work: f64,
    /// By node, its state, in rising order.
    states: Vec<u32>,
    generator: Generator,
    /// By node, bounds on what it gets in a unit of time, from its gain and from frozen states.
    inflow: Vec<Bounds<f64>>,
}

impl<'a, S: Scalar> StiffChain<'a, S> {
    fn new(
        solver: &'a Solver<'a, S>,
        problem: &'a Transient<'a, S>,
        horizon: &'a Rational,
        max_work: f64,
    ) -> Self {
        let values = problem.averaged_values().iter();
        let is_positive: Vec<_> = values.map(|value| !value.high.is_zero()).collect();
        let live = sets::complement(problem.frozen);
        let reaching = solver
            .model
            .predecessors()
            .on_some_path(&is_positive, &live);
        let states = sets::members(&sets::difference(&reaching, problem.frozen));
        let mut node_of = vec![None; live.len()];
        for (node, &state) in states.iter().enumerate() {
            node_of[state as usize] = Some(node as u32);
        }

        let mut generator = Generator::new();
        let mut inflow = Vec::with_capacity(states.len());
        for &state in &states {
            let mut transitions = Vec::new();
            let mut exit_rates = Vec::new();
            let gain = problem.gains.map(|gains| gains[state as usize].clone());
            let mut gained = gain.unwrap_or(Bounds::ZERO);
            for edge in solver.graph.edges_of(state as usize) {
                let weight = solver.weight(edge);
                let rate = weight.to_double();
                match node_of[edge.to as usize] {
                    Some(_) if edge.to == state => {}
                    Some(to) => transitions.push(Transition { to, rate }),
                    None => {
                        exit_rates.push(rate);
                        gained = gained.plus(&problem.start[edge.to as usize].scaled(weight));
                    }
                }
            }
            generator.push_node(&transitions, &exit_rates);
            // A weight, a product and e sums are e + 2 roundings.
            inflow.push(in_doubles(&gained.rounded(exit_rates.len() as f64 + 2.0)));
        }
        Self {
            solver,
            problem,
            horizon,
            max_work,
            states,
            generator,
            inflow,
        }
    }

    /// The nodes of the wanted states, as far as those are nodes.
    fn wanted_nodes(&self) -> impl Iterator<Item = usize> {
        let wanted = self.problem.wanted.iter();
        wanted.filter_map(|state| self.states.binary_search(state).ok())
    }

    /// Runs the integration for one guess at the answer after another, until it is tight.
    fn solve(&self) -> Result<Option<Implicit<S>>, Stop> {
        let attempt = self.solver.attempt;
        let dissection = self.dissect();
        let mut resolvent =
            Resolvent::new(&self.generator, dissection.as_ref(), self.max_work, attempt);
        let mut result = None;
        let mut guess = self.guess_least_value(&mut resolvent).unwrap_or(0.0);
        for _ in 0..MAX_RUNS {
            // A value that is too small for doubles is left to a finer type.
            if (attempt.tolerance * SHARE_OF_GUESS * guess).down(0.0) == 0.0 {
                break;
            }
            let Some(run) = self.run(guess, &mut resolvent)? else {
                break;
            };
            attempt.note_method(Method::ImplicitSteps);
            let is_tight = run.is_tight;
            let next_guess = self.least_value_in(&run.values);
            result = Some(run);
            // A guess that was about right cannot be what has kept the bounds apart.
            if is_tight || next_guess > SHARE_OF_GUESS * guess || attempt.stopped().is_some() {
                break;
            }
            guess = next_guess;
        }
        Ok(result)
    }

    /// An order of elimination, unless that would cost far more than iteration or the memory.
    fn dissect(&self) -> Option<Dissection> {
        let generator = &self.generator;
        let attempt = self.solver.attempt;
        let edges = |visit: &mut dyn FnMut(u32, u32)| {
            for node in 0..generator.nodes() {
                for transition in generator.leaving(node) {
                    visit(node as u32, transition.to);
                }
            }
        };
        let max_passes = ITERATION_PASSES * attempt.tuning.dissection_share;
        let max_cost = max_passes * generator.pass_cost();
        let max_operations = Dissection::operations_in(max_cost.min(self.max_work));
        let must_stop = || attempt.stopped().is_some();
        let dissection = Dissection::new(generator.nodes(), &edges, max_operations, &must_stop)?;
        dissection.fits::<f64>(attempt).then_some(dissection)
    }

    /// A rough guess at the least upper bound among the wanted nodes. Returns `None` after a stop.
    fn guess_least_value(&self, resolvent: &mut Resolvent) -> Option<f64> {
        let step = self.horizon.to_f64_fast() / f64::from(GUESSING_STEPS);
        resolvent.set_step(step);
        let start = |&state: &u32| self.problem.start[state as usize].high.to_double();
        let mut values: Vec<_> = self.states.iter().map(start).collect();
        for _ in 0..GUESSING_STEPS {
            for (value, inflow) in values.iter_mut().zip(&self.inflow) {
                *value += step * inflow.high;
            }
            values = resolvent.solve_roughly(&values)?;
        }
        let wanted = self.wanted_nodes().map(|node| values[node]);
        wanted.reduce(f64::min)
    }

    /// What the bounds of a run, which are by state, suggest for the least value of a wanted node.
    fn least_value_in(&self, values: &[Bounds<S>]) -> f64 {
        let suggestion = |node: usize| {
            let Bounds { low, high } = in_doubles(&values[self.states[node] as usize]);
            low.max(SHARE_OF_UPPER_BOUND * high)
        };
        let suggestions = self.wanted_nodes().map(suggestion);
        suggestions.fold(f64::INFINITY, f64::min)
    }

    /// Bounds every state once, given a `guess` at the least value of a wanted node.
    fn run(&self, guess: f64, resolvent: &mut Resolvent) -> Result<Option<Implicit<S>>, Stop> {
        let attempt = self.solver.attempt;
        let mut tolerance = Allowance {
            relative: attempt.tolerance,
            absolute: attempt.tolerance * SHARE_OF_GUESS * guess,
        };
        // The ends lie far apart around states that have not been built, and else only by rounding.
        let ratio_of_ends = self.ratio_of_ends();
        let mut gaps = None;
        if ratio_of_ends - 1.0 > attempt.tolerance {
            let rough = Allowance {
                relative: SHARE_OF_GAP,
                ..tolerance
            };
            let Some(by_node) = self.integrate(Part::Gap, rough, resolvent)? else {
                return Ok(None);
            };
            let wanted_gaps = self.wanted_nodes().map(|node| by_node[node].low);
            let harmless = SHARE_OF_GAP * wanted_gaps.fold(guess, f64::min);
            tolerance.relative += harmless / guess;
            tolerance.absolute += harmless;
            gaps = Some(by_node);
        }
        let Some(lower) = self.integrate(Part::LowerEnd, tolerance, resolvent)? else {
            return Ok(None);
        };

        let mut values = self.problem.start.to_vec();
        for (node, &state) in self.states.iter().enumerate() {
            // The quotient and the product are two roundings, and the sum is one.
            let high = match &gaps {
                None => lower[node].high * ratio_of_ends,
                Some(gaps) => lower[node].high + gaps[node].high,
            };
            values[state as usize] = Bounds {
                low: S::from_double(lower[node].low),
                high: S::from_double(high.up(2.0)),
            };
        }
        let is_tight = self.wanted_nodes().all(|node| {
            let Bounds { low, high } = in_doubles(&values[self.states[node] as usize]);
            let true_gap = gaps.as_ref().map_or(0.0, |gaps| gaps[node].low);
            let allowed = attempt.tolerance * low + SHARE_OF_GAP * true_gap;
            high - low - true_gap <= ENOUGH_TOLERANCES * allowed
        });
        Ok(Some(Implicit { values, is_tight }))
    }

    /// The most times that the upper end of a start or an inflow is its lower end.
    fn ratio_of_ends(&self) -> f64 {
        let start = |&state: &u32| in_doubles(&self.problem.start[state as usize]);
        let data = self.states.iter().map(start).chain(self.inflow.clone());
        let positive = data.filter(|ends| ends.high > 0.0);
        positive.fold(1.0, |ratio, ends| ratio.max(ends.high / ends.low))
    }

    /// Bounds the nodes' values for one part of the data. Returns `None` if uniformisation has not
    /// given a start.
    fn integrate(
        &self,
        part: Part,
        tolerance: Allowance,
        resolvent: &mut Resolvent,
    ) -> Result<Option<Vec<Bounds<f64>>>, Stop> {
        let inflow: Vec<_> = self.inflow.iter().map(|ends| part.of(ends)).collect();
        let integration = Integration {
            generator: &self.generator,
            inflow: &inflow,
            tolerance,
        };
        let mut steps = FIRST_STEPS;
        let enclosure = loop {
            let Some(mut enclosure) = self.first_steps(part, steps, tolerance.absolute)? else {
                return Ok(None);
            };
            resolvent.work += steps * self.generator.pass_cost();
            match integration.advance(&mut enclosure, self.horizon, resolvent) {
                Ending::TooEarly { passes } => steps = STEPS_PER_DEAR_PASS * passes,
                Ending::Done => break enclosure,
            }
        };
        let mut by_node = enclosure.bounds();
        if enclosure.time < *self.horizon {
            self.allow_for_time_left(&mut by_node, &(self.horizon - &enclosure.time));
        }
        Ok(Some(by_node))
    }

    /// The values for one part of the data by uniformisation, after the time of about that many
    /// `steps`, or at the horizon if that comes first. Their widths may be the amount `absolute`
    /// beside a share of themselves.
    ///
    /// These values rest on the true rates into frozen states, and later ones on the inflow, whose
    /// ends have been rounded outwards. Either way the two parts together enclose the truth.
    fn first_steps(
        &self,
        part: Part,
        steps: f64,
        absolute: f64,
    ) -> Result<Option<Enclosure>, Stop> {
        // A power of two keeps the fractions of all later times short.
        let rough_time = steps / self.generator.fastest();
        let time = rough_time.log2().round().exp2().exact_below();
        let time = time.min(self.horizon.clone());
        let part_of = |data: &[Bounds<S>]| -> Vector<S> {
            let point = |bounds: &Bounds<S>| Bounds::point(part.of(bounds));
            data.iter().map(point).collect()
        };
        let gains = self.problem.gains.map(part_of);
        // A state that is no node may be far faster than any that is.
        let mut frozen = vec![true; self.problem.frozen.len()];
        for &state in &self.states {
            frozen[state as usize] = false;
        }
        let problem = Transient {
            start: &part_of(self.problem.start),
            frozen: &frozen,
            gains: gains.as_deref(),
            maximise: self.problem.maximise,
            wanted: &self.states,
        };
        let values = self.solver.by_explicit_steps(&problem, &time)?;
        let of_state = |&state: &u32| in_doubles(&values[state as usize]);
        let by_node: Vec<_> = self.states.iter().map(of_state).collect();
        Ok(Enclosure::of_bounds(time, &by_node, absolute / 2.0))
    }

    /// Widens bounds that hold before the horizon, so that they hold at it.
    fn allow_for_time_left(&self, by_node: &mut [Bounds<f64>], time_left: &Rational) {
        let problem = self.problem;
        // Without gains, each later value is a mean of the present ones and of those that are kept.
        // With them, it can also grow by the largest gain for all the time that is left.
        let is_kept = |&state: &usize| self.states.binary_search(&(state as u32)).is_err();
        let kept = (0..problem.start.len()).filter(is_kept);
        let kept = kept.map(|state| in_doubles(&problem.start[state]));
        let all = kept.chain(by_node.iter().cloned());
        let mut hull = all.reduce(Bounds::hull).expect("there is a node");
        if let Some(gains) = problem.gains {
            let gains = gains.iter().map(|gain| gain.high.to_double());
            let most_gained = gains.fold(0.0, f64::max) * time_left.to_f64().value();
            hull.high = (hull.high + most_gained).up(3.0);
        }
        // Values that start at 0 never fall.
        let starts_at_zero = |&state: &u32| problem.start[state as usize].high.is_zero();
        let is_rising = self.states.iter().all(starts_at_zero);
        for value in by_node {
            value.high = hull.high;
            if !is_rising {
                value.low = hull.low;
            }
        }
    }
}

/// Bounds of a solver that works in doubles, as such.
fn in_doubles<S: Scalar>(bounds: &Bounds<S>) -> Bounds<f64> {
    Bounds {
        low: bounds.low.to_double(),
        high: bounds.high.to_double(),
    }
}
