//! The flags that `check-dtmc` and `factorize` share, and the study that they ask for.

use std::path::Path;

use super::finding::{Finding, Role};
use super::optimise::Goal;
use super::{Engine, Study};
use crate::cli::{Context, Exit, ResultFlags};
use crate::input::Source;
use crate::prism::PrismFlags;
use crate::{Error, Result};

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
    pub prism: PrismFlags,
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

    pub fn run(
        &self,
        model: Source,
        properties: Option<&Path>,
        engine: &dyn Engine,
        context: &Context,
        result: &ResultFlags,
    ) -> Result<Exit> {
        let objective = self
            .maximise
            .iter()
            .map(|text| ("--maximise", text))
            .chain(self.minimise.iter().map(|text| ("--minimise", text)));
        let criteria: Vec<_> = objective
            .chain(self.constraints.iter().map(|text| ("--subject-to", text)))
            .collect();
        let (mut program, mut sweep, mut selected) =
            self.prism
                .read_with_ranges(model, properties, !criteria.is_empty())?;
        engine
            .admit(program.kind())
            .map_err(|fault| program.error(&fault))?;
        sweep.add_parameters(&self.parameters, &program)?;
        if !self.parameters.is_empty() && result.plot.is_some() {
            return Err(Error::new(
                "--plot draws numbers, and --param gives functions; sweep with --const instead",
            ));
        }
        result.check_plot(&sweep)?;
        let mut positions = Vec::new();
        for (flag, text) in criteria {
            let property = program.property_for(Source::from_text(flag, text))?;
            selected.extend((!selected.contains(&property)).then_some(property));
            positions.extend(selected.iter().position(|&known| known == property));
        }
        if selected.is_empty() && !self.parameters.is_empty() {
            return Err(Error::new("--param needs a property"));
        }
        let study = Study {
            program: &program,
            sweep: &sweep,
            selected: &selected,
            precision: self.precision(),
            exact: self.exact,
            engine,
            shard: result.shard(),
        };
        let findings = match positions.split_first() {
            Some((&objective, constraints)) => study.optimise(
                &Goal {
                    objective,
                    constraints,
                    maximise: self.maximise.is_some(),
                },
                &context.budget,
            )?,
            None => {
                let of_point = |(point, records): (usize, Vec<_>)| {
                    records.into_iter().map(move |record| Finding {
                        point,
                        record,
                        role: Role::Shown,
                    })
                };
                study
                    .records(&context.budget)?
                    .into_iter()
                    .flat_map(of_point)
                    .collect()
            }
        };
        context.answer(findings, result)
    }
}
