//! The flags as they apply to a routed scenario.

use std::path::Path;

use explore_hot::improve;
use explore_hot::improve::routed::{Problem, Question};
use explore_hot::{Finding, routed};
use nines_common::input::Source;
use nines_common::routed::{NoConvergence, Scenario};
use nines_common::{Error, Result, quoted, work};

use super::{Request, destination, refuse_switched_flags, table_among, wish};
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
        wants_rows: true,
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

/// Reads the scenario and the links that `--improve` may add to it, which it is to write to `path`.
pub fn read_problem<'a>(source: &Source, path: &Path, request: Request<'a>) -> Result<Problem<'a>> {
    let flags = request.flags;
    let Some(candidates) = &flags.improve.candidates else {
        return Err(source.error(
            "--improve needs --candidates for a routed scenario: a table of the links that may be \
             added",
        ));
    };
    if let Some(query) = &flags.routed.query
        && (query == Path::new("-") || query.exists() && !query.is_file())
    {
        return Err(Error::new(
            "--improve reads --query many times, so that must be a regular file",
        ));
    }
    let question = Question {
        read: Box::new(|source| flags.routed.read(source, flags.select.as_deref())),
        has_query_file: flags.routed.query.is_some(),
        unstable: flags.routed.unstable,
    };
    let problem = Problem::read(source, &request.context.open(Some(candidates))?, question)?;
    if let Some(name) = improve::routed::link_file(source)? {
        let folder = flags.scenario.as_deref().and_then(Path::parent);
        let link_file = folder.unwrap_or(Path::new(".")).join(name);
        destination::refuse_input(path, &link_file, "the file of the scenario's links")?;
    }
    Ok(problem)
}
