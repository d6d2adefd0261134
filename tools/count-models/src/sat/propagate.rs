//! The current assignment, and unit propagation with two watched literals.
//!
//! A clause can imply something only when all its literals but one are false. So it is enough to
//! watch two that are not false, and to visit the clause when one of those becomes false. Taking
//! assignments back makes no literal false, so it leaves the watches alone. Binary clauses need no
//! watches: they are kept as lists of implications.
//!
//! After [`Propagator::decide`] succeeds, no clause of the formula is false or unit. That need not
//! hold for a learnt clause, which the counting search attaches while its literals are false. Such
//! a clause propagates only as far as its watches happen to notice.

use std::mem;

use nines_common::cnf::{Clauses, Lit};

/// Looking at this many literals or watches in a row costs about as much as visiting one clause.
const SCANS_PER_VISIT: u64 = 8;

/// The value of a literal under a partial assignment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(i8)]
pub enum Value {
    False = -1,
    Unassigned = 0,
    True = 1,
}

/// Why a literal is true.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// It is a decision or a unit clause, so no other literal is its cause.
    Given,
    /// It is in a binary clause with this literal, which is false.
    Binary(Lit),
    /// It is the first literal of the long clause with this number, whose others are false.
    Clause(u32),
    /// The parity constraint with this number implies it.
    Parity(u32),
}

/// A clause that has become false: `reason` implies `literal`, which is false already.
#[derive(Clone, Copy)]
pub struct Conflict {
    pub(super) literal: Lit,
    pub(super) reason: Reason,
}

/// An entry in the list of the clauses that watch one literal.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    pub clause: u32,
    /// Another literal of the clause. If it is true, the clause need not be fetched from memory.
    blocker: Lit,
}

/// A clause of three or more literals. They are stored in [`Propagator::literals`].
#[derive(Clone, Copy)]
pub(super) struct LongClause {
    pub start: u32,
    pub length: u32,
    /// For a learnt clause, the number of the last conflict that it took part in.
    pub last_use: u64,
}

/// A set of clauses and a partial assignment, which grows by decisions and their consequences.
#[derive(Clone)]
pub struct Propagator {
    /// By literal, its value.
    values: Vec<Value>,
    /// The true literals, in the order in which they were assigned.
    trail: Vec<Lit>,
    /// How many literals of the trail have had their consequences drawn.
    propagated: usize,
    /// By decision, where its level starts in the trail.
    level_starts: Vec<usize>,
    /// By assigned variable, the number of decisions that stood when it was assigned.
    levels: Vec<u32>,
    /// By assigned variable, the reason for its true literal.
    pub(super) reasons: Vec<Reason>,
    /// By literal, the literals that follow from it through binary clauses.
    implications: Vec<Vec<Lit>>,
    /// By literal, the long clauses to visit when it becomes false.
    pub(super) watches: Vec<Vec<Watch>>,
    /// The long clauses in the order in which they were attached, so the formula's own come first.
    pub(super) clauses: Vec<LongClause>,
    /// The literals of the long clauses, end to end. Each clause starts with its two watched
    /// literals, and if it has implied one, that is the first.
    pub(super) literals: Vec<Lit>,
    /// By parity constraint, the false literals behind what it has last implied.
    pub(super) parity_causes: Vec<Vec<Lit>>,
    /// The work done so far, in clauses visited.
    pub(super) work: u64,
}

impl Propagator {
    /// Takes the clauses in and propagates the units among them. Returns `None` if that alone leads
    /// to a conflict. No clause may have a variable twice.
    pub fn new(variables: usize, clauses: &Clauses) -> Option<Self> {
        let mut propagator = Self {
            values: vec![Value::Unassigned; 2 * variables],
            trail: Vec::new(),
            propagated: 0,
            level_starts: Vec::new(),
            levels: vec![0; variables],
            reasons: vec![Reason::Given; variables],
            implications: vec![Vec::new(); 2 * variables],
            watches: vec![Vec::new(); 2 * variables],
            clauses: Vec::new(),
            literals: Vec::new(),
            parity_causes: Vec::new(),
            work: 0,
        };
        // Nothing is propagated until all clauses are in, so any two literals will do as watches.
        for clause in clauses.iter() {
            match *clause {
                [] => return None,
                [unit] => propagator.imply(unit, Reason::Given).ok()?,
                _ => {
                    propagator.attach(clause, 0);
                }
            }
        }
        propagator.propagate().ok()?;
        Some(propagator)
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.levels.len()
    }

