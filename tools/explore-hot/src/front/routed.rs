//! The flags as they apply to a routed scenario.

use explore_hot::improve;
use explore_hot::{Finding, routed};
use nines_common::input::Source;
use nines_common::routed::{NoConvergence, Scenario};
use nines_common::{Result, quoted, work};

use super::improve::Outcome;
use super::{Request, refuse_switched_flags, table_among, wish};
use crate::{Flags, MethodFlag};

/// The tables that say why a property fails.
const REASON_TABLES: [&str; 2] = ["failure_sets", "causes"];

/// The tables that `--distribution` adds. Asking for one of them implies that flag.
const DELAY_TABLES: [&str; 2] = ["distribution", "percentiles"];

/// Reads the scenario, and explores each of its properties in turn.
pub fn explore(source: &Source, request: Request) -> Result<Vec<Finding>> {
    let Request {
        flags,
        goal,
        top,
        context,
        budget,
    } = request;
    refuse_switched_flags(source, flags, "a routed one")?;
    let scenario = flags.routed.read(source, flags.select.as_deref())?;
    context.describe(&scenario);
    let tables = [
        &REASON_TABLES[..],
        &DELAY_TABLES,
        &scenario.breakdown_tables(),
    ]
    .concat();
    let table = table_among(flags, &tables)?;
    let options = routed::Options {
        goal,
        unstable: flags.routed.unstable,
        top,
        wants_failure_sets: table.is_none_or(|name| name == "failure_sets")
            || flags.result.has_report(),
        wants_demands: table == Some("demands"),
        distribution: flags.distribution || table.is_some_and(|name| DELAY_TABLES.contains(&name)),
        brute_force: flags.brute_force,
        shard: flags.result.shard(),
        max_states: usize::MAX,
    };

    let properties = &scenario.properties;
    let has_deadline = properties.iter().any(|it| it.deadline().is_some());
    if options.distribution && !has_deadline {
        let cause = "the distribution of the delay needs a Latency property, and there is none";
        return Err(source.error(cause));
    }
    let method = method(flags, &scenario, source)?;
    if flags.relative.is_some() && properties.iter().any(|it| !it.is_desired()) {
        work::warn(
            "for Loop, --relative is a share of the chance of having none; --precision finds a \
             rare loop",
        );
    }
    if flags.distribution {
        context.point_to_table("distribution", &flags.result);
    }

    context.advise(if flags.brute_force {
        "without --brute-force, only the failures that matter are tried"
    } else {
        "mc-sim estimates these properties at any size, unless their failures are rare"
    });
    budget.stop_gracefully();
    let findings = routed::take_turns(properties, budget, |property, budget| {
        let found = routed::answer(&scenario, property, &options, method, budget)?;
        Ok::<_, NoConvergence>(match wish(flags, context) {
            Some(goal) => {
                let options = routed::Options { goal, ..options };
                routed::sharpen(found, &scenario, property, &options, method, budget)
            }
            None => found,
        })
    });
    let findings = findings.map_err(|no_convergence| {
        source.error(format_args!(
            "{no_convergence}; --unstable unknown counts such states in the interval's width"
        ))
    })?;
    Ok(findings.into_iter().map(Finding::Routed).collect())
}

/// Returns the method that the flags ask for, unless it cannot answer some property.
fn method(flags: &Flags, scenario: &Scenario, source: &Source) -> Result<routed::Method> {
    let Some(flag) = flags.method else {
        return Ok(routed::Method::Quicker);
    };
    let mut properties = scenario.properties.iter();
    match (flag, properties.find(|it| scenario.terminals(it).is_none())) {
        (MethodFlag::Pairs, _) => unreachable!("it has been refused"),
        (MethodFlag::Exploration, _) => Ok(routed::Method::Exploration),
        (MethodFlag::FrontierSweep, None) => Ok(routed::Method::FrontierSweep),
        (MethodFlag::FrontierSweep, Some(property)) => Err(source.error(format_args!(
            "--method frontier-sweep is for questions of connectivity alone, and {} is not one",
            quoted(&property.query)
        ))),
    }
}

/// Refuses `--improve`, which has no search for this kind of scenario.
pub fn improve(source: &Source, _: improve::Options, _: Request) -> Result<Outcome> {
    Err(source.error("--improve has no search for this kind of scenario"))
}
