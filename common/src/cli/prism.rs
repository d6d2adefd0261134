//! The flags of every tool that reads a PRISM model.

use std::path::Path;

use super::reasons;
use crate::explicit::{ExplicitFile, Holds, ListedModel};
use crate::input::{Kind, Source};
use crate::jani::Jani;
use crate::model::{ModelType, Sweep};
use crate::prism::Program;
use crate::work::warn;
use crate::{Error, Result, quoted, sort, suggestion};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "PRISM models")]
pub struct PrismFlags {
    /// A property to check, after those of the properties file; PRISM's -pf
    #[arg(long = "prop", value_name = "TEXT", allow_hyphen_values = true)]
    properties: Vec<String>,

    /// Check only these properties, by name or by number from 1; PRISM's -prop
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    select: Vec<String>,

    /// Values of constants: A=1,B=0.5. Ranges sweep: N=3:15, T=5:5:100, p=1e-9:*10:1e-3,
    /// q=[0.1,0.5]
    #[arg(long = "const", value_name = "VALUES")]
    constants: Vec<String>,
}

/// The text of a model, which has not been parsed yet.
pub enum ModelText {
    Whole(Source),
    /// PRISM's explicit files, of which there is at least one, and the type that the user gives.
    Explicit {
        files: Vec<ExplicitFile>,
        kind: Option<ModelType>,
    },
}

impl From<Source> for ModelText {
    fn from(source: Source) -> Self {
        Self::Whole(source)
    }
}

impl ModelText {
    /// The only file, or one of the files.
    fn any_source(&self) -> &Source {
        match self {
            Self::Whole(source) => source,
            Self::Explicit { files, .. } => &files[0].source,
        }
    }

    /// Parses the model and these texts of properties.
    pub fn into_program(self, properties: Vec<Source>) -> Result<Program> {
        match self {
            Self::Whole(source) if source.kind() == Some(Kind::Jani) => {
                let model = Box::new(Jani::read(&source)?);
                Program::import(model, vec![source], properties)
            }
            Self::Whole(source) => Program::read(source, properties),
            Self::Explicit { mut files, kind } => {
                // Messages about the model as a whole name its first file.
                let has_transitions = |it| matches!(it, Holds::Transitions | Holds::Sections);
                sort::by_key(&mut files, |file| !has_transitions(file.holds));
                let model = ListedModel::read(&files, kind)?;
                let texts = files.into_iter().map(|file| file.source).collect();
                Program::import(Box::new(model), texts, properties)
            }
        }
    }
}

/// The model, constants and properties that a command line names.
pub struct ModelInput {
    pub program: Program,
    pub sweep: Sweep,
    /// The positions of the properties to check, among the program's.
    pub selected: Vec<usize>,
}

impl ModelInput {
    /// Refuses the input if it lacks the values of several constants, and names them all.
    pub(super) fn require_constants(&self) -> Result<()> {
        let outcome = self.program.require_constants(&self.selected, &self.sweep);
        outcome.map_err(|error| self.program.error(&error))
    }
}

impl PrismFlags {
    /// Whether any of these flags is on the command line.
    pub fn are_given(&self) -> bool {
        self.has_properties_or_constants() || !self.select.is_empty()
    }

    /// Whether `--prop` or `--const` is given. Unlike `--select`, they fit no scenario.
    pub fn has_properties_or_constants(&self) -> bool {
        !self.properties.is_empty() || !self.constants.is_empty()
    }

    /// What `--select` says, taken as one name. The name of a stream scenario's requirement may
    /// have commas, at which clap has split it.
    pub fn selection(&self) -> Option<String> {
        (!self.select.is_empty()).then(|| self.select.join(","))
    }

    /// Reads the model, its properties and the values of its constants.
    pub fn read(&self, model: Source, properties: Option<&Path>) -> Result<ModelInput> {
        let input = self.read_with_ranges(model.into(), properties, false)?;
        input.require_constants()?;
        Ok(input)
    }

    /// Reads as [`Self::read`] does, but lets constants be continuous ranges if there is a search.
    /// Constants may still lack values, since the caller may make parameters of them.
    pub(super) fn read_with_ranges(
        &self,
        model: ModelText,
        properties: Option<&Path>,
        is_search: bool,
    ) -> Result<ModelInput> {
        let program = self.read_program(model, properties)?;
        let sweep = program.read_sweep(&flag_sources("--const", &self.constants))?;
        let selected = self.selected_positions(&program)?;
        if !is_search && let Some((name, _)) = sweep.ranges().next() {
            return Err(Error::new(format!(
                "--const: {} is a continuous range, and that needs --maximise or --minimise; to \
                 sweep, write from:step:to",
                quoted(name)
            )));
        }
        Ok(ModelInput {
            program,
            sweep,
            selected,
        })
    }

    /// Reads the model with the properties of the file, and after them those of `--prop`.
    fn read_program(&self, model: ModelText, properties_file: Option<&Path>) -> Result<Program> {
        let mut property_sources = Vec::new();
        if let Some(path) = properties_file {
            property_sources.push(model.any_source().open_companion(path)?);
            self.warn_of_numbers_as_properties();
        }
        if let ModelText::Whole(source) = &model {
            source.admit(&[Kind::Model, Kind::Jani])?;
        }
        if let Some(file) = property_sources.first() {
            file.admit(&[Kind::Properties])?;
        }
        property_sources.extend(flag_sources("--prop", &self.properties));

        // This is made ahead of its need, since the program takes the sources.
        let refusal_if_empty = property_sources
            .first()
            .map(|source| source.error("there is no property in it"));
        let mut program = model.into_program(property_sources)?;
        program.add_wording(reasons::word);
        match refusal_if_empty {
            Some(refusal) if program.properties.is_empty() => Err(refusal),
            _ => Ok(program),
        }
    }

    /// Warns of `--prop 2` beside a properties file, since to PRISM that picks its second property.
    fn warn_of_numbers_as_properties(&self) {
        for text in &self.properties {
            if text.parse::<usize>().is_ok() {
                warn(format_args!(
                    "--prop {text} adds a property that is just this number; to pick one of the \
                     file's, write --select {text} or -prop {text}"
                ));
            }
        }
    }

    /// The positions of the properties that `--select` names, or of all if it is not given.
    fn selected_positions(&self, program: &Program) -> Result<Vec<usize>> {
        if self.select.is_empty() {
            return Ok((0..program.properties.len()).collect());
        }
        self.select
            .iter()
            .map(|wanted| property_position(program, wanted))
            .collect()
    }
}

/// The values of a repeated flag, as inputs that messages call by the name of the flag.
fn flag_sources(flag: &str, values: &[String]) -> Vec<Source> {
    values
        .iter()
        .map(|text| Source::from_text(flag, text))
        .collect()
}

/// Finds a property by its name or, failing that, by its number from 1.
fn property_position(program: &Program, wanted: &str) -> Result<usize> {
    let count = program.properties.len();
    let names: Vec<Option<&str>> = program
        .properties
        .iter()
        .map(|property| property.name.as_deref())
        .collect();
    if let Some(position) = names.iter().position(|&name| name == Some(wanted)) {
        return Ok(position);
    }
    if let Ok(number) = wanted.parse::<usize>()
        && (1..=count).contains(&number)
    {
        return Ok(number - 1);
    }
    let hint = suggestion(wanted, names.into_iter().flatten());
    Err(Error::new(format!(
        "--select: there is no property {} among the {count} given{hint}",
        quoted(wanted)
    )))
}
