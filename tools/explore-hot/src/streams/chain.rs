//! The likely part of the Markov chain of a mission, built one number of events at a time.
//!
//! A state is the set of events that have happened, leaving out those that no longer mattered when
//! they did. A transition either breaks the requirement, leads to another state, or is *cut short*:
//! its target is not built, and a bound on the chance of failing from there counts as open. That
//! bound is the chance that anything at all happens in the rest of the mission. A transition is cut
//! short if a rough estimate of what it leaves open is below a threshold. The estimates only steer,
//! and no bound rests on them.
//!
//! Parts that are down from the start are decided in the order of their numbers, so each set of
//! them is reached in one way, and without any time passing.

use foldhash::HashMap;
use nines_common::work::{Budget, Shard, Stop, parallel};

use super::model::Event;
use super::situation::{Consequence, Situation};

/// The states that one thread expands at a time.
const BATCH: usize = 16;
/// The batches that are expanded between two checks of the work against its limit.
const BATCHES_A_STEP: usize = 256;

/// A state of the chain. The bounds use its rates and chances, and never the estimate `entered`.
#[derive(Clone, Default)]
pub struct State {
    /// The events that have happened, sorted.
    pub events: Box<[Event]>,
    /// The chance that the parts in `events` are down from the start, whatever later parts are.
    pub start_with_these: f64,
    /// The chance of starting with those and no other part that matters.
    pub start_here: f64,
    /// The chance of starting with those and one more that breaks the requirement.
    pub fails_at_start: f64,
    /// A bound on the chance of failing after a start that is cut short here.
    pub open_at_start: f64,
    /// The sum of the rates of all transitions.
    pub exit_rate: f64,
    /// The sum of the rates of the transitions that break the requirement.
    pub fatal_rate: f64,
    /// The transitions that are cut short leave open, for each hour spent here, `open_rate` plus
    /// `open_growth` times the hours that are then left.
    pub open_rate: f64,
    pub open_growth: f64,
    /// The estimated chance of entering it after the start.
    entered: f64,
}

/// A transition into a state.
#[derive(Clone, Copy)]
pub struct Inflow {
    pub from: u32,
    pub to: u32,
    pub rate: f64,
}

/// The states and transitions that one round has built.
pub struct Chain {
    /// Every state comes after those that lead to it.
    pub states: Vec<State>,
    /// The transitions that were followed, in the order of their targets.
    pub inflows: Vec<Inflow>,
    pub cut_short: Histogram,
    /// The work that it took, as [`Situation::enter`] counts it.
    pub work: u64,
}

/// The transitions that were cut short, by the binary exponent of their estimates. Each bin has
/// their number and the sum of their estimates.
pub struct Histogram {
    pub counts: Vec<u64>,
    pub sums: Vec<f64>,
}

impl Histogram {
    /// There is a bin for each value of the 11 bits of a double's exponent.
    const BINS: usize = 1 << 11;
    const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;

    fn new() -> Self {
        Self {
            counts: vec![0; Self::BINS],
            sums: vec![0.0; Self::BINS],
        }
    }

    fn add(&mut self, estimate: f64) {
        let bin = (estimate.to_bits() >> Self::MANTISSA_BITS) as usize;
        self.counts[bin] += 1;
        self.sums[bin] += estimate;
    }

    /// The smallest estimate that falls into a bin.
    pub fn floor_of(bin: usize) -> f64 {
        f64::from_bits((bin as u64) << Self::MANTISSA_BITS)
    }
}

/// How much of the chain to build.
#[derive(Clone, Copy)]
pub struct Extent {
    /// A transition is followed if its estimate is at least this.
    pub threshold: f64,
    /// A part of a job follows only some of the first events.
    pub shard: Shard,
    /// The work at which to give up.
    pub most_work: u64,
}

/// A transition that is followed.
struct Followed {
    from: usize,
    event: Event,
    how: Arrival,
}

/// How a state is reached: by a part being down from the start, or by an event during the mission.
enum Arrival {
    AtStart { chance: f64 },
    Later { rate: f64, estimate: f64 },
}

/// What expanding a batch of states gives.
#[derive(Default)]
struct Expansion {
    /// The states of the batch, now with their rates.
    states: Vec<State>,
    followed: Vec<Followed>,
    /// The estimates of the transitions that were cut short.
    cut_short: Vec<f64>,
    work: usize,
}

impl Chain {
    /// A chain that has no transitions yet.
    pub fn of_states(states: Vec<State>) -> Self {
        Self {
            states,
            inflows: Vec::new(),
            cut_short: Histogram::new(),
            work: 0,
        }
    }

