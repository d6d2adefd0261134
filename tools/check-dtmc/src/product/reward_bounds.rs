//! An until with bounds on rewards, on the product with what a path has earned so far.
//!
//! The memory is one exact total for each bound. A path fails once a total is past an upper bound,
//! and a total stops growing once it has met a lower one, so there are finitely many. Only those
//! that some path reaches are made, and so fractional rewards need no common unit. A cycle that
//! earns nothing is a cycle of the product like any other. A window of steps or time stays with the
//! until, for the engines to deal with.
//!
//! Few paths may ever get near a generous bound. So the totals are made in rounds, each with more
//! than the last, and a path that needs a further one counts as a failure for the lower end of the
//! interval and as a success for the upper.
//!
//! Where all bounds are upper ones and no cycle is free, the engine's [`Levels`] get by without the
//! product, in far less time and memory.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::markov::Halt;
use nines_common::model::{
    Accumulated, Measure, PathFormula, Query, RewardBound, TimeWindow, Until,
};
use nines_common::number::Rational;
use nines_common::work::Stop;

use super::prices::PricedGraph;
use super::{NodeUntil, Pair, Product, Question, Sink, Step, Target};
use crate::engine::{
    Arithmetic, LEFT_CONDITION, Levels, Method, Predecessors, RIGHT_CONDITION, SharedValues, Task,
    Unknown, sets,
};
use crate::fairness;
use crate::query::{Widths, intersection};

/// The memories of the first round. Most bounds need fewer, and so take just one round.
const FIRST_MEMORIES: usize = 1 << 12;

/// Each round may make this many times the memories of the last.
const GROWTH: usize = 8;

/// Solving by levels visits every edge on every level, reachable or not, and cannot end early. So it
/// is used for at most this many levels, and this many visits, which take some minutes.
const MAX_LEVELS: usize = 1 << 16;
const MAX_LEVEL_VISITS: usize = 20_000_000_000;

/// The most entries in the table of the level after each level and price.
const MAX_LEVEL_TABLE: usize = 1 << 20;

/// Whether a total keeps to a bound.
fn keeps_to(bound: &RewardBound, total: &Rational) -> bool {
    if *total == bound.limit {
        return !bound.is_strict;
    }
    (*total < bound.limit) == bound.is_upper
}

/// The distinct lists of totals, whose numbers are the memories of a product.
struct Memories<'a> {
    bounds: &'a [RewardBound],
    max_count: usize,
    totals: Vec<Vec<Rational>>,
    /// For each memory, whether its totals keep to all bounds.
    are_met: Vec<bool>,
    numbers: HashMap<Vec<Rational>, u32>,
    /// Whether some memory was needed beyond the most that may be made.
    has_run_out: bool,
}

impl<'a> Memories<'a> {
    /// Starts with no memory, and will make at most `max_count`.
    fn new(bounds: &'a [RewardBound], max_count: usize) -> Self {
        Self {
            bounds,
            max_count,
            totals: Vec::new(),
            are_met: Vec::new(),
            numbers: HashMap::default(),
            has_run_out: false,
        }
    }

    /// The memory or the sink of a path that has earned nothing.
    fn initial(&mut self) -> Result<u32, Sink> {
        self.number(vec![Rational::ZERO; self.bounds.len()])
    }

    /// The memory of these totals, or the sink of a path that has them.
    fn number(&mut self, mut totals: Vec<Rational>) -> Result<u32, Sink> {
        let mut are_met = true;
        for (bound, total) in self.bounds.iter().zip(&mut totals) {
            match (keeps_to(bound, total), bound.is_upper) {
                (true, true) => {}
                (false, true) => return Err(Sink::Rejected),
                // All totals that have met a lower bound are alike, so any one can stand for them.
                (true, false) => *total = &bound.limit + Rational::ONE,
                (false, false) => are_met = false,
            }
        }
        if let Some(&known) = self.numbers.get(&totals) {
            return Ok(known);
        }
        if self.totals.len() == self.max_count {
            self.has_run_out = true;
            return Err(Sink::Unknown);
        }
        let number = self.totals.len() as u32;
        self.numbers.insert(totals.clone(), number);
        self.totals.push(totals);
        self.are_met.push(are_met);
        Ok(number)
    }

    /// The memory or the sink of a path that pays a price.
    fn after(&mut self, memory: u32, price: &[Rational]) -> Result<u32, Sink> {
        let totals = self.totals[memory as usize].iter().zip(price);
        self.number(totals.map(|(total, amount)| total + amount).collect())
    }
}

