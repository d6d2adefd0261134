//! A recorded result as a rational function in lowest terms, rebuilt from its values modulo primes.
//!
//! The tape is used as a black box (`black_box`). No polynomial arithmetic is done on the chain, so
//! nothing swells and no greatest common divisor of polynomials is needed. One prime finds which
//! terms there are (`sparse`), further ones only their coefficients, and those are lifted to
//! fractions (`lift`). The answer is accepted once it agrees with the tape at random points modulo
//! a prime that was not used to build it.

mod black_box;
mod lift;
mod quotient;
mod sparse;
mod text;
mod univariate;

use std::array;

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

pub(super) use self::black_box::BlackBox;
use self::black_box::ModularBox;
use self::lift::Lifting;
pub(super) use self::quotient::Quotient;
use self::sparse::{Skeleton, evaluate_monomial};
use super::lanes::{LANES, Lanes};
use crate::markov::Halt;
use crate::number::{Modulus, Rational};
use crate::work::{Budget, Progress, Stop, parallel};

/// At how many random points a function must agree with the tape. A wrong one agrees at each with a
/// chance of about its degree divided by the prime.
const TEST_POINTS: usize = 2;

/// How many primes are needed is not known beforehand. The progress bar is half full at this many.
const TYPICAL_PRIMES: f64 = 32.0;

/// The power of each parameter in a product of them.
type Monomial = Vec<u32>;

/// One term of a polynomial in several parameters.
struct PolynomialTerm<C> {
    monomial: Monomial,
    coefficient: C,
}

/// How large a function may get before its interpolation stops with [`Stop::Effort`].
pub(super) struct Limits<'a> {
    pub(crate) budget: &'a Budget,
    /// The highest degree in one parameter, of numerator and denominator together.
    pub(crate) degree: usize,
    pub(crate) terms: usize,
    /// The most primes, which limits the length of the coefficients.
    pub(crate) primes: usize,
}

impl<'a> Limits<'a> {
    /// The limits for a function that the user has asked for.
    pub(crate) fn full(budget: &'a Budget) -> Self {
        Self {
            budget,
            degree: 20_000,
            terms: 200_000,
            primes: 5000,
        }
    }
}

/// A quotient of polynomials whose whole coefficients share no factor. The terms are sorted with
/// the highest degree first, and none is zero.
pub(super) struct RationalFunction {
    terms: Quotient<Vec<PolynomialTerm<IBig>>>,
}

impl RationalFunction {
    /// Finds the function that a black box computes.
    pub(crate) fn interpolate(
        black_box: &BlackBox,
        parameter_count: usize,
        limits: &Limits,
    ) -> Result<Self, Halt> {
        let budget = limits.budget;
        let progress = Progress::new("interpolating");
        // A divisor that is zero at random points is zero everywhere.
        let undefined = || {
            let cause = "this divides by zero whatever the parameters are";
            Halt::from(black_box.span().error(cause))
        };
        let mut boxes = Modulus::primes().filter_map(|modulus| black_box.modulo(modulus));

        let first = boxes.next().expect("there are many primes");
        let Some((skeleton, image)) = Skeleton::find(&first, parameter_count, limits)? else {
            return Err(undefined());
        };
        let term_count = image.len();
        let mut lifting = Lifting::new(term_count);
        lifting.add_prime(first.modulus(), &image);

        while lifting.primes() < limits.primes {
            // Growing by a quarter at a time wastes few primes, and few attempts at lifting.
            let batch_size = (lifting.primes() / 4).max(1).next_multiple_of(2);
            let batch: Vec<_> = boxes.by_ref().take(batch_size).collect();
            if let Some(coefficients) = lifting.whole_coefficients() {
                let function = Self::new(&skeleton, coefficients);
                if function.agrees_with(&batch[0], parameter_count) {
                    return Ok(function);
                }
            }
            let done = 1.0 - 1.0 / (1.0 + lifting.primes() as f64 / TYPICAL_PRIMES);
            progress.update(done, || {
                format!("{term_count} terms, {} primes", lifting.primes())
            });

            let primes_before = lifting.primes();
            add_primes(&mut lifting, &skeleton, &batch, budget)?;
            if lifting.primes() == primes_before {
                return Err(undefined());
            }
        }
        Err(Stop::Effort.into())
    }

