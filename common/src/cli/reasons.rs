//! The messages for those refusals and hints of the lower layers that name a flag.
//!
//! The lower layers know nothing of flags, so they give such a reason as a typed value, or take the
//! words from here.

use std::any::Any;

use crate::input::{Kind, Wording};
use crate::model::NoValue;
use crate::render::Hints;
use crate::render::plot::{MAX_LINES, Undrawable};
use crate::study::UnplannableOperator;
use crate::{Error, quoted};

pub(super) const INPUT_WORDING: Wording = Wording {
    wrong_kind,
    reading_keyboard: "reading from the keyboard; name a file, or see --help",
};

pub(super) const HINTS: Hints = Hints {
    whole_table: |name| format!("all with --table {name}"),
    all_single_points: "--order 1 lists all",
    all_records: "all with --format csv",
    more_causes: "--top sets the most",
    causes_elsewhere: "explore-hot does",
};

/// The message for the reason why a model is refused, or `None` if it is of a type that is not
/// worded here.
pub(super) fn word(reason: &dyn Any) -> Option<String> {
    if reason.is::<UnplannableOperator>() {
        return Some("this is supported only by check-dtmc, and there not with --param".to_owned());
    }
    Some(match reason.downcast_ref()? {
        NoValue::OpenConstant(name) => format!(
            "the constant {} has no value; give it one with --const {name}=...",
            quoted(name)
        ),
        NoValue::OpenConstants(names) => {
            let in_quotes: Vec<_> = names.iter().map(|name| quoted(name)).collect();
            format!(
                "the constants {} have no values; give them with --const {}=...",
                in_quotes.join(", "),
                names.join("=...,")
            )
        }
        NoValue::Irrational(value) => {
            format!("this is about {value} and no fraction, so --exact cannot use it")
        }
    })
}

/// The refusal of a table that is not among the `known` ones.
pub(super) fn no_such_table(name: &str, known: &[&str]) -> Error {
    let known = if known.is_empty() {
        "none".to_owned()
    } else {
        known.join(", ")
    };
    Error::new(format!(
        "--table: the result has no table {}; it has {known}",
        quoted(name)
    ))
}

/// The refusal of a sweep that `--plot` cannot draw.
pub(super) fn undrawable(reason: Undrawable) -> Error {
    match reason {
        Undrawable::NoSweep => Error::new(
            "--plot needs a sweep; give a constant two or more values, as in --const N=1:10 or \
             p=1e-9:*10:1e-3",
        ),
        Undrawable::TooManyLines {
            x_constant,
            line_constants,
            lines,
        } => Error::new(format!(
            "--plot: with {x_constant} on the x axis, the values of {} make {lines} lines, past \
             the limit of {MAX_LINES}",
            line_constants.join(" and ")
        )),
        Undrawable::BadRecords(cause) => cause.within("--plot"),
    }
}

/// Says what a file is, what was wanted in its place, and which tool would take it.
fn wrong_kind(found: Kind, wanted: &[Kind]) -> String {
    let wanted: Vec<_> = wanted.iter().copied().map(kind_name).collect();
    format!(
        "this is {}, not {}; {}",
        kind_name(found),
        wanted.join(" or "),
        who_takes(found)
    )
}

/// What a message calls a file of this kind.
fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Streams => "a stream scenario",
        Kind::Switched => "a switched scenario",
        Kind::Routed => "a routed scenario",
        Kind::Formula => "a DIMACS formula",
        Kind::Model => "a PRISM model",
        Kind::Jani => "a JANI model",
        Kind::Properties => "a properties file",
        Kind::Processes => "a description of processes",
        Kind::Rules => "a file of forwarding rules",
        Kind::Topology => "a topology",
        Kind::StreamList => "a list of streams",
        Kind::FaultTree => "a fault tree",
        Kind::Result => "a result",
        Kind::Part => "a part from --shard",
        Kind::Picture => "a picture",
    }
}

/// Where a file of this kind goes.
fn who_takes(kind: Kind) -> &'static str {
    match kind {
        Kind::Streams => "explore-hot, mc-sim, compile-cnf and gen-network fault-tree take it",
        Kind::Switched => "compile-cnf, explore-hot, mc-sim and check-dtmc take it",
        Kind::Routed => "explore-hot and mc-sim take it",
        Kind::Formula => "count-models takes it",
        Kind::Model | Kind::Jani => "check-dtmc, factorize and mc-sim take it as their first file",
        Kind::Properties => "check-dtmc, factorize and mc-sim take it after a model",
        Kind::Processes => "gen-network ipc takes it",
        Kind::Rules => "gen-network takes it with --rules",
        Kind::Topology => "gen-network import takes it",
        Kind::StreamList => "gen-network streams takes it",
        Kind::FaultTree => "compile-cnf and explore-hot take it",
        Kind::Result => "gen-network draw --result takes it, and only --shard makes parts",
        Kind::Part => "the tool that made it takes it with --merge",
        Kind::Picture => "no tool reads it",
    }
}
