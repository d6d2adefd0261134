//! The flags of every tool that reads a PRISM model.

use std::path::Path;

use super::reasons;
use crate::input::{Kind, Source};
use crate::model::Sweep;
use crate::prism::Program;
use crate::{Error, Result, quoted, suggestion};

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

/// The model, constants and properties that a command line names.
pub struct ModelInput {
    pub program: Program,
    pub sweep: Sweep,
    /// The positions of the properties to check, among the program's.
    pub selected: Vec<usize>,
}

impl PrismFlags {
    pub fn are_given(&self) -> bool {
        self.has_properties_or_constants() || !self.select.is_empty()
    }

    pub fn has_properties_or_constants(&self) -> bool {
        !self.properties.is_empty() || !self.constants.is_empty()
    }

    /// What `--select` says, as one name. That of a stream scenario's requirement may have commas.
    pub fn selection(&self) -> Option<String> {
        (!self.select.is_empty()).then(|| self.select.join(","))
    }

    /// Reads the model, its properties and the values of its constants.
    pub fn read(&self, model: Source, properties: Option<&Path>) -> Result<ModelInput> {
        self.read_with_ranges(model, properties, false)
    }

    /// Reads as [`Self::read`] does, but lets constants be continuous ranges if there is a search.
    pub(super) fn read_with_ranges(
        &self,
        model: Source,
        properties: Option<&Path>,
        is_search: bool,
    ) -> Result<ModelInput> {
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
        let mut program = Program::read(model, sources)?;
        program.add_wording(reasons::word);
        if let Some(error) = first.filter(|_| program.properties.is_empty()) {
            return Err(error);
        }
        let constants: Vec<_> = self
            .constants
            .iter()
            .map(|text| Source::from_text("--const", text))
            .collect();
        let sweep = program.read_sweep(&constants)?;
        let selected = self.selected(&program)?;
        if let Some((name, _)) = sweep.ranges().next().filter(|_| !is_search) {
            let advice = "that needs --maximise or --minimise; to sweep, write from:step:to";
            return Err(Error::new(format!(
                "--const: {} is a continuous range, and {advice}",
                quoted(name)
            )));
        }
        Ok(ModelInput {
            program,
            sweep,
            selected,
        })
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
