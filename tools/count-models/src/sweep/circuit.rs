//! A component as a circuit, and the order in which the sweep decides it.
//!
//! An input is decided only when the earliest open gate looks at it. That alone would not spare a link
//! that nobody uses, because "still up" is a gate too. So a gate is a *chain* if it is the last user of all
//! its literals, and those are inputs or unnegated chains. Chains do not look; they are looked at, like
//! inputs. By then every other user of what lies below is gone, since it comes before the chain. The
//! chain's open inputs thus matter only through it, and are decided as one event.

use foldhash::HashMap;
use nines_common::cnf::{Clauses, Lit};

use crate::components::{Component, Splitter};
use crate::propagate::OPEN;

/// Every case holds a bit for each node, so a pass takes time quadratic in their number.
const MAX_NODES: usize = 30_000;

/// The open inputs of a chain are told by one word.
const MAX_CHAIN: usize = 64;

/// A gate's look at an input or a chain. A case waits for the first turn of which it has both nodes.
pub struct Turn {
    pub gate: usize,
    pub event: usize,
    /// The words of a row before this one are 0 in every case that waits for this turn or a later one.
    pub first_word: usize,
}

/// A literal that an event needs in order to be true.
#[derive(Clone, Copy)]
pub struct Need {
    pub node: usize,
    /// Of the formula.
    pub literal: Lit,
}

/// Nodes are numbered in the order in which they are certain to be gone, so that rows shrink from the front.
pub struct Circuit {
    /// By node: the literals whose conjunction it is; none for an input.
    pub nodes: Clauses,
    /// All nodes, each after its literals.
    pub order: Vec<u32>,
    /// The negation of each constraint. A case holds if all of these are false.
    pub violations: Vec<usize>,
    /// By node: what an input or a chain is the conjunction of; nothing for other gates.
    pub needs: Vec<Vec<Need>>,
    pub turns: Vec<Turn>,
}

impl Circuit {
    pub fn new(splitter: &Splitter, values: &[i8], component: &Component) -> Option<Self> {
        let variables: Vec<_> = component.variables.iter().rev().copied().collect();
        let count = variables.len() + component.constraints.len();
        if count >= MAX_NODES {
            return None;
        }
        let node_of: HashMap<_, _> = variables
            .iter()
            .map(|&variable| variable as usize)
            .zip(0..)
            .collect();
        let mut nodes = Clauses::default();
        let gates = variables.iter().map(|&variable| {
            splitter
                .gate(variable)
                .map_or(&[][..], |clause| &clause[1..])
        });
        for clause in gates.chain(splitter.constraints(component)) {
            let open = clause
                .iter()
                .rev()
                .filter(|literal| values[literal.index()] == OPEN);
            nodes.push(
                open.map(|literal| Lit::new(node_of[&literal.variable()], !literal.is_positive())),
            );
        }

        let mut last_user = vec![0; count];
        for (node, literals) in nodes.iter().enumerate() {
            literals
                .iter()
                .for_each(|literal| last_user[literal.variable()] = node);
        }
        let needs = needs(&nodes, &variables, &last_user);
        let mut gone_after: Vec<_> = (0..count).collect();
        for node in (0..count).rev().filter(|&node| !needs[node].is_empty()) {
            gone_after[node] = gone_after[last_user[node]];
        }
        let mut sorted: Vec<_> = (0..count).collect();
        sorted.sort_by_key(|&node| gone_after[node]);
        let mut number = vec![0; count];
        sorted
            .iter()
            .enumerate()
            .for_each(|(new, &old)| number[old] = new);

        let mut turns = Vec::new();
        for gate in (0..count).filter(|&node| needs[node].is_empty()) {
            let first_word = sorted.partition_point(|&node| gone_after[node] < gate) / 64;
            let events = nodes
                .get(gate)
                .iter()
                .map(|literal| literal.variable())
                .filter(|&node| !needs[node].is_empty());
            turns.extend(events.map(|event| Turn {
                gate: number[gate],
                event: number[event],
                first_word,
            }));
        }
        let mut renumbered = Clauses::default();
        for &node in &sorted {
            renumbered.push(
                nodes
                    .get(node)
                    .iter()
                    .map(|old| Lit::new(number[old.variable()], old.is_positive())),
            );
        }
        let needs_of = |&node: &usize| {
            needs[node]
                .iter()
                .map(|&old| Need {
                    node: number[old.node],
                    ..old
                })
                .collect()
        };
        Some(Self {
            nodes: renumbered,
            order: number.iter().map(|&node| node as u32).collect(),
            violations: number[variables.len()..].to_vec(),
            needs: sorted.iter().map(needs_of).collect(),
            turns,
        })
    }

    /// The length of the rows that wait for a turn.
    #[inline]
    pub fn words(&self, turn: usize) -> usize {
        self.order.len().div_ceil(64) - self.turns[turn].first_word
    }
}

/// [`Circuit::needs`], for nodes that are still numbered as `variables`, with the violations after them.
fn needs(nodes: &Clauses, variables: &[u32], last_user: &[usize]) -> Vec<Vec<Need>> {
    let need = |node: usize, value| Need {
        node,
        literal: Lit::new(variables[node] as usize, value),
    };
    let mut needs = vec![Vec::new(); nodes.len()];
    for (node, literals) in nodes.iter().enumerate().take(variables.len()) {
        let below = |literal: &Lit| match literal.variable() {
            below if last_user[below] != node => None,
            input if nodes.get(input).is_empty() => Some(vec![need(input, literal.is_positive())]),
            chain => {
                (literal.is_positive() && !needs[chain].is_empty()).then(|| needs[chain].clone())
            }
        };
        let chain = literals
            .iter()
            .map(below)
            .collect::<Option<Vec<_>>>()
            .map(|parts| parts.concat());
        needs[node] = match chain {
            _ if literals.is_empty() => vec![need(node, true)],
            Some(chain) if chain.len() <= MAX_CHAIN => chain,
            _ => Vec::new(),
        };
    }
    needs
}
