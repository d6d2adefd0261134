//! The steps of one sweep: which table each takes, and which variables come and go with it.

use foldhash::HashMap;

use super::network::Cause;
use super::pieces::{Piece, Variable};
use super::state::MAX_SLOTS;
use super::table::Table;

/// The steps of one sweep, and the table that it is to fill.
pub(super) struct Schedule {
    pub steps: Vec<Step>,
    /// The variables that are in the first slots throughout. They are the result's boundary.
    pub kept: Vec<Arrival>,
    /// The number of slots that are used.
    pub width: usize,
    /// The table of the result, as yet without outcomes.
    pub result: Table,
}

/// The combination of every state with every outcome of one table.
pub(super) struct Step {
    /// The position of the table.
    pub table: usize,
    /// The slot of each variable of the table's boundary.
    pub slots: Vec<u8>,
    pub arrivals: Vec<Arrival>,
    /// The slots that are free after this step.
    pub leaving: Vec<u8>,
    /// Whether all terminals have been met, so that the property holds once they are joined.
    pub has_all_terminals: bool,
}

/// A variable that enters the frontier.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub slot: u8,
    /// A number that is larger for a variable that leaves later, and differs from slot to slot.
    pub departure: u32,
    pub is_terminal: bool,
}

/// The frontier while a schedule is made.
struct Frontier<'a> {
    variables: &'a [Variable],
    /// For each variable, the position of the last part that needs it.
    last_uses: HashMap<usize, usize>,
    /// The variable in each slot.
    occupants: Vec<Option<usize>>,
}

impl Frontier<'_> {
    /// Returns the slot of a variable, if it is in the frontier.
    fn slot_of(&self, variable: usize) -> Option<u8> {
        let slot = self.occupants.iter().position(|&it| it == Some(variable))?;
        Some(slot as u8)
    }

    /// Puts a variable into the first free slot.
    fn admit(&mut self, variable: usize) -> Arrival {
        let free = self.occupants.iter().position(Option::is_none);
        let slot = free.unwrap_or(self.occupants.len());
        self.occupants
            .resize(self.occupants.len().max(slot + 1), None);
        self.occupants[slot] = Some(variable);
        Arrival {
            slot: slot as u8,
            departure: (self.last_uses[&variable] * MAX_SLOTS + slot) as u32,
            is_terminal: self.variables[variable] == Variable::Terminal,
        }
    }

    /// Frees and returns those of the `slots` that no part after this `position` needs.
    fn release(&mut self, slots: &[u8], position: usize) -> Vec<u8> {
        let mut leaving = slots.to_vec();
        leaving.retain(|&slot| {
            let is_done = |variable: &mut usize| self.last_uses[variable] == position;
            self.occupants[usize::from(slot)].take_if(is_done).is_some()
        });
        leaving
    }
}

impl Schedule {
    /// Schedules the tables at the positions `parts`, of a piece with `terminal_count` terminals.
    ///
    /// A variable that is not on the `boundary` has its cause decided as it arrives, by a table
    /// that is added to `tables`. So each cause is decided in exactly one sweep.
    pub fn new(
        parts: &[usize],
        boundary: &[usize],
        piece: &Piece,
        terminal_count: usize,
        causes: &[Cause],
        tables: &mut Vec<Table>,
    ) -> Self {
        let mut last_uses = HashMap::default();
        for (position, &part) in parts.iter().enumerate() {
            last_uses.extend(tables[part].boundary.iter().map(|&it| (it, position)));
        }
        last_uses.extend(boundary.iter().map(|&variable| (variable, parts.len())));
        let mut frontier = Frontier {
            variables: &piece.variables,
            last_uses,
            occupants: Vec::new(),
        };
        let kept: Vec<_> = boundary.iter().map(|&it| frontier.admit(it)).collect();
        let count_terminals = |all: &[Arrival]| all.iter().filter(|it| it.is_terminal).count();
        let kept_terminals = count_terminals(&kept);

        let mut result = Table::without_outcomes(boundary, &piece.variables);
        let mut steps = Vec::new();
        for (position, &part) in parts.iter().enumerate() {
            let mut slots = Vec::new();
            let mut arrivals = Vec::new();
            for variable in tables[part].boundary.clone() {
                if let Some(slot) = frontier.slot_of(variable) {
                    slots.push(slot);
                    continue;
                }
                let arrival = frontier.admit(variable);
                slots.push(arrival.slot);
                arrivals.push(arrival);
                if let Some(cause) = piece.variables[variable].cause() {
                    steps.push(Step::within_frontier(tables.len(), vec![arrival.slot]));
                    tables.push(Table::of_variable(variable, cause, causes));
                }
            }
            result.inner_terminals += tables[part].inner_terminals + count_terminals(&arrivals);
            steps.push(Step {
                table: part,
                leaving: frontier.release(&slots, position),
                slots,
                arrivals,
                has_all_terminals: kept_terminals + result.inner_terminals == terminal_count,
            });
        }
        Self {
            steps,
            kept,
            width: frontier.occupants.len(),
            result,
        }
    }

    /// Schedules tables that have no boundary, and each of which may settle the property.
    pub fn in_series(parts: &[usize]) -> Self {
        let step = |&table: &usize| Step::within_frontier(table, Vec::new());
        Self {
            steps: parts.iter().map(step).collect(),
            kept: Vec::new(),
            width: 0,
            result: Table::default(),
        }
    }
}

impl Step {
    /// Makes a step in which no variable comes or goes, and no terminals are joined.
    fn within_frontier(table: usize, slots: Vec<u8>) -> Self {
        Self {
            table,
            slots,
            arrivals: Vec::new(),
            leaving: Vec::new(),
            has_all_terminals: false,
        }
    }
}
