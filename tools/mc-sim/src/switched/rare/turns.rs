//! Sharing the work among the methods, and keeping the best answer that any has given.
//!
//! An answer is *rigorous* if its interval needs no approximation. A *pilot* round only gathers
//! information, and a *final* one should reach the goal. An *allowance* is the work of one turn.

use nines_common::switched::{Layout, Scenario};
use nines_common::work::{Budget, Stop};

use super::Streams;
use super::blocks::{Plain, WORK_PER_BLOCK};
use super::importance::Importance;
use super::interval::Interval;
use super::singles::Singles;
use super::strata::{Design, Partition, Sampling, Trials};
use super::tree::Tree;
use crate::binomial;
use crate::sample::{BLOCK, Plan};

/// The allowance of the first turn, which is some hundredths of a second, and the factor by which
/// it grows.
const FIRST_ALLOWANCE: f64 = 1e6;
const GROWTH: f64 = 3.0;

/// The first turn is so cheap that it enumerates until what is open is this share of the failures.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// A round that only gathers information gets this share of the allowance.
const PILOT_ALLOWANCE: f64 = 0.3;

/// A round that should reach the goal is made if it takes no more than this many allowances.
const FINAL_ALLOWANCES: f64 = 12.0;

/// The shares of the remaining risk for a round that only gathers information, and for one that
/// should reach the goal.
const PILOT_RISK: f64 = 0.02;
const FINAL_RISK: f64 = 0.7;

/// A round aims at this share of the allowed half-width, and at this share again after each miss.
const AIM: f64 = 0.88;

/// An estimate can size the last round if its lower end is at least this share of it.
const SETTLED: f64 = 0.7;

/// Importance sampling gets no work until the allowance is this large, a third of a second, nor
/// while a rigorous interval is in sight for this much work, which is ten seconds or so.
const IMPORTANCE_FROM: f64 = 9e6;
const PATIENCE: f64 = 4e8;

/// Importance sampling waits for all single faults to be enumerated, unless that takes more work
/// than this, which is about a minute.
const WORK_FOR_SINGLE_FAULTS: f64 = 2e9;

/// Plain runs are tried only if enumerating single faults leaves more than this probability open.
const MOSTLY_OPEN: f64 = 0.1;

/// Without a time limit, the work is given up before an allowance above this, after some minutes.
const MAX_ALLOWANCE: f64 = 3e9;

/// Where an answer comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Enumeration,
    Plain,
    Stratified,
    Importance,
}

/// How much of an answer is enumerated.
#[derive(Clone, Copy, Default)]
pub struct Enumerated {
    pub runs: usize,
    /// All runs with at most this many faults are.
    pub depth: usize,
}

/// A failure probability, and what it rests on.
#[derive(Clone, Copy)]
pub struct Answer {
    pub failure: Interval,
    pub method: Method,
    pub trials: Trials,
    pub enumerated: Enumerated,
}

impl Answer {
    /// An answer that rests on no sample.
    pub fn certain(failure: Interval) -> Self {
        Self {
            failure,
            method: Method::Enumeration,
            trials: Trials::default(),
            enumerated: Enumerated::default(),
        }
    }
}

/// A method with a rigorous interval.
struct Candidate<'a> {
    /// Its partition, unless that is the tree.
    own_partition: Option<Box<dyn Partition + 'a>>,
    sampling: Sampling,
    method: Method,
    enumerated: Enumerated,
}

impl<'a> Candidate<'a> {
    fn new(partition: impl Partition + 'a, method: Method, enumerated: Enumerated) -> Self {
        Self {
            sampling: Sampling::new(&partition),
            own_partition: Some(Box::new(partition)),
            method,
            enumerated,
        }
    }

    fn of_tree(tree: &Tree) -> Self {
        Self {
            own_partition: None,
            sampling: Sampling::new(tree),
            method: Method::Stratified,
            enumerated: Enumerated {
                runs: tree.runs(),
                depth: tree.complete_depth(),
            },
        }
    }
}

/// The position of the tree among the candidates.
const TREE: usize = 0;

