//! The Boolean algebra that a run is written over.

use crate::LinkId;

/// Truth values, and the source of faults. A `Bit` may be one run's `bool`, a vector with a lane for
/// each of many runs, or a wire of a circuit over all runs.
///
/// Implementations that care for speed mark their methods `#[inline(always)]`, so that a whole step
/// is compiled for the caller's instruction set.
pub trait Logic {
    type Bit: Copy;
    const FALSE: Self::Bit;
    const TRUE: Self::Bit;

    fn not(&self, bit: Self::Bit) -> Self::Bit;

    fn and(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit;

    /// May say no when in doubt; a yes lets the run skip work.
    fn is_false(&self, bit: Self::Bit) -> bool;

    /// A fresh, independent event: `link` crashes at least once in `steps` steps.
    fn crash(&mut self, link: LinkId, steps: u32) -> Self::Bit;

    /// A fresh, independent event with the probability that `link` loses a message.
    fn omission(&mut self, link: LinkId) -> Self::Bit;

    /// The faults that are drawn next are drawn for the message at `place`, in this step.
    #[inline(always)]
    fn attend(&mut self, _place: usize, _step: u32) {}

    #[inline(always)]
    fn or(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        let neither = self.and(self.not(a), self.not(b));
        self.not(neither)
    }

    #[inline(always)]
    fn and_not(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        self.and(a, self.not(b))
    }

    /// Whether `count` or more of `bits` hold. It counts the hits or the misses, whichever needs
    /// fewer to decide.
    fn at_least(&mut self, count: usize, bits: &[Self::Bit]) -> Self::Bit {
        let Some(spare) = bits.len().checked_sub(count) else {
            return Self::FALSE;
        };
        if spare + 1 < count {
            let misses: Vec<_> = bits.iter().map(|&bit| self.not(bit)).collect();
            let too_many = self.at_least(spare + 1, &misses);
            return self.not(too_many);
        }
        let mut reached = vec![Self::FALSE; count + 1];
        reached[0] = Self::TRUE;
        for (seen, &bit) in bits.iter().enumerate() {
            // Lower tallies could no longer reach `count`, and higher ones cannot be there yet.
            for tally in (1 + seen.saturating_sub(spare)..=count.min(seen + 1)).rev() {
                let raised = self.and(reached[tally - 1], bit);
                reached[tally] = self.or(reached[tally], raised);
            }
        }
        reached[count]
    }
}
