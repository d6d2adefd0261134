//! tsnkit's gate control list: the windows in which each queue of a link may send. Times are in nanoseconds.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::{LinkId, Result};

use super::network::{LINK, Network};
use crate::sheet::{Column, Sheet};

pub const QUEUE: Column = &["queue"];
const START: Column = &["start"];
const END: Column = &["end"];
const CYCLE: Column = &["cycle"];
pub const COLUMNS: [Column; 5] = [LINK, QUEUE, START, END, CYCLE];

pub struct Gates {
    pub file: String,
    /// By link and queue.
    gates: HashMap<(LinkId, u64), Gate>,
}

struct Gate {
    cycle: u64,
    /// Start and end, in order and apart. All start within the cycle, and the last may end beyond it.
    windows: Vec<[u64; 2]>,
}

impl Gates {
    /// Refuses windows of one link that overlap.
    pub fn read(sheet: &Sheet, network: &Network) -> Result<Self> {
        let mut by_link = BTreeMap::new();
        for row in &sheet.rows {
            let [queue, start, end] = [QUEUE, START, END].map(|column| sheet.count(row, column, 0));
            let (queue, start, end, cycle) = (queue?, start?, end?, sheet.count(row, CYCLE, 1)?);
            if end <= start || end - start > cycle {
                return Err(sheet.error(
                    row,
                    END,
                    "a window must end after its start, and within a cycle of it",
                ));
            }
            let (usual, windows) = by_link
                .entry(network.link_in(sheet, row)?)
                .or_insert((cycle, Vec::new()));
            if cycle != *usual {
                return Err(sheet.error(
                    row,
                    CYCLE,
                    format_args!("earlier rows give this link a cycle of {usual}"),
                ));
            }
            windows.push((start % cycle, start % cycle + end - start, queue, row));
        }
        let mut gates = HashMap::default();
        for (link, (cycle, mut windows)) in by_link {
            windows.sort_by_key(|&(start, ..)| start);
            for (position, &(start, end, queue, row)) in windows.iter().enumerate() {
                let (next_start, .., next) = windows[(position + 1) % windows.len()];
                if end
                    > next_start
                        + if position + 1 == windows.len() {
                            cycle
                        } else {
                            0
                        }
                {
                    let cause = format!(
                        "this window overlaps that of line {} on the same link",
                        row.line
                    );
                    return Err(sheet.error(next, START, cause));
                }
                let gate = gates.entry((link, queue)).or_insert(Gate {
                    cycle,
                    windows: Vec::new(),
                });
                match gate.windows.last_mut() {
                    Some([_, open_until]) if *open_until == start => *open_until = end,
                    _ => gate.windows.push([start, end]),
                }
            }
        }
        for Gate { cycle, windows } in gates.values_mut() {
            // A gate that is open at both ends of the cycle does not close between them.
            let ([start, end], last) = (windows[0], windows.len() - 1);
            if windows[last][1] == start + *cycle {
                windows[last][1] = end + *cycle;
            }
        }
        Ok(Self {
            file: sheet.source.name().to_owned(),
            gates,
        })
    }

    /// The first time from `ready` on at which the gate stays open for `length`.
    pub fn opening(&self, link: LinkId, queue: u64, ready: u64, length: u64) -> Option<u64> {
        let Gate { cycle, windows } = self.gates.get(&(link, queue))?;
        // Counted from the start of the cycle before, whose last window may still be open.
        let now = ready % cycle + cycle;
        let start = [0, *cycle, 2 * cycle].into_iter().find_map(|shift| {
            let closed = windows.partition_point(|[_, end]| end + shift < now + length);
            windows[closed..]
                .iter()
                .find(|[start, end]| end - start >= length)
                .map(|[start, _]| now.max(start + shift))
        })?;
        Some(ready + (start - now))
    }
}
