//! Solving a component by elimination: once for a chain, and within policy iteration where there are choices.
//!
//! The work is done in the finer number type. A policy's own values bound the optimum on one side. Rounding could
//! hide a slightly better choice that is taken very often, so the other side is proved apart: the policy is made best
//! for a problem that is tilted by a hair in that direction, and one step of the true problem must then not move
//! those values further that way. Where some policy stays for 1/hair steps or more that may fail. Iteration would never
//! end there, so the bounds are left open for an attempt in fractions.

use nines_common::markov::{EliminationFailure, Equations};
use nines_common::number::{Bounds, Field, Scalar};

use super::local::{Choice, Local};
use super::{Effort, Method, Vector};

/// A choice must be better by this share to be taken, and the tilt is far larger than that.
const MARGIN: f64 = 1e-31;
const TILT: f64 = 1e-28;

/// What an edge takes during elimination, with the slack of growing lists.
const BYTES_AN_EDGE: usize = 64;

struct Direct<'a, S: Scalar> {
    local: &'a Local<S>,
    /// The operations that are left.
    allowance: usize,
    effort: &'a Effort<'a>,
    /// By node: a position among all choices.
    policy: Vec<usize>,
}

/// Notices when rounding leads policy iteration in a circle, by Brent's method.
#[derive(Default)]
pub struct Circle {
    kept: Vec<usize>,
    rounds: usize,
}

impl Circle {
    pub fn closes_at(&mut self, policy: &[usize]) -> bool {
        let is_known = self.kept == policy;
        self.rounds += 1;
        if self.rounds.is_power_of_two() {
            self.kept = policy.to_vec();
        }
        is_known
    }
}

/// The test that keeps an elimination within its allowance, the memory and the budget.
pub fn affordable<'a, F: Field>(
    allowance: usize,
    effort: &'a Effort,
) -> impl Fn(&Equations<F>, usize) -> bool + 'a {
    let most_edges = std::cell::OnceCell::new();
    move |equations, bits| {
        let fits = equations.edges < 1 << 20
            || equations.edges
                < *most_edges.get_or_init(|| effort.budget.free_memory() / 2 / BYTES_AN_EDGE);
        equations.work <= allowance && fits && !effort.ends_at(bits)
    }
}

/// `None` if that is too costly.
pub fn solve<S: Scalar>(
    local: &Local<S>,
    maximise: bool,
    allowance: usize,
    effort: &Effort,
) -> Option<Vector<S>> {
    let mut direct = Direct {
        local,
        allowance,
        effort,
        policy: leaving_policy(local),
    };
    let (values, roundings) = (direct.bounds(maximise), perturbation(local));
    let values = match values {
        Ok(values) => values
            .iter()
            .map(|value| Bounds::from_fine(value).rounded(roundings))
            .collect(),
        Err(EliminationFailure::Trapped) => vec![
            Bounds {
                low: S::ZERO,
                high: S::UNBOUNDED?
            };
            local.nodes()
        ],
        Err(EliminationFailure::TooCostly) => return None,
    };
    effort.uses(if local.is_chain() {
        Method::Elimination
    } else {
        Method::PolicyIteration
    });
    Some(values)
}

/// The mean gain for each unit of time in a chain that is never left.
pub fn long_run<S: Scalar>(
    local: &Local<S>,
    allowance: usize,
    effort: &Effort,
) -> Option<Bounds<S>> {
    let mut equations = Equations::new(local.nodes(), 3);
    for (node, choice) in local.choices.iter().enumerate() {
        let gains = [&choice.gain.low, &choice.gain.high, &choice.exit].map(S::refined);
        equations.set(node, fine_edges(local, choice), S::Fine::ZERO, gains);
    }
    let [low, high, time] = &equations.long_run(affordable(allowance, effort)).ok()?[..] else {
        unreachable!("there are three lanes")
    };
    effort.uses(Method::Elimination);
    let mean = Bounds {
        low: low.over(time),
        high: high.over(time),
    }
    .rounded(equations.roundings());
    Some(Bounds::from_fine(&mean).rounded(perturbation(local)))
}

/// What the rounding of the equations themselves can do, whatever the policy: twice that of each row.
fn perturbation<S: Scalar>(local: &Local<S>) -> f64 {
    let of_node = |node| {
        local.choices[local.choices_of(node)]
            .iter()
            .map(|choice| choice.roundings)
            .fold(0.0, f64::max)
    };
    2.0 * (0..local.nodes()).map(of_node).sum::<f64>()
}

fn fine_edges<'a, S: Scalar>(
    local: &'a Local<S>,
    choice: &Choice<S>,
) -> impl Iterator<Item = (u32, S::Fine)> + use<'a, S> {
    local
        .edges_of(choice)
        .iter()
        .map(|(to, weight)| (*to, weight.refined()))
}

/// One under which every node leaves the component sooner or later.
fn leaving_policy<S: Scalar>(local: &Local<S>) -> Vec<usize> {
    if local.is_chain() {
        return (0..local.nodes()).collect();
    }
    let (mut entering, mut queue) = (
        vec![Vec::new(); local.nodes()],
        std::collections::VecDeque::new(),
    );
    for (node, choice) in
        (0..local.nodes()).flat_map(|node| local.choices_of(node).map(move |choice| (node, choice)))
    {
        local
            .edges_of(&local.choices[choice])
            .iter()
            .for_each(|&(to, _)| entering[to as usize].push((node, choice)));
        queue.extend((!local.choices[choice].exit.is_zero()).then_some((node, choice)));
    }
    let mut policy = vec![None; local.nodes()];
    while let Some((node, choice)) = queue.pop_front() {
        if policy[node].is_none() {
            policy[node] = Some(choice);
            queue.extend(&entering[node]);
        }
    }
    policy
        .into_iter()
        .map(|choice| choice.expect("an open state can leave"))
        .collect()
}

