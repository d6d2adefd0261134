//! A formula in the normal form that the engines rely on.
//!
//! The clauses are sorted and distinct. Each has its highest literal first, no literal twice, and
//! is no tautology. Variables that are in no clause become factors of the count, and the others are
//! renumbered in their order. A literal of weight 0 is ruled out by a unit clause.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::UBig;
use nines_common::cnf::{Clauses, Formula, Lit};
use nines_common::number::Rational;

use crate::sat::Propagator;

/// What a variable means to the count. The roles that matter more come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The count is over the assignments of these variables that extend to a model: they are the
    /// independent support. No others have weights.
    Independent,
    /// The independent variables decide its value, so it may be counted or left out alike.
    Defined,
    /// It is projected away.
    Hidden,
}

/// The weights of a variable's two literals.
#[derive(Debug, Clone, PartialEq)]
pub struct WeightPair {
    pub positive: Rational,
    pub negative: Rational,
}

impl WeightPair {
    pub const ONES: Self = Self {
        positive: Rational::ONE,
        negative: Rational::ONE,
    };

    /// The weights that `formula` gives `variable`, unless both are 1.
    pub fn in_formula(formula: &Formula, variable: usize) -> Option<Self> {
        let [positive, negative] = formula.weights.get(&variable)?.clone();
        Some(Self { positive, negative })
    }

    /// The weight of the literal with the sign of `literal`.
    pub fn of(&self, literal: Lit) -> &Rational {
        if literal.is_positive() {
            &self.positive
        } else {
            &self.negative
        }
    }

    pub fn sum(&self) -> Rational {
        &self.positive + &self.negative
    }

    pub fn has_negative_weight(&self) -> bool {
        self.positive < Rational::ZERO || self.negative < Rational::ZERO
    }

    /// Whether the weights are a probability and its complement. Such a variable is an *event*.
    pub fn is_event(&self) -> bool {
        !self.has_negative_weight() && self.sum().is_one()
    }
}

/// A formula in normal form.
#[derive(Clone)]
pub struct Problem {
    pub clauses: Clauses,
    /// By variable, its weights, or `None` if both are 1.
    pub weights: Vec<Option<WeightPair>>,
    /// By variable, its role.
    pub roles: Vec<Role>,
    /// The formula's count is that of the clauses times all of these. They stem from variables that
    /// are in no clause, from the multiplier and from the divisor. Multiplying them out as
    /// fractions would take quadratic time.
    pub factors: Vec<Rational>,
}

impl Problem {
    pub fn new(formula: &Formula) -> Self {
        let mut clauses = to_lists(&formula.clauses);
        for (&variable, [positive, negative]) in &formula.weights {
            if positive.is_zero() {
                clauses.push(vec![Lit::new(variable, false)]);
            }
            if negative.is_zero() {
                clauses.push(vec![Lit::new(variable, true)]);
            }
        }
        let describe = |variable| {
            let role = if formula.is_shown(variable) {
                Role::Independent
            } else {
                Role::Hidden
            };
            (role, WeightPair::in_formula(formula, variable))
        };
        let mut factors = reciprocals(formula.divisor());
        factors.extend(formula.multiplier.clone());
        Self::normalised(clauses, formula.variables, &describe, factors)
    }

    /// The problem that has the same variables, weights and factors, but other clauses.
    pub fn with_clauses(self, clauses: Vec<Vec<Lit>>) -> Self {
        let describe = |variable: usize| (self.roles[variable], self.weights[variable].clone());
        Self::normalised(clauses, self.roles.len(), &describe, self.factors)
    }

