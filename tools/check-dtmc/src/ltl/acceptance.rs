//! Which end components of a product let a path stay and meet its obligation with probability 1.
//!
//! This rests on the master theorem of Esparza, Křetínský and Sickert (LICS 2018). A path satisfies
//! a formula just if there is a guess of its recurring untils and its lasting releases for which:
//!
//! 1. at some step, the rest of the path satisfies its obligation, rewritten to a safety formula;
//! 2. each lasting release, rewritten in the same way, holds from some step on;
//! 3. each recurring until, rewritten to a co-safe formula, holds again and again.
//!
//! The first two make one safety formula, which a second product *monitors*. A path that stays in
//! an end component of that never breaks it. Choosing at random there, the path takes every finite
//! way through the component again and again. So the third holds if just one such way fulfils each
//! until.
//!
//! The paper builds an automaton for every guess. Here the untils are not guessed: all are taken to
//! recur, and a component in which some cannot is looked at again without them, as for a Streett
//! condition. The releases are guessed by branch and bound, and most formulas have none to guess.

use std::collections::BTreeMap;

use foldhash::HashSet;
use nines_common::markov::{Graph, Halt};
use nines_common::model::Model;

use super::automaton::Automaton;
use super::formulas::{Formula, Operands, Variable};
use super::guesses::{Candidates, Guess, Rewriting, right_operands};
use crate::engine::{Attempt, EndComponents};
use crate::product::{Pair, Product, Sink, Step, Target};

/// A guess of the releases counts as this many operations on diagrams, so that a formula is refused
/// after some thousands of them.
const OPERATIONS_PER_GUESS: usize = 300;

/// The budget is looked at once for this many steps of a search.
const STEPS_PER_CHECK: usize = 1 << 16;

/// A choice of a product, with the node that has it.
#[derive(Clone, Copy)]
struct NodeChoice {
    node: u32,
    choice: u32,
}

/// The choices of some end components of the product. A choice may occur more than once.
type Arena = Vec<NodeChoice>;

/// A guess of the releases that may be incomplete.
#[derive(Clone)]
struct ReleaseGuess {
    /// The releases that are guessed to last.
    lasting: Guess,
    /// Those, and the ones that have not been guessed about yet.
    maybe_lasting: Guess,
}

/// A product of a model with obligations, and what judging its end components needs.
pub struct Acceptance<'a, 'l> {
    pub source: &'a Model<'a>,
    /// The graph from which the product was made.
    pub graph: &'a Graph,
    pub product: &'a Product<'a>,
    pub automaton: &'a mut Automaton<'l>,
    /// Gives the obligation in a node's memory.
    pub obligation: &'a dyn Fn(u32) -> Formula,
    /// Whether a path must take every choice of each state to which it returns for ever.
    pub is_fair: bool,
    pub attempt: &'a Attempt<'a>,
}

