//! The command `draw`: its flags, and the words for its refusals.

use std::path::PathBuf;

use clap::Args;
use gen_network::draw::{self, CauseTable, Graph, Language, Refusal, Shares};
use nines_common::input::Source;
use nines_common::{Error, Result, quoted, work};

#[derive(Args)]
pub struct DrawFlags {
    /// A stream, switched or routed scenario [default: standard input]
    scenario: Option<PathBuf>,

    /// Write Graphviz's DOT in place of SVG
    #[arg(long)]
    dot: bool,

    /// Colour by the shares in this result of explore-hot: its JSON, or its --table causes as
    /// JSON or CSV
    #[arg(long, value_name = "FILE")]
    result: Option<PathBuf>,

    /// Show the result of the scenario's Nth property or requirement [default: the first in the
    /// result]
    #[arg(long, value_name = "N", requires = "result")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    property: Option<u32>,

    /// Take the failures and properties of a routed scenario from this file, as explore-hot does
    #[arg(long, value_name = "FILE")]
    query: Option<PathBuf>,

    /// Mark the routes, the talker and the listeners of this stream
    #[arg(long, value_name = "NAME")]
    stream: Option<String>,
}

/// Draws the scenario that `flags` name.
pub fn picture(flags: &DrawFlags) -> Result<String> {
    let scenario = Source::open(flags.scenario.as_deref())?;
    let to_error = |refusal| worded(refusal, &scenario);
    let graph = Graph::read(&scenario, flags.query.as_deref(), flags.stream.as_deref())
        .map_err(to_error)?;
    let shares = match &flags.result {
        Some(path) => {
            let result = Source::open(Some(path))?;
            read_shares(&result, &graph, flags.property).map_err(to_error)?
        }
        None => Shares::none(&graph),
    };
    let language = if flags.dot {
        Language::Dot
    } else {
        Language::Svg
    };
    Ok(draw::picture(&graph, &shares, language))
}

/// Reads the shares of one property, and warns if it had to be picked from several.
fn read_shares(
    result: &Source,
    graph: &Graph,
    property: Option<u32>,
) -> std::result::Result<Shares, Refusal> {
    let table = CauseTable::read(result, graph)?;
    let query = table.choose_query(graph, property)?;
    if property.is_none() && table.has_other_queries(&query) {
        work::warn(result.error(format_args!(
            "drawing {}; --property N picks another",
            quoted(&query)
        )));
    }
    Ok(Shares::of_query(&table, &query, graph)?)
}

/// Words a refusal in terms of the flags.
fn worded(refusal: Refusal, scenario: &Source) -> Error {
    match refusal {
        Refusal::Input(error) => error,
        Refusal::QueryFileForStreams => {
            scenario.error("--query is for routed scenarios, and this is a stream scenario")
        }
        Refusal::NotAStreamScenario => {
            scenario.error("--stream is for stream scenarios, and this is not one")
        }
        Refusal::UnknownStream(error) => scenario.error(error.within("--stream")),
        Refusal::NoSuchProperty { number, count } => Error::new(format!(
            "--property {number}: the scenario has only {count}"
        )),
    }
}