    #[inline]
    pub fn value(&self, literal: Lit) -> Value {
        self.values[literal.index()]
    }

    /// The values of all literals, by [`Lit::index`].
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// The true literals, in the order in which they were assigned.
    #[inline]
    pub fn trail(&self) -> &[Lit] {
        &self.trail
    }

    /// The current decision level: the number of decisions that stand.
    #[inline]
    pub fn level(&self) -> usize {
        self.level_starts.len()
    }

    /// The level at which the variable of an assigned literal got its value.
    #[inline]
    pub(super) fn level_of(&self, literal: Lit) -> usize {
        self.levels[literal.variable()] as usize
    }

    /// Where the levels above `level` start in the trail. There must be at least one.
    #[inline]
    pub(super) fn end_of_level(&self, level: usize) -> usize {
        self.level_starts[level]
    }

    /// The work done so far, in clauses visited.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Whether some literal of `clause` is true.
    pub fn satisfies(&self, clause: &[Lit]) -> bool {
        let is_true = |&literal: &Lit| self.value(literal) == Value::True;
        clause.iter().any(is_true)
    }

    /// The literals of `clause` that have no value yet.
    pub fn unassigned_in(&self, clause: &[Lit]) -> impl DoubleEndedIterator<Item = Lit> {
        let literals = clause.iter().copied();
        literals.filter(|&literal| self.value(literal) == Value::Unassigned)
    }

    /// The literals of the long clause with this number.
    #[inline]
    pub fn long_clause(&self, number: u32) -> &[Lit] {
        let LongClause { start, length, .. } = self.clauses[number as usize];
        &self.literals[start as usize..][..length as usize]
    }

    /// The false literals that make `reason` imply its literal.
    #[inline]
    pub(super) fn causes<'a>(&'a self, reason: &'a Reason) -> &'a [Lit] {
        match reason {
            Reason::Given => &[],
            Reason::Binary(other) => std::slice::from_ref(other),
            Reason::Clause(number) => &self.long_clause(*number)[1..],
            Reason::Parity(number) => &self.parity_causes[*number as usize],
        }
    }

    /// Whether a `reason` that was made for `literal` earlier implies it under the current values.
    pub fn still_implies(&self, reason: Reason, literal: Lit) -> bool {
        // Propagation reorders the literals of a long clause, which is a reason only for its first.
        if let Reason::Clause(number) = reason
            && self.long_clause(number)[0] != literal
        {
            return false;
        }
        let is_false = |&cause: &Lit| self.value(cause) == Value::False;
        self.causes(&reason).iter().all(is_false)
    }

    /// Adds a clause of two or more literals and watches the first two. Returns the clause as a
    /// reason for its first literal. `last_use` matters only if the clause is learnt.
    pub fn attach(&mut self, clause: &[Lit], last_use: u64) -> Reason {
        let first = clause[0];
        let second = clause[1];
        if clause.len() == 2 {
            self.implications[(!first).index()].push(second);
            self.implications[(!second).index()].push(first);
            return Reason::Binary(second);
        }
        let number = self.clauses.len() as u32;
        self.clauses.push(LongClause {
            start: self.literals.len() as u32,
            length: clause.len() as u32,
            last_use,
        });
        self.literals.extend_from_slice(clause);
        self.watches[first.index()].push(Watch {
            clause: number,
            blocker: second,
        });
        self.watches[second.index()].push(Watch {
            clause: number,
            blocker: first,
        });
        Reason::Clause(number)
    }

    /// Stops a long clause from propagating. It keeps its number and its literals.
    pub fn detach(&mut self, number: u32) {
        for position in 0..2 {
            let watched = self.long_clause(number)[position];
            let watches = &mut self.watches[watched.index()];
            self.work += watches.len() as u64 / SCANS_PER_VISIT;
            watches.retain(|watch| watch.clause != number);
        }
    }

    /// Makes an unassigned literal true on a new level, and propagates. The level stands even after
    /// a conflict, until [`Self::backtrack`] is called.
    pub fn decide(&mut self, literal: Lit) -> Result<(), Conflict> {
        self.open_level(literal);
        self.propagate()
    }

