//! The flags as they apply to a switched scenario.

use explore_hot::Finding;
use explore_hot::improve;
use explore_hot::switched::sensitivity::Sensitivity;
use explore_hot::switched::{self, Method, SENSITIVITY_TABLE};
use nines_common::cli::Context;
use nines_common::input::Source;
use nines_common::record::Table;
use nines_common::switched::Scenario;
use nines_common::work::Stop;
use nines_common::{Error, Result, work};

use super::improve::Outcome;
use super::{Request, refuse_routed_flags, table_among, wish};
use crate::{Flags, MethodFlag};

/// From this value of [`Scenario::expected_faults`] on, too many runs have three faults or more.
/// That estimate counts every detour, and so runs some tens of times too high.
const MANY_FAULTS: f64 = 1.0;

/// The `--relative` that is advised in place of a stricter goal.
const MODEST_SHARE: f64 = 0.01;

/// Reads the scenario in `source` and explores it. A switched scenario has just one finding.
pub fn explore(source: &Source, request: Request) -> Result<Vec<Finding>> {
    let Request {
        flags,
        goal,
        top,
        context,
        budget,
    } = request;
    let scenario = Scenario::read(source)?;
    context.describe(&scenario);
    refuse_routed_flags(source, flags, "a switched one")?;
    let table = table_among(flags, &switched::TABLES)?;
    if flags.reach.is_some() {
        context.point_to_table(SENSITIVITY_TABLE, &flags.result);
    } else if table == Some(SENSITIVITY_TABLE) {
        return Err(Error::new(
            "--table sensitivity needs --reach, the score to aim for",
        ));
    }
    let options = switched::Options {
        goal,
        wish: wish(flags, context),
        method: match flags.method {
            Some(MethodFlag::Pairs) => Method::Pairs,
            Some(_) => Method::Passes,
            None => Method::Quicker,
        },
        top,
        reach: flags.reach.as_ref(),
        shard: flags.result.shard(),
    };
    context.advise(advice(&scenario, flags, context));
    let exploration =
        switched::explore(&scenario, &options, budget).map_err(|cause| source.error(cause))?;
    if exploration.may_lack_fault_sets {
        work::warn("the search for fault sets was cut short, so failure_sets may lack rows");
    }
    let mut finding = exploration.finding;
    add_wording(&mut finding);
    if let Some(sensitivity) = &exploration.sensitivity {
        finding.set_sensitivity(sensitivity_table(sensitivity));
    }
    Ok(vec![Finding::Switched(finding)])
}

/// Names the tool or flag that would do better, should this job be slow or stopped.
fn advice(scenario: &Scenario, flags: &Flags, context: &Context) -> String {
    let sampler = "mc-sim --relative 0.05";
    if scenario.expected_faults() >= MANY_FAULTS {
        let tool = flags.relative.map_or("mc-sim", |_| sampler);
        return format!("faults are common in this scenario, so {tool} should be quicker");
    }
    let is_strict = match flags.relative {
        Some(share) => share < MODEST_SHARE,
        None => context.was_given("precision"),
    };
    if flags.reach.is_some() {
        "--reach explores the scenario many times, and the score alone is quicker".to_owned()
    } else if is_strict {
        format!("--relative {MODEST_SHARE} may ask for less, and {sampler} takes the same file")
    } else if flags.result.is_part() {
        format!("the analysis of fault pairs needs a job without --shard; or try {sampler}")
    } else {
        format!("many combinations of faults matter here, so {sampler} should be quicker")
    }
}

/// Gives a finding the words of its warning, which a part's file does not hold.
pub fn add_wording(finding: &mut switched::Finding) {
    let warning = "the failure probability is too small for --precision to show; \
                   --relative 0.01 finds it and its causes";
    finding.hidden_failure_warning = Some(warning.to_owned());
}

fn sensitivity_table(Sensitivity { guarantee, rate }: &Sensitivity) -> Table {
    let mut table = Table::new(
        SENSITIVITY_TABLE,
        "The largest that still reach the score of --reach",
        &["largest", "low", "high"],
    );
    table.push([
        "guarantee".into(),
        guarantee.low.into(),
        guarantee.high.into(),
    ]);
    let lowest_rate = rate.map(|rate| rate.low);
    let highest_rate = rate.map(|rate| rate.high);
    table.push(["rate".into(), lowest_rate.into(), highest_rate.into()]);
    table
}

/// Searches for better preferences and priorities.
pub fn improve(source: &Source, options: improve::Options, request: Request) -> Result<Outcome> {
    let scenario = Scenario::read(source)?;
    let proposal = improve::switched::improve(source, &scenario, options, request.budget)?;
    if proposal.stopped == Some(Stop::Effort) {
        work::warn("the runs of this scenario are too long or too many to compare schemes by");
    }
    Ok(Outcome::for_first_record(proposal))
}
