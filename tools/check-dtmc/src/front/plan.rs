//! From the flags of the exports to a list of what is to be written, how, and where.
//!
//! The value of such a flag is a file, and perhaps a colon and options: `m.tra:rows,precision=6`.

use std::path::Path;

use check_dtmc::export::{ComponentKind, Layout, Style};
use nines_common::model::ModelType;
use nines_common::{Error, Result, quoted, suggestion};

use super::output::Destination;
use super::results::ResultsShape;
use super::switches::{DIGITS, ExportFlags};

/// The options that every export of a model takes.
const STYLE_OPTIONS: [&str; 6] = [
    "format",
    "matlab",
    "rows",
    "precision",
    "headers",
    "actions",
];

/// The endings of formats that PRISM writes and we do not, each with its name.
const UNSUPPORTED_ENDINGS: [(&str, &str); 6] = [
    ("umb", "the binary format UMB"),
    ("umbt", "the binary format UMB"),
    ("drn", "Storm's format DRN"),
    ("obs", "the observations of a partially observable model"),
    ("gz", "a compressed file"),
    ("xz", "a compressed file"),
];

/// Which labels a file lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LabelSet {
    /// `init`, `deadlock` and those of the model.
    OfModel,
    OfProperties,
    Both,
}

/// What a file of several sections has after the transitions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Sections {
    pub has_states: bool,
    pub labels: Option<LabelSet>,
    pub has_rewards: bool,
}

/// How a strategy is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StrategyForm {
    Actions,
    /// The position of each choice among those of its state.
    Indices,
    /// The transitions that the strategy leaves.
    Induced,
    /// Those transitions in DOT.
    Graph,
}

/// The options of `-exportstrat`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct StrategyOptions {
    pub form: StrategyForm,
    /// The type of the model that the strategy leaves.
    pub induced_type: ModelType,
    /// Whether that model has only the states that the strategy reaches.
    pub is_pruned: bool,
    /// Whether states show the values of their variables.
    pub shows_values: bool,
}

/// What an export holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Transitions,
    States,
    Labels(LabelSet),
    StateRewards,
    TransitionRewards,
    Sections(Sections),
    Graph {
        shows_values: bool,
    },
    Components(ComponentKind),
    SteadyState,
    Transient,
    /// A property's value in every state.
    Values,
    Strategy(StrategyOptions),
}

/// One thing to write that needs the whole model.
pub struct Export {
    /// The switch that asks for it, with its dash.
    pub switch: &'static str,
    pub content: Content,
    pub destination: Destination,
    pub style: Style,
}

/// Where the results go, and in which shape.
pub struct ResultsExport {
    pub destination: Destination,
    pub shape: ResultsShape,
}

/// All that the flags ask to be written.
pub struct Plan {
    pub exports: Vec<Export>,
    pub results: Option<ResultsExport>,
}

impl Plan {
    /// Reads the flags. `model` is the file after which exports are named that give only an ending.
    pub fn new(flags: &ExportFlags, is_exact: bool, model: Option<&Path>) -> Result<Self> {
        let mut planner = Planner {
            style: default_style(flags, is_exact),
            model,
            exports: Vec::new(),
        };
        planner.add_single_files(flags)?;
        for value in &flags.exportmodel {
            planner.add_model(value)?;
        }
        for value in &flags.exportstrat {
            planner.add_strategy(value)?;
        }
        if flags.steadystate && flags.exportsteadystate.is_empty() {
            planner.add_file("-steadystate", Content::SteadyState, "stdout")?;
        }
        if flags.transient.is_some() && flags.exporttransient.is_empty() {
            planner.add_file("-transient", Content::Transient, "stdout")?;
        }
        let plan = Self {
            exports: planner.exports,
            results: flags.exportresults.as_deref().map(results).transpose()?,
        };
        let has_distribution = plan.has(Content::SteadyState) || plan.has(Content::Transient);
        if flags.importinitdist.is_some() && !has_distribution {
            return Err(Error::new(
                "-importinitdist needs -steadystate or -transient; properties are checked in the \
                 model's initial states",
            ));
        }
        Ok(plan)
    }

    /// Whether some export holds this.
    pub fn has(&self, content: Content) -> bool {
        self.exports.iter().any(|export| export.content == content)
    }