    /// Builds the chain level by level from the intact state, in which the requirement must hold.
    /// `situations` has one for each thread, and `show` is told how many states have been expanded.
    /// The error is the budget's stop, or `Stop::Effort` once the work is past that of `extent`.
    pub fn build(
        situations: &mut [Situation],
        extent: Extent,
        budget: &Budget,
        show: &dyn Fn(usize),
    ) -> Result<Self, Stop> {
        let intact = State {
            start_with_these: 1.0,
            ..State::default()
        };
        let mut chain = Self::of_states(vec![intact]);
        let mut expanded = 0;
        while expanded < chain.states.len() {
            // These states have one number of events, and those that they lead to have one more.
            let level_end = chain.states.len();
            let first_inflow = chain.inflows.len();
            let mut next_level = HashMap::default();
            while expanded < level_end {
                let step_end = level_end.min(expanded + BATCH * BATCHES_A_STEP);
                let starts: Vec<_> = (expanded..step_end).step_by(BATCH).collect();
                let expansions = parallel::map_with(situations, &starts, |situation, &start| {
                    let batch = start..step_end.min(start + BATCH);
                    let is_wanted = start == 0 || budget.stopped().is_none();
                    is_wanted.then(|| expand(&chain.states, batch, situation, extent))
                });
                for expansion in expansions {
                    let Some(expansion) = expansion else {
                        return Err(budget.stopped().expect("only a stop skips a batch"));
                    };
                    expanded += chain.absorb(expansion, expanded, &mut next_level);
                }
                if chain.work > extent.most_work && chain.states.len() > 1 {
                    return Err(Stop::Effort);
                }
                show(expanded);
            }
            chain.inflows[first_inflow..].sort_by_key(|inflow| inflow.to);
        }
        Ok(chain)
    }

    /// Takes in the expansion of the states from `first` on, and returns their number.
    fn absorb(
        &mut self,
        expansion: Expansion,
        first: usize,
        next_level: &mut HashMap<Box<[Event]>, usize>,
    ) -> usize {
        let count = expansion.states.len();
        for (place, state) in self.states[first..].iter_mut().zip(expansion.states) {
            *place = state;
        }
        for estimate in expansion.cut_short {
            self.cut_short.add(estimate);
        }
        // A transition that is kept costs about as much as looking at a thousand that are not.
        self.work += (expansion.work + 1_000 * expansion.followed.len()) as u64;

        for Followed { from, event, how } in expansion.followed {
            let mut events = self.states[from].events.to_vec();
            events.insert(events.partition_point(|&earlier| earlier < event), event);
            let to = *next_level
                .entry(events.into())
                .or_insert_with_key(|events| {
                    self.states.push(State {
                        events: events.clone(),
                        ..State::default()
                    });
                    self.states.len() - 1
                });
            match how {
                Arrival::AtStart { chance } => self.states[to].start_with_these = chance,
                Arrival::Later { rate, estimate } => {
                    self.states[to].entered += estimate;
                    self.inflows.push(Inflow {
                        from: from as u32,
                        to: to as u32,
                        rate,
                    });
                }
            }
        }
        count
    }
}

/// Works out the rates of the states in `batch`, and which of their transitions are followed.
fn expand(
    states: &[State],
    batch: std::ops::Range<usize>,
    situation: &mut Situation,
    extent: Extent,
) -> Expansion {
    let mut expansion = Expansion::default();
    for number in batch {
        expansion.work += situation.enter(&states[number].events);
        let mut expander = Expander {
            number,
            state: states[number].clone(),
            total_hazard: situation.hazards().iter().sum(),
            survivable: Vec::new(),
            situation,
            extent,
            expansion: &mut expansion,
        };
        expander.list_transitions();
        expander.follow_transitions();
        let mut state = expander.state;
        if number == 0 && !extent.shard.is_first() {
            // What breaks the intact network at one stroke is for the first part of the job to
            // report.
            state.fatal_rate = 0.0;
            state.fails_at_start = 0.0;
        }
        expansion.states.push(state);
    }
    expansion
}

/// A transition after which the requirement still holds.
struct Survivable {
    event: Event,
    rate: f64,
    /// A bound on the rate at which anything happens after it.
    next_rate: f64,
}

/// Fills in the rates of one state, which the situation has entered.
struct Expander<'a, 'm> {
    number: usize,
    state: State,
    total_hazard: f64,
    survivable: Vec<Survivable>,
    situation: &'a mut Situation<'m>,
    extent: Extent,
    expansion: &'a mut Expansion,
}

