//! Running one engine on one problem, in one type of number.

use nines_common::number::Rational;
use nines_common::work::{Budget, Stop};

use crate::buckets::Plan;
use crate::count::{Count, Stats};
use crate::gates::Gates;
use crate::number::{Number, Weights, product};
use crate::problem::{Problem, Role, WeightPair};
use crate::report::{Notify, Refusal};
use crate::sat::Propagator;
use crate::search;
use crate::tuning::Tuning;

/// The share of the free memory that caches and other large tables may take. The rest is for learnt
/// clauses, waiting components and the stack.
const TABLE_MEMORY_PERCENT: usize = 70;

/// The engines that count exactly.
#[derive(Clone, Copy)]
pub enum Engine<'a> {
    /// The search, with the frontier search or the beam search beside it.
    Search { threads: usize },
    /// Bucket elimination, by this plan.
    Buckets(&'a Plan),
}

/// What an engine is given beside its problem.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub tuning: &'a Tuning,
    pub budget: &'a Budget,
    pub notify: Notify<'a>,
}

impl Environment<'_> {
    /// The bytes that caches and other large tables may take.
    pub fn memory_for_tables(&self) -> usize {
        self.budget.free_memory() / 100 * TABLE_MEMORY_PERCENT
    }
}

/// Converts between the fractions of one problem and the numbers that an engine works in.
pub trait Conversion<N>: Sync {
    /// The weights of a variable, as an engine is to use them.
    fn weights(&self, weights: &WeightPair) -> Weights<N>;

    /// The count of the formula, given an engine's count of the problem's clauses.
    fn formula_count(&self, clause_count: &N) -> Rational;

    /// Whether [`Self::formula_count`] is quick enough to be waited for after a limit has come.
    fn is_quick(&self) -> bool;
}

/// A problem that is ready for an engine.
pub struct Task<'a, N> {
    pub problem: &'a Problem,
    pub gates: &'a Gates,
    /// The problem's clauses, with the unit clauses propagated.
    pub propagator: &'a Propagator,
    /// By variable, its weights.
    pub weights: &'a [Weights<N>],
    pub conversion: &'a dyn Conversion<N>,
    pub environment: Environment<'a>,
}

/// Runs `engine`. The bounds that it returns hold only if no weight or factor is negative, and do
/// not allow for rounding.
pub fn run<N: Number>(
    problem: &Problem,
    engine: Engine,
    conversion: &dyn Conversion<N>,
    environment: Environment,
) -> Result<Count, Refusal> {
    let Some(propagator) = Propagator::new(problem.variables(), &problem.clauses) else {
        return Ok(Count::complete(Rational::ZERO, Stats::default()));
    };
    let gates = if environment.tuning.gates {
        Gates::find(problem)
    } else {
        Gates::none(problem)
    };
    let weights = convert_weights(problem, &gates, conversion);
    if conversion.is_quick() {
        environment.budget.stop_gracefully();
    }
    let task = Task {
        problem,
        gates: &gates,
        propagator: &propagator,
        weights: &weights,
        conversion,
        environment,
    };
    let mut count = match engine {
        Engine::Search { threads } => search::count(&task, threads)?,
        Engine::Buckets(plan) => task.by_buckets(plan),
    };
    // The search's upper bound counts both values of a defined variable, so it can be the worse
    // one.
    if count.stopped.is_some() {
        count.high = count.high.min(task.trivial_upper_bound());
    }
    Ok(count)
}

/// By variable, its weights in the engine's numbers.
fn convert_weights<N: Number>(
    problem: &Problem,
    gates: &Gates,
    conversion: &dyn Conversion<N>,
) -> Vec<Weights<N>> {
    let mut converted = Vec::with_capacity(problem.variables());
    for (variable, weights) in problem.weights.iter().enumerate() {
        // A gate has one value in each model, and the values of a hidden variable count as one.
        let counts_once = gates.is_output(variable) || problem.roles[variable] == Role::Hidden;
        converted.push(match weights {
            Some(weights) => conversion.weights(weights),
            None if counts_once => Weights::new(N::ONE, N::ONE, N::ONE),
            None => Weights::new(N::ONE, N::ONE, N::ONE.plus(&N::ONE)),
        });
    }
    converted
}

impl<N: Number> Task<'_, N> {
    /// Counts by bucket elimination.
    fn by_buckets(&self, plan: &Plan) -> Count {
        let Some(count) = plan.count(self.weights, self.environment) else {
            return self.given_up();
        };
        let stats = Stats {
            width: plan.width,
            states: plan.assignments,
            ..Stats::default()
        };
        Count::complete(self.conversion.formula_count(&count), stats)
    }

    /// The result of an engine that has not finished, and has nothing to show before its end.
    fn given_up(&self) -> Count {
        Count {
            high: self.trivial_upper_bound(),
            is_partial: true,
            stopped: self.environment.budget.stopped().or(Some(Stop::Effort)),
            ..Count::default()
        }
    }

    /// The formula's count if every assignment of the independent variables extended to a model.
    fn trivial_upper_bound(&self) -> Rational {
        let has_defined = self.problem.roles.contains(&Role::Defined);
        let mut factors = Vec::new();
        for variable in self.problem.variables_with(Role::Independent) {
            if let Some(free) = self.weights[variable].free() {
                factors.push(free.clone());
            } else if has_defined && self.gates.is_output(variable) {
                // The gate may be what defines its own inputs, which are not in this product.
                factors.push(N::ONE.plus(&N::ONE));
            }
        }
        self.conversion.formula_count(&product(factors))
    }
}
