//! Values after some steps or some time, backwards from the values at the end.
//!
//! In continuous time the chain is uniformised: it steps at one rate, and stays where it is with the probability that
//! is left over. That probability is the only difference taken, so it is taken with more digits.
//!
//! States are numbered breadth first, so a step need only touch a window of them. Those past it are too far from the
//! wanted states to matter in the steps that are left, and those before it too far from any change to have changed.

use std::ops::Range;

use nines_common::model::ModelType;
use nines_common::number::{Bounds, Field, Rational, Scalar};
use nines_common::work::{Progress, Stop};

use super::blocks::fill_blocks;
use super::poisson::Schedule;
use super::{Method, Solver, Vector, complement};

/// The steps between two looks at whether all states have come to one value.
const LOOK_EVERY: u64 = 32;

/// A hopeless run goes on for this many steps along edges, in case the values meet.
const TRIAL: f64 = 3e9;

/// What a step costs beside its edges, in edges.
const STEP_COST: f64 = 32.0;

/// Past this many steps, squaring has too few digits left.
const MOST_SQUARED: f64 = 1e22;

/// Each stage is this many times as long as the one before.
const STAGE: u8 = 8;

/// The edges that are worth a thread in one step.
const SHARED: usize = 40_000;

pub struct Transient<'a, S> {
    pub start: &'a [Bounds<S>],
    /// These keep their values.
    pub frozen: &'a [bool],
    /// By choice: what each step or unit of time adds. The start is then zero.
    pub gains: Option<&'a [Bounds<S>]>,
    pub maximise: bool,
    pub wanted: &'a [u32],
}

/// A continuous-time chain as a discrete one.
pub struct Uniform<F> {
    pub rate: F,
    /// By the index of a real, over the rate.
    pub weights: Vec<F>,
    /// By state.
    pub stays: Vec<F>,
}

