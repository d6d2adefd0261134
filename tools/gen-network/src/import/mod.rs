//! Topology files. The format is told from the content, so pipes and renamed files work.
//!
//! Each format has a reader, which knows only its syntax. It hands nodes, edges and their keys to
//! the [`Builder`], which holds the rules that all formats share.

mod attributes;
mod bare_list;
mod builder;
mod containerlab;
mod demands;
mod dot;
mod gml;
mod graphml;
mod left_out;
mod netbox;
mod node_link;
mod options;
mod ospf;
mod pyntm;
mod reliability;
mod repetita;
mod sndlib;
mod table;
#[cfg(test)]
mod tests;
mod tsnkit;
mod yaml;

use nines_common::Result;
use nines_common::input::{self, Source, xml};

pub(crate) use self::attributes::{Field, Owner};
pub(crate) use self::builder::Builder;
pub(crate) use self::demands::has_demand_header;
pub use self::demands::read as demands;
pub(crate) use self::netbox::CABLE_HEADER;
pub use self::options::{ReadOptions, Remark};
pub use self::reliability::Reliability;
pub(crate) use self::reliability::{Figure, MEASURED};
pub use crate::sheet::units::{bandwidth, cut_rate, hours};
pub(crate) use crate::sheet::units::{duration, is_unit_of_time, with_unit};
use crate::sheet::{FROM, Row, TO, has_header};
use crate::topology::{Kind, Topology};

/// The deepest nesting of XML elements, GML lists, YAML values and subgraphs of DOT.
const MAX_DEPTH: usize = 100;

/// Reads a topology in any format, with what a scenario of this `kind` uses of it.
pub fn topology(source: &Source, kind: Kind, options: ReadOptions) -> Result<Topology> {
    source.admit(&[input::Kind::Topology, input::Kind::Switched])?;
    let mut builder = Builder::new(source, kind, options);
    let text = source.text().trim_start();
    if text.starts_with('<') {
        read_xml(&mut builder)?;
    } else if text.starts_with('{') {
        node_link::read(&mut builder)?;
    } else if sndlib::recognises_native(source) {
        sndlib::read_native(&mut builder)?;
    } else if repetita::recognises(source) {
        repetita::read(&mut builder)?;
    } else if dot::recognises(source) {
        // This comes before GML, since a line of DOT may start with `graph [` too.
        dot::read(&mut builder)?;
    } else if opens_with_header(source) {
        // The next formats are known by a later line, which in a table would be a row of names.
        read_rows(&mut builder)?;
    } else if gml::recognises(source) {
        gml::read(&mut builder)?;
    } else if containerlab::recognises(source) {
        containerlab::read(&mut builder)?;
    } else if ospf::recognises(source) {
        ospf::read(&mut builder)?;
    } else if pyntm::recognises(source) {
        pyntm::read(&mut builder)?;
    } else {
        read_rows(&mut builder)?;
    }
    builder.finish()
}

/// Whether the very first line is the header of a table of links.
fn opens_with_header(source: &Source) -> bool {
    let first_line = source.text().trim_start().lines().next().unwrap_or("");
    let first_line = Source::from_text(source.name(), first_line);
    has_header(&first_line, &[FROM, TO], &[])
}

/// Reads any of the formats that have a row for each link.
fn read_rows(builder: &mut Builder) -> Result<()> {
    let (source, kind) = (builder.source, builder.kind);
    if let Some(sheet) = netbox::find(source, kind)? {
        netbox::read(&sheet, builder)
    } else if table::is_parted_by_blanks(source) {
        table::read_parted_by_blanks(builder)
    } else if let Some(sheet) = tsnkit::find(source, kind)? {
        tsnkit::read(&sheet, builder)
    } else if let Some(sheet) = table::find(source, kind)? {
        table::read(&sheet, builder)
    } else {
        bare_list::read(builder)
    }
}

/// Reads either of the XML formats, which are told apart by their root.
fn read_xml(builder: &mut Builder) -> Result<()> {
    let root = xml::parse(builder.source)?;
    match root.name.as_str() {
        "graphml" => graphml::read(&root, builder),
        "network" => sndlib::read_xml(&root, builder),
        _ => Err(root.error("this is neither GraphML nor an SNDlib network")),
    }
}

/// A line of a file, split at blanks.
struct Line<'a> {
    /// Its number in the file, from 1.
    number: usize,
    /// Its words, of which there is at least one.
    words: Vec<&'a str>,
}

impl From<Line<'_>> for Row {
    fn from(line: Line) -> Self {
        Self {
            line: line.number,
            cells: line.words.into_iter().map(str::to_owned).collect(),
        }
    }
}

/// The lines that are neither empty nor a comment.
fn lines(source: &Source) -> impl Iterator<Item = Line<'_>> {
    let numbered = (1..).zip(source.text().lines().map(str::trim));
    numbered
        .filter(|(_, text)| !text.is_empty() && !text.starts_with('#'))
        .map(|(number, text)| Line {
            number,
            words: text.split_whitespace().collect(),
        })
}

/// The words of the first line that is neither empty nor a comment.
fn first_words(source: &Source) -> Vec<&str> {
    lines(source).next().map_or(Vec::new(), |line| line.words)
}