    /// The first switch that asks for anything, if one does.
    pub fn first_switch(&self) -> Option<&'static str> {
        let for_results = self.results.as_ref().map(|_| "-exportresults");
        let first = self.exports.first().map(|export| export.switch);
        first.or(for_results)
    }
}

/// The style of an export that has no options of its own.
fn default_style(flags: &ExportFlags, is_exact: bool) -> Style {
    let mut style = Style::default();
    if flags.exportmatlab {
        style.layout = Layout::Matlab;
    } else if flags.exportrows {
        style.layout = Layout::Rows;
    }
    if is_exact || flags.exportmodelprecision.is_some() {
        style.digits = flags.exportmodelprecision;
    }
    style.has_headers = !flags.noexportheaders;
    style
}

/// Reads the value of `-exportresults`.
fn results(value: &str) -> Result<ResultsExport> {
    // Older scripts put a comma before the options.
    let mut value = value.to_owned();
    if !value.contains(':')
        && let Some(comma) = [",csv", ",matrix"]
            .iter()
            .filter_map(|o| value.find(o))
            .min()
    {
        value.replace_range(comma..=comma, ":");
    }
    let known = ["csv", "matrix", "dataframe", "comment"];
    let request = Request::new("-exportresults", &value, &known)?;
    let is_csv = request.flag("csv")?.unwrap_or(false);
    let shape = if request.flag("dataframe")? == Some(true) {
        ResultsShape::DataFrame
    } else if request.flag("comment")? == Some(true) {
        ResultsShape::Comments
    } else if request.flag("matrix")? == Some(true) {
        ResultsShape::Matrices { is_csv }
    } else {
        ResultsShape::List { is_csv }
    };
    Ok(ResultsExport {
        destination: request.destination(request.file)?,
        shape,
    })
}

/// One option after the colon: `name=value`, or a name alone, which has the value `true`.
struct Setting<'a> {
    name: &'a str,
    value: &'a str,
}

/// The value of one flag, taken apart.
struct Request<'a> {
    switch: &'static str,
    file: &'a str,
    settings: Vec<Setting<'a>>,
}

impl<'a> Request<'a> {
    /// Splits a value at its last colon, unless a folder follows that, as in `C:\out`. Options that
    /// are not `known` are refused.
    fn new(switch: &'static str, value: &'a str, known: &[&str]) -> Result<Self> {
        let (file, options) = match value.rsplit_once(':') {
            Some((file, options)) if !options.contains(['/', '\\']) => (file, options),
            _ => (value, ""),
        };
        let mut request = Self {
            switch,
            file,
            settings: Vec::new(),
        };
        for option in options.split(',').filter(|option| !option.is_empty()) {
            let (name, value) = option.split_once('=').unwrap_or((option, "true"));
            if !known.contains(&name) {
                let hint = suggestion(name, known.iter().copied());
                return Err(request.error(format!("there is no option {}{hint}", quoted(name))));
            }
            request.settings.push(Setting { name, value });
        }
        Ok(request)
    }

    fn error(&self, cause: String) -> Error {
        Error::new(cause).within(self.switch)
    }

