//! A state's successors as a product that is not multiplied out, for drawing one of them.
//!
//! A *way* is taken with a weight that is the product of its parts' sums. Each *part*, which is the enabled commands
//! of one module, then picks an update on its own. A `dtmc`'s even choice among commands follows from that, since each
//! command adds 1 to its part's sum.

use std::ops::Range;

use super::{ModelError, ModelResult, RealId, Stepper};

/// A synchronisation vector all of whose groups have an enabled command.
#[derive(Clone)]
pub struct EnabledVector {
    pub action: u32,
    /// Its positions among [`FactoredSuccessors::parts`].
    pub parts: Range<usize>,
}

/// The enabled ways of a chain's state. A deadlock has none.
#[derive(Default)]
pub struct FactoredSuccessors {
    pub sync_vectors: Vec<EnabledVector>,
    /// Each is the numbers of its updates, of which there is at least one.
    pub parts: Vec<Range<usize>>,
}

impl Stepper<'_> {
    /// Makes all the checks of [`Self::step`].
    pub fn factor(&mut self, factors: &mut FactoredSuccessors) -> ModelResult<()> {
        let result = self.find_factors(factors);
        self.end_step(result)
    }

    /// An error of the state that has just been factored and is no deadlock, at its first enabled command.
    pub fn error(&self, cause: &str) -> Box<ModelError> {
        let span = self.model.commands[self.enabled[0] as usize].span;
        span.error(cause)
            .in_state(&self.model.layout.describe(self.machine.variables()))
    }

    /// The weight of an update that [`Self::factor`] has listed, and the bits of the state that it flips.
    #[inline]
    pub fn update(&self, number: usize) -> (RealId, &[u64]) {
        let words = self.model.words();
        (self.weights[number], &self.flips[number * words..][..words])
    }

    fn find_factors(&mut self, factors: &mut FactoredSuccessors) -> ModelResult<()> {
        self.start_step()?;
        factors.sync_vectors.clear();
        factors.parts.clear();
        let (model, mut position) = (self.model, 0);
        while let Some(&command) = self.enabled.get(position) {
            let group = model.commands[command as usize].group as usize;
            position = self.groups[group].end;
            for vector in &model.sync_vectors[group] {
                if vector
                    .groups
                    .iter()
                    .any(|&group| self.groups[group as usize].end == 0)
                {
                    continue;
                }
                let first = factors.parts.len();
                for &group in &vector.groups {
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
                    factors.sync_vectors.push(EnabledVector {
                        action: vector.action,
                        parts: first..factors.parts.len(),
                    });
                }
            }
        }
        Ok(())
    }
}
