//! The chance that a frame is missed, by following it through the network.
//!
//! The next stretch on which a copy is sent either delivers it or does not. Each case leaves a
//! smaller problem, and equal problems are joined. The cases are listed once for a stream, and can
//! then be weighed with any chances. `explore-hot` gets this number in another way, so each of the
//! two checks the other.

use std::collections::BTreeMap;

use libm::{exp, expm1, log, log1p};

use super::carriage::Carriage;

/// The most cases for one stream, and the most stretches that all of them together may look at.
pub const MAX_CASES: usize = 4_000_000;
const MAX_WORK: usize = 4_000_000_000;

/// The positions of the two outcomes, which the cases follow.
const DELIVERED: usize = 0;
const MISSED: usize = 1;

/// A stretch, as far as the frame has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    /// It has been tried, or can no longer bring the frame to a listener that lacks it.
    Irrelevant,
    /// The frame has not reached its start.
    Waiting,
    Ready,
}

/// What is left to be decided. Problems are ordered by their size, which each decision lowers.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Problem {
    /// How many stretches are not irrelevant.
    size: usize,
    stretches: Vec<Standing>,
    /// By listener: whether it lacks the frame and can still get it.
    is_expecting: Vec<bool>,
    /// How many more listeners must get it.
    needs: usize,
}

struct Decision {
    /// The position of the case that it settles.
    case: usize,
    stretch: usize,
    if_delivered: usize,
    if_lost: usize,
}

pub struct Factoring {
    /// Each comes after all that lead to its case.
    decisions: Vec<Decision>,
    first: usize,
}

/// The chances that a frame is missed, and that it is not.
pub struct Miss {
    pub missed: f64,
    pub delivered: f64,
}

impl Factoring {
    /// It is `None` if there are too many cases.
    pub fn new(carriage: &Carriage) -> Option<Self> {
        let start = |from: usize| {
            if from == 0 {
                Standing::Ready
            } else {
                Standing::Waiting
            }
        };
        let whole = Problem {
            size: 0,
            stretches: carriage
                .stretches
                .iter()
                .map(|stretch| start(stretch.from))
                .collect(),
            is_expecting: vec![true; carriage.listeners],
            needs: carriage.needs,
        };
        let order = order_of_stretches(carriage);
        let mut cases = Cases {
            carriage,
            open: BTreeMap::new(),
            count: 2,
        };
        let first = cases.position(whole);
        let mut decisions = Vec::new();
        while let Some((mut problem, case)) = cases.open.pop_last() {
            if cases.count > MAX_CASES || cases.count * order.len() > MAX_WORK {
                return None;
            }
            let is_ready = |&&stretch: &&usize| problem.stretches[stretch] == Standing::Ready;
            let stretch = *order
                .iter()
                .find(is_ready)
                .expect("some listener can still be reached");
            problem.stretches[stretch] = Standing::Irrelevant;
            decisions.push(Decision {
                case,
                stretch,
                if_delivered: cases.position(problem.after_delivery(stretch, carriage)),
                if_lost: cases.position(problem),
            });
        }
        Some(Self { decisions, first })
    }

    /// `log_delivery` has, by stretch, the logarithm of the chance of getting through.
    pub fn miss(&self, log_delivery: &[f64]) -> Miss {
        let passes: Vec<_> = log_delivery.iter().map(|&log| exp(log)).collect();
        let loses: Vec<_> = log_delivery.iter().map(|&log| -expm1(log)).collect();
        let mut chances = vec![0.0; self.decisions.len() + 2];
        chances[self.first] = 1.0;
        for decision in &self.decisions {
            let chance = chances[decision.case];
            chances[decision.if_delivered] += chance * passes[decision.stretch];
            chances[decision.if_lost] += chance * loses[decision.stretch];
        }
        Miss {
            missed: chances[MISSED],
            delivered: chances[DELIVERED],
        }
    }

    /// The logarithm of the chance of delivery, for where that is too small for a double.
    pub fn log_delivered(&self, log_delivery: &[f64]) -> f64 {
        let add = |sum: &mut f64, term: f64| {
            if term > f64::NEG_INFINITY {
                *sum = sum.max(term) + log1p(exp(-(*sum - term).abs()));
            }
        };
        let mut logs = vec![f64::NEG_INFINITY; self.decisions.len() + 2];
        logs[self.first] = 0.0;
        for decision in &self.decisions {
            let so_far = logs[decision.case];
            let passes = log_delivery[decision.stretch];
            add(&mut logs[decision.if_delivered], so_far + passes);
            add(&mut logs[decision.if_lost], so_far + log(-expm1(passes)));
        }
        logs[DELIVERED]
    }
}

