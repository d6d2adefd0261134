//! The flags as they apply to a stream scenario.

use explore_hot::Finding;
use explore_hot::goal::Goal;
use explore_hot::improve;
use explore_hot::improve::streams::{Hardware, Obstacle, Rerouting, Settings};
use explore_hot::streams::{self, CutSetOrder};
use nines_common::cli::Context;
use nines_common::input::Source;
use nines_common::number::{Rational, Rounding, rounded_text};
use nines_common::render::Format;
use nines_common::streams::Scenario;
use nines_common::work::{self, Stop};
use nines_common::{Result, plural, quoted};

use super::improve::{Outcome, RecordTable};
use super::{Request, refuse_routed_flags, refuse_switched_flags, table_among};
use crate::Flags;

/// The goal where no flag sets one. These failure probabilities are tiny, so a width would say
/// nothing.
pub const USUAL_GOAL: Goal = Goal::Relative(USUAL_ACCURACY);
const USUAL_ACCURACY: f64 = 0.001;

/// The most cut sets that a message names. A table has them all.
const MOST_NAMED_CUT_SETS: usize = 10;

/// The significant digits with which a message gives the least that any routing fails.
const DIGITS_OF_A_FLOOR: usize = 3;

/// The flags that say what the nodes of a stream scenario can do, for `--improve`.
#[derive(clap::Args)]
#[command(next_help_heading = "Improving a scenario")]
pub struct HardwareFlags {
    /// For a stream scenario: let new routes pass through any station [default: only through those
    /// that forward already, or have a link to another station]
    #[arg(long, requires = "improve")]
    pub stations_forward: bool,

    /// For a stream scenario: add no route whose paths split and join again, which needs copies
    /// eliminated inside the network
    #[arg(long, requires = "improve")]
    pub no_rejoin: bool,
}

/// Reads a stream scenario, and explores the requirements that the flags select.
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
    refuse_routed_flags(source, flags, "a stream scenario")?;
    refuse_switched_flags(source, flags, "a stream scenario")?;
    let selected = scenario.select(flags.select.as_deref());
    let requirements = selected.map_err(|cause| source.error(cause.within("--select")))?;
    flags.result.check_limits(&requirements)?;

    let mut tables = streams::TABLES.to_vec();
    if flags.improve.improve.is_some() {
        tables.extend(improve::streams::TABLES);
    }
    let table = table_among(flags, &tables)?;
    let cut_sets = cut_set_order(flags, table, context);
    let options = streams::Options {
        goal,
        top,
        most_causes: if flags.top.is_some() {
            top
        } else {
            crate::TOP_OF_A_TABLE
        },
        cut_sets,
        // Only text and a report have a place for that figure.
        tries_tolerance: flags.result.has_report()
            || (context.format == Format::Text && table.is_none() && !flags.result.is_part()),
        shard: flags.result.shard(),
    };
    let findings = streams::explore(&scenario, &requirements, &options, budget);
    let findings = findings.map_err(|cause| source.error(cause))?;
    for finding in &findings {
        warn_of_gaps(finding);
    }
    Ok(findings.into_iter().map(Finding::Streams).collect())
}

/// How far cut sets are to be listed, if at all. `table` is the one that is to be printed.
pub fn cut_set_order(flags: &Flags, table: Option<&str>, context: &Context) -> Option<CutSetOrder> {
    let Some(order) = flags.order else {
        return (table == Some("cut_sets")).then_some(CutSetOrder::Smallest);
    };
    context.point_to_table("cut_sets", &flags.result);
    Some(CutSetOrder::UpTo(order as usize))
}

/// Says what a finding lacks, and what would help.
fn warn_of_gaps(finding: &streams::Finding) {
    let query = quoted(finding.query());
    if let Some(size) = finding.unfinished_fewest() {
        work::warn(format_args!(
            "{query}: the search for the smallest cut set ended early, so fewest_failures is left \
             out; it is at least {size}"
        ));
    }
    if finding.lacks_cut_sets() {
        work::warn(format_args!(
            "{query}: the list of cut sets could not be completed, so it is left empty; try a \
             lower --order"
        ));
    } else if let Some(stop @ (Stop::Effort | Stop::Time | Stop::Memory)) = finding.stopped() {
        let longer = if stop == Stop::Effort {
            ", and --time-limit lets exploration go on for longer"
        } else {
            ""
        };
        work::warn(format_args!(
            "{query}: the bounds are not as narrow as was asked; where many failures are likely \
             together, mc-sim --relative 0.01 takes the same file{longer}"
        ));
    }
}

