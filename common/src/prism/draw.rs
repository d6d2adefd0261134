//! A state's successors as a product that is not multiplied out, for drawing one of them.
//!
//! A *way* is taken with a weight that is the product of its parts' sums. Each *part*, which is the enabled commands
//! of one module, then picks an update on its own. A `dtmc`'s even choice among commands follows from that, since each
//! command adds 1 to its part's sum.

use std::ops::Range;

use super::{Fallible, Fault, RealId, Stepper};

/// The enabled ways of a chain's state. A deadlock has none.
#[derive(Default)]
pub struct Factors {
    /// Each is its action, and its positions among `parts`.
    pub ways: Vec<(u32, Range<usize>)>,
    /// Each is the numbers of its updates, of which there is at least one.
    pub parts: Vec<Range<usize>>,
}

impl Stepper<'_> {
    /// Makes all the checks of [`Self::step`].
    pub fn factor(&mut self, factors: &mut Factors) -> Fallible<()> {
        let result = self.find_factors(factors);
        self.end_step(result)
    }

    /// A fault of the state that has just been factored and is no deadlock, at its first enabled command.
    pub fn fault(&self, cause: &str) -> Box<Fault> {
        let span = self.model.commands[self.enabled[0] as usize].span;
        span.fault(cause)
            .in_state(&self.model.packing.spell(self.machine.variables()))
    }

    /// The weight of an update that [`Self::factor`] has listed, and the bits of the state that it flips.
    #[inline]
    pub fn update(&self, number: usize) -> (RealId, &[u64]) {
        let words = self.model.words();
        (self.weights[number], &self.flips[number * words..][..words])
    }

    fn find_factors(&mut self, factors: &mut Factors) -> Fallible<()> {
        self.start_step()?;
        factors.ways.clear();
        factors.parts.clear();
        let (model, mut position) = (self.model, 0);
        while let Some(&command) = self.enabled.get(position) {
            let group = model.commands[command as usize].group as usize;
            position = self.groups[group].end;
            for way in &model.ways[group] {
                if way
                    .groups
                    .iter()
                    .any(|&group| self.groups[group as usize].end == 0)
                {
                    continue;
                }
                let first = factors.parts.len();
                for &group in &way.groups {
                    let positions = self.groups[group as usize].clone();
                    positions
                        .clone()
                        .try_for_each(|position| self.evaluate(position))?;
                    factors.parts.push(self.branches_of(&positions));
                }
                // All rates of some part may be zero.
                if factors.parts[first..]
                    .iter()
                    .all(|updates| !updates.is_empty())
                {
                    factors.ways.push((way.action, first..factors.parts.len()));
                }
            }
        }
        Ok(())
    }
}
