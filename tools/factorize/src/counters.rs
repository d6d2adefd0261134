//! Finding the counters: integer variables that some update moves by a step, and that no update
//! moves back, other than to give them their first value.

use std::cmp::Reverse;

use nines_common::model::{Interval, Model, ModelResult, Op, Real, Shape, Span, Term, Type};
use nines_common::work::Budget;
use nines_common::{quoted, suggestion};

use crate::Refusal;
use crate::probe::{Verdict, look_for_reset};

/// A counter with a shorter range is cheaper as state within each factor, unless it is the longest.
const MIN_LENGTH: u64 = 1000;

/// The most variables of which an error says why they are no counters.
const MAX_EXPLAINED: usize = 20;

/// Why a variable is no counter if it is set back after it has changed.
const IS_RESET: &str = "it is reset";

/// A variable that moves only one way, once it has its first value.
#[derive(Clone)]
pub struct Counter {
    /// The position among the model's variables.
    pub variable: usize,
    pub rises: bool,
    /// The steps in words, such as `up by 1 to 5`.
    pub description: String,
    /// The place of an assignment that may set the counter back, if there is one.
    pub setting: Option<Span>,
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
pub fn find(model: &Model, named: &[String], budget: &Budget) -> ModelResult<Vec<Counter>> {
    if named.is_empty() {
        return choose(model, budget);
    }
    for (position, name) in named.iter().enumerate() {
        if named[..position].contains(name) {
            return Err(Span::WHOLE.error(Refusal::RepeatedCounter { name: name.clone() }));
        }
    }
    let counters = named.iter().map(|name| by_name(model, name));
    let counters = counters.collect::<ModelResult<Vec<_>>>()?;
    if let Verdict::Reset { variable } = look_for_reset(model, &counters, budget) {
        let reset = counters.iter().find(|counter| counter.variable == variable);
        let span = reset
            .and_then(|counter| counter.setting)
            .unwrap_or(Span::WHOLE);
        let name = quoted(&model.variables()[variable].name);
        return Err(span.error(format!("{name} is no counter: {IS_RESET}")));
    }
    Ok(counters)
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

/// Picks the counters that are worth factorizing by, among those that are not seen to be reset.
fn choose(model: &Model, budget: &Budget) -> ModelResult<Vec<Counter>> {
    let variables = 0..model.variables().len();
    let mut candidates: Vec<_> = variables.map(|it| as_counter(it, model)).collect();
    loop {
        let counters = longest(candidates.iter().flatten(), model);
        if counters.is_empty() {
            return Err(Span::WHOLE.error(why_there_is_none(&candidates, model)));
        }
        match look_for_reset(model, &counters, budget) {
            Verdict::NoReset => return Ok(counters),
            Verdict::Reset { variable } => {
                candidates[variable] = Err(NoCounter {
                    cause: IS_RESET,
                    span: Span::WHOLE,
                });
            }
            Verdict::Unknown => {
                // A reset that comes late would make a huge layer, so sure counters are safer.
                let never_set = candidates
                    .iter()
                    .flatten()
                    .filter(|it| it.setting.is_none());
                let sure = longest(never_set, model);
                return Ok(if sure.is_empty() { counters } else { sure });
            }
        }
    }
}

/// Picks the longest counter and every other long one, with the longest first.
fn longest<'a>(candidates: impl Iterator<Item = &'a Counter>, model: &Model) -> Vec<Counter> {
    let mut counters: Vec<_> = candidates.cloned().collect();
    counters.sort_by_key(|counter| Reverse(counter.length(model)));
    let long_ones = counters.partition_point(|counter| counter.length(model) >= MIN_LENGTH);
    counters.truncate(long_ones.max(1));
    counters
}

/// The message for a model without a counter. There is a candidate for each of its variables.
fn why_there_is_none(candidates: &[Result<Counter, NoCounter>], model: &Model) -> String {
    let mut message = "the model has no counter, which is a variable that moves only one way; \
                       check-dtmc needs none"
        .to_owned();
    for (candidate, variable) in candidates.iter().zip(model.variables()).take(MAX_EXPLAINED) {
        if let Err(NoCounter { cause, .. }) = candidate {
            message += &format!("\n    {}: {cause}", variable.name);
        }
    }
    if candidates.len() > MAX_EXPLAINED {
        message += "\n    and so on";
    }
    message
}

/// Why a variable is no counter, with the assignment that is to blame if there is one.
struct NoCounter {
    cause: &'static str,
    span: Span,
}

/// Checks that `variable` is an integer that some update moves by a step and none by a step back,
/// or says why it is not. Whether it is reset is left to a probe.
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
    let mut setting = None;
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
            setting.get_or_insert(*span);
        }
    }
    Ok(Counter {
        variable,
        rises,
        description: describe(&steps.fold(first_step, Interval::hull), rises),
        setting,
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

/// The changes that the assignments to the variable make: one for each alternative of a `?`.
fn changes_of(variable: usize, model: &Model) -> Vec<WrittenChange> {
    let mut changes = Vec::new();
    for update in model.commands().iter().flat_map(|command| &command.updates) {
        for assignment in &update.assignments {
            if assignment.variable as usize == variable {
                let mut alternatives = vec![&assignment.value.term];
                while let Some(new_value) = alternatives.pop() {
                    if let Shape::If(_, then, otherwise) = new_value.shape() {
                        alternatives.extend([otherwise, then]);
                    } else {
                        changes.push(WrittenChange {
                            change: change_to(new_value, variable, model),
                            span: assignment.value.span,
                        });
                    }
                }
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
