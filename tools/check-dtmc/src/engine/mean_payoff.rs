//! The best mean gain in the long run within one end component of a decision process.
//!
//! Any vector h of *relative values* bounds it: the mean lies between the least and the greatest,
//! over the states, of the best gain + Σ p·h(target) − h(state) (Odoni, 1969). Policy iteration
//! finds an h that makes those meet, and relative value iteration approaches one; they take turns.
//! So only the last step needs a bound on its rounding. Its difference needs the finer number type.

use nines_common::markov::{Edge, Equations, Graph, WeightedEdge};
use nines_common::number::{Bounds, Scalar};

use super::policy::{CycleDetector, Improvement, affordable};
use super::qualitative::Predecessor;
use super::race::ALLOWANCE_GROWTH;
use super::{Attempt, Components, Method, Predecessors, Solver, Vector, weight_table};

/// A step along an edge in 128 bits takes about as long as this many in doubles.
const FINE_STEP_COST: f64 = 8.0;

/// The lanes of the equations for a policy: the gain and the time until the reference state.
const GAIN: usize = 0;
const TIME: usize = 1;
const LANES: usize = 2;

impl<S: Scalar> Solver<'_, S> {
    /// Bounds the best mean of the `gains` in the end component with these `members`, by the
    /// choices that stay in it. `positions` numbers the members. Returns `None` if a stop has left
    /// nothing.
    pub(super) fn best_mean(
        &self,
        members: &[u32],
        positions: &[u32],
        stays: &[bool],
        gains: &[Bounds<S>],
        maximise: bool,
    ) -> Option<Bounds<S>> {
        let Restriction {
            graph,
            original_choices,
        } = restricted_graph(self.graph, members, positions, stays);
        let fine_gain = |&choice: &usize| gains[choice].refined();
        let problem = MeanPayoff {
            weights: weight_table(&graph, self.model.reals),
            graph,
            gains: original_choices.iter().map(fine_gain).collect(),
            maximise,
            attempt: self.attempt,
        };
        problem.solve().as_ref().map(Bounds::from_fine)
    }
}

/// One end component on its own.
struct Restriction {
    graph: Graph,
    /// For each choice of that graph, its number in the whole graph.
    original_choices: Vec<usize>,
}

/// Copies the end component with these `members`, with only the choices that stay in it.
fn restricted_graph(
    whole: &Graph,
    members: &[u32],
    positions: &[u32],
    stays: &[bool],
) -> Restriction {
    let mut graph = Graph::decision_process();
    let mut original_choices = Vec::new();
    for &state in members {
        for choice in whole.choices_of(state as usize) {
            if !stays[choice] {
                continue;
            }
            for edge in whole.edges_of(choice) {
                graph.edges.push(Edge {
                    to: positions[edge.to as usize],
                    weight: edge.weight,
                });
            }
            graph.end_choice();
            original_choices.push(choice);
        }
        graph.end_state();
    }
    Restriction {
        graph,
        original_choices,
    }
}

/// One end component as a decision process of its own, in the finer number type.
struct MeanPayoff<'a, F> {
    graph: Graph,
    /// The weights by the index of their real.
    weights: Vec<F>,
    /// The gain of each choice.
    gains: Vector<F>,
    maximise: bool,
    attempt: &'a Attempt<'a>,
}

