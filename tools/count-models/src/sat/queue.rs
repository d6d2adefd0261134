//! The order of decisions: the variable that has been in the most conflicts lately comes first.

use nines_common::cnf::Lit;

use crate::propagate::OPEN;

/// Each conflict counts this many times the one before it.
const GROWTH: f64 = 1.01;
const RESCALE_AT: f64 = 1e100;

const ABSENT: usize = usize::MAX;

#[derive(Clone)]
pub struct Queue {
    activity: Vec<f64>,
    bump: f64,
    /// A heap with every open variable, and by variable its position there.
    heap: Vec<usize>,
    position: Vec<usize>,
}

impl Queue {
    /// Low variables come first, since encoders number inputs before gates.
    pub fn new(variables: usize) -> Self {
        let activity = (0..variables)
            .map(|variable| 1.0 / (variable + 2) as f64)
            .collect();
        Self {
            activity,
            bump: 1.0,
            heap: (0..variables).collect(),
            position: (0..variables).collect(),
        }
    }

    pub fn bump(&mut self, literals: &[Lit]) {
        for variable in literals.iter().map(|literal| literal.variable()) {
            self.activity[variable] += self.bump;
            if self.position[variable] != ABSENT {
                self.rise(variable, self.position[variable]);
            }
        }
        self.bump *= GROWTH;
        if self.bump > RESCALE_AT {
            self.activity
                .iter_mut()
                .chain([&mut self.bump])
                .for_each(|value| *value /= RESCALE_AT);
        }
    }

    pub fn reopen(&mut self, variable: usize) {
        if self.position[variable] == ABSENT {
            self.heap.push(variable);
            self.rise(variable, self.heap.len() - 1);
        }
    }

    pub fn next_open(&mut self, values: &[i8]) -> Option<usize> {
        loop {
            let first = *self.heap.first()?;
            if values[Lit::new(first, true).index()] == OPEN {
                return Some(first);
            }
            self.position[first] = ABSENT;
            let last = self.heap.pop()?;
            if last != first {
                self.sink(last);
            }
        }
    }

    fn put(&mut self, variable: usize, at: usize) {
        (self.heap[at], self.position[variable]) = (variable, at);
    }

    fn rise(&mut self, variable: usize, mut at: usize) {
        while at > 0 && self.activity[self.heap[(at - 1) / 2]] < self.activity[variable] {
            self.put(self.heap[(at - 1) / 2], at);
            at = (at - 1) / 2;
        }
        self.put(variable, at);
    }

    fn sink(&mut self, variable: usize) {
        let mut at = 0;
        loop {
            let activity = |at: usize| {
                self.heap
                    .get(at)
                    .map_or(-1.0, |&other| self.activity[other])
            };
            let child = 2 * at + 1 + usize::from(activity(2 * at + 2) > activity(2 * at + 1));
            if activity(child) <= self.activity[variable] {
                return self.put(variable, at);
            }
            self.put(self.heap[child], at);
            at = child;
        }
    }
}
