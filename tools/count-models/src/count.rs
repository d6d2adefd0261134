//! Choosing the engines for a formula, running them in one kind of arithmetic, and turning their outcome into exact bounds.

use dashu_base::{Abs, BitTest, Gcd, Sign};
use dashu_int::{IBig, UBig};
use nines_common::Result;
use nines_common::number::Rational;
use nines_common::work::{Budget, Stop};

use crate::number::{Number, product};
use crate::problem::Problem;
use crate::run::{Engine, Numbers, run};
use crate::simplify::simplify;
use crate::tables::Plan;
use crate::tuning::Tuning;
use crate::wide::{ERROR_BITS, Wide};

/// The tables take about as long for this many cases as the search for one unit of work. Up to the second number of
/// cases they are used without asking the search.
const CASES_PER_WORK: u64 = 4;
const QUICK_CASES: u64 = 1 << 25;

/// On its way into the count, a variable's weight is converted, multiplied in and added, and its
/// component is multiplied in: four roundings, and as many again in the bounds of a stopped search. The sweep
/// takes three for the odds of the variable's event, three for its case, and two for the bounds.
const ROUNDINGS: usize = 8;

/// Reducing a fraction takes quadratic time and cannot be interrupted. With a longer denominator than this,
/// bounds would come long after the limit that asked for them, so the limit ends the tool without any.
const QUICK_BITS: usize = 1 << 19;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    /// For weights that are not negative.
    Float,
    /// In integers: each variable's weights are put over one denominator, which is divided out at the end.
    Exact,
}

#[derive(Debug, Clone, Default)]
pub struct Stats {
    pub width: usize,
    pub decisions: u64,
    pub conflicts: u64,
    pub cache_hits: u64,
    /// The cases that the sweep has decided, in all its passes.
    pub states: u64,
}

/// The count, over the divisor if the formula has one, lies between `low` and `high`.
#[derive(Debug, Clone, Default)]
pub struct Count {
    pub low: Rational,
    pub high: Rational,
    /// How much of `high` is there to cover rounding, as a share of it.
    pub rounding: Rational,
    /// Whether the bounds also cover cases that were dropped or not reached, however light.
    pub open: bool,
    pub stopped: Option<Stop>,
    pub stats: Stats,
}

impl Count {
    /// What this and an earlier, unfinished count prove together.
    pub fn after(mut self, earlier: Self) -> Self {
        if self.stopped.is_some() {
            (self.low, self.high) = (self.low.max(earlier.low), self.high.min(earlier.high));
        }
        self.stats.add(&earlier.stats);
        self
    }
}

impl Stats {
    pub fn add(&mut self, other: &Self) {
        self.decisions += other.decisions;
        self.conflicts += other.conflicts;
        self.cache_hits += other.cache_hits;
        self.states += other.states;
    }
}

/// The count, and the simplified problem if one was made.
pub fn count(
    problem: &Problem,
    arithmetic: Arithmetic,
    tuning: &Tuning,
    budget: &Budget,
) -> Result<(Count, Option<Problem>)> {
    let by = |engine: Engine, problem: &Problem, tuning: &Tuning| match arithmetic {
        Arithmetic::Float => in_floats(problem, engine, tuning, budget),
        Arithmetic::Exact => in_integers(problem, engine, tuning, budget),
    };
    let Some(first_try) = tuning.first_try else {
        return Ok((by(Engine::Search, problem, tuning)?, None));
    };
    let is_over = |count: &Count| count.stopped.is_none() || budget.stopped().is_some();
    let brief = Tuning {
        work_limit: Some(first_try),
        decompositions: tuning.decompositions.min(1),
        ..tuning.clone()
    };
    let mut count = by(Engine::Search, problem, &brief)?;
    if !is_over(&count) && problem.is_projected() {
        count = by(Engine::Layers, problem, tuning)?.after(count);
    }
    let is_small = |plan: &Plan| plan.cases <= tuning.table_cases.min(first_try * CASES_PER_WORK);
    if let Some(plan) = (!is_over(&count))
        .then(|| Plan::new(problem, &brief, budget))
        .flatten()
        .filter(is_small)
    {
        count = by(Engine::Tables(&plan), problem, tuning)?.after(count);
    }
    if is_over(&count) {
        return Ok((
            Count {
                stopped: count.stopped.and(budget.stopped()),
                ..count
            },
            None,
        ));
    }
    let simplified = simplify(problem.clone(), &tuning.steps, budget);
    let most_cases = tuning
        .work_limit
        .map_or(u64::MAX, |work| work * CASES_PER_WORK)
        .min(tuning.table_cases);
    if let Some(plan) =
        Plan::new(&simplified, tuning, budget).filter(|plan| plan.cases <= most_cases)
    {
        // Where clauses force much, the search can be far quicker. It also leaves bounds if the tables are stopped.
        if plan.cases > QUICK_CASES {
            let hedge = Tuning {
                work_limit: Some(plan.cases / CASES_PER_WORK / 4),
                ..brief
            };
            count = by(Engine::Search, &simplified, &hedge)?.after(count);
        }
        if !is_over(&count) {
            count = by(Engine::Tables(&plan), &simplified, tuning)?.after(count);
        }
        if is_over(&count) {
            return Ok((count, Some(simplified)));
        }
    }
    let engine = if tuning.work_limit.is_some() {
        Engine::Search
    } else {
        Engine::Team
    };
    Ok((
        by(engine, &simplified, tuning)?.after(count),
        Some(simplified),
    ))
}

