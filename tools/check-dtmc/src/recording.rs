//! Writing one query on a chain to the tape: by elimination, or step by step under a step bound.
//!
//! Only the states that matter are kept, and bisimilar ones merged. Each bottom component gets a value of its own, and
//! all other states are eliminated. Nothing is concluded from an edge being there, so the tape also holds at points
//! where some weights are zero.

use foldhash::HashMap;
use nines_common::markov::{Edge, Equations, Graph, Halt};
use nines_common::model::{Cause, Measure, ModelType, PathFormula, RealId, Term};
use nines_common::number::{Field, Fingerprint};
use nines_common::study::{QueryValue, Recorded, Tape};
use nines_common::work::{Budget, Stop};

use crate::Unsupported;
use crate::bisimulation;
use crate::checker::Checker;
use crate::engine::Components;
use crate::engine::Reverse;

/// The classes in which the query has succeeded, and has failed. They have no edges.
const YES: usize = 0;
const NO: usize = 1;

/// By class.
struct Chain {
    edges: Vec<Vec<(u32, Recorded)>>,
    /// The reward; for `S`, 1 where its condition holds.
    gains: Vec<Recorded>,
    start: usize,
    /// The most operations behind one weight or gain.
    roundings: f64,
}

/// The number of steps, for a query that can be recorded.
fn step_bound(term: &Term, kind: ModelType) -> Result<Option<u64>, Halt> {
    let (measure, refuse) = (
        &term.query().expect("it is a query").measure,
        |cause: Cause| Err(term.span().error(cause).into()),
    );
    match (measure, measure.horizon()) {
        _ if kind == ModelType::Mdp => refuse(Unsupported::ParametricMdp.into()),
        (Measure::Probability(PathFormula::Next(_)), _) => {
            refuse(Unsupported::ParametricNext.into())
        }
        (Measure::Probability(PathFormula::Until(until)), _) if !until.window.from.is_zero() => {
            refuse(Unsupported::ParametricLowerBound.into())
        }
        (_, Some(_)) if kind == ModelType::Ctmc => {
            refuse("a query with a time bound on a ctmc is no rational function".into())
        }
        (_, horizon) => Ok(horizon
            .map(|steps| u64::try_from(steps.floor()).expect("a number of steps has 63 bits"))),
    }
}