    /// Establishes the normal form. `describe` gives the role and the weights of a variable.
    fn normalised(
        mut clauses: Vec<Vec<Lit>>,
        variables: usize,
        describe: &dyn Fn(usize) -> (Role, Option<WeightPair>),
        factors: Vec<Rational>,
    ) -> Self {
        clauses.retain_mut(normalise_clause);
        clauses.sort_unstable();
        clauses.dedup();

        let mut is_used = vec![false; variables];
        for literal in clauses.iter().flatten() {
            is_used[literal.variable()] = true;
        }
        let mut problem = Self {
            clauses: Clauses::default(),
            weights: Vec::new(),
            roles: Vec::new(),
            factors,
        };
        let mut new_number = vec![0u32; variables];
        let mut doublings = 0;
        for variable in 0..variables {
            let (role, weights) = describe(variable);
            if is_used[variable] {
                new_number[variable] = problem.variables() as u32;
                problem.weights.push(weights);
                problem.roles.push(role);
            } else if let Some(weights) = weights {
                problem.factors.push(weights.sum());
            } else if role == Role::Independent {
                doublings += 1;
            }
        }
        problem.factors.push((UBig::ONE << doublings).into());
        problem.factors.retain(|factor| !factor.is_one());

        // The new numbers are in the order of the old ones, so everything stays sorted.
        let renumbered =
            |old: Lit| Lit::new(new_number[old.variable()] as usize, old.is_positive());
        for clause in clauses {
            problem.clauses.push(clause.into_iter().map(renumbered));
        }
        problem
    }

    /// The clauses and weights as a formula that is projected on the independent variables. Its
    /// count times the factors is this problem's.
    pub fn to_formula(&self) -> Formula {
        let mut weights = BTreeMap::new();
        let mut shown = BTreeSet::new();
        for variable in 0..self.variables() {
            if let Some(WeightPair { positive, negative }) = self.weights[variable].clone() {
                weights.insert(variable, [positive, negative]);
            }
            if self.roles[variable] == Role::Independent {
                shown.insert(variable);
            }
        }
        Formula {
            variables: self.variables(),
            clauses: self.clauses.clone(),
            weights,
            shown: Some(shown),
            ..Formula::default()
        }
    }

    /// The entropy of the weighted variables in bits, if their weights are probabilities.
    pub fn entropy(&self) -> f64 {
        let mut bits = 0.0;
        for weights in self.weights.iter().flatten() {
            for weight in [&weights.positive, &weights.negative] {
                let probability = weight.to_f64_fast();
                if 0.0 < probability && probability < 1.0 {
                    bits -= probability * probability.log2();
                }
            }
        }
        bits
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.weights.len()
    }

    /// The variables that have `role`, lowest first.
    pub fn variables_with(&self, role: Role) -> Vec<usize> {
        (0..self.variables())
            .filter(|&variable| self.roles[variable] == role)
            .collect()
    }

    /// Whether some variable is hidden.
    pub fn is_projected(&self) -> bool {
        self.roles.contains(&Role::Hidden)
    }
}

/// For each power of a divisor, 1 over it.
pub fn reciprocals(divisor: &[(Rational, u32)]) -> Vec<Rational> {
    divisor
        .iter()
        .map(|(base, exponent)| (Rational::ONE / base).pow(*exponent as _))
        .collect()
}

/// The product of a divisor's powers.
pub fn multiplied_out(divisor: &[(Rational, u32)]) -> Rational {
    let mut product = Rational::ONE;
    for (base, exponent) in divisor {
        product *= base.pow(*exponent as _);
    }
    product
}

/// Copies the clauses into a form in which each can be changed.
pub fn to_lists(clauses: &Clauses) -> Vec<Vec<Lit>> {
    clauses.iter().map(<[Lit]>::to_vec).collect()
}

/// Sorts a clause, highest literal first, and drops repeated literals. Returns whether the clause
/// is worth keeping, which a tautology is not.
pub fn normalise_clause(clause: &mut Vec<Lit>) -> bool {
    clause.sort_unstable_by(|left, right| right.cmp(left));
    clause.dedup();
    clause.windows(2).all(|pair| pair[0] != !pair[1])
}

/// Clauses with the same variables and models as the formula's, and none of what other counters
/// stumble over: units are propagated, and no clause is empty, is a tautology or has a literal
/// twice. Returns `None` if propagation shows that there is no model.
pub fn plain_clauses(formula: &Formula) -> Option<Clauses> {
    let mut normalised = Clauses::default();
    for mut clause in to_lists(&formula.clauses) {
        if normalise_clause(&mut clause) {
            normalised.push(clause);
        }
    }
    let propagator = Propagator::new(formula.variables, &normalised)?;
    let mut plain = Clauses::default();
    for &unit in propagator.trail() {
        plain.push([unit]);
    }
    for clause in normalised.iter() {
        if !propagator.satisfies(clause) {
            plain.push(propagator.unassigned_in(clause).rev());
        }
    }
    Some(plain)
}
