//! Small components, written out as clauses of two bit sets each.
//!
//! The search knows a large component only by the numbers of its variables and clauses. A small one
//! is copied out instead, and each branch gets a copy of its own. A pass over such a copy takes a
//! few instructions for each clause, and the copy can be rewritten at will: `simplify` removes
//! subsumed clauses and eliminates hidden variables after every decision. The last few variables
//! are not branched on at all, but counted in a `truth_table`.
//!
//! The cache key of a small component depends on what its clauses say, and not on which clauses of
//! the formula they once were. So it is found again however it came about. A clause's key is a hash
//! of 128 bits, and a component's key is the sum of those.

mod choice;
mod clause;
mod simplify;
mod truth_table;

use std::cmp::Reverse;
use std::ops::Range;

use nines_common::cnf::Lit;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use self::clause::{Clause, Literals, Set, members};
use self::simplify::Simplifier;
use self::truth_table::TruthTable;
use crate::components::{Component, Splitter};
use crate::number::{Number, Weights};
use crate::problem::{Problem, Role};

/// The most variables of a small component.
pub const MAX_VARIABLES: usize = Set::BITS as usize;

/// Stands for the bit of a variable that is not in the loaded component.
const NO_BIT: u8 = u8::MAX;

/// This is added to the key when only satisfiability is asked, which has another answer. Any
/// number will do that is unlike a sum of the keys of a few clauses.
const SATISFIABILITY_TAG: u128 = 0x6a09_e667_f3bc_c908_bb67_ae85_84ca_a73b;

/// A connected set of clauses on the stack of a [`CompactFormula`].
#[derive(Clone)]
pub struct SmallComponent {
    pub key: u128,
    clauses: Range<usize>,
    variables: Set,
    /// Whether all its variables are taken as hidden, so that it counts 1 or 0.
    asks_satisfiability: bool,
}

impl SmallComponent {
    pub fn variable_count(&self) -> usize {
        self.variables.count_ones() as usize
    }

    pub fn clause_count(&self) -> usize {
        self.clauses.len()
    }

    /// The same clauses, with the question whether they have a model in place of their count.
    pub fn as_satisfiability(&self) -> Self {
        Self {
            key: self.key.wrapping_add(SATISFIABILITY_TAG),
            asks_satisfiability: true,
            ..self.clone()
        }
    }
}

/// A variable to branch on.
pub struct Choice {
    /// Its literal that satisfies more clauses.
    pub literal: Lit,
    /// Whether it is hidden. The whole component then is.
    pub is_hidden: bool,
}

/// The component that was loaded last, and the branches of it that are under way.
pub struct CompactFormula<'a, N> {
    problem: &'a Problem,
    weights: &'a [Weights<N>],
    /// Up to this many variables, a component without weights is counted in a truth table.
    table_variables: u32,
    /// By literal of the problem, its random key.
    literal_keys: Vec<u128>,
    /// By bit of a [`Set`], its variable in the problem.
    variables: Vec<u32>,
    /// By variable of the problem, its bit, or [`NO_BIT`].
    bits: Vec<u8>,
    hidden: Set,
    weighted: Set,
    /// A stack with the clauses of each branch that is under way.
    clauses: Vec<Clause>,
    simplifier: Simplifier,
    table: TruthTable,
}

impl<'a, N: Number> CompactFormula<'a, N> {
    pub fn new(problem: &'a Problem, weights: &'a [Weights<N>], table_variables: u32) -> Self {
        // The seed is fixed, so that the searches on all threads give a component the same key.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let literals = 0..2 * problem.variables();
        Self {
            problem,
            weights,
            table_variables,
            literal_keys: literals.map(|_| random.random()).collect(),
            variables: Vec::new(),
            bits: vec![NO_BIT; problem.variables()],
            hidden: 0,
            weighted: 0,
            clauses: Vec::new(),
            simplifier: Simplifier::new(),
            table: TruthTable::new(),
        }
    }