/// An until on the model, with all that its rounds share.
struct BoundedUntil<'a> {
    question: &'a Question<'a>,
    until: Until,
    bounds: Vec<RewardBound>,
    left: Vec<bool>,
    right: Vec<bool>,
    /// The states from which some path fulfils the until, if there were no bounds.
    hopeful: Vec<bool>,
    priced: PricedGraph<'a>,
}

/// What one round has found.
struct Round {
    values: SharedValues,
    /// Whether it has had all the memories that it needed.
    is_whole: bool,
}

impl Question<'_> {
    /// The probability of an until, which is fulfilled only where all `bounds` hold too.
    pub(super) fn reward_bounded(
        &self,
        until: &Until,
        bounds: &[RewardBound],
    ) -> Result<SharedValues, Halt> {
        if !bounds.is_empty() {
            self.attempt.note_method(Method::Unfolding);
        }
        let problem = BoundedUntil::new(self, until.clone(), bounds.to_vec())?;
        if let Some(values) = problem.by_levels()? {
            return Ok(values);
        }
        let mut max_memories = match self.attempt.arithmetic {
            Arithmetic::Exact => usize::MAX,
            Arithmetic::Doubles | Arithmetic::Precise => FIRST_MEMORIES,
        };
        let mut last_values: Option<SharedValues> = None;
        let mut last_width = f64::INFINITY;
        loop {
            let round = match (problem.round(max_memories), &last_values) {
                (Err(Halt::Stop(stop)), Some(values)) => {
                    self.stopped.set(Some(stop));
                    return Ok(values.clone());
                }
                (round, _) => round?,
            };
            if self.attempt.stopped().is_some() {
                // This round was cut short, so the last may have been the tighter one.
                return Ok(intersection(last_values, round.values));
            }
            if round.is_whole {
                return Ok(round.values);
            }
            let is_probability = true;
            let widths = Widths::new(&round.values, self.wanted.len(), is_probability);
            if widths.need_no_more_states(last_width, self.attempt) {
                return Ok(round.values);
            }
            last_values = Some(round.values);
            last_width = widths.relative;
            max_memories = max_memories.saturating_mul(GROWTH);
        }
    }
}

impl<'a> BoundedUntil<'a> {
    fn new(
        question: &'a Question<'a>,
        mut until: Until,
        mut bounds: Vec<RewardBound>,
    ) -> Result<Self, Halt> {
        // Fairness is dealt with only for a window that starts at once. A later start becomes a
        // lower bound on the steps.
        if question.is_fair && until.window.to.is_none() && !until.window.from.is_zero() {
            bounds.push(RewardBound {
                of: Accumulated::Steps,
                limit: std::mem::take(&mut until.window.from),
                is_upper: false,
                is_strict: false,
            });
        }
        let labelling = question.labelling;
        let left = labelling.extreme.states(&labelling.truths[LEFT_CONDITION]);
        let right = labelling.extreme.states(&labelling.truths[RIGHT_CONDITION]);
        let hopeful = Predecessors::new(question.graph()).on_some_path(&right, &left);

        let mut may_leave = sets::intersection(&left, &hopeful);
        if until.window.from.is_zero() && bounds.iter().all(|bound| bound.is_upper) {
            may_leave = sets::difference(&may_leave, &right);
        }
        Ok(Self {
            priced: question.priced_graph(&bounds, &may_leave)?,
            question,
            until,
            bounds,
            left,
            right,
            hopeful,
        })
    }

    /// Solves the until level by level, or returns `None` if that method does not suit it.
    fn by_levels(&self) -> Result<Option<SharedValues>, Stop> {
        let question = self.question;
        let is_suitable = self.until.window == TimeWindow::default()
            && self.bounds.iter().all(|bound| bound.is_upper)
            && !(question.is_fair && fairness::changes_until(&self.until, question.maximise));
        let Some(levels) = is_suitable.then(|| self.levels()).flatten() else {
            return Ok(None);
        };
        let open = sets::difference(&self.hopeful, &self.right);
        let task = Task {
            query: &Query {
                measure: Measure::Probability(PathFormula::Until(self.until.clone())),
                maximise: question.maximise,
            },
            conditions: &[open, self.right.clone()],
            wanted: question.wanted,
            is_qualitative: false,
        };
        let model = self.priced.model.explicit();
        levels.solve(&model, &task, self.until.negated, question.attempt)
    }

