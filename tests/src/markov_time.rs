//! Where a chain is after some time or very many steps, in fixed point with a thousand bits.
//!
//! Everything is rounded down, and the series is cut off, so each entry is a lower bound. A row of the true matrix has
//! a known sum, so what ours lacks of that sum is a proved bound on all its errors together.

use dashu_int::UBig;

use crate::Fraction;
use crate::markov::{dot, sum};
use crate::markov_chain::Chain;

const BITS: usize = 1024;

/// The series is taken for a time in which at most 2^−`SHORT` events are expected, so each term is that much smaller.
const SHORT: usize = 32;

type Matrix = Vec<Vec<UBig>>;

pub struct Passage {
    /// By start and then by state: the chance of being there at the end, and the time spent there until then.
    chances: Matrix,
    times: Matrix,
    span: Fraction,
    /// By start.
    reachable: Vec<Vec<usize>>,
}

fn fixed(value: &Fraction) -> UBig {
    ((value.numerator() << BITS) / value.denominator())
        .try_into()
        .unwrap()
}

fn matrix(size: usize, entry: impl Fn(usize, usize) -> UBig) -> Matrix {
    (0..size)
        .map(|row| (0..size).map(|column| entry(row, column)).collect())
        .collect()
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    matrix(a.len(), |row, column| {
        (0..a.len())
            .map(|via| &a[row][via] * &b[via][column])
            .sum::<UBig>()
            >> BITS
    })
}

/// `a` + `b` × `factor`.
fn plus(a: &Matrix, b: &Matrix, factor: &UBig) -> Matrix {
    matrix(a.len(), |row, column| {
        &a[row][column] + ((&b[row][column] * factor) >> BITS)
    })
}

/// The chances and the times of one passage after another.
fn joined(first: &[Matrix; 2], second: &[Matrix; 2]) -> [Matrix; 2] {
    [
        product(&first[0], &second[0]),
        plus(
            &first[1],
            &product(&first[0], &second[1]),
            &(UBig::ONE << BITS),
        ),
    ]
}

impl Passage {
    /// The `frozen` states are never left.
    pub fn new(chain: &Chain, frozen: &[bool], span: &Fraction, is_continuous: bool) -> Self {
        let size = frozen.len();
        let rate = if is_continuous {
            sum(chain.weights.iter().flatten())
        } else {
            Fraction::ONE
        };
        let step = matrix(size, |from, to| {
            let moves = |to: usize| {
                if frozen[from] {
                    Fraction::ZERO
                } else {
                    &chain.weights[from][to] / &rate
                }
            };
            let stays = Fraction::ONE - sum(&(0..size).map(moves).collect::<Vec<_>>());
            fixed(&if from == to {
                moves(to) + stays
            } else {
                moves(to)
            })
        });
        let (zero, unit) = (
            matrix(size, |_, _| UBig::ZERO),
            matrix(size, |from, to| UBig::from(from == to) << BITS),
        );
        let (mut count, mut piece) = (
            UBig::try_from(span.floor()).unwrap(),
            [step.clone(), unit.clone()],
        );
        if is_continuous {
            count = UBig::ONE << SHORT;
            while Fraction::from(&count >> SHORT) < &rate * span {
                count <<= 1;
            }
            // With x ≤ 1/2 the terms of e^x from the last one on add up to less than twice that one.
            let (mean, mut terms) = (&rate * span / &count, vec![UBig::ONE << BITS]);
            while !terms[terms.len() - 1].is_zero() {
                terms.push(((&terms[terms.len() - 1] * fixed(&mean)) >> BITS) / terms.len());
            }
            // Rounding has taken less than 4 units from each term, the last one included.
            let above = terms.iter().sum::<UBig>() + 4 * (terms.len() + 1);
            let events: Vec<_> = terms.iter().map(|term| (term << BITS) / &above).collect();
            let (mut power, gap) = (unit.clone(), fixed(&(Fraction::ONE / &rate)));
            piece = [zero.clone(), zero.clone()];
            for (number, chance) in events.iter().enumerate() {
                let time = (events[number + 1..].iter().sum::<UBig>() * &gap) >> BITS;
                piece = [
                    plus(&piece[0], &power, chance),
                    plus(&piece[1], &power, &time),
                ];
                power = product(&power, &step);
            }
        }
        let mut whole = [unit, zero];
        while !count.is_zero() {
            if &count % 2u8 == 1 {
                whole = joined(&whole, &piece);
            }
            (piece, count) = (joined(&piece, &piece), count >> 1);
        }
        let [chances, times] = whole;
        let reachable = (0..size)
            .map(|start| chain.reachable(start, |state| !frozen[state]))
            .collect();
        Self {
            chances,
            times,
            span: span.clone(),
            reachable,
        }
    }

    /// Lower and upper bounds on the mean value at the end, from those on each state's.
    pub fn mean(&self, values: &[Vec<Fraction>; 2]) -> [Vec<Fraction>; 2] {
        [0, 1].map(|end| self.weighted(&self.chances, &Fraction::ONE, &values[end], end == 1))
    }

    pub fn integral(&self, gains: &[Fraction]) -> [Vec<Fraction>; 2] {
        [false, true].map(|is_upper| self.weighted(&self.times, &self.span, gains, is_upper))
    }

    /// The weight that a row lacks of `total` goes to the least value within reach, or to the greatest.
    fn weighted(
        &self,
        weights: &Matrix,
        total: &Fraction,
        values: &[Fraction],
        is_upper: bool,
    ) -> Vec<Fraction> {
        let of_start = |(row, reachable): (&Vec<UBig>, &Vec<usize>)| {
            let row: Vec<_> = row
                .iter()
                .map(|entry| Fraction::from_parts(entry.clone().into(), UBig::ONE << BITS))
                .collect();
            let (lacking, within_reach) = (
                total - sum(&row),
                reachable.iter().map(|&state| &values[state]),
            );
            assert!(
                lacking >= Fraction::ZERO && lacking.to_f64_fast() <= 1e-100 * total.to_f64_fast()
            );
            dot(&row, values)
                + lacking
                    * if is_upper {
                        within_reach.max()
                    } else {
                        within_reach.min()
                    }
                    .unwrap()
        };
        weights.iter().zip(&self.reachable).map(of_start).collect()
    }
}
