//! Sharing the time between the search and the engines beside it, and giving up on a hopeless
//! formula.
//!
//! The search runs throughout, and reports to the scheduler at *checkpoints*. At each of them the
//! frontier search gets a turn, or the beam search makes one pass. Work is counted and never timed,
//! so a formula always ends the same way on one thread.

use nines_common::work::Progress;

use crate::beam::BeamSearch;
use crate::frontier::{FrontierCount, Race};
use crate::number::Number;
use crate::report::{Notice, Outlook};
use crate::run::Environment;

/// A guess at the work of the beam search's next pass, as a multiple of that of all earlier ones.
const NEXT_PASS_FACTOR: u64 = 4;

/// Without the beam search, a turn of the search is one part in this many of its work so far.
const TURN_DIVISOR: u64 = 4;

/// The search's share of the work halves with each step of this much width beyond
/// `Tuning::wide`.
const WIDTH_PER_HALVING: usize = 6;

/// It halves no more often than this, since width is only a rough guide.
const MAX_HALVINGS: usize = 6;

/// What the search is to do after a checkpoint.
pub enum Verdict {
    /// It is to go on until its work in all has reached this.
    ContinueUntil(u64),
    /// It is to end, because another engine has the answer or because no more work is allowed.
    Stop,
}

/// Decides how long one search may run, and runs the other engines in between.
pub struct Scheduler<'a, N> {
    /// The beam search, if the formula is of its kind.
    beam: Option<BeamSearch<'a, N>>,
    /// The frontier search, if it is wanted and no other search has it.
    race: Option<Race<'a, N>>,
    /// The width of the tree decomposition.
    width: usize,
    /// The entropy of the formula's events, in bits.
    entropy: f64,
    environment: Environment<'a>,
    has_warned: bool,
}

impl<'a, N: Number> Scheduler<'a, N> {
    pub fn new(
        beam: Option<BeamSearch<'a, N>>,
        race: Option<Race<'a, N>>,
        width: usize,
        entropy: f64,
        environment: Environment<'a>,
    ) -> Self {
        Self {
            beam,
            race,
            width,
            entropy,
            environment,
            has_warned: false,
        }
    }

    pub fn beam(&self) -> Option<&BeamSearch<'a, N>> {
        self.beam.as_ref()
    }

    /// The frontier search's count, if it has finished.
    pub fn frontier_count(&self) -> Option<&FrontierCount<N>> {
        self.race.as_ref()?.result()
    }

    /// The work of the search at which the first checkpoint comes.
    pub fn first_checkpoint(&self) -> u64 {
        let tuning = self.environment.tuning;
        self.within_limit(match self.race {
            Some(_) => tuning.frontier_delay,
            None => tuning.head_start / self.beam_advantage(),
        })
    }

    /// A checkpoint comes no later than the limit on work, if there is one.
    fn within_limit(&self, work: u64) -> u64 {
        let limit = self.environment.tuning.work_limit;
        limit.map_or(work, |limit| work.min(limit))
    }

    /// How many times the work of the search the beam search gets: the wider the formula, the more.
    fn beam_advantage(&self) -> u64 {
        let excess_width = self.width.saturating_sub(self.environment.tuning.wide);
        1 << excess_width.div_ceil(WIDTH_PER_HALVING).min(MAX_HALVINGS)
    }

    /// Gives the other engines their turns, and then judges whether the search should go on.
    pub fn checkpoint(&mut self, search_work: u64, progress: &Progress) -> Verdict {
        let tuning = self.environment.tuning;
        if let Some(race) = &mut self.race {
            race.take_turn(search_work, progress);
        }
        let is_at_limit = tuning.work_limit.is_some_and(|limit| search_work >= limit);
        if is_at_limit || self.frontier_count().is_some() {
            return Verdict::Stop;
        }
        let is_out_of_reach =
            self.width > tuning.unreachable_width && self.entropy > tuning.unreachable_entropy;
        if is_out_of_reach && tuning.give_up_after.is_some() {
            self.warn_once(Outlook::GivenUp);
            return Verdict::Stop;
        }

        let beam_advantage = self.beam_advantage();
        let mut total_work = search_work;
        let mut next_turn = search_work / TURN_DIVISOR + 1;
        if let Some(beam) = &mut self.beam {
            if !beam.is_exhausted() {
                let note = || "beam search, with more states in each pass".to_owned();
                beam.refine(&|done| progress.update(done, note));
                next_turn = NEXT_PASS_FACTOR * beam.work() / beam_advantage;
            }
            if beam.is_finished() {
                return Verdict::Stop;
            }
            total_work += beam.work();
        }

        if self.looks_hopeless() {
            let has_passed = |limit: Option<u64>| limit.is_some_and(|limit| total_work > limit);
            if has_passed(tuning.warn_after) {
                self.warn_once(match tuning.give_up_after {
                    Some(_) => Outlook::ShortTry,
                    None => Outlook::GoesOn,
                });
            }
            if has_passed(tuning.give_up_after) {
                return Verdict::Stop;
            }
        }
        Verdict::ContinueUntil(self.within_limit(search_work + next_turn))
    }

    /// Whether the formula is too wide for the search, and the beam search has made little headway.
    fn looks_hopeless(&self) -> bool {
        let tuning = self.environment.tuning;
        match &self.beam {
            Some(beam) => self.width > tuning.wide && beam.log2_unknown() > -tuning.promising_bits,
            // Width is then the only evidence, and has to be stronger.
            None => self.width > 2 * tuning.wide,
        }
    }

    /// Gives notice that the formula is too wide, unless that has been done.
    fn warn_once(&mut self, outlook: Outlook) {
        if !self.has_warned {
            self.has_warned = true;
            (self.environment.notify)(Notice::TooWide {
                width: self.width,
                outlook,
            });
        }
    }
}
