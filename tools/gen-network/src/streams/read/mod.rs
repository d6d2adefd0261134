//! Telling an engineer's files apart by their content, and gathering what they say.

mod table;
mod thales;
mod tsnbench;
mod tsnkit;
mod wopanets;

use std::collections::BTreeMap;
use std::fmt::Display;

use foldhash::HashSet;
use nines_common::input::{Json, Kind, Source};
use nines_common::streams::{
    Duration, MAX_FRAME_BYTES, MAX_STREAMS, Speed, WordAmbiguity, ambiguity_in_list,
};
use nines_common::{Error, Result, quoted, work};

use crate::files::{TOPOLOGY_HEADERS, Tables};
use crate::import::{self, ReadOptions, Reliability};
use crate::sheet::{Sheet, has_header};
use crate::topology::{self, Topology};
use crate::tsnkit::ScheduleFile;

/// Where something stands in its file. Lines are counted only if it is refused.
#[derive(Clone)]
pub enum Place<'a> {
    Line(&'a Source, usize),
    Offset(&'a Source, usize),
    Json(Json<'a>),
}

impl Place<'_> {
    pub fn error(&self, cause: impl Display) -> Error {
        match self {
            Self::Line(source, line) => source.on_line(*line, cause),
            Self::Offset(source, offset) => source.at_offset(*offset, cause),
            Self::Json(json) => json.error(cause),
        }
    }
}

/// A stream as a file gives it, with names for its nodes.
pub struct ListedStream<'a> {
    pub place: Place<'a>,
    pub name: String,
    pub talker: String,
    pub listeners: Vec<String>,
    pub period: Duration,
    pub size: u32,
    pub class: Option<String>,
    pub tolerance: Option<u32>,
    /// How many times each frame is sent on each route.
    pub copies: Option<usize>,
    /// How many of its listeners must get the stream.
    pub needs: Option<usize>,
    /// Each route has at least one path.
    pub routes: Vec<Vec<ListedPath<'a>>>,
    /// For a stream of tsnkit's: the nanoseconds in which a frame must arrive.
    pub deadline: Option<u64>,
}

impl<'a> ListedStream<'a> {
    /// A stream of which nothing is known but what every format has.
    fn new(place: Place<'a>, name: &str, talker: &str, period: Duration, size: u32) -> Self {
        Self {
            place,
            name: crate::names::normal(name),
            talker: crate::names::normal(talker),
            listeners: Vec::new(),
            period,
            size,
            class: None,
            tolerance: None,
            copies: None,
            needs: None,
            routes: Vec::new(),
            deadline: None,
        }
    }
}

/// A path as a file gives it: the names of its nodes, and of any links that it must choose.
pub struct ListedPath<'a> {
    pub place: Place<'a>,
    pub names: Vec<String>,
    /// Says, in the terms of its format, how to choose among parallel links.
    pub word_ambiguity: WordAmbiguity,
}

impl<'a> ListedPath<'a> {
    /// A path in a format that writes it as a list of names.
    fn new(place: Place<'a>, names: Vec<String>) -> Self {
        Self {
            place,
            names,
            word_ambiguity: ambiguity_in_list,
        }
    }
}

/// A row of a table of nodes.
pub struct ListedNode<'a> {
    pub place: Place<'a>,
    pub name: String,
    pub reliability: Reliability,
}

/// All that the files say.
#[derive(Default)]
pub struct Files<'a> {
    /// The network, with the file that it came from.
    pub topology: Option<(Topology, &'a Source)>,
    pub nodes: Vec<ListedNode<'a>>,
    pub streams: Vec<ListedStream<'a>>,
    /// Whether the streams are in a format whose routes are all that it says of the network.
    pub routes_imply_links: bool,
    /// The speed of every link, where a file of streams states one.
    pub common_speed: Option<Speed>,
    /// The tables of tsnkit's schedule, by their kinds.
    pub schedule: BTreeMap<ScheduleFile, Sheet<'a>>,
}

impl<'a> Files<'a> {
    /// Reads every file and every sheet of a workbook, each in the format that its content shows.
    pub fn read(tables: &'a [Tables], options: ReadOptions) -> Result<Self> {
        let mut files = Self::default();
        for table in tables {
            match table {
                Tables::Text(source) => files.add_file(source, options)?,
                Tables::Workbook { sheets, .. } => {
                    for sheet in sheets {
                        if !files.add_table(sheet, options)? {
                            work::warn(sheet.error(
                                "this is no table of links, nodes or streams, and is not used",
                            ));
                        }
                    }
                }
            }
        }
        files.check_streams()?;
        tsnkit::add_routes(&mut files)?;
        Ok(files)
    }

