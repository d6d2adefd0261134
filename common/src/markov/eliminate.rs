//! State elimination without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! Each state has the equation (exit + Σ w) · x = gain + Σ w · x(target), over its edges to *other*
//! states. Here x is the state's value, w an edge's weight, `exit` the weight of leaving all these
//! states, and `gain` what the state adds by itself. A loop would add the same to both sides, so it
//! is dropped, and 1 − p(loop) is never computed. The weights may be probabilities or rates. Next
//! to go is always the state that can cause the fewest new edges (Markowitz's rule).
//!
//! The rounding of all steps together is within a small multiple of the work done, however stiff
//! the chain is (O'Cinneide, 1993). [`Equations::roundings`] derives the bound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use foldhash::HashMap;

use crate::number::Field;

/// A row gets an index when it is this many times as long as the row that is put into it, since
/// scanning it would then cost far more than the update itself.
const INDEX_FROM_RATIO: usize = 16;

/// It loses the index below this ratio. The gap keeps an index from being built again and again.
const UNINDEX_BELOW_RATIO: usize = 4;

/// Added to the length of the row that is put in, so that short rows never get an index.
const INDEX_OVERHEAD: usize = 4;

/// Why elimination has not given an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EliminationFailure {
    /// The caller's test `affordable` has returned false.
    TooCostly,
    /// Some state can never leave.
    Trapped,
}

/// An edge to the state `target`, with its weight as a number of type `F`.
#[derive(Clone, Copy)]
pub struct WeightedEdge<F> {
    pub target: u32,
    pub weight: F,
}

/// The position of each target among the edges of one row.
type EdgeIndex = Box<HashMap<u32, u32>>;

/// The equation of one state, apart from its gains.
#[derive(Clone)]
struct Row<F> {
    edges: Vec<WeightedEdge<F>>,
    exit: F,
    /// The states that have had an edge to this one. Some may have been eliminated since.
    sources: Vec<u32>,
    /// How many of the sources have not been eliminated.
    live_sources: u32,
    is_eliminated: bool,
    /// Present only while short rows are being put into this long one.
    index: Option<EdgeIndex>,
}

impl<F> Row<F> {
    /// The most new edges that eliminating this state can cause.
    fn cost(&self) -> u64 {
        u64::from(self.live_sources) * self.edges.len() as u64
    }
}

/// The states that wait to be eliminated, cheapest first.
///
/// Costs change all the time, so a state's entry may be out of date. But a state always has an
/// entry that is no higher than its cost, so a cost that has risen can be mended when it comes up.
struct PivotQueue {
    /// Each entry is a cost and a state, so of equally cheap states the lowest comes first.
    heap: BinaryHeap<Reverse<(u64, u32)>>,
    /// The cost in each state's latest entry. It is 0 for a state that is kept, which can therefore
    /// never be queued for having become cheaper.
    queued_costs: Vec<u64>,
}

impl PivotQueue {
    /// Queues each state for which `cost` gives a cost. The others are never eliminated.
    fn new(states: usize, cost: &dyn Fn(usize) -> Option<u64>) -> Self {
        let mut queued_costs = vec![0; states];
        let mut entries = Vec::new();
        for (state, queued_cost) in queued_costs.iter_mut().enumerate() {
            if let Some(cost) = cost(state) {
                *queued_cost = cost;
                entries.push(Reverse((cost, state as u32)));
            }
        }
        Self {
            heap: entries.into(),
            queued_costs,
        }
    }

    /// Gives a state a new entry, which makes its earlier ones out of date.
    fn push(&mut self, state: u32, cost: u64) {
        self.queued_costs[state as usize] = cost;
        self.heap.push(Reverse((cost, state)));
    }

    /// Gives a state a new entry if its cost has fallen.
    #[inline]
    fn update<F>(&mut self, state: u32, rows: &[Row<F>]) {
        let row = &rows[state as usize];
        if !row.is_eliminated && row.cost() < self.queued_costs[state as usize] {
            self.push(state, row.cost());
        }
    }

    /// Takes the state that is cheapest to eliminate.
    fn pop<F>(&mut self, rows: &[Row<F>]) -> usize {
        loop {
            let Reverse((cost, state)) = self.heap.pop().expect("every state left has an entry");
            let row = &rows[state as usize];
            if row.is_eliminated || cost != self.queued_costs[state as usize] {
                continue;
            }
            if row.cost() <= cost {
                return state as usize;
            }
            self.push(state, row.cost());
        }
    }
}

/// The state that is being eliminated, with its equation scaled to x = gain + Σ w · x(target).
struct Pivot<F> {
    state: usize,
    edges: Vec<WeightedEdge<F>>,
    exit: F,
}

