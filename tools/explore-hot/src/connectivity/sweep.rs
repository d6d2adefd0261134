//! The frontier sweep, which makes one table of many.
//!
//! A *layer* has the states that the frontier can be in, each with its mass. A step combines each
//! state with each outcome of the next table, which is a *transition*, and adds the product of
//! their masses to a *bin*. There is a bin for each state of the next layer, and before those a bin
//! for each verdict in each pattern of the kept variables. The property fails when a component with
//! a terminal is closed, and holds when one component has all terminals. Nothing is subtracted.
//!
//! This is the method of Hardy, Lucet and Limnios, and of frontier-based search, but it takes
//! tables where they take links, and builds no decision diagram.

use nines_common::work::{Budget, Progress};

use super::bins::Bins;
use super::schedule::{Arrival, Schedule, Step};
use super::state::{Departures, MAX_SLOTS, State};
use super::table::{Effect, Outcome, Table, Verdict};
use super::tape::{Tape, TapeStep};
use crate::goal::Total;

/// A product below this is close to losing digits to underflow, which begins at 2e-308. It stays
/// open, and counts as this much.
const TINY: f64 = 1e-290;

/// A layer is *thinned* when it drops its lightest states. The next step then drops a transition at
/// once if it has less than this share of the lightest state that was kept. Its state would hardly
/// survive.
const NEGLIGIBLE_SHARE: f64 = 1.0 / 64.0;

/// The budget is polled once for so many states.
const STATES_PER_POLL: usize = 1024;

/// The limits that the sweeps of one pass share, and what they have done so far.
pub(super) struct Effort<'a> {
    pub budget: &'a Budget,
    pub progress: Progress,
    /// The bytes that the layers of one step may take.
    pub layer_bytes: usize,
    /// The bytes that tapes may still take, or `None` once they have outgrown their room.
    pub tape_bytes: Option<usize>,
    pub tally: Tally,
}

/// What the sweeps of one pass have done.
#[derive(Default)]
pub(super) struct Tally {
    /// The states of all layers.
    pub states: usize,
    /// The share of itself by which any mass may be off through the sweeps, to first order.
    pub rounding: f64,
    /// Whether a layer has had more states than it may keep.
    pub has_thinned: bool,
    /// Whether a layer has had more states than fit into memory.
    pub lacks_memory: bool,
}

/// Makes the table of all that `schedule` takes, and the tape of how that came about. Each layer
/// keeps its `max_states` heaviest states. Masses of different patterns cannot be compared, so that
/// must be `usize::MAX` if the schedule keeps any variable. Returns `None` if the budget ends.
pub(super) fn sweep(
    schedule: Schedule,
    tables: &[Table],
    max_states: usize,
    effort: &mut Effort,
) -> Option<(Table, Tape)> {
    match schedule.width {
        0..=16 => Sweep::<16>::run(schedule, tables, max_states, effort),
        17..=32 => Sweep::<32>::run(schedule, tables, max_states, effort),
        _ => Sweep::<MAX_SLOTS>::run(schedule, tables, max_states, effort),
    }
}

/// A sweep in progress, with its current layer. `N` is the number of slots in a state.
struct Sweep<const N: usize> {
    states: Vec<State<N>>,
    masses: Vec<f64>,
    /// The mass of each verdict's bin, over all steps.
    verdicts: Vec<Total>,
    /// The slots of the kept variables that can fail.
    kept_conditions: Vec<u8>,
    departures: Departures,
    /// A transition with less mass than this is dropped.
    floor: f64,
    bins: Bins<N>,
    tape: Tape,
}

/// Returns the bin of a verdict in a pattern of the kept variables.
fn verdict_bin(pattern: usize, verdict: Verdict) -> usize {
    pattern * Verdict::ALL.len() + verdict as usize
}

