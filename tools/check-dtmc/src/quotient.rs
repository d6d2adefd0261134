//! The part of a chain that one query depends on, with bisimilar states merged.
//!
//! All states in which the query has succeeded become one class, and all in which it has failed
//! another. Weights and rewards become inputs of the tape.

use foldhash::HashMap;
use nines_common::markov::{Halt, WeightedEdge};
use nines_common::model::{Measure, RealId, Reals, Term};
use nines_common::number::{Field, Fingerprint};
use nines_common::study::{Recorded, Tape};
use nines_common::work::Stop;

use crate::checker::Checker;
use crate::engine::Predecessors;
use crate::rows::Rows;
use crate::{Unsupported, bisimulation};

/// The classes in which the query has succeeded, and has failed. They have no edges.
pub const SUCCEEDED: usize = 0;
const FAILED: usize = 1;

/// The number of the first class that is neither.
pub const FIRST_UNDECIDED: usize = 2;

/// A chain whose states are classes.
pub struct Quotient {
    /// The edges of each class. A target may occur more than once.
    pub edges: Vec<Vec<WeightedEdge<Recorded>>>,
    /// The reward of each class. For `S`, it is 1 where the condition holds.
    pub gains: Vec<Recorded>,
    /// The class of the state in which the query is asked.
    pub start: usize,
    /// The most roundings in one class's gain, or in its weights once repeated targets are added
    /// up. Each input has one, so with d edges neither has more than d + 3.
    pub row_roundings: f64,
}

impl Checker<'_> {
    /// Builds the whole model, if the tape has room for it.
    fn build_for_tape(&mut self) -> Result<(), Halt> {
        self.space.grow(Tape::room())?;
        if !self.space.is_complete() {
            return Err(Stop::Effort.into());
        }
        Ok(())
    }

    /// Builds the whole model, and returns the set of states in which a plain condition holds.
    pub(crate) fn satisfying_states(&mut self, condition: &Term) -> Result<Vec<bool>, Halt> {
        self.build_for_tape()?;
        if !condition.is_plain() {
            let refusal = Unsupported::ParametricNestedQuery;
            return Err(condition.span().error(refusal).into());
        }
        let code = self.space.model.compile(condition);
        Ok(self.space.holds(&code, &self.space.known_states())?)
    }

    /// The quotient for a measure in the state `start`.
    pub(crate) fn quotient(&mut self, measure: &Measure, start: u32) -> Result<Quotient, Halt> {
        self.build_for_tape()?;
        let mut conditions = Vec::new();
        for condition in measure.parts() {
            conditions.push(self.satisfying_states(condition)?);
        }
        let rows = &self.space.rows;
        let mut can_succeed = None;
        if let (Measure::Probability(_), [left, right]) = (measure, &conditions[..]) {
            let reverse = || Predecessors::new(&rows.graph);
            let predecessors = self.predecessors.get_or_init(reverse);
            can_succeed = Some(predecessors.on_some_path(right, left));
        }
        let mut builder = Builder {
            measure,
            rows,
            reals: self.space.model.reals,
            goal: conditions.pop(),
            can_succeed,
            undecided: Vec::new(),
            nodes: vec![None; rows.graph.states()],
        };
        Ok(builder.build(start))
    }
}

/// The two reals whose sum is a state's gain.
struct GainTerms {
    /// The reward of the state itself.
    own: RealId,
    /// What its actions earn on average.
    of_actions: RealId,
}

/// The nodes of a chain as bisimulation sees them.
struct NodeGraph {
    /// For each node, what tells it from others at once: its gain, or that it is decided.
    labels: Vec<Fingerprint>,
    edges: Vec<Vec<WeightedEdge<Fingerprint>>>,
}

/// Numbers the states that matter as *nodes*: the two decided classes first, and then each
/// undecided state that the start reaches.
struct Builder<'a> {
    measure: &'a Measure,
    rows: &'a Rows,
    reals: &'a Reals,
    /// The states that satisfy the measure's last condition, if it has one.
    goal: Option<Vec<bool>>,
    /// For a probability, the states from which some path succeeds.
    can_succeed: Option<Vec<bool>>,
    /// The states of the nodes from [`FIRST_UNDECIDED`] on.
    undecided: Vec<usize>,
    /// The node of each undecided state that has been reached.
    nodes: Vec<Option<u32>>,
}