impl Checker<'_> {
    /// Also returns the number of classes.
    pub(crate) fn record(
        &mut self,
        term: &Term,
        state: u32,
        budget: &Budget,
    ) -> Result<(QueryValue<Recorded>, usize), Halt> {
        let (steps, measure) = (
            step_bound(term, self.space.model.kind)?,
            &term.query().expect("it is a query").measure,
        );
        let chain = self.quotient(measure, state)?;
        let check = || {
            budget
                .stopped()
                .or((Tape::room() == 0).then_some(Stop::Effort))
                .map_or(Ok(()), Err)
        };
        let ([value, other], roundings) = match steps {
            Some(steps) => chain.stepped(measure, steps, &check)?,
            None => chain.eliminated(measure, &check)?,
        };
        let is_negated =
            matches!(measure, Measure::Probability(PathFormula::Until(until)) if until.negated);
        let (value, other) = if is_negated {
            (other, value)
        } else {
            (value, other)
        };
        Ok((
            QueryValue {
                value,
                other,
                is_probability: measure.rewards().is_none(),
                roundings,
            },
            chain.edges.len(),
        ))
    }

    /// Builds the whole model, if the tape has room for it, and evaluates a plain condition there.
    pub(crate) fn holds_in(&mut self, condition: Option<&Term>) -> Result<Vec<bool>, Halt> {
        self.space.grow(Tape::room())?;
        let all: Vec<_> = (0..self.space.count() as u32).collect();
        match condition {
            _ if !self.space.is_complete() => Err(Stop::Effort.into()),
            Some(condition) if !condition.is_plain() => Err(condition
                .span()
                .error(Unsupported::ParametricNestedQuery)
                .into()),
            Some(condition) => {
                self.space
                    .evaluate(&self.space.model.compile(condition), &all, |value| {
                        value == 1
                    })
            }
            None => Ok(vec![false; all.len()]),
        }
    }

    fn quotient(&mut self, measure: &Measure, start: u32) -> Result<Chain, Halt> {
        let parts = measure.parts();
        let (left, right) = (
            self.holds_in(parts.first().copied())?,
            self.holds_in(parts.last().copied())?,
        );
        let (graph, reals) = (&self.space.rows.graph, self.space.model.reals);
        let possible = matches!(measure, Measure::Probability(_)).then(|| {
            self.reverse
                .get_or_init(|| Reverse::new(graph))
                .on_some_path(&right, &left)
        });
        let verdict = |state: usize| match measure {
            Measure::Probability(_) | Measure::ReachabilityReward { .. } if right[state] => {
                Some(YES)
            }
            _ => possible
                .as_ref()
                .is_some_and(|possible| !possible[state])
                .then_some(NO),
        };
        let rewards = |state: usize| match measure
            .rewards()
            .map(|structure| &self.space.rows.earnings[structure])
        {
            Some(earnings) => [
                earnings.of_states.get(state),
                earnings
                    .of_choices
                    .get(state)
                    .filter(|_| !matches!(measure, Measure::InstantaneousReward { .. })),
            ]
            .map(|id| id.copied().unwrap_or(RealId::ZERO)),
            None => [
                if right[state] {
                    RealId::ONE
                } else {
                    RealId::ZERO
                },
                RealId::ZERO,
            ],
        };

        // The undecided states that the start reaches, numbered after the two verdicts.
        let (mut states, mut numbers, mut known) =
            (Vec::new(), vec![None; graph.states()], HashMap::default());
        let mut number = |state: u32, states: &mut Vec<usize>| {
            verdict(state as usize)
                .map(|verdict| verdict as u32)
                .unwrap_or_else(|| {
                    *numbers[state as usize].get_or_insert_with(|| {
                        states.push(state as usize);
                        states.len() as u32 + 1
                    })
                })
        };
        let mut fingerprint =
            |id: RealId| *known.entry(id).or_insert_with(|| reals.fingerprint(id));
        let (start, mut edges) = (number(start, &mut states), vec![Vec::new(); 2]);
        let mut labels: Vec<_> = [YES, NO]
            .map(|verdict| Fingerprint::default().unknown(u64::MAX - verdict as u64))
            .to_vec();
        while let Some(&state) = states.get(edges.len() - 2) {
            edges.push(
                graph
                    .edges_of(state)
                    .iter()
                    .map(|edge| (number(edge.to, &mut states), fingerprint(edge.weight)))
                    .collect(),
            );
            labels.push(
                rewards(state)
                    .map(&mut fingerprint)
                    .into_iter()
                    .fold(Fingerprint::default(), Fingerprint::plus),
            );
        }
        let classes = bisimulation::classes(&labels, &edges);

        let mut chain = Chain {
            edges: vec![Vec::new(); 2],
            gains: vec![Recorded::ZERO; 2],
            start: classes[start as usize] as usize,
            roundings: 0.0,
        };
        for ((&state, &class), targets) in states.iter().zip(&classes[2..]).zip(&edges[2..]) {
            if class as usize == chain.edges.len() {
                let weights = graph
                    .edges_of(state)
                    .iter()
                    .map(|edge| Recorded::input(edge.weight, reals));
                chain.edges.push(
                    targets
                        .iter()
                        .map(|&(to, _)| classes[to as usize])
                        .zip(weights)
                        .collect(),
                );
                chain
                    .gains
                    .push(rewards(state).into_iter().fold(Recorded::ZERO, |sum, id| {
                        sum.plus(&Recorded::input(id, reals))
                    }));
                chain.roundings = chain.roundings.max(targets.len() as f64 + 3.0);
            }
        }
        Ok(chain)
    }
}

type Check<'a> = &'a dyn Fn() -> Result<(), Stop>;

impl Chain {
    /// The two numbers of an outcome, with their roundings.
    fn stepped(
        &self,
        measure: &Measure,
        steps: u64,
        check: Check,
    ) -> Result<([Recorded; 2], f64), Stop> {
        let (zero, one) = (Recorded::ZERO, Recorded::ONE);
        let at_end = |(class, gain): (usize, &Recorded)| match measure {
            Measure::Probability(_) if class == YES => [one, zero],
            Measure::Probability(_) => [zero, one],
            Measure::InstantaneousReward { .. } => [*gain, zero],
            _ => [zero; 2],
        };
        let mut values: Vec<_> = self.gains.iter().enumerate().map(at_end).collect();
        for _ in 0..steps {
            let mut next = values.clone();
            for (class, edges) in self.edges.iter().enumerate().skip(2) {
                let earned = [
                    if matches!(measure, Measure::CumulativeReward { .. }) {
                        self.gains[class]
                    } else {
                        zero
                    },
                    zero,
                ];
                next[class] = edges.iter().fold(earned, |sums, (to, weight)| {
                    [0, 1].map(|side| sums[side].plus(&weight.times(&values[*to as usize][side])))
                });
                check()?;
            }
            if std::mem::replace(&mut values, next) == values {
                break;
            }
        }
        Ok((
            values[self.start],
            (steps as f64 + 1.0) * (self.roundings + 3.0),
        ))
    }

