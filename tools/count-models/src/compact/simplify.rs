//! What is done to the clauses of a small component after each decision.
//!
//! Four rules are applied, the cheapest first, until none changes anything. The first and the third
//! keep the models. The others quantify a hidden variable away, and so keep the projected models.
//!
//! 1. Unit clauses are propagated.
//! 2. A hidden variable that has one sign only gets that value.
//! 3. A changed clause removes those that it subsumes, and shortens those that it nearly subsumes.
//! 4. A hidden variable that has one of its signs in a single clause is replaced by its resolvents,
//!    which are fewer than its clauses.

use super::clause::{Clause, LiteralKeys, Literals, Set, members, without_lowest};

/// The signatures of this many clauses are compared at once.
const BLOCK: usize = 16;

/// Clauses to which no rule applies.
pub struct Simplified {
    /// The literals that were decided or implied.
    pub assigned: Literals,
    /// The variables that are still in a clause.
    pub variables: Set,
}

/// The literals of a set of clauses.
struct Occurrences {
    once_or_more: Literals,
    twice_or_more: Literals,
}

/// Applies the rules, and keeps its lists from one call to the next.
pub struct Simplifier {
    pub keys: LiteralKeys,
    /// The clauses of the variable that is being eliminated, without that variable.
    with_positive: Vec<Literals>,
    with_negative: Vec<Literals>,
    /// By clause, the bits that its [`signature`] lacks.
    absences: Vec<u32>,
}

impl Simplifier {
    pub fn new() -> Self {
        Self {
            keys: LiteralKeys::ZEROS,
            with_positive: Vec::new(),
            with_negative: Vec::new(),
            absences: Vec::new(),
        }
    }

    /// Simplifies the clauses from `start` on under `assigned`, and gives each of them its key.
    /// Returns `None` if they turn out to have no model.
    pub fn simplify(
        &mut self,
        clauses: &mut Vec<Clause>,
        start: usize,
        mut assigned: Literals,
        hidden: Set,
    ) -> Option<Simplified> {
        loop {
            let before = assigned;
            let Occurrences {
                once_or_more: present,
                twice_or_more: repeated,
            } = propagate_once(clauses, start, &mut assigned)?;
            if assigned != before {
                continue;
            }
            let pure = (present.positive ^ present.negative) & hidden;
            if pure != 0 {
                assigned = assigned.union(present.without(!pure));
                continue;
            }
            if self.subsume(clauses, start) {
                continue;
            }
            let rare = present.variables() & hidden & !(repeated.positive & repeated.negative);
            if rare == 0 {
                return Some(Simplified {
                    assigned,
                    variables: present.variables(),
                });
            }
            for bit in members(rare) {
                self.eliminate(clauses, start, bit);
            }
        }
    }

    /// Gives each changed clause its key, and compares it with all others. Returns whether that has
    /// removed or shortened any.
    fn subsume(&mut self, clauses: &mut Vec<Clause>, start: usize) -> bool {
        let own = &mut clauses[start..];
        self.absences.clear();
        self.absences
            .extend(own.iter().map(|clause| !signature(clause.literals)));
        self.absences
            .resize(own.len().next_multiple_of(BLOCK), u32::MAX);
        let mut has_effect = false;
        for position in 0..own.len() {
            let literals = own[position].literals;
            // An empty set of literals marks a clause that is about to be removed.
            if !own[position].is_changed() || literals == Literals::NONE {
                continue;
            }
            own[position] = self.keys.clause(literals);
            let wanted = signature(literals);
            for (block, absences) in self.absences.as_chunks::<BLOCK>().0.iter().enumerate() {
                let mut candidates = having_all(absences, wanted);
                while candidates != 0 {
                    let other = BLOCK * block + candidates.trailing_zeros() as usize;
                    candidates &= candidates - 1;
                    if other != position {
                        has_effect |= reduce(&mut own[other], literals);
                    }
                }
            }
        }
        if has_effect {
            retain_from(clauses, start, |literals| literals != Literals::NONE);
        }
        has_effect
    }

