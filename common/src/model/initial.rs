//! Enumerates the states that satisfy a condition, for a model that gives its initial states so.
//!
//! The search backtracks: it gives the variables values one after another, in ascending order. Each
//! conjunct is checked as soon as its variables have values, and one that compares a variable with
//! a constant also narrows the values that are tried.

use super::{Code, Machine, ModelResult, Op, Reals, Shape, StateLayout, Term};

/// The most partial assignments that are tried, which take some seconds.
const MAX_TRIES: u64 = 200_000_000;

/// The most words in all initial states together, which are 800 MB.
const MAX_WORDS: usize = 100_000_000;

/// Appends to `states` the packed states that satisfy `condition`.
pub(super) fn enumerate(
    condition: &Term,
    layout: &StateLayout,
    reals: &Reals,
    states: &mut Vec<u64>,
) -> ModelResult<()> {
    let mut search = Search::new(condition, layout, reals);
    if search.domains.iter().any(|domain| domain.low > domain.high) {
        return Ok(());
    }
    for _ in 0..MAX_TRIES {
        if search.is_consistent()? {
            if !search.is_complete() {
                search.assign_next_variable();
                continue;
            }
            if states.len() >= MAX_WORDS || states.try_reserve(layout.words).is_err() {
                let found = states.len() / layout.words;
                return Err(condition.span().error(format!(
                    "there is no room for more than {found} initial states"
                )));
            }
            layout.pack(search.machine.variables(), states);
        }
        if !search.backtrack() {
            return Ok(());
        }
    }
    Err(condition.span().error(format!(
        "finding the initial states takes more than the limit of {MAX_TRIES} tries"
    )))
}

/// The values that are tried for one variable, with both ends included.
struct Domain {
    low: i64,
    high: i64,
}

/// A backtracking search, whose partial assignment is in the machine's registers.
struct Search<'a> {
    layout: &'a StateLayout,
    machine: Machine<'a>,
    /// The domain of each variable.
    domains: Vec<Domain>,
    /// At position `n`, the conjuncts that can first be checked when `n` variables have values.
    checks: Vec<Vec<Code>>,
    whole_condition: Code,
    /// How many variables, from the first on, have values.
    assigned: usize,
    /// Whether evaluating a conjunct on its own has ever been an error.
    has_met_error: bool,
}

impl<'a> Search<'a> {
    /// Starts with no variable assigned. It narrows the domains, and files each conjunct under the
    /// last variable that it reads.
    fn new(condition: &Term, layout: &'a StateLayout, reals: &'a Reals) -> Self {
        let variable_count = layout.variables.len();
        let mut domains = Vec::new();
        for variable in &layout.variables {
            domains.push(Domain {
                low: variable.low,
                high: variable.high,
            });
        }
        let mut checks = Vec::new();
        checks.resize_with(variable_count + 1, Vec::new);
        for conjunct in condition.conjuncts() {
            narrow(conjunct, &mut domains);
            let needed = match conjunct.variables().last() {
                Some(&last) => last as usize + 1,
                None => 0,
            };
            checks[needed].push(Code::new(conjunct, variable_count));
        }
        Self {
            layout,
            machine: Machine::new(variable_count, reals),
            domains,
            checks,
            whole_condition: Code::new(condition, variable_count),
            assigned: 0,
            has_met_error: false,
        }
    }

    /// Whether every variable has a value.
    fn is_complete(&self) -> bool {
        self.assigned == self.domains.len()
    }

    /// Checks the conjuncts that the latest value has made decidable. For a complete assignment,
    /// that tells whether it satisfies the condition.
    fn is_consistent(&mut self) -> ModelResult<bool> {
        for code in &self.checks[self.assigned] {
            match self.machine.run(code) {
                Ok(0) => return Ok(false),
                Ok(_) => {}
                Err(_) => self.has_met_error = true,
            }
        }
        // A conjunct that is an error may be guarded by one that is written before it but checked
        // later. Only the whole condition, in its written order, tells whether the error is real.
        if self.has_met_error && self.is_complete() {
            return match self.machine.run(&self.whole_condition) {
                Ok(value) => Ok(value == 1),
                Err(error) => Err(error.in_state(&self.layout.describe(self.machine.variables()))),
            };
        }
        Ok(true)
    }

    /// Gives the first variable without a value its least one.
    fn assign_next_variable(&mut self) {
        self.machine.variables_mut()[self.assigned] = self.domains[self.assigned].low;
        self.assigned += 1;
    }

    /// Moves the last variable that has values left on to its next one, and takes back the values
    /// of those after it. Returns false if there is no such variable, which ends the search.
    fn backtrack(&mut self) -> bool {
        let values = self.machine.variables_mut();
        for variable in (0..self.assigned).rev() {
            if values[variable] < self.domains[variable].high {
                values[variable] += 1;
                self.assigned = variable + 1;
                return true;
            }
        }
        false
    }
}

/// Shrinks the domain of a variable, if the conjunct compares it with a constant. `<` is treated
/// like `<=`, which leaves one value too many: the conjunct is still checked, and rejects it.
fn narrow(conjunct: &Term, domains: &mut [Domain]) {
    let Shape::Apply(op @ (Op::Equal | Op::Less | Op::AtMost), left, right) = conjunct.shape()
    else {
        return;
    };
    let (variable, bound, is_upper_bound) = match (left.shape(), right.shape()) {
        (Shape::Variable(variable), Shape::Constant(bound)) => (*variable, *bound, true),
        (Shape::Constant(bound), Shape::Variable(variable)) => (*variable, *bound, false),
        _ => return,
    };
    let domain = &mut domains[variable as usize];
    if is_upper_bound || *op == Op::Equal {
        domain.high = domain.high.min(bound);
    }
    if !is_upper_bound || *op == Op::Equal {
        domain.low = domain.low.max(bound);
    }
}