    /// Copies out a component of at most [`MAX_VARIABLES`], in place of the last one. The result is
    /// not yet simplified and has no key, so it is only good for [`Self::split`].
    pub fn load(&mut self, component: &Component, splitter: &Splitter) -> SmallComponent {
        self.number_variables(&component.variables);
        self.clauses.clear();
        for constraint in splitter.constraints_of(component) {
            self.push(constraint);
        }
        for &variable in &component.variables {
            if let Some(long_clause) = splitter.long_clause_of(variable) {
                self.push_gate(long_clause);
            }
        }
        SmallComponent {
            key: 0,
            clauses: 0..self.clauses.len(),
            variables: Set::MAX >> (MAX_VARIABLES - self.variables.len()),
            asks_satisfiability: false,
        }
    }

    /// Gives each of `variables` a bit.
    fn number_variables(&mut self, variables: &[u32]) {
        for variable in self.variables.drain(..) {
            self.bits[variable as usize] = NO_BIT;
        }
        self.variables.extend_from_slice(variables);
        self.hidden = 0;
        self.weighted = 0;
        for (bit, &variable) in variables.iter().enumerate() {
            let variable = variable as usize;
            self.bits[variable] = bit as u8;
            self.hidden |= Set::from(self.problem.roles[variable] == Role::Hidden) << bit;
            self.weighted |= Set::from(self.problem.weights[variable].is_some()) << bit;
            for value in [false, true] {
                let key = self.literal_keys[Lit::new(variable, value).index()];
                self.simplifier.keys.set(bit, value, key);
            }
        }
    }

    /// Adds an unsatisfied clause. Its literals outside the component are false, and are left out.
    fn push(&mut self, clause: &[Lit]) {
        let mut literals = Literals::NONE;
        let mut is_shortened = false;
        for literal in clause {
            match self.bits[literal.variable()] {
                NO_BIT => is_shortened = true,
                bit => literals.insert(bit.into(), literal.is_positive()),
            }
        }
        self.clauses.push(if is_shortened {
            Clause::changed(literals)
        } else {
            self.simplifier.keys.clause(literals)
        });
    }

    /// Adds the clauses of an unassigned gate. Its inputs outside the component are true.
    fn push_gate(&mut self, long_clause: &[Lit]) {
        self.push(long_clause);
        for &negated_input in &long_clause[1..] {
            if self.bits[negated_input.variable()] != NO_BIT {
                self.push(&[!long_clause[0], !negated_input]);
            }
        }
    }

    /// The height of the stack of clauses, for [`Self::pop_to`].
    pub fn height(&self) -> usize {
        self.clauses.len()
    }

    /// Drops the clauses of a branch that is done with.
    pub fn pop_to(&mut self, height: usize) {
        self.clauses.truncate(height);
    }

    /// Simplifies a copy of `parent` under `decision`, and appends the components that are left to
    /// `components`, the largest first. Returns the product of all other factors of its count.
    pub fn split(
        &mut self,
        parent: &SmallComponent,
        decision: Option<Lit>,
        components: &mut Vec<SmallComponent>,
    ) -> N {
        let hidden = self.hidden_in(parent);
        let mut assigned = Literals::NONE;
        if let Some(literal) = decision {
            assigned.insert(self.bits[literal.variable()].into(), literal.is_positive());
        }
        let start = self.clauses.len();
        self.clauses.extend_from_within(parent.clauses.clone());
        let Some(simplified) = self
            .simplifier
            .simplify(&mut self.clauses, start, assigned, hidden)
        else {
            return N::ZERO;
        };
        let departed = parent.variables & !simplified.variables & !hidden;
        let free = departed & !simplified.assigned.variables();

        // This counts assignments of fewer than all 128 variables, or not all of them, so it fits.
        let mut unweighted_count = 1u128 << (free & !self.weighted).count_ones();
        let first_new = components.len();
        let mut rest = SmallComponent {
            clauses: start..self.clauses.len(),
            variables: simplified.variables,
            ..*parent
        };
        while !rest.clauses.is_empty() {
            let component = self.take_component(&mut rest);
            match self.count_directly(&component) {
                Some(count) => unweighted_count *= count,
                None => components.push(component),
            }
        }
        if components.len() > first_new + 1 {
            components[first_new..].sort_by_key(|component| Reverse(component.variable_count()));
        }
        let weighted = departed & self.weighted;
        self.times_weights(N::whole(unweighted_count), weighted, simplified.assigned)
    }

