//! The transitions that leave the cached states, in a form from which one is quickly drawn.
//!
//! The stepper gives each enabled synchronisation vector as a product of factors, each of which is
//! a choice among updates. Multiplying that out could be exponential, so only one factor is spread:
//!
//! - The first factor with several updates gives one *exit* for each of them. If there is no such
//!   factor, the vector is one exit.
//! - A factor with one update is folded into all those exits.
//! - Each other factor is *deferred*: its update is drawn after the exit has been.
//!
//! An exit without deferred factors has a fixed target. It remembers that, so a path through known
//! states needs no hashing. If the target is the state itself, the exit is left out, and its weight
//! makes the stay longer instead.
//!
//! # Rounding
//!
//! One of n items is drawn by comparing a uniform multiple of 2^−53, times the total weight, with
//! the running sums of the weights. If each weight is off by a relative ε, a running sum and the
//! total are each off by at most ε + (n − 1)·2^−53. The grid and the product add 2^−53 each. So the
//! probability of drawing one of the first k items is off by at most 2ε + 2n·2^−53, for every k.
//! Here ε is 2^−53 for each conversion, addition and multiplication that goes into a weight. None
//! is subtracted, so nothing cancels.

use std::ops::Range;

use nines_common::model::Stepper;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::doubles::Doubles;

/// Stands for the number of a state that is not known.
pub(super) const UNKNOWN: u32 = u32::MAX;

/// Up to this many running sums are all compared, which needs no branch that could be mispredicted.
/// More are bisected.
const MAX_LINEAR_SEARCH: usize = 8;

/// The summed weights of the transitions of one state. They are kept apart because either may be
/// too small to show in their total.
#[derive(Clone, Copy, Default)]
pub(super) struct Weights {
    /// The weight of the state's exits.
    pub leaving: f64,
    /// The weight of the self-loops that have been left out.
    pub looping: f64,
}

impl Weights {
    #[inline]
    pub fn total(self) -> f64 {
        self.leaving + self.looping
    }
}

/// One way of leaving a state.
struct Exit {
    /// The weight of this exit together with the earlier ones of its state.
    running_weight: f64,
    /// The number of the state that it always leads to. It is [`UNKNOWN`] until the exit is first
    /// taken, and for ever if the exit has deferred factors.
    target: u32,
    /// Where its deferred factors are in [`Exits::deferred_factors`].
    deferred: Range<u32>,
}

/// The exits of all cached states, numbered in the order in which they were added.
pub(super) struct Exits {
    exits: Vec<Exit>,
    /// For each exit, the bits of the state that it flips, in as many words as a state has.
    exit_flips: Vec<u64>,
    /// Each deferred factor, as the numbers of its updates in the next two lists.
    deferred_factors: Vec<Range<u32>>,
    /// For each deferred update, the share of its factor that it has together with the earlier
    /// ones.
    running_shares: Vec<f64>,
    /// For each deferred update, the bits of the state that it flips.
    update_flips: Vec<u64>,
    /// While a vector is being added, the bits that its factors with one update flip together.
    folded_flips: Vec<u64>,
}

impl Exits {
    /// Makes an empty list, for states of this many words.
    pub fn new(words: usize) -> Self {
        Self {
            exits: Vec::new(),
            exit_flips: Vec::new(),
            deferred_factors: Vec::new(),
            running_shares: Vec::new(),
            update_flips: Vec::new(),
            folded_flips: vec![0; words],
        }
    }

    /// The number of exits, which is also the number that the next one gets.
    #[inline]
    pub fn count(&self) -> u32 {
        self.exits.len() as u32
    }

