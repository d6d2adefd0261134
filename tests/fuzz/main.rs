//! The parser that `NINES_PARSER` names, under libFuzzer. It may refuse anything, but never panic,
//! hang or run away.
#![no_main]

use std::sync::LazyLock;

use gen_network::files::Tables;
use gen_network::import::ReadOptions;
use gen_network::topology::Kind;
use gen_network::{import, ipc};
use nines_common::circuit::{Aim, ChanceBounds, Solution};
use nines_common::cli::ModelText;
use nines_common::cnf::Formula;
use nines_common::explicit::{ExplicitFile, Holds, read_distribution};
use nines_common::fault_tree::{self, FaultTree};
use nines_common::input::Source;
use nines_common::jani::Jani;
use nines_common::model::{Reals, on_large_stack};
use nines_common::prism::Program;
use nines_common::render::Format;
use nines_common::switched::{Algorithm, Layout, Rules, Scenario};
use nines_common::work::Budget;
use nines_common::{Error, Result, routed, streams};
use rand::SeedableRng;

const VOTER: &str = include_str!("../../fixtures/markov/voter.sm");

static PARSER: LazyLock<String> =
    LazyLock::new(|| std::env::var("NINES_PARSER").expect("NINES_PARSER names a parser"));

static EXAMPLE: LazyLock<Scenario> =
    LazyLock::new(|| Scenario::read(&source(include_str!("../../fixtures/example.json"))).unwrap());

fn source(text: &str) -> Source {
    Source::from_text("input", text)
}

/// From text to compiled code. The fixtures' open constants get values, so that their mutants go
/// all the way.
fn prism(model: &str, properties: Option<&str>) -> Result<()> {
    let program = Program::read(source(model), properties.map(source).into_iter().collect())?;
    let give = |constant: &str| program.read_sweep(&[source(constant)]).ok();
    let sweeps: Vec<_> = ["tries=2", "T=1", "bius=2", "rmus=2", "cycles=9", "flip=0.1"]
        .map(give)
        .into_iter()
        .flatten()
        .collect();
    let given: Vec<_> = sweeps.iter().flat_map(|sweep| sweep.point(0)).collect();
    let reals = Reals::new(false);
    let all: Vec<_> = (0..program.properties.len()).collect();
    program
        .lower_properties(&all, &given, &reals)
        .and_then(|_| program.lower_model(None, &given, &reals))
        .map(drop)
        .map_err(|fault| program.error(&fault))
}

/// From JSON to compiled code, for each property on its own, since one may be refused.
fn jani(text: &str) -> Result<()> {
    let model = Box::new(Jani::read(&source(text))?);
    let program = Program::import(model, vec![source(text)], Vec::new())?;
    let sweep = program.read_sweep(&[source("tries=2")]).unwrap_or_default();
    let given = sweep.point(0);
    let reals = Reals::new(false);
    for property in 0..program.properties.len() {
        let terms = program.lower_properties(&[property], &given, &reals).ok();
        program
            .lower_model(terms.as_deref(), &given, &reals)
            .map_err(|fault| program.error(&fault))?;
    }
    Ok(())
}

/// Reads an explicit model from one file of sections, and lowers it with all its labels.
fn explicit(text: &str) -> Result<()> {
    let _ = read_distribution(&source(text), 3);
    let files = vec![ExplicitFile {
        holds: Holds::Sections,
        source: source(text),
    }];
    let program = ModelText::Explicit { files, kind: None }.into_program(Vec::new())?;
    let reals = Reals::new(false);
    let labels = program.labels();
    labels
        .iter()
        .try_for_each(|label| program.lower_label(label, &[], &reals).map(drop))
        .and_then(|()| program.lower_model(None, &[], &reals))
        .map(drop)
        .map_err(|fault| program.error(&fault))
}

fn rules(text: &str) -> Result<()> {
    let rules = Rules::parse(text.lines().map(str::to_owned).collect(), &EXAMPLE)
        .map_err(|error| Error::new(error.cause))?;
    Layout::new(&Scenario {
        algorithm: Algorithm::Rules(rules),
        ..EXAMPLE.clone()
    })
    .map(drop)
}

