//! Carries out the exports that need the whole model.
//!
//! PRISM writes a file once for each point of a sweep and each property, so that the last one
//! stays. Here only that last one is written, with a warning. Standard output gets them all.

use std::path::Path;

use check_dtmc::Options;
use check_dtmc::export::{
    ComponentKind, FullModel, Layout, MAX_DECISIONS, Matrix, NoStrategy, Strategy, Style,
    strategy_query,
};
use nines_common::cli::{Context, ModelInput};
use nines_common::explicit::read_distribution;
use nines_common::input::Source;
use nines_common::markov::Halt;
use nines_common::model::{Binding, ModelType, Reals, Term};
use nines_common::number::{Rational, exact_text};
use nines_common::work::{Stop, warn};
use nines_common::{Error, Result};

use super::output::{Destination, Output};
use super::plan::{Content, Export, LabelSet, Sections, StrategyForm, StrategyOptions};
use crate::Flags;

/// The most times of `-transient`. Each is computed from the start, and gets a file.
const MAX_TIMES: usize = 10_000;

/// Why the exports have ended early.
enum Failure {
    Halted(Halt),
    Refused(Error),
}

impl<T: Into<Halt>> From<T> for Failure {
    fn from(halt: T) -> Self {
        Self::Halted(halt.into())
    }
}

type Outcome<T> = std::result::Result<T, Failure>;

/// The exports of a run, checked against its model.
pub struct Exporter<'a> {
    exports: &'a [Export],
    input: &'a ModelInput,
    options: &'a Options,
    /// The times of `-transient`.
    times: Vec<Rational>,
    /// The file of `-importinitdist`.
    start: Option<Source>,
    refuses_deadlocks: bool,
}

impl<'a> Exporter<'a> {
    /// Refuses exports that do not fit the model, and reserves the files of the others.
    pub fn new(
        exports: &'a [Export],
        input: &'a ModelInput,
        flags: &Flags,
        options: &'a Options,
        output: &mut Output,
        context: &Context,
    ) -> Result<Self> {
        let start: Option<&Path> = flags.export.importinitdist.as_deref();
        let exporter = Self {
            exports,
            input,
            options,
            times: match &flags.export.transient {
                Some(text) => read_times(text, input)?,
                None => Vec::new(),
            },
            start: start.map(|path| context.open(Some(path))).transpose()?,
            refuses_deadlocks: flags.nofixdl,
        };
        for export in exports {
            if let Some(cause) = exporter.misfit(export.content) {
                return Err(Error::new(cause).within(export.switch));
            }
            for destination in exporter.destinations(export) {
                output.reserve(&destination, export.switch)?;
            }
        }
        Ok(exporter)
    }

