//! Enumerates the states that satisfy a condition, for a model that gives its initial states so.
//!
//! They are found by trying values variable by variable. Each conjunct is checked as soon as its variables have
//! values, and one that compares a variable with a constant narrows the values that are tried.

use super::layout::StateLayout;
use super::{Code, Machine, ModelResult, Op, Reals, Shape, Term};

const MAX_TRIES: u64 = 200_000_000;
const MAX_WORDS: usize = 100_000_000;

fn narrow(conjunct: &Term, ranges: &mut [(i64, i64)]) {
    let Shape::Apply(op @ (Op::Equal | Op::Less | Op::AtMost), a, b) = conjunct.shape() else {
        return;
    };
    let (variable, value, is_upper) = match (a.shape(), b.shape()) {
        (Shape::Variable(variable), Shape::Constant(value)) => (variable, *value, true),
        (Shape::Constant(value), Shape::Variable(variable)) => (variable, *value, false),
        _ => return,
    };
    let (low, high) = &mut ranges[*variable as usize];
    if is_upper || *op == Op::Equal {
        *high = value.min(*high);
    }
    if !is_upper || *op == Op::Equal {
        *low = value.max(*low);
    }
}

/// Appends the packed states that satisfy `condition`.
pub(super) fn enumerate(
    condition: &Term,
    layout: &StateLayout,
    reals: &Reals,
    states: &mut Vec<u64>,
) -> ModelResult<()> {
    let count = layout.variables.len();
    let mut ranges: Vec<_> = layout
        .variables
        .iter()
        .map(|variable| (variable.low, variable.high))
        .collect();
    // By the number of variables that have a value.
    let mut checks: Vec<Vec<Code>> = (0..=count).map(|_| Vec::new()).collect();
    for conjunct in condition.conjuncts() {
        narrow(conjunct, &mut ranges);
        checks[conjunct
            .variables()
            .last()
            .map_or(0, |&last| last as usize + 1)]
        .push(Code::new(conjunct, count));
    }
    if ranges.iter().any(|(low, high)| low > high) {
        return Ok(());
    }
    let (mut machine, mut assigned) = (Machine::new(count, reals), 0);
    let (whole, mut has_failed) = (Code::new(condition, count), false);
    for _ in 0..MAX_TRIES {
        // A conjunct that fails may be guarded by one that is checked later, so only the whole can tell.
        let mut holds = checks[assigned].iter().all(|code| {
            let value = machine.run(code);
            has_failed |= value.is_err();
            !matches!(value, Ok(0))
        });
        if holds && has_failed && assigned == count {
            holds = machine
                .run(&whole)
                .map_err(|error| error.in_state(&layout.describe(machine.variables())))?
                == 1;
        }
        let values = machine.variables_mut();
        if holds && assigned < count {
            values[assigned] = ranges[assigned].0;
            assigned += 1;
            continue;
        }
        if holds {
            if states.len() >= MAX_WORDS || states.try_reserve(layout.words).is_err() {
                let found = states.len() / layout.words;
                return Err(condition.span().error(format!(
                    "there is no room for more than {found} initial states"
                )));
            }
            layout.pack(values, states);
        }
        match (0..assigned).rfind(|&variable| values[variable] < ranges[variable].1) {
            Some(variable) => (values[variable], assigned) = (values[variable] + 1, variable + 1),
            None => return Ok(()),
        }
    }
    Err(condition.span().error(format!(
        "finding the initial states takes more than the limit of {MAX_TRIES} tries"
    )))
}