    /// Reads a text file as streams, as a table, or failing those as a topology.
    fn add_file(&mut self, source: &'a Source, options: ReadOptions) -> Result<()> {
        let text = source.text().trim_start();
        if text.starts_with('<') && source.kind() == Some(Kind::StreamList) {
            let topology = wopanets::read(source, &mut self.streams)?;
            self.set_topology(topology, source)
        } else if text.starts_with('{') && tsnbench::is_pattern(source)? {
            tsnbench::read(source, &mut self.streams)
        } else if thales::is_stream_file(source) {
            self.routes_imply_links = true;
            self.common_speed = thales::link_speed(source);
            thales::read(source, &mut self.streams)
        } else if text.starts_with(['<', '{']) || !self.add_table(source, options)? {
            self.add_topology(source, options)
        } else {
            Ok(())
        }
    }

    /// Reads a table of streams, links or nodes, or a file of a schedule, as its header shows.
    /// Returns false if it has no header that is known, unless it is plainly meant to have streams:
    /// then it is refused.
    fn add_table(&mut self, source: &'a Source, options: ReadOptions) -> Result<bool> {
        if tsnkit::is_task_file(source) {
            tsnkit::read_tasks(source, &mut self.streams)?;
        } else if table::has_streams(source) {
            table::read_streams(source, &mut self.streams)?;
        } else if let Some(kind) = ScheduleFile::of(source) {
            kind.add(source, &mut self.schedule)?;
        } else if TOPOLOGY_HEADERS
            .iter()
            .any(|header| has_header(source, header, &[]))
        {
            table::refuse_nodes_below_links(source)?;
            self.add_topology(source, options)?;
        } else if table::has_nodes(source) {
            table::read_nodes(source, &mut self.nodes)?;
        } else {
            return table::refuse_incomplete_streams(source).map(|()| false);
        }
        Ok(true)
    }

    fn add_topology(&mut self, source: &'a Source, options: ReadOptions) -> Result<()> {
        let topology = import::topology(source, topology::Kind::Streams, options)?;
        self.set_topology(topology, source)
    }

    /// Keeps the topology, and refuses a second one.
    fn set_topology(&mut self, topology: Topology, source: &'a Source) -> Result<()> {
        match self.topology.replace((topology, source)) {
            Some((_, first)) => Err(source.error(format_args!(
                "this is a second topology, after {}",
                first.name()
            ))),
            None => Ok(()),
        }
    }

    /// Refuses files that have no streams or too many, and a stream's name that is empty or
    /// repeated.
    fn check_streams(&self) -> Result<()> {
        if self.streams.is_empty() {
            let first_file = self.topology.as_ref().map(|(_, source)| *source);
            let cause = "none of the files has a stream; add a table with the columns stream, \
                         talker, listeners, period and size, or the streams of Thales, \
                         TSNBench or tsnkit";
            return Err(first_file.map_or_else(|| Error::new(cause), |source| source.error(cause)));
        }
        if let Some(extra) = self.streams.get(MAX_STREAMS) {
            return Err(extra.place.error(format_args!(
                "the streams are over the limit of {MAX_STREAMS}"
            )));
        }
        let mut names = HashSet::default();
        for stream in &self.streams {
            if stream.name.is_empty() {
                return Err(stream.place.error("a stream's name is empty"));
            }
            if !names.insert(&stream.name) {
                return Err(stream.place.error(format_args!(
                    "there already is a stream named {}",
                    quoted(&stream.name)
                )));
            }
        }
        Ok(())
    }
}

/// Reads a whole number of bytes, from `least` to the size of the largest frame.
fn parse_bytes(text: &str, least: u32) -> std::result::Result<u32, String> {
    let whole = text.trim().strip_suffix(".0").unwrap_or(text.trim());
    match whole.parse() {
        Ok(bytes) if (least..=MAX_FRAME_BYTES).contains(&bytes) => Ok(bytes),
        _ => Err(format!(
            "expected a whole number of bytes from {least} to {MAX_FRAME_BYTES}, found {}",
            quoted(text)
        )),
    }
}

/// Reads a period. A bare number is taken to be in `unit`, which the format of its file fixes.
fn parse_period(text: &str, unit: &str) -> std::result::Result<Duration, String> {
    Duration::period(&import::with_unit(text.trim(), unit))
}
