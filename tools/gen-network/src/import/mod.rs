//! Topology files. The format is told from the content, so pipes and renamed files work.

mod attributes;
mod builder;
mod edge_list;
mod gml;
mod graphml;
mod node_link;
mod reliability;
mod repetita;
mod sndlib;
pub(crate) mod xml;

use nines_common::Result;
use nines_common::input::{self, Source};

pub(crate) use self::attributes::{Field, Owner};
pub(crate) use self::builder::Builder;
pub use self::reliability::Reliability;
pub(crate) use self::reliability::{Figure, MEASURED, duration, is_unit_of_time, with_unit};
use crate::topology::{Direction, Kind, Topology};

/// The deepest nesting of XML elements and GML lists.
const MAX_DEPTH: usize = 100;

/// `forced` overrides what the file says about the direction of its links.
pub fn topology(source: &Source, kind: Kind, forced: Option<Direction>) -> Result<Topology> {
    source.admit(&[input::Kind::Topology, input::Kind::Switched])?;
    let mut builder = Builder::new(source, kind, forced);
    let text = source.text().trim_start();
    let first_words: Vec<_> = lines(source).next().map_or(Vec::new(), |(_, words)| words);
    if text.starts_with('<') {
        let root = xml::parse(source)?;
        match root.name.as_str() {
            "graphml" => graphml::read(&root, &mut builder)?,
            "network" => sndlib::read_xml(&root, &mut builder)?,
            _ => return Err(root.error("this is neither GraphML nor an SNDlib network")),
        }
    } else if text.starts_with('{') {
        node_link::read(&mut builder)?;
    } else if text.starts_with("?SNDlib") || matches!(first_words[..], ["NODES" | "META", "(", ..])
    {
        sndlib::read_native(&mut builder)?;
    } else if matches!(first_words[..], ["NODES", _]) {
        repetita::read(&mut builder)?;
    } else if gml::recognises(source) {
        gml::read(&mut builder)?;
    } else {
        edge_list::read(&mut builder)?;
    }
    builder.finish()
}

/// The number and the words of each line that is neither empty nor a comment.
fn lines(source: &Source) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let numbered = (1..).zip(source.text().lines().map(str::trim));
    numbered
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
        .map(|(number, line)| (number, line.split_whitespace().collect()))
}
