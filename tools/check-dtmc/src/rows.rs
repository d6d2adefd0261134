//! The transitions and rewards of some states, and how one thread finds them.

use std::ops::Range;

use hashbrown::HashTable;
use nines_common::markov::{Edge, Graph, StateStore};
use nines_common::model::{Model, ModelResult, ModelType, Op, RealId, Span, Stepper};

/// Up to this many branches, a repeated target is found by looking at them all.
const FEW: usize = 24;

/// One reward structure. Each list is empty if the structure has no such rewards.
#[derive(Default, Clone)]
pub struct Earnings {
    pub of_states: Vec<RealId>,
    /// What its actions earn in one step, on average; in continuous time, in one unit of time.
    pub of_choices: Vec<RealId>,
}

pub struct Rows {
    pub graph: Graph,
    /// By reward structure.
    pub earnings: Vec<Earnings>,
    /// The states whose only edge is a loop that was added. Sorted.
    pub deadlocks: Vec<u32>,
}

impl Rows {
    pub fn new(model: &Model) -> Self {
        let earnings = vec![Earnings::default(); model.reward_structures()];
        Self {
            graph: Graph::new(model.kind == ModelType::Mdp),
            earnings,
            deadlocks: Vec::new(),
        }
    }

    /// Returns false if there is no room.
    pub fn append(&mut self, other: &Self) -> bool {
        let states = self.graph.states() as u32;
        if !self.graph.append(&other.graph) {
            return false;
        }
        self.deadlocks
            .extend(other.deadlocks.iter().map(|state| state + states));
        for (ours, theirs) in self.earnings.iter_mut().zip(&other.earnings) {
            ours.of_states.extend(&theirs.of_states);
            ours.of_choices.extend(&theirs.of_choices);
        }
        true
    }
}

/// Rows whose targets are not all numbered yet.
pub struct Piece {
    pub rows: Rows,
    /// The edges whose target the store did not have, each with that target's hash; and those targets, packed.
    pub open: Vec<(u32, u32)>,
    pub targets: Vec<u64>,
}

pub struct Worker<'a> {
    model: &'a Model<'a>,
    pub stepper: Stepper<'a>,
    /// By edge of the piece.
    hashes: Vec<u32>,
    targets: Vec<u64>,
    /// The edges of a large choice.
    seen: HashTable<u32>,
}

impl<'a> Worker<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        Self {
            model,
            stepper: Stepper::new(model),
            hashes: Vec::new(),
            targets: Vec::new(),
            seen: HashTable::new(),
        }
    }

    pub fn expand(&mut self, states: &[u32], store: &StateStore) -> ModelResult<Piece> {
        let mut rows = Rows::new(self.model);
        self.hashes.clear();
        self.targets.clear();
        for &state in states {
            self.add_state(store.get(state as usize), &mut rows)?;
        }
        std::hint::black_box(
            self.hashes
                .iter()
                .fold(0, |sum, &hash| sum ^ store.touch(hash)),
        );
        let (mut open, mut targets) = (Vec::new(), Vec::new());
        for ((position, edge), target) in rows
            .graph
            .edges
            .iter_mut()
            .enumerate()
            .zip(self.targets.chunks(self.model.words()))
        {
            match store.find(target, self.hashes[position]) {
                Ok(number) => edge.to = number,
                Err(_) => {
                    open.push((position as u32, self.hashes[position]));
                    targets.extend(target.iter().copied());
                }
            }
        }
        Ok(Piece {
            rows,
            open,
            targets,
        })
    }

    fn add_state(&mut self, state: &[u64], rows: &mut Rows) -> ModelResult<()> {
        self.stepper.load(state);
        self.stepper.step()?;
        let moves = self.stepper.successors.moves.len();
        if moves == 0 {
            rows.deadlocks.push(rows.graph.states() as u32);
            self.stepper.successors.weights.push(RealId::ONE);
            self.stepper.successors.targets.extend(state);
        }
        if self.model.kind == ModelType::Mdp && moves > 0 {
            for choice in 0..moves {
                self.add_choice(
                    self.stepper.successors.moves[choice].branches.clone(),
                    choice..choice + 1,
                    rows,
                )?;
            }
        } else {
            self.add_choice(0..self.stepper.successors.weights.len(), 0..moves, rows)?;
        }
        rows.graph.end_state();
        for (structure, earnings) in rows.earnings.iter_mut().enumerate() {
            if self.model.has_state_rewards(structure) {
                earnings
                    .of_states
                    .push(self.stepper.state_reward(structure)?);
            }
        }
        Ok(())
    }

    fn combine(&mut self, op: Op, a: RealId, b: RealId) -> ModelResult<RealId> {
        self.stepper
            .calculator()
            .combine(op, a, b)
            .map_err(|cause| Span::WHOLE.error(cause))
    }

    /// One edge for each target of `branches`, and the rewards of `moves`.
    fn add_choice(
        &mut self,
        branches: Range<usize>,
        moves: Range<usize>,
        rows: &mut Rows,
    ) -> ModelResult<()> {
        let (first, words, is_large) =
            (self.hashes.len(), self.model.words(), branches.len() > FEW);
        if is_large {
            self.seen = HashTable::with_capacity(branches.len());
        }
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        for branch in branches {
            let successors = &self.stepper.successors;
            let (target, weight) = (
                &successors.targets[branch * words..][..words],
                successors.weights[branch],
            );
            let hash = StateStore::hash(target);
            let is_same = |edge: usize| {
                self.hashes[edge] == hash && StateStore::same(&self.targets[edge * words..], target)
            };
            let earlier = match is_large {
                true => self
                    .seen
                    .find(spread(hash), |&edge| is_same(edge as usize))
                    .map(|&edge| edge as usize),
                false => (first..self.hashes.len()).find(|&edge| is_same(edge)),
            };
            if let Some(edge) = earlier {
                rows.graph.edges[edge].weight =
                    self.combine(Op::Add, rows.graph.edges[edge].weight, weight)?;
                continue;
            }
            if is_large {
                self.seen
                    .insert_unique(spread(hash), self.hashes.len() as u32, |&edge| {
                        spread(self.hashes[edge as usize])
                    });
            }
            self.hashes.push(hash);
            self.targets.extend(target.iter().copied());
            rows.graph.edges.push(Edge { to: 0, weight });
        }
        rows.graph.end_choice();
        for (structure, earnings) in rows.earnings.iter_mut().enumerate() {
            if self.model.has_action_rewards(structure) {
                earnings
                    .of_choices
                    .push(self.earned(structure, moves.clone())?);
            }
        }
        Ok(())
    }

    fn earned(&mut self, structure: usize, moves: Range<usize>) -> ModelResult<RealId> {
        let mut total = RealId::ZERO;
        for taken in moves {
            let reward = self
                .stepper
                .action_reward(structure, self.stepper.successors.moves[taken].action)?;
            if reward != RealId::ZERO {
                let mut branches = self.stepper.successors.moves[taken].branches.clone();
                let share = branches.try_fold(RealId::ZERO, |sum, branch| {
                    self.combine(Op::Add, sum, self.stepper.successors.weights[branch])
                })?;
                let earned = self.combine(Op::Multiply, share, reward)?;
                total = self.combine(Op::Add, total, earned)?;
            }
        }
        Ok(total)
    }
}
