//! Splitting what is left of a formula into independent parts.
//!
//! A component is a set of unsatisfied constraints, with the open variables that they reach directly
//! or down through open gates. A gate that is false while its inputs are open is a constraint; a gate
//! that no constraint reaches is dropped. Gates are numbered after their inputs, so one pass from the
//! highest variable down does it all, with union-find over the constraints.
//!
//! Variables and constraints determine what is left of every clause, so a component's key is the
//! exclusive or of 128 random bits for each. Two different components share a key with probability
//! 2^−128; a count with 10^12 of them is wrong with probability below 10^−14.

use nines_common::cnf::{Clauses, Lit};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::gates::Gates;
use crate::number::{Number, Weights};
use crate::propagate::{FALSE, OPEN, TRUE};

const UNREACHED: u32 = u32::MAX;

#[derive(Default)]
pub struct Component {
    pub key: u128,
    /// Highest first.
    pub variables: Vec<u32>,
    pub constraints: Vec<u32>,
}

/// A variable that has left a component, and multiplies its count.
#[derive(Clone, Copy)]
pub enum Settled {
    Assigned(Lit),
    /// Open, but no constraint reaches it.
    Free(u32),
}

impl Settled {
    /// `product` times this variable's factor.
    #[inline]
    pub fn multiply<N: Number>(self, product: &mut N, weights: &[Weights<N>]) {
        let factor = match self {
            Self::Assigned(literal) => weights[literal.variable()].of(literal),
            Self::Free(variable) => weights[variable as usize].both.as_ref(),
        };
        if let Some(factor) = factor {
            *product = product.times(factor);
        }
    }
}

pub struct Splitter<'a> {
    clauses: &'a Clauses,
    gates: &'a Gates,
    variable_keys: Vec<u128>,
    clause_keys: Vec<u128>,
    /// By variable: the group that has reached it.
    group_of: Vec<u32>,
    /// One group for each unsatisfied constraint: its clause, its parent in the union-find, its key.
    constraints: Vec<u32>,
    parents: Vec<u32>,
    keys: Vec<u128>,
    /// The open variables that were reached, with their groups.
    reached: Vec<(u32, u32)>,
    /// By group: its position among the components being built.
    slots: Vec<u32>,
    open: Vec<u32>,
    spare: Vec<Component>,
}

