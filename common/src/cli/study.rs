//! The flags that `check-dtmc` and `factorize` share, and the study that they ask for.
//!
//! [`StudyFlags::read`] turns the flags and the input into a [`StudyRequest`], and refuses what
//! does not go together before any work is done. [`StudyRequest::run`] then does the work.

use std::path::Path;

use super::{Context, Exit, ModelInput, ModelText, PrismFlags, ResultFlags};
use crate::input::Source;
use crate::prism::ParameterError;
use crate::record::{self, Record};
use crate::study::{Doubt, Engine, Finding, Goal, MAX_RANGES, Searched, Study};
use crate::work::{Shard, warn};
use crate::{Error, Result, quoted};

/// The narrowest relative width that can be asked for, which is about what a double can show.
const FINEST_PRECISION: f64 = 1e-15;

/// An interval wider than this share of its value would not even fix the first digit.
const COARSEST_PRECISION: f64 = 0.1;

// The doc comments of the fields are the help text.
#[derive(Debug, clap::Args)]
pub struct StudyFlags {
    /// The widest interval allowed, as a share of the value and of its complement
    #[arg(long, value_name = "R", default_value = "1e-6", value_parser = parse_precision)]
    precision: f64,

    /// Go on until the value and its complement are known to within this share of themselves
    #[arg(
        long,
        value_name = "R",
        conflicts_with_all = ["precision", "exact"],
        value_parser = parse_precision
    )]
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

    /// Choose the constants that make this query largest, among lists and within ranges such as
    /// p=1e-9..1e-3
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

/// Parses a relative width for `--precision` or `--relative`.
fn parse_precision(text: &str) -> std::result::Result<f64, &'static str> {
    match text.parse() {
        Ok(share) if (FINEST_PRECISION..=COARSEST_PRECISION).contains(&share) => Ok(share),
        _ => Err("expected a number from 1e-15 to 0.1; for more digits use --exact"),
    }
}

impl StudyFlags {
    /// The widest interval allowed, as a share of the value and of its complement.
    pub fn precision(&self) -> f64 {
        match self.relative {
            // `--relative` bounds the error to either side of the value.
            Some(half_width) => (2.0 * half_width).min(COARSEST_PRECISION),
            None => self.precision,
        }
    }

    /// Whether the best constants are to be chosen, and not only swept.
    pub fn is_search(&self) -> bool {
        self.maximise.is_some() || self.minimise.is_some()
    }

    /// Whether the flags ask for anything that only a PRISM model has.
    pub fn need_a_model(&self) -> bool {
        self.prism.are_given() || !self.parameters.is_empty() || self.is_search()
    }