/// Seeks better routes and copies for the requirements that the flags select.
pub fn improve(source: &Source, options: improve::Options, request: Request) -> Result<Outcome> {
    let flags = request.flags;
    // The written scenario earns the same warnings.
    let scenario = work::without_warnings(|| Scenario::read(source))?;
    let is_selected = |&position: &usize| {
        let name = &scenario.requirements[position].name;
        flags.select.as_ref().is_none_or(|wanted| wanted == name)
    };
    let settings = Settings {
        options,
        hardware: Hardware {
            all_stations_forward: flags.hardware.stations_forward,
            may_rejoin: !flags.hardware.no_rejoin,
        },
        selected: (0..scenario.requirements.len())
            .filter(is_selected)
            .collect(),
        accuracy: flags.relative.unwrap_or(USUAL_ACCURACY),
        top: request.top,
    };
    let found = improve::streams::improve(source, &scenario, &settings, request.budget)?;
    if let Some(first) = found.rejoining.first() {
        work::warn(format_args!(
            "the new routes of {}, such as {}, split and join again, so their nodes must eliminate \
             copies as in 802.1CB; --no-rejoin keeps to separate routes",
            plural(found.rejoining.len(), "stream"),
            quoted(first)
        ));
    }
    let shortfall = shortfall(&found, options.max_changes);
    let mut tables = Vec::new();
    for (record, of_record) in found.tables.into_iter().enumerate() {
        tables.extend(
            of_record
                .into_iter()
                .map(|table| RecordTable { record, table }),
        );
    }
    Ok(Outcome {
        proposal: found.proposal,
        aimed_records: found.aimed_records,
        tables,
        shortfall,
    })
}

/// Says which limits the proposal misses and why, a line for each, if it misses any.
fn shortfall(found: &Rerouting, max_changes: usize) -> Option<String> {
    if found.obstacles.is_empty() {
        return None;
    }
    let obstacles = found.obstacles.iter();
    let mut lines: Vec<_> = obstacles
        .map(|it| obstacle_in_words(it, max_changes))
        .collect();
    if found.has_unused_bridges {
        lines.push(
            "some stations with several links are taken not to forward; --stations-forward lets them"
                .to_owned(),
        );
    }
    Some(lines.join("\n"))
}

/// Says that a limit is missed, whether it must be, and which cut sets no routing avoids.
fn obstacle_in_words(obstacle: &Obstacle, max_changes: usize) -> String {
    let mut words = quoted(&obstacle.requirement);
    words += &match obstacle.floor_per_hour {
        Some(floor) => {
            let floor = Rational::try_from(floor).expect("a floor is finite");
            let floor = rounded_text(&floor, DIGITS_OF_A_FLOOR, Rounding::Down);
            format!(": no routing meets the limit, since each fails at least {floor} an hour")
        }
        None if max_changes == usize::MAX => {
            ": found no routing that meets the limit within the links' speeds".to_owned()
        }
        None => format!(
            ": found no routing that meets the limit within the links' speeds and {}",
            plural(max_changes, "change")
        ),
    };
    let in_braces = |parts: &Vec<String>| format!("{{{}}}", parts.join(", "));
    let named = obstacle.cut_sets.iter().take(MOST_NAMED_CUT_SETS);
    let mut sets: Vec<_> = named.map(in_braces).collect();
    if obstacle.cut_sets.len() > MOST_NAMED_CUT_SETS {
        sets.push("...".to_owned());
    }
    match obstacle.cut_sets.first() {
        Some(parts) if parts.is_empty() => words + "; what is down from the start cuts it off",
        Some(_) => words + "; the likeliest cut sets that no routing avoids: " + &sets.join(", "),
        None => words,
    }
}