impl<'a> Splitter<'a> {
    pub fn new(clauses: &'a Clauses, gates: &'a Gates) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let variables = gates.clause_of.len();
        Self {
            clauses,
            gates,
            variable_keys: (0..variables).map(|_| random.random()).collect(),
            clause_keys: (0..clauses.len()).map(|_| random.random()).collect(),
            group_of: vec![UNREACHED; variables],
            constraints: Vec::new(),
            parents: Vec::new(),
            keys: Vec::new(),
            reached: Vec::new(),
            slots: Vec::new(),
            open: vec![0; variables + 1],
            spare: Vec::new(),
        }
    }

    pub fn whole(&self) -> Component {
        let variables = (0..self.group_of.len() as u32).rev().collect();
        Component {
            key: 0,
            variables,
            constraints: self.gates.constraints.clone(),
        }
    }

    /// Finds the parts of `parent` under `values`, for [`Self::collect`]. Reports every variable that is
    /// in none of them, except gates, which weigh 1.
    #[inline]
    pub fn split(&mut self, parent: &Component, values: &[i8], mut settle: impl FnMut(Settled)) {
        self.constraints.clear();
        self.parents.clear();
        self.keys.clear();
        self.reached.clear();
        for &clause in &parent.constraints {
            self.constrain(clause, values);
        }
        for &variable in &parent.variables {
            let positive = Lit::new(variable as usize, true);
            let group = std::mem::replace(&mut self.group_of[variable as usize], UNREACHED);
            match (
                values[positive.index()],
                self.gates.clause_of[variable as usize],
            ) {
                (OPEN, None) if group == UNREACHED => settle(Settled::Free(variable)),
                (OPEN, _) if group == UNREACHED => {}
                (OPEN, gate) => {
                    self.reached.push((variable, group));
                    if let Some(gate) = gate {
                        let (open, _) = self.gather(&self.clauses.get(gate as usize)[1..], values);
                        self.join(open, group);
                    }
                }
                (_, Some(gate)) => self.constrain(gate, values),
                (value, None) => settle(Settled::Assigned(if value == FALSE {
                    !positive
                } else {
                    positive
                })),
            }
        }
        // A parent has a lower number than its child, so one pass makes every parent a root.
        for group in 0..self.parents.len() {
            let root = self.parents[self.parents[group] as usize];
            self.parents[group] = root;
            self.keys.push(0);
            self.keys[root as usize] ^= self.clause_keys[self.constraints[group] as usize];
        }
        for (variable, group) in &mut self.reached {
            *group = self.parents[*group as usize];
            self.keys[*group as usize] ^= self.variable_keys[*variable as usize];
        }
    }

    #[inline(always)]
    fn constrain(&mut self, clause: u32, values: &[i8]) {
        if let (open, false) = self.gather(self.clauses.get(clause as usize), values) {
            let group = self.parents.len() as u32;
            self.parents.push(group);
            self.constraints.push(clause);
            self.join(open, group);
        }
    }

    /// Puts the open variables into `open`. Returns their number, and whether a literal is true. Neither can be
    /// predicted, so there is no branch.
    #[inline(always)]
    fn gather(&mut self, literals: &[Lit], values: &[i8]) -> (usize, bool) {
        let (mut count, mut is_met) = (0, false);
        for literal in literals {
            let value = values[literal.index()];
            self.open[count] = literal.variable() as u32;
            count += usize::from(value == OPEN);
            is_met |= value == TRUE;
        }
        (count, is_met)
    }

    #[inline(always)]
    fn join(&mut self, open: usize, group: u32) {
        let mut group = self.root(group);
        for position in 0..open {
            let other = std::mem::replace(&mut self.group_of[self.open[position] as usize], group);
            let other = self.root(if other == UNREACHED { group } else { other });
            self.parents[other.max(group) as usize] = other.min(group);
            group = other.min(group);
        }
    }

    #[inline(always)]
    fn root(&mut self, mut group: u32) -> u32 {
        // Nearly all are within two steps, which are cheaper to take than to decide.
        group = self.parents[self.parents[group as usize] as usize];
        while self.parents[group as usize] != group {
            let grandparent = self.parents[self.parents[group as usize] as usize];
            self.parents[group as usize] = grandparent;
            group = grandparent;
        }
        group
    }

    /// Appends the parts of the last split whose key `wanted` accepts to `parts`, largest first.
    #[inline]
    pub fn collect(&mut self, parts: &mut Vec<Component>, mut wanted: impl FnMut(u128) -> bool) {
        let first = parts.len();
        self.slots.clear();
        for (group, &root) in self.parents.iter().enumerate() {
            let mut slot = self.slots.get(root as usize).copied().unwrap_or(UNREACHED);
            if group == root as usize && wanted(self.keys[group]) {
                slot = parts.len() as u32;
                parts.push(Component {
                    key: self.keys[group],
                    ..self.spare.pop().unwrap_or_default()
                });
            }
            self.slots.push(slot);
            if let Some(part) = parts.get_mut(slot as usize) {
                part.constraints.push(self.constraints[group]);
            }
        }
        if parts.len() > first {
            for &(variable, group) in &self.reached {
                if let Some(part) = parts.get_mut(self.slots[group as usize] as usize) {
                    part.variables.push(variable);
                }
            }
            parts[first..].sort_by_key(|part| std::cmp::Reverse(part.variables.len()));
        }
    }

    /// Keeps a finished component's lists for reuse.
    pub fn recycle(&mut self, mut component: Component) {
        component.variables.clear();
        component.constraints.clear();
        self.spare.push(component);
    }

    /// The long clause of the gate that defines `variable`, its output first.
    pub fn gate(&self, variable: u32) -> Option<&'a [Lit]> {
        self.gates.clause_of[variable as usize].map(|clause| self.clauses.get(clause as usize))
    }

    pub fn constraints(&self, component: &Component) -> impl Iterator<Item = &'a [Lit]> {
        component
            .constraints
            .iter()
            .map(|&clause| self.clauses.get(clause as usize))
    }
}