impl<S: Scalar> Solver<'_, S> {
    fn uniform(&self, frozen: &[bool]) -> Option<Uniform<S::Fine>> {
        if self.subject.kind != ModelType::Ctmc {
            return None;
        }
        let weights = self.fine_weights();
        let exit = |state: usize| {
            let edges = self
                .graph
                .edges_of(state)
                .iter()
                .filter(|edge| !frozen[state] && edge.to as usize != state);
            edges.fold(S::Fine::ZERO, |sum, edge| {
                sum.plus(&weights[edge.weight.index()])
            })
        };
        let exits: Vec<_> = (0..frozen.len()).map(exit).collect();
        let fastest = exits.iter().cloned().fold(S::Fine::ZERO, Scalar::larger);
        let rate = if fastest.is_zero() {
            S::Fine::ONE
        } else {
            fastest.times(&S::Fine::from_double(1.0 + 1.0 / 256.0))
        };
        let step = rate.reciprocal();
        let stays = exits
            .iter()
            .map(|exit| rate.minus(exit).times(&step))
            .collect();
        Some(Uniform {
            weights: weights.iter().map(|weight| weight.times(&step)).collect(),
            stays,
            rate,
        })
    }

    /// About how many steps along edges stepping takes, and how many squaring is worth.
    fn costs(
        &self,
        transient: &Transient<S>,
        uniform: Option<&Uniform<S::Fine>>,
        span: &Rational,
    ) -> [f64; 2] {
        let steps = span.to_f64_fast() * uniform.map_or(1.0, |uniform| uniform.rate.to_double());
        let steps = steps.min(1e100);
        let live = transient.frozen.iter().filter(|frozen| !**frozen).count() as f64 + 2.0;
        let can_square = !self.graph.has_choices()
            && !S::is_exact()
            && live <= 4000.0
            && (2.0..MOST_SQUARED).contains(&steps);
        let series = if uniform.is_some() {
            self.effort.tail_bits as f64 / 3.0 * self.graph.edges.len() as f64 * live
        } else {
            0.0
        };
        let squaring =
            self.effort.tuning.squaring_cost * (steps.log2() * live.powi(3) / 2.0 + series);
        [
            steps * (self.graph.edges.len() + transient.frozen.len()) as f64,
            if can_square { squaring } else { f64::INFINITY },
        ]
    }

    /// For values that move one way as time goes on, towards `limit` if there is one. A long span is first tried with
    /// short ones, which may be close enough to the limit already, and which leave bounds after a stop.
    pub(super) fn in_stages(
        &self,
        transient: &Transient<S>,
        span: &Rational,
        limit: impl FnOnce() -> Result<Option<Vector<S>>, Stop>,
    ) -> Result<Vector<S>, Stop> {
        let uniform = self.uniform(transient.frozen);
        let [stepping, squaring] = self.costs(transient, uniform.as_ref(), span);
        let one_step = uniform.map_or(Rational::ONE, |uniform| {
            uniform.rate.reciprocal().exact_below()
        });
        // Fractions grow with each step, and so does the cost of the next.
        let threshold = if S::is_exact() {
            self.effort.tuning.stages.sqrt()
        } else {
            self.effort.tuning.stages
        };
        let Some(limit) = (stepping > threshold && stepping < squaring)
            .then(limit)
            .transpose()?
            .flatten()
        else {
            return self.transient(transient, span);
        };
        let mut known: Vec<_> = transient
            .start
            .iter()
            .zip(&limit)
            .map(|(start, limit)| start.clone().hull(limit.clone()))
            .collect();
        // No stage can tell a value below the rest of a series from 0.
        let least = if S::is_exact() {
            S::ZERO
        } else {
            self.effort.tail::<S>().times(&S::from_double(16.0))
        };
        let is_settled = |value: &Bounds<S>| match S::is_exact() {
            true => value.low == value.high,
            false => value.relative_width() <= 2.0 * self.effort.tolerance || value.high <= least,
        };
        let shorter =
            std::iter::successors(Some(one_step), |short| Some(short * Rational::from(STAGE)))
                .take_while(|short| !short.is_zero() && short * Rational::from(STAGE / 2) < *span);
        for short in shorter.chain([span.clone()]) {
            let early = self.transient(transient, &short)?;
            for ((known, early), limit) in known.iter_mut().zip(early).zip(&limit) {
                *known = known.clone().meet(if short == *span {
                    early
                } else {
                    early.hull(limit.clone())
                });
            }
            if self.effort.stopped().is_some()
                || transient
                    .wanted
                    .iter()
                    .all(|&state| is_settled(&known[state as usize]))
            {
                break;
            }
        }
        Ok(known)
    }

    pub(super) fn transient(
        &self,
        transient: &Transient<S>,
        span: &Rational,
    ) -> Result<Vector<S>, Stop> {
        if span.is_zero() {
            return Ok(transient.start.to_vec());
        }
        let uniform = self.uniform(transient.frozen);
        let [stepping, squaring] = self.costs(transient, uniform.as_ref(), span);
        // In continuous time the gains are averaged like values, and the steps' weights are times.
        let averaged = transient
            .gains
            .filter(|_| uniform.is_some())
            .unwrap_or(transient.start);
        let (mut values, lost) = match &uniform {
            _ if squaring < stepping && !self.effort.is_hopeless(squaring) => {
                self.by_squaring(transient, uniform.as_ref(), span)?
            }
            Some(uniform) => {
                self.effort.uses(Method::Uniformisation);
                let schedule = Schedule::new(
                    &uniform.rate,
                    &S::Fine::from_exact(span),
                    transient.gains.is_some(),
                    &self.effort.tail(),
                );
                let transient = Transient {
                    start: averaged,
                    gains: None,
                    ..*transient
                };
                (
                    Stepping::new(self, &transient, Some(uniform), schedule.steps())
                        .run(Some(&schedule))?,
                    schedule.lost,
                )
            }
            None => {
                self.effort.uses(Method::Steps);
                let steps = u64::try_from(span.floor()).expect("a number of steps has 63 bits");
                (
                    Stepping::new(self, transient, None, steps).run(None)?,
                    S::ZERO,
                )
            }
        };
        if !lost.is_zero() {
            // A series that is cut off may have missed any value, but only one that the state can reach.
            let is_zero = |&state: &u32| values[state as usize].high.is_zero();
            let is_positive: Vec<_> = averaged.iter().map(|value| !value.high.is_zero()).collect();
            let reaches = transient.wanted.iter().any(is_zero).then(|| {
                self.reverse()
                    .on_some_path(&is_positive, &complement(transient.frozen))
            });
            let most = averaged
                .iter()
                .map(|value| value.high.clone())
                .fold(S::ZERO, S::larger);
            let missed = Bounds {
                low: S::ZERO,
                high: lost,
            }
            .times(&Bounds::point(most));
            for (state, value) in values.iter_mut().enumerate() {
                if transient.frozen[state] {
                    *value = transient.start[state].clone();
                } else if reaches.as_ref().is_none_or(|reaches| reaches[state]) {
                    *value = value.plus(&missed).rounded(2.0);
                }
            }
        }
        Ok(values)
    }
}