/// A linear equation for each state. Several systems with the same weights are solved at once: each
/// has one *lane* of the gains.
///
/// The methods that eliminate take a test, `affordable`, which is called after each state with the
/// equations and the size in bits of the latest numbers. They give up with
/// [`EliminationFailure::TooCostly`] when it returns false.
pub struct Equations<F> {
    rows: Vec<Row<F>>,
    lanes: usize,
    /// The gains by state, and then by lane.
    gains: Vec<F>,
    /// For each target of the row that is being changed, its position among that row's edges. The
    /// entries of other states may hold anything.
    positions: Vec<u32>,
    /// The states that have been eliminated, in that order.
    eliminated: Vec<u32>,
    /// The operations done so far.
    work: usize,
    /// The number of edges that are held in memory.
    edge_count: usize,
}

impl<F: Field> Equations<F> {
    /// Makes equations without edges, exits or gains, to be filled by [`Self::set`].
    pub fn new(states: usize, lanes: usize) -> Self {
        let empty_row = Row {
            edges: Vec::new(),
            exit: F::ZERO,
            sources: Vec::new(),
            live_sources: 0,
            is_eliminated: false,
            index: None,
        };
        Self {
            rows: vec![empty_row; states],
            lanes,
            gains: vec![F::ZERO; states * lanes],
            positions: vec![0; states],
            eliminated: Vec::new(),
            work: 0,
            edge_count: 0,
        }
    }

    /// Gives a state its equation. The weights of a target that occurs more than once are added.
    pub fn set(
        &mut self,
        state: usize,
        edges: impl Iterator<Item = WeightedEdge<F>>,
        exit: F,
        gains: impl IntoIterator<Item = F>,
    ) {
        let mut merged = Vec::with_capacity(edges.size_hint().0);
        for WeightedEdge { target, weight } in edges {
            self.add_edge(state as u32, &mut merged, target, weight);
        }
        self.rows[state].edges = merged;
        self.rows[state].exit = exit;
        for (slot, gain) in self.gains_mut(state).iter_mut().zip(gains) {
            *slot = gain;
        }
    }

    /// Solves the equations. Returns the value x of every state, by state and then by lane.
    pub fn solve(
        &mut self,
        affordable: impl Fn(&Self, usize) -> bool,
    ) -> Result<Vec<F>, EliminationFailure> {
        let spared = 0;
        self.reduce(&|_| true, spared, &|_| None, &affordable)?;
        Ok(self.substitute_back())
    }

    /// Returns each lane's mean gain in the long run, up to one factor that all lanes share. The
    /// states must all reach each other, and have no exit.
    pub fn long_run(
        &mut self,
        affordable: impl Fn(&Self, usize) -> bool,
    ) -> Result<Vec<F>, EliminationFailure> {
        // The last state is left with the gains of one round trip from itself.
        let spared = 1;
        self.reduce(&|_| true, spared, &|_| None, &affordable)?;
        let last = self.rows.iter().position(|row| !row.is_eliminated);
        Ok(self.gains_of(last.expect("one state is left")).to_vec())
    }

    /// Eliminates all states that are not kept. A set of them that can never be left is made to
    /// lead to the state that `trap` picks, given the gains of a round trip in that set.
    pub fn keep_only(
        &mut self,
        is_kept: &[bool],
        trap: impl Fn(&[F]) -> u32,
        affordable: impl Fn(&Self, usize) -> bool,
    ) -> Result<(), EliminationFailure> {
        let is_removable = |state: usize| !is_kept[state];
        let spared = 0;
        let trap = |gains: &[F]| Some(trap(gains));
        self.reduce(&is_removable, spared, &trap, &affordable)
    }

    /// The operations that elimination has done so far.
    #[inline]
    pub fn work(&self) -> usize {
        self.work
    }

    /// The number of edges that are held in memory, with those that elimination has added.
    #[inline]
    pub fn edge_count(&self) -> usize {
        self.edge_count
    }

    /// The edges of a state that has been kept.
    pub fn edges_of(&self, state: usize) -> &[WeightedEdge<F>] {
        &self.rows[state].edges
    }

    /// The gains of a state that has been kept, by lane.
    pub fn gains_of(&self, state: usize) -> &[F] {
        &self.gains[state * self.lanes..][..self.lanes]
    }

    /// A bound on the roundings that elimination has put into any result. Those in the inputs, and
    /// those of adding up repeated targets in [`Self::set`], are for the caller to count.
    ///
    /// By the Markov chain tree theorem, each x is a ratio of two sums of products that have one
    /// factor from each row. So c roundings in the entries of one row put at most 2c into any x.
    ///
    /// A pivot with k edges has k + 1 roundings in its scale, and k + 2 in its scaled entries. A
    /// product and a sum make k + 4 in the row of each source, which is 2k + 8 in the result.
    /// Substituting back adds a product and k sums to the scaled entries, which is 2k + 3. Each of
    /// these counts at least k + 3 as work, so 3 · work is enough. The rest of the factor 8 is room
    /// for a few operations on the results, such as the quotient of two lanes.
    pub fn roundings(&self) -> f64 {
        8.0 * (self.work + self.edge_count + self.rows.len()) as f64
    }

