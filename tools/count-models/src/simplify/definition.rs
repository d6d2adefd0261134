//! Finding clauses that define a variable as a gate: an AND, an OR, or a choice between two inputs.
//! An exclusive or is such a choice, between an input and its negation.

use nines_common::cnf::Lit;

/// The clauses of a gate, by their positions among those that have either literal of its output.
pub struct Definition {
    with_positive: Vec<usize>,
    with_negative: Vec<usize>,
}

impl Definition {
    /// Whether one of two clauses with opposite literals belongs to the gate, and the other not.
    pub fn has_just_one_of(&self, with_positive: usize, with_negative: usize) -> bool {
        self.with_positive.contains(&with_positive) != self.with_negative.contains(&with_negative)
    }

    /// The same clauses, as a definition of the opposite literal.
    fn of_negation(self) -> Self {
        Self {
            with_positive: self.with_negative,
            with_negative: self.with_positive,
        }
    }
}

/// A definition of `output`, among the clauses that have it and those that have its negation.
pub fn find_definition(
    output: Lit,
    with_positive: &[&[Lit]],
    with_negative: &[&[Lit]],
) -> Option<Definition> {
    find_and(output, with_positive, with_negative)
        .or_else(|| find_and(!output, with_negative, with_positive).map(Definition::of_negation))
        .or_else(|| find_choice(output, with_positive, with_negative))
}

/// Finds (g ∨ ¬a ∨ ¬b ∨ …) with (¬g ∨ a), (¬g ∨ b), ….
fn find_and(output: Lit, with_positive: &[&[Lit]], with_negative: &[&[Lit]]) -> Option<Definition> {
    with_positive
        .iter()
        .enumerate()
        .find_map(|(position, long)| {
            let binaries = others_in(long, output).map(|input| find(with_negative, &[!input]));
            Some(Definition {
                with_negative: binaries.collect::<Option<_>>()?,
                with_positive: vec![position],
            })
        })
}

/// Finds (g ∨ c ∨ ¬a), (¬g ∨ c ∨ a), (g ∨ ¬c ∨ ¬b) and (¬g ∨ ¬c ∨ b), so g is c ? b : a.
fn find_choice(
    output: Lit,
    with_positive: &[&[Lit]],
    with_negative: &[&[Lit]],
) -> Option<Definition> {
    /// Two clauses that make the output equal to an input, unless `condition` is true.
    struct Half {
        condition: Lit,
        with_positive: usize,
        with_negative: usize,
    }
    let mut halves: Vec<Half> = Vec::new();
    for (position, clause) in with_positive.iter().enumerate() {
        if clause.len() != 3 {
            continue;
        }
        let others: Vec<_> = others_in(clause, output).collect();
        for (condition, input) in [(others[0], others[1]), (others[1], others[0])] {
            let Some(opposite) = find(with_negative, &[condition, !input]) else {
                continue;
            };
            if let Some(other) = halves.iter().find(|half| half.condition == !condition) {
                return Some(Definition {
                    with_positive: vec![position, other.with_positive],
                    with_negative: vec![opposite, other.with_negative],
                });
            }
            halves.push(Half {
                condition,
                with_positive: position,
                with_negative: opposite,
            });
        }
    }
    None
}

/// The literals of `clause` beside `output`.
fn others_in(clause: &[Lit], output: Lit) -> impl Iterator<Item = Lit> {
    clause.iter().copied().filter(move |&other| other != output)
}

/// The position of the clause that has just these `literals` beside the one that all `clauses`
/// have.
fn find(clauses: &[&[Lit]], literals: &[Lit]) -> Option<usize> {
    clauses.iter().position(|clause| {
        clause.len() == literals.len() + 1 && literals.iter().all(|wanted| clause.contains(wanted))
    })
}