    /// All totals that the prices can add up to within the upper bounds, as levels. Returns `None` if
    /// there are too many, or none.
    fn levels(&self) -> Option<Levels<'_>> {
        let prices = &self.priced.prices;
        let max_count = MAX_LEVELS
            .min(MAX_LEVEL_VISITS / self.priced.price_of_edge.len())
            .min(MAX_LEVEL_TABLE / prices.len());
        let mut memories = Memories::new(&self.bounds, max_count);
        memories.initial().ok()?;
        let mut after_memory = Vec::new();
        while after_memory.len() < memories.totals.len() {
            let memory = after_memory.len() as u32;
            let after = prices
                .iter()
                .map(|price| memories.after(memory, price).ok());
            after_memory.push(after.collect::<Vec<_>>());
            if memories.has_run_out {
                return None;
            }
        }
        // Paying never lowers a total, so it never leads to a list that sorts earlier.
        let by_totals: BTreeMap<_, _> = memories.totals.iter().zip(0usize..).collect();
        let highest_first = || by_totals.values().rev();
        let mut level_of = vec![0; after_memory.len()];
        for (&memory, level) in highest_first().zip(0..) {
            level_of[memory] = level;
        }
        let as_levels = |&memory: &usize| {
            let after = after_memory[memory].iter();
            after
                .map(|after| after.map(|memory| level_of[memory as usize]))
                .collect()
        };
        let is_free = |price: &Vec<Rational>| price.iter().all(Rational::is_zero);
        Some(Levels {
            price_of_edge: &self.priced.price_of_edge,
            free_price: prices.iter().position(is_free).map(|price| price as u32),
            after: highest_first().map(as_levels).collect(),
        })
    }

    /// Builds the product with at most this many memories, and solves the until on it.
    fn round(&self, max_memories: usize) -> Result<Round, Halt> {
        let question = self.question;
        let mut memories = Memories::new(&self.bounds, max_memories);
        let product = self.product(&mut memories)?;
        let mut until = NodeUntil {
            left: product.nodes_where(&|pair| self.left[pair.state as usize]),
            right: product.nodes_where(&|pair| self.fulfils(pair, &memories)),
            window: self.until.window.clone(),
            negated: self.until.negated,
        };
        until.right[Sink::Accepted.node()] = true;
        let is_whole = !memories.has_run_out;
        drop(memories);

        let mut model = product.model.explicit();
        if !is_whole {
            model.unknown = Some(Unknown {
                state: Sink::Unknown.node(),
                reward_ceiling: Rational::ONE,
            });
        }
        // The totals of a path end up constant, so it is fair in the product just if in the model.
        if question.is_fair && fairness::changes_until(&self.until, question.maximise) {
            let failing = fairness::failing(&model, &until.left, &until.right);
            until.left = sets::difference(&until.left, &until.right);
            until.right = failing;
            until.negated = !until.negated;
        }
        let values = question.solve_until(&model, until, &product.starts)?;
        Ok(Round { values, is_whole })
    }

    /// Builds the product in which each wanted state starts with nothing earned.
    fn product(&self, memories: &mut Memories) -> Result<Product<'a>, Halt> {
        let question = self.question;
        let nothing = memories.initial();
        let start = |&state: &u32| self.target(state, nothing, memories);
        let starts: Vec<_> = question.wanted.iter().map(start).collect();
        let mut paid = HashMap::default();
        let mut follow = |step: Step| {
            // Looking at the state first saves memories that no path needs.
            if !self.hopeful[step.to as usize] {
                return Ok(Target::Sink(Sink::Rejected));
            }
            let price = self.priced.price_of_edge[step.edge];
            let pay = || memories.after(step.memory, &self.priced.prices[price as usize]);
            let memory = *paid.entry((step.memory, price)).or_insert_with(pay);
            Ok(self.target(step.to, memory, memories))
        };
        let source = question.space.model;
        Product::new(
            source,
            &self.priced.model.rows.graph,
            &starts,
            &mut follow,
            question.attempt,
        )
    }

    /// Whether the until is fulfilled in a node, if its window is open.
    fn fulfils(&self, pair: Pair, memories: &Memories) -> bool {
        self.right[pair.state as usize] && memories.are_met[pair.memory as usize]
    }

    /// Where a path gets to that enters a state with a memory, or that its totals send to a sink.
    fn target(&self, state: u32, memory: Result<u32, Sink>, memories: &Memories) -> Target {
        let pair = match memory {
            Ok(memory) => Pair { state, memory },
            Err(sink) => return Target::Sink(sink),
        };
        let fulfils = self.fulfils(pair, memories);
        let may_go_on = self.left[state as usize] && self.hopeful[state as usize];
        if fulfils && self.until.window.from.is_zero() {
            Target::Sink(Sink::Accepted)
        } else if fulfils || may_go_on {
            Target::Pair(pair)
        } else {
            Target::Sink(Sink::Rejected)
        }
    }
}