    fn gains_mut(&mut self, state: usize) -> &mut [F] {
        &mut self.gains[state * self.lanes..][..self.lanes]
    }

    /// Adds weight from `source` to `target`, unless that is a loop. `edges` are those of the
    /// source, and `self.positions` must be right for them.
    #[inline]
    fn add_edge(&mut self, source: u32, edges: &mut Vec<WeightedEdge<F>>, target: u32, weight: F) {
        let position = self.positions[target as usize] as usize;
        if let Some(known) = edges.get_mut(position)
            && known.target == target
        {
            known.weight = known.weight.plus(&weight);
        } else if target != source {
            self.positions[target as usize] = edges.len() as u32;
            edges.push(WeightedEdge { target, weight });
            self.rows[target as usize].sources.push(source);
            self.rows[target as usize].live_sources += 1;
            self.edge_count += 1;
        }
    }

    /// Eliminates the removable states, all but `spared` many. Before a state that can never leave
    /// is eliminated, `trap` may give it a target.
    ///
    /// The callbacks are trait objects, so that this is compiled once for each number type.
    fn reduce(
        &mut self,
        is_removable: &dyn Fn(usize) -> bool,
        spared: usize,
        trap: &dyn Fn(&[F]) -> Option<u32>,
        affordable: &dyn Fn(&Self, usize) -> bool,
    ) -> Result<(), EliminationFailure> {
        let cost = |state: usize| is_removable(state).then(|| self.rows[state].cost());
        let mut queue = PivotQueue::new(self.rows.len(), &cost);
        for _ in spared..queue.heap.len() {
            let state = queue.pop(&self.rows);
            self.redirect_if_trapped(state, trap);
            let bits = self.eliminate(state)?;
            if !affordable(self, bits) {
                return Err(EliminationFailure::TooCostly);
            }
            // Only the neighbours' costs have changed.
            for source in mem::take(&mut self.rows[state].sources) {
                queue.update(source, &self.rows);
            }
            for &WeightedEdge { target, .. } in &self.rows[state].edges {
                queue.update(target, &self.rows);
            }
        }
        Ok(())
    }

    /// If a state has no way out, replaces its equation by an edge to the state that `trap` picks.
    fn redirect_if_trapped(&mut self, state: usize, trap: &dyn Fn(&[F]) -> Option<u32>) {
        let row = &self.rows[state];
        let is_trapped = row.edges.is_empty() && row.exit.is_zero();
        if is_trapped && let Some(target) = trap(self.gains_of(state)) {
            self.gains_mut(state).fill(F::ZERO);
            let mut edges = Vec::new();
            self.add_edge(state as u32, &mut edges, target, F::ONE);
            self.rows[state].edges = edges;
        }
    }

    /// Solves a state's equation for its x, and puts that into all equations that mention it.
    /// Returns the size in bits of the number by which it has scaled the equation.
    fn eliminate(&mut self, state: usize) -> Result<usize, EliminationFailure> {
        let row = &mut self.rows[state];
        let mut edges = mem::take(&mut row.edges);
        let sources = mem::take(&mut row.sources);
        let mut total = row.exit.clone();
        for WeightedEdge { weight, .. } in &edges {
            total = total.plus(weight);
        }
        if total.is_zero() {
            return Err(EliminationFailure::Trapped);
        }
        row.is_eliminated = true;

        let scale = total.reciprocal();
        let exit = row.exit.times(&scale);
        for WeightedEdge { weight, .. } in &mut edges {
            *weight = weight.times(&scale);
        }
        for gain in self.gains_mut(state) {
            *gain = gain.times(&scale);
        }
        // A row takes an operation for each edge, each lane and the exit, and one for its scale or
        // for the edge to the pivot.
        let work_per_row = edges.len() + self.lanes + 2;
        self.work += work_per_row;

        let pivot = Pivot { state, edges, exit };
        for &source in &sources {
            if !self.rows[source as usize].is_eliminated {
                self.substitute_into(source, &pivot);
                self.work += work_per_row;
            }
        }
        for &WeightedEdge { target, .. } in &pivot.edges {
            self.rows[target as usize].live_sources -= 1;
        }
        self.rows[state].edges = pivot.edges;
        self.rows[state].sources = sources;
        self.eliminated.push(state as u32);
        Ok(scale.bits())
    }

