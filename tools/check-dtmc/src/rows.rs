//! The transitions and rewards of the states that have been expanded, one *row* for each state.

use nines_common::markov::Graph;
use nines_common::model::{Model, ModelType, RealId};

/// One reward structure. Each list is empty if the structure has no such rewards.
#[derive(Default, Clone)]
pub struct Rewards {
    pub of_states: Vec<RealId>,
    /// What the actions of each choice earn on average in one step, or in one unit of time.
    pub of_choices: Vec<RealId>,
}

/// Rows in the order in which their states were expanded.
pub struct Rows {
    pub graph: Graph,
    /// The rewards of each reward structure.
    pub rewards: Vec<Rewards>,
    /// The rows whose only edge is a loop that was added because no command is enabled. Sorted.
    pub deadlocks: Vec<u32>,
}

impl Rows {
    /// Makes an empty list of rows for this model.
    pub fn new(model: &Model) -> Self {
        Self {
            graph: match model.kind {
                ModelType::Mdp => Graph::decision_process(),
                ModelType::Dtmc | ModelType::Ctmc => Graph::chain(),
            },
            rewards: vec![Rewards::default(); model.reward_structures()],
            deadlocks: Vec::new(),
        }
    }

    /// Adds the rows of `other` after these. Returns false if there is no room.
    pub fn append(&mut self, other: &Self) -> bool {
        let rows_before = self.graph.states() as u32;
        if !self.graph.append(&other.graph) {
            return false;
        }
        for row in &other.deadlocks {
            self.deadlocks.push(rows_before + row);
        }
        for (rewards, more) in self.rewards.iter_mut().zip(&other.rewards) {
            rewards.of_states.extend(&more.of_states);
            rewards.of_choices.extend(&more.of_choices);
        }
        true
    }
}
