//! The flags and the commands that make or read a stream scenario.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use gen_network::files::Tables;
use gen_network::names;
use gen_network::streams::{self, Figure, Gap, Immune, Import, Limit, Options, fault_tree};
use nines_common::cli::StreamLogicFlags;
use nines_common::input::Source;
use nines_common::number::{Probability, Rational, parse_decimal};
use nines_common::render::Format;
use nines_common::streams::{ALL_STREAMS, Duration, Faults, MAX_TOLERANCE, Rate, Scenario};
use nines_common::{Error, Result, plural, quoted, work};

use super::topology::DirectionFlags;

/// The most routes that `--replicas` may ask for.
const MAX_REPLICAS: i64 = 16;

#[derive(Args)]
pub struct StreamFlags {
    /// A topology, streams and a table of nodes, in any order: CSV, Excel, Thales, WOPANets,
    /// TSNBench or tsnkit [default: standard input]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// How long the network must work, with a unit: 10h, 90min, 15y
    #[arg(long, value_name = "TIME")]
    mission: Duration,

    /// The failures an hour of a link that has no rate in the files, such as 1e-6 or 1000FIT
    #[arg(long, value_name = "R")]
    link_rate: Option<Rate>,

    /// The failures an hour of a switch that has no rate in the files
    #[arg(long, value_name = "R")]
    switch_rate: Option<Rate>,

    /// The failures an hour of a talker or listener that has no rate in the files
    #[arg(long, value_name = "R")]
    station_rate: Option<Rate>,

    /// The chance that a link corrupts a bit, where the files give none
    #[arg(long, value_name = "B")]
    ber: Option<Probability>,

    /// The chance that a link loses a frame for any other reason, where the files give none
    #[arg(long, value_name = "P")]
    loss: Option<Probability>,

    /// How many frames in a row a stream may miss, where the files give no number [default: 0]
    #[arg(long, value_name = "K")]
    #[arg(value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_TOLERANCE)))]
    tolerance: Option<u32>,

    /// Double every switch and link into planes A and B, and give each route a twin
    #[arg(long)]
    dual: bool,

    /// Bring each stream up to N routes that share as few parts as the network allows
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_REPLICAS))]
    replicas: Option<u32>,

    /// Require all streams, or all of a class, to fail at most this often an hour: 1e-7, or
    /// critical=1e-9. It may be given several times
    #[arg(long = "limit", value_name = "[CLASS=]P")]
    limits: Vec<LimitFlag>,

    #[command(flatten)]
    direction: DirectionFlags,
}

#[derive(Clone)]
struct LimitFlag(Limit);

impl FromStr for LimitFlag {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (class, number) = match text.rsplit_once('=') {
            Some((class, number)) => (Some(names::normal(class)), number),
            None => (None, text),
        };
        let per_hour = parse_decimal(number.trim())?;
        if per_hour < Rational::ZERO {
            return Err("a limit is not negative".to_owned());
        }
        Ok(Self(Limit { class, per_hour }))
    }
}

/// Makes a stream scenario from the files and flags, as text. One in which nothing can fail is
/// refused.
pub fn scenario(flags: &StreamFlags, format: Format) -> Result<String> {
    let mut tables = Vec::new();
    for path in &flags.files {
        tables.push(Tables::open(Some(path))?);
    }
    if tables.is_empty() {
        tables.push(Tables::open(None)?);
    }
    let options = Options {
        mission: flags.mission.clone(),
        faults: Faults {
            link_rate: flags.link_rate.clone(),
            switch_rate: flags.switch_rate.clone(),
            station_rate: flags.station_rate.clone(),
            ber: flags.ber.clone(),
            loss: flags.loss.clone(),
        },
        tolerance: flags.tolerance.unwrap_or(0),
        is_dual: flags.dual,
        replicas: flags.replicas.unwrap_or(1) as usize,
        topology: flags.direction.read_options(),
    };
    let import = streams::import(&tables, &options)?;
    let limits =
        checked_limits(flags, &import.scenario).map_err(|cause| cause.within("--limit"))?;
    if !streams::can_anything_fail(&import.scenario) {
        return Err(Error::new(
            "nothing in this network can fail; give --link-rate, --switch-rate, --station-rate, \
             --ber or --loss, or put rates in the files",
        ));
    }
    // The summary says what never fails. The other formats have no place for that.
    if format != Format::Text {
        warn_of_immunity(&streams::immune(&import.scenario), flags);
    }
    for gap in &import.gaps {
        warn_of_gap(gap, flags);
    }
    warn_of_routes(&import);
    let mut text = streams::render(&import.scenario, &limits, format);
    if format == Format::Text {
        text += super::HOW_TO_GET_THE_SCENARIO;
    }
    Ok(text)
}

