//! The flags and the commands that make or read a switched scenario.

use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};
use gen_network::Random;
use gen_network::switched::{
    self, DEFAULT_RATE, Forwarding, Generated, OptionLabels, Options, ScheduleOptions, from_cnf,
    write,
};
use gen_network::topology::Topology;
use nines_common::input::Source;
use nines_common::number::Probability;
use nines_common::render::Format;
use nines_common::switched::{Crashes, MAX_MESSAGES, MAX_STEPS, Omissions, Scenario, chain};
use nines_common::{Error, Result, plural, quoted, work};

/// The flags that the library's refusals and warnings point to.
const LABELS: OptionLabels = OptionLabels {
    messages: "--messages",
    messages_from: "--messages-from",
    guarantee: "--guarantee",
    schedule: "--schedule",
    slot: "--slot",
    fallback: "--fallback",
};

#[derive(Args)]
#[command(next_help_heading = "Switched scenarios")]
pub struct SwitchedFlags {
    /// The number of random messages [default: as many as nodes]
    #[arg(long, value_name = "M", value_parser = parse_message_count)]
    messages: Option<usize>,

    /// Take the messages from a CSV file: source, target, and perhaps name, release, deadline; or
    /// tsnkit's streams
    #[arg(long, value_name = "FILE", conflicts_with = "messages")]
    messages_from: Option<PathBuf>,

    /// The last step [default: two past the last arrival without faults]
    #[arg(long, value_name = "T", value_parser = value_parser!(u32).range(..=i64::from(MAX_STEPS)))]
    timeout: Option<u32>,

    /// How many messages must arrive [default: all]
    #[arg(long, value_name = "L")]
    guarantee: Option<usize>,

    /// The chance that a link goes down, per step [default: 0.01]
    #[arg(long, value_name = "P")]
    p_crash: Option<Probability>,

    /// The chance that a sent message fails to get across [default: 0.01]
    #[arg(long, value_name = "P")]
    p_omit: Option<Probability>,

    /// How long a crash lasts [default: permanent]
    #[arg(long, value_name = "KIND")]
    crashes: Option<Crashes>,

    /// What becomes of a message that fails to get across [default: resent; lost for tsnkit's
    /// files]
    #[arg(long, value_name = "FATE")]
    omissions: Option<Omissions>,

    /// How switches forward [default: hot-potato; wait for a schedule or streams; rules with
    /// --rules]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<AlgorithmName>,

    /// Forward by the rules in this file
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,

    #[command(flatten)]
    schedule: ScheduleFlags,
}

#[derive(Args)]
struct ScheduleFlags {
    /// Follow a schedule: a CSV table of slot, link and message, or tsnkit's GCL, OFFSET, QUEUE and
    /// ROUTE files
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "messages")]
    schedule: Vec<PathBuf>,

    /// The length of a slot for tsnkit's streams, in nanoseconds [default: the longest hop]
    #[arg(long, value_name = "NS", value_parser = value_parser!(u32).range(1..))]
    slot: Option<u32>,

    /// Give each message of a schedule a way around every link of its path
    #[arg(long)]
    fallback: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum AlgorithmName {
    /// Take the best link that is up and free
    HotPotato,
    /// Pick the best link that is up, and wait if it is taken
    Wait,
    /// As the file of --rules says
    Rules,
}

/// Reads the value of `--messages`, where a user may well have put a file.
fn parse_message_count(text: &str) -> std::result::Result<usize, String> {
    match text.parse() {
        Ok(count @ 1..=MAX_MESSAGES) => Ok(count),
        _ => Err(format!(
            "expected a number from 1 to {MAX_MESSAGES}; \
             a file of messages goes with --messages-from"
        )),
    }
}

impl SwitchedFlags {
    /// Whether `--schedule` is given. It takes all files after it, perhaps the topology too.
    pub fn names_schedule_files(&self) -> bool {
        !self.schedule.schedule.is_empty()
    }

