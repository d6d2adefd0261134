//! The assignment, and unit propagation with two watched literals.
//!
//! After [`Propagator::decide`] succeeds, no clause of the formula is false or unit. Learnt clauses
//! (`learn`) propagate too, but only as far as their watches happen to notice.

use nines_common::cnf::{Clauses, Lit};

pub const TRUE: i8 = 1;
pub const OPEN: i8 = 0;
pub const FALSE: i8 = -1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// A decision, or a unit clause.
    None,
    /// The other literal of a binary clause.
    Binary(Lit),
    Clause(u32),
    /// One of [`Propagator::explanations`].
    Explained(u32),
}

#[derive(Clone, Copy)]
pub struct Watch {
    pub clause: u32,
    /// Another literal of the clause. If it is true, the clause need not be looked at.
    pub blocker: Lit,
}

#[derive(Clone, Copy)]
pub struct Clause {
    pub start: u32,
    pub length: u32,
    /// For a learnt clause: the number of the last conflict that it took part in.
    pub used: u64,
}

#[derive(Clone)]
pub struct Propagator {
    /// By literal.
    pub values: Vec<i8>,
    pub trail: Vec<Lit>,
    /// Where each decision stands in the trail.
    pub decisions: Vec<usize>,
    /// By variable.
    pub levels: Vec<u32>,
    pub reasons: Vec<Reason>,
    /// By literal: what follows from it through binary clauses.
    pub implied: Vec<Vec<Lit>>,
    /// By literal: the clauses to visit when it becomes false.
    pub watches: Vec<Vec<Watch>>,
    /// Longer clauses, the formula's own first. The two watched literals lead, an implied one first.
    pub clauses: Vec<Clause>,
    pub literals: Vec<Lit>,
    /// The false literals behind what parity constraints have implied.
    pub explanations: Vec<Vec<Lit>>,
    /// In clauses visited.
    pub work: u64,
    propagated: usize,
}

/// A false clause: the literal that was to be made true, and why.
pub type Conflict = (Lit, Reason);

impl Propagator {
    /// `None` if the unit clauses alone lead to a conflict.
    pub fn new(variables: usize, clauses: &Clauses) -> Option<Self> {
        let mut new = Self {
            values: vec![OPEN; 2 * variables],
            trail: Vec::new(),
            decisions: Vec::new(),
            levels: vec![0; variables],
            reasons: vec![Reason::None; variables],
            implied: vec![Vec::new(); 2 * variables],
            watches: vec![Vec::new(); 2 * variables],
            clauses: Vec::new(),
            literals: Vec::new(),
            explanations: Vec::new(),
            work: 0,
            propagated: 0,
        };
        for clause in clauses.iter() {
            match *clause {
                [] => return None,
                [unit] => new.imply(unit, Reason::None).ok()?,
                _ => drop(new.attach(clause, 0)),
            }
        }
        new.propagate().ok().map(|()| new)
    }

    /// Adds a clause of two or more literals, and returns it as a reason for its first.
    pub fn attach(&mut self, clause: &[Lit], used: u64) -> Reason {
        let (a, b) = (clause[0], clause[1]);
        if clause.len() == 2 {
            self.implied[(!a).index()].push(b);
            self.implied[(!b).index()].push(a);
            return Reason::Binary(b);
        }
        let number = self.clauses.len() as u32;
        self.clauses.push(Clause {
            start: self.literals.len() as u32,
            length: clause.len() as u32,
            used,
        });
        self.literals.extend_from_slice(clause);
        self.watches[a.index()].push(Watch {
            clause: number,
            blocker: b,
        });
        self.watches[b.index()].push(Watch {
            clause: number,
            blocker: a,
        });
        Reason::Clause(number)
    }

    /// A long clause then propagates no more.
    pub fn detach(&mut self, clause: u32) {
        for side in 0..2 {
            let watched = self.literals_of(clause)[side];
            self.work += self.watches[watched.index()].len() as u64 / 8;
            self.watches[watched.index()].retain(|watch| watch.clause != clause);
        }
    }

    pub fn literals_of(&self, clause: u32) -> &[Lit] {
        let Clause { start, length, .. } = self.clauses[clause as usize];
        &self.literals[start as usize..][..length as usize]
    }

    #[inline]
    pub fn value(&self, literal: Lit) -> i8 {
        self.values[literal.index()]
    }

    /// Opens a level with an open literal. Whatever the outcome, [`Self::backtrack`] must follow.
    pub fn decide(&mut self, literal: Lit) -> Result<(), Conflict> {
        self.open_level(literal);
        self.propagate()
    }

    /// The level stays empty if the literal is true already.
    pub fn open_level(&mut self, literal: Lit) {
        self.decisions.push(self.trail.len());
        let _ = self.imply(literal, Reason::None);
    }

    pub fn backtrack(&mut self) {
        let start = self.decisions.pop().expect("a decision is open");
        for literal in self.trail.drain(start..) {
            self.values[literal.index()] = OPEN;
            self.values[(!literal).index()] = OPEN;
        }
        self.propagated = start;
    }

    #[inline]
    pub fn imply(&mut self, literal: Lit, reason: Reason) -> Result<(), Conflict> {
        match self.value(literal) {
            OPEN => self.assign(literal, reason),
            FALSE => return Err((literal, reason)),
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn assign(&mut self, literal: Lit, reason: Reason) {
        self.values[literal.index()] = TRUE;
        self.values[(!literal).index()] = FALSE;
        self.levels[literal.variable()] = self.decisions.len() as u32;
        self.reasons[literal.variable()] = reason;
        self.trail.push(literal);
    }

    pub fn propagate(&mut self) -> Result<(), Conflict> {
        while let Some(&literal) = self.trail.get(self.propagated) {
            self.propagated += 1;
            self.work += (1
                + self.implied[literal.index()].len() / 2
                + self.watches[(!literal).index()].len()) as u64;
            for index in 0..self.implied[literal.index()].len() {
                self.imply(
                    self.implied[literal.index()][index],
                    Reason::Binary(!literal),
                )?;
            }
            let mut watches = std::mem::take(&mut self.watches[(!literal).index()]);
            let outcome = self.visit(!literal, &mut watches);
            self.watches[(!literal).index()] = watches;
            outcome?;
        }
        Ok(())
    }

    /// Finds each clause that watches `falsified` another literal to watch, or propagates it.
    #[inline]
    fn visit(&mut self, falsified: Lit, watches: &mut Vec<Watch>) -> Result<(), Conflict> {
        let mut index = 0;
        while let Some(watch) = watches.get_mut(index) {
            if self.value(watch.blocker) != TRUE {
                let Clause { start, length, .. } = self.clauses[watch.clause as usize];
                let clause = &mut self.literals[start as usize..][..length as usize];
                if clause[0] == falsified {
                    clause.swap(0, 1);
                }
                let other = clause[0];
                watch.blocker = other;
                if self.values[other.index()] != TRUE {
                    if let Some(spare) =
                        (2..clause.len()).find(|&at| self.values[clause[at].index()] != FALSE)
                    {
                        self.work += spare as u64 / 8;
                        clause.swap(1, spare);
                        self.watches[clause[1].index()].push(watches.swap_remove(index));
                        continue;
                    }
                    self.imply(other, Reason::Clause(watch.clause))?;
                }
            }
            index += 1;
        }
        Ok(())
    }
}
