//! Telling a counter that is set once from one that is reset.
//!
//! The updates alone cannot tell: whether `i'=1` can happen twice may rest on a flag in another
//! module. So a *probe* walks the whole model as a query would, jumps included, but asks only which
//! states can be reached. Its verdict decides which variables serve as counters. The answers do not
//! rest on it, since a walk is right even if a counter goes back.

use nines_common::model::{Model, RealId, Reals};
use nines_common::number::Field;
use nines_common::work::Budget;

use crate::counters::Counter;
use crate::frontier::Mass;
use crate::layer::{Explorer, Probe};
use crate::objective::Objective;
use crate::walk::Walk;

/// A probe gives up after this many states, which take a fraction of a second.
const MAX_STATES: usize = 200_000;

/// What a probe has found out.
pub enum Verdict {
    /// No counter goes back once it has changed.
    NoReset,
    /// The variable at this position among the model's does.
    Reset { variable: usize },
    /// No reset has been seen, but the walk has not come to its end.
    Unknown,
}

/// Whether a probability is positive, in place of its value.
#[derive(Debug, Clone, Copy)]
struct Possible(bool);

impl Field for Possible {
    const ZERO: Self = Self(false);
    const ONE: Self = Self(true);

    fn plus(&self, other: &Self) -> Self {
        Self(self.0 || other.0)
    }

    fn times(&self, other: &Self) -> Self {
        Self(self.0 && other.0)
    }

    fn reciprocal(&self) -> Self {
        *self
    }

    fn is_zero(&self) -> bool {
        !self.0
    }
}

impl Mass for Possible {
    const ALLOWS_PARAMETERS: bool = true;

    fn of(id: RealId, _: &Reals) -> Self {
        Self(id != RealId::ZERO)
    }
}

/// Looks for a reset of one of the counters, from each initial state.
pub fn look_for_reset<'a>(
    model: &'a Model<'a>,
    counters: &'a [Counter],
    budget: &'a Budget,
) -> Verdict {
    if counters.iter().all(|counter| counter.setting.is_none()) {
        return Verdict::NoReset;
    }
    let mut states_left = MAX_STATES;
    for start in model.initial.chunks(model.words()) {
        let mut explorer = Explorer::new(model, counters, Objective::ENDLESS);
        explorer.probe = Some(Probe {
            max_states: states_left,
            reset_variable: None,
        });
        let mut walk = Walk::<Possible>::new(explorer, start, budget, || ());
        // A fault of the model is left to the queries, whose paths may end before it.
        if walk.run().is_err() {
            let probe = walk.explorer().probe.as_ref();
            return match probe.and_then(|probe| probe.reset_variable) {
                Some(variable) => Verdict::Reset { variable },
                None => Verdict::Unknown,
            };
        }
        states_left = states_left.saturating_sub(walk.stats.states);
    }
    Verdict::NoReset
}
