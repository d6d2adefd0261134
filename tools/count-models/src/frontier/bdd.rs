//! Reduced ordered binary decision diagrams (BDDs), within an allowance of operations.
//!
//! Equal functions are the same node, so they are compared by their numbers. A variable is known
//! only by its *level*; level 0 is tested first. An operation returns `None` once the allowance is
//! spent.

use std::mem;

use foldhash::HashMap;
use nines_common::cnf::Lit;

use crate::problem::normalise_clause;

/// A Boolean function, as the number of its top node.
pub type Bdd = u32;
pub const FALSE: Bdd = 0;
pub const TRUE: Bdd = 1;

/// The two constants lie below all variables.
const CONSTANT_LEVEL: u32 = u32::MAX;

/// Stands in place of the new number of a node that has none yet.
const NOT_COPIED: Bdd = Bdd::MAX;

/// What is left of a function when one variable is false, and when it is true.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cofactors {
    pub if_false: Bdd,
    pub if_true: Bdd,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    level: u32,
    cofactors: Cofactors,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operator {
    And,
    Or,
}

/// Holds the nodes of any number of diagrams, which share them.
pub struct BddManager {
    nodes: Vec<Node>,
    /// The number of each node, so that none is made twice.
    numbers: HashMap<Node, Bdd>,
    /// The results of earlier operations, by operator and operands, the lower first.
    results: HashMap<(Operator, Bdd, Bdd), Bdd>,
    /// How many more times cofactors may be taken.
    allowance: u64,
}

impl BddManager {
    pub fn new(allowance: u64) -> Self {
        let constant = |value: Bdd| Node {
            level: CONSTANT_LEVEL,
            cofactors: Cofactors {
                if_false: value,
                if_true: value,
            },
        };
        Self {
            nodes: vec![constant(FALSE), constant(TRUE)],
            numbers: HashMap::default(),
            results: HashMap::default(),
            allowance,
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The function that tests the variable at `level`, which must lie above both cofactors.
    fn branch(&mut self, level: u32, if_false: Bdd, if_true: Bdd) -> Bdd {
        if if_false == if_true {
            return if_false;
        }
        let node = Node {
            level,
            cofactors: Cofactors { if_false, if_true },
        };
        *self.numbers.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as Bdd - 1
        })
    }

    /// The disjunction of literals whose variables are levels, each of them another.
    pub fn clause(&mut self, mut literals: Vec<Lit>) -> Bdd {
        // This puts the deepest level first, and a diagram is built from the bottom.
        normalise_clause(&mut literals);
        let mut rest = FALSE;
        for literal in literals {
            let level = literal.variable() as u32;
            rest = if literal.is_positive() {
                self.branch(level, rest, TRUE)
            } else {
                self.branch(level, TRUE, rest)
            };
        }
        rest
    }

    /// The cofactors for the variable at `level`. The function must depend on none above it.
    pub fn cofactors(&mut self, function: Bdd, level: u32) -> Option<Cofactors> {
        self.allowance = self.allowance.checked_sub(1)?;
        let top = self.nodes[function as usize];
        if top.level == level {
            return Some(top.cofactors);
        }
        Some(Cofactors {
            if_false: function,
            if_true: function,
        })
    }

    pub fn and(&mut self, left: Bdd, right: Bdd) -> Option<Bdd> {
        self.apply(Operator::And, left, right)
    }

    pub fn or(&mut self, left: Bdd, right: Bdd) -> Option<Bdd> {
        self.apply(Operator::Or, left, right)
    }

    /// The AND or OR of two diagrams, or `None` once the allowance is used up.
    fn apply(&mut self, operator: Operator, left: Bdd, right: Bdd) -> Option<Bdd> {
        // Both operators are symmetric. In this order, `lower` is a constant if either is.
        let lower = left.min(right);
        let higher = left.max(right);
        let absorbing = match operator {
            Operator::And => FALSE,
            Operator::Or => TRUE,
        };
        if lower == absorbing || higher == absorbing {
            return Some(absorbing);
        }
        // The other constant is neutral.
        if lower <= TRUE || lower == higher {
            return Some(higher);
        }
        if let Some(&result) = self.results.get(&(operator, lower, higher)) {
            return Some(result);
        }
        let level = self.nodes[lower as usize]
            .level
            .min(self.nodes[higher as usize].level);
        let of_lower = self.cofactors(lower, level)?;
        let of_higher = self.cofactors(higher, level)?;
        let if_false = self.apply(operator, of_lower.if_false, of_higher.if_false)?;
        let if_true = self.apply(operator, of_lower.if_true, of_higher.if_true)?;
        let result = self.branch(level, if_false, if_true);
        self.results.insert((operator, lower, higher), result);
        Some(result)
    }

    /// Drops every node that `roots` do not reach. The rest get new numbers, as do the roots.
    pub fn collect_garbage<'a>(&mut self, roots: impl Iterator<Item = &'a mut Bdd>) {
        let old = mem::replace(self, Self::new(self.allowance));
        let mut new_numbers = vec![NOT_COPIED; old.node_count()];
        new_numbers[FALSE as usize] = FALSE;
        new_numbers[TRUE as usize] = TRUE;
        for root in roots {
            *root = self.copy_from(&old, *root, &mut new_numbers);
        }
    }

    /// Copies a function from another manager, and returns its number here.
    fn copy_from(&mut self, old: &Self, function: Bdd, new_numbers: &mut [Bdd]) -> Bdd {
        if new_numbers[function as usize] == NOT_COPIED {
            let Node { level, cofactors } = old.nodes[function as usize];
            let if_false = self.copy_from(old, cofactors.if_false, new_numbers);
            let if_true = self.copy_from(old, cofactors.if_true, new_numbers);
            new_numbers[function as usize] = self.branch(level, if_false, if_true);
        }
        new_numbers[function as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_functions_are_one_node_even_after_garbage_is_collected() {
        let first = Lit::new(0, true);
        let second = Lit::new(1, true);
        let mut manager = BddManager::new(100);
        let with_second = manager.clause(vec![first, second]);
        let without_second = manager.clause(vec![first, !second]);
        let mut roots = [manager.and(with_second, without_second).unwrap()];
        assert_eq!(manager.or(with_second, without_second), Some(TRUE));
        manager.collect_garbage(roots.iter_mut());
        assert_eq!(manager.node_count(), 3);
        assert_eq!(roots, [manager.clause(vec![first])]);
    }
}
