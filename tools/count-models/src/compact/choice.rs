//! Which variable of a small component to branch on: the one in the most clauses, as they stand.
//!
//! Where clauses are few, the aim is to cut the component apart, and a long clause holds it
//! together hardly less than a short one. Where they are many, or where hidden variables are to be
//! got rid of, the aim is to force values. Short clauses then count for more, as with Jeroslow and
//! Wang.

use super::MAX_VARIABLES;
use super::clause::{Clause, Set, members, without_lowest};

/// With more clauses for each variable than this, a component is far from falling apart.
const DENSE_CLAUSES_PER_VARIABLE: usize = 3;

/// What a clause of 2, 3, 4, and 5 or more literals adds to their scores, for each of the two aims.
const SCORES_FOR_CUTTING: [f32; 4] = [1.25, 1.0, 1.0, 1.0];
const SCORES_FOR_FORCING: [f32; 4] = [3.5, 1.0, 0.35, 0.12];

/// A literal, by the bit of its variable.
pub struct BitLiteral {
    pub bit: usize,
    pub is_positive: bool,
}

/// The variable with the highest score, in its sign with the higher one. It is one of the `hidden`
/// only if all `variables` are.
pub fn best_literal(
    clauses: &[Clause],
    variables: Set,
    hidden: Set,
    penalty_of: impl Fn(usize) -> f32,
) -> BitLiteral {
    let candidates = if hidden == variables {
        hidden
    } else {
        variables & !hidden
    };
    let is_dense = clauses.len() > DENSE_CLAUSES_PER_VARIABLE * variables.count_ones() as usize;
    let scores_by_length = if is_dense || hidden != 0 {
        SCORES_FOR_FORCING
    } else {
        SCORES_FOR_CUTTING
    };
    let mut positive_scores = [0.0f32; MAX_VARIABLES];
    let mut negative_scores = [0.0f32; MAX_VARIABLES];
    for Clause { literals, .. } in clauses {
        let score = scores_by_length[length_class(literals.variables())];
        for bit in members(literals.positive & candidates) {
            positive_scores[bit] += score;
        }
        for bit in members(literals.negative & candidates) {
            negative_scores[bit] += score;
        }
    }
    let mut best_bit = 0;
    let mut best_score = f32::NEG_INFINITY;
    for bit in members(candidates) {
        let score = positive_scores[bit] + negative_scores[bit] - penalty_of(bit);
        if score >= best_score {
            best_bit = bit;
            best_score = score;
        }
    }
    BitLiteral {
        bit: best_bit,
        is_positive: positive_scores[best_bit] > negative_scores[best_bit],
    }
}

/// By how much a clause with these variables is longer than two literals, but at most 3.
#[inline]
fn length_class(variables: Set) -> usize {
    let beyond_two = without_lowest(without_lowest(variables));
    let beyond_three = without_lowest(beyond_two);
    let beyond_four = without_lowest(beyond_three);
    usize::from(beyond_two != 0) + usize::from(beyond_three != 0) + usize::from(beyond_four != 0)
}
