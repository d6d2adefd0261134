//! The states that one thread has met, each with what it takes to leave it at random.
//!
//! A state is a list of *exits*: one for each way, or for each update of the way's first part that has a choice. Further
//! parts that have a choice are drawn one by one. An exit without such parts remembers where it leads, so a path through
//! known states needs no hashing. Exits that change nothing are left out, and make the stay longer.
//!
//! When the memory for states is full, all are forgotten. What is drawn never depends on what is remembered.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use libm::{log, log1p};
use nines_common::model::{
    EnabledVector, FactoredSuccessors, Model, ModelResult, ModelType, RealId, Stepper,
};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::gauges::Gauges;

const UNKNOWN: u32 = u32::MAX;

/// The bytes for states once remembering has proved useless: few enough to stay in the processor's cache.
const LITTLE: usize = 1 << 17;

/// Up to this many exits are searched from the start.
const FEW: usize = 8;

pub struct State {
    exits: Range<u32>,
    /// The weight of all exits.
    leaving: f64,
    /// The chance that the next transition is a loop.
    pub loops: f64,
    /// What turns the logarithm of a uniform number into the time of a stay; 0 if the stay is always one step.
    pace: f64,
}

struct Exit {
    /// The weight of the state's exits up to this one.
    until: f64,
    target: u32,
    /// Into [`States::parts`].
    parts: Range<u32>,
}

pub struct States<'a> {
    model: &'a Model<'a>,
    gauges: &'a Gauges,
    stepper: Stepper<'a>,
    factors: FactoredSuccessors,
    doubles: Doubles<'a>,
    room: usize,
    /// The transitions made since all states were last forgotten.
    transitions: usize,
    numbers: HashTable<u32>,
    initial: u32,
    /// By state: itself, its packed form, and its gauges' readings.
    states: Vec<State>,
    packed: Vec<u64>,
    readings: Vec<f64>,
    /// By exit: itself, and the bits that it flips.
    exits: Vec<Exit>,
    exit_flips: Vec<u64>,
    /// Each is a range of updates.
    parts: Vec<Range<u32>>,
    /// By update: the share of its part up to it, and the bits that it flips.
    shares: Vec<f64>,
    update_flips: Vec<u64>,
    /// The state being made, and what the parts without a choice flip.
    next: Vec<u64>,
    certain: Vec<u64>,
}

/// The model's reals, as far as they have been needed.
pub struct Doubles<'a> {
    model: &'a Model<'a>,
    /// By the index of a real; NaN until it is needed.
    known: Vec<f64>,
}

impl Doubles<'_> {
    #[inline]
    pub fn get(&mut self, real: RealId) -> f64 {
        match self.known.get(real.index()) {
            Some(&value) if !value.is_nan() => value,
            _ => self.learn(real),
        }
    }

    #[cold]
    fn learn(&mut self, real: RealId) -> f64 {
        self.known
            .resize(self.known.len().max(real.index() + 1), f64::NAN);
        self.known[real.index()] = self.model.reals.get(real).to_double();
        self.known[real.index()]
    }
}

#[inline]
fn flip(state: &mut [u64], flips: &[u64]) {
    state
        .iter_mut()
        .zip(flips)
        .for_each(|(word, flips)| *word ^= flips);
}

#[inline]
fn hash(state: &[u64]) -> u64 {
    state
        .iter()
        .fold(0, |hash, word| FixedState::default().hash_one(hash ^ word))
}

/// The first item whose end is above `point`, or else the last.
#[inline]
fn pick<T>(items: &[T], point: f64, end: impl Fn(&T) -> f64) -> usize {
    let others = &items[..items.len() - 1];
    match others.len() {
        ..=FEW => others.iter().filter(|item| end(item) <= point).count(),
        _ => others.partition_point(|item| end(item) <= point),
    }
}