    /// Replaces the clauses of a variable by its resolvents. It does nothing if earlier
    /// eliminations have left both signs in several clauses, or one of them in a unit clause.
    fn eliminate(&mut self, clauses: &mut Vec<Clause>, start: usize, bit: usize) {
        let pivot: Set = 1 << bit;
        self.with_positive.clear();
        self.with_negative.clear();
        for Clause { literals, .. } in &clauses[start..] {
            if literals.variables() == pivot {
                return;
            } else if literals.positive & pivot != 0 {
                self.with_positive.push(literals.without(pivot));
            } else if literals.negative & pivot != 0 {
                self.with_negative.push(literals.without(pivot));
            }
        }
        if self.with_positive.len() > 1 && self.with_negative.len() > 1 {
            return;
        }
        retain_from(clauses, start, |literals| literals.variables() & pivot == 0);
        for &left in &self.with_positive {
            for &right in &self.with_negative {
                if left.clashes_with(right) == 0 {
                    clauses.push(Clause::changed(left.union(right)));
                }
            }
        }
    }
}

/// The variables of a clause, folded into one small word. A clause that has all variables of
/// another has all bits of its signature.
#[inline]
fn signature(literals: Literals) -> u32 {
    let variables = literals.variables();
    let half = variables as u64 | (variables >> 64) as u64;
    half as u32 | (half >> 32) as u32
}

/// One bit for each clause of a block whose signature lacks none of the `wanted` bits. It has no
/// branch, so that the compiler uses vector instructions.
#[inline]
fn having_all(absences: &[u32; BLOCK], wanted: u32) -> u32 {
    let mut found = 0;
    for (position, absent) in absences.iter().enumerate() {
        found |= u32::from(absent & wanted == 0) << position;
    }
    found
}

/// Empties `clause` if `shorter` subsumes it, and shortens it if their resolvent does. Returns
/// whether either has happened.
#[inline]
fn reduce(clause: &mut Clause, shorter: Literals) -> bool {
    let variables = clause.literals.variables();
    if shorter.variables() & !variables != 0 {
        return false;
    }
    let clashes = shorter.clashes_with(clause.literals);
    if clashes == 0 {
        clause.literals = Literals::NONE;
        return true;
    }
    // Two opposite units are left to propagation, since an empty clause would be taken as removed.
    let shortens = without_lowest(clashes) == 0 && clashes != variables;
    if shortens {
        *clause = Clause::changed(clause.literals.without(clashes));
    }
    shortens
}

/// Makes one pass over the clauses from `start` on. It drops those that are satisfied, takes false
/// literals out of the others, and assigns those that have become units. Returns `None` if one is
/// false. The occurrences are right only if nothing was assigned.
#[inline]
fn propagate_once(
    clauses: &mut Vec<Clause>,
    start: usize,
    assigned: &mut Literals,
) -> Option<Occurrences> {
    let mut once_or_more = Literals::NONE;
    let mut twice_or_more = Literals::NONE;
    let own = &mut clauses[start..];
    let mut kept = 0;
    for position in 0..own.len() {
        let mut clause = own[position];
        if clause.literals.variables() & assigned.variables() != 0 {
            if clause.literals.intersection(*assigned) != Literals::NONE {
                continue;
            }
            clause = Clause::changed(clause.literals.without(assigned.variables()));
        }
        let variables = clause.literals.variables();
        if without_lowest(variables) == 0 {
            if variables == 0 {
                return None;
            }
            *assigned = assigned.union(clause.literals);
            continue;
        }
        twice_or_more = twice_or_more.union(once_or_more.intersection(clause.literals));
        once_or_more = once_or_more.union(clause.literals);
        own[kept] = clause;
        kept += 1;
    }
    clauses.truncate(start + kept);
    Some(Occurrences {
        once_or_more,
        twice_or_more,
    })
}

/// Removes the clauses from `start` on that `is_kept` rejects.
#[inline]
fn retain_from(clauses: &mut Vec<Clause>, start: usize, is_kept: impl Fn(Literals) -> bool) {
    let mut end = start;
    for position in start..clauses.len() {
        clauses[end] = clauses[position];
        end += usize::from(is_kept(clauses[end].literals));
    }
    clauses.truncate(end);
}