    /// Why the model, the properties or the options rule an export out, if they do.
    fn misfit(&self, content: Content) -> Option<&'static str> {
        let kind = self.input.program.kind();
        let is_mdp = kind == ModelType::Mdp;
        Some(match content {
            Content::SteadyState | Content::Transient if is_mdp => {
                "an mdp has no single distribution; this takes a dtmc or a ctmc"
            }
            Content::Transient if kind == ModelType::Ctmc && self.options.exact => {
                "the chances at a time are no fractions in a ctmc; leave out --exact"
            }
            Content::Components(ComponentKind::MaximalEnd) if !is_mdp => {
                "this takes an mdp; -exportbsccs writes the end components of a chain"
            }
            Content::Strategy(_) if !is_mdp => "a chain has no choices; this takes an mdp",
            Content::Strategy(_) if self.options.fair => {
                "a fair scheduler needs memory, and is not written"
            }
            Content::Strategy(_) | Content::Values if self.input.selected.is_empty() => {
                "this needs a property"
            }
            _ => return None,
        })
    }

    /// The destination of each text of an export: one for each reward structure or time, and else
    /// just one. Several files get their number or time into their names.
    fn destinations(&self, export: &Export) -> Vec<Destination> {
        let suffixes: Vec<String> = match export.content {
            Content::StateRewards | Content::TransitionRewards => {
                let count = self.input.program.reward_names().len();
                (1..=count).map(|number| number.to_string()).collect()
            }
            Content::Transient => self.times.iter().map(|at| self.time_text(at)).collect(),
            _ => vec![String::new()],
        };
        if suffixes.len() == 1 {
            return vec![export.destination.clone()];
        }
        let with_suffix = |suffix: &String| export.destination.with_suffix(suffix);
        suffixes.iter().map(with_suffix).collect()
    }

    /// A time as PRISM writes it into the name of a file. A continuous one always has a point.
    fn time_text(&self, time: &Rational) -> String {
        let text = exact_text(time).replace('/', "_");
        if self.input.program.kind() == ModelType::Ctmc && time.denominator().is_one() {
            return text + ".0";
        }
        text
    }

    /// Writes all exports. Returns what has stopped them, if anything has.
    pub fn run(&self, output: &mut Output, context: &Context) -> Result<Option<Stop>> {
        if self.exports.is_empty() && !self.refuses_deadlocks {
            return Ok(None);
        }
        let points = self.points();
        self.warn_of_missing_files(points.len());
        for (place, &point) in points.iter().enumerate() {
            let is_last = place + 1 == points.len();
            let is_due = |export: &&Export| is_last || is_printed(export);
            let due: Vec<_> = self.exports.iter().filter(is_due).collect();
            if due.is_empty() && !self.refuses_deadlocks {
                continue;
            }
            match self.export_point(point, &due, output, context) {
                Ok(()) => {}
                Err(Failure::Halted(Halt::Stop(stop))) => return Ok(Some(stop)),
                Err(Failure::Halted(Halt::Error(error))) => {
                    return Err(self.input.program.error(&error));
                }
                Err(Failure::Refused(error)) => return Err(error),
            }
        }
        Ok(None)
    }

    /// The points of the sweep at which the exports may differ, in order. Of those that share a
    /// model the last stands for all, unless an export depends on the properties.
    fn points(&self) -> Vec<usize> {
        let ModelInput { program, sweep, .. } = self.input;
        let all = 0..sweep.points();
        if self.exports.iter().any(is_of_property) {
            return all.collect();
        }
        let lists = sweep.partition(all, |name| program.model_declares(name), usize::MAX);
        let lasts = lists.iter().filter_map(|list| list.last());
        lasts.copied().collect()
    }

    /// Warns of each export that has no file to write, or one file for several texts.
    fn warn_of_missing_files(&self, point_count: usize) {
        for export in self.exports {
            let switch = export.switch;
            if self.destinations(export).is_empty() && switch != "-exportmodel" {
                warn(format_args!("{switch}: the model has no rewards to write"));
            }
            if is_printed(export) {
                continue;
            }
            if point_count > 1 {
                warn(format_args!(
                    "{switch}: a file holds only the last point of the sweep"
                ));
            }
            if is_of_property(export) && self.input.selected.len() > 1 {
                warn(format_args!(
                    "{switch}: a file holds only the last property; choose one with -prop"
                ));
            }
        }
    }

    /// Builds the model at one point, and writes the exports that are `due` there.
    fn export_point(
        &self,
        point: usize,
        due: &[&Export],
        output: &mut Output,
        context: &Context,
    ) -> Outcome<()> {
        let program = &self.input.program;
        let constants = self.input.sweep.point(point);
        let reals = Reals::new(self.options.exact);
        let properties = program.lower_properties(&self.input.selected, &constants, &reals)?;
        let mut needed = properties.clone();
        if due.iter().any(|export| has_rewards(export.content)) {
            needed.extend(program.query_for_each_reward()?);
        }
        let model = program.lower_model(Some(&needed), &constants, &reals)?;
        context.budget.stop_gracefully();
        let full = FullModel::build(&model, self.options, &context.budget)?;
        program.warn_if_scaled(&model);
        if self.refuses_deadlocks
            && let Some(state) = full.first_deadlock()
        {
            let cause = format!("-nofixdl: no command is enabled in the state ({state})");
            return Err(Failure::Refused(program.source().error(cause)));
        }
        let mut writer = PointWriter {
            exporter: self,
            full,
            constants: &constants,
            reals: &reals,
            properties: &properties,
        };
        for export in due {
            for (part, destination) in self.destinations(export).iter().enumerate() {
                let text = writer.text(export, part)?;
                let written = output.write(destination, &text, export.switch);
                written.map_err(Failure::Refused)?;
            }
        }
        Ok(())
    }
}

