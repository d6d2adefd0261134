//! A chain's equations after elimination, ready to be solved for any gains.
//!
//! Each node has the equation (exit + Σ w) · x = gain + Σ w · x(target). The fronts are eliminated
//! one after another. Each hands what is left among its boundary to its parent (Duff and Reid's
//! multifrontal method, 1983).

use nines_common::number::Scalar;

use super::dissection::{Dissection, Front};
use super::matrix::Matrix;
use crate::engine::Attempt;

/// The most roundings that one pivot puts into a result through one later row of its front.
///
/// The pivot's scaled weights have 4. A product and a sum make 6 in the later row, and handing that
/// row to the parent at most 7. By the Markov chain tree theorem, c roundings in one row put at
/// most 2c into any value, which makes 14. Substituting back adds one sum for each pair. The last
/// one is spare.
const ROUNDINGS_PER_PAIR: f64 = 16.0;

/// Beside those sums, substituting back takes the scaled weights, a product and a sum.
const ROUNDINGS_PER_NODE: f64 = 6.0;

/// Calls its argument with the source, the target and the weight of each edge of a chain.
pub type WeightedEdgeList<'a, S> = dyn Fn(&mut dyn FnMut(u32, u32, S)) + 'a;

/// An edge between two positions of the order.
#[derive(Clone)]
struct PlacedEdge<S> {
    source: u32,
    target: u32,
    weight: S,
}

/// What solving needs of one front, after [`Matrix::eliminate`].
struct FrontFactors<S> {
    /// The rows of the pivots, end to end, without their exits.
    pivot_rows: Vec<S>,
    /// For each boundary node, its weights to the pivots.
    boundary_rows: Vec<S>,
    /// By pivot, the number by which its equation was scaled.
    scales: Vec<S>,
}

/// A front whose pivots are eliminated, and whose boundary waits for its parent.
struct Remainder<'a, S> {
    front: &'a Front,
    matrix: Matrix<S>,
}

/// The eliminated equations.
pub struct Factors<'a, S> {
    dissection: &'a Dissection,
    /// In the order of the dissection's fronts.
    fronts: Vec<FrontFactors<S>>,
}

impl<'a, S: Scalar> Factors<'a, S> {
    /// Eliminates the chain that `dissection` was made for. `exits` are by node. Returns `None`
    /// after a stop.
    pub fn new(
        dissection: &'a Dissection,
        edges: &WeightedEdgeList<S>,
        exits: &[S],
        attempt: &Attempt,
    ) -> Option<Self> {
        let mut fronts = Vec::with_capacity(dissection.fronts.len());
        let mut remainders: Vec<Remainder<S>> = Vec::new();
        // By position, its row and column in the matrix of the current front.
        let mut places = vec![0; exits.len()];
        for (front, edges) in dissection.fronts.iter().zip(by_front(dissection, edges)) {
            if attempt.stopped().is_some() {
                return None;
            }
            let boundary = front.boundary.iter().map(|&position| position as usize);
            for (place, position) in front.pivots.clone().chain(boundary).enumerate() {
                places[position] = place;
            }
            let mut matrix = Matrix::zeros(front.size());
            for (place, &node) in dissection.order[front.pivots.clone()].iter().enumerate() {
                matrix.add(place, matrix.exit_column(), &exits[node as usize]);
            }
            for edge in edges {
                let row = places[edge.source as usize];
                matrix.add(row, places[edge.target as usize], &edge.weight);
            }
            for child in remainders.drain(remainders.len() - front.children..) {
                child.add_to(&mut matrix, &places);
            }
            let scales = matrix.eliminate(front.pivots.len(), attempt)?;
            fronts.push(FrontFactors::new(&matrix, front, scales));
            remainders.push(Remainder { front, matrix });
        }
        Some(Self { dissection, fronts })
    }

    /// The margin for the roundings that elimination and solving put into a value, if no gain is
    /// negative and all numbers stay within the type's range. Those in the inputs, and those of
    /// adding up edges with the same ends, are for the caller to count.
    pub fn margin(dissection: &Dissection) -> f64 {
        let nodes = dissection.order.len() as f64;
        let mut margin = ROUNDINGS_PER_PAIR * dissection.pairs + ROUNDINGS_PER_NODE * nodes;
        // Without a finer type, the sum over a pivot's k weights adds k roundings to its own row
        // and to each of k later ones. Those count twice as well.
        if S::EPSILON == S::Fine::EPSILON {
            margin += 2.0 * (dissection.operations + dissection.pairs);
        }
        margin
    }

    /// Whether no product of two entries can have underflowed, and no scale has been clamped.
    ///
    /// Such a product is at least 1e-300, and the rows of a subsystem sum to 1, so that no scale is
    /// below about 1. Scaling therefore cannot turn an entry into a 0 that would pass here.
    pub fn are_in_range(&self) -> bool {
        self.fronts.iter().all(|front| {
            [&front.pivot_rows, &front.boundary_rows, &front.scales]
                .iter()
                .all(|numbers| are_in_range(numbers))
        })
    }

    /// The number of pivots that had no way out. A chain that is never left has one: the last.
    pub fn trapped_pivots(&self) -> usize {
        let scales = self.fronts.iter().flat_map(|front| &front.scales);
        scales.filter(|scale| scale.is_zero()).count()
    }