impl<const N: usize> Sweep<N> {
    /// Does the work of [`sweep`] with states of `N` slots.
    fn run(
        schedule: Schedule,
        tables: &[Table],
        max_states: usize,
        effort: &mut Effort,
    ) -> Option<(Table, Tape)> {
        let mut sweep = Self::new(&schedule, effort.layer_bytes);
        for (position, step) in schedule.steps.iter().enumerate() {
            let done = position as f64 / schedule.steps.len() as f64;
            effort
                .progress
                .update(done, || format!("{} states", sweep.states.len()));
            let mut record = sweep.combine(step, &tables[step.table], effort)?;
            sweep.advance(max_states, &mut record, &mut effort.tally);
            effort.tape_bytes = effort
                .tape_bytes
                .and_then(|it| it.checked_sub(record.bytes()));
            match effort.tape_bytes {
                Some(_) => sweep.tape.steps.push(record),
                None => sweep.tape.steps.clear(),
            }
        }
        // With u = 2⁻⁵³, the compensated sum of a verdict over all steps costs 2u. The sum of a
        // layer's dropped states costs u more, and no mass is dropped twice.
        effort.tally.rounding += 1.5 * f64::EPSILON;
        Some(sweep.finish(schedule.result))
    }

    /// Starts with a state of mass 1 for each pattern of the kept variables.
    fn new(schedule: &Schedule, layer_bytes: usize) -> Self {
        let result = &schedule.result;
        let verdict_bins = result.pattern_count() * Verdict::ALL.len();
        let mut sweep = Self {
            states: Vec::new(),
            masses: vec![1.0; result.pattern_count()],
            verdicts: vec![Total::default(); verdict_bins],
            kept_conditions: result.conditions.iter().map(|&it| it as u8).collect(),
            departures: [0; MAX_SLOTS],
            floor: TINY,
            bins: Bins::new(verdict_bins, layer_bytes),
            tape: Tape::new(verdict_bins),
        };
        for pattern in 0..result.pattern_count() {
            let mut state = State::APART;
            for (bit, &slot) in sweep.kept_conditions.iter().enumerate() {
                if pattern >> bit & 1 == 1 {
                    state.fail(slot);
                }
            }
            sweep.states.push(state);
        }
        sweep.admit(&schedule.kept);
        sweep
    }

    /// Notes when each of the `arrivals` will leave, and marks the terminals among them in all
    /// states.
    fn admit(&mut self, arrivals: &[Arrival]) {
        for arrival in arrivals {
            self.departures[usize::from(arrival.slot)] = arrival.departure;
            if arrival.is_terminal {
                for state in &mut self.states {
                    state.mark(arrival.slot);
                }
            }
        }
    }

    /// Fills the bins with all transitions of a step, and returns their record for the tape.
    /// Returns `None` if the budget ends.
    fn combine(&mut self, step: &Step, table: &Table, effort: &mut Effort) -> Option<TapeStep> {
        self.admit(&step.arrivals);
        let conditions: Vec<_> = table.conditions.iter().map(|&it| step.slots[it]).collect();
        let mut leaving = [0; N];
        for &slot in &step.leaving {
            leaving[usize::from(slot)] = u8::MAX;
        }

        let mut record = TapeStep::new(step.table, std::mem::take(&mut self.masses));
        let mut transitions = 0;
        for (position, (state, &mass)) in self.states.iter().zip(&record.masses).enumerate() {
            if position % STATES_PER_POLL == 0 && effort.budget.stopped().is_some() {
                return None;
            }
            let pattern = state.failure_pattern(&conditions);
            let kept_pattern = state.failure_pattern(&self.kept_conditions);
            let outcomes = &table.outcomes[table.patterns[pattern].clone()];
            transitions += outcomes.len();
            let is_recorded = effort.tape_bytes.is_some();
            if is_recorded {
                record.patterns.push(pattern as u8);
            }
            for outcome in outcomes {
                let product = mass * outcome.mass;
                let mut next = *state;
                let verdict = if product < self.floor {
                    Some(Verdict::Open)
                } else {
                    apply(&outcome.effect, &mut next, step, &self.departures)
                };
                next.forget(&leaving);
                let bin = match verdict {
                    Some(verdict) => Err(verdict),
                    None => self.bins.bin_of(next).ok_or(Verdict::Open),
                };
                let bin = bin.unwrap_or_else(|verdict| verdict_bin(kept_pattern, verdict));
                self.bins.add(bin, product.max(TINY));
                if is_recorded {
                    record.bins.push(bin as u32);
                }
            }
        }
        effort.tally.count_step(self.states.len(), transitions);
        Some(record)
    }

    /// Makes a layer of the heaviest states in the bins, and renumbers the bins of `record` to fit.
    fn advance(&mut self, max_states: usize, record: &mut TapeStep, tally: &mut Tally) {
        tally.lacks_memory |= self.bins.is_full();
        self.masses = self.bins.empty_into(&mut self.verdicts, &mut self.states);
        self.floor = TINY;
        if self.states.len() > max_states {
            tally.has_thinned = true;
            self.thin(max_states, record);
        }
    }

