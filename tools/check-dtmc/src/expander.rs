//! How one thread turns states into rows.
//!
//! The model's stepper lists a state's *moves*, each with its *branches*. In a decision process
//! each move is a choice, and in a chain all moves together make the one choice. The branches of a
//! choice that lead to the same state become one edge.

use std::ops::Range;

use hashbrown::HashTable;
use nines_common::markov::{Edge, Graph, StateStore};
use nines_common::model::{Code, Model, ModelResult, ModelType, Op, RealId, Span, Stepper};

use crate::rows::Rows;

/// Up to this many branches, a repeated target is found by looking at them all.
const FEW_BRANCHES: usize = 24;

/// An edge whose target the store did not have.
pub struct UnresolvedEdge {
    /// Its position among the edges of its piece.
    pub position: u32,
    /// The hash of its target.
    pub hash: u32,
}

/// Rows whose targets are not all numbered yet.
pub struct Piece {
    pub rows: Rows,
    pub unresolved: Vec<UnresolvedEdge>,
    /// The packed targets of the unresolved edges, one after another.
    pub new_targets: Vec<u64>,
}

/// One thread's stepper and buffers.
pub struct Expander<'a> {
    model: &'a Model<'a>,
    stepper: Stepper<'a>,
    /// For each edge of the piece that is being made, the hash of its target.
    hashes: Vec<u32>,
    /// The packed targets of those edges, one after another.
    targets: Vec<u64>,
    /// The positions of the edges of a choice with many branches, by their targets.
    edge_index: HashTable<u32>,
}

/// Widens a hash for the index, which looks at both the top and the bottom bits.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<'a> Expander<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        Self {
            model,
            stepper: Stepper::new(model),
            hashes: Vec::new(),
            targets: Vec::new(),
            edge_index: HashTable::new(),
        }
    }

    /// The register value of compiled code in a packed state.
    #[inline]
    pub fn evaluate(&mut self, code: &Code, state: &[u64]) -> ModelResult<i64> {
        self.stepper.load(state);
        self.stepper.value(code)
    }

    /// Makes the rows of these states, and numbers the targets that the store already has.
    pub fn expand(&mut self, states: &[u32], store: &StateStore) -> ModelResult<Piece> {
        let mut rows = Rows::new(self.model);
        self.hashes.clear();
        self.targets.clear();
        for &state in states {
            self.add_state(store.get(state as usize), &mut rows)?;
        }
        store.prefetch(self.hashes.iter().copied());
        let mut unresolved = Vec::new();
        let mut new_targets = Vec::new();
        let targets = self.targets.chunks(self.model.words());
        for (position, (edge, target)) in rows.graph.edges.iter_mut().zip(targets).enumerate() {
            let hash = self.hashes[position];
            if let Some(number) = store.find(target, hash) {
                edge.to = number;
            } else {
                let position = position as u32;
                unresolved.push(UnresolvedEdge { position, hash });
                new_targets.extend(target.iter().copied());
            }
        }
        Ok(Piece {
            rows,
            unresolved,
            new_targets,
        })
    }

    /// Adds the row of one packed state.
    fn add_state(&mut self, state: &[u64], rows: &mut Rows) -> ModelResult<()> {
        self.stepper.load(state);
        self.stepper.step()?;
        let move_count = self.stepper.successors.moves.len();
        if move_count == 0 {
            // As in PRISM, a state in which no command is enabled gets a loop.
            rows.deadlocks.push(rows.graph.states() as u32);
            self.stepper.successors.weights.push(RealId::ONE);
            self.stepper.successors.targets.extend(state);
        }
        if self.model.kind == ModelType::Mdp && move_count > 0 {
            for taken in 0..move_count {
                let branches = self.stepper.successors.moves[taken].branches.clone();
                self.add_choice(branches, taken..taken + 1, rows)?;
            }
        } else {
            let all_branches = 0..self.stepper.successors.weights.len();
            self.add_choice(all_branches, 0..move_count, rows)?;
        }
        rows.graph.end_state();
        for (structure, rewards) in rows.rewards.iter_mut().enumerate() {
            if self.model.has_state_rewards(structure) {
                let reward = self.stepper.state_reward(structure)?;
                rewards.of_states.push(reward);
            }
        }
        Ok(())
    }

    /// Adds a choice with the edges of these branches, and the rewards of these moves.
    fn add_choice(
        &mut self,
        branches: Range<usize>,
        moves: Range<usize>,
        rows: &mut Rows,
    ) -> ModelResult<()> {
        self.add_edges(branches, &mut rows.graph)?;
        rows.graph.end_choice();
        for (structure, rewards) in rows.rewards.iter_mut().enumerate() {
            if self.model.has_action_rewards(structure) {
                let reward = self.action_rewards(structure, moves.clone())?;
                rewards.of_choices.push(reward);
            }
        }
        Ok(())
    }

    /// Adds one edge for each distinct target of the branches. The targets are not numbered yet.
    #[inline]
    fn add_edges(&mut self, branches: Range<usize>, graph: &mut Graph) -> ModelResult<()> {
        let first_edge = self.hashes.len();
        let words = self.model.words();
        let is_indexed = branches.len() > FEW_BRANCHES;
        if is_indexed {
            self.edge_index = HashTable::with_capacity(branches.len());
        }
        for branch in branches {
            let target = &self.stepper.successors.targets[branch * words..][..words];
            let weight = self.stepper.successors.weights[branch];
            let hash = StateStore::hash(target);
            let has_same_target = |edge: usize| {
                self.hashes[edge] == hash && StateStore::same(&self.targets[edge * words..], target)
            };
            let earlier_edge = if is_indexed {
                let is_match = |&edge: &u32| has_same_target(edge as usize);
                let found = self.edge_index.find(widened(hash), is_match);
                found.map(|&edge| edge as usize)
            } else {
                (first_edge..self.hashes.len()).find(|&edge| has_same_target(edge))
            };
            if let Some(edge) = earlier_edge {
                let edge = &mut graph.edges[edge];
                edge.weight = self.combine(Op::Add, edge.weight, weight)?;
                continue;
            }
            if is_indexed {
                let edge = self.hashes.len() as u32;
                let rehash = |&edge: &u32| widened(self.hashes[edge as usize]);
                self.edge_index.insert_unique(widened(hash), edge, rehash);
            }
            self.hashes.push(hash);
            self.targets.extend(target.iter().copied());
            graph.edges.push(Edge { to: 0, weight });
        }
        Ok(())
    }

    /// The sum over these moves of each one's reward times its total weight.
    fn action_rewards(&mut self, structure: usize, moves: Range<usize>) -> ModelResult<RealId> {
        let mut total = RealId::ZERO;
        for taken in moves {
            let action = self.stepper.successors.moves[taken].action;
            let reward = self.stepper.action_reward(structure, action)?;
            if reward == RealId::ZERO {
                continue;
            }
            let mut move_weight = RealId::ZERO;
            for branch in self.stepper.successors.moves[taken].branches.clone() {
                let weight = self.stepper.successors.weights[branch];
                move_weight = self.combine(Op::Add, move_weight, weight)?;
            }
            let earned = self.combine(Op::Multiply, move_weight, reward)?;
            total = self.combine(Op::Add, total, earned)?;
        }
        Ok(total)
    }

    /// Applies an operation to two of the model's reals.
    fn combine(&mut self, op: Op, left: RealId, right: RealId) -> ModelResult<RealId> {
        let result = self.stepper.calculator().combine(op, left, right);
        result.map_err(|cause| Span::WHOLE.error(cause))
    }
}