    /// The last value that an option is given, if any.
    fn value(&self, name: &str) -> Option<&'a str> {
        let setting = self.settings.iter().rfind(|setting| setting.name == name)?;
        Some(setting.value)
    }

    /// What the value of an option stands for among `meanings`, if the option is given.
    fn choice<T: Copy>(&self, name: &str, meanings: &[(&str, T)]) -> Result<Option<T>> {
        let Some(value) = self.value(name) else {
            return Ok(None);
        };
        if let Some(&(_, meaning)) = meanings.iter().find(|(word, _)| *word == value) {
            return Ok(Some(meaning));
        }
        let words: Vec<_> = meanings.iter().map(|&(word, _)| word).collect();
        Err(self.error(format!(
            "{name}={} is not supported; it takes {}",
            quoted(value),
            words.join(", ")
        )))
    }

    /// The value of an option that is true or false, if it is given.
    fn flag(&self, name: &str) -> Result<Option<bool>> {
        self.choice(name, &[("true", true), ("false", false)])
    }

    /// Applies the [`STYLE_OPTIONS`] to a style.
    fn styled(&self, mut style: Style) -> Result<Style> {
        // The format `dot` changes what is written, and not how.
        let formats = [("explicit", false), ("matlab", true), ("dot", false)];
        if self.choice("format", &formats)? == Some(true) || self.flag("matlab")? == Some(true) {
            style.layout = Layout::Matlab;
        } else if self.flag("rows")? == Some(true) {
            style.layout = Layout::Rows;
        }
        if let Some(text) = self.value("precision") {
            let digits = text.parse().ok().filter(|digits| DIGITS.contains(digits));
            let refusal = || self.error(format!("precision takes 1 to 17, not {}", quoted(text)));
            style.digits = Some(digits.ok_or_else(refusal)? as usize);
        }
        style.has_headers = self.flag("headers")?.unwrap_or(style.has_headers);
        style.has_actions = self.flag("actions")?.unwrap_or(style.has_actions);
        Ok(style)
    }

    /// The labels that `proplabels` asks for in place of the model's.
    fn label_set(&self) -> Result<LabelSet> {
        Ok(match self.flag("proplabels")? {
            Some(true) => LabelSet::Both,
            _ => LabelSet::OfModel,
        })
    }

    /// The destination of this name. An ending that promises a format which we lack is refused.
    fn destination(&self, file: &str) -> Result<Destination> {
        let ending = split_ending(file).1;
        if let Some((_, what)) = UNSUPPORTED_ENDINGS
            .iter()
            .find(|(known, _)| *known == ending)
        {
            return Err(self.error(format!(".{ending} is {what}, which is not supported")));
        }
        if file.is_empty() {
            return Err(self.error("the name of the file is missing".to_owned()));
        }
        Ok(Destination::named(file))
    }
}

/// Splits a file's name at its last dot, into its stem and its ending. The ending may be empty.
pub fn split_ending(file: &str) -> (&str, &str) {
    match file.rsplit_once('.') {
        Some((stem, ending)) if !ending.contains(['/', '\\']) => (stem, ending),
        _ => (file, ""),
    }
}

/// A plan while it is being made.
struct Planner<'a> {
    /// The style of an export without options.
    style: Style,
    model: Option<&'a Path>,
    exports: Vec<Export>,
}

