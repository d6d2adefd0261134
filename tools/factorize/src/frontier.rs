//! Where the probability stands between two layers, and the powers of a factor's matrix.

use nines_common::model::{RealId, Reals};
use nines_common::number::{Field, Precise, Rational, Scalar};
use nines_common::study::Recorded;
use nines_common::work::Stop;

/// A number type that the walk can use.
pub trait Mass: Field {
    /// Of a probability or a reward.
    fn of(id: RealId, reals: &Reals) -> Self;

    /// Where its size is known and may be rounded.
    fn as_float(&self) -> Option<Precise> {
        None
    }

    /// Whether it refers to the model's reals, so that those must stay.
    const KEEPS_REALS: bool = false;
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
    fn of(id: RealId, reals: &Reals) -> Self {
        Self::input(id, reals)
    }

    const KEEPS_REALS: bool = true;
}

/// What has become of the probability that started in one place.
#[derive(Clone)]
pub struct Row<F> {
    /// By boundary state.
    pub onward: Vec<F>,
    /// What has succeeded, what has failed, and the reward so far.
    pub totals: [F; 3],
}

/// A state that has been reached and not yet left. The level is the sum of its counters, each in its direction.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Boundary {
    pub level: i128,
    pub packed: Vec<u64>,
}

#[derive(Clone)]
pub struct Frontier<F> {
    /// Sorted.
    pub states: Vec<Boundary>,
    pub rows: Vec<Row<F>>,
    /// How many operations' rounding each number may carry.
    pub roundings: f64,
}

impl<F: Mass> Frontier<F> {
    /// One row for each state, with all its probability there.
    pub fn identity(states: Vec<Boundary>) -> Self {
        let row = |own: usize| Row {
            onward: (0..states.len())
                .map(|state| if state == own { F::ONE } else { F::ZERO })
                .collect(),
            totals: [F::ZERO; 3],
        };
        Self {
            rows: (0..states.len()).map(row).collect(),
            states,
            roundings: 0.0,
        }
    }

    /// Passes through `factor`, which has a row for each of our states. Its states become ours.
    pub fn through(
        &self,
        factor: &Self,
        check: &dyn Fn(usize) -> Result<(), Stop>,
    ) -> Result<Self, Stop> {
        let row = |row: &Row<F>| {
            let mut result = Row {
                onward: vec![F::ZERO; factor.states.len()],
                totals: row.totals.clone(),
            };
            for (mass, next) in row
                .onward
                .iter()
                .zip(&factor.rows)
                .filter(|(mass, _)| !mass.is_zero())
            {
                let pairs = result
                    .onward
                    .iter_mut()
                    .zip(&next.onward)
                    .chain(result.totals.iter_mut().zip(&next.totals));
                pairs
                    .filter(|(_, share)| !share.is_zero())
                    .for_each(|(sum, share)| *sum = sum.plus(&mass.times(share)));
            }
            check(result.bits()).map(|()| result)
        };
        let roundings = self.roundings + factor.roundings + self.states.len() as f64 + 2.0;
        Ok(Self {
            states: factor.states.clone(),
            rows: self.rows.iter().map(row).collect::<Result<_, _>>()?,
            roundings,
        })
    }

    /// Passes through a square `factor` this many times, by squaring it for as long as that pays.
    pub fn repeatedly(
        mut self,
        mut factor: Self,
        mut count: u64,
        check: &dyn Fn(usize) -> Result<(), Stop>,
    ) -> Result<Self, Stop> {
        while count > 0 {
            if count % 2 == 1 || count <= factor.rows.len() as u64 {
                (self, count) = (self.through(&factor, check)?, count - 1);
            } else {
                (factor, count) = (factor.through(&factor, check)?, count / 2);
            }
        }
        Ok(self)
    }
}

impl<F: Field> Row<F> {
    /// The size of its longest number.
    pub fn bits(&self) -> usize {
        self.onward
            .iter()
            .chain(&self.totals)
            .map(F::bits)
            .max()
            .unwrap_or(0)
    }

    pub fn open(&self) -> F {
        self.onward.iter().fold(F::ZERO, |sum, mass| sum.plus(mass))
    }
}
