//! tsnkit's gate control list: the windows in which each queue of a link may send.
//!
//! The windows of a link repeat with its cycle. Times are in nanoseconds.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::sort;
use nines_common::{LinkId, Result};

use super::{LINK, QUEUE};
use crate::sheet::{Column, Row, Sheet};

const START: Column = &["start"];
const END: Column = &["end"];
const CYCLE: Column = &["cycle"];

/// The columns by which a gate control list is known.
pub const COLUMNS: [Column; 5] = [LINK, QUEUE, START, END, CYCLE];

/// A time in which a gate is open. It starts within the cycle, and may end beyond it.
#[derive(Clone, Copy)]
struct Window {
    start: u64,
    end: u64,
}

/// The gate of one queue of one link.
struct Gate {
    cycle: u64,
    /// Its windows in order. There is at least one, and none touches the next within the cycle.
    windows: Vec<Window>,
}

/// One row of the list.
struct Entry<'a> {
    queue: u64,
    window: Window,
    row: &'a Row,
}

/// The rows of one link.
struct LinkEntries<'a> {
    cycle: u64,
    entries: Vec<Entry<'a>>,
}

/// The gates of all links.
pub struct Gates {
    /// The name of the list's file, for refusals and warnings.
    pub file: String,
    /// The gate of each link and queue that is ever open.
    gates: HashMap<(LinkId, u64), Gate>,
}

impl Gates {
    /// Reads a gate control list. It refuses windows of one link that overlap.
    /// `link_in` finds the directed link that a row names.
    pub fn read(sheet: &Sheet, link_in: &dyn Fn(&Row) -> Result<LinkId>) -> Result<Self> {
        let mut gates = HashMap::default();
        for (link, LinkEntries { cycle, mut entries }) in read_entries(sheet, link_in)? {
            sort::by_key(&mut entries, |entry| entry.window.start);
            check_overlaps(sheet, &entries, cycle)?;
            for entry in entries {
                let windows = Vec::new();
                let gate = gates
                    .entry((link, entry.queue))
                    .or_insert(Gate { cycle, windows });
                gate.append(entry.window);
            }
        }
        for gate in gates.values_mut() {
            gate.join_across_cycles();
        }
        Ok(Self {
            file: sheet.source.name().to_owned(),
            gates,
        })
    }

    /// The first time from `ready` on at which a queue's gate stays open for `duration`, or `None`
    /// if it never does.
    pub fn next_opening(&self, link: LinkId, queue: u64, ready: u64, duration: u64) -> Option<u64> {
        self.gates
            .get(&(link, queue))?
            .next_opening(ready, duration)
    }
}

/// Reads the rows, and sorts them by link.
fn read_entries<'a>(
    sheet: &'a Sheet,
    link_in: &dyn Fn(&Row) -> Result<LinkId>,
) -> Result<BTreeMap<LinkId, LinkEntries<'a>>> {
    let mut by_link = BTreeMap::new();
    for row in &sheet.rows {
        let queue = sheet.count(row, QUEUE, 0)?;
        let start = sheet.count(row, START, 0)?;
        let end = sheet.count(row, END, 0)?;
        let cycle = sheet.count(row, CYCLE, 1)?;
        if end <= start || end - start > cycle {
            let cause = "a window must end after its start, and within a cycle of it";
            return Err(sheet.error(row, END, cause));
        }
        let link = by_link.entry(link_in(row)?).or_insert(LinkEntries {
            cycle,
            entries: Vec::new(),
        });
        if cycle != link.cycle {
            let cause = format!("earlier rows give this link a cycle of {}", link.cycle);
            return Err(sheet.error(row, CYCLE, cause));
        }
        let window = Window {
            start: start % cycle,
            end: start % cycle + (end - start),
        };
        link.entries.push(Entry { queue, window, row });
    }
    Ok(by_link)
}

/// Refuses a window that starts before the one before it has ended. `entries` are those of one
/// link, sorted by their starts.
fn check_overlaps(sheet: &Sheet, entries: &[Entry], cycle: u64) -> Result<()> {
    for (position, entry) in entries.iter().enumerate() {
        // After the last window comes the first one of the next cycle.
        let (next, next_start) = match entries.get(position + 1) {
            Some(next) => (next, next.window.start),
            None => (&entries[0], entries[0].window.start + cycle),
        };
        if entry.window.end > next_start {
            let line = entry.row.line;
            let cause = format!("this window overlaps that of line {line} on the same link");
            return Err(sheet.error(next.row, START, cause));
        }
    }
    Ok(())
}

impl Gate {
    /// Adds a later window. One that touches the last becomes part of it, so that a frame can be
    /// sent across the two.
    fn append(&mut self, window: Window) {
        match self.windows.last_mut() {
            Some(last) if last.end == window.start => last.end = window.end,
            _ => self.windows.push(window),
        }
    }

    /// Extends the last window through the first one of the next cycle, if the two touch.
    fn join_across_cycles(&mut self) {
        let first = self.windows[0];
        if let Some(last) = self.windows.last_mut()
            && last.end == first.start + self.cycle
        {
            last.end = first.end + self.cycle;
        }
    }

    /// The first time from `ready` on at which the gate stays open for `duration`.
    fn next_opening(&self, ready: u64, duration: u64) -> Option<u64> {
        // Times count from the start of the cycle before, whose last window may still be open. A
        // window that is long enough then comes in that cycle, in this one or in the next.
        let now = ready % self.cycle + self.cycle;
        for cycle_start in [0, self.cycle, 2 * self.cycle] {
            let ends_too_soon = |window: &Window| cycle_start + window.end < now + duration;
            let remaining = &self.windows[self.windows.partition_point(ends_too_soon)..];
            if let Some(window) = remaining.iter().find(|it| it.end - it.start >= duration) {
                let wait = (cycle_start + window.start).saturating_sub(now);
                return Some(ready + wait);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_may_be_sent_across_the_end_of_a_cycle() {
        let mut gate = Gate {
            cycle: 100,
            windows: Vec::new(),
        };
        gate.append(Window { start: 0, end: 10 });
        gate.append(Window {
            start: 90,
            end: 100,
        });
        gate.join_across_cycles();
        assert_eq!(gate.next_opening(205, 5), Some(205));
        assert_eq!(gate.next_opening(205, 15), Some(290));
        assert_eq!(gate.next_opening(205, 21), None);
    }
}
