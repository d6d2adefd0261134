//! Solving (I − hQ) x = b: by iteration, or by elimination once that has turned out cheaper.
//!
//! Whatever is computed here is checked afterwards. So nothing needs a bound on its error, and a
//! poor solution costs only time.

use super::generator::Generator;
use crate::engine::Attempt;
use crate::engine::frontal::{Dissection, Factors};

/// One iteration has two passes for its preconditioner and two for its products. Its sums of
/// vectors take about as long as one more.
const PASSES_PER_ITERATION: f64 = 5.0;

/// Iteration that has not converged after this many rounds hands over what it has.
const MAX_ITERATIONS: usize = 5000;

/// One solution by elimination takes about this many steps along edges for each pair of a pivot and
/// a later node.
const SOLVING_STEPS_PER_PAIR: f64 = 0.5;

/// The solutions that one window usually needs.
const USUAL_SOLUTIONS: f64 = 24.0;

/// Once iteration has given way, it gets only this share of elimination's cost in later windows. It
/// can still win one whose terms are few and small.
const RETRY_SHARE: f64 = 0.25;

/// A rough solution has residuals of up to this share of each entry's size, which this many rounds
/// of passes guess, and which is taken to be no less than the last number.
const ROUGH_TOLERANCE: f64 = 1e-2;
const SIZING_ROUNDS: usize = 8;
const LEAST_SIZE: f64 = 1e-100;

/// Solves equations with one generator, for one step length after another.
pub struct Resolvent<'a> {
    generator: &'a Generator,
    /// The order of elimination, unless that would cost too much.
    dissection: Option<&'a Dissection>,
    attempt: &'a Attempt<'a>,
    /// The step h.
    step: f64,
    /// Whether iteration has had to give way to elimination, for any step so far.
    has_given_way: bool,
    /// The eliminated equations for this step, once they are needed.
    factors: Option<Factors<'a, f64>>,
    /// The work so far, in steps along edges.
    pub work: f64,
    /// The work at which it gives up.
    max_work: f64,
    /// The work at which the step was last set.
    work_before_step: f64,
}

impl<'a> Resolvent<'a> {
    pub fn new(
        generator: &'a Generator,
        dissection: Option<&'a Dissection>,
        max_work: f64,
        attempt: &'a Attempt<'a>,
    ) -> Self {
        Self {
            generator,
            dissection,
            attempt,
            step: 0.0,
            has_given_way: false,
            factors: None,
            work: 0.0,
            max_work,
            work_before_step: 0.0,
        }
    }

    /// Whether the work is used up, or the attempt has been stopped.
    pub fn must_stop(&self) -> bool {
        self.work > self.max_work || self.attempt.stopped().is_some()
    }

    /// Makes `step` the h of the equations that follow.
    pub fn set_step(&mut self, step: f64) {
        if step != self.step {
            self.factors = None;
        }
        self.step = step;
        self.work_before_step = self.work;
    }

    /// An x for which (I − hQ) x is near `right_side`: within the `tolerances`, which are by node
    /// and positive, or as near as doubles allow. Returns `None` after a stop.
    pub fn solve(&mut self, right_side: &[f64], tolerances: &[f64]) -> Option<Vec<f64>> {
        if self.factors.is_none() {
            let iterated = self.iterate(right_side, tolerances);
            if iterated.is_some() || self.must_stop() {
                return iterated;
            }
            self.has_given_way = true;
            self.factors = self.eliminate(self.dissection?);
            self.work += self.dissection?.cost();
        }
        let dissection = self.dissection?;
        self.work += SOLVING_STEPS_PER_PAIR * dissection.pairs;
        let factors = self.factors.as_ref()?;
        let gains: Vec<_> = right_side.iter().map(|entry| entry / self.step).collect();
        Some(factors.substitute_back(factors.gains_until_later_node(&gains)))
    }

