//! Running an engine in floats or in integers, and making certain bounds of its result.

use dashu_base::{Abs, BitTest, Gcd, Sign};
use dashu_int::{IBig, UBig};
use nines_common::number::Rational;

use crate::count::Count;
use crate::number::{ERROR_BITS, Number, Weights, Wide, product};
use crate::problem::{Problem, WeightPair};
use crate::report::Refusal;
use crate::run::{Conversion, Engine, Environment, run};

/// The most roundings that one variable or factor adds to a term of a count, or of its bounds.
///
/// A term of a product meets the roundings of both operands and one more. A term of a sum meets its
/// own and one more. Each variable enters a term once, and so:
///
/// - In the search, its weight is converted and multiplied in. If it is branched on, the branches
///   are added and the component is multiplied in. That makes 4, for the bounds as well.
///   Whole numbers are converted exactly, and so are the counts of truth tables. Writing a small
///   component out takes one more product, for at least one variable, which makes 5.
/// - In bucket elimination it is the same 4, with its table in place of the component.
/// - In the beam search it takes 3 to enter the weight of its event: a conversion, a product and a
///   sum. The state that decides it takes 3: the product with that weight, the sum of the branches,
///   and the product with other components. Dividing by 1 is exact. The upper bound takes 2 more
///   for each component of the formula. That makes 8.
/// - In the frontier search its weight is converted and multiplied in, which makes 2. The sums
///   there are counted as they are made, in [`Count::extra_roundings`].
/// - A factor is converted and multiplied in, which makes 2.
const ROUNDINGS_PER_VARIABLE: u64 = 8;

/// Reducing a fraction takes quadratic time, and cannot be interrupted. With a longer denominator
/// than this, bounds would come long after the limit that asked for them, so there are none.
const MAX_QUICK_DENOMINATOR_BITS: usize = 1 << 19;

/// The numbers that a count is made in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    /// Wide floats that round down. No weight may be negative.
    Float,
    /// Integers. The weights of each variable are put over one denominator, and all of those are
    /// divided out at the end.
    Exact,
}

impl Arithmetic {
    /// Runs `engine` in these numbers. The bounds that it returns are certain.
    pub fn run(
        self,
        problem: &Problem,
        engine: Engine,
        environment: Environment,
    ) -> Result<Count, Refusal> {
        match self {
            Self::Float => run_in_floats(problem, engine, environment),
            Self::Exact => run_in_integers(problem, engine, environment),
        }
    }
}

/// The share by which a count in floats may be too low, if it is over that many `variables` and
/// factors.
///
/// After n roundings of a share below e each, the true value is below the computed one times
/// (1 + e)^n ≤ exp(ne). That is at most 1 + 2ne while ne ≤ 1, and e = 2^−253 is far too small for
/// any n to break that.
pub fn rounding_allowance(variables: usize, extra_roundings: u64) -> Rational {
    let roundings = ROUNDINGS_PER_VARIABLE * variables as u64 + extra_roundings;
    Rational::from_parts((2 * roundings).into(), UBig::ONE << ERROR_BITS)
}

/// Runs `engine` in floats that round down, and widens the upper bound by what that may have lost.
fn run_in_floats(
    problem: &Problem,
    engine: Engine,
    environment: Environment,
) -> Result<Count, Refusal> {
    let conversion = ToFloats {
        factor: product(problem.factors.iter().map(Wide::rounded_down).collect()),
    };
    let mut count = run(problem, engine, &conversion, environment)?;
    // Everything was rounded down, so only the upper bound needs mending.
    let variables = problem.variables() + problem.factors.len();
    count.rounding = rounding_allowance(variables, count.extra_roundings);
    count.high *= Rational::ONE + &count.rounding;
    Ok(count)
}

struct ToFloats {
    /// The product of the problem's factors.
    factor: Wide,
}

impl Conversion<Wide> for ToFloats {
    fn weights(&self, weights: &WeightPair) -> Weights<Wide> {
        // The sum is taken before rounding, so that for an event it is exactly 1.
        Weights::new(
            Wide::rounded_down(&weights.positive),
            Wide::rounded_down(&weights.negative),
            Wide::rounded_down(&weights.sum()),
        )
    }

    fn formula_count(&self, clause_count: &Wide) -> Rational {
        clause_count.times(&self.factor).to_rational()
    }

    fn is_quick(&self) -> bool {
        true
    }
}

/// Runs `engine` in integers, which round nothing, and gives the bounds the count's sign.
fn run_in_integers(
    problem: &Problem,
    engine: Engine,
    environment: Environment,
) -> Result<Count, Refusal> {
    let conversion = ToIntegers::new(problem);
    let count = run(problem, engine, &conversion, environment)?;
    let mut weights = problem.weights.iter().flatten();
    if count.stopped.is_some() && weights.any(WeightPair::has_negative_weight) {
        // The engine's bounds are void, since the models that it has not seen may weigh less than
        // 0.
        let magnitude = conversion.largest_magnitude(problem);
        return Ok(Count {
            low: -magnitude.clone(),
            high: magnitude,
            is_partial: true,
            ..count
        });
    }
    Ok(match conversion.sign {
        Sign::Positive => count,
        Sign::Negative => Count {
            low: -count.high,
            high: -count.low,
            ..count
        },
    })
}

/// The formula's count is that of the clauses in whole weights, times the fraction held here. Its
/// sign is applied last, because it would turn the engine's bounds around.
struct ToIntegers {
    sign: Sign,
    numerator: UBig,
    denominator: IBig,
}

impl ToIntegers {
    fn new(problem: &Problem) -> Self {
        let mut numerators = Vec::new();
        let mut denominators = Vec::new();
        for weights in problem.weights.iter().flatten() {
            denominators.push(IBig::from(common_denominator(weights)));
        }
        for factor in &problem.factors {
            numerators.push(factor.numerator().clone());
            denominators.push(IBig::from(factor.denominator().clone()));
        }
        let (sign, numerator) = product(numerators).into_parts();
        Self {
            sign,
            numerator,
            denominator: product(denominators),
        }
    }

    /// A bound on the magnitude of the count: that of all assignments, if no weight were negative.
    fn largest_magnitude(&self, problem: &Problem) -> Rational {
        let mut factors = Vec::new();
        for weights in &problem.weights {
            let (positive, negative) = whole_weights(weights.as_ref().unwrap_or(&WeightPair::ONES));
            factors.push(positive.abs() + negative.abs());
        }
        self.formula_count(&product(factors))
    }
}

impl Conversion<IBig> for ToIntegers {
    fn weights(&self, weights: &WeightPair) -> Weights<IBig> {
        let (positive, negative) = whole_weights(weights);
        let sum = &positive + &negative;
        Weights::new(positive, negative, sum)
    }

    fn formula_count(&self, clause_count: &IBig) -> Rational {
        Rational::from_parts_signed(clause_count * &self.numerator, self.denominator.clone())
    }

    fn is_quick(&self) -> bool {
        self.denominator.bit_len() <= MAX_QUICK_DENOMINATOR_BITS
    }
}

/// The least common denominator of a variable's two weights.
fn common_denominator(weights: &WeightPair) -> UBig {
    let positive = weights.positive.denominator();
    let negative = weights.negative.denominator();
    positive / positive.gcd(negative) * negative
}

/// The positive and the negative weight, each times their common denominator.
fn whole_weights(weights: &WeightPair) -> (IBig, IBig) {
    let common = common_denominator(weights);
    let scaled = |weight: &Rational| weight.numerator() * (&common / weight.denominator());
    (scaled(&weights.positive), scaled(&weights.negative))
}