impl Builder<'_> {
    fn is_goal(&self, state: usize) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal[state])
    }

    /// The node of a state, which gets a new one if it is undecided and has none.
    fn node(&mut self, state: usize) -> u32 {
        let ends_at_goal = matches!(
            self.measure,
            Measure::Probability(_) | Measure::ReachabilityReward { .. }
        );
        if ends_at_goal && self.is_goal(state) {
            return SUCCEEDED as u32;
        }
        if self.can_succeed.as_ref().is_some_and(|can| !can[state]) {
            return FAILED as u32;
        }
        *self.nodes[state].get_or_insert_with(|| {
            let node = FIRST_UNDECIDED + self.undecided.len();
            self.undecided.push(state);
            node as u32
        })
    }

    /// What a state earns towards the measure. Without rewards, a goal earns 1.
    fn gain_terms(&self, state: usize) -> GainTerms {
        let mut own = None;
        let mut of_actions = None;
        if let Some(structure) = self.measure.rewards() {
            let rewards = &self.rows.rewards[structure];
            own = rewards.of_states.get(state).copied();
            if !matches!(self.measure, Measure::InstantaneousReward { .. }) {
                of_actions = rewards.of_choices.get(state).copied();
            }
        } else if self.is_goal(state) {
            own = Some(RealId::ONE);
        }
        GainTerms {
            own: own.unwrap_or(RealId::ZERO),
            of_actions: of_actions.unwrap_or(RealId::ZERO),
        }
    }

    /// Explores the nodes that `start` reaches, and merges those that are bisimilar.
    fn build(&mut self, start: u32) -> Quotient {
        let start = self.node(start as usize);
        let NodeGraph { labels, edges } = self.explore();
        let classes = bisimulation::classes(&labels, &edges);
        self.merge(&edges, &classes, start)
    }

    /// Lists the nodes so far and all that they reach, with fingerprints for their gains and
    /// weights.
    fn explore(&mut self) -> NodeGraph {
        let graph = &self.rows.graph;
        let reals = self.reals;
        let mut known = HashMap::default();
        let mut fingerprint =
            |id: RealId| *known.entry(id).or_insert_with(|| reals.fingerprint(id));

        // The decided classes get labels that nothing else has, so that they stay on their own.
        let unique_label = |class: usize| Fingerprint::default().unknown(u64::MAX - class as u64);
        let mut labels = vec![unique_label(SUCCEEDED), unique_label(FAILED)];
        let mut edges = vec![Vec::new(); FIRST_UNDECIDED];
        // Each target that is new joins the undecided states, and so gets its turn later.
        while let Some(&state) = self.undecided.get(edges.len() - FIRST_UNDECIDED) {
            let mut row = Vec::with_capacity(graph.edges_of(state).len());
            for edge in graph.edges_of(state) {
                row.push(WeightedEdge {
                    target: self.node(edge.to as usize),
                    weight: fingerprint(edge.weight),
                });
            }
            edges.push(row);
            let GainTerms { own, of_actions } = self.gain_terms(state);
            labels.push(fingerprint(own).plus(fingerprint(of_actions)));
        }
        NodeGraph { labels, edges }
    }

    /// Makes one state of each class, and writes its weights and gain to the tape as inputs.
    /// `edges` and `classes` are by node, and `start` is a node too.
    fn merge(
        &self,
        edges: &[Vec<WeightedEdge<Fingerprint>>],
        classes: &[u32],
        start: u32,
    ) -> Quotient {
        let graph = &self.rows.graph;
        let reals = self.reals;
        let mut quotient = Quotient {
            edges: vec![Vec::new(); FIRST_UNDECIDED],
            gains: vec![Recorded::ZERO; FIRST_UNDECIDED],
            start: classes[start as usize] as usize,
            row_roundings: 0.0,
        };
        for (&state, node) in self.undecided.iter().zip(FIRST_UNDECIDED..) {
            // Each class takes the row of its first state.
            if classes[node] as usize != quotient.edges.len() {
                continue;
            }
            let mut row = Vec::with_capacity(edges[node].len());
            for (edge, between_nodes) in graph.edges_of(state).iter().zip(&edges[node]) {
                row.push(WeightedEdge {
                    target: classes[between_nodes.target as usize],
                    weight: Recorded::input(edge.weight, reals),
                });
            }
            let GainTerms { own, of_actions } = self.gain_terms(state);
            let gain = Recorded::input(own, reals).plus(&Recorded::input(of_actions, reals));
            quotient.row_roundings = quotient.row_roundings.max(row.len() as f64 + 3.0);
            quotient.edges.push(row);
            quotient.gains.push(gain);
        }
        quotient
    }
}
