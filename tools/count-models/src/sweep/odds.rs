//! The weights of an event's two values. For a chain they depend on which of its inputs are still open.

use foldhash::HashMap;

use super::circuit::Circuit;
use crate::number::{Number, Weights};

/// Each pair is for false, then true.
pub struct Odds<N> {
    pub weights: [N; 2],
    pub sum: N,
    pub chances: [f64; 2],
}

/// The odds that have come up so far.
pub struct OddsTable<'a, N> {
    circuit: &'a Circuit,
    weights: &'a [Weights<N>],
    /// By event and set of open needs.
    numbers: HashMap<(usize, u64), u32>,
    pub odds: Vec<Odds<N>>,
}

impl<'a, N: Number> OddsTable<'a, N> {
    pub fn new(circuit: &'a Circuit, weights: &'a [Weights<N>]) -> Self {
        Self {
            circuit,
            weights,
            numbers: HashMap::default(),
            odds: Vec::new(),
        }
    }

    /// The position of the odds of a turn's event, in the case with this row.
    #[inline]
    pub fn find(&mut self, turn: usize, row: &[u64]) -> u32 {
        let turn = &self.circuit.turns[turn];
        let needs = &self.circuit.needs[turn.event];
        let bit = |node: usize| row[node / 64 - turn.first_word] >> (node % 64) & 1;
        let open = needs
            .iter()
            .rev()
            .fold(0, |open, need| open << 1 | bit(need.node));
        *self.numbers.entry((turn.event, open)).or_insert_with(|| {
            let (mut broken, mut met, mut sum) = (N::ZERO, N::ONE, N::ONE);
            for need in needs.iter().filter(|need| bit(need.node) == 1) {
                let weights = &self.weights[need.literal.variable()];
                let [good, bad, both] = [
                    weights.of(need.literal),
                    weights.of(!need.literal),
                    weights.both.as_ref(),
                ]
                .map(|weight| weight.cloned().unwrap_or(N::ONE));
                (broken, met, sum) = (
                    broken.times(&both).plus(&met.times(&bad)),
                    met.times(&good),
                    sum.times(&both),
                );
            }
            let chances = [broken.share_of(&sum), met.share_of(&sum)];
            self.odds.push(Odds {
                weights: [broken, met],
                sum,
                chances,
            });
            self.odds.len() as u32 - 1
        })
    }
}
