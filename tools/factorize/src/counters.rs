//! Finding the counters: integer variables that some update moves by a step, and that no update
//! moves back.

use std::cmp::Reverse;

use nines_common::model::{Interval, Model, ModelResult, Op, Real, Shape, Span, Term, Type};
use nines_common::{quoted, suggestion};

use crate::Refusal;

/// A counter with a shorter range is cheaper as state within each factor, unless it is the longest.
const MIN_LENGTH: u64 = 1000;

/// The most variables of which an error says why they are no counters.
const MAX_EXPLAINED: usize = 20;

/// A variable that moves only one way.
pub struct Counter {
    /// The position among the model's variables.
    pub variable: usize,
    pub rises: bool,
    /// The steps in words, such as `up by 1 to 5`.
    pub description: String,
}

impl Counter {
    /// How far the counter can still move from `value`.
    pub fn distance_to_end(&self, value: i64, model: &Model) -> u64 {
        let variable = &model.variables()[self.variable];
        value.abs_diff(if self.rises {
            variable.high
        } else {
            variable.low
        })
    }

    /// The counter's value in a packed state.
    pub fn value_in(&self, state: &[u64], model: &Model) -> i64 {
        model.variables()[self.variable].value(state)
    }

    /// The distance between the ends of the counter's range.
    fn length(&self, model: &Model) -> u64 {
        let variable = &model.variables()[self.variable];
        variable.high.abs_diff(variable.low)
    }
}

/// Returns the counters that are `named`, or with no names those that are worth factorizing by.
pub fn find(model: &Model, named: &[String]) -> ModelResult<Vec<Counter>> {
    if named.is_empty() {
        return choose(model);
    }
    for (position, name) in named.iter().enumerate() {
        if named[..position].contains(name) {
            return Err(Span::WHOLE.error(Refusal::RepeatedCounter { name: name.clone() }));
        }
    }
    named.iter().map(|name| by_name(model, name)).collect()
}

/// The counter that the user has named. It is refused if there is no such variable, or it is no
/// counter.
fn by_name(model: &Model, name: &str) -> ModelResult<Counter> {
    let names = model
        .variables()
        .iter()
        .map(|variable| variable.name.as_str());
    let Some(variable) = names.clone().position(|known| known == name) else {
        return Err(Span::WHOLE.error(Refusal::UnknownCounter {
            name: name.to_owned(),
            hint: suggestion(name, names),
        }));
    };
    as_counter(variable, model).map_err(|NoCounter { cause, span }| {
        span.error(format!("{} is no counter: {cause}", quoted(name)))
    })
}

/// Picks the longest counter and every other long one, with the longest first.
fn choose(model: &Model) -> ModelResult<Vec<Counter>> {
    let mut counters = Vec::new();
    let mut causes = String::new();
    for (position, variable) in model.variables().iter().enumerate() {
        match as_counter(position, model) {
            Ok(counter) => counters.push(counter),
            Err(NoCounter { cause, .. }) if position < MAX_EXPLAINED => {
                causes += &format!("\n    {}: {cause}", variable.name);
            }
            Err(_) if position == MAX_EXPLAINED => causes += "\n    and so on",
            Err(_) => {}
        }
    }
    if counters.is_empty() {
        return Err(Span::WHOLE.error(format!(
            "the model has no counter, which is a variable that moves only one way; check-dtmc \
             needs none{causes}"
        )));
    }
    counters.sort_by_key(|counter| Reverse(counter.length(model)));
    let long_ones = counters.partition_point(|counter| counter.length(model) >= MIN_LENGTH);
    counters.truncate(long_ones.max(1));
    Ok(counters)
}

/// Why a variable is no counter, with the assignment that is to blame if there is one.
struct NoCounter {
    cause: &'static str,
    span: Span,
}

