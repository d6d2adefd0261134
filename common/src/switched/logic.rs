//! What a run needs from its caller, and what it tells it.
//!
//! A run is written over an abstract Boolean, so one text of the step serves every method. A
//! [`Logic`] supplies the truth values and the faults, and may listen to the run's [`Event`]s. For
//! a single run over plain `bool`, a [`FaultSource`] is enough.

use super::PlaceId;
use crate::{LinkId, MessageId};

/// Something that a step does with a message. It happens in those runs in which `when` holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event<Bit> {
    /// The message is about to look for a link. The faults that are drawn next are drawn for it.
    Turn { message: MessageId, step: u32 },
    /// The message is put on a link. Unless it has then `Moved`, an omission has kept it in place
    /// or, where omitted messages are lost, has `Dropped` it.
    Sent {
        message: MessageId,
        link: LinkId,
        when: Bit,
    },
    /// The message gets across its link, to another place or, if `to` is `None`, to its target.
    Moved {
        message: MessageId,
        to: Option<PlaceId>,
        when: Bit,
    },
    /// The message leaves the network short of its target: an omission has lost it for good, or
    /// the last step before its deadline is over.
    Dropped { message: MessageId, when: Bit },
}

/// Truth values, and the source of faults. A `Bit` may be one run's `bool`, a vector with a lane
/// for each of many runs, or a wire of a circuit over all runs.
///
/// Implementations that care for speed mark their methods `#[inline(always)]`, so that a whole step
/// is compiled for the caller's instruction set.
pub trait Logic {
    type Bit: Copy;
    const FALSE: Self::Bit;
    const TRUE: Self::Bit;

    fn not(&self, bit: Self::Bit) -> Self::Bit;

    fn and(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit;

    /// Whether `bit` is false in every run. A yes lets the run skip work, and a no is always safe.
    fn is_false(&self, bit: Self::Bit) -> bool;

    /// Draws whether `link` crashes at least once in `steps` steps, independently of other draws.
    fn crash(&mut self, link: LinkId, steps: u32) -> Self::Bit;

    /// Draws whether `link` loses a message that is sent on it, independently of other draws.
    fn omission(&mut self, link: LinkId) -> Self::Bit;

    /// Hears what the run does. Events hold only values that the run has anyway, so they cost
    /// nothing where this is left empty.
    #[inline(always)]
    fn report(&mut self, _event: Event<Self::Bit>) {}

    #[inline(always)]
    fn or(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        let neither = self.and(self.not(a), self.not(b));
        self.not(neither)
    }

    /// Whether `a` holds and `b` does not.
    #[inline(always)]
    fn and_not(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        self.and(a, self.not(b))
    }

    /// Whether `count` or more of `bits` hold, by a sequential counter in unary.
    fn at_least(&mut self, count: usize, bits: &[Self::Bit]) -> Self::Bit {
        let Some(allowed_misses) = bits.len().checked_sub(count) else {
            return Self::FALSE;
        };
        // The counter is as wide as the number that it counts up to, so misses may be cheaper.
        if allowed_misses + 1 < count {
            let misses: Vec<_> = bits.iter().map(|&bit| self.not(bit)).collect();
            let too_many_misses = self.at_least(allowed_misses + 1, &misses);
            return self.not(too_many_misses);
        }
        // `reached[tally]` says that at least `tally` of the bits seen so far hold.
        let mut reached = vec![Self::FALSE; count + 1];
        reached[0] = Self::TRUE;
        for (seen, &bit) in bits.iter().enumerate() {
            // Lower tallies could no longer reach `count`, and higher ones cannot be there yet.
            let lowest = 1 + seen.saturating_sub(allowed_misses);
            let highest = count.min(seen + 1);
            // Going downwards keeps a bit from being counted twice.
            for tally in (lowest..=highest).rev() {
                let raised = self.and(reached[tally - 1], bit);
                reached[tally] = self.or(reached[tally], raised);
            }
        }
        reached[count]
    }
}

/// Decides the faults of a single run. Every such source is a [`Logic`] over plain `bool`.
pub trait FaultSource {
    /// Whether `link` crashes at least once in `steps` steps.
    fn crashes(&mut self, link: LinkId, steps: u32) -> bool;

    /// Whether `link` loses the message that has just been sent on it.
    fn omits(&mut self, link: LinkId) -> bool;

    /// Hears what the run does. A single run reports only what happens, so `when` is always true.
    #[inline(always)]
    fn observe(&mut self, _event: Event<bool>) {}
}

impl<Source: FaultSource> Logic for Source {
    type Bit = bool;
    const FALSE: bool = false;
    const TRUE: bool = true;

    #[inline(always)]
    fn not(&self, bit: bool) -> bool {
        !bit
    }

    #[inline(always)]
    fn and(&mut self, a: bool, b: bool) -> bool {
        a & b
    }

    #[inline(always)]
    fn is_false(&self, bit: bool) -> bool {
        !bit
    }

    #[inline(always)]
    fn crash(&mut self, link: LinkId, steps: u32) -> bool {
        self.crashes(link, steps)
    }

    #[inline(always)]
    fn omission(&mut self, link: LinkId) -> bool {
        self.omits(link)
    }

    #[inline(always)]
    fn report(&mut self, event: Event<bool>) {
        self.observe(event);
    }
}

/// The source for a run in which no link ever has a fault.
pub struct NoFaults;

impl FaultSource for NoFaults {
    fn crashes(&mut self, _link: LinkId, _steps: u32) -> bool {
        false
    }

    fn omits(&mut self, _link: LinkId) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counter_agrees_with_counting() {
        for pattern in 0..32u32 {
            let bits: Vec<_> = (0..5).map(|bit| pattern >> bit & 1 == 1).collect();
            for count in 0..=6 {
                let expected = pattern.count_ones() as usize >= count;
                assert_eq!(
                    NoFaults.at_least(count, &bits),
                    expected,
                    "{count} of {bits:?}"
                );
            }
        }
    }
}