/// Imports files that follow each other with a form feed between them. What is written must be
/// read.
fn stream_files(text: &str) -> Result<()> {
    let files: Vec<_> = text
        .split('\x0c')
        .map(|file| Tables::Text(source(file)))
        .collect();
    let options = gen_network::streams::Options {
        mission: "1 h".parse().unwrap(),
        faults: streams::Faults::default(),
        tolerance: 0,
        is_dual: text.len().is_multiple_of(2),
        replicas: 1 + text.len() % 3,
        topology: ReadOptions::default(),
    };
    let import = gen_network::streams::import(&files, &options)?;
    let written = gen_network::streams::render(&import.scenario, &[], Format::Json);
    streams::Scenario::read(&source(&written)).unwrap();
    Ok(())
}

/// Imports a topology for both kinds of scenario, and builds a routed one on it.
fn topology(input: &Source) -> Result<()> {
    let _ = import::topology(input, Kind::Switched, ReadOptions::default());
    let topology = import::topology(input, Kind::Routed, ReadOptions::default())?;
    let options = gen_network::routed::Options {
        mttr: import::hours("4").ok(),
        cuts_per_1000_km: import::cut_rate("3").ok(),
        ..Default::default()
    };
    let random = &mut gen_network::Random::seed_from_u64(1);
    if let Ok(draft) = gen_network::routed::build(topology, &options, random, &mut Vec::new()) {
        let _ = draft.check();
    }
    Ok(())
}

/// Reads a fault tree, and solves its first top event.
fn tree(input: &Source) -> Result<()> {
    let options = fault_tree::Options {
        mission_hours: Some(100.into()),
        ..Default::default()
    };
    let tree = FaultTree::read(input, &options)?;
    let events = tree.events.iter().map(|event| &event.probability);
    let events = events.map(|event| ChanceBounds::between(&event.low, &event.high));
    let budget = Budget::unwatched(1);
    let mut aim = Aim::diagrams(&budget);
    // A hard tree is no fault of the reader's.
    aim.last_round = 1 << 14;
    let solution = Solution::new(
        &tree.circuit,
        tree.tops[0].gate,
        events.collect(),
        aim,
        &budget,
    );
    let probability = solution.probability();
    assert!(probability.low <= probability.high);
    Ok(())
}

/// Gives `text` to the chosen parser, and drops whatever that makes of it.
fn parse(text: &str) -> Result<()> {
    let input = source(text);
    input.kind();
    match PARSER.as_str() {
        "dimacs" => Formula::read(&input).map(drop),
        "model" => on_large_stack(|| prism(text, None)),
        "properties" => on_large_stack(|| prism(VOTER, Some(text))),
        "jani" => on_large_stack(|| jani(text)),
        "explicit" => on_large_stack(|| explicit(text)),
        "rules" => rules(text),
        "topology" => topology(&input),
        "demands" => {
            let nodes = ["north", "south", "east"].map(str::to_owned);
            import::demands(&input, &nodes).map(drop)
        }
        "processes" => ipc::model(&input).map(drop),
        // A topology in a file of its own would be read from this machine.
        "scenario" if text.contains("file") || text.contains("\\u") => Ok(()),
        // So would a file that a tree includes.
        "tree" if text.contains("include") => Ok(()),
        "tree" => tree(&input),
        "streams" => stream_files(text),
        "scenario" => Scenario::read(&input)
            .map(drop)
            .and(streams::Scenario::read(&input).map(drop))
            .and(routed::Scenario::read(&input, None).map(drop)),
        other => panic!("there is no parser {other}"),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // As `Source::open` hands it over.
    let text = String::from_utf8_lossy(bytes)
        .replace('\r', "\n")
        .replace('\0', " ");
    if !text.trim().is_empty() {
        let _ = parse(&text);
    }
});
