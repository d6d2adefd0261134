//! The command `draw`: its flags, and the words for its refusals.

use std::path::PathBuf;

use clap::Args;
use gen_network::draw::read_result;
use nines_common::input::Source;
use nines_common::render::network::{self, Graph, Language, Refusal, Scale, Shares};
use nines_common::{Error, Result, quoted, work};

#[derive(Args)]
pub struct DrawFlags {
    /// A stream, switched or routed scenario [default: standard input]
    scenario: Option<PathBuf>,

    /// Write Graphviz's DOT in place of SVG
    #[arg(long)]
    dot: bool,

    /// Colour by the shares in this result of explore-hot: its JSON, or its --table causes or
    /// --table links as JSON or CSV
    #[arg(long, value_name = "FILE")]
    result: Option<PathBuf>,

    /// Colour each link by its chance of overflowing, from the result of a Capacity property
    #[arg(long, requires = "result")]
    overflow: bool,

    /// Show the scenario's Nth property or requirement: its result, and in a routed scenario its
    /// flows [default: the first, or the first in the result]
    #[arg(long, value_name = "N")]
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
    let mut graph = Graph::read(&scenario, flags.query.as_deref(), flags.stream.as_deref())
        .map_err(to_error)?;
    let wanted = flags.property.map(|number| graph.property_index(number));
    let wanted = wanted.transpose().map_err(to_error)?;
    let shares = match &flags.result {
        Some(path) => {
            let result = Source::open(Some(path))?;
            show_result(&result, &mut graph, wanted, flags.overflow).map_err(to_error)?
        }
        None if wanted.is_some() && !graph.is_routed() => {
            return Err(scenario.error("--property needs --result, unless the scenario is routed"));
        }
        None => {
            graph.mark_property(wanted.unwrap_or(0));
            Shares::none(&graph)
        }
    };
    let language = if flags.dot {
        Language::Dot
    } else {
        Language::Svg
    };
    Ok(network::picture(&graph, &shares, language))
}

/// Reads the shares of one property and marks it in `graph`. Warns if it had to be picked from
/// several.
fn show_result(
    source: &Source,
    graph: &mut Graph,
    wanted: Option<usize>,
    shows_overflow: bool,
) -> std::result::Result<Shares, Refusal> {
    let result = read_result(source, graph)?;
    let scale = if shows_overflow {
        Scale::Overflow
    } else {
        result.usual_scale()
    };
    let property = result.choose_property(graph, wanted, scale)?;
    let query = graph.query(property);
    if wanted.is_none() && result.has_other_queries(query, scale) {
        work::warn(source.error(format_args!(
            "drawing {}; --property N picks another",
            quoted(query)
        )));
    }
    graph.mark_property(property);
    Ok(Shares::of_property(&result, property, scale, graph)?)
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
        Refusal::NoOverflows => Error::new(
            "--overflow needs the result of a Capacity property on links that have capacities",
        ),
        Refusal::NoSuchProperty { number, count } => Error::new(format!(
            "--property {number}: the scenario has only {count}"
        )),
    }
}
