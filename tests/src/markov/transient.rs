//! Where a chain is after some time or after very many steps, in fixed point with a thousand bits.
//!
//! The span is cut into equal pieces: single steps, or in continuous time moments so short that a
//! few terms of the uniformisation series describe them. Repeated squaring then joins the pieces.
//!
//! Every operation rounds down, and the series is cut off, so each entry of a matrix is a lower
//! bound. A row of the true matrix has a known sum: 1 for probabilities, and the span for times.
//! What our row lacks of that sum is therefore exactly the total of its errors.

use dashu_int::UBig;

use super::chain::Chain;
use super::{Kind, Range, dot};
use crate::{Fraction, indicator, sum};

/// The number of bits after the point. One *unit* below is 2^−`BITS`.
const BITS: usize = 1024;

/// At most 2^−`PIECE_BITS` events are expected in one piece of continuous time. Each term of the
/// series is then that much smaller than the last, so some 32 terms fill all the bits.
const PIECE_BITS: usize = 32;

/// A row may lack this share of its sum at most. More would make the reference too vague to judge
/// a tool by, and would point to a mistake here.
const MOST_LACKING: f64 = 1e-100;

/// Converts a fraction that is not negative to fixed point, rounding down.
fn to_fixed(value: &Fraction) -> UBig {
    let units = (value.numerator() << BITS) / value.denominator();
    units.try_into().unwrap()
}

fn from_fixed(units: &UBig) -> Fraction {
    Fraction::from_parts(units.clone().into(), UBig::ONE << BITS)
}

/// Multiplies two fixed-point numbers, rounding down.
fn multiply(left: &UBig, right: &UBig) -> UBig {
    (left * right) >> BITS
}

/// A square matrix in fixed point, with a row for each start and a column for each state.
#[derive(Clone)]
struct Matrix(Vec<Vec<UBig>>);

impl Matrix {
    fn from_entries(size: usize, entry: impl Fn(usize, usize) -> UBig) -> Self {
        let row = |row| (0..size).map(|column| entry(row, column)).collect();
        Self((0..size).map(row).collect())
    }

    fn zero(size: usize) -> Self {
        Self::from_entries(size, |_, _| UBig::ZERO)
    }

    fn identity(size: usize) -> Self {
        Self::from_entries(size, |row, column| to_fixed(&indicator(row == column)))
    }

    fn size(&self) -> usize {
        self.0.len()
    }

    fn plus(&self, other: &Self) -> Self {
        Self::from_entries(self.size(), |row, column| {
            &self.0[row][column] + &other.0[row][column]
        })
    }

    fn scaled(&self, factor: &UBig) -> Self {
        Self::from_entries(self.size(), |row, column| {
            multiply(&self.0[row][column], factor)
        })
    }

    fn times(&self, other: &Self) -> Self {
        Self::from_entries(self.size(), |row, column| {
            let products = (0..self.size()).map(|via| &self.0[row][via] * &other.0[via][column]);
            products.sum::<UBig>() >> BITS
        })
    }
}

/// What a chain does in a stretch of time.
struct Stretch {
    /// The probability of being in each state at the end.
    chances: Matrix,
    /// The expected time that is spent in each state.
    times: Matrix,
}

impl Stretch {
    /// Returns the stretch that is this one followed by `next`.
    fn then(&self, next: &Self) -> Self {
        Self {
            chances: self.chances.times(&next.chances),
            times: self.times.plus(&self.chances.times(&next.times)),
        }
    }

    /// Returns the stretch that is `count` of these in a row, by repeated squaring.
    fn repeated(self, mut count: UBig) -> Self {
        let size = self.chances.size();
        let mut whole = Self {
            chances: Matrix::identity(size),
            times: Matrix::zero(size),
        };
        let mut power = self;
        while !count.is_zero() {
            if &count % 2u8 == 1 {
                whole = whole.then(&power);
            }
            power = power.then(&power);
            count >>= 1;
        }
        whole
    }

    /// Returns the stretch of `span` steps.
    fn discrete(chain: &Chain, absorbing: &[bool], span: &Fraction) -> Self {
        let step = Self {
            chances: jump_matrix(chain, absorbing, &Fraction::ONE),
            times: Matrix::identity(chain.size()),
        };
        step.repeated(UBig::try_from(span.floor()).unwrap())
    }