impl Expander<'_, '_> {
    /// Sums the state's rates and starting chances over every event that still matters, and lists
    /// the transitions that the requirement survives.
    fn list_transitions(&mut self) {
        let model = self.situation.model;
        let any_rate = self.total_hazard + model.total_rate;
        self.state.exit_rate = self.total_hazard;
        self.state.start_here = self.state.start_with_these;
        for (number, part) in model.parts.iter().enumerate() {
            let event = Event::PartFails(number as u32);
            let next_rate = match self.situation.consequence(number) {
                Consequence::Nothing => continue,
                Consequence::Fatal => None,
                Consequence::Weakens { added_hazard } => Some(any_rate + added_hazard),
            };
            self.state.exit_rate += part.rate;
            self.add_transition(event, part.rate, next_rate);
            if part.p_down > 0.0 && self.state.events.last() < Some(&event) {
                self.add_start(event, self.state.start_here * part.p_down, next_rate);
                self.state.start_here *= part.p_up;
            }
        }
        for stream in 0..model.streams.len() {
            let hazard = self.situation.hazards()[stream];
            if hazard > 0.0 {
                let next_rate = (!self.situation.is_fatal(stream)).then_some(any_rate);
                self.add_transition(Event::StreamLost(stream as u32), hazard, next_rate);
            }
        }
    }

    /// Counts a transition as fatal if it has no `next_rate`. Otherwise lists it as survivable, if
    /// it can happen and belongs to this part of the job.
    #[inline]
    fn add_transition(&mut self, event: Event, rate: f64, next_rate: Option<f64>) {
        match next_rate {
            None => self.state.fatal_rate += rate,
            Some(next_rate) if rate > 0.0 && self.is_ours(event) => {
                self.survivable.push(Survivable {
                    event,
                    rate,
                    next_rate,
                })
            }
            Some(_) => {}
        }
    }

    /// Deals with the case, which has this `chance`, that the part of `event` is the next one to be
    /// down from the start. Without a `next_rate` that breaks the requirement. Otherwise the case
    /// is followed or cut short.
    fn add_start(&mut self, event: Event, chance: f64, next_rate: Option<f64>) {
        let Some(next_rate) = next_rate else {
            self.state.fails_at_start += chance;
            return;
        };
        if chance == 0.0 || !self.is_ours(event) {
            return;
        }
        let model = self.situation.model;
        let open = chance * (model.total_p_down + next_rate * model.hours).min(1.0);
        if open >= self.extent.threshold {
            self.follow(event, Arrival::AtStart { chance });
        } else {
            self.state.open_at_start += open;
            self.expansion.cut_short.push(open);
        }
    }

    /// Follows each survivable transition whose estimate reaches the threshold, and cuts the others
    /// short.
    fn follow_transitions(&mut self) {
        let hours = self.situation.model.hours;
        if hours == 0.0 {
            return;
        }
        // The last of k rare events leaves 1/(k + 1) of the mission, on average. That estimates the
        // hours spent here, and with one more event the hours that are left after a transition.
        let events = self.state.events.len() as f64;
        let longest_stay = 1.0 / self.state.exit_rate;
        let stay = self.state.start_here * hours.min(longest_stay)
            + self.state.entered * (hours / (events + 1.0)).min(longest_stay);
        let hours_left = hours / (events + 2.0);

        for Survivable {
            event,
            rate,
            next_rate,
        } in std::mem::take(&mut self.survivable)
        {
            let estimate = stay * rate;
            let risk = next_rate * hours_left;
            let open = estimate * risk.min(1.0);
            if open >= self.extent.threshold {
                self.follow(event, Arrival::Later { rate, estimate });
                continue;
            }
            // The chance of any event in t hours is at most 1, and at most next_rate × t.
            if risk >= 1.0 {
                self.state.open_rate += rate;
            } else {
                self.state.open_growth += rate * next_rate;
            }
            self.expansion.cut_short.push(open);
        }
    }

    fn follow(&mut self, event: Event, how: Arrival) {
        self.expansion.followed.push(Followed {
            from: self.number,
            event,
            how,
        });
    }

    /// Whether this part of a split job explores `event` from the present state. The parts of a job
    /// deal out the first events among themselves.
    #[inline]
    fn is_ours(&self, event: Event) -> bool {
        let (Event::PartFails(index) | Event::StreamLost(index)) = event;
        self.number > 0 || self.extent.shard.owns(index as usize)
    }
}
