//! Splitting what is left of a formula into components, which share no variable.
//!
//! A component is a set of unsatisfied constraints, with the unassigned variables that they reach,
//! directly or down through unassigned gates. A gate that is false while its inputs are undecided
//! is itself a constraint: its long clause. A gate that no constraint reaches is dropped. Gates are
//! numbered after their inputs, so when the variables are taken from the highest down, all that can
//! reach a variable has been seen before it. One pass therefore finds the components, with a
//! union-find over the constraints.
//!
//! The variables and constraints of a component determine what is left of each of its clauses. Its
//! cache key is the exclusive or of 128 random bits for each of them. Two different components
//! share a key with probability 2^−128. Among 10^12 components there are fewer than 10^24 pairs, so
//! the chance of any mix-up is below 10^24 × 2^−128 < 10^−14.
//!
//! A *gate* here is an AND, g ↔ a ∧ b ∧ …, and its *long clause* is (g ∨ ¬a ∨ ¬b ∨ …). A
//! *constraint* is otherwise any clause that belongs to no gate.

use std::cmp::Reverse;
use std::mem;

use nines_common::cnf::{Clauses, Lit};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::gates::Gates;
use crate::number::{Number, Weights};
use crate::sat::Value;

/// The group of a variable that no constraint has reached.
const UNREACHED: u32 = u32::MAX;

/// The destination of a group whose component is not wanted. It is past the end of any list.
const UNWANTED: u32 = u32::MAX;

/// A part of the formula that can be counted on its own.
#[derive(Default)]
pub struct Component {
    pub key: u128,
    /// Its variables, the highest first.
    pub variables: Vec<u32>,
    /// The numbers of its constraints among the clauses.
    pub constraints: Vec<u32>,
}

/// The groups of constraints that are known to be connected, as a union-find.
///
/// This is the search's innermost loop. It differs from a general union-find in that the lower
/// number always becomes the parent, and not the higher rank. A root is then the first member of
/// its set, and one pass in order points every member at its root.
#[derive(Default)]
struct Groups {
    /// By group, its parent. A root is its own.
    parents: Vec<u32>,
}

impl Groups {
    /// Starts a group of its own, and returns its number.
    #[inline(always)]
    fn add(&mut self) -> u32 {
        let group = self.parents.len() as u32;
        self.parents.push(group);
        group
    }

    #[inline(always)]
    fn grandparent(&self, group: u32) -> u32 {
        self.parents[self.parents[group as usize] as usize]
    }

    /// The root of the set that `group` is in.
    #[inline(always)]
    fn root(&mut self, mut group: u32) -> u32 {
        // Nearly all roots are within two steps, which are cheaper to take than to test for.
        group = self.grandparent(group);
        while self.parents[group as usize] != group {
            // Halving the path makes the next search shorter.
            let grandparent = self.grandparent(group);
            self.parents[group as usize] = grandparent;
            group = grandparent;
        }
        group
    }

    /// Joins two roots, which may be the same, and returns the root of both.
    #[inline(always)]
    fn unite(&mut self, left: u32, right: u32) -> u32 {
        let lower = left.min(right);
        self.parents[left.max(right) as usize] = lower;
        lower
    }
}

/// An unassigned variable that a constraint has reached.
struct Reached {
    variable: u32,
    group: u32,
}

/// What [`Splitter::scan`] has found in a clause.
struct Scan {
    /// The number of its unassigned variables.
    unassigned: usize,
    is_satisfied: bool,
}

/// Finds components. It works in two steps: [`Self::split`] finds their keys, and [`Self::collect`]
/// builds the lists of only those that are not in the cache.
pub struct Splitter<'a> {
    clauses: &'a Clauses,
    gates: &'a Gates,
    variable_keys: Vec<u128>,
    clause_keys: Vec<u128>,
    /// Each unsatisfied constraint of the last split has started one group.
    groups: Groups,
    /// By group, the clause that started it.
    constraint_of: Vec<u32>,
    /// By group that is a root, the key of its component.
    keys: Vec<u128>,
    /// By variable, a group that has reached it. Between splits all are [`UNREACHED`].
    group_of: Vec<u32>,
    /// The variables of all components of the last split, the highest first.
    reached: Vec<Reached>,
    /// By group, the position of its component in the list that is being collected.
    destinations: Vec<u32>,
    /// Starts with the unassigned variables of the clause that was scanned last.
    scanned: Vec<u32>,
    /// Emptied components, whose allocations are used again.
    recycled: Vec<Component>,
}