    fn eliminated(&self, measure: &Measure, check: Check) -> Result<([Recorded; 2], f64), Stop> {
        let (count, mut graph, refused) = (self.edges.len(), Graph::new(false), |_| {
            check().err().unwrap_or(Stop::Effort)
        });
        for edges in &self.edges {
            graph.edges.extend(edges.iter().map(|&(to, _)| Edge {
                to,
                weight: RealId::ONE,
            }));
            graph.end_choice();
        }
        let components =
            Components::new(&graph, &mut (0..count as u32), &vec![true; count], &|_| {
                true
            });
        let (mut equations, mut roundings) = (
            Equations::new(count, 2),
            4.0 * count as f64 * self.roundings,
        );
        for component in 0..components.count() {
            let members = components.members(component);
            let stays = |&(to, _): &(u32, Recorded)| components.of(to) == Some(component);
            if !members
                .iter()
                .flat_map(|&class| &self.edges[class as usize])
                .all(stays)
            {
                for class in members.iter().map(|&class| class as usize) {
                    let gain = if matches!(
                        measure,
                        Measure::ReachabilityReward { .. } | Measure::CumulativeReward { .. }
                    ) {
                        self.gains[class]
                    } else {
                        Recorded::ZERO
                    };
                    equations.set(
                        class,
                        self.edges[class].iter().copied(),
                        Recorded::ZERO,
                        [gain, Recorded::ZERO],
                    );
                }
                continue;
            }
            let (ends, own) = self.for_ever(members, measure, check).map_err(refused)?;
            roundings += own;
            members.iter().for_each(|&class| {
                equations.set(class as usize, std::iter::empty(), Recorded::ONE, ends)
            });
        }
        let values = equations.solve(|_, _| check().is_ok()).map_err(refused)?;
        Ok((
            [values[2 * self.start], values[2 * self.start + 1]],
            roundings + equations.roundings(),
        ))
    }

    /// The two numbers in a bottom component, with their roundings.
    fn for_ever(
        &self,
        members: &[u32],
        measure: &Measure,
        check: Check,
    ) -> Result<([Recorded; 2], f64), nines_common::markov::EliminationFailure> {
        let (zero, one) = (Recorded::ZERO, Recorded::ONE);
        let earns = members
            .iter()
            .any(|&class| !self.gains[class as usize].is_zero());
        match measure {
            Measure::Probability(_) if members == [YES as u32] => return Ok(([one, zero], 0.0)),
            Measure::ReachabilityReward { .. } if members == [YES as u32] => {
                return Ok(([zero, zero], 0.0));
            }
            Measure::Probability(_) | Measure::ReachabilityReward { .. } => {
                return Ok(([zero, one], 0.0));
            }
            Measure::SteadyState(_) if !earns => return Ok(([zero, one], 0.0)),
            _ if !earns => return Ok(([zero, zero], 0.0)),
            _ => {}
        }
        let positions: HashMap<_, _> = members.iter().copied().zip(0..).collect();
        let mut equations = Equations::new(members.len(), 2);
        for (position, class) in members.iter().map(|&class| class as usize).enumerate() {
            let (gain, is_share) = (
                self.gains[class],
                matches!(measure, Measure::SteadyState(_)),
            );
            let edges = self.edges[class]
                .iter()
                .map(|&(to, weight)| (positions[&to], weight));
            equations.set(
                position,
                edges,
                zero,
                [
                    gain,
                    if is_share && !gain.is_zero() {
                        zero
                    } else {
                        one
                    },
                ],
            );
        }
        let [gain, other] = equations.long_run(|_, _| check().is_ok())?[..] else {
            unreachable!("there are two lanes")
        };
        let ends = match measure {
            Measure::SteadyState(_) => {
                [gain, other].map(|time| time.times(&gain.plus(&other).reciprocal()))
            }
            Measure::LongRunReward { .. } => [gain.times(&other.reciprocal()), zero],
            // Inverting the mean vouches that it is not zero.
            _ => (gain.reciprocal(), [zero, one]).1,
        };
        Ok((ends, 2.0 * equations.roundings()))
    }
}