/// The stretches by the first listener that they lead to, with listeners taken as the first route
/// meets them. All copies then serve one listener before any goes on, and few problems differ.
fn order_of_stretches(carriage: &Carriage) -> Vec<usize> {
    let mut ends_at = vec![Vec::new(); carriage.listeners];
    for (number, stretch) in carriage.stretches.iter().enumerate() {
        if let Some(listener) = stretch.listener {
            ends_at[listener].push(number);
        }
    }
    ends_at.sort();
    let mut ranks = vec![usize::MAX; carriage.stretches.len()];
    for (rank, mut pending) in ends_at.into_iter().enumerate() {
        while let Some(number) = pending.pop() {
            if ranks[number] == usize::MAX {
                ranks[number] = rank;
                let start = carriage.stretches[number].from;
                pending.extend(carriage.entering[start].iter().filter(|_| start != 0));
            }
        }
    }
    let mut order: Vec<_> = (0..ranks.len()).collect();
    order.sort_by_key(|&number| ranks[number]);
    order
}

struct Cases<'a> {
    carriage: &'a Carriage,
    /// The problems that have not been decided yet, with their positions.
    open: BTreeMap<Problem, usize>,
    count: usize,
}

impl Cases<'_> {
    /// The position of an outcome, or of the case for a problem.
    fn position(&mut self, mut problem: Problem) -> usize {
        if problem.needs == 0 {
            return DELIVERED;
        }
        problem.simplify(self.carriage);
        if problem
            .is_expecting
            .iter()
            .filter(|&&is_expecting| is_expecting)
            .count()
            < problem.needs
        {
            return MISSED;
        }
        *self.open.entry(problem).or_insert_with(|| {
            self.count += 1;
            self.count - 1
        })
    }
}

impl Problem {
    fn after_delivery(&self, number: usize, carriage: &Carriage) -> Self {
        let stretch = &carriage.stretches[number];
        let mut problem = self.clone();
        for &later_copy in &carriage.entering[stretch.to] {
            problem.stretches[later_copy] = Standing::Irrelevant;
        }
        for &onward in &carriage.leaving[stretch.to] {
            if problem.stretches[onward] == Standing::Waiting {
                problem.stretches[onward] = Standing::Ready;
            }
        }
        if let Some(listener) = stretch
            .listener
            .filter(|&listener| self.is_expecting[listener])
        {
            problem.is_expecting[listener] = false;
            problem.needs -= 1;
        }
        problem
    }

    /// Drops the stretches that the frame cannot get to, or that lead to no listener that expects it.
    fn simplify(&mut self, carriage: &Carriage) {
        let count = self.stretches.len();
        let mut is_reachable = vec![false; count];
        let mut pending: Vec<_> = (0..count)
            .filter(|&number| self.stretches[number] == Standing::Ready)
            .collect();
        while let Some(number) = pending.pop() {
            let end = carriage.stretches[number].to;
            if self.stretches[number] != Standing::Irrelevant && end != 0 && !is_reachable[number] {
                is_reachable[number] = true;
                pending.extend(&carriage.leaving[end]);
            }
        }

        let mut is_expecting = vec![false; self.is_expecting.len()];
        for (number, stretch) in carriage.stretches.iter().enumerate() {
            if let Some(listener) = stretch
                .listener
                .filter(|&listener| self.is_expecting[listener] && is_reachable[number])
            {
                is_expecting[listener] = true;
                pending.push(number);
            }
        }
        let mut stretches = vec![Standing::Irrelevant; count];
        self.size = 0;
        while let Some(number) = pending.pop() {
            if is_reachable[number] && stretches[number] == Standing::Irrelevant {
                stretches[number] = self.stretches[number];
                self.size += 1;
                pending.extend(&carriage.entering[carriage.stretches[number].from]);
            }
        }
        self.stretches = stretches;
        self.is_expecting = is_expecting;
    }
}