    /// Passes the `gains`, which are by node, on from each pivot to the later nodes. Returns by
    /// position what is earned from that node until the chain comes to a later one, or is left.
    /// For a pivot that has no way out, that is the gain of one round trip.
    pub fn gains_until_later_node(&self, gains: &[S]) -> Vec<S> {
        let order = self.dissection.order.iter();
        let mut gains: Vec<_> = order.map(|&node| gains[node as usize].clone()).collect();
        for (front, factors) in self.dissection.fronts.iter().zip(&self.fronts) {
            let (earlier, later) = gains.split_at_mut(front.pivots.end);
            let own = &mut earlier[front.pivots.start..];
            let rows = factors.pivot_rows.chunks_exact(front.size());
            for (pivot, (row, scale)) in rows.zip(&factors.scales).enumerate() {
                let gain = own[pivot].plus(&dot(row, &own[..pivot]));
                own[pivot] = if scale.is_zero() {
                    gain
                } else {
                    gain.times(scale)
                };
            }
            let rows = factors.boundary_rows.chunks_exact(own.len());
            for (row, &position) in rows.zip(&front.boundary) {
                let gain = &mut later[position as usize - front.pivots.end];
                *gain = gain.plus(&dot(row, own));
            }
        }
        gains
    }

    /// The value of each node, from what [`Self::gains_until_later_node`] has returned.
    pub fn substitute_back(&self, mut values: Vec<S>) -> Vec<S> {
        let mut in_front = Vec::new();
        for (front, factors) in self.dissection.fronts.iter().zip(&self.fronts).rev() {
            in_front.clear();
            in_front.extend_from_slice(&values[front.pivots.clone()]);
            let boundary = front.boundary.iter();
            in_front.extend(boundary.map(|&position| values[position as usize].clone()));
            let rows = factors.pivot_rows.chunks_exact(front.size());
            for (pivot, row) in rows.enumerate().rev() {
                let onward = dot(&row[pivot + 1..], &in_front[pivot + 1..]);
                in_front[pivot] = in_front[pivot].plus(&onward);
            }
            values[front.pivots.clone()].clone_from_slice(&in_front[..front.pivots.len()]);
        }
        let positions = self.dissection.positions.iter();
        let value_at = |&position: &u32| values[position as usize].clone();
        positions.map(value_at).collect()
    }
}

impl<S: Scalar> FrontFactors<S> {
    fn new(matrix: &Matrix<S>, front: &Front, scales: Vec<S>) -> Self {
        let pivots = front.pivots.len();
        let mut pivot_rows = Vec::with_capacity(pivots * front.size());
        for pivot in 0..pivots {
            let start = pivot_rows.len();
            pivot_rows.extend_from_slice(&matrix.row(pivot)[..front.size()]);
            // Solving never reads the loop. Its place keeps the scaled exit, for the test of range.
            pivot_rows[start + pivot] = matrix.row(pivot)[matrix.exit_column()].clone();
        }
        let mut boundary_rows = Vec::with_capacity(front.boundary.len() * pivots);
        for row in pivots..front.size() {
            boundary_rows.extend_from_slice(&matrix.row(row)[..pivots]);
        }
        Self {
            pivot_rows,
            boundary_rows,
            scales,
        }
    }
}

impl<S: Scalar> Remainder<'_, S> {
    /// Adds the weights among its boundary, and their exits, to its parent's matrix. `places` gives
    /// the parent's row and column for each position.
    fn add_to(&self, parent: &mut Matrix<S>, places: &[usize]) {
        let pivots = self.front.pivots.len();
        let boundary = self.front.boundary.iter();
        let mut columns: Vec<_> = boundary.map(|&node| places[node as usize]).collect();
        columns.push(parent.exit_column());
        for (own_row, &parent_row) in (pivots..self.front.size()).zip(&columns) {
            for (weight, &column) in self.matrix.row(own_row)[pivots..].iter().zip(&columns) {
                parent.add(parent_row, column, weight);
            }
        }
    }
}

/// For each front, the edges whose earlier end is one of its pivots.
fn by_front<S: Scalar>(
    dissection: &Dissection,
    edges: &WeightedEdgeList<S>,
) -> Vec<Vec<PlacedEdge<S>>> {
    let mut front_of_position = Vec::with_capacity(dissection.order.len());
    for (number, front) in dissection.fronts.iter().enumerate() {
        front_of_position.resize(front.pivots.end, number);
    }
    let mut by_front = vec![Vec::new(); dissection.fronts.len()];
    edges(&mut |source, target, weight| {
        let source = dissection.positions[source as usize];
        let target = dissection.positions[target as usize];
        by_front[front_of_position[source.min(target) as usize]].push(PlacedEdge {
            source,
            target,
            weight,
        });
    });
    by_front
}

/// Whether each number is 0, or within the range in which the type keeps bounds.
pub fn are_in_range<S: Scalar>(numbers: &[S]) -> bool {
    let is_inside = |number: &S| number.down(0.0) == *number && number.up(0.0) == *number;
    numbers.iter().all(is_inside)
}

/// The sum of the products of two lists, up to the end of the shorter.
#[inline]
fn dot<S: Scalar>(left: &[S], right: &[S]) -> S {
    // Several sums side by side do not have to wait for each other.
    const SUMS: usize = 4;
    let length = left.len().min(right.len());
    let (left_groups, left_rest) = left[..length].as_chunks::<SUMS>();
    let (right_groups, right_rest) = right[..length].as_chunks::<SUMS>();
    let mut sums = [S::ZERO; SUMS];
    for (left, right) in left_groups.iter().zip(right_groups) {
        for lane in 0..SUMS {
            sums[lane] = sums[lane].plus(&left[lane].times(&right[lane]));
        }
    }
    let mut total = sums.iter().fold(S::ZERO, |total, sum| total.plus(sum));
    for (left, right) in left_rest.iter().zip(right_rest) {
        total = total.plus(&left.times(right));
    }
    total
}
