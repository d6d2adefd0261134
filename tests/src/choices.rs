//! The source of chance for random test cases, made so that a failing case can shrink.
//!
//! A generator is a plain function that builds its case from a series of choices, each a small
//! whole number. The choices first come from a seed, and are recorded. To shrink the case, some of
//! them are dropped or lowered, and the generator runs again on those. Whatever it is given, it
//! makes a valid case. So a generator has one rule to follow: **a lower choice gives a simpler
//! case**. List the plainest option first, and let `false` mean "leave it out".
//!
//! A replay hands each recorded choice back to the place in the source that drew it. A case that
//! has lost a node therefore keeps its messages, where in one shared queue they would be given the
//! numbers that the node has left over.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::ops::RangeInclusive;
use std::panic::Location;
use std::rc::Rc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

/// The place in a generator's source that draws a choice.
pub type Site = &'static Location<'static>;

/// One decision of a generator.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Choice {
    /// The place in the source that drew it.
    pub site: Site,
    /// The position of the chosen option, from 0.
    pub value: usize,
}

/// A series of choices. Its clones draw from the same series.
#[derive(Clone)]
pub struct Choices(Rc<RefCell<Series>>);

struct Series {
    source: Source,
    drawn: Vec<Choice>,
}

enum Source {
    Seeded(Seeded),
    Replay {
        queues: HashMap<Site, VecDeque<usize>>,
        most_draws: usize,
    },
}

struct Seeded {
    seed: u64,
    random: Xoshiro256PlusPlus,
}

impl Choices {
    /// Starts the pseudo-random series that belongs to `seed`.
    pub fn from_seed(seed: u64) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self::new(Source::Seeded(Seeded { seed, random }))
    }

    /// Starts a series that repeats `recorded`, and gives 0 wherever that has run out.
    ///
    /// Drawing more than `most_draws` choices panics. That ends a generator which retries until it
    /// likes its case, and would never like the one that zeros make.
    pub fn replay(recorded: &[Choice], most_draws: usize) -> Self {
        let mut queues: HashMap<Site, VecDeque<usize>> = HashMap::new();
        for choice in recorded {
            let queue = queues.entry(choice.site).or_default();
            queue.push_back(choice.value);
        }
        Self::new(Source::Replay { queues, most_draws })
    }

    fn new(source: Source) -> Self {
        let drawn = Vec::new();
        Self(Rc::new(RefCell::new(Series { source, drawn })))
    }

    /// Returns the choices that have been drawn so far.
    pub fn drawn(&self) -> Vec<Choice> {
        self.0.borrow().drawn.clone()
    }

    /// Draws and records a number below `bound`. In a seeded series, `fresh` makes it. A replay
    /// takes the next one that was recorded at the caller's site, lowered to fit `bound`.
    #[track_caller]
    fn draw(&self, bound: usize, fresh: impl FnOnce(&mut Seeded) -> usize) -> usize {
        let site = Location::caller();
        let series = &mut *self.0.borrow_mut();
        let value = match &mut series.source {
            Source::Seeded(seeded) => fresh(seeded),
            Source::Replay { queues, most_draws } => {
                assert!(series.drawn.len() < *most_draws, "the replay is too long");
                let recorded = queues.get_mut(site).and_then(VecDeque::pop_front);
                recorded.unwrap_or(0).min(bound - 1)
            }
        };
        series.drawn.push(Choice { site, value });
        value
    }

    /// Draws a number from 0 to `bound` − 1, each as likely as any other.
    #[track_caller]
    pub fn below(&self, bound: usize) -> usize {
        self.draw(bound, |seeded| seeded.random.random_range(0..bound))
    }

    /// Draws a number from `range`, each as likely as any other.
    #[track_caller]
    pub fn within(&self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end() - range.start() + 1)
    }

    /// Returns `most`, as a choice that shrinking may lower as far as 1.
    #[track_caller]
    pub fn at_most(&self, most: usize) -> usize {
        1 + self.draw(most, |_| most - 1)
    }

    /// Returns true, as a choice that shrinking may turn to false to leave something out.
    #[track_caller]
    pub fn keep(&self) -> bool {
        self.draw(2, |_| 1) == 1
    }

    /// Returns true with the given probability.
    #[track_caller]
    pub fn chance(&self, probability: f64) -> bool {
        self.draw(2, |seeded| seeded.random.random_bool(probability).into()) == 1
    }

    /// Returns true in one of `cases` cases.
    #[track_caller]
    pub fn one_in(&self, cases: usize) -> bool {
        self.draw(2, |seeded| {
            (seeded.random.random_range(0..cases) == 0).into()
        }) == 1
    }

    /// Tosses a fair coin.
    #[track_caller]
    pub fn coin(&self) -> bool {
        self.below(2) == 1
    }

    /// Draws one of `options`. List an option several times to make it likelier.
    #[track_caller]
    pub fn pick<T: Clone>(&self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    /// Gives successive seeds one option after another, so that even a few cases cover them all.
    #[track_caller]
    pub fn in_turn<T: Clone>(&self, options: &[T]) -> T {
        let count = options.len();
        options[self.draw(count, |seeded| seeded.seed as usize % count)].clone()
    }

    /// Returns a seed for a tool's own use of chance: that of this series, until it shrinks.
    #[track_caller]
    pub fn seed(&self) -> usize {
        self.draw(usize::MAX, |seeded| seeded.seed as usize)
    }

    /// Returns `items` in a random order, which shrinks towards the given one.
    #[track_caller]
    pub fn shuffled<T>(&self, mut items: Vec<T>) -> Vec<T> {
        let mut order: Vec<usize> = (0..items.len()).collect();
        if let Source::Seeded(seeded) = &mut self.0.borrow_mut().source {
            order.shuffle(&mut seeded.random);
        }
        // Each choice is the position of the next item among those that are left.
        let mut shuffled = Vec::new();
        for (place, next) in order.iter().enumerate() {
            let position = order[place..].iter().filter(|&other| other < next).count();
            shuffled.push(items.remove(self.draw(items.len(), |_| position)));
        }
        shuffled
    }
}
