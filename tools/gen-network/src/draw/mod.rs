//! Pictures of a scenario of any kind, with the shares of a result as colours.

mod dot;
mod graph;
mod labels;
mod layout;
mod routes;
mod shares;
mod stress;
mod style;
mod svg;

use std::path::PathBuf;

use clap::Args;
use nines_common::Result;
use nines_common::input::Source;

use self::graph::Graph;
use self::shares::Shares;
pub(crate) use self::style::escaped;

/// The layout takes time and memory for each pair of nodes, and the labels for each node and link.
const MAX_NODES: usize = 2_000;
const MAX_LINKS: usize = 20_000;

/// In pixels, with y downwards.
type Point = [f64; 2];

#[derive(Args)]
pub struct DrawFlags {
    /// A stream, switched or routed scenario [default: standard input]
    scenario: Option<PathBuf>,

    /// Write Graphviz's DOT in place of SVG
    #[arg(long)]
    dot: bool,

    /// Colour by the shares in this result of explore-hot: its JSON, or its --table causes as JSON or CSV
    #[arg(long, value_name = "FILE")]
    result: Option<PathBuf>,

    /// Show the result of the scenario's Nth property or requirement [default: the first in the result]
    #[arg(long, value_name = "N", requires = "result", value_parser = clap::value_parser!(u32).range(1..))]
    property: Option<u32>,

    /// Take the failures and properties of a routed scenario from this file, as explore-hot does
    #[arg(long, value_name = "FILE")]
    query: Option<PathBuf>,

    /// Mark the routes, the talker and the listeners of this stream
    #[arg(long, value_name = "NAME")]
    stream: Option<String>,
}

pub fn picture(flags: &DrawFlags) -> Result<String> {
    let source = Source::open(flags.scenario.as_deref())?;
    let graph = Graph::read(&source, flags.query.as_deref(), flags.stream.as_deref())?;
    if graph.nodes.len() > MAX_NODES || graph.links.len() > MAX_LINKS {
        return Err(source.error(format_args!(
            "a picture holds at most {MAX_NODES} nodes and {MAX_LINKS} links, not {} and {}",
            graph.nodes.len(),
            graph.links.len()
        )));
    }
    let shares = match &flags.result {
        Some(path) => Shares::read(&Source::open(Some(path))?, &graph, flags.property)?,
        None => Shares::none(&graph),
    };
    let points = layout::points(&graph);
    Ok(if flags.dot {
        dot::draw(&graph, &points, &shares)
    } else {
        svg::draw(&graph, &points, &shares)
    })
}

fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])).sqrt()
}

/// The least and the greatest corner of the box around `points`.
fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let boxes = points.map(|point| [point; 2]);
    let joined = |[a, b]: [Point; 2], [c, d]: [Point; 2]| {
        [
            [a[0].min(c[0]), a[1].min(c[1])],
            [b[0].max(d[0]), b[1].max(d[1])],
        ]
    };
    boxes.reduce(joined).unwrap_or_default()
}