    /// Drops all but the `max_states` heaviest states. Among equals the earlier ones stay.
    fn thin(&mut self, max_states: usize, record: &mut TapeStep) {
        assert!(self.kept_conditions.is_empty(), "masses must be comparable");
        let mut ranked = self.masses.clone();
        let (heavier, &mut lightest_kept, _) =
            ranked.select_nth_unstable_by(max_states - 1, |first, second| second.total_cmp(first));
        let mut equals_to_keep = 1 + heavier.iter().filter(|&&it| it == lightest_kept).count();
        self.floor = TINY.max(NEGLIGIBLE_SHARE * lightest_kept);

        let mut new_bins: Vec<_> = (0..self.verdicts.len() as u32).collect();
        let open_bin = verdict_bin(0, Verdict::Open);
        let mut dropped = Total::default();
        let mut kept = 0;
        for position in 0..self.states.len() {
            let mass = self.masses[position];
            let is_kept_equal = mass == lightest_kept && equals_to_keep > 0;
            equals_to_keep -= usize::from(is_kept_equal);
            if mass > lightest_kept || is_kept_equal {
                self.states[kept] = self.states[position];
                self.masses[kept] = mass;
                new_bins.push((self.verdicts.len() + kept) as u32);
                kept += 1;
            } else {
                dropped.add(mass);
                new_bins.push(open_bin as u32);
            }
        }
        self.verdicts[open_bin].add(dropped.get());
        self.states.truncate(kept);
        self.masses.truncate(kept);
        self.masses.shrink_to_fit();
        for bin in &mut record.bins {
            *bin = new_bins[*bin as usize];
        }
    }

    /// Turns the verdicts and the last layer into the outcomes of the `result`.
    fn finish(mut self, mut result: Table) -> (Table, Tape) {
        let mut outcomes: Vec<_> = (0..result.pattern_count()).map(|_| Vec::new()).collect();
        for (pattern, listed) in outcomes.iter_mut().enumerate() {
            for verdict in Verdict::ALL {
                let bin = verdict_bin(pattern, verdict);
                let mass = self.verdicts[bin].get();
                let effect = Effect::Settles(verdict);
                if mass > 0.0 {
                    listed.push((bin, Outcome { mass, effect }));
                }
            }
        }
        for (position, (state, &mass)) in self.states.iter().zip(&self.masses).enumerate() {
            let effect = Effect::Changes(state.changes(result.boundary.len()));
            let bin = self.verdicts.len() + position;
            let pattern = state.failure_pattern(&self.kept_conditions);
            outcomes[pattern].push((bin, Outcome { mass, effect }));
        }
        for listed in outcomes {
            self.tape
                .outcome_bins
                .extend(listed.iter().map(|&(bin, _)| bin));
            result.add_pattern(listed.into_iter().map(|(_, outcome)| outcome));
        }
        (result, self.tape)
    }
}

/// Makes the changes of an effect to a state, and returns the verdict if the step reaches one.
#[inline]
fn apply<const N: usize>(
    effect: &Effect,
    state: &mut State<N>,
    step: &Step,
    departures: &Departures,
) -> Option<Verdict> {
    let changes = match effect {
        Effect::Settles(verdict) => return Some(*verdict),
        Effect::Changes(changes) => changes,
    };
    for &change in changes {
        state.apply(change, &step.slots, departures);
    }
    if step.has_all_terminals && state.marked_components() == 1 {
        return Some(Verdict::Holds);
    }
    let strands_a_terminal = step.leaving.iter().any(|&it| state.leads_a_terminal(it));
    strands_a_terminal.then_some(Verdict::Fails)
}

impl Tally {
    /// Counts a step, and what it adds to the rounding error.
    ///
    /// With u = 2⁻⁵³, a transition's product costs u. A compensated sum of n terms costs u + (nu)²,
    /// and no bin has more terms than the step has transitions. The same square once more covers
    /// the sum of the dropped states.
    fn count_step(&mut self, states: usize, transitions: usize) {
        self.states += states;
        let second_order = transitions as f64 * f64::EPSILON / 2.0;
        self.rounding += f64::EPSILON + 2.0 * second_order * second_order;
    }
}