    /// The first of these flags that is given, to name when the scenario is not a switched one.
    pub fn first_given(&self) -> Option<&'static str> {
        // Naming every field makes the compiler point here when a flag is added.
        let Self {
            messages,
            messages_from,
            timeout,
            guarantee,
            p_crash,
            p_omit,
            crashes,
            omissions,
            algorithm,
            rules,
            schedule:
                ScheduleFlags {
                    schedule,
                    slot,
                    fallback,
                },
        } = self;
        let flags = [
            ("--messages", messages.is_some()),
            ("--messages-from", messages_from.is_some()),
            ("--timeout", timeout.is_some()),
            ("--guarantee", guarantee.is_some()),
            ("--p-crash", p_crash.is_some()),
            ("--p-omit", p_omit.is_some()),
            ("--crashes", crashes.is_some()),
            ("--omissions", omissions.is_some()),
            ("--algorithm", algorithm.is_some()),
            ("--rules", rules.is_some()),
            ("--schedule", !schedule.is_empty()),
            ("--slot", slot.is_some()),
            ("--fallback", *fallback),
        ];
        let (flag, _) = flags.into_iter().find(|&(_, is_given)| is_given)?;
        Some(flag)
    }

    /// The flags as the library takes them.
    fn options(&self) -> Result<Options> {
        Ok(Options {
            message_count: self.messages,
            messages_from: self.messages_from.clone(),
            timeout: self.timeout,
            guarantee: self.guarantee,
            p_crash: self.p_crash.clone(),
            p_omit: self.p_omit.clone(),
            crashes: self.crashes,
            omissions: self.omissions,
            forwarding: self.forwarding()?,
            schedule: ScheduleOptions {
                files: self.schedule.schedule.clone(),
                slot: self.schedule.slot,
                fallback: self.schedule.fallback,
            },
            labels: LABELS,
        })
    }

    /// What `--algorithm` and `--rules` ask for together, unless they contradict each other.
    fn forwarding(&self) -> Result<Option<Forwarding>> {
        match (self.algorithm, &self.rules) {
            (None, None) => Ok(None),
            (Some(AlgorithmName::HotPotato), None) => Ok(Some(Forwarding::HotPotato)),
            (Some(AlgorithmName::Wait), None) => Ok(Some(Forwarding::Wait)),
            (Some(AlgorithmName::Rules), None) => {
                Err(Error::new("--algorithm rules needs --rules FILE"))
            }
            (None | Some(AlgorithmName::Rules), Some(path)) => {
                Ok(Some(Forwarding::Rules(path.clone())))
            }
            (Some(_), Some(_)) => Err(Error::new("--rules goes only with --algorithm rules")),
        }
    }
}

/// The text of a scenario on `topology`. It warns of defaults that may not be meant, and of
/// messages that can never be in time.
pub fn on_topology(
    topology: Topology,
    flags: &SwitchedFlags,
    random: &mut Random,
    format: Format,
) -> Result<String> {
    let generated = switched::build(topology, &flags.options()?, random)?;
    if generated.is_ethernet {
        warn_of_ethernet(flags);
    }
    warn_of_default_rates(&generated);
    if !generated.late.is_empty() {
        work::warn(format_args!(
            "even without faults, {} will not arrive in time: {}",
            plural(generated.late.len(), "message"),
            generated.late_names()
        ));
    }
    Ok(render(&generated.scenario, format))
}

/// Points the user of tsnkit's files to the model that fits them, and names their default.
fn warn_of_ethernet(flags: &SwitchedFlags) {
    let default = match flags.omissions {
        Some(_) => "",
        None => ", so omitted frames are lost (--omissions resent sends them again)",
    };
    work::warn(format_args!(
        "tsnkit's files describe Ethernet{default}; gen-network streams answers their question \
         without slots"
    ));
}

/// Names each default rate that fills in beside rates that the user has given.
fn warn_of_default_rates(generated: &Generated) {
    let scenario = &generated.scenario;
    for (key, flag, links) in [
        ("p_crash", "--p-crash", &generated.filled_in.p_crash),
        ("p_omit", "--p-omit", &generated.filled_in.p_omit),
    ] {
        let Some(&first) = links.first() else {
            continue;
        };
        let affected = if links.len() == scenario.links.len() {
            "any link".to_owned()
        } else {
            let count = plural(links.len(), "directed link");
            format!("{count}, the first {}", quoted(&scenario.link_name(first)))
        };
        work::warn(format_args!(
            "no {key} for {affected}; {DEFAULT_RATE} a step is taken unless {flag} gives another"
        ));
    }
}

/// The text of the scenario whose score counts the models of a DIMACS `formula`.
pub fn from_formula(formula: &Source, format: Format) -> Result<String> {
    Ok(render(&from_cnf::scenario(formula)?, format))
}

/// The Markov chain of the scenario in `source`, in PRISM's language.
pub fn as_model(source: &Source) -> Result<String> {
    chain::model(&Scenario::read(source)?).map_err(|cause| source.error(cause))
}

fn render(scenario: &Scenario, format: Format) -> String {
    match format {
        Format::Json => write::json(scenario),
        Format::Csv => write::link_table(scenario).render(format),
        Format::Text => write::summary(scenario) + super::HOW_TO_GET_THE_SCENARIO,
    }
}