impl<S: Scalar> Direct<'_, S> {
    /// A policy that stays too long for the proof counts as trapped.
    fn bounds(&mut self, maximise: bool) -> Result<Vector<S::Fine>, EliminationFailure> {
        let other_side = if self.local.is_chain() {
            Vec::new()
        } else {
            self.optimise(maximise)?
        };
        let mut values = self.bound_policy()?;
        for (value, other) in values.iter_mut().zip(other_side) {
            *(if maximise {
                &mut value.high
            } else {
                &mut value.low
            }) = other;
        }
        Ok(values)
    }

    /// The values under the policy, by node and lane, with their roundings. `row` gives a node's exit and gains.
    fn evaluate<const LANES: usize>(
        &mut self,
        row: impl Fn(usize, &Choice<S>) -> (S::Fine, [S::Fine; LANES]),
    ) -> Result<(Vec<S::Fine>, f64), EliminationFailure> {
        let mut equations = Equations::new(self.policy.len(), LANES);
        for (node, choice) in self
            .policy
            .iter()
            .map(|&choice| &self.local.choices[choice])
            .enumerate()
        {
            let (exit, gains) = row(node, choice);
            equations.set(node, fine_edges(self.local, choice), exit, gains);
        }
        let values = equations.solve(affordable(self.allowance, self.effort))?;
        self.allowance = self
            .allowance
            .checked_sub(equations.work + self.local.edges.len())
            .ok_or(EliminationFailure::TooCostly)?;
        Ok((values, equations.roundings()))
    }

    fn bound_policy(&mut self) -> Result<Vector<S::Fine>, EliminationFailure> {
        if S::is_exact() {
            let (values, _) =
                self.evaluate(|_, choice| (choice.exit.refined(), [choice.gain.low.refined()]))?;
            return Ok(values.into_iter().map(Bounds::point).collect());
        }
        let (values, roundings) = self.evaluate(|_, choice| {
            (
                choice.exit.refined(),
                [choice.gain.low.refined(), choice.gain.high.refined()],
            )
        })?;
        Ok(values
            .chunks(2)
            .map(|ends| {
                Bounds {
                    low: ends[0].clone(),
                    high: ends[1].clone(),
                }
                .rounded(roundings)
            })
            .collect())
    }

    /// Improves the policy until it is best. Returns upper bounds for a maximiser, and lower ones for a minimiser.
    fn optimise(&mut self, maximise: bool) -> Result<Vec<S::Fine>, EliminationFailure> {
        let local = self.local;
        let share = |share: f64| {
            if S::is_exact() {
                S::Fine::ZERO
            } else {
                S::Fine::from_double(share)
            }
        };
        let (margin, tilt) = (S::Fine::ONE.plus(&share(MARGIN)), share(TILT));
        let gain = |choice: &Choice<S>| {
            if maximise {
                &choice.gain.high
            } else {
                &choice.gain.low
            }
            .refined()
        };
        let worth = |choice: &Choice<S>, values: &[S::Fine]| {
            let add = |(sum, total): (S::Fine, S::Fine), (to, weight): (u32, S::Fine)| {
                (
                    sum.plus(&weight.times(&values[to as usize])),
                    total.plus(&weight),
                )
            };
            let (sum, total) =
                fine_edges(local, choice).fold((gain(choice), choice.exit.refined()), add);
            if S::is_exact() { sum } else { sum.over(&total) }
        };
        let beats = |a: &S::Fine, b: &S::Fine| {
            if maximise {
                *a > b.times(&margin)
            } else {
                a.times(&margin) < *b
            }
        };
        let (mut values, mut is_tilted, mut circle) =
            (vec![S::Fine::ZERO; local.nodes()], false, Circle::default());
        loop {
            // A maximiser gets a hair of its last values as a gain, and a minimiser an exit that is worth nothing.
            let tilted = |node: usize, choice: &Choice<S>| match (is_tilted, maximise) {
                (false, _) => (choice.exit.refined(), [gain(choice)]),
                (true, true) => (
                    choice.exit.refined(),
                    [gain(choice).plus(&tilt.times(&values[node]))],
                ),
                (true, false) => (choice.exit.refined().plus(&tilt), [gain(choice)]),
            };
            values = self.evaluate(tilted)?.0;
            let mut has_changed = false;
            for node in 0..local.nodes() {
                let mut best = worth(&local.choices[self.policy[node]], &values);
                for choice in local.choices_of(node) {
                    let own = worth(&local.choices[choice], &values);
                    if beats(&own, &best) {
                        (best, self.policy[node], has_changed) = (own, choice, true);
                    }
                }
            }
            if !has_changed || circle.closes_at(&self.policy) {
                if is_tilted || S::is_exact() {
                    break;
                }
                (is_tilted, circle) = (true, Circle::default());
            }
        }
        let holds = |node: usize| {
            local.choices[local.choices_of(node)].iter().all(|choice| {
                match Bounds::point(worth(choice, &values)).rounded(2.0 * choice.roundings) {
                    own if maximise => own.high <= values[node],
                    own => own.low >= values[node],
                }
            })
        };
        (0..local.nodes())
            .all(holds)
            .then_some(values)
            .ok_or(EliminationFailure::Trapped)
    }
}