    /// Returns the stretch of `span` units of time, by uniformisation: events come at one rate in
    /// all states, and at each event the chain takes a step of the jump matrix.
    fn continuous(chain: &Chain, absorbing: &[bool], span: &Fraction) -> Self {
        // Any rate will do that no state's own exceeds.
        let exit_rates: Vec<_> = chain.states().map(|from| chain.exit_weight(from)).collect();
        let rate = sum(&exit_rates);
        let jump = jump_matrix(chain, absorbing, &rate);
        let mean_gap = to_fixed(&(Fraction::ONE / &rate));

        let expected_events = &rate * span;
        let mut pieces = UBig::ONE << PIECE_BITS;
        while Fraction::from(&pieces >> PIECE_BITS) < expected_events {
            pieces <<= 1;
        }
        let poisson = poisson_lower_bounds(&(expected_events / &pieces));

        let mut piece = Self {
            chances: Matrix::zero(chain.size()),
            times: Matrix::zero(chain.size()),
        };
        let mut after_events = Matrix::identity(chain.size());
        for (events, chance) in poisson.iter().enumerate() {
            // The expected time during which exactly k events have come is P(more than k) / rate.
            let chance_of_more = poisson[events + 1..].iter().sum();
            let time = multiply(&chance_of_more, &mean_gap);
            piece.chances = piece.chances.plus(&after_events.scaled(chance));
            piece.times = piece.times.plus(&after_events.scaled(&time));
            after_events = after_events.times(&jump);
        }
        piece.repeated(pieces)
    }
}

/// Returns the chain's weights divided by `rate`, with loops that fill each row up to 1.
fn jump_matrix(chain: &Chain, absorbing: &[bool], rate: &Fraction) -> Matrix {
    Matrix::from_entries(chain.size(), |from, to| {
        if absorbing[from] {
            return to_fixed(&indicator(from == to));
        }
        let mut chance = chain.weight(from, to) / rate;
        if from == to {
            chance += Fraction::ONE - chain.exit_weight(from) / rate;
        }
        to_fixed(&chance)
    })
}

/// Returns lower bounds on the probabilities of 0, 1, 2, ... events, where `mean` are expected.
/// The mean must be at most 2^−`PIECE_BITS`.
fn poisson_lower_bounds(mean: &Fraction) -> Vec<UBig> {
    // These are the terms mean^k / k! of e^mean, up to the first that rounds to 0.
    let mean = to_fixed(mean);
    let mut terms = vec![UBig::ONE << BITS];
    while let Some(last) = terms.last().filter(|term| !term.is_zero()) {
        terms.push(multiply(last, &mean) / terms.len());
    }

    // Each term is short by less than 4 units. It loses under one each to the rounding of the mean,
    // of the product and of the quotient, and inherits the last term's error times the tiny mean.
    // So the last term is truly below 4 units. As each further one is less than half the one
    // before, all those that are cut off add up to less than another 4.
    let exp_upper_bound = terms.iter().sum::<UBig>() + 4 * (terms.len() + 1);
    let divided = |term: &UBig| (term << BITS) / &exp_upper_bound;
    terms.iter().map(divided).collect()
}

/// Proved bounds on what a chain does within a span.
pub(super) struct Transient {
    stretch: Stretch,
    span: Fraction,
    /// For each start, the states that it can reach.
    reachable: Vec<Vec<usize>>,
}

impl Transient {
    /// Follows `chain` for `span`. The `absorbing` states are never left.
    pub fn new(chain: &Chain, kind: Kind, absorbing: &[bool], span: &Fraction) -> Self {
        let stretch = match kind {
            Kind::Ctmc => Stretch::continuous(chain, absorbing, span),
            Kind::Dtmc | Kind::Mdp => Stretch::discrete(chain, absorbing, span),
        };
        let reachable = |start| chain.reachable_through(start, |state| !absorbing[state]);
        Self {
            stretch,
            span: span.clone(),
            reachable: chain.states().map(reachable).collect(),
        }
    }

    /// Bounds, for each start, the expected value of the state at the end. Each state's own value
    /// lies between its entries in `lows` and `highs`.
    pub fn mean_at_end(&self, lows: &[Fraction], highs: &[Fraction]) -> Vec<Range> {
        self.weighted_sums(&self.stretch.chances, &Fraction::ONE, lows, highs)
    }

    /// Bounds, for each start, what is earned on the way, given each state's gain per unit of time.
    pub fn accumulated(&self, gains: &[Fraction]) -> Vec<Range> {
        self.weighted_sums(&self.stretch.times, &self.span, gains, gains)
    }

    /// Bounds the sum of the values weighted by each row, whose true weights add up to `row_sum`.
    fn weighted_sums(
        &self,
        weights: &Matrix,
        row_sum: &Fraction,
        lows: &[Fraction],
        highs: &[Fraction],
    ) -> Vec<Range> {
        let mut ranges = Vec::new();
        for (row, reachable) in weights.0.iter().zip(&self.reachable) {
            let row: Vec<_> = row.iter().map(from_fixed).collect();
            let lacking = row_sum - sum(&row);
            assert!(lacking >= Fraction::ZERO);
            assert!(lacking.to_f64_fast() <= MOST_LACKING * row_sum.to_f64_fast());

            // The lacking weight belongs to reachable states: at worst all to the one with the
            // least value, and at best all to the one with the greatest.
            let least = reachable.iter().map(|&state| &lows[state]).min().unwrap();
            let greatest = reachable.iter().map(|&state| &highs[state]).max().unwrap();
            let low = dot(&row, lows) + &lacking * least;
            let high = dot(&row, highs) + &lacking * greatest;
            ranges.push(Range::between(low, high));
        }
        ranges
    }
}
