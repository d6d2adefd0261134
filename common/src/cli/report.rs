//! Printing result records, and deciding the exit code from them.

use std::path::Path;

use super::{Context, Exit, ResultFlags, advice, reasons};
use crate::record::Record;
use crate::render::{self, Format};
use crate::work::{warn, warn_in_passing};
use crate::{Error, Result, file};

/// Something that turns records into a tool's output.
type Renderer<'a> = Box<dyn FnOnce(&[Record]) -> Result<String> + 'a>;

impl Context {
    /// Warns that the table `name`, which a flag has asked for, will not be seen in CSV.
    pub fn point_to_table(&self, name: &str, flags: &ResultFlags) {
        if self.format == Format::Csv && flags.table.is_none() {
            warn_in_passing(format_args!(
                "CSV leaves tables out; --table {name} prints this one"
            ));
        }
    }

    /// Prints the results, and decides the exit code by what stopped them and by `--require`.
    pub fn report(&self, records: Vec<Record>, flags: &ResultFlags) -> Result<Exit> {
        self.report_as(records, flags, |records| match &flags.table {
            Some(name) => render_table(records, name, self.format),
            None => Ok(render::render(records, self.format, &reasons::HINTS)),
        })
    }

    /// Reports as [`Self::report`] does, but prints the text that `render` makes of the records.
    pub fn report_as(
        &self,
        records: Vec<Record>,
        flags: &ResultFlags,
        render: impl FnOnce(&[Record]) -> Result<String>,
    ) -> Result<Exit> {
        self.report_boxed(records, flags, Box::new(render))
    }

    /// Does the work of [`Self::report_as`], and is compiled once for all its callers.
    fn report_boxed(
        &self,
        mut records: Vec<Record>,
        flags: &ResultFlags,
        render: Renderer,
    ) -> Result<Exit> {
        let microseconds = self.elapsed_microseconds();
        for record in &mut records {
            record.set_time_if_absent(microseconds);
        }
        // A gate that does not fit these results is refused before anything is printed.
        let shortfall = match &flags.require {
            Some(gate) => gate.shortfall(&records)?,
            None => None,
        };

        let text = render(&records)?;
        self.write(|out| out.write_all(text.as_bytes()))?;
        if let Some(path) = &flags.plot {
            save_plot(&records, path)?;
        }
        self.save_report(&records, flags)?;

        // A stop comes first, since the finished work might have met the requirement.
        if warn_if_stopped(&records) == Exit::Stopped {
            return Ok(Exit::Stopped);
        }
        if let Some(shortfall) = shortfall {
            warn(shortfall);
            return Ok(Exit::RequirementNotMet);
        }
        if is_search_without_choice(&records) {
            warn("no configuration is known to meet the constraints");
            return Ok(Exit::RequirementNotMet);
        }
        Ok(Exit::Answered)
    }
}

/// The text for `--table`: the tables of this name from all records, as one.
fn render_table(records: &[Record], name: &str, format: Format) -> Result<String> {
    match render::joined_table(records, name) {
        Some(table) => Ok(table.render(format)),
        None => Err(reasons::no_such_table(name, &render::table_names(records))),
    }
}

/// Writes the picture of `--plot`, whole or not at all.
fn save_plot(records: &[Record], path: &Path) -> Result<()> {
    let picture = render::plot::picture_of_sweep(records).map_err(reasons::undrawable)?;
    file::replace(path, picture.as_bytes())
        .map_err(|error| Error::new(format!("--plot: cannot write {}: {error}", path.display())))
}

/// Warns if the work on some record was stopped, and returns the exit code that tells of it.
pub(super) fn warn_if_stopped(records: &[Record]) -> Exit {
    let Some(stop) = records.iter().find_map(|record| record.stopped) else {
        return Exit::Answered;
    };
    warn(format_args!(
        "stopped by {stop}; the result holds the bounds reached so far"
    ));
    advice::give();
    Exit::Stopped
}

/// Whether the records come from a search that has rejected every point.
fn is_search_without_choice(records: &[Record]) -> bool {
    let is_search = records.iter().any(|record| record.chosen.is_some());
    let has_choice = records.iter().any(|record| record.chosen == Some(true));
    is_search && !has_choice
}
