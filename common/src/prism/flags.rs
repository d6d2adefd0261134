//! The flags of every tool that reads a PRISM model.

use std::path::Path;
use std::thread;

use super::{Program, Sweep};
use crate::input::{Kind, Source};
use crate::{Error, Result, quoted, suggestion};

/// Enough for the longest chain of operators that is allowed. Only what is used takes memory.
const STACK: usize = 128 << 20;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "PRISM models")]
pub struct PrismFlags {
    /// A property to check, after those of the properties file; PRISM's -pf
    #[arg(long = "prop", value_name = "TEXT", allow_hyphen_values = true)]
    properties: Vec<String>,

    /// Check only these properties, by name or by number from 1; PRISM's -prop
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    select: Vec<String>,

    /// Values of constants: A=1,B=0.5. Ranges sweep: N=3:15, T=5:5:100, p=1e-9:*10:1e-3, q=[0.1,0.5]
    #[arg(long = "const", value_name = "VALUES")]
    constants: Vec<String>,
}

impl PrismFlags {
    pub fn are_given(&self) -> bool {
        !(self.properties.is_empty() && self.select.is_empty() && self.constants.is_empty())
    }

    /// The program, its sweep, and the positions of the properties to check.
    pub fn read(
        &self,
        model: Source,
        properties: Option<&Path>,
    ) -> Result<(Program, Sweep, Vec<usize>)> {
        self.read_with_ranges(model, properties, false)
    }

    /// The same, where a constant may be a continuous range if there is a search.
    pub(crate) fn read_with_ranges(
        &self,
        model: Source,
        properties: Option<&Path>,
        is_search: bool,
    ) -> Result<(Program, Sweep, Vec<usize>)> {
        let mut sources: Vec<_> = properties
            .map(|path| model.open_companion(path))
            .into_iter()
            .collect::<Result<_>>()?;
        model.admit(&[Kind::Model])?;
        sources
            .iter()
            .try_for_each(|source| source.admit(&[Kind::Properties]))?;
        sources.extend(
            self.properties
                .iter()
                .map(|text| Source::from_text("--prop", text)),
        );
        let first = sources
            .first()
            .map(|source| source.error("there is no property in it"));
        let program = Program::read(model, sources)?;
        if let Some(error) = first.filter(|_| program.properties.is_empty()) {
            return Err(error);
        }
        let (sweep, selected) = (
            Sweep::read(&self.constants, &program)?,
            self.selected(&program)?,
        );
        if let Some((name, _)) = sweep.ranges().next().filter(|_| !is_search) {
            let advice = "that needs --maximise or --minimise; to sweep, write from:step:to";
            return Err(Error::new(format!(
                "--const: {} is a continuous range, and {advice}",
                quoted(name)
            )));
        }
        Ok((program, sweep, selected))
    }

    fn selected(&self, program: &Program) -> Result<Vec<usize>> {
        let count = program.properties.len();
        let names = || {
            program
                .properties
                .iter()
                .map(|property| property.name.as_deref())
        };
        let position = |wanted: &String| {
            let numbered = wanted
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=count).contains(number));
            names()
                .position(|name| name == Some(wanted))
                .or(numbered.map(|number| number - 1))
                .ok_or_else(|| {
                    let hint = suggestion(wanted, names().flatten());
                    Error::new(format!(
                        "--select: there is no property {} among the {count} given{hint}",
                        quoted(wanted)
                    ))
                })
        };
        if self.select.is_empty() {
            Ok((0..count).collect())
        } else {
            self.select.iter().map(position).collect()
        }
    }
}

/// Runs work that reads, compiles or drops expressions, which recurse.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| {
        match thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, work)
        {
            Ok(worker) => worker
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Error::new(format!("cannot start a thread: {error}"))),
        }
    })
}
