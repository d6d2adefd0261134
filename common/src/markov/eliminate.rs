//! State elimination without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! Each state has the equation (exit + Σ w) · x = gain + Σ w · x(target), over its edges to *other* states. A loop
//! would add the same to both sides, so it is dropped, and 1 − p(loop) is never computed. The weights may be
//! probabilities or rates. Next to go is always the state that can cause the fewest new edges (Markowitz's rule).
//!
//! By the Markov chain tree theorem, changing the weights of one row by some share changes every x by at most twice
//! that share. So the rounding of all steps together is within a small multiple of the work done, however stiff the
//! chain is (O'Cinneide, 1993).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use crate::number::Field;

/// Why elimination has not given an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EliminationFailure {
    /// The caller's test on the work said no.
    TooCostly,
    /// Some state can never leave.
    Trapped,
}

#[derive(Clone)]
struct Row<F> {
    edges: Vec<(u32, F)>,
    exit: F,
    /// The states that have had an edge to it; some may be gone.
    sources: Vec<u32>,
    live_sources: u32,
    is_gone: bool,
    /// By target: its position among the edges. Only while short rows are being put into this long one.
    index: Option<Box<HashMap<u32, u32>>>,
}

impl<F> Row<F> {
    fn cost(&self) -> u64 {
        u64::from(self.live_sources) * self.edges.len() as u64
    }
}

/// Several systems with the same weights are solved at once, one in each lane of the gains.
pub struct Equations<F> {
    rows: Vec<Row<F>>,
    lanes: usize,
    /// By state, then by lane.
    gains: Vec<F>,
    /// By state: its position among the edges of the row that is being changed.
    positions: Vec<u32>,
    order: Vec<u32>,
    /// Operations so far, and the edges that are held.
    pub work: usize,
    pub edges: usize,
}

impl<F: Field> Equations<F> {
    pub fn new(states: usize, lanes: usize) -> Self {
        let row = Row {
            edges: Vec::new(),
            exit: F::ZERO,
            sources: Vec::new(),
            live_sources: 0,
            is_gone: false,
            index: None,
        };
        Self {
            rows: vec![row; states],
            lanes,
            gains: vec![F::ZERO; states * lanes],
            positions: vec![0; states],
            order: Vec::new(),
            work: 0,
            edges: 0,
        }
    }

    /// Gives a state its equation. A target may occur more than once.
    pub fn set(
        &mut self,
        state: usize,
        edges: impl Iterator<Item = (u32, F)>,
        exit: F,
        gains: impl IntoIterator<Item = F>,
    ) {
        let mut own = Vec::with_capacity(edges.size_hint().0);
        edges.for_each(|(target, weight)| self.add_edge(state as u32, &mut own, target, weight));
        (self.rows[state].edges, self.rows[state].exit) = (own, exit);
        self.gains[state * self.lanes..][..self.lanes]
            .iter_mut()
            .zip(gains)
            .for_each(|(slot, gain)| *slot = gain);
    }

    /// `positions` must be right for the targets in `edges`, and may hold anything for others.
    #[inline]
    fn add_edge(&mut self, source: u32, edges: &mut Vec<(u32, F)>, target: u32, weight: F) {
        match edges.get_mut(self.positions[target as usize] as usize) {
            Some((known, sum)) if *known == target => *sum = sum.plus(&weight),
            _ if target == source => {}
            _ => {
                self.positions[target as usize] = edges.len() as u32;
                edges.push((target, weight));
                self.rows[target as usize].sources.push(source);
                self.rows[target as usize].live_sources += 1;
                self.edges += 1;
            }
        }
    }