impl Planner<'_> {
    /// Adds the exports of all flags that name one file and say what it holds.
    fn add_single_files(&mut self, flags: &ExportFlags) -> Result<()> {
        use ComponentKind::{Bottom, MaximalEnd, StronglyConnected};
        use Content::*;
        let induced = |induced_type| {
            Strategy(StrategyOptions {
                form: StrategyForm::Induced,
                induced_type,
                is_pruned: false,
                shows_values: false,
            })
        };
        let mut add = |switch, values: &[String], content| {
            let mut values = values.iter();
            values.try_for_each(|value| self.add_file(switch, content, value))
        };
        add("-exporttrans", &flags.exporttrans, Transitions)?;
        add("-exportstates", &flags.exportstates, States)?;
        let [of_model, of_properties] = [LabelSet::OfModel, LabelSet::OfProperties].map(Labels);
        add("-exportlabels", &flags.exportlabels, of_model)?;
        add("-exportproplabels", &flags.exportproplabels, of_properties)?;
        let of_states = &flags.exportstaterewards;
        add("-exportstaterewards", of_states, StateRewards)?;
        let of_transitions = &flags.exporttransrewards;
        add("-exporttransrewards", of_transitions, TransitionRewards)?;
        for both in flags.exportrewards.chunks(2) {
            add("-exportrewards", &both[..1], StateRewards)?;
            add("-exportrewards", &both[1..], TransitionRewards)?;
        }
        let [bare, valued] = [false, true].map(|shows_values| Graph { shows_values });
        add("-exporttransdot", &flags.exporttransdot, bare)?;
        add("-exporttransdotstates", &flags.exporttransdotstates, valued)?;
        let connected = Components(StronglyConnected);
        add("-exportsccs", &flags.exportsccs, connected)?;
        add("-exportbsccs", &flags.exportbsccs, Components(Bottom))?;
        add("-exportmecs", &flags.exportmecs, Components(MaximalEnd))?;
        add("-exportsteadystate", &flags.exportsteadystate, SteadyState)?;
        add("-exporttransient", &flags.exporttransient, Transient)?;
        add("-exportvector", &flags.exportvector, Values)?;
        add("-exportadv", &flags.exportadv, induced(ModelType::Dtmc))?;
        add(
            "-exportadvmdp",
            &flags.exportadvmdp,
            induced(ModelType::Mdp),
        )
    }

    /// Adds one export, whose flag has this `value`.
    fn add_file(&mut self, switch: &'static str, mut content: Content, value: &str) -> Result<()> {
        let has_model_labels = content == Content::Labels(LabelSet::OfModel);
        // Only `-exportmodel` has a choice of formats.
        let mut known = STYLE_OPTIONS[1..].to_vec();
        if has_model_labels {
            known.push("proplabels");
        }
        let request = Request::new(switch, value, &known)?;
        if has_model_labels {
            content = Content::Labels(request.label_set()?);
        }
        self.add(&request, content, request.file, self.style)
    }

    /// Adds an export to `file`, in `style` with the options of the request.
    fn add(&mut self, request: &Request, content: Content, file: &str, style: Style) -> Result<()> {
        self.exports.push(Export {
            switch: request.switch,
            content,
            destination: request.destination(file)?,
            style: request.styled(style)?,
        });
        Ok(())
    }

    /// Adds the files of one `-exportmodel`, whose value has a list of endings.
    fn add_model(&mut self, value: &str) -> Result<()> {
        let further = ["proplabels", "states", "labels", "rewards", "obs"];
        let known = [&STYLE_OPTIONS[..], &further].concat();
        let request = Request::new("-exportmodel", value, &known)?;
        let (mut stem, list) = split_ending(request.file);
        let model_name = self.model.map(Path::to_string_lossy);
        if stem.is_empty() {
            let cause = "a model from standard input has no name to give to the files";
            let name = model_name.as_ref();
            stem = split_ending(name.ok_or_else(|| request.error(cause.to_owned()))?).0;
        }
        for listed in list.split(',') {
            let endings = match listed {
                "all" => vec!["tra", "srew", "trew", "sta", "lab"],
                "rew" => vec!["srew", "trew"],
                ending => vec![ending],
            };
            for ending in endings {
                let mut style = self.style;
                if ending == "m" {
                    style.layout = Layout::Matlab;
                }
                let file = match (stem, ending) {
                    ("stdout", _) | (_, "") => stem.to_owned(),
                    _ => format!("{stem}.{ending}"),
                };
                // The ending of `stdout.umb` is judged too.
                request.destination(&format!(".{ending}"))?;
                self.add(&request, content_of(ending, &request)?, &file, style)?;
            }
        }
        Ok(())
    }

    /// Adds one `-exportstrat`. The file's ending picks the form, unless an option does.
    fn add_strategy(&mut self, value: &str) -> Result<()> {
        use StrategyForm::{Actions, Graph, Indices, Induced};
        let known = ["type", "mode", "reach", "states", "obs"];
        let request = Request::new("-exportstrat", value, &known)?;
        let (stem, ending) = split_ending(request.file);
        let forms = [
            ("actions", Actions),
            ("indices", Indices),
            ("induced", Induced),
            ("model", Induced),
            ("dot", Graph),
        ];
        let form = request.choice("type", &forms)?.unwrap_or(match ending {
            "tra" => Induced,
            "dot" => Graph,
            _ => Actions,
        });
        let modes = [("reduce", ModelType::Dtmc), ("restrict", ModelType::Mdp)];
        let options = StrategyOptions {
            form,
            induced_type: request.choice("mode", &modes)?.unwrap_or(ModelType::Dtmc),
            is_pruned: request.flag("reach")?.unwrap_or(form == Graph),
            shows_values: request.flag("states")?.unwrap_or(true) && form != Indices,
        };
        let file = if stem == "stdout" { stem } else { request.file };
        self.add(&request, Content::Strategy(options), file, self.style)
    }
}

/// What a file of `-exportmodel` holds that has this ending.
fn content_of(ending: &str, request: &Request) -> Result<Content> {
    let is_wanted = |part| Ok::<_, Error>(request.flag(part)?.unwrap_or(true));
    let graph = Content::Graph {
        shows_values: is_wanted("states")?,
    };
    Ok(match (request.value("format"), ending) {
        (Some("dot"), _) | (None, "dot") => graph,
        (_, "tra" | "m") => Content::Transitions,
        (_, "sta") => Content::States,
        (_, "lab") => Content::Labels(request.label_set()?),
        (_, "srew") => Content::StateRewards,
        (_, "trew") => Content::TransitionRewards,
        _ => Content::Sections(Sections {
            has_states: is_wanted("states")?,
            labels: is_wanted("labels")?.then_some(request.label_set()?),
            has_rewards: is_wanted("rewards")?,
        }),
    })
}
