//! A formula in the form that the engines want.
//!
//! Clauses are sorted and distinct, with no repeated literal and no tautology. Variables in no clause
//! become factors, and the rest renumbered in order. A literal of weight 0 is ruled out by a unit.

use dashu_int::UBig;
use nines_common::cnf::{Clauses, Formula, Lit};
use nines_common::number::Rational;

use crate::propagate::{OPEN, Propagator, TRUE};

/// What a variable means to the count, the strongest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The count is over the assignments of these that extend to a model. No others have weights.
    Input,
    /// The inputs decide it, so it may be counted or left out.
    Defined,
    Hidden,
}

#[derive(Clone)]
pub struct Problem {
    pub clauses: Clauses,
    /// By variable: the weights of its positive and negative literal, unless both are 1.
    pub weights: Vec<Option<[Rational; 2]>>,
    pub roles: Vec<Role>,
    /// The formula's count is that of the clauses times all these: what the variables in no clause contribute,
    /// and 1 over the divisor. Multiplied out as fractions, they would take quadratic time.
    pub factors: Vec<Rational>,
}

impl Problem {
    pub fn new(formula: &Formula) -> Self {
        let mut clauses = lists(&formula.clauses);
        for (&variable, weights) in &formula.weights {
            let zeros = weights
                .iter()
                .zip([true, false])
                .filter(|(weight, _)| weight.is_zero());
            clauses.extend(zeros.map(|(_, positive)| vec![Lit::new(variable, !positive)]));
        }
        let divisor = formula.meaning.iter().flat_map(|meaning| &meaning.divisor);
        let factors = divisor
            .map(|(base, power)| (Rational::ONE / base).pow(*power as _))
            .collect();
        let is_shown = |variable| {
            formula
                .shown
                .as_ref()
                .is_none_or(|shown| shown.contains(&variable))
        };
        let role = |variable| {
            if is_shown(variable) {
                Role::Input
            } else {
                Role::Hidden
            }
        };
        let variables =
            (0..formula.variables).map(|variable| (role(variable), formula.weights.get(&variable)));
        Self::tidy(clauses, variables, factors)
    }

    /// The same variables under other clauses.
    pub fn with_clauses(self, clauses: Vec<Vec<Lit>>) -> Self {
        Self::tidy(
            clauses,
            self.roles
                .into_iter()
                .zip(self.weights.iter().map(Option::as_ref)),
            self.factors,
        )
    }

    fn tidy<'a>(
        mut clauses: Vec<Vec<Lit>>,
        variables: impl ExactSizeIterator<Item = (Role, Option<&'a [Rational; 2]>)>,
        factors: Vec<Rational>,
    ) -> Self {
        clauses.retain_mut(normalise);
        clauses.sort_unstable();
        clauses.dedup();

        let mut number_of = vec![None; variables.len()];
        for literal in clauses.iter().flatten() {
            number_of[literal.variable()] = Some(0);
        }
        let mut problem = Self {
            clauses: Clauses::default(),
            weights: Vec::new(),
            roles: Vec::new(),
            factors,
        };
        let mut doublings = 0;
        for (number, (role, weights)) in number_of.iter_mut().zip(variables) {
            match (number, weights) {
                (Some(number), _) => {
                    *number = problem.weights.len() as u32;
                    problem.weights.push(weights.cloned());
                    problem.roles.push(role);
                }
                (None, Some([positive, negative])) => problem.factors.push(positive + negative),
                (None, None) => doublings += usize::from(role == Role::Input),
            }
        }
        problem.factors.push((UBig::ONE << doublings).into());
        problem.factors.retain(|factor| !factor.is_one());
        let renumbered = |old: Lit| {
            Lit::new(
                number_of[old.variable()].unwrap_or(0) as usize,
                old.is_positive(),
            )
        };
        for clause in clauses {
            problem.clauses.push(clause.into_iter().map(renumbered));
        }
        problem
    }

    /// Its count times the factors is this problem's.
    pub fn over_inputs(&self) -> Formula {
        let weights = self
            .weights
            .iter()
            .cloned()
            .enumerate()
            .filter_map(|(variable, pair)| Some((variable, pair?)));
        let shown = Some(self.having(Role::Input).collect());
        Formula {
            variables: self.variables(),
            clauses: self.clauses.clone(),
            weights: weights.collect(),
            shown,
            meaning: None,
        }
    }

    /// In bits, if the weights are probabilities.
    pub fn entropy(&self) -> f64 {
        let events = self
            .weights
            .iter()
            .flatten()
            .map(|pair| pair.each_ref().map(|weight| weight.to_f64_fast()));
        events
            .flatten()
            .filter(|&chance| 0.0 < chance && chance < 1.0)
            .map(|chance| -chance * chance.log2())
            .sum()
    }

    pub fn variables(&self) -> usize {
        self.weights.len()
    }

    pub fn having(&self, role: Role) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.variables()).filter(move |&variable| self.roles[variable] == role)
    }

    pub fn is_projected(&self) -> bool {
        self.roles.contains(&Role::Hidden)
    }
}

pub fn lists(clauses: &Clauses) -> Vec<Vec<Lit>> {
    clauses.iter().map(<[Lit]>::to_vec).collect()
}

/// Sorts a clause, highest literal first, and drops repeats. Returns false for a tautology.
pub fn normalise(clause: &mut Vec<Lit>) -> bool {
    clause.sort_unstable_by(|a, b| b.cmp(a));
    clause.dedup();
    clause.windows(2).all(|pair| pair[0] != !pair[1])
}

/// With the same models, and none of what other counters stumble over: units are propagated, and no clause is empty, always true
/// or has a literal twice. `None` if that shows there to be no model.
pub fn cleaned(formula: &Formula) -> Option<Clauses> {
    let mut proper = Clauses::default();
    lists(&formula.clauses)
        .into_iter()
        .filter_map(|mut clause| normalise(&mut clause).then_some(clause))
        .for_each(|clause| proper.push(clause));
    let propagator = Propagator::new(formula.variables, &proper)?;
    let mut clauses = Clauses::default();
    propagator
        .trail
        .iter()
        .for_each(|&unit| clauses.push([unit]));
    for clause in proper.iter().filter(|clause| {
        clause
            .iter()
            .all(|&literal| propagator.value(literal) != TRUE)
    }) {
        clauses.push(
            clause
                .iter()
                .rev()
                .copied()
                .filter(|&literal| propagator.value(literal) == OPEN),
        );
    }
    Some(clauses)
}