    /// A few digits of each entry of x, for a right side without negative entries.
    pub fn solve_roughly(&mut self, right_side: &[f64]) -> Option<Vec<f64>> {
        // Each round of passes carries the sizes of the entries further through the chain.
        let mut sizes = right_side.to_vec();
        let inverse_diagonal = inverse_diagonal(self.generator, self.step);
        for _ in 0..SIZING_ROUNDS {
            let spread = gauss_seidel(self.generator, self.step, &inverse_diagonal, &sizes);
            for (size, spread) in sizes.iter_mut().zip(spread) {
                *size = size.max(spread);
            }
        }
        let tolerance = |size: &f64| ROUGH_TOLERANCE * size.max(LEAST_SIZE);
        let tolerances: Vec<_> = sizes.iter().map(tolerance).collect();
        self.solve(right_side, &tolerances)
    }

    /// Divided by h, the equations are those of a chain that is also left at the rate 1/h.
    fn eliminate(&self, dissection: &'a Dissection) -> Option<Factors<'a, f64>> {
        let generator = self.generator;
        let edges = |visit: &mut dyn FnMut(u32, u32, f64)| {
            for node in 0..generator.nodes() {
                for transition in generator.leaving(node) {
                    visit(node as u32, transition.to, transition.rate);
                }
            }
        };
        let exits = generator.exits.iter();
        let exits: Vec<_> = exits.map(|exit| exit + self.step.recip()).collect();
        Factors::new(dissection, &edges, &exits, self.attempt)
    }

    /// Iterates, unless this window comes to cost too much beside elimination. Returns `None`
    /// then, and after a stop.
    fn iterate(&mut self, right_side: &[f64], tolerances: &[f64]) -> Option<Vec<f64>> {
        let elimination_cost = self.dissection.map_or(f64::INFINITY, |dissection| {
            dissection.cost() + USUAL_SOLUTIONS * SOLVING_STEPS_PER_PAIR * dissection.pairs
        });
        let share = if self.has_given_way { RETRY_SHARE } else { 1.0 };
        let mut iteration = BiCgStab::new(self.generator, self.step, right_side, tolerances);
        for _ in 0..MAX_ITERATIONS {
            if iteration.has_converged() {
                break;
            }
            let is_too_slow = self.work - self.work_before_step > share * elimination_cost;
            if is_too_slow || self.must_stop() {
                return None;
            }
            self.work += PASSES_PER_ITERATION * self.generator.pass_cost();
            iteration.advance();
        }
        Some(iteration.solution)
    }
}

/// By node, 1 over its entry on the diagonal of I − hQ.
fn inverse_diagonal(generator: &Generator, step: f64) -> Vec<f64> {
    let totals = generator.totals.iter();
    totals.map(|total| (1.0 + step * total).recip()).collect()
}

/// A first approximation of x: one Gauss–Seidel pass forwards from 0, and one backwards.
fn gauss_seidel(
    generator: &Generator,
    step: f64,
    inverse_diagonal: &[f64],
    right_side: &[f64],
) -> Vec<f64> {
    let mut values = right_side.to_vec();
    for (node, inverse) in inverse_diagonal.iter().enumerate() {
        let inflow = step * generator.sum_over_earlier(node, &values);
        values[node] = (values[node] + inflow) * inverse;
    }
    for (node, inverse) in inverse_diagonal.iter().enumerate().rev() {
        values[node] += step * generator.sum_over_later(node, &values) * inverse;
    }
    values
}

/// The stabilised biconjugate gradient method (van der Vorst, 1992), with a Gauss–Seidel pass in
/// each direction as its preconditioner. The passes take care of the fast transitions.
struct BiCgStab<'a> {
    generator: &'a Generator,
    step: f64,
    tolerances: &'a [f64],
    /// By node, 1 over its entry on the diagonal of I − hQ.
    inverse_diagonal: Vec<f64>,
    /// By node, what its residual is multiplied by in products of vectors, so that nodes count
    /// alike however small their values and however fast their transitions are.
    weights: Vec<f64>,
    solution: Vec<f64>,
    /// The right side, less (I − hQ) times the solution.
    residual: Vec<f64>,
    /// The fixed vector to whose Krylov space the residuals are kept orthogonal.
    shadow: Vec<f64>,
    /// The search direction, before it is preconditioned.
    direction: Vec<f64>,
    /// The product of the shadow and the residual.
    alignment: f64,
}

