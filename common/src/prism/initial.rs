//! The initial states: from the variables' own values, or all that satisfy `init … endinit`.
//!
//! Those are found by trying values variable by variable. Each conjunct is checked as soon as its variables have
//! values, and one that compares a variable with a constant narrows the values that are tried.

use super::packing::Packing;
use super::{Code, Fallible, Machine, Op, Scope, Shape, Term, Type};

const MAX_TRIES: u64 = 200_000_000;
const MAX_WORDS: usize = 100_000_000;

pub fn states(scope: &mut Scope, packing: &Packing) -> Fallible<Vec<u64>> {
    let (program, mut values, mut states) = (scope.program, Vec::new(), Vec::new());
    for (declared, variable) in program.variables.iter().zip(&packing.variables) {
        let written;
        (written, scope.renaming) = program.declaration(declared);
        values.push(match &written.initial {
            Some(value) if program.file.initial.is_some() => {
                return Err(value.span.fault(
                    "a model with init...endinit gives no variable an initial value of its own",
                ));
            }
            Some(expression) => match scope.constant(expression, variable.kind)? {
                value if (variable.low..=variable.high).contains(&value) => value,
                value => {
                    return Err(expression.span.fault(format!(
                        "the initial value {}",
                        variable.out_of_range(value)
                    )));
                }
            },
            None if written.range.is_none() => 0,
            None => variable.low,
        });
    }
    scope.renaming = 0;
    match &program.file.initial {
        Some(condition) => enumerate(
            &scope.plain(condition, Type::Bool)?,
            packing,
            scope,
            &mut states,
        )?,
        None => packing.pack(&values, &mut states),
    }
    match &program.file.initial {
        Some(condition) if states.is_empty() => Err(condition
            .span
            .fault("no state satisfies this, so there is no initial state")),
        _ => Ok(states),
    }
}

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

fn enumerate(
    condition: &Term,
    packing: &Packing,
    scope: &Scope,
    states: &mut Vec<u64>,
) -> Fallible<()> {
    let count = packing.variables.len();
    let mut ranges: Vec<_> = packing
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
    let (mut machine, mut assigned) = (Machine::new(count, scope.reals), 0);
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
                .map_err(|fault| fault.in_state(&packing.spell(machine.variables())))?
                == 1;
        }
        let values = machine.variables_mut();
        if holds && assigned < count {
            values[assigned] = ranges[assigned].0;
            assigned += 1;
            continue;
        }
        if holds {
            if states.len() >= MAX_WORDS || states.try_reserve(packing.words).is_err() {
                let found = states.len() / packing.words;
                return Err(condition.span().fault(format!(
                    "there is no room for more than {found} initial states"
                )));
            }
            packing.pack(values, states);
        }
        match (0..assigned).rfind(|&variable| values[variable] < ranges[variable].1) {
            Some(variable) => (values[variable], assigned) = (values[variable] + 1, variable + 1),
            None => return Ok(()),
        }
    }
    Err(condition.span().fault(format!(
        "finding the initial states takes more than the limit of {MAX_TRIES} tries"
    )))
}