    /// Starts a level with `literal`, which must not be false. If it is true, the level is empty.
    pub(super) fn open_level(&mut self, literal: Lit) {
        self.level_starts.push(self.trail.len());
        if self.value(literal) == Value::Unassigned {
            self.assign(literal, Reason::Given);
        }
    }

    /// Takes back the last decision and all that has followed it.
    pub fn backtrack(&mut self) {
        let start = self.level_starts.pop().expect("a decision stands");
        for literal in self.trail.drain(start..) {
            self.values[literal.index()] = Value::Unassigned;
            self.values[(!literal).index()] = Value::Unassigned;
        }
        // A level is opened only when propagation is complete, so nothing below it is left to do.
        self.propagated = start;
    }

    /// Makes `literal` true on the current level without a reason, and propagates.
    pub fn add_unit(&mut self, literal: Lit) -> Result<(), Conflict> {
        self.imply(literal, Reason::Given)?;
        self.propagate()
    }

    /// Makes `literal` true, unless it has a value. If that is false, `reason` is in conflict. The
    /// consequences wait for [`Self::propagate`].
    #[inline]
    pub fn imply(&mut self, literal: Lit, reason: Reason) -> Result<(), Conflict> {
        match self.value(literal) {
            Value::Unassigned => self.assign(literal, reason),
            Value::False => return Err(Conflict { literal, reason }),
            Value::True => {}
        }
        Ok(())
    }

    #[inline]
    fn assign(&mut self, literal: Lit, reason: Reason) {
        self.values[literal.index()] = Value::True;
        self.values[(!literal).index()] = Value::False;
        self.levels[literal.variable()] = self.level() as u32;
        self.reasons[literal.variable()] = reason;
        self.trail.push(literal);
    }

    /// Assigns every literal that a clause leaves no choice about, until a clause becomes false.
    pub fn propagate(&mut self) -> Result<(), Conflict> {
        // The trail is the queue: what is implied here is appended to it, and gets its turn later.
        while let Some(&literal) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let falsified = !literal;
            let implications = self.implications[literal.index()].len();
            // A binary clause costs about half as much as a long one.
            self.work += (1 + implications / 2 + self.watches[falsified.index()].len()) as u64;

            // Binary clauses go first, since they are cheap and make short learnt clauses.
            for position in 0..implications {
                let implied = self.implications[literal.index()][position];
                self.imply(implied, Reason::Binary(falsified))?;
            }

            // The list is taken out, so that others can grow while it is walked. No watch moves to
            // a false literal, so this one gains nothing meanwhile. It must go back even after a
            // conflict.
            let mut watches = mem::take(&mut self.watches[falsified.index()]);
            let outcome = self.visit_watches(falsified, &mut watches);
            self.watches[falsified.index()] = watches;
            outcome?;
        }
        Ok(())
    }

    /// Visits each clause that watches `falsified`. Unless it is satisfied, it gets another literal
    /// to watch, or else implies its other watched literal.
    #[inline]
    fn visit_watches(&mut self, falsified: Lit, watches: &mut Vec<Watch>) -> Result<(), Conflict> {
        let mut index = 0;
        while let Some(watch) = watches.get_mut(index) {
            // A satisfied clause may go on watching a false literal: that is on no lower level than
            // the true one, and so will be taken back no later.
            if self.value(watch.blocker) == Value::True {
                index += 1;
                continue;
            }
            let LongClause { start, length, .. } = self.clauses[watch.clause as usize];
            let clause = &mut self.literals[start as usize..][..length as usize];
            // The false watch goes second, which leaves the first place to what may be implied.
            if clause[0] == falsified {
                clause.swap(0, 1);
            }
            let other_watched = clause[0];
            // It is true now, or the likeliest to be, so it makes the best blocker.
            watch.blocker = other_watched;
            if self.values[other_watched.index()] == Value::True {
                index += 1;
                continue;
            }
            let can_be_watched =
                |&position: &usize| self.values[clause[position].index()] != Value::False;
            if let Some(replacement) = (2..clause.len()).find(can_be_watched) {
                self.work += replacement as u64 / SCANS_PER_VISIT;
                clause.swap(1, replacement);
                // The last watch of the list takes this one's place, so the index stays.
                self.watches[clause[1].index()].push(watches.swap_remove(index));
            } else {
                // All literals but the first are false, so the clause is unit or in conflict.
                self.imply(other_watched, Reason::Clause(watch.clause))?;
                index += 1;
            }
        }
        Ok(())
    }
}