/// The state of the estimation between turns.
pub struct Turns<'a> {
    scenario: &'a Scenario,
    layout: &'a Layout,
    budget: &'a Budget,
    relative: f64,
    streams: Streams,
    tree: Tree<'a>,
    candidates: Vec<Candidate<'a>>,
    has_tried_singles: bool,
    importance: Importance,
    /// The risk that later rounds may still take, on each side.
    risk: f64,
    /// The share of the allowed half-width that a round aims at.
    aim: f64,
    /// The narrowest answer that needs no approximation.
    rigorous: Answer,
    /// The latest answer of importance sampling.
    approximate: Option<Answer>,
}

impl<'a> Turns<'a> {
    /// Gets ready to find the failure probability to the share `relative`. Returns `None` after a
    /// stop.
    pub fn new(
        scenario: &'a Scenario,
        layout: &'a Layout,
        plan: &Plan,
        relative: f64,
        budget: &'a Budget,
    ) -> Option<Self> {
        let mut tree = Tree::new(scenario, layout, budget)?;
        Some(Self {
            scenario,
            layout,
            budget,
            relative,
            streams: Streams::new(*plan),
            candidates: vec![Candidate::of_tree(&tree)],
            has_tried_singles: false,
            importance: Importance::new(scenario, &mut tree, plan.confidence),
            tree,
            risk: binomial::risk(plan.confidence),
            aim: AIM,
            rigorous: Answer::certain(Interval::UNKNOWN),
            approximate: None,
        })
    }

    /// Works until some answer is narrow enough. If it ends before that, it says why.
    pub fn take_until_within_goal(&mut self) -> Result<(), Stop> {
        self.offer_certain_bounds(TREE);
        self.deepen_tree(FIRST_ALLOWANCE, NEGLIGIBLE_SHARE.min(self.relative / 2.0));
        if !self.is_done() {
            self.add_singles(PATIENCE);
            self.add_plain_runs();
        }
        let mut allowance = FIRST_ALLOWANCE;
        while !self.is_done() {
            if let Some(stop) = self.budget.stopped() {
                return Err(stop);
            }
            let is_out_of_work = allowance > MAX_ALLOWANCE && !self.budget.has_time_limit();
            if is_out_of_work || (allowance > IMPORTANCE_FROM && self.is_past_precision()) {
                return Err(Stop::Effort);
            }
            self.take_turn(allowance);
            allowance *= GROWTH;
        }
        Ok(())
    }

    /// The best answer so far.
    pub fn into_answer(self) -> Answer {
        match self.usable_approximation() {
            Some(approximate) if !self.is_within_goal(&self.rigorous) => approximate,
            _ => self.rigorous_with_any_estimate(),
        }
    }

    /// The rigorous answer. If that has met no failure, its estimate is that of importance
    /// sampling, which says more than 0 even while it is not trusted.
    fn rigorous_with_any_estimate(&self) -> Answer {
        let mut answer = self.rigorous;
        if let Some(approximate) = self.approximate
            && answer.failure.value == 0.0
        {
            answer.failure.value = approximate.failure.value.min(answer.failure.high);
        }
        answer
    }

    /// Gives each method its part of `allowance`, until one of them reaches the goal.
    fn take_turn(&mut self, allowance: f64) {
        if self.finish_within(allowance) {
            return;
        }
        if allowance > FIRST_ALLOWANCE {
            self.add_singles(FINAL_ALLOWANCES * allowance);
            self.deepen_tree(allowance, self.relative / 2.0);
        }
        // The bit-sliced methods come first, since their trials are far cheaper than the tree's.
        for index in (0..self.candidates.len()).rev() {
            if self.finish_within(allowance) {
                return;
            }
            let risk = PILOT_RISK * self.risk;
            let design = self.design_pilot(index, allowance, risk);
            self.make_round(index, &design, risk);
        }
        if !self.finish_within(allowance) && self.needs_importance(allowance) {
            self.sample_by_importance(allowance);
        }
    }

