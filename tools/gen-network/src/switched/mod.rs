//! From a topology and the flags to a complete switched scenario, with every default written out.

pub mod from_cnf;
mod messages;
pub mod prism;
mod schedule;
mod write;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use nines_common::input::Source;
use nines_common::number::Probability;
use nines_common::switched::{
    Algorithm, Crashes, Faults, Layout, Link, Logic, MAX_MESSAGES, MAX_STEPS, Message, Router,
    Rules, Run, Scenario,
};
use nines_common::{Error, LinkId, MAX_LINKS, MessageId, Result, plural, work};

use self::schedule::ScheduleFlags;
pub use self::write::render;
use crate::topology::Topology;
use crate::{Random, files, names};

/// The default timeout leaves this many steps to recover from faults.
const SLACK: u32 = 2;

const USUAL_RATE: &str = "0.01";

#[derive(Args)]
#[command(next_help_heading = "Switched scenarios")]
pub struct SwitchedFlags {
    /// The number of random messages [default: as many as nodes]
    #[arg(long, value_name = "M", value_parser = message_count)]
    messages: Option<usize>,

    /// Take the messages from a CSV file: source, target, and perhaps name, release, deadline; or tsnkit's streams
    #[arg(long, value_name = "FILE", conflicts_with = "messages")]
    messages_from: Option<PathBuf>,

    /// The last step [default: two past the last arrival without faults]
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_STEPS)))]
    timeout: Option<u32>,

    /// How many messages must arrive [default: all]
    #[arg(long, value_name = "L")]
    guarantee: Option<usize>,

    /// The chance that a link goes down, per step [default: 0.01]
    #[arg(long, value_name = "P")]
    p_crash: Option<Probability>,

    /// The chance that a sent message is lost [default: 0.01]
    #[arg(long, value_name = "P")]
    p_omit: Option<Probability>,

    /// How long a crash lasts [default: permanent]
    #[arg(long, value_name = "KIND")]
    crashes: Option<Crashes>,

    /// How switches forward [default: hot-potato; wait for a schedule or streams; rules with --rules]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<AlgorithmName>,

    /// Forward by the rules in this file
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,

    #[command(flatten)]
    pub schedule: ScheduleFlags,
}

/// The messages with their preferences.
struct Traffic {
    messages: Vec<Message>,
    /// By switch.
    priority: Vec<Vec<MessageId>>,
    /// The last that a table of slots uses, or 0.
    last_slot: u32,
}

impl SwitchedFlags {
    pub fn names_schedule_files(&self) -> bool {
        self.schedule.names_files()
    }

    pub fn first_given(&self) -> Option<&'static str> {
        let Self {
            messages,
            messages_from,
            timeout,
            guarantee,
            p_crash,
            p_omit,
            crashes,
            algorithm,
            rules,
            schedule,
        } = self;
        let flags = [
            ("--messages", messages.is_some()),
            ("--messages-from", messages_from.is_some()),
            ("--timeout", timeout.is_some()),
            ("--guarantee", guarantee.is_some()),
            ("--p-crash", p_crash.is_some()),
            ("--p-omit", p_omit.is_some()),
            ("--crashes", crashes.is_some()),
            ("--algorithm", algorithm.is_some()),
            ("--rules", rules.is_some()),
        ];
        flags
            .into_iter()
            .find_map(|(flag, given)| given.then_some(flag))
            .or(schedule.first_given())
    }

    /// A flag counts before what an imported scenario had.
    fn faults(&self, imported: Option<Faults>) -> Faults {
        let rate = || USUAL_RATE.parse().expect("a probability");
        let usual = imported.unwrap_or(Faults {
            crashes: Crashes::Permanent,
            p_crash: rate(),
            p_omit: rate(),
        });
        Faults {
            crashes: self.crashes.unwrap_or(usual.crashes),
            p_crash: self.p_crash.clone().unwrap_or(usual.p_crash),
            p_omit: self.p_omit.clone().unwrap_or(usual.p_omit),
        }
    }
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

fn message_count(text: &str) -> std::result::Result<usize, String> {
    let count = text
        .parse()
        .ok()
        .filter(|count| (1..=MAX_MESSAGES).contains(count));
    count.ok_or_else(|| {
        format!("expected a number from 1 to {MAX_MESSAGES}; a file of messages goes with --messages-from")
    })
}

