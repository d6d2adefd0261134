//! One warning for all the records that a reader leaves out for one reason.

use nines_common::input::Source;
use nines_common::{plural, work};

/// The records of a file that are left out, counted by reason.
#[derive(Default)]
pub struct LeftOut {
    tallies: Vec<Tally>,
}

struct Tally {
    reason: &'static str,
    count: usize,
    first_line: usize,
}

impl LeftOut {
    /// Notes that the record on `line` is left out. The `reason` will follow the word "since".
    pub fn note(&mut self, line: usize, reason: &'static str) {
        match self.tallies.iter_mut().find(|tally| tally.reason == reason) {
            Some(tally) => tally.count += 1,
            None => self.tallies.push(Tally {
                reason,
                count: 1,
                first_line: line,
            }),
        }
    }

    /// Warns once for each reason, at its first record. `noun` is what the format calls a record.
    pub fn warn(self, source: &Source, noun: &str) {
        for tally in self.tallies {
            let records = match tally.count {
                1 => format!("this {noun} is"),
                count => format!("{}, of which this is the first, are", plural(count, noun)),
            };
            let message = format!("{records} left out, since {}", tally.reason);
            work::warn(source.on_line(tally.first_line, message));
        }
    }
}