impl<'a> Acceptance<'a, '_> {
    /// The nodes of the maximal end components, other than sinks, in which some scheduler stays and
    /// meets the obligation with probability 1. All obligations must have come from `formula`.
    pub fn accepting_nodes(&mut self, formula: Formula) -> Result<Vec<bool>, Halt> {
        let candidates = Candidates::new(&self.automaton.formulas, formula);
        let end_components = pair_end_components(self.product);
        let components = &end_components.components;
        let mut is_accepting = vec![false; self.product.graph().states()];
        let mut everything = Arena::new();
        for component in 0..components.count() {
            everything.extend(staying_choices(self.product, &end_components, component));
        }
        let nothing_guessed = ReleaseGuess {
            lasting: Guess::new(),
            maybe_lasting: candidates.releases,
        };
        let mut pending = vec![(nothing_guessed, everything)];
        while let Some((guess, mut arena)) = pending.pop() {
            self.automaton.formulas.spend(OPERATIONS_PER_GUESS)?;
            arena.retain(|choice| !is_accepting[choice.node as usize]);
            let passing = self.passing(arena, &candidates.untils, &guess)?;
            if passing.is_empty() {
                continue;
            }
            if let Some(&release) = guess.maybe_lasting.difference(&guess.lasting).next() {
                let mut without = guess.clone();
                without.maybe_lasting.remove(&release);
                pending.push((without, passing.clone()));
                let mut with = guess;
                with.lasting.insert(release);
                pending.push((with, passing));
                continue;
            }
            // A scheduler can get from anywhere in a maximal end component to the part that passes.
            for NodeChoice { node, .. } in passing {
                if !is_accepting[node as usize] {
                    let component = components.of(node).expect("an arena has end components");
                    for &member in components.members(component) {
                        is_accepting[member as usize] = true;
                    }
                }
            }
        }
        Ok(is_accepting)
    }

    /// The parts of an arena in which the theorem's conditions can be met, for some set of the
    /// `untils`. Each release that has not been guessed about is given the benefit of the doubt.
    fn passing(
        &mut self,
        arena: Arena,
        untils: &Guess,
        guess: &ReleaseGuess,
    ) -> Result<Arena, Halt> {
        let mut passing = Arena::new();
        // The arenas still to look at, by the untils that may recur in them. The largest set is
        // taken first, since it can add to the arenas of the smaller ones.
        let by_size = |recurring: Guess| (recurring.len(), recurring);
        let mut pending = BTreeMap::from([(by_size(untils.clone()), arena)]);
        while let Some(((_, recurring), arena)) = pending.pop_last() {
            if let Some(stop) = self.attempt.stopped() {
                return Err(stop.into());
            }
            let monitor = self.monitor(&arena, &recurring, &guess.lasting)?;
            let goals = self.goals(&recurring, &guess.maybe_lasting)?;
            for component in 0..monitor.end_components.components.count() {
                let choices = monitor.choices_below(self.product, component);
                if self.is_fair && !self.takes_every_choice(&choices) {
                    continue;
                }
                let mut fulfilled = Guess::new();
                for (&until, &goal) in recurring.iter().zip(&goals) {
                    if self.can_fulfil(&monitor, component, goal)? {
                        fulfilled.insert(until);
                    }
                }
                if fulfilled == recurring {
                    passing.extend(choices);
                } else {
                    pending
                        .entry(by_size(fulfilled))
                        .or_default()
                        .extend(choices);
                }
            }
        }
        Ok(passing)
    }

    /// For each of the `recurring` untils, the co-safe formula that must hold again and again.
    fn goals(&mut self, recurring: &Guess, lasting: &Guess) -> Result<Vec<Formula>, Halt> {
        let formulas = &mut self.automaton.formulas;
        let mut rewriting = Rewriting::to_co_safety(lasting);
        let mut goals = right_operands(formulas, recurring);
        for goal in &mut goals {
            *goal = formulas.substitute(*goal, &mut rewriting)?;
        }
        Ok(goals)
    }

    /// Each node of an arena, paired with safety formulas of which a path must satisfy one if it
    /// starts to keep to the guesses there.
    fn monitor_starts(
        &mut self,
        arena: &[NodeChoice],
        recurring: &Guess,
        lasting: &Guess,
    ) -> Result<Vec<Target>, Halt> {
        let formulas = &mut self.automaton.formulas;
        let mut rewriting = Rewriting::to_safety(recurring);
        let mut invariants = Formula::TRUE;
        for (&release, right) in lasting.iter().zip(right_operands(formulas, lasting)) {
            let always = Variable::Release(Operands {
                left: Formula::FALSE,
                right: formulas.substitute(right, &mut rewriting)?,
                last_step: None,
            });
            let always = formulas.formula(always, Some(release));
            invariants = formulas.and(invariants, always)?;
        }
        let mut starts = Vec::new();
        for choices in arena.chunk_by(|a, b| a.node == b.node) {
            let node = choices[0].node;
            let obligation = (self.obligation)(self.product.pair(node as usize).memory);
            let safety = formulas.substitute(obligation, &mut rewriting)?;
            // Watching the disjuncts together would mean remembering which of them still hold.
            for disjunct in formulas.disjuncts(safety) {
                starts.push(monitored(node, formulas.and(disjunct, invariants)?));
            }
        }
        Ok(starts)
    }

    /// Builds the product of an arena with the safety formulas of these guesses.
    fn monitor(
        &mut self,
        arena: &[NodeChoice],
        recurring: &Guess,
        lasting: &Guess,
    ) -> Result<Monitor<'a>, Halt> {
        let starts = self.monitor_starts(arena, recurring, lasting)?;
        let below = self.product;
        let mut is_in_arena = vec![false; below.graph().choices()];
        for choice in arena {
            is_in_arena[choice.choice as usize] = true;
        }
        let mut follow = |step: Step| {
            if !is_in_arena[step.choice] {
                return Ok(Target::Sink(Sink::Rejected));
            }
            let state = below.pair(step.to as usize).state;
            let safety = self.automaton.read(Formula(step.memory), state)?;
            Ok(monitored(step.to, safety))
        };
        let product = Product::new(
            self.source,
            below.graph(),
            &starts,
            &mut follow,
            self.attempt,
        )?;
        Ok(Monitor {
            end_components: pair_end_components(&product),
            product,
        })
    }

    /// Whether these choices of the product include every choice of each of their states in the
    /// model. If those of an end component do not, neither do those of any part of it: a part that
    /// did could not be left, and so would have all the states.
    fn takes_every_choice(&self, choices: &[NodeChoice]) -> bool {
        let mut taken = HashSet::default();
        for &NodeChoice { node, choice } in choices {
            let product = self.product;
            taken.insert(product.original_choice(self.graph, node as usize, choice as usize));
        }
        choices.iter().all(|choice| {
            let state = self.product.pair(choice.node as usize).state;
            let mut of_state = self.graph.choices_of(state as usize);
            of_state.all(|choice| taken.contains(&choice))
        })
    }

    /// Whether some finite way through an end component of the monitor fulfils a co-safe formula.
    fn can_fulfil(
        &mut self,
        monitor: &Monitor,
        component: usize,
        goal: Formula,
    ) -> Result<bool, Halt> {
        let graph = monitor.product.graph();
        let mut visited = HashSet::default();
        let mut pending = Vec::new();
        for &start in monitor.end_components.components.members(component) {
            pending.push((start as usize, goal));
            while let Some((node, obligation)) = pending.pop() {
                let below = monitor.product.pair(node).state;
                let state = self.product.pair(below as usize).state;
                let rest = self.automaton.read(obligation, state)?;
                if rest == Formula::TRUE {
                    return Ok(true);
                }
                if rest == Formula::FALSE || !visited.insert((node, rest)) {
                    continue;
                }
                if visited.len().is_multiple_of(STEPS_PER_CHECK)
                    && let Some(stop) = self.attempt.stopped()
                {
                    return Err(stop.into());
                }
                for choice in graph.choices_of(node) {
                    if monitor.end_components.stays[choice] {
                        let edges = graph.edges_of(choice).iter();
                        pending.extend(edges.map(|edge| (edge.to as usize, rest)));
                    }
                }
            }
        }
        Ok(false)
    }
}

