//! XOR constraints as clauses.
//!
//! An XOR of k variables takes 2^(k − 1) clauses, so a long one is cut into a chain of short ones.
//! Each link is an *auxiliary variable* that equals the XOR of all variables before it. It has one
//! value in each model and no weights, and a projection hides it, so it changes no count.

use super::{Formula, Lit};

/// The most variables of an XOR that is written as clauses. With four, a long XOR takes four
/// clauses and half an auxiliary variable for each variable. With three it takes as many clauses
/// and twice the auxiliary variables, and with five a third more clauses.
const MAX_DIRECT_VARIABLES: usize = 4;

/// The constraint that an odd, or an even, number of some variables is true.
pub(super) struct Xor {
    /// The variables are distinct and sorted, so that the chains of all XORs run in the same
    /// direction. That keeps the formula's treewidth low.
    variables: Vec<usize>,
    is_odd: bool,
}

impl Xor {
    /// The constraint that an odd number of `literals` is true.
    pub(super) fn of(mut literals: Vec<Lit>) -> Self {
        literals.sort_unstable();
        let negations = literals.iter().filter(|literal| !literal.is_positive());
        // A negated literal is 1 XOR its variable, so each negation flips the parity.
        let is_odd = negations.count().is_multiple_of(2);
        // Two occurrences of a variable cancel.
        let variables = literals
            .chunk_by(|left, right| left.variable() == right.variable())
            .filter(|occurrences| !occurrences.len().is_multiple_of(2))
            .map(|occurrences| occurrences[0].variable())
            .collect();
        Self { variables, is_odd }
    }

    /// The number of auxiliary variables that its chain has. Each replaces
    /// `MAX_DIRECT_VARIABLES - 1` variables and is one itself, so it shortens the XOR by
    /// `MAX_DIRECT_VARIABLES - 2`.
    pub(super) fn auxiliary_variables(&self) -> usize {
        let excess = self.variables.len().saturating_sub(MAX_DIRECT_VARIABLES);
        excess.div_ceil(MAX_DIRECT_VARIABLES - 2)
    }
}

impl Formula {
    /// Adds the clauses of `xors`, and their auxiliary variables after all others.
    pub(super) fn add_xors(&mut self, xors: &[Xor]) {
        let first_auxiliary = self.variables;
        for xor in xors {
            self.add_xor(xor);
        }
        if self.variables > first_auxiliary {
            self.auxiliary = first_auxiliary..self.variables;
        }
    }

    /// Adds `xor` as a chain of short XORs, each of which shares an auxiliary variable with the
    /// next.
    fn add_xor(&mut self, xor: &Xor) {
        let mut piece = Vec::with_capacity(MAX_DIRECT_VARIABLES);
        for (position, &variable) in xor.variables.iter().enumerate() {
            let is_last = position + 1 == xor.variables.len();
            if piece.len() + 1 == MAX_DIRECT_VARIABLES && !is_last {
                let link = self.variables;
                self.variables += 1;
                piece.push(link);
                self.add_short_xor(&piece, false);
                piece.clear();
                piece.push(link);
            }
            piece.push(variable);
        }
        self.add_short_xor(&piece, xor.is_odd);
    }

    /// Adds a clause against each assignment of `variables` that has the wrong parity.
    fn add_short_xor(&mut self, variables: &[usize], is_odd: bool) {
        for assignment in 0..1u32 << variables.len() {
            if (assignment.count_ones() % 2 == 1) != is_odd {
                let differs = |(bit, &variable)| Lit::new(variable, assignment >> bit & 1 == 0);
                self.clauses.push((0u32..).zip(variables).map(differs));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_has_as_many_auxiliary_variables_as_it_says() {
        for variables in 0..12 {
            let xor = Xor::of((0..variables).map(|index| Lit::new(index, true)).collect());
            let announced = xor.auxiliary_variables();
            let mut formula = Formula {
                variables,
                ..Formula::default()
            };
            formula.add_xors(&[xor]);
            assert_eq!(formula.auxiliary.len(), announced);
        }
    }
}
