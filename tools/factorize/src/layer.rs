//! One layer: the states of the frontier's lowest level, with all that they reach before a counter moves. Eliminating them
//! passes their probability on to later states, and to the totals.

use nines_common::markov::{Equations, Halt, StateStore};
use nines_common::model::{Code, Measure, Model, PathFormula, RealId, Stepper, Term};
use nines_common::work::Stop;

use crate::Refusal;
use crate::counters::Counter;
use crate::frontier::{Boundary, Frontier, Mass, Row};

const MAX_STATES: usize = 20_000_000;

/// Weights that depend on a counter make new reals in every layer. They are forgotten once there are this many.
const MAX_REALS: usize = 1 << 12;

/// The first nodes of a layer's equations. The frontier's rows follow, and then the states.
const YES: u32 = 0;
const NO: u32 = 1;

pub struct Layers<'a, F> {
    pub model: &'a Model<'a>,
    counters: &'a [Counter],
    measure: &'a Measure,
    /// What must hold until the goal, and the goal.
    conditions: [Option<Code>; 2],
    stepper: Stepper<'a>,
    /// By the index of a real.
    masses: Vec<Option<F>>,
    lasting_reals: usize,
    /// By variable: its least and greatest value in the states that have been looked at since this was last reset.
    pub seen: Vec<[i64; 2]>,
    /// The states that have been eliminated.
    pub states: usize,
}

impl<'a, F: Mass> Layers<'a, F> {
    /// The measure is an until without bounds, a reward until a goal, or a total reward.
    pub fn new(model: &'a Model<'a>, counters: &'a [Counter], measure: &'a Measure) -> Self {
        let conditions: [Option<&Term>; 2] = match measure {
            Measure::Probability(PathFormula::Until(until)) => {
                [Some(&until.left), Some(&until.right)]
            }
            Measure::ReachabilityReward { target: goal, .. } => [None, Some(goal)],
            _ => [None, None],
        };
        let conditions = conditions.map(|condition| condition.map(|term| model.compile(term)));
        let (stepper, lasting_reals) = (Stepper::new(model), model.reals.count());
        let mut layers = Self {
            model,
            counters,
            measure,
            conditions,
            stepper,
            masses: Vec::new(),
            lasting_reals,
            seen: Vec::new(),
            states: 0,
        };
        layers.reset_seen();
        layers
    }

    pub fn reset_seen(&mut self) {
        self.seen = vec![[i64::MAX, i64::MIN]; self.model.variables().len()];
    }

    pub fn boundary(&self, packed: &[u64]) -> Boundary {
        let value = |counter: &Counter| {
            i128::from(self.model.variables()[counter.variable].value(packed))
                * if counter.rises { 1 } else { -1 }
        };
        Boundary {
            level: self.counters.iter().map(value).sum(),
            packed: packed.to_vec(),
        }
    }

    fn mass(&mut self, id: RealId) -> F {
        if self.masses.len() <= id.index() {
            self.masses.resize(id.index() + 1, None);
        }
        self.masses[id.index()]
            .get_or_insert_with(|| F::of(id, self.model.reals))
            .clone()
    }

    /// Loads the state, and says which total it belongs to if the query is decided there.
    fn verdict(&mut self, packed: &[u64]) -> Result<Option<u32>, Halt> {
        self.stepper.load(packed);
        for (seen, &value) in self.seen.iter_mut().zip(self.stepper.variables()) {
            *seen = [value.min(seen[0]), value.max(seen[1])];
        }
        let mut is = |condition: usize, wanted| {
            self.conditions[condition]
                .as_ref()
                .map_or(Ok(false), |code| {
                    self.stepper.value(code).map(|value| value == wanted)
                })
        };
        Ok(if is(1, 1)? {
            Some(YES)
        } else {
            is(0, 0)?.then_some(NO)
        })
    }

    /// Of the loaded state's successors.
    fn reward(&mut self) -> Result<F, Halt> {
        let Some(structure) = self.measure.rewards() else {
            return Ok(F::ZERO);
        };
        let own = self.stepper.state_reward(structure)?;
        let mut reward = self.mass(own);
        for taken in 0..self.stepper.successors.moves.len() {
            let each = self
                .stepper
                .action_reward(structure, self.stepper.successors.moves[taken].action)?;
            for branch in self.stepper.successors.moves[taken]
                .branches
                .clone()
                .filter(|_| each != RealId::ZERO)
            {
                reward = reward.plus(
                    &self
                        .mass(self.stepper.successors.weights[branch])
                        .times(&self.mass(each)),
                );
            }
        }
        Ok(reward)
    }