    /// Plans a round that gathers information. The candidate that is likely to reach the goal gets
    /// more of `allowance`, for as long as the estimate is too rough to size its last round.
    fn design_pilot(&self, index: usize, allowance: f64, risk: f64) -> Design {
        let sampling = &self.candidates[index].sampling;
        if !self.is_settled() && self.rigorous_favourite() == Some(index) {
            let half_width = AIM * (1.0 - SETTLED) * self.best().failure.value;
            sampling.design_within(GROWTH * allowance, half_width.max(self.target()), risk)
        } else {
            sampling.design_within(PILOT_ALLOWANCE * allowance, self.target(), risk)
        }
    }

    /// Whether the estimate is good enough to size the last round.
    fn is_settled(&self) -> bool {
        let estimate = self.best().failure;
        estimate.low >= SETTLED * estimate.value
    }

    /// The candidate that should reach the goal first, unless that takes more work than
    /// [`PATIENCE`].
    fn rigorous_favourite(&self) -> Option<usize> {
        let (index, design) = self.cheapest_final_round()?;
        (design.work <= PATIENCE).then_some(index)
    }

    /// Makes a round that should reach the goal, if `allowance` justifies any. Returns whether the
    /// work is over, by reaching the goal or by a stop.
    fn finish_within(&mut self, allowance: f64) -> bool {
        if !self.is_done()
            && self.is_settled()
            && let Some((index, design)) = self.cheapest_final_round()
            && design.work <= FINAL_ALLOWANCES * allowance
        {
            self.make_round(index, &design, FINAL_RISK * self.risk);
            self.aim *= AIM;
        }
        self.is_done() || self.budget.stopped().is_some()
    }

    /// The candidate that should reach the goal with the least work, and its round, once any
    /// failure is known.
    fn cheapest_final_round(&self) -> Option<(usize, Design)> {
        let target = Some(self.target()).filter(|&target| target > 0.0)?;
        let risk = FINAL_RISK * self.risk;
        let candidates = self.candidates.iter().enumerate();
        candidates
            .filter(|(_, candidate)| candidate.sampling.mass() > 0.0)
            .map(|(index, candidate)| (index, candidate.sampling.design(target, risk)))
            .min_by(|(_, a), (_, b)| a.work.total_cmp(&b.work))
    }

    /// The half-width that a round should aim at.
    fn target(&self) -> f64 {
        self.aim * self.relative * self.best().failure.value
    }

    /// Makes a round of one candidate, which takes this `risk`.
    fn make_round(&mut self, index: usize, design: &Design, risk: f64) {
        let candidate = &mut self.candidates[index];
        if candidate.sampling.mass() == 0.0 {
            return;
        }
        self.risk -= risk;
        let partition: &mut dyn Partition = match &mut candidate.own_partition {
            Some(partition) => partition.as_mut(),
            None => &mut self.tree,
        };
        let sampling = &mut candidate.sampling;
        if let Some(round) = sampling.round(partition, design, &mut self.streams, self.budget) {
            let answer = Answer {
                failure: round.failure,
                method: candidate.method,
                trials: round.trials,
                enumerated: candidate.enumerated,
            };
            self.offer(answer);
        }
    }

    /// Enumerates further, as [`Tree::deepen`] does.
    fn deepen_tree(&mut self, allowance: f64, open_share: f64) {
        if self.tree.deepen(allowance, open_share) {
            self.candidates[TREE] = Candidate::of_tree(&self.tree);
            self.offer_certain_bounds(TREE);
        }
    }

    /// Enumerates all single faults, if that is yet to be tried and takes no more than `allowance`.
    fn add_singles(&mut self, allowance: f64) {
        let work_per_run = self.tree.work_per_run();
        // A run has about as many single faults as it takes work.
        let blocks = work_per_run / BLOCK as f64;
        if self.has_tried_singles || blocks * WORK_PER_BLOCK * work_per_run > allowance {
            return;
        }
        self.has_tried_singles = true;
        if let Some(singles) = Singles::new(self.scenario, self.layout, work_per_run, self.budget) {
            let enumerated = Enumerated {
                runs: singles.runs,
                depth: 1,
            };
            let candidate = Candidate::new(singles, Method::Stratified, enumerated);
            self.candidates.push(candidate);
            self.offer_certain_bounds(self.candidates.len() - 1);
        }
    }