    /// Turns a state's equation into x = gain + Σ w · x(target), and puts that into all that mention it.
    fn remove(&mut self, state: usize) -> Result<usize, EliminationFailure> {
        let row = &mut self.rows[state];
        let (mut edges, sources) = (
            std::mem::take(&mut row.edges),
            std::mem::take(&mut row.sources),
        );
        let total = edges
            .iter()
            .fold(row.exit.clone(), |sum, (_, weight)| sum.plus(weight));
        if total.is_zero() {
            return Err(EliminationFailure::Trapped);
        }
        let (scale, lanes) = (total.reciprocal(), self.lanes);
        let exit = row.exit.times(&scale);
        row.is_gone = true;
        edges
            .iter_mut()
            .for_each(|(_, weight)| *weight = weight.times(&scale));
        self.gains[state * lanes..][..lanes]
            .iter_mut()
            .for_each(|gain| *gain = gain.times(&scale));
        self.work += edges.len() + lanes + 2;

        for &source in &sources {
            let row = &mut self.rows[source as usize];
            if row.is_gone {
                continue;
            }
            let (mut theirs, mut index) = (std::mem::take(&mut row.edges), row.index.take());
            match theirs.len() / (edges.len() + 4) {
                0..4 => index = None,
                16.. if index.is_none() => {
                    index = Some(Box::new(
                        theirs.iter().map(|&(target, _)| target).zip(0..).collect(),
                    ))
                }
                _ => {}
            }
            let position = match &index {
                Some(index) => index[&(state as u32)] as usize,
                None => theirs
                    .iter()
                    .position(|&(target, _)| target as usize == state)
                    .expect("it is a source"),
            };
            let (_, weight) = theirs.swap_remove(position);
            row.exit = row.exit.plus(&weight.times(&exit));
            for lane in 0..lanes {
                let more = weight.times(&self.gains[state * lanes + lane]);
                self.gains[source as usize * lanes + lane] =
                    self.gains[source as usize * lanes + lane].plus(&more);
            }
            if let Some(index) = &mut index {
                index.remove(&(state as u32));
                index.extend(
                    theirs
                        .get(position)
                        .map(|&(moved, _)| (moved, position as u32)),
                );
                for (target, onward) in edges.iter().filter(|(target, _)| *target != source) {
                    self.positions[*target as usize] =
                        *index.entry(*target).or_insert(theirs.len() as u32);
                    self.add_edge(source, &mut theirs, *target, weight.times(onward));
                }
            } else {
                theirs.iter().zip(0..).for_each(|(&(target, _), position)| {
                    self.positions[target as usize] = position
                });
                edges.iter().for_each(|(target, onward)| {
                    self.add_edge(source, &mut theirs, *target, weight.times(onward))
                });
            }
            self.work += edges.len() + lanes + 2;
            self.rows[source as usize].index = index;
            self.edges -= 1;
            self.rows[source as usize].edges = theirs;
        }
        edges
            .iter()
            .for_each(|&(target, _)| self.rows[target as usize].live_sources -= 1);
        (self.rows[state].edges, self.rows[state].sources) = (edges, sources);
        self.order.push(state as u32);
        Ok(scale.bits())
    }