    /// `check` sees the size of the latest numbers.
    pub fn advance(
        &mut self,
        frontier: &Frontier<F>,
        check: &dyn Fn(usize) -> Result<(), Stop>,
    ) -> Result<Frontier<F>, Halt> {
        if !F::KEEPS_REALS && self.model.reals.count() > self.lasting_reals + MAX_REALS {
            self.stepper.calculator().forget_from(self.lasting_reals);
            self.masses.truncate(self.lasting_reals);
        }
        let (level, first, words) = (
            frontier.states[0].level,
            2 + frontier.rows.len() as u32,
            self.model.words(),
        );
        let (mut store, mut packed) = (StateStore::new(words), vec![0; words]);
        let node = |store: &mut StateStore, packed: &[u64]| {
            store
                .number(packed)
                .map(|number| first + number)
                .ok_or(Stop::Memory)
        };
        frontier
            .states
            .iter()
            .try_for_each(|state| node(&mut store, &state.packed).map(drop))?;
        // Each state that is eliminated, with its edges and its reward; and each that is kept.
        let (mut rows, mut edges, mut later) = (Vec::new(), Vec::new(), Vec::new());
        while rows.len() + later.len() < store.count() {
            let (own, start) = (first as usize + rows.len() + later.len(), edges.len());
            packed.copy_from_slice(store.get(own - first as usize));
            let reward = match (self.verdict(&packed)?, self.boundary(&packed)) {
                (Some(total), _) => {
                    edges.push((total, F::ONE));
                    F::ZERO
                }
                (None, boundary) if boundary.level > level => {
                    later.push((boundary, own as u32));
                    continue;
                }
                (None, _) => {
                    self.stepper.step()?;
                    for branch in 0..self.stepper.successors.weights.len() {
                        let target = node(
                            &mut store,
                            &self.stepper.successors.targets[branch * words..][..words],
                        )?;
                        edges.push((target, self.mass(self.stepper.successors.weights[branch])));
                    }
                    self.reward()?
                }
            };
            rows.push((own, start..edges.len(), reward));
            check(0)?;
            if rows.len() > MAX_STATES {
                let cause = Refusal::LayerTooLarge { limit: MAX_STATES };
                return Err(nines_common::model::Span::WHOLE.error(cause).into());
            }
        }
        self.states += rows.len();

        let (mut equations, mut is_kept) = (
            Equations::new(first as usize + store.count(), 1),
            vec![true; first as usize + store.count()],
        );
        for (own, range, reward) in rows {
            equations.set(own, edges[range].iter().cloned(), F::ZERO, [reward]);
            is_kept[own] = false;
        }
        for (
            number,
            Row {
                onward,
                totals: [yes, no, reward],
            },
        ) in frontier.rows.iter().enumerate()
        {
            let masses = (first..)
                .zip(onward)
                .chain([(YES, yes), (NO, no)])
                .filter(|(_, mass)| !mass.is_zero());
            equations.set(
                2 + number,
                masses.map(|(node, mass)| (node, mass.clone())),
                F::ZERO,
                [reward.clone()],
            );
        }
        let trap = |reward: &[F]| match self.measure {
            Measure::CumulativeReward { .. } if reward[0].is_zero() => YES,
            // On a tape, inverting the reward vouches that it is not zero.
            Measure::CumulativeReward { .. } => (reward[0].reciprocal(), NO).1,
            _ => NO,
        };
        equations
            .keep_only(&is_kept, trap, |_, bits| check(bits).is_ok())
            .map_err(|_| check(usize::MAX).err().unwrap_or(Stop::Effort))?;

        later.sort_unstable();
        let mut positions = vec![0; is_kept.len()];
        later
            .iter()
            .enumerate()
            .for_each(|(position, &(_, node))| positions[node as usize] = position);
        let row = |number: usize| {
            let edges = equations.edges_of(2 + number);
            let gains = equations.gains_of(2 + number);
            let mut row = Row {
                onward: vec![F::ZERO; later.len()],
                totals: [F::ZERO, F::ZERO, gains[0].clone()],
            };
            for (node, mass) in edges {
                *(if *node <= NO {
                    &mut row.totals[*node as usize]
                } else {
                    &mut row.onward[positions[*node as usize]]
                }) = mass.clone();
            }
            row
        };
        let (rows, roundings) = (
            (0..frontier.rows.len()).map(row).collect(),
            frontier.roundings + equations.roundings() + 8.0 * edges.len() as f64,
        );
        Ok(Frontier {
            states: later.into_iter().map(|(boundary, _)| boundary).collect(),
            rows,
            roundings,
        })
    }
}