/// Reads the value of `-transient`.
fn read_times(text: &str, input: &ModelInput) -> Result<Vec<Rational>> {
    let source = Source::from_text("-transient", text);
    let times = input.program.read_numbers(&source)?;
    let is_discrete = input.program.kind() != ModelType::Ctmc;
    let cause = if times.len() > MAX_TIMES {
        format!("there are more times than the limit of {MAX_TIMES}")
    } else if times.iter().any(|time| *time < Rational::ZERO) {
        "a time cannot be negative".to_owned()
    } else if is_discrete && times.iter().any(|time| !time.denominator().is_one()) {
        "time is discrete in this model, so it must be a whole number of steps".to_owned()
    } else {
        return Ok(times);
    };
    Err(source.error(cause))
}

/// Whether an export goes to standard output.
fn is_printed(export: &Export) -> bool {
    export.destination == Destination::StandardOutput
}

/// Whether an export has a text for each property.
fn is_of_property(export: &Export) -> bool {
    matches!(export.content, Content::Values | Content::Strategy(_))
}

/// Whether this content needs all reward structures.
fn has_rewards(content: Content) -> bool {
    match content {
        Content::StateRewards | Content::TransitionRewards => true,
        Content::Sections(sections) => sections.has_rewards,
        _ => false,
    }
}

/// Makes the texts of the exports at one point.
struct PointWriter<'a, 'm> {
    exporter: &'a Exporter<'a>,
    full: FullModel<'m>,
    constants: &'a [Binding<'a>],
    reals: &'a Reals,
    /// The terms of the selected properties.
    properties: &'a [Term],
}

impl PointWriter<'_, '_> {
    /// The text for the destination at the position `part` among those of an export.
    fn text(&mut self, export: &Export, part: usize) -> Outcome<String> {
        let style = export.style;
        let full = &self.full;
        Ok(match export.content {
            Content::Transitions => full.write_transitions(&full.transitions()?, style),
            Content::States => full.write_states(style),
            Content::Labels(set) => self.labels(set, style)?,
            Content::StateRewards => self.state_rewards(part, style),
            Content::TransitionRewards => self.transition_rewards(part, style)?,
            Content::Sections(sections) => self.sections(sections, style)?,
            Content::Graph { shows_values } => {
                full.write_graph(&full.transitions()?, shows_values, style)
            }
            Content::Components(kind) => full.write_components(kind, style),
            Content::SteadyState => {
                let shares = full.steady_state(&self.start()?)?;
                full.write_distribution(&shares, is_printed(export), style)
            }
            Content::Transient => self.transient(export, part)?,
            Content::Values => self.values(export)?,
            Content::Strategy(options) => self.strategies(export, options)?,
        })
    }

    fn labels(&mut self, set: LabelSet, style: Style) -> Outcome<String> {
        let program = &self.exporter.input.program;
        let mut labels = Vec::new();
        if set != LabelSet::OfProperties {
            labels.extend(self.full.built_in_labels());
        }
        for label in program.labels() {
            let is_wanted = match set {
                LabelSet::OfModel => label.is_of_model,
                LabelSet::OfProperties => !label.is_of_model,
                LabelSet::Both => true,
            };
            if is_wanted {
                let condition = program.lower_label(&label, self.constants, self.reals)?;
                labels.push(self.full.label(label.name, &condition)?);
            }
        }
        Ok(self.full.write_labels(&labels, style))
    }

    fn state_rewards(&self, structure: usize, style: Style) -> String {
        let name = self.exporter.input.program.reward_names()[structure];
        self.full.write_state_rewards(structure, name, style)
    }

    fn transition_rewards(&self, structure: usize, style: Style) -> Outcome<String> {
        let name = self.exporter.input.program.reward_names()[structure];
        let full = &self.full;
        let rewards = full.transition_rewards(structure)?;
        Ok(full.write_transition_rewards(&rewards, structure, name, style))
    }

    /// The transitions and the further sections, with an empty line between two.
    fn sections(&mut self, sections: Sections, style: Style) -> Outcome<String> {
        let transitions = self.full.transitions()?;
        let mut texts = vec![self.full.write_transitions(&transitions, style)];
        if sections.has_states {
            texts.push(self.full.write_states(style));
        }
        if let Some(set) = sections.labels {
            texts.push(self.labels(set, style)?);
        }
        if sections.has_rewards {
            for structure in 0..self.exporter.input.program.reward_names().len() {
                texts.push(self.state_rewards(structure, style));
                texts.push(self.transition_rewards(structure, style)?);
            }
        }
        Ok(texts.join("\n"))
    }