/// Checks that `variable` is an integer that some update moves by a step and none moves back, or
/// says why it is not.
fn as_counter(variable: usize, model: &Model) -> Result<Counter, NoCounter> {
    let refuse = |cause, span| Err(NoCounter { cause, span });
    if model.variables()[variable].kind == Type::Bool {
        return refuse("it is a bool", Span::WHOLE);
    }
    let changes = changes_of(variable, model);
    let Some(first_change) = changes.first() else {
        return refuse("it never changes", Span::WHOLE);
    };
    let mut steps = changes
        .iter()
        .map(|written| &written.change)
        .filter(|change| change.is_step && change.amount != Real::ZERO.into())
        .map(|change| change.amount.clone());
    let Some(first_step) = steps.next() else {
        return refuse(
            "it is set to values, and never moved by a step",
            first_change.span,
        );
    };
    let rises = first_step.high > Real::ZERO;
    for WrittenChange { change, span } in &changes {
        let may_go_back = if rises {
            change.amount.low < Real::ZERO
        } else {
            change.amount.high > Real::ZERO
        };
        if may_go_back && change.is_step {
            return refuse("it goes both up and down", *span);
        }
        if may_go_back {
            return refuse("it is reset", *span);
        }
    }
    Ok(Counter {
        variable,
        rises,
        description: describe(&steps.fold(first_step, Interval::hull), rises),
    })
}

/// Puts a counter's steps in words, such as `up by 1` or `down by 1 to 3`.
fn describe(steps: &Interval, rises: bool) -> String {
    let (direction, shortest, longest) = if rises {
        ("up", &steps.low, &steps.high)
    } else {
        ("down", &steps.high, &steps.low)
    };
    let unsigned = |step: &Real| step.to_string().replace('-', "");
    if steps.is_point() {
        format!("{direction} by {}", unsigned(shortest))
    } else {
        format!(
            "{direction} by {} to {}",
            unsigned(shortest),
            unsigned(longest)
        )
    }
}

/// What an assignment does to a variable.
struct Change {
    /// Bounds on the new value less the old one.
    amount: Interval,
    /// Whether the new value is made from the old one, as in `c'=c+1` but not in `c'=N`.
    is_step: bool,
}

/// A change, with the place of the assignment that makes it.
struct WrittenChange {
    change: Change,
    span: Span,
}

/// The change that each assignment to the variable makes.
fn changes_of(variable: usize, model: &Model) -> Vec<WrittenChange> {
    let mut changes = Vec::new();
    for update in model.commands().iter().flat_map(|command| &command.updates) {
        for assignment in &update.assignments {
            if assignment.variable as usize == variable {
                let value = &assignment.value;
                changes.push(WrittenChange {
                    change: change_to(&value.term, variable, model),
                    span: value.span,
                });
            }
        }
    }
    changes
}

/// Bounds `new_value` less the variable. Following the variable down the term cancels it, where
/// subtracting the two ranges would say nothing.
fn change_to(new_value: &Term, variable: usize, model: &Model) -> Change {
    let apply = |a: &Interval, op, b: &Interval| {
        a.apply(op, b, Type::Real, model.reals)
            .unwrap_or(Interval::ANYTHING)
    };
    let reads_variable = |term: &Term| term.variables().contains(&(variable as u32));
    let with_offset = |base: &Term, op, offset: &Term| {
        let change = change_to(base, variable, model);
        Change {
            amount: apply(&change.amount, op, &model.range(offset)),
            is_step: change.is_step,
        }
    };
    let either = |a: &Term, b: &Term, combine: &dyn Fn(Interval, Interval) -> Interval| {
        let a = change_to(a, variable, model);
        let b = change_to(b, variable, model);
        Change {
            amount: combine(a.amount, b.amount),
            is_step: a.is_step || b.is_step,
        }
    };
    match new_value.shape() {
        Shape::Variable(read) if *read as usize == variable => Change {
            amount: Real::ZERO.into(),
            is_step: true,
        },
        Shape::Apply(op @ (Op::Add | Op::Subtract), a, b) if reads_variable(a) => {
            with_offset(a, *op, b)
        }
        Shape::Apply(Op::Add, a, b) if reads_variable(b) => with_offset(b, Op::Add, a),
        Shape::Apply(op @ (Op::Min | Op::Max), a, b) => either(a, b, &|a, b| apply(&a, *op, &b)),
        Shape::If(_, then, otherwise) => either(then, otherwise, &Interval::hull),
        _ => {
            let declared = &model.variables()[variable];
            let old_values = Interval {
                low: declared.low.into(),
                high: declared.high.into(),
            };
            Change {
                amount: apply(&model.range(new_value), Op::Subtract, &old_values),
                is_step: false,
            }
        }
    }
}