    /// Gives the skeleton's monomials these coefficients, divided by their common factor.
    fn new(skeleton: &Skeleton, coefficients: Vec<IBig>) -> Self {
        let common_factor = coefficients
            .iter()
            .filter(|coefficient| !coefficient.is_zero())
            .map(UnsignedAbs::unsigned_abs)
            .reduce(|a, b| a.gcd(b))
            .unwrap_or(UBig::ONE);
        let mut coefficients = coefficients.into_iter();
        let terms = skeleton.monomials().map(|monomials| {
            let mut terms = Vec::new();
            for (monomial, coefficient) in monomials.into_iter().zip(&mut coefficients) {
                if !coefficient.is_zero() {
                    terms.push(PolynomialTerm {
                        monomial,
                        coefficient: coefficient / &common_factor,
                    });
                }
            }
            terms.sort_unstable_by(|a, b| graded(&b.monomial).cmp(&graded(&a.monomial)));
            terms
        });
        Self { terms }
    }

    /// Whether the function has the black box's values at [`TEST_POINTS`] random points.
    fn agrees_with(&self, black_box: &ModularBox, parameter_count: usize) -> bool {
        let modulus = black_box.modulus();
        // Inverting the seeds' bits keeps them apart from those that interpolation uses.
        let random_lanes = |parameter: usize| -> Lanes {
            array::from_fn(|lane| modulus.scrambled(!(parameter * LANES + lane) as u64))
        };
        let parameters: Vec<_> = (0..parameter_count).map(random_lanes).collect();
        let Some(expected) = black_box.evaluate(&parameters) else {
            return false;
        };
        (0..TEST_POINTS).all(|lane| {
            let point: Vec<_> = parameters.iter().map(|lanes| lanes[lane]).collect();
            let numerator = evaluate_polynomial(modulus, &self.terms.numerator, &point);
            let denominator = evaluate_polynomial(modulus, &self.terms.denominator, &point);
            numerator == modulus.multiply(expected[lane], denominator)
        })
    }

    /// The function's value, if it depends on no parameter.
    pub(crate) fn as_constant(&self) -> Option<Rational> {
        let constant = |terms: &[PolynomialTerm<IBig>]| match terms {
            [] => Some(Rational::ZERO),
            [term] if total_degree(&term.monomial) == 0 => {
                Some(Rational::from(term.coefficient.clone()))
            }
            _ => None,
        };
        Some(constant(&self.terms.numerator)? / constant(&self.terms.denominator)?)
    }

    /// For a function of one parameter, lists the coefficients of all powers from the lowest. Both
    /// lists are filled with zeros to the same length.
    pub(crate) fn dense_coefficients(self) -> Option<Quotient<Vec<IBig>>> {
        let power_of = |term: &PolynomialTerm<IBig>| term.monomial[0] as usize;
        let all_terms = self.terms.numerator.iter().chain(&self.terms.denominator);
        let top_power = all_terms.map(power_of).max()?;
        Some(self.terms.map(|terms| {
            let mut coefficients = vec![IBig::ZERO; top_power + 1];
            for term in terms {
                let power = power_of(&term);
                coefficients[power] = term.coefficient;
            }
            coefficients
        }))
    }
}

/// Finds the skeleton's coefficients modulo each prime of `batch`, and adds them to `lifting`. A
/// prime that meets a division by zero is passed over.
fn add_primes(
    lifting: &mut Lifting,
    skeleton: &Skeleton,
    batch: &[ModularBox],
    budget: &Budget,
) -> Result<(), Stop> {
    let is_enough_for_all_threads = batch.len() >= budget.threads();
    let budget_per_prime = if is_enough_for_all_threads {
        &budget.with_threads(1)
    } else {
        budget
    };
    let images = parallel::map(budget, batch, |black_box| {
        skeleton.image(black_box, budget_per_prime)
    });
    if let Some(stop) = budget.stopped() {
        return Err(stop);
    }
    for (black_box, image) in batch.iter().zip(images) {
        if let Some(image) = image {
            lifting.add_prime(black_box.modulus(), &image);
        }
    }
    Ok(())
}

fn total_degree(monomial: &[u32]) -> u32 {
    monomial.iter().sum()
}

/// The key that orders monomials by total degree, and then lexicographically.
fn graded(monomial: &[u32]) -> (u32, &[u32]) {
    (total_degree(monomial), monomial)
}

/// The residue of a polynomial with whole coefficients, at a point that is given in residues.
fn evaluate_polynomial(modulus: &Modulus, terms: &[PolynomialTerm<IBig>], point: &[u64]) -> u64 {
    let mut sum = 0;
    for term in terms {
        let coefficient = modulus.of_integer(&term.coefficient);
        let monomial = evaluate_monomial(modulus, &term.monomial, point);
        sum = modulus.add(sum, modulus.multiply(coefficient, monomial));
    }
    sum
}