    /// The distribution from which the chain starts.
    fn start(&self) -> Outcome<Vec<Rational>> {
        match &self.exporter.start {
            Some(file) => {
                read_distribution(file, self.full.state_count()).map_err(Failure::Refused)
            }
            None => Ok(self.full.even_start()),
        }
    }

    /// The distribution at the time of this position. On the screen, a line tells several apart.
    fn transient(&self, export: &Export, position: usize) -> Outcome<String> {
        let times = &self.exporter.times;
        let chances = self.full.transient(&self.start()?, &times[position])?;
        let names_states = is_printed(export);
        let text = (self.full).write_distribution(&chances, names_states, export.style);
        if !names_states || times.len() == 1 {
            return Ok(text);
        }
        let comment = match export.style.layout {
            Layout::Matlab => '%',
            _ => '#',
        };
        let time = exact_text(&times[position]);
        Ok(format!("{comment} Time {time}\n{text}"))
    }

    /// The properties that an export is written for: all on the screen, and the last in a file.
    fn properties_of(&self, export: &Export) -> Vec<Term> {
        let first = match is_printed(export) {
            true => 0,
            false => self.properties.len() - 1,
        };
        self.properties[first..].to_vec()
    }

    fn values(&mut self, export: &Export) -> Outcome<String> {
        let mut text = String::new();
        for property in self.properties_of(export) {
            let values = self.full.values(&property)?;
            let full = &self.full;
            text += &full.write_values(&property, &values, is_printed(export), export.style);
        }
        Ok(text)
    }

    fn strategies(&mut self, export: &Export, options: StrategyOptions) -> Outcome<String> {
        let transitions = self.full.transitions()?;
        let mut text = String::new();
        for property in self.properties_of(export) {
            text += &self.strategy(&property, &transitions, export, options)?;
        }
        Ok(text)
    }

    /// The strategy for one property, in a model that has these `transitions`.
    fn strategy(
        &mut self,
        property: &Term,
        transitions: &Matrix,
        export: &Export,
        options: StrategyOptions,
    ) -> Outcome<String> {
        let refusal = |cause| property.span().error(format!("{}: {cause}", export.switch));
        let query = strategy_query(property, self.full.state_count())
            .map_err(|reason| refusal(no_strategy_text(reason)))?;
        let strategy = self.full.strategy(query)?;
        let full = &self.full;
        let shows_actions = options.form == StrategyForm::Actions;
        if shows_actions && !full.actions_tell_choices(&strategy, transitions) {
            warn(format_args!(
                "{}: some state has several choices with the action that is listed; \
                 FILE:type=indices tells them apart",
                export.switch
            ));
        }
        if shows_actions || options.form == StrategyForm::Indices {
            let shows_values = options.shows_values;
            return Ok(full.write_strategy(&strategy, transitions, shows_values, shows_actions));
        }
        let Strategy::Memoryless(choices) = &strategy else {
            let cause = "with a bound on steps, a strategy leaves no chain on the model's states; \
                         -exportstrat FILE:type=actions lists its choices for each step";
            return Err(refusal(cause.to_owned()).into());
        };
        let induced = full.induced(
            choices,
            transitions,
            options.induced_type,
            options.is_pruned,
        );
        Ok(match options.form {
            StrategyForm::Graph => full.write_graph(&induced, options.shows_values, export.style),
            _ => full.write_transitions(&induced, export.style),
        })
    }
}

/// The message for a property that has no strategy.
fn no_strategy_text(reason: NoStrategy) -> String {
    let cause = match reason {
        NoStrategy::NoSingleQuery => "this is not one query",
        NoStrategy::NeedsMemory => "the best choice here depends on the path so far",
        NoStrategy::LongRun => "the long run is not supported",
        NoStrategy::TooManyDecisions => {
            return format!("the states times the steps are past the limit of {MAX_DECISIONS}");
        }
    };
    format!(
        "{cause}; a strategy is written for one X, F, G, U, W, R, C or I, with no bound but one on \
         the most steps"
    )
}