/// The product of an arena with safety formulas. Its states are nodes of the product *below* it.
struct Monitor<'a> {
    product: Product<'a>,
    end_components: EndComponents,
}

impl Monitor<'_> {
    /// The choices of the product `below` that one end component takes.
    fn choices_below(&self, below: &Product, component: usize) -> Arena {
        let mut choices = staying_choices(&self.product, &self.end_components, component);
        for NodeChoice { node, choice } in &mut choices {
            let product = &self.product;
            *choice =
                product.original_choice(below.graph(), *node as usize, *choice as usize) as u32;
            *node = product.pair(*node as usize).state;
        }
        choices
    }
}

/// Where a monitor is at a `node` of the product below it. A safety formula that has become true
/// is kept, since the path must still fulfil its untils.
fn monitored(node: u32, safety: Formula) -> Target {
    if safety == Formula::FALSE {
        return Target::Sink(Sink::Rejected);
    }
    Target::Pair(Pair {
        state: node,
        memory: safety.0,
    })
}

/// The maximal end components of a product, apart from its sinks.
fn pair_end_components(product: &Product) -> EndComponents {
    let pairs = product.nodes_where(&|_| true);
    EndComponents::within(&product.model.explicit(), pairs, &|_| true)
}

/// The choices that stay in one of the end components of a product.
fn staying_choices(product: &Product, end_components: &EndComponents, component: usize) -> Arena {
    let mut staying = Arena::new();
    for &node in end_components.components.members(component) {
        for choice in product.graph().choices_of(node as usize) {
            if end_components.stays[choice] {
                let choice = choice as u32;
                staying.push(NodeChoice { node, choice });
            }
        }
    }
    staying
}
