//! Choosing the cases of a turn to go on with, and how many more the next pass takes.
//!
//! A case's *flow* is the probability of coming upon it. Dropping it widens the interval by no more than that. For a given
//! number of cases the interval is narrowest if every turn drops those below one threshold. Flows only guide the choice:
//! the bounds are computed from what was chosen.

/// The threshold falls by this factor from pass to pass, which about triples the cases.
const STEP: f64 = 32.0;

/// Where rare faults make many cases equally likely, only the number at a turn holds a pass back. It grows by this factor.
const GROWTH: usize = 16;

/// The width falls about as the threshold does. A pass aims this far past its goal: one that just falls short is the
/// dearest mistake.
const MARGIN: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Limits {
    /// At one turn. The heaviest are kept.
    pub cases: usize,
    pub least_flow: f64,
    pub heaviest_dropped: f64,
}

impl Limits {
    /// The positions of the cases to keep.
    pub fn choose(&mut self, flows: &[f64]) -> Vec<u32> {
        let mut kept: Vec<_> = (0..flows.len() as u32).collect();
        let flow = |case: &u32| flows[*case as usize];
        if kept.len() > self.cases {
            let (_, first_dropped, _) = kept.select_nth_unstable_by(self.cases, |a, b| {
                flow(b).total_cmp(&flow(a)).then(a.cmp(b))
            });
            self.heaviest_dropped = self.heaviest_dropped.max(flow(first_dropped));
            kept.truncate(self.cases);
            kept.sort_unstable();
        }
        kept.retain(|case| {
            let is_kept = flow(case) >= self.least_flow;
            self.heaviest_dropped =
                self.heaviest_dropped
                    .max(if is_kept { 0.0 } else { flow(case) });
            is_kept
        });
        kept
    }
}

/// The passes over one circuit.
pub struct Schedule {
    /// Of the last pass, or of the first before it is made.
    last: Limits,
    step: f64,
    states: u64,
}

impl Schedule {
    pub fn new(cases: usize) -> Self {
        Self {
            last: Limits {
                cases,
                least_flow: 0.0,
                heaviest_dropped: 0.0,
            },
            step: STEP,
            states: 0,
        }
    }

    /// `excess` is the width so far over the one that is wanted.
    pub fn next(&self, excess: f64) -> Limits {
        if self.states == 0 {
            return self.last;
        }
        let is_in_sight = excess * MARGIN <= self.step * STEP && self.last.least_flow > 0.0;
        let step = if is_in_sight {
            (excess * MARGIN).max(STEP.sqrt())
        } else {
            self.step
        };
        let cases = self.last.cases.saturating_mul(GROWTH);
        Limits {
            cases,
            least_flow: self.last.heaviest_dropped / step,
            heaviest_dropped: 0.0,
        }
    }

    /// Steps get longer where they add few cases.
    pub fn note(&mut self, limits: Limits, states: u64) {
        let is_slow = self.last.least_flow > 0.0 && states < 2 * self.states;
        self.step = if is_slow {
            self.step * self.step
        } else {
            (self.step / STEP).max(STEP)
        };
        (self.last, self.states) = (limits, states.max(1));
    }
}
