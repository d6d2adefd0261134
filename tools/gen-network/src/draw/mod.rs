//! Pictures of a scenario of any kind, with the shares of a result as colours.
//!
//! A picture takes three steps. [`Graph`] takes the nodes and links from a scenario. [`Shares`]
//! says how much of the failure probability each of them has in a [`CauseTable`]. Then
//! [`picture`] lays the graph out and writes it.

mod causes;
mod dot;
mod geometry;
mod graph;
mod labels;
mod layout;
mod projection;
mod routes;
mod shares;
mod stress;
mod style;
mod svg;

use nines_common::Error;

pub use self::causes::CauseTable;
pub use self::graph::Graph;
pub use self::shares::Shares;

/// The language in which a picture is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Svg,
    /// Graphviz's DOT.
    Dot,
}

/// Why there is no picture.
#[derive(Debug)]
pub enum Refusal {
    /// A file is at fault, and the error says where and why.
    Input(Error),
    /// A query file was given with a stream scenario.
    QueryFileForStreams,
    /// A stream was to be marked in a scenario that has no streams.
    NotAStreamScenario,
    /// The scenario lacks the stream to be marked. The error names it, and suggests another.
    UnknownStream(Error),
    /// The property `number`, counted from 1, was asked for, but the scenario has only `count`.
    NoSuchProperty { number: u32, count: usize },
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Input(error)
    }
}

/// Lays out `graph` and writes it, coloured by `shares`.
pub fn picture(graph: &Graph, shares: &Shares, language: Language) -> String {
    let points = layout::place_nodes(graph);
    match language {
        Language::Svg => svg::draw(graph, &points, shares),
        Language::Dot => dot::draw(graph, &points, shares),
    }
}