    /// The bytes that are in use.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.exits[..])
            + size_of_val(&self.exit_flips[..])
            + size_of_val(&self.deferred_factors[..])
            + size_of_val(&self.running_shares[..])
            + size_of_val(&self.update_flips[..])
    }

    pub fn clear(&mut self) {
        self.exits.clear();
        self.exit_flips.clear();
        self.deferred_factors.clear();
        self.running_shares.clear();
        self.update_flips.clear();
    }

    /// Adds the exits of one vector, whose `factors` the stepper has just listed. The vector's
    /// weight is added to the `weights` of its state, and returned.
    pub fn add_vector(
        &mut self,
        factors: &[Range<usize>],
        stepper: &Stepper,
        doubles: &mut Doubles,
        weights: &mut Weights,
    ) -> f64 {
        let spread = factors
            .iter()
            .position(|updates| updates.len() > 1)
            .unwrap_or(0);
        let first_deferred = self.deferred_factors.len() as u32;
        self.folded_flips.fill(0);
        let mut weight_of_others = 1.0;
        for updates in factors[..spread].iter().chain(&factors[spread + 1..]) {
            weight_of_others *= self.fold_or_defer(updates.clone(), stepper, doubles);
        }
        let deferred = first_deferred..self.deferred_factors.len() as u32;

        let mut weight_of_vector = 0.0;
        for update in factors[spread].clone() {
            let weight = weight_of_others * doubles.get(stepper.update_weight(update));
            weight_of_vector += weight;
            let own_flips = stepper.update_flips(update).iter();
            let flips = own_flips
                .zip(&self.folded_flips)
                .map(|(own, folded)| own ^ folded);
            let is_self_loop = deferred.is_empty() && flips.clone().all(|word| word == 0);
            if is_self_loop {
                weights.looping += weight;
            } else {
                weights.leaving += weight;
                self.exits.push(Exit {
                    running_weight: weights.leaving,
                    target: UNKNOWN,
                    deferred: deferred.clone(),
                });
                self.exit_flips.extend(flips);
            }
        }
        weight_of_vector
    }

    /// Takes in a factor that is not spread into exits, and returns its summed weight.
    #[inline]
    fn fold_or_defer(
        &mut self,
        updates: Range<usize>,
        stepper: &Stepper,
        doubles: &mut Doubles,
    ) -> f64 {
        let mut sum = 0.0;
        for update in updates.clone() {
            sum += doubles.get(stepper.update_weight(update));
        }
        if updates.len() == 1 {
            flip(&mut self.folded_flips, stepper.update_flips(updates.start));
            return sum;
        }
        let first_update = self.running_shares.len() as u32;
        let mut running_weight = 0.0;
        for update in updates {
            running_weight += doubles.get(stepper.update_weight(update));
            self.running_shares.push(running_weight / sum);
            self.update_flips
                .extend(stepper.update_flips(update).iter().copied());
        }
        self.deferred_factors
            .push(first_update..self.running_shares.len() as u32);
        sum
    }

    /// Draws one of the exits of a state, which are `numbers` and together weigh `leaving`.
    #[inline]
    pub fn draw(&self, numbers: &Range<u32>, leaving: f64, random: &mut Random) -> usize {
        let first = numbers.start as usize;
        let exits = &self.exits[indices(numbers)];
        if exits.len() == 1 {
            return first;
        }
        let point = random.random::<f64>() * leaving;
        first + locate(point, exits, |exit| exit.running_weight)
    }

    /// The number of the state that an exit always leads to, or [`UNKNOWN`].
    #[inline]
    pub fn target(&self, exit: usize) -> u32 {
        self.exits[exit].target
    }

    /// Remembers the state that an exit has led to, unless it can also lead elsewhere.
    #[inline]
    pub fn remember_target(&mut self, exit: usize, target: u32) {
        let exit = &mut self.exits[exit];
        if exit.deferred.is_empty() {
            exit.target = target;
        }
    }

    /// Writes to `target` the packed state that an exit leads to from the packed state `source`. It
    /// draws an update from each of the exit's deferred factors.
    #[inline]
    pub fn follow(&self, exit: usize, source: &[u64], target: &mut [u64], random: &mut Random) {
        let words = target.len();
        for word in 0..words {
            target[word] = source[word] ^ self.exit_flips[exit * words + word];
        }
        for factor in &self.deferred_factors[indices(&self.exits[exit].deferred)] {
            let shares = &self.running_shares[indices(factor)];
            let update = factor.start as usize + locate(random.random(), shares, |&share| share);
            flip(target, &self.update_flips[update * words..]);
        }
    }
}

/// Flips those bits of `state` that are set in the first words of `flips`.
#[inline]
pub(super) fn flip(state: &mut [u64], flips: &[u64]) {
    for (word, flips) in state.iter_mut().zip(flips) {
        *word ^= flips;
    }
}

/// The position of the first item whose running sum is above `point`. The last item's is not looked
/// at, so that a point which rounding has pushed up to the total still finds an item.
#[inline]
fn locate<T>(point: f64, items: &[T], running_sum: impl Fn(&T) -> f64) -> usize {
    let all_but_last = &items[..items.len() - 1];
    let is_before = |item: &T| running_sum(item) <= point;
    if all_but_last.len() <= MAX_LINEAR_SEARCH {
        all_but_last.iter().filter(|item| is_before(item)).count()
    } else {
        all_but_last.partition_point(is_before)
    }
}

/// Widens a range that is stored in 32 bits, so that it can index a list.
#[inline]
fn indices(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
