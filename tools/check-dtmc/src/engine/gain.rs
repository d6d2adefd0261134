//! The best mean gain in the long run within one end component of a decision process.
//!
//! Any vector h of relative values bounds it: the mean lies between the least and the greatest, over the states, of
//! the best gain + Σ p·h(target) − h(state) (Odoni, 1969). Policy iteration finds an h that makes those meet, and
//! relative value iteration approaches one; they take turns. That difference needs the finer number type.

use nines_common::markov::{Edge, Equations, Graph};
use nines_common::number::{Bounds, Field, Scalar};

use super::Components;
use super::policy::{Circle, affordable};
use super::{Effort, Method, Reverse, Solver};

/// A choice must be better by this share to be taken.
const MARGIN: f64 = 1e-31;

struct End<'a, F> {
    graph: Graph,
    weights: Vec<F>,
    /// By choice.
    gains: Vec<Bounds<F>>,
    maximise: bool,
    effort: &'a Effort<'a>,
}

impl<S: Scalar> Solver<'_, S> {
    /// `nodes` numbers the members. `None` if a stop has left nothing.
    pub(super) fn best_gain(
        &self,
        members: &[u32],
        nodes: &[u32],
        stays: &[bool],
        gains: &[Bounds<S>],
        maximise: bool,
    ) -> Option<Bounds<S>> {
        let effort = self.effort;
        let mut end = End {
            graph: Graph::new(true),
            weights: Vec::new(),
            gains: Vec::new(),
            maximise,
            effort,
        };
        for &state in members {
            for choice in self
                .graph
                .choices_of(state as usize)
                .filter(|&choice| stays[choice])
            {
                end.graph
                    .edges
                    .extend(self.graph.edges_of(choice).iter().map(|edge| Edge {
                        to: nodes[edge.to as usize],
                        ..*edge
                    }));
                end.graph.end_choice();
                end.gains.push(gains[choice].refined());
            }
            end.graph.end_state();
        }
        end.weights = super::table(
            self.subject.reals,
            end.graph.edges.iter().map(|edge| edge.weight),
            S::Fine::ZERO,
            S::Fine::from_exact,
        );

        let is_small = S::is_exact() || members.len() <= effort.tuning.small;
        let mut allowance = if is_small {
            usize::MAX
        } else {
            effort.tuning.allowance.max(1)
        };
        let (mut relative, mut spent) = (vec![S::Fine::ZERO; members.len()], 0);
        loop {
            if let Some(relative) = end.policy_iteration(allowance) {
                effort.uses(Method::PolicyIteration);
                return Some(Bounds::from_fine(&end.step(&relative).0));
            }
            if S::is_exact() {
                effort.give_up();
                return None;
            }
            effort.uses(Method::RelativeIteration);
            allowance = allowance.saturating_mul(4);
            while spent < allowance {
                let mean;
                ((mean, relative), spent) = (end.step(&relative), spent + end.graph.edges.len());
                if effort.is_hopeless(8.0 * spent as f64) {
                    effort.give_up();
                }
                if mean.relative_width() <= effort.tolerance / 2.0 || effort.stopped().is_some() {
                    return Some(Bounds::from_fine(&mean));
                }
            }
        }
    }
}

