//! Queries about one LTL formula, on the product with what the rest of a path must satisfy.
//!
//! A node's obligation is what remains after its own state has been read. A path ends up in an end
//! component with probability 1, and staying there it can meet its obligation either with
//! probability 1 or not at all. So the greatest probability of the formula is that of reaching a
//! component of the first kind. The least is 1 less the greatest of the formula's negation.

use nines_common::markov::{Edge, Graph, Halt};
use nines_common::model::{Ltl, Measure, RealId};

use super::{NodeUntil, Pair, Product, Question, Sink, Step, Target};
use crate::engine::{Method, Predecessors, SharedValues};
use crate::ltl::{Acceptance, Automaton, Constants, Formula};

/// A product, with the nodes from which some scheduler meets the obligation with probability 1.
struct Judged<'a> {
    product: Product<'a>,
    /// The accepting sink, and the nodes of the accepting end components.
    accepting: Vec<bool>,
}

impl<'a> Question<'a> {
    /// Starts an automaton over the query's conditions.
    pub(super) fn automaton(&self) -> Automaton<'a> {
        self.attempt.note_method(Method::Automaton);
        Automaton::new(self.labelling, self.graph().states(), self.span)
    }

    /// The probability that a path satisfies a formula.
    pub(super) fn probability(&self, formula: &Ltl) -> Result<SharedValues, Halt> {
        let mut automaton = self.automaton();
        let mut sought = automaton.translate(formula, Constants::Folded)?;
        if !self.maximise {
            sought = sought.negated();
        }
        let Judged { product, accepting } = self.judge(self.graph(), automaton, sought.holds)?;
        let until = NodeUntil::eventually(accepting, !self.maximise);
        self.solve_until(&product.model.explicit(), until, &product.starts)
    }

    /// The expected reward of one structure until the obligation of a co-safe formula is true.
    pub(super) fn co_safe_reward(
        &self,
        rewards: usize,
        formula: &Ltl,
    ) -> Result<SharedValues, Halt> {
        let mut automaton = self.automaton();
        let formula = automaton.translate(formula, Constants::Read)?.holds;
        let mut product = self.with_obligations(self.graph(), &mut automaton, formula)?;
        drop(automaton);
        product.copy_rewards(&self.space.rows, rewards);
        let mut accepted = vec![false; product.graph().states()];
        accepted[Sink::Accepted.node()] = true;
        let target = self.placeholder();
        let measure = Measure::ReachabilityReward { rewards, target };
        self.solve_measure(
            &product.model.explicit(),
            measure,
            &[accepted],
            &product.starts,
        )
    }

    /// For each wanted state, whether some path from it satisfies a formula, however unlikely it is.
    pub(super) fn on_some_path(&self, formula: &Ltl) -> Result<Vec<bool>, Halt> {
        let mut automaton = self.automaton();
        let formula = automaton.translate(formula, Constants::Folded)?.holds;
        let graph = choice_for_each_edge(self.graph());
        let Judged { product, accepting } = self.judge(&graph, automaton, formula)?;
        let everywhere = vec![true; accepting.len()];
        let reaching = Predecessors::new(product.graph()).on_some_path(&accepting, &everywhere);
        let starts = product.starts.iter();
        Ok(starts.map(|&start| reaching[start as usize]).collect())
    }

    /// Builds the product of a graph of the model's states with a formula, and judges its end
    /// components.
    fn judge(
        &self,
        graph: &Graph,
        mut automaton: Automaton,
        formula: Formula,
    ) -> Result<Judged<'a>, Halt> {
        let product = self.with_obligations(graph, &mut automaton, formula)?;
        let mut acceptance = Acceptance {
            source: self.space.model,
            graph,
            product: &product,
            automaton: &mut automaton,
            obligation: &Formula,
            is_fair: self.is_fair,
            attempt: self.attempt,
        };
        let mut accepting = acceptance.accepting_nodes(formula)?;
        accepting[Sink::Accepted.node()] = true;
        Ok(Judged { product, accepting })
    }

    /// Builds the product in which each wanted state starts with `formula` as its obligation.
    fn with_obligations(
        &self,
        graph: &Graph,
        automaton: &mut Automaton,
        formula: Formula,
    ) -> Result<Product<'a>, Halt> {
        let mut enter = |obligation: Formula, state: u32| {
            Ok(match automaton.read(obligation, state)? {
                Formula::TRUE => Target::Sink(Sink::Accepted),
                Formula::FALSE => Target::Sink(Sink::Rejected),
                Formula(memory) => Target::Pair(Pair { state, memory }),
            })
        };
        let mut starts = Vec::with_capacity(self.wanted.len());
        for &state in self.wanted {
            starts.push(enter(formula, state)?);
        }
        let mut follow = |step: Step| enter(Formula(step.memory), step.to);
        Product::new(self.space.model, graph, &starts, &mut follow, self.attempt)
    }
}

/// The decision process in which a scheduler picks the very edge of `graph` that a path takes.
fn choice_for_each_edge(graph: &Graph) -> Graph {
    let mut paths = Graph::decision_process();
    for state in 0..graph.states() {
        for edge in graph.leaving(state) {
            paths.edges.push(Edge {
                to: edge.to,
                weight: RealId::ONE,
            });
            paths.end_choice();
        }
        paths.end_state();
    }
    paths
}
