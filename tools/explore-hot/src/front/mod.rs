//! For each kind of scenario: from the flags to a call of its engine.

mod destination;
pub mod improve;
pub mod routed;
pub mod streams;
pub mod switched;
pub mod trees;

use explore_hot::Finding;
use explore_hot::goal::{Goal, WISH_WITHOUT_FLAGS};
use explore_hot::improve::CHANGES_TABLE;
use nines_common::Result;
use nines_common::cli::Context;
use nines_common::input::{Kind, Source};
use nines_common::routed::Unstable;
use nines_common::work::Budget;

use crate::{Flags, MethodFlag};

/// What the command line asks for, whatever the kind of input.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub flags: &'a Flags,
    pub goal: Goal,
    /// The most rows of a table of reasons.
    pub top: usize,
    pub context: &'a Context,
    /// What the work at hand may spend: the whole budget of the context, or a share of it.
    pub budget: &'a Budget,
}

/// Hands the input in `source` to the front end for its `kind`.
pub fn explore(source: &Source, kind: Kind, request: Request) -> Result<Vec<Finding>> {
    let flags = request.flags;
    if kind == Kind::FaultTree {
        return trees::explore(source, flags, request.goal, request.top, request.context);
    }
    flags.tree.refuse(source)?;
    if source.kind().is_some_and(|kind| kind != Kind::Streams) {
        refuse_stream_flags(source, flags)?;
    }
    match kind {
        Kind::Streams => streams::explore(source, request),
        Kind::Routed => routed::explore(source, request),
        _ => switched::explore(source, request),
    }
}

/// The table that `--table` asks for. It must be among those that are `known` for the kind of
/// scenario, or be the one that `--improve` adds.
fn table_among<'a>(flags: &'a Flags, known: &[&str]) -> Result<Option<&'a str>> {
    let mut known = known.to_vec();
    if flags.improve.improve.is_some() {
        known.insert(0, CHANGES_TABLE);
    }
    flags.result.table_among(&known)
}

/// The further goal of a routed or switched scenario, which it has only if no flag sets one.
fn wish(flags: &Flags, context: &Context) -> Option<Goal> {
    let has_goal = flags.relative.is_some() || context.was_given("precision");
    (!has_goal).then_some(WISH_WITHOUT_FLAGS)
}

/// Refuses the flags of stream scenarios, where the input is of another kind.
fn refuse_stream_flags(source: &Source, flags: &Flags) -> Result<()> {
    let given = [
        ("--order", flags.order.is_some()),
        ("--stations-forward", flags.hardware.stations_forward),
        ("--no-rejoin", flags.hardware.no_rejoin),
    ];
    refuse_first_given(source, &given, "stream", "not one")
}

fn refuse_routed_flags(source: &Source, flags: &Flags, actual_kind: &str) -> Result<()> {
    let suits_input = |method| match method {
        MethodFlag::FrontierSweep => false,
        MethodFlag::Exploration => !matches!(source.kind(), Some(Kind::Streams | Kind::FaultTree)),
        // Where this one does not suit, it is refused as a flag of switched scenarios.
        MethodFlag::Pairs => true,
    };
    let given = [
        ("--query", flags.routed.query.is_some()),
        ("--unstable", flags.routed.unstable != Unstable::Error),
        ("--distribution", flags.distribution),
        ("--brute-force", flags.brute_force),
        (
            "--method",
            flags.method.is_some_and(|method| !suits_input(method)),
        ),
    ];
    refuse_first_given(source, &given, "routed", actual_kind)?;
    let selects_nothing = flags.select.is_some() && source.kind() == Some(Kind::Switched);
    let given = [("--select", selects_nothing)];
    refuse_first_given(source, &given, "stream and routed", actual_kind)
}

fn refuse_switched_flags(source: &Source, flags: &Flags, actual_kind: &str) -> Result<()> {
    let given = [
        ("--reach", flags.reach.is_some()),
        (
            "--method pairs",
            matches!(flags.method, Some(MethodFlag::Pairs)),
        ),
    ];
    refuse_first_given(source, &given, "switched", actual_kind)
}

/// Refuses the first of `flags` that was given. They are for scenarios of `their_kind`, and
/// `actual_kind` says what the input is instead.
fn refuse_first_given(
    source: &Source,
    flags: &[(&str, bool)],
    their_kind: &str,
    actual_kind: &str,
) -> Result<()> {
    match flags.iter().find(|(_, is_given)| *is_given) {
        Some((flag, _)) => Err(source.error(format_args!(
            "{flag} is for {their_kind} scenarios, and this is {actual_kind}"
        ))),
        None => Ok(()),
    }
}