fn in_floats(problem: &Problem, engine: Engine, tuning: &Tuning, budget: &Budget) -> Result<Count> {
    let convert = |[positive, negative]: &[Rational; 2]| {
        [positive, negative, &(positive + negative)].map(Wide::below)
    };
    let factor = product(problem.factors.iter().map(Wide::below));
    let count = run(
        problem,
        engine,
        &Numbers {
            convert: &convert,
            exact: &|count: &Wide| count.times(&factor).exact(),
            is_quick: true,
        },
        tuning,
        budget,
    )?;
    // (1 + e)^n ≤ 1 + 2ne while ne ≤ 1.
    let roundings = ROUNDINGS * (problem.variables() + problem.factors.len());
    let rounding = Rational::from_parts((2 * roundings).into(), UBig::ONE << ERROR_BITS);
    Ok(Count {
        high: count.high * (Rational::ONE + &rounding),
        rounding,
        ..count
    })
}

fn in_integers(
    problem: &Problem,
    engine: Engine,
    tuning: &Tuning,
    budget: &Budget,
) -> Result<Count> {
    let common = |[a, b]: &[Rational; 2]| {
        a.denominator() / a.denominator().gcd(b.denominator()) * b.denominator()
    };
    let convert = |weights: &[Rational; 2]| {
        let [a, b] = weights
            .each_ref()
            .map(|weight| weight.numerator() * (common(weights) / weight.denominator()));
        [a.clone(), b.clone(), a + b]
    };
    let (sign, numerator) = product(
        problem
            .factors
            .iter()
            .map(|factor| factor.numerator().clone()),
    )
    .into_parts();
    let denominators = problem
        .factors
        .iter()
        .map(|factor| factor.denominator().clone());
    let denominator = product(
        problem
            .weights
            .iter()
            .flatten()
            .map(common)
            .chain(denominators)
            .map(IBig::from),
    );
    let exact = |count: &IBig| Rational::from_parts_signed(count * &numerator, denominator.clone());
    let count = run(
        problem,
        engine,
        &Numbers {
            convert: &convert,
            exact: &exact,
            is_quick: denominator.bit_len() <= QUICK_BITS,
        },
        tuning,
        budget,
    )?;
    if count.stopped.is_some()
        && problem
            .weights
            .iter()
            .flatten()
            .flatten()
            .any(|weight| *weight < Rational::ZERO)
    {
        let size = |weights: &Option<_>| {
            weights
                .as_ref()
                .map(convert)
                .map_or(2.into(), |[a, b, _]| a.abs() + b.abs())
        };
        let high = exact(&product(problem.weights.iter().map(size)));
        return Ok(Count {
            low: -high.clone(),
            high,
            open: true,
            ..count
        });
    }
    Ok(match sign {
        Sign::Positive => count,
        Sign::Negative => Count {
            low: -count.high,
            high: -count.low,
            ..count
        },
    })
}
