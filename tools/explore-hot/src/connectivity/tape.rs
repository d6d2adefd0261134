//! Going through a sweep backwards, to learn each cause's part in the failing mass.
//!
//! The failing mass is a sum of products, in each of which an outcome occurs at most once. The
//! *value* of a state or an outcome is the derivative of that sum by its mass, so mass times value
//! is the failing mass that passes through it. A state's value is the sum over its transitions of
//! the outcome's mass times the bin's value, and an outcome's is the same with the state's mass.

use super::table::Table;
use crate::goal::Total;

/// All transitions of one sweep.
pub(super) struct Tape {
    /// The number of bins that come before those of the states.
    verdict_bins: usize,
    pub steps: Vec<TapeStep>,
    /// For each outcome of the sweep's result, the bin of the last step that it was made from.
    pub outcome_bins: Vec<usize>,
}

/// The transitions of one step of a sweep.
pub(super) struct TapeStep {
    /// The position of the step's table.
    table: usize,
    /// The mass of each state before the step.
    pub masses: Vec<f64>,
    /// For each of those states, its pattern in the table.
    pub patterns: Vec<u8>,
    /// The bin of each transition, state by state.
    pub bins: Vec<u32>,
}

impl TapeStep {
    pub fn new(table: usize, masses: Vec<f64>) -> Self {
        Self {
            table,
            masses,
            patterns: Vec::new(),
            bins: Vec::new(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.masses[..])
            + size_of_val(&self.patterns[..])
            + size_of_val(&self.bins[..])
    }
}

impl Tape {
    pub fn new(verdict_bins: usize) -> Self {
        Self {
            verdict_bins,
            steps: Vec::new(),
            outcome_bins: Vec::new(),
        }
    }

    /// Given the values of the outcomes of the sweep's `result`, finds those of each table that it
    /// took. `values` has a list for each of the `tables`.
    pub fn rewind(&self, result: usize, tables: &[Table], values: &mut [Vec<f64>]) {
        let mut bin_values = vec![0.0; self.verdict_bins + self.outcome_bins.len()];
        for (&bin, &value) in self.outcome_bins.iter().zip(&values[result]) {
            bin_values[bin] = value;
        }
        for step in self.steps.iter().rev() {
            let table = &tables[step.table];
            let mut outcome_values = vec![Total::default(); table.outcomes.len()];
            let mut earlier_values = bin_values[..self.verdict_bins].to_vec();
            let mut bins = step.bins.iter();
            for (&mass, &pattern) in step.masses.iter().zip(&step.patterns) {
                let mut state_value = Total::default();
                let outcomes = table.patterns[usize::from(pattern)].clone();
                for (outcome, &bin) in outcomes.zip(&mut bins) {
                    let bin_value = bin_values[bin as usize];
                    state_value.add(table.outcomes[outcome].mass * bin_value);
                    outcome_values[outcome].add(mass * bin_value);
                }
                earlier_values.push(state_value.get());
            }
            values[step.table] = outcome_values.into_iter().map(Total::get).collect();
            bin_values = earlier_values;
        }
    }
}
