//! For each kind of scenario: from the flags to a call of its engine.

pub mod routed;
pub mod streams;
pub mod switched;
pub mod trees;

use explore_hot::goal::{Goal, WISH_WITHOUT_FLAGS};
use nines_common::Result;
use nines_common::cli::Context;
use nines_common::input::{Kind, Source};
use nines_common::routed::Unstable;

use crate::{Flags, MethodFlag};

/// The further goal of a routed or switched scenario, which it has only if no flag sets one.
fn wish(flags: &Flags, context: &Context) -> Option<Goal> {
    let has_goal = flags.relative.is_some() || context.was_given("precision");
    (!has_goal).then_some(WISH_WITHOUT_FLAGS)
}

/// Refuses the flags of stream scenarios, where the input is of another kind.
pub fn refuse_stream_flags(source: &Source, flags: &Flags) -> Result<()> {
    let given = [("--order", flags.order.is_some())];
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
