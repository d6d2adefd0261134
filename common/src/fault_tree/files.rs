//! The files of a model: the first, those given beside it, and those that any of them includes.

use std::path::PathBuf;

use super::syntax;
use crate::input::xml::{self, Element};
use crate::input::{Kind, Source};
use crate::{Result, quoted};

/// The most levels of elements within elements. Drawn trees have a handful, and libxml2 takes 256.
const MAX_DEPTH: usize = 1000;

/// The most files in a model.
const MAX_FILES: usize = 1000;

/// The one selection from an included file that is supported, which is all of its definitions.
const ALL_DEFINITIONS: &str = "xpointer(/opsa-mef/*)";

pub(super) fn parse(source: &Source) -> Result<Element<'_>> {
    xml::parse_to_depth(source, MAX_DEPTH)
}

/// All files of the model but `first`.
pub(super) fn gather(first: &Source, companions: &[PathBuf]) -> Result<Vec<Source>> {
    let mut gathered = Gathered {
        seen: vec![identity(first)],
        pending: Vec::new(),
    };
    for path in companions {
        let source = first.open_companion(path)?;
        source.admit(&[Kind::FaultTree])?;
        gathered.add(source)?;
    }
    gathered.add_included(first)?;
    let mut sources = Vec::new();
    while !gathered.pending.is_empty() {
        let source = gathered.pending.remove(0);
        gathered.add_included(&source)?;
        sources.push(source);
    }
    Ok(sources)
}

/// What tells a file from others, by whichever path it is reached.
fn identity(source: &Source) -> PathBuf {
    std::fs::canonicalize(source.name()).unwrap_or_else(|_| source.name().into())
}

/// The files of a model that have been found so far.
struct Gathered {
    seen: Vec<PathBuf>,
    /// The files whose own inclusions are still to be followed.
    pending: Vec<Source>,
}

impl Gathered {
    /// Takes a file in, unless it is there already. So files may include each other.
    fn add(&mut self, source: Source) -> Result<()> {
        let identity = identity(&source);
        if self.seen.contains(&identity) {
            return Ok(());
        }
        if self.seen.len() == MAX_FILES {
            return Err(source.error(format_args!(
                "the model has more than the limit of {MAX_FILES} files"
            )));
        }
        self.seen.push(identity);
        self.pending.push(source);
        Ok(())
    }

    /// Takes in the files that the `<include>` elements of `source` name.
    fn add_included(&mut self, source: &Source) -> Result<()> {
        // Most files include nothing, and are then parsed only once.
        if !source.text().contains("include") {
            return Ok(());
        }
        for element in parse(source)?.all("include") {
            syntax::check(element, &["href", "file", "xpointer"])?;
            syntax::arguments(element, 0..=0)?;
            if let Some(pointer) = element.attribute("xpointer")
                && pointer != ALL_DEFINITIONS
            {
                return Err(element.error(format_args!(
                    "the xpointer {} is not supported, only {ALL_DEFINITIONS:?}",
                    quoted(pointer)
                )));
            }
            let name = element
                .attribute("file")
                .map_or_else(|| element.required("href"), Ok)?;
            self.add(
                source
                    .open_beside(name)
                    .map_err(|cause| element.error(cause))?,
            )?;
        }
        Ok(())
    }
}