pub fn build(topology: Topology, flags: &SwitchedFlags, random: &mut Random) -> Result<Scenario> {
    let links = topology.links();
    if links.len() > MAX_LINKS {
        return Err(Error::new(format!(
            "{} directed links are over the limit of {MAX_LINKS}",
            links.len()
        )));
    }
    let listed = flags
        .messages_from
        .as_deref()
        .map(files::open_messages)
        .transpose()?;
    let planned = schedule::read(&topology, &links, listed.as_ref(), &flags.schedule)?;
    let usual_algorithm = if planned.is_some() {
        AlgorithmName::Wait
    } else {
        AlgorithmName::HotPotato
    };
    let Traffic {
        messages,
        priority,
        last_slot,
    } = match (planned, &listed) {
        (Some(traffic), _) => Ok(traffic),
        (None, Some(source)) => {
            on_default_routes(messages::read(source, &topology.nodes)?, &topology, &links)
        }
        (None, None) => {
            let count = flags.messages.unwrap_or(topology.nodes.len());
            on_default_routes(
                messages::random(&topology, &links, count, random)?,
                &topology,
                &links,
            )
        }
    }?;
    let guarantee = flags.guarantee.unwrap_or(messages.len());
    if guarantee > messages.len() {
        return Err(Error::new(format!(
            "--guarantee {guarantee} is more than the {}",
            plural(messages.len(), "message")
        )));
    }
    let mut scenario = Scenario {
        nodes: topology.nodes,
        positions: topology.sites.iter().map(|site| site.position).collect(),
        links,
        faults: flags.faults(topology.faults),
        messages,
        algorithm: Algorithm::HotPotato,
        priority,
        timeout: flags.timeout.unwrap_or(MAX_STEPS),
        guarantee,
    };
    scenario.algorithm = algorithm(flags, usual_algorithm, &scenario)?;
    let last_arrival = run_without_faults(&scenario)?;
    // A deadline that the user gave is never cut short by a default.
    let last_deadline = scenario
        .messages
        .iter()
        .filter_map(|message| message.deadline)
        .max()
        .unwrap_or(0);
    scenario.timeout = flags.timeout.unwrap_or(
        (last_arrival.max(last_slot) + SLACK)
            .max(last_deadline)
            .min(MAX_STEPS),
    );
    Ok(scenario)
}

fn on_default_routes(
    mut messages: Vec<Message>,
    topology: &Topology,
    links: &[Link],
) -> Result<Traffic> {
    let mut router = Router::new(topology.nodes.len(), links, messages.len())?;
    let mut priority = vec![Vec::new(); topology.nodes.len()];
    for (index, message) in messages.iter_mut().enumerate() {
        message.prefer = router.preferences(message.source, message.target)?;
        for (switch, _) in &message.prefer {
            priority[switch.index()].push(MessageId::new(index));
        }
    }
    Ok(Traffic {
        messages,
        priority,
        last_slot: 0,
    })
}

fn algorithm(
    flags: &SwitchedFlags,
    usual: AlgorithmName,
    scenario: &Scenario,
) -> Result<Algorithm> {
    let usual = if flags.rules.is_some() {
        AlgorithmName::Rules
    } else {
        usual
    };
    match (flags.algorithm.unwrap_or(usual), &flags.rules) {
        (AlgorithmName::HotPotato, None) => Ok(Algorithm::HotPotato),
        (AlgorithmName::Wait, None) => Ok(Algorithm::Wait),
        (AlgorithmName::Rules, Some(path)) => read_rules(path, scenario).map(Algorithm::Rules),
        (AlgorithmName::Rules, None) => Err(Error::new("--algorithm rules needs --rules FILE")),
        (_, Some(_)) => Err(Error::new("--rules goes only with --algorithm rules")),
    }
}

/// A line that is indented further than a statement's first continues it.
fn read_rules(path: &Path, scenario: &Scenario) -> Result<Rules> {
    let source = Source::open(Some(path))?;
    let (mut lines, mut texts, mut margin) = (Vec::new(), Vec::<String>::new(), 0);
    for (line, number) in source
        .text()
        .lines()
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty())
    {
        let indent = line.len() - line.trim_start().len();
        match texts.last_mut() {
            Some(text) if indent > margin => {
                text.push(if text.contains('#') { '\n' } else { ' ' });
                text.push_str(line.trim());
            }
            _ => {
                margin = indent;
                lines.push(number);
                texts.push(line.trim().to_owned());
            }
        }
    }
    Rules::parse(texts, scenario).map_err(|error| source.on_line(lines[error.rule], error.cause))
}

/// The step of the last arrival. Warns of messages that do not arrive even so.
fn run_without_faults(scenario: &Scenario) -> Result<u32> {
    let layout = Layout::new(scenario)?;
    let mut run = Run::new(&layout);
    let missing = |run: &Run<Faultless>| run.arrived().iter().filter(|&&arrived| !arrived).count();
    // Rules can hold a message for ever. The built-in algorithms deliver one at least every `nodes` steps.
    let patience = 10_000 + scenario.nodes.len() as u32;
    let last_release = scenario
        .messages
        .iter()
        .map(|message| message.release)
        .max()
        .unwrap_or(0);
    let (mut last_arrival, mut on_the_way) = (0, missing(&run));
    while run.step() <= last_arrival.max(last_release) + patience && run.advance(&mut Faultless) {
        if missing(&run) < on_the_way {
            (last_arrival, on_the_way) = (run.step(), missing(&run));
        }
    }
    if on_the_way > 0 {
        let late = scenario
            .messages
            .iter()
            .zip(run.arrived())
            .filter(|(_, arrived)| !**arrived);
        let (late, names) = (
            plural(on_the_way, "message"),
            names::listed(late.map(|(message, _)| &message.name)),
        );
        work::warn(format_args!(
            "even without faults, {late} will not arrive in time: {names}"
        ));
    }
    Ok(last_arrival)
}

struct Faultless;

impl Logic for Faultless {
    type Bit = bool;
    const FALSE: bool = false;
    const TRUE: bool = true;

    fn not(&self, bit: bool) -> bool {
        !bit
    }

    fn and(&mut self, a: bool, b: bool) -> bool {
        a && b
    }

    fn is_false(&self, bit: bool) -> bool {
        !bit
    }

    fn crash(&mut self, _: LinkId, _: u32) -> bool {
        false
    }

    fn omission(&mut self, _: LinkId) -> bool {
        false
    }
}