    /// Removes all but `left` many of the states that are `removable`. Before one that can never leave goes, `trap` may
    /// give it a target by its gains. `affordable` sees the equations, and the size of the latest numbers.
    ///
    /// The callbacks are trait objects, so that this is compiled once for each number type.
    fn reduce(
        &mut self,
        removable: &dyn Fn(usize) -> bool,
        left: usize,
        trap: &dyn Fn(&[F]) -> Option<u32>,
        affordable: &dyn Fn(&Self, usize) -> bool,
    ) -> Result<(), EliminationFailure> {
        // A state's entry may be out of date, but it always has one that is no higher than its cost.
        let mut queued: Vec<_> = self
            .rows
            .iter()
            .enumerate()
            .map(|(state, row)| if removable(state) { row.cost() } else { 0 })
            .collect();
        let mut queue: BinaryHeap<_> = (0..queued.len())
            .filter(|&state| removable(state))
            .map(|state| Reverse((queued[state], state as u32)))
            .collect();
        let kept = self.rows.len() - queue.len() + left;
        while self.order.len() + kept < self.rows.len() {
            let Reverse((cost, state)) =
                queue.pop().expect("every state that is left has an entry");
            let row = &self.rows[state as usize];
            if row.is_gone || cost != queued[state as usize] {
                continue;
            }
            if row.cost() > cost {
                queued[state as usize] = row.cost();
                queue.push(Reverse((row.cost(), state)));
                continue;
            }
            let gains = &mut self.gains[state as usize * self.lanes..][..self.lanes];
            if let Some(target) = (row.edges.is_empty() && row.exit.is_zero())
                .then(|| trap(gains))
                .flatten()
            {
                gains.fill(F::ZERO);
                let mut edges = Vec::new();
                self.add_edge(state, &mut edges, target, F::ONE);
                self.rows[state as usize].edges = edges;
            }
            let bits = self.remove(state as usize)?;
            if !affordable(self, bits) {
                return Err(EliminationFailure::TooCostly);
            }
            let sources = std::mem::take(&mut self.rows[state as usize].sources);
            for neighbour in sources.into_iter().chain(
                self.rows[state as usize]
                    .edges
                    .iter()
                    .map(|&(target, _)| target),
            ) {
                let row = &self.rows[neighbour as usize];
                if !row.is_gone && row.cost() < queued[neighbour as usize] {
                    queued[neighbour as usize] = row.cost();
                    queue.push(Reverse((row.cost(), neighbour)));
                }
            }
        }
        Ok(())
    }

    fn substitute(&mut self) -> Vec<F> {
        let (mut values, lanes) = (std::mem::take(&mut self.gains), self.lanes);
        for state in self.order.iter().rev().map(|&state| state as usize) {
            for (target, weight) in &self.rows[state].edges {
                for lane in 0..lanes {
                    values[state * lanes + lane] = values[state * lanes + lane]
                        .plus(&weight.times(&values[*target as usize * lanes + lane]));
                }
            }
        }
        values
    }

    /// Every x, by state and then by lane.
    pub fn solve(
        &mut self,
        affordable: impl Fn(&Self, usize) -> bool,
    ) -> Result<Vec<F>, EliminationFailure> {
        self.reduce(&|_| true, 0, &|_| None, &affordable)?;
        Ok(self.substitute())
    }

    /// For states that all reach each other and have no exit: each lane's mean gain in the long run, up to one
    /// factor that all lanes share.
    pub fn long_run(
        &mut self,
        affordable: impl Fn(&Self, usize) -> bool,
    ) -> Result<Vec<F>, EliminationFailure> {
        self.reduce(&|_| true, 1, &|_| None, &affordable)?;
        let last = self
            .rows
            .iter()
            .position(|row| !row.is_gone)
            .expect("one state is left");
        Ok(self.gains[last * self.lanes..][..self.lanes].to_vec())
    }

    /// Removes all other states. A set that can never be left leads to the state that `trap` picks by its gains.
    pub fn keep_only(
        &mut self,
        is_kept: &[bool],
        trap: impl Fn(&[F]) -> u32,
        affordable: impl Fn(&Self, usize) -> bool,
    ) -> Result<(), EliminationFailure> {
        self.reduce(
            &|state| !is_kept[state],
            0,
            &|gains| Some(trap(gains)),
            &affordable,
        )
    }

    /// The targets and weights of a state that has been kept.
    pub fn edges_of(&self, state: usize) -> &[(u32, F)] {
        &self.rows[state].edges
    }

    /// The gains of a state that has been kept, by lane.
    pub fn gains_of(&self, state: usize) -> &[F] {
        &self.gains[state * self.lanes..][..self.lanes]
    }

    /// How many operations' rounding a result may carry.
    pub fn roundings(&self) -> f64 {
        8.0 * (self.work + self.edges + self.rows.len()) as f64
    }
}
