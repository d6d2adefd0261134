//! Pictures of a scenario of any kind, with the shares of a result as colours.
//!
//! A picture takes three steps. [`Graph`] takes the nodes and links from a scenario. [`Shares`]
//! says how much of the failure probability each of them has in a [`ResultFile`], or how
//! likely each link is to overflow. Then [`picture`] lays the graph out and writes it.
//!
//! A report takes all three steps through an `Atlas`, from its scenario and its records.

mod atlas;
mod dot;
mod geometry;
mod graph;
mod headline;
mod labels;
mod layout;
mod marking;
mod projection;
mod result;
mod shares;
mod stress;
mod style;
mod svg;

use crate::Error;

pub(crate) use self::atlas::{Atlas, Inset, Mark, Part};
pub use self::graph::Graph;
pub(crate) use self::graph::TooLarge;
pub use self::result::{Cause, EXPECTED_RESULT, Entry, Overflow, ResultFile, parse_share};
pub use self::shares::Shares;
pub use self::style::Scale;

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
    /// Links were to be coloured by their chances of overflowing, but the result has none.
    NoOverflows,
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