struct Stepping<'a, S> {
    solver: &'a Solver<'a, S>,
    transient: &'a Transient<'a, S>,
    /// In continuous time: the weights over the rate, and each state's chance of staying.
    uniform: Option<(Vec<S>, Vec<S>)>,
    steps: u64,
    /// By the number of steps that are left, until it stops growing: the end of the window.
    ends: Vec<usize>,
    /// By state: the first that has an edge to it or to a later one, or itself.
    first_source: Vec<u32>,
}

impl<'a, S: Scalar> Stepping<'a, S> {
    fn new(
        solver: &'a Solver<'a, S>,
        transient: &'a Transient<'a, S>,
        uniform: Option<&Uniform<S::Fine>>,
        steps: u64,
    ) -> Self {
        let states = transient.frozen.len();
        let targets = |state: usize| {
            solver
                .graph
                .leaving(state)
                .iter()
                .filter(move |_| !transient.frozen[state])
                .map(|edge| edge.to as usize)
        };
        let (mut ends, mut done) = (
            vec![
                transient
                    .wanted
                    .iter()
                    .max()
                    .map_or(0, |&last| last as usize + 1),
            ],
            0,
        );
        while done < ends[ends.len() - 1] {
            let end = ends[ends.len() - 1];
            ends.push(
                (done..end)
                    .flat_map(targets)
                    .fold(end, |end, target| end.max(target + 1)),
            );
            done = end;
        }
        let mut first_source: Vec<_> = (0..=states as u32).collect();
        (0..states).rev().for_each(|state| {
            targets(state)
                .for_each(|target| first_source[target] = first_source[target].min(state as u32))
        });
        (0..states).rev().for_each(|state| {
            first_source[state] = first_source[state].min(first_source[state + 1])
        });
        let convert = |numbers: &[S::Fine]| numbers.iter().map(S::from_fine).collect();
        Self {
            solver,
            transient,
            uniform: uniform.map(|uniform| (convert(&uniform.weights), convert(&uniform.stays))),
            steps,
            ends,
            first_source,
        }
    }

    /// The first state whose value the first step can change.
    fn first_to_change(&self) -> usize {
        let (
            graph,
            Transient {
                start,
                frozen,
                gains,
                ..
            },
        ) = (self.solver.graph, self.transient);
        let earns = |state: usize| {
            gains.is_some_and(|gains| {
                graph
                    .choices_of(state)
                    .any(|choice| !gains[choice].high.is_zero())
            })
        };
        let changes = |&state: &usize| {
            !frozen[state]
                && (earns(state)
                    || graph
                        .leaving(state)
                        .iter()
                        .any(|edge| start[edge.to as usize] != start[state]))
        };
        (0..start.len()).find(changes).unwrap_or(start.len())
    }