impl<F: Scalar> End<'_, F> {
    fn worth(&self, choice: usize, relative: &[F]) -> Bounds<F> {
        let edges = self.graph.edges_of(choice);
        let onward = edges.iter().fold(F::ZERO, |sum, edge| {
            sum.plus(&self.weights[edge.weight.index()].times(&relative[edge.to as usize]))
        });
        self.gains[choice]
            .plus(&Bounds::point(onward))
            .rounded(edges.len() as f64 + 4.0)
    }

    /// The bounds that `relative` proves, and better relative values. Going half way ends any periodic pattern.
    fn step(&self, relative: &[F]) -> (Bounds<F>, Vec<F>) {
        let best = |node| {
            self.graph
                .choices_of(node)
                .map(|choice| self.worth(choice, relative))
                .reduce(|a, b| a.best(b, self.maximise))
        };
        let best: Vec<_> = (0..relative.len()).filter_map(best).collect();
        let rises = best.iter().zip(relative).map(|(best, own)| Bounds {
            low: best.low.minus(own),
            high: best.high.minus(own),
        });
        let mean = rises.reduce(Bounds::hull).expect("there is a state");
        let half = F::from_double(0.5);
        let next: Vec<_> = best
            .iter()
            .zip(relative)
            .map(|(best, own)| best.high.plus(own).times(&half))
            .collect();
        let least = next
            .iter()
            .cloned()
            .reduce(F::smaller)
            .expect("there is a state");
        (mean, next.iter().map(|value| value.minus(&least)).collect())
    }

    /// The relative values of a best policy; `None` if that is too costly.
    fn policy_iteration(&self, mut allowance: usize) -> Option<Vec<F>> {
        let (states, reverse) = (self.graph.states(), Reverse::new(&self.graph));
        let margin = if F::is_exact() {
            F::ONE
        } else {
            F::ONE.plus(&F::from_double(MARGIN))
        };
        let mut policy: Vec<_> = (0..states)
            .map(|node| self.graph.choices_of(node).start)
            .collect();
        let (mut has_changed, mut circle) = (vec![true; states], Circle::default());
        loop {
            let home = self.keep_one_class(&mut policy, &has_changed, &reverse);
            let relative = self.relative_values(&policy, home, &mut allowance)?;
            for (node, taken) in policy.iter_mut().enumerate() {
                let (before, mut best) = (*taken, self.worth(*taken, &relative).high);
                for choice in self.graph.choices_of(node) {
                    let own = self.worth(choice, &relative).high;
                    if if self.maximise {
                        own > best.times(&margin)
                    } else {
                        own.times(&margin) < best
                    } {
                        (best, *taken) = (own, choice);
                    }
                }
                has_changed[node] = *taken != before;
            }
            if !has_changed.contains(&true) || circle.closes_at(&policy) {
                return Some(relative);
            }
        }
    }

    /// Makes every state lead to one recurrent class, and returns a state of it. A class in which a choice has just
    /// changed has a better mean than the old one (Puterman, section 9.5).
    fn keep_one_class(&self, policy: &mut [usize], has_changed: &[bool], reverse: &Reverse) -> u32 {
        let (states, mut is_taken) = (policy.len(), vec![false; self.graph.choices()]);
        policy.iter().for_each(|&choice| is_taken[choice] = true);
        let components = Components::new(
            &self.graph,
            &mut (0..states as u32),
            &vec![true; states],
            &|choice| is_taken[choice],
        );
        let is_bottom = |&component: &usize| {
            let mut edges = components
                .members(component)
                .iter()
                .flat_map(|&state| self.graph.edges_of(policy[state as usize]));
            edges.all(|edge| components.of(edge.to) == Some(component))
        };
        let is_new = |&component: &usize| {
            components
                .members(component)
                .iter()
                .any(|&state| has_changed[state as usize])
        };
        let home = components.members(
            (0..components.count())
                .filter(is_new)
                .find(is_bottom)
                .unwrap_or(0),
        )[0];

        // States that lead home already keep their choices.
        let (mut order, mut leads_home) = (vec![home], vec![false; states]);
        leads_home[home as usize] = true;
        for keeps in [true, false] {
            let mut done = 0;
            while let Some(&state) = order.get(done) {
                done += 1;
                for (choice, source) in reverse
                    .entering(state)
                    .filter(|&(choice, _)| !keeps || is_taken[choice])
                {
                    if !std::mem::replace(&mut leads_home[source], true) {
                        policy[source] = choice;
                        order.push(source as u32);
                    }
                }
            }
        }
        home
    }

    /// The gain until `home` less the mean for that time, shifted so that none is negative.
    fn relative_values(
        &self,
        policy: &[usize],
        home: u32,
        allowance: &mut usize,
    ) -> Option<Vec<F>> {
        let mut equations = Equations::new(policy.len(), 2);
        for (node, &choice) in policy.iter().enumerate() {
            let edges = self
                .graph
                .edges_of(choice)
                .iter()
                .map(|edge| (edge.to, self.weights[edge.weight.index()].clone()));
            let exit = edges
                .clone()
                .filter(|&(to, _)| to == home)
                .fold(F::ZERO, |sum, (_, weight)| sum.plus(&weight));
            equations.set(
                node,
                edges.filter(|&(to, _)| to != home),
                exit,
                [self.gains[choice].high.clone(), F::ONE],
            );
        }
        let lanes = equations.solve(affordable(*allowance, self.effort)).ok()?;
        *allowance = allowance.checked_sub(equations.work + self.graph.edges.len())?;
        let mean = lanes[2 * home as usize].over(&lanes[2 * home as usize + 1]);
        let longest = lanes.iter().skip(1).step_by(2).cloned().reduce(F::larger)?;
        Some(
            lanes
                .chunks(2)
                .map(|own| own[0].plus(&mean.times(&longest.minus(&own[1]))))
                .collect(),
        )
    }
}