    /// Adds plain runs, unless single faults leave little open. The tree does not count for that,
    /// since its trials cost far more.
    fn add_plain_runs(&mut self) {
        let mut bit_sliced = self.candidates[TREE + 1..].iter();
        if bit_sliced.all(|candidate| candidate.sampling.mass() > MOSTLY_OPEN) {
            let work_per_run = self.tree.work_per_run();
            let plain = Plain::new(self.scenario, self.layout, work_per_run, self.budget);
            let candidate = Candidate::new(plain, Method::Plain, Enumerated::default());
            self.candidates.push(candidate);
        }
    }

    /// Whether it is time for importance sampling: `allowance` pays for its next round, some runs
    /// are not enumerated, no rigorous answer is in sight, and single faults are enumerated or too
    /// costly.
    fn needs_importance(&self, allowance: f64) -> bool {
        let is_rigour_in_sight = self.rigorous_favourite().is_some();
        let awaits_singles = self
            .tree
            .work_of_missing_singles()
            .is_some_and(|work| work <= WORK_FOR_SINGLE_FAULTS);
        let has_frontier = self.tree.deeper() > 0.0;
        let is_affordable = allowance >= IMPORTANCE_FROM
            && self.importance.next_work() <= FINAL_ALLOWANCES * allowance;
        is_affordable && has_frontier && !is_rigour_in_sight && !awaits_singles
    }

    /// Makes rounds of importance sampling until they have had their part of `allowance`, or the
    /// turn is over for another reason.
    fn sample_by_importance(&mut self, allowance: f64) {
        // It is the likeliest method to finish by now, so it gets more than the others together.
        let mut left = GROWTH * allowance;
        while left > 0.0 && !self.is_done() && self.needs_importance(allowance) {
            let Some(round) = self.importance.round(
                &mut self.tree,
                self.relative,
                &mut self.streams,
                self.budget,
            ) else {
                return;
            };
            left -= round.work;
            self.approximate = Some(Answer {
                failure: round.failure,
                method: Method::Importance,
                trials: round.trials,
                enumerated: self.candidates[TREE].enumerated,
            });
        }
    }

    /// Offers the bounds that the candidate at `index` has without any sample.
    fn offer_certain_bounds(&mut self, index: usize) {
        let candidate = &self.candidates[index];
        self.offer(Answer {
            enumerated: candidate.enumerated,
            ..Answer::certain(candidate.sampling.certain_bounds())
        });
    }

    /// Makes `answer` the rigorous one if it is the narrowest so far, or reaches the goal.
    fn offer(&mut self, answer: Answer) {
        let is_narrower = answer.failure.width() <= self.rigorous.failure.width();
        if is_narrower || self.is_within_goal(&answer) {
            self.rigorous = answer;
        }
    }

    /// The answer of importance sampling, if it adds to the rigorous one and does not contradict
    /// it.
    fn usable_approximation(&self) -> Option<Answer> {
        let rigorous = self.rigorous.failure;
        self.approximate.filter(|approximate| {
            approximate.failure.overlaps(rigorous) && approximate.failure.width() < rigorous.width()
        })
    }

    /// The narrowest answer so far, be it rigorous or not.
    fn best(&self) -> Answer {
        self.usable_approximation().unwrap_or(self.rigorous)
    }

    fn is_within_goal(&self, answer: &Answer) -> bool {
        answer.failure.excess_width(self.relative) <= 1.0
    }

    /// Whether some answer that may be given is narrow enough.
    fn is_done(&self) -> bool {
        self.is_within_goal(&self.rigorous) || self.is_within_goal(&self.best())
    }

    /// Whether underflow or rounding leaves more open than further work could close.
    fn is_past_precision(&self) -> bool {
        let known = self.tree.known();
        self.tree.deeper() <= known.open || known.rounding > self.relative / 2.0
    }
}