impl<'a> BiCgStab<'a> {
    /// Starts from the solution 0.
    fn new(generator: &'a Generator, step: f64, right_side: &[f64], tolerances: &'a [f64]) -> Self {
        let inverse_diagonal = inverse_diagonal(generator, step);
        let by_node = inverse_diagonal.iter().zip(tolerances);
        let mut iteration = Self {
            generator,
            step,
            tolerances,
            weights: by_node.map(|(inverse, limit)| inverse / limit).collect(),
            inverse_diagonal,
            solution: vec![0.0; right_side.len()],
            residual: right_side.to_vec(),
            shadow: Vec::new(),
            direction: Vec::new(),
            alignment: 0.0,
        };
        iteration.restart();
        iteration
    }

    /// Forgets the earlier directions, and keeps the solution.
    fn restart(&mut self) {
        self.shadow.clone_from(&self.residual);
        self.direction.clone_from(&self.residual);
        self.alignment = self.dot(&self.shadow, &self.residual);
    }

    /// Whether each residual is within its tolerance, or comes of rounding the solution.
    fn has_converged(&self) -> bool {
        (0..self.solution.len()).all(|node| {
            let noise = f64::EPSILON * self.solution[node].abs() / self.inverse_diagonal[node];
            self.residual[node].abs() <= self.tolerances[node] + noise
        })
    }

    /// Moves along the search direction, and then along the residual as far as that shortens it.
    fn advance(&mut self) {
        let correction = self.preconditioned(&self.direction);
        let direction_image = self.image(&correction);
        let along_direction = self.alignment / self.dot(&self.shadow, &direction_image);
        self.move_by(along_direction, &correction, &direction_image);

        let correction = self.preconditioned(&self.residual);
        let image = self.image(&correction);
        let along_residual = self.dot(&image, &self.residual) / self.dot(&image, &image);
        self.move_by(along_residual, &correction, &image);

        let alignment = self.dot(&self.shadow, &self.residual);
        let kept_share = alignment / self.alignment * along_direction / along_residual;
        // The method breaks down where one of its products is 0.
        if !kept_share.is_normal() {
            return self.restart();
        }
        self.alignment = alignment;
        let by_node = self.residual.iter().zip(direction_image);
        for (direction, (residual, image)) in self.direction.iter_mut().zip(by_node) {
            *direction = residual + kept_share * (*direction - along_residual * image);
        }
    }

    /// Adds a multiple of `correction`, whose product with I − hQ is `image`, to the solution. A
    /// `distance` that is no number moves nothing.
    fn move_by(&mut self, distance: f64, correction: &[f64], image: &[f64]) {
        if !distance.is_finite() {
            return;
        }
        for (solution, correction) in self.solution.iter_mut().zip(correction) {
            *solution += distance * correction;
        }
        for (residual, image) in self.residual.iter_mut().zip(image) {
            *residual -= distance * image;
        }
    }

    fn preconditioned(&self, right_side: &[f64]) -> Vec<f64> {
        gauss_seidel(
            self.generator,
            self.step,
            &self.inverse_diagonal,
            right_side,
        )
    }

    /// The product of I − hQ and `values`.
    fn image(&self, values: &[f64]) -> Vec<f64> {
        let drift = |node| self.generator.drift(node, values, 0.0, self.step).value;
        let entry = |node| values[node] - drift(node);
        (0..values.len()).map(entry).collect()
    }

    fn dot(&self, left: &[f64], right: &[f64]) -> f64 {
        let by_node = left.iter().zip(right).zip(&self.weights);
        by_node
            .map(|((left, right), weight)| (left * weight) * (right * weight))
            .sum()
    }
}