/// The values of `--limit`. Each must fit the scenario, and no two may be for the same class.
fn checked_limits(flags: &StreamFlags, scenario: &Scenario) -> Result<Vec<Limit>> {
    let mut limits: Vec<Limit> = Vec::new();
    for LimitFlag(limit) in &flags.limits {
        limit.check(scenario)?;
        if flags.mission.is_zero() {
            return Err(Error::new(
                "a limit is for an hour, and a mission of 0 has no hours",
            ));
        }
        let name_of = |limit: &Limit| limit.class.clone().unwrap_or(ALL_STREAMS.to_owned());
        if limits
            .iter()
            .any(|earlier| name_of(earlier) == name_of(limit))
        {
            return Err(Error::new(format!(
                "there are two limits for {}",
                quoted(&name_of(limit))
            )));
        }
        limits.push(limit.clone());
    }
    Ok(limits)
}

/// Names what never fails only because nothing was said of it. A rate of 0 says that it is meant.
fn warn_of_immunity(immune: &[Immune], flags: &StreamFlags) {
    let mut unsaid = Vec::new();
    for &kind in immune {
        let (flag, is_given) = match kind {
            Immune::Links => ("--link-rate", flags.link_rate.is_some()),
            Immune::Switches => ("--switch-rate", flags.switch_rate.is_some()),
            Immune::Stations => ("--station-rate", flags.station_rate.is_some()),
            Immune::Frames => ("--ber", flags.ber.is_some() || flags.loss.is_some()),
        };
        if !is_given {
            unsaid.push(format!("{} (no {flag})", kind.words()));
        }
    }
    if !unsaid.is_empty() {
        work::warn(unsaid.join("; "));
    }
}

/// Names the default that fills a gap in the files, unless a flag has filled it.
fn warn_of_gap(Gap { figure, names }: &Gap, flags: &StreamFlags) {
    let zero_unless = |flag: &str, is_given: bool| {
        (!is_given).then(|| format!("0 is taken unless {flag} gives another"))
    };
    let (key, default) = match figure {
        Figure::LinkRate => (
            "rate",
            zero_unless("--link-rate", flags.link_rate.is_some()),
        ),
        Figure::SwitchRate => (
            "rate",
            zero_unless("--switch-rate", flags.switch_rate.is_some()),
        ),
        Figure::StationRate => (
            "rate",
            zero_unless("--station-rate", flags.station_rate.is_some()),
        ),
        Figure::Ber => ("ber", zero_unless("--ber", flags.ber.is_some())),
        Figure::Loss => ("loss", zero_unless("--loss", flags.loss.is_some())),
        Figure::Tolerance => (
            "tolerance",
            zero_unless("--tolerance", flags.tolerance.is_some()),
        ),
        Figure::Copies => ("copies", Some("1 is taken".to_owned())),
        Figure::Needs => ("needs", Some("all listeners are needed".to_owned())),
    };
    if let Some(default) = default {
        work::warn(format_args!(
            "no {key} for {}, though others have one; {default}",
            names::listed(names)
        ));
    }
}

/// Warns of chosen routes that pass stations, rejoin or repeat, and of overloaded links.
fn warn_of_routes(import: &Import) {
    if !import.through_stations.is_empty() {
        work::warn(format_args!(
            "the routes chosen for {} lead through other stations, which must then forward frames: {}",
            plural(import.through_stations.len(), "stream"),
            names::listed(&import.through_stations)
        ));
    }
    if !import.of_replicas.rejoining.is_empty() {
        work::warn(format_args!(
            "--replicas gives {} a route whose paths split and join again, so switches must drop duplicates: {}",
            plural(import.of_replicas.rejoining.len(), "stream"),
            names::listed(&import.of_replicas.rejoining)
        ));
    }
    let repeating = &import.of_replicas.repeating;
    if !repeating.is_empty() {
        work::warn(format_args!(
            "--replicas repeats a route of {}, since the network has no further one; that helps \
             only against frame loss: {}",
            plural(repeating.len(), "stream"),
            names::listed(repeating)
        ));
    }
    if let Some(warning) = import.scenario.overload_warning() {
        work::warn(warning);
    }
}

#[derive(Args)]
pub struct FaultTreeFlags {
    /// A stream scenario [default: standard input]
    scenario: Option<PathBuf>,

    #[command(flatten)]
    logic: StreamLogicFlags,
}

/// The fault tree of the selected requirements of a stream scenario, as Open-PSA's XML.
pub fn as_fault_tree(flags: &FaultTreeFlags) -> Result<String> {
    let source = Source::open(flags.scenario.as_deref())?;
    let scenario = Scenario::read(&source)?;
    let requirements = flags
        .logic
        .requirements(&scenario)
        .map_err(|cause| source.error(cause))?;
    fault_tree::write(&scenario, &requirements).map_err(|cause| source.error(cause))
}