    /// The last vector, or with a schedule the weighted sum of all.
    fn run(&self, schedule: Option<&Schedule<S>>) -> Result<Vector<S>, Stop> {
        let (effort, graph, start) = (self.solver.effort, self.solver.graph, self.transient.start);
        let (mut values, mut next) = (start.to_vec(), start.to_vec());
        let (reachable, mut first) = (self.ends[self.ends.len() - 1], self.first_to_change());
        let mut sums = vec![Bounds::ZERO; if schedule.is_some() { start.len() } else { 0 }];
        let cost = graph.edge_range(0..reachable).len() as f64 + STEP_COST;
        let trial = if self.transient.gains.is_some() {
            0.0
        } else {
            TRIAL
        };
        let mut spent = 0.0;
        let (mut hull, progress) = (Bounds::ZERO, Progress::new("stepping"));
        for step in 0.. {
            let end_with = |left: u64| self.ends.get(left as usize).copied().unwrap_or(reachable);
            // Every later value is a mean of the present ones.
            let looks =
                step % LOOK_EVERY == 0 && (step == 0 || end_with(self.steps - step) == reachable);
            if looks {
                hull = values[..reachable]
                    .iter()
                    .cloned()
                    .reduce(Bounds::hull)
                    .unwrap_or(Bounds::ZERO);
                progress.update(step as f64 / self.steps as f64, || {
                    format!("of {} steps", self.steps)
                });
            }
            let has_met = looks
                && self.transient.gains.is_none()
                && hull.relative_width() <= effort.tolerance / 64.0;
            let bits = if S::is_exact() {
                values[first.min(reachable)..reachable]
                    .iter()
                    .map(|value| value.low.bits())
                    .max()
            } else {
                None
            };
            // A fraction takes some hundred times as long as a double, for each of its words.
            let cost = cost * bits.map_or(1.0, |bits| 100.0 + bits as f64);
            spent += cost;
            if spent > trial && effort.is_hopeless((self.steps - step) as f64 * cost) {
                effort.give_up();
            }
            if step < self.steps && (has_met || effort.ends_at(bits.unwrap_or(0))) {
                let hull = if has_met {
                    hull
                } else {
                    self.solver
                        .anything(None)?
                        .meet(if self.transient.gains.is_none() {
                            hull
                        } else {
                            self.solver.anything(None)?
                        })
                };
                let Some(rest) = schedule.map(|schedule| schedule.rest(step).times(&hull)) else {
                    return Ok(vec![hull; start.len()]);
                };
                return Ok(sums
                    .iter()
                    .map(|sum| sum.plus(&rest).rounded(2.0))
                    .collect());
            }
            if let Some(weight) = schedule
                .map(|schedule| schedule.weight(step))
                .filter(|weight| !weight.high.is_zero())
            {
                for state in self.transient.wanted.iter().map(|&state| state as usize) {
                    sums[state] = sums[state].plus(&values[state].times(weight)).rounded(2.0);
                }
            }
            if step == self.steps {
                break;
            }
            self.step(
                &values,
                &mut next,
                first..end_with(self.steps - step - 1).max(first),
            );
            std::mem::swap(&mut values, &mut next);
            first = self.first_source[first] as usize;
        }
        Ok(if schedule.is_some() { sums } else { values })
    }

    fn step(&self, old: &[Bounds<S>], new: &mut [Bounds<S>], window: Range<usize>) {
        let (
            graph,
            budget,
            Transient {
                frozen,
                gains,
                maximise,
                ..
            },
        ) = (self.solver.graph, self.solver.effort.budget, self.transient);
        let parts =
            (graph.edge_range(window.clone()).len() / SHARED).clamp(1, 4 * budget.threads());
        let cut = |part: usize| window.start + window.len() * part / parts;
        let ranges: Vec<_> = (0..parts).map(|part| cut(part)..cut(part + 1)).collect();
        fill_blocks(budget, new, &ranges, &|first, new| {
            let live = new
                .iter_mut()
                .zip(first..)
                .filter(|&(_, state)| !frozen[state]);
            let Some((weights, stays)) = &self.uniform else {
                let weights = &self.solver.weights[..];
                for (value, state) in live {
                    let (choices, mut best, mut longest) =
                        (graph.choices_of(state), Bounds::ZERO, 0);
                    for choice in choices.clone() {
                        let (edges, mut sum) = (
                            graph.edges_of(choice),
                            gains.map_or(Bounds::ZERO, |gains| gains[choice].clone()),
                        );
                        for edge in edges {
                            sum = sum
                                .plus(&old[edge.to as usize].scaled(&weights[edge.weight.index()]));
                        }
                        best = if choice == choices.start {
                            sum
                        } else {
                            best.best(sum, *maximise)
                        };
                        longest = longest.max(edges.len() as u32);
                    }
                    *value = best.rounded(f64::from(longest) + 2.0);
                }
                return;
            };
            // The chance of staying is a difference, of which only the 128-bit floats feel the loss.
            let extra = if S::EPSILON < 1e-20 { 512.0 } else { 1.0 };
            for (value, state) in live {
                let edges = graph.edges_of(state);
                let moves = edges.iter().filter(|edge| edge.to as usize != state);
                let sum = moves.fold(old[state].scaled(&stays[state]), |sum, edge| {
                    sum.plus(&old[edge.to as usize].scaled(&weights[edge.weight.index()]))
                });
                *value = sum.rounded(extra * (edges.len() as f64 + 3.0));
            }
        });
    }
}
