//! Whether a run's packet arrives in time.
//!
//! The best and the worst path are defined by their probabilities, so no drawing of delays could decide them.
//! Instead a run draws a uniform number, and succeeds if that is below its forwarding graph's chance of meeting the
//! bound. The chance is known only within bounds, and the grids are refined only when a number falls between them.
//! Every number goes down the same ladder of grids from the top, so earlier runs never change an outcome.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use nines_common::number::{Odds, Rational};
use nines_common::routed::{Graph, Profile, Reading, Scenario, Term};

use crate::sample::Cutoff;

/// From one grid to the next.
const GROWTH: usize = 4;

/// The terms of the graphs that one thread remembers for a property before it starts afresh.
const MOST_TERMS: usize = 1 << 16;

/// About what a term and its share of a graph take, in units of four bytes.
const TERM_WEIGHT: usize = 100;

/// The open probability that is not worth closing: a sixth of the standard error, and at most 0.001.
fn tolerance(odds: Odds, samples: u64) -> f64 {
    let rarer = (odds.holds.min(odds.fails) + odds.open).min(0.5);
    ((rarer * (1.0 - rarer) / samples as f64).sqrt() / 6.0).min(1e-3)
}

/// Whether these are well beyond what [`tolerance`] leaves, because even the finest grids were too coarse.
pub fn too_many_undecided(runs: u64, samples: u64) -> bool {
    runs > 3 + samples.isqrt() / 4
}

#[derive(Clone, Copy)]
struct Question<'a> {
    scenario: &'a Scenario,
    bound: &'a Rational,
    reading: Reading,
    samples: u64,
}

/// A term's odds on each grid so far. Graphs share them.
struct Rungs {
    term: Term,
    odds: RefCell<Vec<Odds>>,
}

/// The chances of the graphs that one thread has met for one property.
pub struct Deadline<'a> {
    question: Question<'a>,
    graphs: HashMap<Graph, Rc<Chance<'a>>>,
    terms: HashMap<Term, Rc<Rungs>>,
    remembered: usize,
}

/// One graph's chance of meeting the bound.
pub struct Chance<'a> {
    question: Question<'a>,
    /// Each with its share of the packets.
    terms: Vec<(Rc<Rungs>, f64)>,
    ladder: RefCell<Ladder>,
}

struct Ladder {
    /// The graph's odds after each refinement so far.
    odds: Vec<Odds>,
    /// By term: the grids that it has had, and its odds on the last.
    terms: Vec<(usize, Odds)>,
}

impl<'a> Deadline<'a> {
    pub fn new(
        scenario: &'a Scenario,
        bound: &'a Rational,
        reading: Reading,
        samples: u64,
    ) -> Self {
        let question = Question {
            scenario,
            bound,
            reading,
            samples,
        };
        Self {
            question,
            graphs: HashMap::default(),
            terms: HashMap::default(),
            remembered: 0,
        }
    }

    pub fn chance(&mut self, graph: Graph) -> Rc<Chance<'a>> {
        if self.remembered > MOST_TERMS {
            self.graphs.clear();
            self.terms.retain(|_, rungs| Rc::strong_count(rungs) > 1);
            self.remembered = 0;
        }
        let question = self.question;
        let chance = self.graphs.entry(graph).or_insert_with_key(|graph| {
            let new = |term: &Term| {
                Rc::new(Rungs {
                    term: term.clone(),
                    odds: RefCell::default(),
                })
            };
            let shared = |(term, share)| {
                (
                    Rc::clone(self.terms.entry(term).or_insert_with_key(new)),
                    share,
                )
            };
            let terms: Vec<_> = Profile::new(question.scenario, graph, question.reading)
                .0
                .into_iter()
                .map(shared)
                .collect();
            self.remembered += terms.len();
            let ladder = Ladder {
                odds: vec![Odds::OPEN],
                terms: vec![(0, Odds::OPEN); terms.len()],
            };
            Rc::new(Chance {
                question,
                terms,
                ladder: RefCell::new(ladder),
            })
        });
        Rc::clone(chance)
    }
}

impl Rungs {
    /// The odds on the grid of this position, all earlier ones having been asked for. `None` past the finest.
    fn at(&self, rung: usize, question: Question, cutoff: &Cutoff) -> Option<Odds> {
        let cells = Term::FEWEST_CELLS * GROWTH.pow(rung as u32);
        let mut known = self.odds.borrow_mut();
        if rung == known.len() && cells <= self.term.most_cells() {
            known.push(
                self.term
                    .odds(question.scenario, question.bound, cells, &|| {
                        cutoff.has_passed()
                    }),
            );
        }
        known.get(rung).copied()
    }
}

impl Chance<'_> {
    /// About the memory that it takes, in units of four bytes.
    pub fn weight(&self) -> usize {
        TERM_WEIGHT * self.terms.len()
    }

    /// Whether the chance is above `number`, which is from 0 to below 1. `None` if they are too close to tell.
    pub fn exceeds(&self, number: f64, cutoff: &Cutoff) -> Option<bool> {
        let (ladder, mut rung) = (&mut *self.ladder.borrow_mut(), 0);
        loop {
            let odds = ladder.odds[rung];
            if number < odds.holds || 1.0 - number <= odds.fails {
                return Some(number < odds.holds);
            }
            rung += 1;
            if rung == ladder.odds.len() {
                let finer = self.refined(&mut ladder.terms, odds, cutoff)?;
                ladder.odds.push(finer);
            }
        }
    }

    /// Gives a finer grid to each term that keeps `whole` open. `None` if that is not worth it, or none can have one.
    fn refined(&self, terms: &mut [(usize, Odds)], whole: Odds, cutoff: &Cutoff) -> Option<Odds> {
        let Question {
            reading, samples, ..
        } = self.question;
        let allowed = tolerance(whole, samples);
        let mut changed = false;
        for ((rungs, share), (grids, odds)) in self
            .terms
            .iter()
            .zip(&mut *terms)
            .filter(|_| whole.open > allowed)
        {
            let matters = *grids == 0
                || reading.gap(*odds, *share, whole) > allowed / self.terms.len() as f64;
            if matters && let Some(finer) = rungs.at(*grids, self.question, cutoff) {
                (*grids, *odds, changed) = (*grids + 1, finer, true);
            }
        }
        changed.then(|| {
            reading.combine(
                terms
                    .iter()
                    .zip(&self.terms)
                    .map(|(&(_, odds), &(_, share))| (odds, share)),
            )
        })
    }
}
