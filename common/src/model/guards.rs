//! Finds the enabled commands of a state without evaluating every guard.
//!
//! Most conjuncts of guards speak of one variable with a small range, as in `phase=2`. Those are
//! evaluated beforehand for each of its values, into a table of the commands that the value leaves
//! possible. A state intersects one such set for each variable, 64 commands at a time. It then runs
//! code only for the commands that remain, and only for their other conjuncts.
//!
//! A set of commands is a bit set: command `c` is bit `c % 64` of word `c / 64`.

use super::{Code, Command, Machine, ModelResult, Reals, StateLayout, Term};

/// The most values of a variable that gets a table. Each costs one evaluation of each conjunct.
const MAX_TABLE_VALUES: u64 = 256;

/// The most words in all tables together, which are 8 MB.
const MAX_TABLE_WORDS: usize = 1 << 20;

/// For each value of one variable, the commands that its tabulated conjuncts do not rule out.
struct VariableTable {
    variable: usize,
    /// The least value of the variable.
    low: i64,
    /// One set of commands for each value from `low` on, one after another.
    command_sets: Vec<u64>,
}

/// The guards of all commands of a model, prepared for [`Self::find_enabled`].
pub(super) struct Guards {
    /// The set of the commands whose guard is not the constant `false`.
    possible: Vec<u64>,
    tables: Vec<VariableTable>,
    /// For each command, the code of its conjuncts that are in no table, if there are any.
    residual_code: Vec<Option<Code>>,
}

impl Guards {
    /// Puts the conjuncts of the commands' guards into tables where it can, and compiles the rest.
    pub(super) fn new(commands: &[Command], layout: &StateLayout, reals: &Reals) -> Self {
        let variable_count = layout.variables.len();
        let set_words = commands.len().div_ceil(64);
        let mut tabulator = Tabulator {
            layout,
            machine: Machine::new(variable_count, reals),
            set_words,
            tables: Vec::new(),
            table_of_variable: vec![None; variable_count],
            free_words: MAX_TABLE_WORDS,
        };
        let mut possible = vec![0; set_words];
        let mut residual_code = Vec::new();
        for (command, Command { guard, .. }) in commands.iter().enumerate() {
            if guard.constant() != Some(0) {
                possible[command / 64] |= 1 << (command % 64);
            }
            let mut residual = Vec::new();
            for conjunct in guard.conjuncts() {
                let is_true = conjunct.constant() == Some(1);
                if !is_true && !tabulator.try_tabulate(conjunct, command) {
                    residual.push(conjunct);
                }
            }
            let code = (!residual.is_empty()).then(|| Code::conjunction(&residual, variable_count));
            residual_code.push(code);
        }
        Self {
            possible,
            tables: tabulator.tables,
            residual_code,
        }
    }

    /// Fills `enabled` with the commands whose guards hold in the machine's state, in order.
    #[inline]
    pub(super) fn find_enabled(
        &self,
        machine: &mut Machine,
        enabled: &mut Vec<u32>,
    ) -> ModelResult<()> {
        enabled.clear();
        let set_words = self.possible.len();
        for (word, &possible) in self.possible.iter().enumerate() {
            let values = machine.variables();
            let mut candidates = possible;
            for table in &self.tables {
                let row = (values[table.variable] - table.low) as usize;
                candidates &= table.command_sets[row * set_words + word];
            }
            while candidates != 0 {
                // Take the lowest bit out of the set.
                let command = 64 * word + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let holds = match &self.residual_code[command] {
                    Some(code) => machine.run(code)? == 1,
                    None => true,
                };
                if holds {
                    enabled.push(command as u32);
                }
            }
        }
        Ok(())
    }
}

/// Builds the tables of [`Guards`], conjunct by conjunct.
struct Tabulator<'a> {
    layout: &'a StateLayout,
    machine: Machine<'a>,
    /// The number of words in one set of commands.
    set_words: usize,
    tables: Vec<VariableTable>,
    /// For each variable, the position of its table, once it has one.
    table_of_variable: Vec<Option<usize>>,
    /// What is left of [`MAX_TABLE_WORDS`].
    free_words: usize,
}

impl Tabulator<'_> {
    /// Rules out `command` for each value that makes this conjunct of its guard false. Returns
    /// whether that was possible. If not, the conjunct must be evaluated in each state.
    fn try_tabulate(&mut self, conjunct: &Term, command: usize) -> bool {
        let [variable] = conjunct.variables()[..] else {
            return false;
        };
        let variable = variable as usize;
        let Some(truth_table) = self.truth_table(conjunct, variable) else {
            return false;
        };
        let Some(table) = self.find_or_add_table(variable, truth_table.len()) else {
            return false;
        };
        let command_sets = self.tables[table].command_sets.chunks_mut(self.set_words);
        for (command_set, holds) in command_sets.zip(truth_table) {
            if !holds {
                command_set[command / 64] &= !(1 << (command % 64));
            }
        }
        true
    }

    /// Evaluates a conjunct for each value of its only variable, unless there are too many.
    ///
    /// It also gives `None` if the conjunct is an error for some value. That value may never occur,
    /// or be ruled out by another conjunct, so only a state can tell whether the model is wrong.
    fn truth_table(&mut self, conjunct: &Term, variable: usize) -> Option<Vec<bool>> {
        let declared = &self.layout.variables[variable];
        if declared.high.abs_diff(declared.low) >= MAX_TABLE_VALUES {
            return None;
        }
        let code = Code::new(conjunct, self.layout.variables.len());
        let mut truth_table = Vec::new();
        for value in declared.low..=declared.high {
            self.machine.variables_mut()[variable] = value;
            truth_table.push(self.machine.run(&code).ok()? != 0);
        }
        Some(truth_table)
    }

    /// The position of a variable's table. If it has none and there is room, it gets one that rules
    /// out nothing.
    fn find_or_add_table(&mut self, variable: usize, value_count: usize) -> Option<usize> {
        if self.table_of_variable[variable].is_none() {
            let words = value_count * self.set_words;
            self.free_words = self.free_words.checked_sub(words)?;
            self.table_of_variable[variable] = Some(self.tables.len());
            self.tables.push(VariableTable {
                variable,
                low: self.layout.variables[variable].low,
                command_sets: vec![u64::MAX; words],
            });
        }
        self.table_of_variable[variable]
    }
}