    /// Moves the clauses that are connected with the first one of `rest` to its front, and takes
    /// them off as a component.
    fn take_component(&mut self, rest: &mut SmallComponent) -> SmallComponent {
        let clauses = &mut self.clauses[rest.clauses.clone()];
        let variables = connected_variables(clauses, rest.variables);
        let mut length = clauses.len();
        if variables != rest.variables {
            length = 0;
            for position in 0..clauses.len() {
                if clauses[position].literals.variables() & variables != 0 {
                    clauses.swap(position, length);
                    length += 1;
                }
            }
        }
        let mut key = SATISFIABILITY_TAG * u128::from(rest.asks_satisfiability);
        for clause in &clauses[..length] {
            key = key.wrapping_add(clause.key());
        }
        let start = rest.clauses.start;
        rest.clauses.start += length;
        rest.variables &= !variables;
        SmallComponent {
            key,
            clauses: start..start + length,
            variables,
            asks_satisfiability: rest.asks_satisfiability,
        }
    }

    /// The count of a component without weights, if it is plain enough to need no decision.
    fn count_directly(&mut self, component: &SmallComponent) -> Option<u128> {
        let hidden = self.hidden_in(component);
        if component.variables & self.weighted & !hidden != 0 {
            return None;
        }
        let size = component.variables.count_ones();
        // A hidden variable in a lone clause would have been pure, so this has none.
        if component.clauses.len() == 1 {
            return Some(u128::MAX >> (u128::BITS - size));
        }
        let clauses = &self.clauses[component.clauses.clone()];
        (size <= self.table_variables).then(|| {
            let count = self.table.count(clauses, component.variables, hidden);
            count.into()
        })
    }

    /// Multiplies `product` by the weight of each of the `weighted` variables: that of its literal
    /// if it is `assigned`, and that of both if it is free.
    fn times_weights(&self, mut product: N, weighted: Set, assigned: Literals) -> N {
        for bit in members(weighted) {
            let variable = self.variables[bit] as usize;
            let weights = &self.weights[variable];
            let factor = match assigned.sign_of(bit) {
                Some(value) => weights.of(Lit::new(variable, value)),
                None => weights.free(),
            };
            if let Some(factor) = factor {
                product = product.times(factor);
            }
        }
        product
    }

    /// The variables of `component` that are not counted.
    fn hidden_in(&self, component: &SmallComponent) -> Set {
        if component.asks_satisfiability {
            component.variables
        } else {
            component.variables & self.hidden
        }
    }

    pub fn has_hidden(&self, component: &SmallComponent) -> bool {
        self.hidden_in(component) != 0
    }

    /// The count of a component if all of its assignments were models.
    pub fn total_weight(&self, component: &SmallComponent) -> N {
        let counted = component.variables & !self.hidden_in(component);
        let mut total = self.times_weights(N::ONE, counted & self.weighted, Literals::NONE);
        for _ in members(counted & !self.weighted) {
            total = total.plus(&total);
        }
        total
    }

    /// The variable to branch on, which is a hidden one only if there is no other. `penalties` are
    /// by variable of the problem, and are taken from the scores.
    pub fn choose(&self, component: &SmallComponent, penalties: &[f32]) -> Choice {
        let hidden = self.hidden_in(component);
        let clauses = &self.clauses[component.clauses.clone()];
        let penalty_of = |bit: usize| penalties[self.variables[bit] as usize];
        let best = choice::best_literal(clauses, component.variables, hidden, penalty_of);
        Choice {
            literal: Lit::new(self.variables[best.bit] as usize, best.is_positive),
            is_hidden: hidden == component.variables,
        }
    }
}

/// The variables that the first of `clauses` is connected with. The clauses have `all` variables.
fn connected_variables(clauses: &[Clause], all: Set) -> Set {
    let mut reached = clauses[0].literals.variables();
    loop {
        let before = reached;
        for clause in clauses {
            let variables = clause.literals.variables();
            reached |= if variables & reached != 0 {
                variables
            } else {
                0
            };
        }
        if reached == before || reached == all {
            return reached;
        }
    }
}