impl<'a> Splitter<'a> {
    pub fn new(clauses: &'a Clauses, gates: &'a Gates) -> Self {
        // The seed is fixed, so that the searches on all threads give a component the same key.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let variables = gates.long_clause_of.len();
        Self {
            clauses,
            gates,
            variable_keys: (0..variables).map(|_| random.random()).collect(),
            clause_keys: (0..clauses.len()).map(|_| random.random()).collect(),
            groups: Groups::default(),
            constraint_of: Vec::new(),
            keys: Vec::new(),
            group_of: vec![UNREACHED; variables],
            reached: Vec::new(),
            destinations: Vec::new(),
            // A scan writes one entry past those that it keeps.
            scanned: vec![0; variables + 1],
            recycled: Vec::new(),
        }
    }

    /// The whole formula, as the parent of the first split.
    pub fn whole_formula(&self) -> Component {
        Component {
            key: 0,
            variables: (0..self.group_of.len() as u32).rev().collect(),
            constraints: self.gates.constraints.clone(),
        }
    }

    /// Finds the components into which `parent` falls under `values`, which are by literal. Returns
    /// the product of the weights of the variables that are in none of them.
    #[inline]
    pub fn split<N: Number>(
        &mut self,
        parent: &Component,
        values: &[Value],
        weights: &[Weights<N>],
    ) -> N {
        self.split_lists(&parent.variables, &parent.constraints, values, weights)
    }

    /// Does what [`Self::split`] does, for a parent with these `variables` and `constraints`.
    #[inline]
    pub fn split_lists<N: Number>(
        &mut self,
        variables: &[u32],
        constraints: &[u32],
        values: &[Value],
        weights: &[Weights<N>],
    ) -> N {
        self.start_groups(constraints, values);
        let mut product = N::ONE;
        for &variable in variables {
            let positive = Lit::new(variable as usize, true);
            // All that can reach this variable has had its turn, so its entry can be reset.
            let group = mem::replace(&mut self.group_of[variable as usize], UNREACHED);
            let gate = self.gates.long_clause_of[variable as usize];
            let factor = match (values[positive.index()], gate) {
                // No constraint depends on it, so both of its values count.
                (Value::Unassigned, None) if group == UNREACHED => {
                    weights[variable as usize].free()
                }
                // A gate that nothing depends on has one value for any inputs, and is dropped.
                (Value::Unassigned, Some(_)) if group == UNREACHED => continue,
                (Value::Unassigned, _) => {
                    self.reached.push(Reached { variable, group });
                    // What depends on a gate depends on its inputs too.
                    if let Some(gate) = gate {
                        let inputs = self.scan(&self.clauses.get(gate as usize)[1..], values);
                        self.connect_scanned(inputs.unassigned, group);
                    }
                    continue;
                }
                // Propagation has satisfied the binary clauses of an assigned gate. If the gate is
                // false, its long clause may still ask for a false input.
                (_, Some(gate)) => {
                    self.add_if_unsatisfied(gate, values);
                    continue;
                }
                (value, None) => {
                    let true_literal = Lit::new(variable as usize, value != Value::False);
                    weights[variable as usize].of(true_literal)
                }
            };
            // `None` stands for a weight of 1, which needs no multiplication.
            if let Some(factor) = factor {
                product = product.times(factor);
            }
        }
        self.compute_keys();
        product
    }

    /// Forgets the last split, and starts a group for each of `constraints` that is unsatisfied.
    fn start_groups(&mut self, constraints: &[u32], values: &[Value]) {
        self.groups.parents.clear();
        self.constraint_of.clear();
        self.keys.clear();
        self.reached.clear();
        for &clause in constraints {
            self.add_if_unsatisfied(clause, values);
        }
    }

    /// Starts a group for a clause, unless it is satisfied, and connects it with its variables.
    #[inline(always)]
    fn add_if_unsatisfied(&mut self, clause: u32, values: &[Value]) {
        let scan = self.scan(self.clauses.get(clause as usize), values);
        if !scan.is_satisfied {
            let group = self.groups.add();
            self.constraint_of.push(clause);
            self.connect_scanned(scan.unassigned, group);
        }
    }

