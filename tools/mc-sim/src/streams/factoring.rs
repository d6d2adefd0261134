//! The chance that a frame is missed, by following it through the network.
//!
//! The next stretch on which a copy is sent either delivers it or does not. Each case leaves a
//! smaller problem, and equal problems are joined. The cases are listed once for a stream, and can
//! then be weighed with any chances. `explore-hot` gets this number in another way, so each of the
//! two checks the other.

use std::collections::BTreeMap;

use libm::{exp, expm1, log, log1p};

use super::carriage::{Carriage, TALKER};

/// The most cases for one stream.
pub const MAX_CASES: usize = 4_000_000;
/// The most cases times stretches for one stream, since each case looks at every stretch.
const MAX_WORK: usize = 4_000_000_000;

/// Cases are numbered. The first two are the outcomes, in which nothing is left to decide.
const DELIVERED: usize = 0;
const MISSED: usize = 1;
const OUTCOMES: usize = 2;

/// What a stretch can still do for the frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    /// It has been tried, or can no longer bring the frame to a listener that lacks it.
    Irrelevant,
    /// The frame has not reached its start.
    Waiting,
    /// The frame is at its start, so it can be tried.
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

/// The split of one case into two, by whether a stretch delivers the frame. Cases are given by
/// their numbers.
struct Decision {
    case: usize,
    stretch: usize,
    if_delivered: usize,
    if_lost: usize,
}

/// All cases of one stream, as a graph without cycles that leads to the two outcomes.
pub struct Factoring {
    /// The decision of each case, which comes after all decisions that lead to that case.
    decisions: Vec<Decision>,
    /// The case in which the frame is still at the talker.
    first: usize,
}

/// The chances that a frame is missed, and that it is not.
pub struct Miss {
    pub missed: f64,
    pub delivered: f64,
}

impl Factoring {
    /// Lists the cases of a stream. Returns `None` if they are past [`MAX_CASES`] or [`MAX_WORK`].
    pub fn new(carriage: &Carriage) -> Option<Self> {
        let start = |from: usize| {
            if from == TALKER {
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
            count: OUTCOMES,
        };
        let first = cases.number_of(whole);
        let mut decisions = Vec::new();
        // The largest problem goes first. Nothing can lead to it any more, so it is decided only
        // once.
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
                if_delivered: cases.number_of(problem.after_delivery(stretch, carriage)),
                if_lost: cases.number_of(problem),
            });
        }
        Some(Self { decisions, first })
    }

    /// The chances of the two outcomes. `log_delivery` has, by stretch, the logarithm of the chance
    /// of getting through.
    pub fn miss(&self, log_delivery: &[f64]) -> Miss {
        let passes: Vec<_> = log_delivery.iter().map(|&log| exp(log)).collect();
        let loses: Vec<_> = log_delivery.iter().map(|&log| -expm1(log)).collect();
        let mut chances = vec![0.0; self.decisions.len() + OUTCOMES];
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
        // This adds two probabilities that are both given as logarithms.
        let add = |sum: &mut f64, term: f64| {
            if term > f64::NEG_INFINITY {
                *sum = sum.max(term) + log1p(exp(-(*sum - term).abs()));
            }
        };
        let mut logs = vec![f64::NEG_INFINITY; self.decisions.len() + OUTCOMES];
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

/// The order in which stretches are tried: by the first listener that they lead to, with the
/// listeners in the order in which the first route meets them. All copies then serve one listener
/// before any goes on, which keeps the number of distinct problems small.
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
                pending.extend(carriage.entering[start].iter().filter(|_| start != TALKER));
            }
        }
    }
    let mut order: Vec<_> = (0..ranks.len()).collect();
    order.sort_by_key(|&number| ranks[number]);
    order
}

/// Numbers the problems as they come up, so that equal ones become one case.
struct Cases<'a> {
    carriage: &'a Carriage,
    /// The problems that have not been decided yet, with the numbers of their cases.
    open: BTreeMap<Problem, usize>,
    count: usize,
}

impl Cases<'_> {
    /// The number of the case for a problem, which is that of an outcome if the problem is settled.
    fn number_of(&mut self, mut problem: Problem) -> usize {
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
    /// What is left once the stretch with this `number` has delivered the frame. Other stretches
    /// into its end no longer matter, those that leave it are ready, and a listener there is
    /// served.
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

    /// Drops the stretches that the frame cannot get to, or that lead to no listener that expects
    /// it.
    fn simplify(&mut self, carriage: &Carriage) {
        let count = self.stretches.len();
        // A search forwards from the ready stretches finds those that the frame can get to.
        let mut is_reachable = vec![false; count];
        let mut pending: Vec<_> = (0..count)
            .filter(|&number| self.stretches[number] == Standing::Ready)
            .collect();
        while let Some(number) = pending.pop() {
            let end = carriage.stretches[number].to;
            if self.stretches[number] != Standing::Irrelevant
                && end != TALKER
                && !is_reachable[number]
            {
                is_reachable[number] = true;
                pending.extend(&carriage.leaving[end]);
            }
        }

        // A listener goes on expecting the frame only if one of those ends at it.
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
        // A search backwards from those listeners keeps the stretches that lead to one.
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
