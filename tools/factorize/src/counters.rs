//! Finding the counters: integer variables that some command moves by a step, and that no command moves back.

use nines_common::model::{
    Assignment, Interval, Model, ModelResult, Op, Real, Shape, Span, Term, Type,
};
use nines_common::{quoted, suggestion};

use crate::Refusal;

/// A counter with at most this many values is cheaper as part of each factor, unless it is the longest.
const SHORT: u64 = 1000;

/// The most variables whose errors are listed.
const LISTED: usize = 20;

pub struct Counter {
    pub variable: usize,
    pub rises: bool,
    /// Such as `up by 1 to 5`.
    pub kind: String,
}

/// Bounds on the new value less the old one, and whether the new one is made from the old.
fn change(term: &Term, variable: usize, model: &Model) -> (Interval, bool) {
    let apply = |a: &Interval, op, b: &Interval| {
        a.apply(op, b, Type::Real, model.reals)
            .unwrap_or(Interval::ANYTHING)
    };
    let of = |term| change(term, variable, model);
    let is_own = |term: &Term| term.variables().contains(&(variable as u32));
    match term.shape() {
        Shape::Variable(own) if *own as usize == variable => (Real::ZERO.into(), true),
        Shape::Apply(op @ (Op::Add | Op::Subtract), a, b) if is_own(a) => {
            let (change, is_step) = of(a);
            (apply(&change, *op, &model.range(b)), is_step)
        }
        Shape::Apply(Op::Add, a, b) if is_own(b) => {
            let (change, is_step) = of(b);
            (apply(&change, Op::Add, &model.range(a)), is_step)
        }
        Shape::Apply(op @ (Op::Min | Op::Max), a, b) => {
            let (a, b) = (of(a), of(b));
            (apply(&a.0, *op, &b.0), a.1 || b.1)
        }
        Shape::If(_, a, b) => {
            let (a, b) = (of(a), of(b));
            (a.0.hull(b.0), a.1 || b.1)
        }
        _ => {
            let own = &model.variables()[variable];
            (
                apply(
                    &model.range(term),
                    Op::Subtract,
                    &Interval {
                        low: own.low.into(),
                        high: own.high.into(),
                    },
                ),
                false,
            )
        }
    }
}

/// Or why it is none, with the update at error.
fn counter(variable: usize, model: &Model) -> Result<Counter, (&'static str, Option<Span>)> {
    if model.variables()[variable].kind == Type::Bool {
        return Err(("it is a bool", None));
    }
    let assignments = model
        .commands()
        .iter()
        .flat_map(|command| &command.updates)
        .flat_map(|update| &update.assignments);
    let changes: Vec<_> = assignments
        .filter(|assignment| assignment.variable as usize == variable)
        .map(|Assignment { value, .. }| (change(&value.term, variable, model), value.span))
        .collect();
    let steps: Vec<_> = changes
        .iter()
        .map(|(change, _)| change)
        .filter(|(change, is_step)| *is_step && *change != Real::ZERO.into())
        .collect();
    let Some((first, _)) = steps.first() else {
        return Err(if changes.is_empty() {
            ("it never changes", None)
        } else {
            (
                "it is set to values, and never moved by a step",
                Some(changes[0].1),
            )
        });
    };
    let rises = first.high > Real::ZERO;
    let goes_back = |change: &Interval| {
        if rises {
            change.low < Real::ZERO
        } else {
            change.high > Real::ZERO
        }
    };
    if let Some(((_, is_step), span)) = changes.iter().find(|((change, _), _)| goes_back(change)) {
        return Err((
            if *is_step {
                "it goes both up and down"
            } else {
                "it is reset"
            },
            Some(*span),
        ));
    }
    let all = steps
        .iter()
        .map(|(change, _)| change.clone())
        .reduce(Interval::hull)
        .expect("there is a step");
    let [low, high] = [&all.low, &all.high].map(|end| end.to_string().replace('-', ""));
    let kind = match rises {
        _ if all.is_point() => format!("{} by {low}", if rises { "up" } else { "down" }),
        true => format!("up by {low} to {high}"),
        false => format!("down by {high} to {low}"),
    };
    Ok(Counter {
        variable,
        rises,
        kind,
    })
}

/// Those that are `named`, or else those worth factorizing by.
pub fn find(model: &Model, named: &[String]) -> ModelResult<Vec<Counter>> {
    let variables = model.variables();
    let by_name = |name: &String| {
        let Some(variable) = variables.iter().position(|variable| variable.name == *name) else {
            let hint = suggestion(
                name,
                variables.iter().map(|variable| variable.name.as_str()),
            );
            return Err(Span::WHOLE.error(Refusal::UnknownCounter {
                name: name.clone(),
                hint,
            }));
        };
        counter(variable, model).map_err(|(cause, span)| {
            span.unwrap_or(Span::WHOLE)
                .error(format!("{} is no counter: {cause}", quoted(name)))
        })
    };
    if let Some((_, name)) = named
        .iter()
        .enumerate()
        .find(|(position, name)| named[..*position].contains(name))
    {
        return Err(Span::WHOLE.error(Refusal::RepeatedCounter { name: name.clone() }));
    }
    if !named.is_empty() {
        return named.iter().map(by_name).collect();
    }
    let (mut counters, mut causes) = (Vec::new(), String::new());
    for (position, variable) in variables.iter().enumerate() {
        match counter(position, model) {
            Ok(counter) => counters.push(counter),
            Err((cause, _)) if position < LISTED => {
                causes += &format!("\n    {}: {cause}", variable.name)
            }
            Err(_) => {
                causes += if position == LISTED {
                    "\n    and so on"
                } else {
                    ""
                }
            }
        }
    }
    let length = |counter: &Counter| {
        variables[counter.variable]
            .high
            .abs_diff(variables[counter.variable].low)
    };
    counters.sort_by_key(|counter| std::cmp::Reverse(length(counter)));
    counters.truncate(
        counters
            .iter()
            .filter(|counter| length(counter) >= SHORT)
            .count()
            .max(1),
    );
    if counters.is_empty() {
        return Err(Span::WHOLE.error(format!(
            "the model has no counter, which is a variable that moves only one way; check-dtmc needs none{causes}"
        )));
    }
    Ok(counters)
}