    /// Puts the unassigned variables of `literals` at the start of `scanned`. The processor cannot
    /// predict the values, so there is no branch: each variable is written, and only an unassigned
    /// one is not overwritten.
    #[inline(always)]
    fn scan(&mut self, literals: &[Lit], values: &[Value]) -> Scan {
        let mut unassigned = 0;
        let mut is_satisfied = false;
        for literal in literals {
            let value = values[literal.index()];
            self.scanned[unassigned] = literal.variable() as u32;
            unassigned += usize::from(value == Value::Unassigned);
            is_satisfied |= value == Value::True;
        }
        Scan {
            unassigned,
            is_satisfied,
        }
    }

    /// Lets `group` reach the first `count` scanned variables, and unites it with the groups that
    /// have reached them before.
    #[inline(always)]
    fn connect_scanned(&mut self, count: usize, group: u32) {
        let mut root = self.groups.root(group);
        for position in 0..count {
            let variable = self.scanned[position] as usize;
            let earlier = mem::replace(&mut self.group_of[variable], root);
            // Uniting a group with itself does nothing, and is cheaper than a branch around it.
            let other = if earlier == UNREACHED { root } else { earlier };
            let other_root = self.groups.root(other);
            root = self.groups.unite(root, other_root);
        }
    }

    /// Points every group and every reached variable at its root, and gives each root its key.
    fn compute_keys(&mut self) {
        // A parent has a lower number than its child, and so points at its root already.
        for group in 0..self.groups.parents.len() {
            let root = self.groups.grandparent(group as u32);
            self.groups.parents[group] = root;
            self.keys.push(0);
            self.keys[root as usize] ^= self.clause_keys[self.constraint_of[group] as usize];
        }
        for Reached { variable, group } in &mut self.reached {
            *group = self.groups.parents[*group as usize];
            self.keys[*group as usize] ^= self.variable_keys[*variable as usize];
        }
    }

    /// Appends the components of the last split whose key `is_wanted` accepts, the largest first.
    #[inline]
    pub fn collect(
        &mut self,
        components: &mut Vec<Component>,
        mut is_wanted: impl FnMut(u128) -> bool,
    ) {
        let first_new = components.len();
        self.destinations.clear();
        for (group, &root) in self.groups.parents.iter().enumerate() {
            // A root comes before the rest of its component, and decides for all of it.
            let mut destination = self
                .destinations
                .get(root as usize)
                .copied()
                .unwrap_or(UNWANTED);
            if group == root as usize && is_wanted(self.keys[group]) {
                destination = components.len() as u32;
                components.push(Component {
                    key: self.keys[group],
                    ..self.recycled.pop().unwrap_or_default()
                });
            }
            self.destinations.push(destination);
            if let Some(component) = components.get_mut(destination as usize) {
                component.constraints.push(self.constraint_of[group]);
            }
        }
        if components.len() > first_new {
            self.deal_out_variables(components, first_new);
        }
    }

    /// Gives the new components their variables, and sorts them.
    fn deal_out_variables(&self, components: &mut [Component], first_new: usize) {
        for &Reached { variable, group } in &self.reached {
            let destination = self.destinations[group as usize];
            if let Some(component) = components.get_mut(destination as usize) {
                component.variables.push(variable);
            }
        }
        components[first_new..].sort_by_key(|component| Reverse(component.variables.len()));
    }

    /// Takes back a component that is done with, to save allocating the next one.
    #[inline]
    pub fn recycle(&mut self, mut component: Component) {
        component.variables.clear();
        component.constraints.clear();
        self.recycled.push(component);
    }

    /// The long clause of the gate whose output is `variable`. The output is its first literal.
    pub fn long_clause_of(&self, variable: u32) -> Option<&'a [Lit]> {
        let number = self.gates.long_clause_of[variable as usize]?;
        Some(self.clauses.get(number as usize))
    }

    /// The literals of each of a component's constraints, assigned or not.
    pub fn constraints_of(&self, component: &Component) -> impl Iterator<Item = &'a [Lit]> {
        let numbers = component.constraints.iter();
        numbers.map(|&number| self.clauses.get(number as usize))
    }
}
