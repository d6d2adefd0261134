//! The order of the solver's decisions (VSIDS): the variable that has been in the most conflicts
//! lately comes first.

use nines_common::cnf::Lit;

use super::propagate::Value;

/// Each conflict counts this many times the one before it. That has the effect of letting all
/// activities decay, without touching them.
const GROWTH: f64 = 1.01;

/// When the increment passes this, it and all activities are divided by it, lest they overflow.
const RESCALE_AT: f64 = 1e100;

/// The position of a variable that is not in the heap.
const ABSENT: usize = usize::MAX;

/// A priority queue of variables whose priorities can be raised.
#[derive(Clone)]
pub struct DecisionQueue {
    /// By variable, its activity.
    activities: Vec<f64>,
    /// What the next conflict adds to the activity of its variables.
    increment: f64,
    /// A binary heap with the most active variable on top. It has every unassigned variable.
    /// Assigned ones are removed only when they reach the top.
    heap: Vec<usize>,
    /// By variable, its position in the heap.
    positions: Vec<usize>,
}

impl DecisionQueue {
    /// At first the low variables lead, since encoders number inputs before gates.
    pub fn new(variables: usize) -> Self {
        // All are below 1, which is what the first conflict adds.
        let first_activity = |variable: usize| 1.0 / (variable + 2) as f64;
        Self {
            activities: (0..variables).map(first_activity).collect(),
            increment: 1.0,
            heap: (0..variables).collect(),
            positions: (0..variables).collect(),
        }
    }

    /// Raises the activity of the variables that took part in one conflict.
    pub fn bump(&mut self, literals: &[Lit]) {
        for literal in literals {
            let variable = literal.variable();
            self.activities[variable] += self.increment;
            if self.positions[variable] != ABSENT {
                self.sift_up(variable, self.positions[variable]);
            }
        }
        self.increment *= GROWTH;
        if self.increment > RESCALE_AT {
            self.increment /= RESCALE_AT;
            for activity in &mut self.activities {
                *activity /= RESCALE_AT;
            }
        }
    }

    /// Makes sure that a variable which is about to be unassigned is in the queue.
    pub fn insert(&mut self, variable: usize) {
        if self.positions[variable] == ABSENT {
            self.heap.push(variable);
            self.sift_up(variable, self.heap.len() - 1);
        }
    }

    /// The most active of the unassigned variables, if there is any. `values` is by literal.
    pub fn most_active(&mut self, values: &[Value]) -> Option<usize> {
        loop {
            let top = *self.heap.first()?;
            if values[Lit::new(top, true).index()] == Value::Unassigned {
                return Some(top);
            }
            self.positions[top] = ABSENT;
            let last = self.heap.pop()?;
            if last != top {
                self.sift_down_from_top(last);
            }
        }
    }

    fn place(&mut self, variable: usize, position: usize) {
        self.heap[position] = variable;
        self.positions[variable] = position;
    }

    /// Moves `variable` up from `position` until its parent is at least as active.
    fn sift_up(&mut self, variable: usize, mut position: usize) {
        while position > 0 {
            let parent = (position - 1) / 2;
            if self.activities[self.heap[parent]] >= self.activities[variable] {
                break;
            }
            self.place(self.heap[parent], position);
            position = parent;
        }
        self.place(variable, position);
    }

    /// Puts `variable` in place of the top, and moves it down until no child is more active.
    fn sift_down_from_top(&mut self, variable: usize) {
        let mut position = 0;
        loop {
            // No activity is negative, so a child that does not exist never wins.
            let activity_at = |position: usize| match self.heap.get(position) {
                Some(&other) => self.activities[other],
                None => -1.0,
            };
            let left = 2 * position + 1;
            let child = left + usize::from(activity_at(left + 1) > activity_at(left));
            if activity_at(child) <= self.activities[variable] {
                break;
            }
            self.place(self.heap[child], position);
            position = child;
        }
        self.place(variable, position);
    }
}
