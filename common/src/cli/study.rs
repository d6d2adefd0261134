//! The flags that `check-dtmc` and `factorize` share, and the study that they ask for.

use std::path::Path;

use super::{Context, Exit, ModelInput, PrismFlags, ResultFlags};
use crate::input::Source;
use crate::prism::ParameterError;
use crate::study::{Engine, Finding, Goal, MAX_RANGES, Study};
use crate::{Error, Result, quoted};

#[derive(Debug, clap::Args)]
pub struct StudyFlags {
    /// The widest interval allowed, as a share of the value and of its complement
    #[arg(long, value_name = "R", default_value = "1e-6", value_parser = precision)]
    precision: f64,

    /// Go on until the value and its complement are known to within this share of themselves
    #[arg(long, value_name = "R", conflicts_with_all = ["precision", "exact"], value_parser = precision)]
    relative: Option<f64>,

    /// Compute in fractions
    #[arg(long, conflicts_with = "precision")]
    pub exact: bool,

    /// Leave these constants symbolic, and answer with rational functions of them
    #[arg(
        long = "param",
        value_name = "P,Q",
        value_delimiter = ',',
        conflicts_with = "objective"
    )]
    pub parameters: Vec<String>,

    /// Choose the constants that make this query largest, among lists and within ranges such as p=1e-9..1e-3
    #[arg(
        long,
        alias = "maximize",
        value_name = "QUERY",
        group = "objective",
        allow_hyphen_values = true
    )]
    maximise: Option<String>,

    /// The same for the smallest. A query is a property, or the name of one
    #[arg(
        long,
        alias = "minimize",
        value_name = "QUERY",
        group = "objective",
        allow_hyphen_values = true
    )]
    minimise: Option<String>,

    /// Choose only constants for which this property is true
    #[arg(
        long = "subject-to",
        value_name = "QUERY",
        requires = "objective",
        allow_hyphen_values = true
    )]
    constraints: Vec<String>,

    #[command(flatten)]
    prism: PrismFlags,
}

fn precision(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (1e-15..=0.1).contains(share))
        .ok_or("expected a number from 1e-15 to 0.1; for more digits use --exact")
}

impl StudyFlags {
    pub fn precision(&self) -> f64 {
        self.relative
            .map_or(self.precision, |half| (2.0 * half).min(0.1))
    }

    /// Whether they ask for anything that only a PRISM model has.
    pub fn need_a_model(&self) -> bool {
        self.prism.are_given()
            || !self.parameters.is_empty()
            || self.maximise.is_some()
            || self.minimise.is_some()
    }

    /// Reads the input, and checks that it goes with these flags and with the engine.
    pub fn read(
        &self,
        model: Source,
        properties: Option<&Path>,
        engine: &dyn Engine,
        result: &ResultFlags,
    ) -> Result<StudyRequest<'_>> {
        let is_search = self.criteria().next().is_some();
        let mut input = self.prism.read_with_ranges(model, properties, is_search)?;
        engine
            .admit(input.program.kind())
            .map_err(|error| input.program.error(&error))?;
        self.add_parameters(&mut input)?;
        if !self.parameters.is_empty() && result.plot.is_some() {
            return Err(Error::new(
                "--plot draws numbers, and --param gives functions; sweep with --const instead",
            ));
        }
        result.check_plot(&input.sweep)?;
        let criteria = self.select_criteria(&mut input)?;
        if input.selected.is_empty() && !self.parameters.is_empty() {
            return Err(Error::new("--param needs a property"));
        }
        if input.sweep.ranges().count() > MAX_RANGES {
            return Err(Error::new(format!(
                "--const: there are more ranges than the limit of {MAX_RANGES}; give lists for the \
                 others"
            )));
        }
        Ok(StudyRequest {
            input,
            flags: self,
            criteria,
        })
    }

    /// The objective and then the constraints of a search, each named after its flag.
    fn criteria(&self) -> impl Iterator<Item = Source> {
        let flags = [
            ("--maximise", self.maximise.as_slice()),
            ("--minimise", self.minimise.as_slice()),
            ("--subject-to", self.constraints.as_slice()),
        ];
        flags
            .into_iter()
            .flat_map(|(flag, texts)| texts.iter().map(move |text| Source::from_text(flag, text)))
    }

    /// Adds the criteria to the selected properties, and returns their positions among those.
    fn select_criteria(&self, input: &mut ModelInput) -> Result<Vec<usize>> {
        let mut positions = Vec::new();
        for criterion in self.criteria() {
            let property = input.program.property_for(criterion)?;
            if !input.selected.contains(&property) {
                input.selected.push(property);
            }
            positions.extend(input.selected.iter().position(|&known| known == property));
        }
        Ok(positions)
    }

    fn add_parameters(&self, input: &mut ModelInput) -> Result<()> {
        for name in &self.parameters {
            let name = name.trim();
            let cause = match input.program.add_parameter(name, &mut input.sweep) {
                Ok(()) => continue,
                Err(ParameterError::GivenTwice) => {
                    format!("{} is given twice, here or in --const", quoted(name))
                }
                Err(ParameterError::NotReal) => format!(
                    "{} is no double, and only those can be parameters",
                    quoted(name)
                ),
                Err(ParameterError::Unknown(cause)) => cause,
            };
            return Err(Error::new(format!("--param: {cause}")));
        }
        Ok(())
    }
}

/// A study that the command line asks for, with its input read and checked.
pub struct StudyRequest<'a> {
    pub input: ModelInput,
    flags: &'a StudyFlags,
    /// The positions, among the selected properties, of the objective and then of the constraints.
    /// It is empty unless there is a search.
    criteria: Vec<usize>,
}

impl StudyRequest<'_> {
    /// Whether every constant has one value and nothing is searched for.
    pub fn is_single_point(&self) -> bool {
        self.input.sweep.points() == 1
            && self.criteria.is_empty()
            && self.flags.parameters.is_empty()
    }

    /// Runs the sweep or the search, and prints its records.
    pub fn run(
        &self,
        engine: &dyn Engine,
        context: &Context,
        result: &ResultFlags,
    ) -> Result<Exit> {
        let study = Study {
            program: &self.input.program,
            sweep: &self.input.sweep,
            selected: &self.input.selected,
            precision: self.flags.precision(),
            exact: self.flags.exact,
            engine,
            shard: result.shard(),
        };
        let findings = match self.criteria.split_first() {
            Some((&objective, constraints)) => {
                let goal = Goal {
                    objective,
                    constraints,
                    maximise: self.flags.maximise.is_some(),
                };
                study.optimise(&goal, &context.budget)?
            }
            None => study.run_sweep(&context.budget)?,
        };
        context.answer(findings, result)
    }
}

impl Context {
    /// All that a tool does for `--merge` of a study. It is not generic, so that the reader of the
    /// parts is compiled once for all such tools.
    pub fn merge_study(&self, result: &ResultFlags) -> Result<Exit> {
        self.merge::<Finding>(result)
    }
}
