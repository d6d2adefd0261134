//! Where the probability stands between two layers, and the powers of a factor's matrix.
//!
//! No number is negative and nothing is subtracted, so rounding errors are relative, and can be
//! counted. A sum or product has one rounding of its own. Besides that, a product has those of both
//! operands together, and a sum those of the worse one.

use nines_common::model::{RealId, Reals};
use nines_common::number::{Field, Precise, Rational, Scalar};
use nines_common::study::Recorded;
use nines_common::work::Stop;

/// Says whether work may go on, given the bits of its latest numbers.
pub type LimitCheck<'a> = &'a dyn Fn(usize) -> Result<(), Stop>;

/// A type of number in which a walk can carry probabilities and rewards.
pub trait Mass: Field {
    /// Whether the numbers are written to a tape.
    const IS_RECORDED: bool = false;

    /// Whether the model's reals may depend on parameters. None can then be forgotten.
    const ALLOWS_PARAMETERS: bool = false;

    /// Converts one of the model's probabilities or rewards.
    fn of(id: RealId, reals: &Reals) -> Self;

    /// The number itself if it is a float. Only then may a walk leave out what is negligible.
    fn as_float(&self) -> Option<Precise> {
        None
    }
}

impl Mass for Rational {
    fn of(id: RealId, reals: &Reals) -> Self {
        reals.get(id).finite().expect("it has been checked").clone()
    }
}

impl Mass for Precise {
    fn of(id: RealId, reals: &Reals) -> Self {
        Self::from_exact(reals.get(id).finite().expect("it has been checked"))
    }

    fn as_float(&self) -> Option<Precise> {
        Some(*self)
    }
}

impl Mass for Recorded {
    const IS_RECORDED: bool = true;
    const ALLOWS_PARAMETERS: bool = true;

    fn of(id: RealId, reals: &Reals) -> Self {
        Self::input(id, reals)
    }
}

/// A state that has been reached and not yet left.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct BoundaryState {
    /// The sum of the counters, with those that fall negated. No transition lowers it.
    pub level: i128,
    pub packed: Vec<u64>,
}

/// The probabilities of the paths that have ended, and the expected reward so far.
#[derive(Clone)]
pub struct Totals<F> {
    pub success: F,
    pub failure: F,
    pub reward: F,
}

/// What has become of the probability that started in one state.
#[derive(Clone)]
pub struct Row<F> {
    /// The probability of being in each boundary state.
    pub onward: Vec<F>,
    pub totals: Totals<F>,
}

impl<F: Field> Row<F> {
    /// A row without any probability or reward.
    pub fn zero(boundary_states: usize) -> Self {
        Self {
            onward: vec![F::ZERO; boundary_states],
            totals: Totals {
                success: F::ZERO,
                failure: F::ZERO,
                reward: F::ZERO,
            },
        }
    }

    /// The bits of the row's longest number.
    pub fn bits(&self) -> usize {
        let totals = &self.totals;
        let ended = [&totals.success, &totals.failure, &totals.reward];
        self.onward
            .iter()
            .chain(ended)
            .map(F::bits)
            .fold(0, usize::max)
    }

    /// The probability of the paths that have not ended yet.
    pub fn undecided(&self) -> F {
        self.onward.iter().fold(F::ZERO, |sum, mass| sum.plus(mass))
    }

    /// Adds `weight` times another row.
    fn add_multiple(&mut self, weight: &F, other: &Self) {
        let add = |sum: &mut F, entry: &F| {
            if !entry.is_zero() {
                *sum = sum.plus(&weight.times(entry));
            }
        };
        for (sum, entry) in self.onward.iter_mut().zip(&other.onward) {
            add(sum, entry);
        }
        add(&mut self.totals.success, &other.totals.success);
        add(&mut self.totals.failure, &other.totals.failure);
        add(&mut self.totals.reward, &other.totals.reward);
    }
}

/// A matrix from some starting states to the boundary `states`. A walk's own frontier has one row,
/// for the initial state. A factor's has a row for each boundary state before the factor.
#[derive(Clone)]
pub struct Frontier<F> {
    /// The boundary states, sorted so that the lowest level comes first.
    pub states: Vec<BoundaryState>,
    pub rows: Vec<Row<F>>,
    /// How many roundings each number may carry.
    pub roundings: f64,
}

impl<F: Field> Frontier<F> {
    /// Makes one row for each state, with all its probability there.
    pub fn identity(states: Vec<BoundaryState>) -> Self {
        let mut rows = vec![Row::zero(states.len()); states.len()];
        for (state, row) in rows.iter_mut().enumerate() {
            row.onward[state] = F::ONE;
        }
        Self {
            states,
            rows,
            roundings: 0.0,
        }
    }

    /// The row of the initial state, which is the only one in a walk's own frontier.
    pub fn initial_row(&self) -> &Row<F> {
        &self.rows[0]
    }

    /// Whether a row before `split` leads to a state from `split` on.
    pub fn leads_across(&self, split: usize) -> bool {
        let mut entries = self.rows[..split]
            .iter()
            .flat_map(|row| &row.onward[split..]);
        entries.any(|mass| !mass.is_zero())
    }

    /// Multiplies by `factor`, which has a row for each of this frontier's states.
    pub fn times(&self, factor: &Self, check: LimitCheck) -> Result<Self, Stop> {
        let mut rows = Vec::with_capacity(self.rows.len());
        for row in &self.rows {
            let mut product = Row {
                onward: vec![F::ZERO; factor.states.len()],
                totals: row.totals.clone(),
            };
            for (mass, factor_row) in row.onward.iter().zip(&factor.rows) {
                if !mass.is_zero() {
                    product.add_multiple(mass, factor_row);
                }
            }
            check(product.bits())?;
            rows.push(product);
        }
        // An entry sums one product for each of the k states. Each has the roundings of both
        // matrices and one more, and then goes through at most k additions. One is to spare.
        let roundings = self.roundings + factor.roundings + self.states.len() as f64 + 2.0;
        Ok(Self {
            states: factor.states.clone(),
            rows,
            roundings,
        })
    }

    /// Multiplies by a power of a square `factor`. The caller must then set the right `states`.
    ///
    /// Squaring saves work but not error. With r roundings in a factor of k rows, r + k + 2 doubles
    /// at each squaring, so the power has n × (r + k + 2) as n products would. Floats of 128 bits
    /// leave room for that: 10¹⁸ factors of 10⁶ roundings each are still right to 10⁻¹¹.
    pub fn times_power(
        mut self,
        mut factor: Self,
        mut power: u64,
        check: LimitCheck,
    ) -> Result<Self, Stop> {
        while power > 0 {
            // Squaring costs as much as passing k single rows through the factor.
            if power % 2 == 1 || power <= factor.rows.len() as u64 {
                self = self.times(&factor, check)?;
                power -= 1;
            } else {
                factor = factor.times(&factor, check)?;
                power /= 2;
            }
        }
        Ok(self)
    }
}