    /// Reads the input, and checks that it goes with these flags and with the engine.
    pub fn read(
        &self,
        model: impl Into<ModelText>,
        properties: Option<&Path>,
        engine: &dyn Engine,
        result: &ResultFlags,
    ) -> Result<StudyRequest<'_>> {
        let allows_ranges = self.is_search();
        let mut input = self
            .prism
            .read_with_ranges(model.into(), properties, allows_ranges)?;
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
        input.require_constants()?;
        Ok(StudyRequest {
            input,
            flags: self,
            criteria,
        })
    }

    /// The *criteria* of a search, which are its objective and then its constraints. Each source is
    /// named after its flag, so that an error in it says where it came from.
    fn criteria(&self) -> Vec<Source> {
        let mut criteria = Vec::new();
        if let Some(text) = &self.maximise {
            criteria.push(Source::from_text("--maximise", text));
        }
        if let Some(text) = &self.minimise {
            criteria.push(Source::from_text("--minimise", text));
        }
        for text in &self.constraints {
            criteria.push(Source::from_text("--subject-to", text));
        }
        criteria
    }

    /// Adds the criteria to the selected properties, and returns their positions among those.
    fn select_criteria(&self, input: &mut ModelInput) -> Result<Vec<usize>> {
        let mut positions = Vec::new();
        for criterion in self.criteria() {
            let property = input.program.property_for(criterion)?;
            match input.selected.iter().position(|&known| known == property) {
                Some(position) => positions.push(position),
                None => {
                    positions.push(input.selected.len());
                    input.selected.push(property);
                }
            }
        }
        Ok(positions)
    }

    /// Makes the constants of `--param` symbolic at every point of the sweep.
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

    /// What would make this study quicker. The flags that cost most come first, and `on_model` is
    /// the advice that is left if there are none.
    pub fn advice(&self, on_model: &str) -> String {
        let points = self.input.sweep.points();
        if !self.flags.parameters.is_empty() {
            "a sweep with --const is far quicker than --param".to_owned()
        } else if self.flags.exact {
            "without --exact the interval is still certain, and comes far sooner".to_owned()
        } else if points > 1 && self.criteria.is_empty() {
            format!("--shard splits these {points} points among machines; {on_model}")
        } else {
            on_model.to_owned()
        }
    }

    /// Runs the sweep or the search, and prints its records.
    pub fn run(
        &self,
        engine: &dyn Engine,
        context: &Context,
        result: &ResultFlags,
    ) -> Result<Exit> {
        context.answer(self.findings(engine, result.shard(), context)?, result)
    }

    /// Runs the whole sweep or search, and returns its records.
    pub fn records(&self, engine: &dyn Engine, context: &Context) -> Result<Vec<Record>> {
        let findings = self.findings(engine, Shard::WHOLE, context)?;
        record::Finding::records(vec![findings], true)
    }

    /// Runs one shard of the sweep or the search.
    fn findings(
        &self,
        engine: &dyn Engine,
        shard: Shard,
        context: &Context,
    ) -> Result<Vec<Finding>> {
        let study = Study {
            program: &self.input.program,
            sweep: &self.input.sweep,
            selected: &self.input.selected,
            precision: self.flags.precision(),
            exact: self.flags.exact,
            engine,
            shard,
            longest_turn: None,
        };
        let findings = match self.criteria.split_first() {
            Some((&objective, constraints)) => {
                let goal = Goal {
                    objective,
                    constraints,
                    maximise: self.flags.maximise.is_some(),
                };
                let searched = study.optimise(&goal, &context.budget)?;
                let has_ranges = self.input.sweep.ranges().next().is_some();
                if has_ranges && context.budget.stopped().is_none() {
                    tell_what_is_proved(&searched, study.shard == Shard::WHOLE);
                }
                searched.findings
            }
            None => study.run_sweep(&context.budget)?,
        };
        Ok(findings)
    }
}

/// Says why a search of ranges may have missed something, or else that nothing is feasible.
/// `is_whole` says that the search has had all points of the lists.
fn tell_what_is_proved(searched: &Searched, is_whole: bool) {
    let Some(doubt) = searched.doubt else {
        if is_whole && !searched.has_feasible_point {
            warn("it is proved that no values within the ranges meet the constraints");
        }
        return;
    };
    let missed = if searched.has_feasible_point {
        "the optimum is not proved, and a narrow peak or window may have been missed"
    } else {
        "a narrow window that meets the constraints may have been missed"
    };
    let cause = match doubt {
        Doubt::NoRecording => {
            "this search has only checked single points, since its queries cannot be bounded over \
             a range; a narrower range is searched more finely"
        }
        Doubt::Effort => "bounding the queries takes too long; try narrower or fewer ranges",
        Doubt::TooClose => {
            "somewhere the bounds cannot tell a value from the optimum or from a constraint's limit"
        }
        Doubt::ChangeOfShape => {
            "a probability, rate or divisor may be 0 within the ranges, which changes the model; \
             try ranges that leave such values out"
        }
    };
    warn(format_args!("{missed}: {cause}"));
}

impl Context {
    /// Merges the parts of a split study, and prints its records. This is not generic, so that the
    /// reader of the parts is compiled once for both tools.
    pub fn merge_study(&self, result: &ResultFlags) -> Result<Exit> {
        self.merge::<Finding>(result)
    }
}