impl<F: Scalar> MeanPayoff<'_, F> {
    /// Lets the two methods take turns. Returns `None` if a stop has left nothing.
    fn solve(&self) -> Option<Bounds<F>> {
        let attempt = self.attempt;
        let states = self.graph.states();
        let mut allowance = if F::IS_EXACT || states <= attempt.tuning.small_component {
            usize::MAX
        } else {
            attempt.tuning.elimination_allowance.max(1)
        };
        let mut relative = vec![F::ZERO; states];
        let mut spent = 0;
        loop {
            if let Some(mut optimal) = self.policy_iteration(allowance) {
                attempt.note_method(Method::PolicyIteration);
                return Some(self.step(&mut optimal));
            }
            if F::IS_EXACT {
                attempt.give_up();
                return None;
            }
            attempt.note_method(Method::RelativeIteration);
            allowance = allowance.saturating_mul(ALLOWANCE_GROWTH);
            while spent < allowance {
                let mean = self.step(&mut relative);
                spent += self.graph.edges.len();
                if attempt.is_hopeless(FINE_STEP_COST * spent as f64) {
                    attempt.give_up();
                }
                // The other half of the tolerance is for the way to the end components.
                let is_tight = mean.relative_width() <= attempt.tolerance / 2.0;
                if is_tight || attempt.stopped().is_some() {
                    return Some(mean);
                }
            }
        }
    }

    /// Bounds on gain + Σ p·h(target) for one choice.
    fn choice_value(&self, choice: usize, relative: &[F]) -> Bounds<F> {
        let edges = self.graph.edges_of(choice);
        let mut onward = F::ZERO;
        for edge in edges {
            let weight = &self.weights[edge.weight.index()];
            onward = onward.plus(&weight.times(&relative[edge.to as usize]));
        }
        // A weight, a product and d sums make d + 2 roundings. Subtracting h(state) afterwards is
        // off by one more rounding of this value, which the margin covers as well.
        let value = self.gains[choice].plus(&Bounds::point(onward));
        value.rounded(edges.len() as f64 + 4.0)
    }

    /// Returns the bounds on the mean that the relative values prove, and improves those values.
    fn step(&self, relative: &mut Vec<F>) -> Bounds<F> {
        let half = F::from_double(0.5);
        let mut mean: Option<Bounds<F>> = None;
        let mut next = Vec::with_capacity(relative.len());
        for (state, own) in relative.iter().enumerate() {
            let choices = self.graph.choices_of(state);
            let best = choices
                .map(|choice| self.choice_value(choice, relative))
                .reduce(|a, b| a.best(b, self.maximise))
                .expect("a state of an end component has a choice");
            // A negative rise counts as 0, which is right because no mean is negative.
            let rise = Bounds {
                low: best.low.minus(own),
                high: best.high.minus(own),
            };
            mean = Some(match mean {
                Some(mean) => mean.hull(rise),
                None => rise,
            });
            // Going only half way ends any periodic pattern.
            next.push(best.high.plus(own).times(&half));
        }
        // Only differences matter, and small values keep more of their digits.
        let least = next.iter().cloned().reduce(F::smaller);
        let least = least.expect("there is a state");
        for value in &mut next {
            *value = value.minus(&least);
        }
        *relative = next;
        mean.expect("there is a state")
    }

    /// Returns the relative values of a best policy, or `None` if that takes more operations than
    /// the allowance.
    fn policy_iteration(&self, mut allowance: usize) -> Option<Vec<F>> {
        let graph = &self.graph;
        let predecessors = Predecessors::new(graph);
        let improvement = Improvement::new(self.maximise);
        let mut policy: Vec<_> = (0..graph.states())
            .map(|state| graph.choices_of(state).start)
            .collect();
        let mut has_changed = vec![true; graph.states()];
        let mut cycles = CycleDetector::default();
        loop {
            let reference = make_unichain(graph, &predecessors, &mut policy, &has_changed);
            let relative = self.relative_values(&policy, reference, &mut allowance)?;
            for (state, taken) in policy.iter_mut().enumerate() {
                let old_choice = *taken;
                let mut best = self.choice_value(old_choice, &relative).high;
                for choice in graph.choices_of(state) {
                    let value = self.choice_value(choice, &relative).high;
                    if improvement.beats(&value, &best) {
                        best = value;
                        *taken = choice;
                    }
                }
                has_changed[state] = *taken != old_choice;
            }
            if !has_changed.contains(&true) || cycles.has_seen(&policy) {
                return Some(relative);
            }
        }
    }

    /// The relative values of a policy under which every state leads to the `reference`: the gain
    /// until then, less the mean for that time, and shifted so that none is negative. Takes the
    /// work from the allowance, and returns `None` if that is too little.
    fn relative_values(
        &self,
        policy: &[usize],
        reference: u32,
        allowance: &mut usize,
    ) -> Option<Vec<F>> {
        let mut equations = Equations::new(policy.len(), LANES);
        let mut inner_edges = Vec::new();
        for (state, &choice) in policy.iter().enumerate() {
            let mut exit = F::ZERO;
            for edge in self.graph.edges_of(choice) {
                let weight = &self.weights[edge.weight.index()];
                if edge.to == reference {
                    exit = exit.plus(weight);
                } else {
                    inner_edges.push(WeightedEdge {
                        target: edge.to,
                        weight: weight.clone(),
                    });
                }
            }
            let gain_and_time = [self.gains[choice].high.clone(), F::ONE];
            equations.set(state, inner_edges.drain(..), exit, gain_and_time);
        }
        let solved = equations.solve(affordable(*allowance, self.attempt)).ok()?;
        *allowance = allowance.checked_sub(equations.work() + self.graph.edges.len())?;

        let round_trip = &solved[LANES * reference as usize..];
        let mean = round_trip[GAIN].over(&round_trip[TIME]);
        let times = solved.chunks(LANES).map(|lanes| lanes[TIME].clone());
        let longest = times.reduce(F::larger)?;
        let relative = |lanes: &[F]| lanes[GAIN].plus(&mean.times(&longest.minus(&lanes[TIME])));
        Some(solved.chunks(LANES).map(relative).collect())
    }
}

/// Changes a policy so that every state leads to one recurrent class, and returns a state of that.
fn make_unichain(
    graph: &Graph,
    predecessors: &Predecessors,
    policy: &mut [usize],
    has_changed: &[bool],
) -> u32 {
    let mut is_taken = vec![false; graph.choices()];
    for &choice in policy.iter() {
        is_taken[choice] = true;
    }
    let components = Components::of_all_states(graph, &|choice| is_taken[choice]);
    // A class in which a choice has just changed has a better mean than the old one (Puterman,
    // section 9.5). If there is none, the first component is the old class.
    let is_new_class = |&component: &usize| {
        let members = components.members(component);
        let stays_inside = |&state: &u32| {
            let mut edges = graph.edges_of(policy[state as usize]).iter();
            edges.all(|edge| components.of(edge.to) == Some(component))
        };
        members.iter().any(|&state| has_changed[state as usize]) && members.iter().all(stays_inside)
    };
    let class = (0..components.count()).find(is_new_class).unwrap_or(0);
    let reference = components.members(class)[0];

    // Search backwards twice, so that the states which lead there already keep their choices.
    let mut reached = vec![reference];
    let mut is_reached = vec![false; policy.len()];
    is_reached[reference as usize] = true;
    for may_switch in [false, true] {
        let mut done = 0;
        while let Some(&target) = reached.get(done) {
            done += 1;
            for Predecessor { choice, state } in predecessors.of(target) {
                if (may_switch || is_taken[choice]) && !is_reached[state] {
                    is_reached[state] = true;
                    policy[state] = choice;
                    reached.push(state as u32);
                }
            }
        }
    }
    reference
}