fn wide(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl<'a> States<'a> {
    /// It keeps about `room` bytes.
    pub fn new(model: &'a Model<'a>, gauges: &'a Gauges, room: usize) -> Self {
        Self {
            model,
            gauges,
            stepper: Stepper::new(model),
            factors: FactoredSuccessors::default(),
            doubles: Doubles {
                model,
                known: Vec::new(),
            },
            room,
            transitions: 0,
            numbers: HashTable::new(),
            initial: UNKNOWN,
            states: Vec::new(),
            packed: Vec::new(),
            readings: Vec::new(),
            exits: Vec::new(),
            exit_flips: Vec::new(),
            parts: Vec::new(),
            shares: Vec::new(),
            update_flips: Vec::new(),
            next: vec![0; model.words()],
            certain: vec![0; model.words()],
        }
    }

    /// A state's number is good until the next call of this or of [`Self::leave`].
    #[inline]
    pub fn initial(&mut self) -> ModelResult<u32> {
        if self.initial == UNKNOWN {
            self.next.copy_from_slice(&self.model.initial);
            self.initial = self.find_next(None)?;
        }
        Ok(self.initial)
    }

    #[inline]
    pub fn get(&self, state: u32) -> &State {
        &self.states[state as usize]
    }

    /// By gauge.
    #[inline]
    pub fn readings(&self, state: u32) -> &[f64] {
        &self.readings[state as usize * self.gauges.count()..][..self.gauges.count()]
    }

    /// The steps or the time until an exit is taken: above 0, and infinite if there is none.
    #[inline]
    pub fn stay(&self, state: u32, random: &mut Random) -> f64 {
        let pace = self.get(state).pace;
        if pace == 0.0 {
            return 1.0;
        }
        let uniform = ((random.random::<u64>() >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        let time = log(uniform) * pace;
        // Past the longest bound, the conversion may saturate.
        if self.model.kind == ModelType::Ctmc {
            time
        } else {
            time as i64 as f64 + 1.0
        }
    }

    /// Takes one of the state's exits, of which it must have some.
    #[inline]
    pub fn leave(&mut self, state: u32, random: &mut Random) -> ModelResult<u32> {
        self.transitions += 1;
        let (own, words) = (self.get(state), self.next.len());
        let number = own.exits.start as usize
            + match &self.exits[wide(&own.exits)] {
                [_] => 0,
                exits => pick(exits, random.random::<f64>() * own.leaving, |exit| {
                    exit.until
                }),
            };
        let exit = &self.exits[number];
        if exit.target != UNKNOWN {
            return Ok(exit.target);
        }
        for (word, next) in self.next.iter_mut().enumerate() {
            *next =
                self.packed[state as usize * words + word] ^ self.exit_flips[number * words + word];
        }
        for part in &self.parts[wide(&exit.parts)] {
            let update = part.start as usize
                + pick(&self.shares[wide(part)], random.random(), |&share| share);
            flip(&mut self.next, &self.update_flips[update * words..]);
        }
        self.find_next(exit.parts.is_empty().then_some(number))
    }

    /// The number of the state `next`, which `exit` always leads to.
    fn find_next(&mut self, mut exit: Option<usize>) -> ModelResult<u32> {
        let (words, key) = (self.next.len(), hash(&self.next));
        let is_next = |&state: &u32| {
            self.packed[state as usize * words..]
                .iter()
                .zip(&self.next)
                .all(|(a, b)| a == b)
        };
        let state = match self.numbers.find(key, is_next) {
            Some(&state) => state,
            None => {
                if self.bytes() > self.room {
                    self.clear_results();
                    exit = None;
                }
                self.add_next()?;
                let (state, packed) = (self.states.len() as u32 - 1, &self.packed);
                self.numbers.insert_unique(key, state, |&state| {
                    hash(&packed[state as usize * words..][..words])
                });
                state
            }
        };
        exit.into_iter()
            .for_each(|exit| self.exits[exit].target = state);
        Ok(state)
    }

    fn bytes(&self) -> usize {
        let lists = [&self.packed, &self.exit_flips, &self.update_flips]
            .map(Vec::len)
            .iter()
            .sum::<usize>();
        8 * (lists + self.readings.len() + self.shares.len() + self.parts.len() + self.states.len())
            + size_of_val(&self.states[..])
            + size_of_val(&self.exits[..])
    }

    fn clear_results(&mut self) {
        // Hardly any state was met twice.
        if 10 * self.transitions < 11 * self.states.len() && self.room > LITTLE {
            (self.room, self.numbers) = (LITTLE, HashTable::new());
        }
        (self.initial, self.transitions) = (UNKNOWN, 0);
        self.numbers.clear();
        self.states.clear();
        self.exits.clear();
        self.parts.clear();
        [&mut self.readings, &mut self.shares]
            .into_iter()
            .for_each(Vec::clear);
        [
            &mut self.packed,
            &mut self.exit_flips,
            &mut self.update_flips,
        ]
        .into_iter()
        .for_each(Vec::clear);
    }

    fn add_next(&mut self) -> ModelResult<()> {
        self.stepper.load(&self.next);
        self.stepper.factor(&mut self.factors)?;
        let (first, start) = (self.exits.len() as u32, self.readings.len());
        self.readings.resize(start + self.gauges.count(), 0.0);
        let (mut leaving, mut looping) = (0.0, 0.0);
        for vector in 0..self.factors.sync_vectors.len() {
            let EnabledVector { action, parts } = self.factors.sync_vectors[vector].clone();
            let weight = self.add_way(parts, &mut leaving, &mut looping);
            self.gauges.add_action(
                action,
                weight,
                &mut self.stepper,
                &mut self.doubles,
                &mut self.readings[start..],
            )?;
        }
        let (total, is_deadlock) = (leaving + looping, self.factors.sync_vectors.is_empty());
        if !is_deadlock && !(1e-200..1e200).contains(&total) {
            let cause = "only check-dtmc takes rates that sum to less than 1e-200, or rates or choices past 1e200";
            return Err(self.stepper.error(cause));
        }
        if self.model.kind == ModelType::Dtmc && !is_deadlock {
            self.readings[start..]
                .iter_mut()
                .for_each(|earned| *earned /= total);
        }
        let labels = [self.next == self.model.initial, is_deadlock];
        self.gauges.add_state(
            labels,
            &mut self.stepper,
            &mut self.doubles,
            &mut self.readings[start..],
        )?;

        let pace = match self.model.kind {
            _ if leaving == 0.0 => f64::NEG_INFINITY,
            ModelType::Ctmc => -1.0 / leaving,
            _ if looping == 0.0 => 0.0,
            // The logarithm of the chance of staying, from whichever side has its digits.
            _ if leaving < looping => 1.0 / log1p(-leaving / total),
            _ => 1.0 / log(looping / total),
        };
        let loops = if is_deadlock { 1.0 } else { looping / total };
        self.states.push(State {
            exits: first..self.exits.len() as u32,
            leaving,
            loops,
            pace,
        });
        self.packed.extend(self.next.iter().copied());
        Ok(())
    }

    /// Adds its weight to the two sums, and returns it.
    fn add_way(&mut self, parts: Range<usize>, leaving: &mut f64, looping: &mut f64) -> f64 {
        let (parts, stepper) = (&self.factors.parts[parts], &self.stepper);
        let spread = parts
            .iter()
            .position(|updates| updates.len() > 1)
            .unwrap_or(0);
        let (first, mut factor) = (self.parts.len() as u32, 1.0);
        self.certain.iter_mut().for_each(|word| *word = 0);
        for updates in parts[..spread].iter().chain(&parts[spread + 1..]) {
            let sum: f64 = updates
                .clone()
                .map(|update| self.doubles.get(stepper.update(update).0))
                .sum();
            factor *= sum;
            if updates.len() == 1 {
                flip(&mut self.certain, stepper.update(updates.start).1);
                continue;
            }
            let (start, mut until) = (self.shares.len() as u32, 0.0);
            for (weight, flips) in updates.clone().map(|update| stepper.update(update)) {
                until += self.doubles.get(weight);
                self.shares.push(until / sum);
                self.update_flips.extend(flips.iter().copied());
            }
            self.parts.push(start..self.shares.len() as u32);
        }
        let (rest, mut all) = (first..self.parts.len() as u32, 0.0);
        for (weight, flips) in parts[spread].clone().map(|update| stepper.update(update)) {
            let weight = factor * self.doubles.get(weight);
            let flips = flips
                .iter()
                .zip(&self.certain)
                .map(|(own, certain)| own ^ certain);
            all += weight;
            if rest.is_empty() && flips.clone().all(|word| word == 0) {
                *looping += weight;
            } else {
                *leaving += weight;
                self.exits.push(Exit {
                    until: *leaving,
                    target: UNKNOWN,
                    parts: rest.clone(),
                });
                self.exit_flips.extend(flips);
            }
        }
        all
    }
}