    /// Replaces the edge from `source` to the pivot by the pivot's own edges, exit and gains.
    #[inline]
    fn substitute_into(&mut self, source: u32, pivot: &Pivot<F>) {
        let row = &mut self.rows[source as usize];
        let mut edges = mem::take(&mut row.edges);
        let mut index = row.index.take();
        let length_ratio = edges.len() / (pivot.edges.len() + INDEX_OVERHEAD);
        if length_ratio < UNINDEX_BELOW_RATIO {
            index = None;
        } else if length_ratio >= INDEX_FROM_RATIO && index.is_none() {
            let targets = edges.iter().map(|edge| edge.target);
            index = Some(Box::new(targets.zip(0..).collect()));
        }

        let weight = remove_edge(&mut edges, index.as_mut(), pivot.state as u32);
        self.edge_count -= 1;
        row.exit = row.exit.plus(&weight.times(&pivot.exit));
        for lane in 0..self.lanes {
            let inherited = weight.times(&self.gains[pivot.state * self.lanes + lane]);
            let gain = &mut self.gains[source as usize * self.lanes + lane];
            *gain = gain.plus(&inherited);
        }

        if let Some(index) = &mut index {
            for onward in &pivot.edges {
                let target = onward.target;
                if target != source {
                    let position = *index.entry(target).or_insert(edges.len() as u32);
                    self.positions[target as usize] = position;
                    self.add_edge(source, &mut edges, target, weight.times(&onward.weight));
                }
            }
        } else {
            for (position, edge) in edges.iter().enumerate() {
                self.positions[edge.target as usize] = position as u32;
            }
            for onward in &pivot.edges {
                let product = weight.times(&onward.weight);
                self.add_edge(source, &mut edges, onward.target, product);
            }
        }
        self.rows[source as usize].index = index;
        self.rows[source as usize].edges = edges;
    }

    /// Computes every x, last state first: an equation mentions only states eliminated after it.
    fn substitute_back(&mut self) -> Vec<F> {
        let lanes = self.lanes;
        let mut values = mem::take(&mut self.gains);
        for &state in self.eliminated.iter().rev() {
            for WeightedEdge { target, weight } in &self.rows[state as usize].edges {
                for lane in 0..lanes {
                    let onward = weight.times(&values[*target as usize * lanes + lane]);
                    let value = &mut values[state as usize * lanes + lane];
                    *value = value.plus(&onward);
                }
            }
        }
        values
    }
}

/// Removes the edge to `target` and returns its weight. Keeps the index right, if there is one.
#[inline]
fn remove_edge<F>(
    edges: &mut Vec<WeightedEdge<F>>,
    index: Option<&mut EdgeIndex>,
    target: u32,
) -> F {
    let Some(index) = index else {
        let position = edges.iter().position(|edge| edge.target == target);
        let removed = edges.swap_remove(position.expect("a source has the edge"));
        return removed.weight;
    };
    let position = index.remove(&target).expect("a source has the edge");
    let weight = edges.swap_remove(position as usize).weight;
    if let Some(moved) = edges.get(position as usize) {
        index.insert(moved.target, position);
    }
    weight
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Bounds, Rational, Scalar};

    /// A hub whose row is long enough for an index, and spokes that are left once in 10^12 visits.
    fn stiff_star<S: Scalar>() -> Equations<S> {
        const SPOKES: u32 = 100;
        let mut equations = Equations::new(SPOKES as usize + 1, 1);
        let to_spokes = (1..=SPOKES).map(|spoke| WeightedEdge {
            target: spoke,
            weight: S::from_double(spoke.into()),
        });
        equations.set(0, to_spokes, S::ZERO, [S::ZERO]);
        for spoke in 1..=SPOKES {
            let back = std::iter::once(WeightedEdge {
                target: 0,
                weight: S::from_double(1e12),
            });
            let gain = S::from_double((spoke % 2).into());
            equations.set(spoke as usize, back, S::ONE, [gain]);
        }
        equations
    }

    #[test]
    fn doubles_stay_within_their_roundings_on_a_stiff_chain() {
        let exact = stiff_star::<Rational>().solve(|_, _| true).unwrap();
        // The odd spokes have 2,500 of the hub's weight of 5,050.
        assert_eq!(exact[0], Rational::from(2500) / Rational::from(5050));

        let mut equations = stiff_star::<f64>();
        let values = equations.solve(|_, _| true).unwrap();
        for (value, exact) in values.into_iter().zip(exact) {
            let bounds = Bounds::point(value).rounded(equations.roundings());
            assert!(bounds.low.exact_below() <= exact);
            assert!(Some(exact) <= bounds.high.exact_above());
        }
    }

    #[test]
    fn a_failure_says_why() {
        let refused = stiff_star::<f64>().solve(|equations, _| equations.work < 50);
        assert_eq!(refused, Err(EliminationFailure::TooCostly));
        let without_exit = Equations::<f64>::new(1, 1).solve(|_, _| true);
        assert_eq!(without_exit, Err(EliminationFailure::Trapped));
    }
}
