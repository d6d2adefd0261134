//! A model with its properties: parsed, with every name declared once, and no constant given a value yet.

use foldhash::HashMap;

use super::parse::Parser;
use super::syntax::{self, Definition, Expression, ModelFile, Module, Name};
use crate::input::Source;
use crate::model::{ModelError, ModelResult, ModelType, Span, Type, Wording};
use crate::{Error, Result, quoted, suggestion};

/// The most variables, and the most modules.
const MAX_VARIABLES: usize = 100_000;

pub struct Property {
    pub(crate) name: Option<String>,
    /// As written, on one line.
    text: String,
    pub(super) expression: Expression,
}

impl Property {
    fn new(name: Option<Name>, expression: Expression, source: &Source) -> Self {
        let written = &source.text()[expression.span.start as usize..expression.span.end as usize];
        let words = written
            .lines()
            .flat_map(|line| line.split("//").next().unwrap_or(line).split_whitespace());
        Self {
            name: name.map(|name| name.text),
            text: words.collect::<Vec<_>>().join(" "),
            expression,
        }
    }

    pub(crate) fn span(&self) -> Span {
        self.expression.span
    }

    /// The query of its record.
    pub fn title(&self) -> String {
        self.name.as_ref().map_or(self.text.clone(), |name| {
            format!("\"{name}\": {}", self.text)
        })
    }
}

/// A module, as a written one and the renaming that makes it.
pub(super) struct Instance {
    pub written: usize,
    /// A position among the program's renamings.
    pub renaming: usize,
}

pub(super) struct Declared {
    pub name: String,
    pub kind: Type,
    /// `None` for a global.
    pub module: Option<usize>,
    /// Among the globals, or the variables of the written module.
    position: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Variable(u32),
    /// A position among the model's definitions, which those of the properties follow.
    Definition(usize),
    Property(usize),
}

pub struct Program {
    sources: Vec<Source>,
    pub(super) file: ModelFile,
    /// How many of the definitions are the model's own.
    own_definitions: usize,
    pub(super) instances: Vec<Instance>,
    /// The first is empty.
    pub(super) renamings: Vec<HashMap<String, String>>,
    pub(super) variables: Vec<Declared>,
    /// Labels and named properties are here in their quotes.
    pub(super) names: HashMap<String, Meaning>,
    pub properties: Vec<Property>,
    /// How the front end words the reasons that must name its flags.
    wordings: Vec<Wording>,
}

impl Program {
    pub fn read(model: Source, properties: Vec<Source>) -> Result<Self> {
        let mut program = Self {
            sources: [model].into_iter().chain(properties).collect(),
            file: ModelFile::default(),
            own_definitions: 0,
            instances: Vec::new(),
            renamings: vec![HashMap::default()],
            variables: Vec::new(),
            names: HashMap::default(),
            properties: Vec::new(),
            wordings: Vec::new(),
        };
        match program.parse() {
            Ok(()) => Ok(program),
            Err(error) => Err(program.error(&error)),
        }
    }

    pub fn kind(&self) -> ModelType {
        self.file.kind.unwrap_or(ModelType::Mdp)
    }

    /// The model's text.
    pub fn source(&self) -> &Source {
        &self.sources[0]
    }

    /// Lets [`Self::error`] word further reasons.
    pub fn add_wording(&mut self, wording: Wording) {
        self.wordings.push(wording);
    }

    /// Turns an error of the model or of a property into a message that shows its place.
    pub fn error(&self, error: &ModelError) -> Error {
        if error.span == Span::WHOLE {
            return self.source().error(error.message(&self.wordings));
        }
        self.error_in(&self.sources[error.span.source as usize], error)
    }

    /// Words an error whose span lies in `source`, which need not be one of the program's texts.
    pub(super) fn error_in(&self, source: &Source, error: &ModelError) -> Error {
        let Span { start, end, .. } = error.span;
        source.marked(start as usize..end as usize, error.message(&self.wordings))
    }

    /// The query of the record of each of the `selected` properties.
    pub fn titles(&self, selected: &[usize]) -> Vec<String> {
        selected
            .iter()
            .map(|&property| self.properties[property].title())
            .collect()
    }

    /// Whether the model's file declares the name, so that the model may depend on it.
    pub fn model_declares(&self, name: &str) -> bool {
        matches!(self.names.get(name), Some(&Meaning::Definition(position)) if position < self.own_definitions)
    }

    /// The position of the property that `source` names, or else of the one that it holds, which is added.
    pub(crate) fn property_for(&mut self, source: Source) -> Result<usize> {
        let (wanted, number) = (source.text().trim().to_owned(), self.sources.len());
        let is_meant = |property: &Property| {
            property.name.as_deref() == Some(wanted.trim_matches('"')) || property.text == wanted
        };
        if let Some(position) = self.properties.iter().position(is_meant) {
            return Ok(position);
        }
        self.sources.push(source);
        let file = Parser::new(self.sources[number].text(), number as u32)
            .and_then(Parser::properties_file);
        let mut file = file.map_err(|error| self.error(&error))?;
        match file.properties.pop() {
            Some((name, expression))
                if file.properties.is_empty() && file.definitions.is_empty() =>
            {
                self.properties
                    .push(Property::new(name, expression, &self.sources[number]));
                Ok(self.properties.len() - 1)
            }
            _ => Err(self.sources[number].error("expected one property, or the name of one")),
        }
    }

    fn parse(&mut self) -> ModelResult<()> {
        self.file = Parser::new(self.sources[0].text(), 0)?.model_file()?;
        self.own_definitions = self.file.definitions.len();
        let mut names = Vec::new();
        for (source, number) in self.sources.iter().zip(0..).skip(1) {
            let file = Parser::new(source.text(), number)?.properties_file()?;
            self.file.definitions.extend(file.definitions);
            for (name, expression) in file.properties {
                names.extend(
                    name.as_ref()
                        .map(|name| (in_quotes(name), Meaning::Property(self.properties.len()))),
                );
                self.properties
                    .push(Property::new(name, expression, source));
            }
        }
        let definitions =
            self.file
                .definitions
                .iter()
                .enumerate()
                .map(|(position, (name, definition))| {
                    let is_label = matches!(definition, Definition::Label(_));
                    (
                        if is_label {
                            in_quotes(name)
                        } else {
                            name.clone()
                        },
                        Meaning::Definition(position),
                    )
                });
        for (name, meaning) in definitions.chain(names) {
            if matches!(name.text.as_str(), "\"init\"" | "\"deadlock\"") {
                return Err(name
                    .span
                    .error(format!("the label {} is built in", name.text)));
            }
            declare(&mut self.names, &name, meaning)?;
        }
        let mut rewards = HashMap::default();
        let mut named = self
            .file
            .rewards
            .iter()
            .filter(|(name, _)| !name.text.is_empty());
        named.try_for_each(|(name, _)| declare(&mut rewards, name, ()))?;
        self.instantiate()?;
        self.declare_variables()
    }

    /// Follows each renamed module back to a written one.
    fn instantiate(&mut self) -> ModelResult<()> {
        let (modules, mut positions, mut effort) = (&self.file.modules, HashMap::default(), 0);
        modules
            .iter()
            .enumerate()
            .try_for_each(|(position, (name, _))| declare(&mut positions, name, position))?;
        for (position, (name, _)) in modules.iter().enumerate() {
            let (mut written, mut outer) = (position, HashMap::<String, String>::default());
            while let Module::Renamed { base, renaming } = &modules[written].1 {
                let mut inner = HashMap::default();
                for [old, new] in renaming {
                    if inner
                        .insert(
                            old.text.clone(),
                            outer.get(&new.text).unwrap_or(&new.text).clone(),
                        )
                        .is_some()
                    {
                        return Err(old
                            .span
                            .error(format!("{} is renamed twice", quoted(&old.text))));
                    }
                }
                outer.extend(inner);
                written = *positions.get(&base.text).ok_or_else(|| {
                    let hint = suggestion(
                        &base.text,
                        modules.iter().map(|(name, _)| name.text.as_str()),
                    );
                    base.span
                        .error(format!("there is no module {}{hint}", quoted(&base.text)))
                })?;
                effort += renaming.len();
                if written == position || effort > 20 * MAX_VARIABLES {
                    return Err(name.span.error(
                        "this module is a renaming of itself, or of too long a chain of others",
                    ));
                }
            }
            self.instances.push(Instance {
                written,
                renaming: if outer.is_empty() {
                    0
                } else {
                    self.renamings.len()
                },
            });
            self.renamings.extend((!outer.is_empty()).then_some(outer));
        }
        Ok(())
    }

    fn declare_variables(&mut self) -> ModelResult<()> {
        for module in [None]
            .into_iter()
            .chain((0..self.instances.len()).map(Some))
        {
            let renaming = module.map_or(0, |module| self.instances[module].renaming);
            for position in 0..self.declarations(module).len() {
                let syntax::Variable { name, kind, .. } = &self.declarations(module)[position];
                let (text, kind) = (self.renamed(renaming, &name.text).to_owned(), *kind);
                let span = module
                    .filter(|_| renaming > 0)
                    .map_or(name.span, |module| self.file.modules[module].0.span);
                if self.variables.len() == MAX_VARIABLES {
                    return Err(span.error(format!(
                        "there are more variables than the limit of {MAX_VARIABLES}"
                    )));
                }
                let name = Name { text, span };
                declare(
                    &mut self.names,
                    &name,
                    Meaning::Variable(self.variables.len() as u32),
                )?;
                self.variables.push(Declared {
                    name: name.text,
                    kind,
                    module,
                    position,
                });
            }
        }
        Ok(())
    }

    /// The variables of a module, or the globals, before renaming.
    fn declarations(&self, module: Option<usize>) -> &[syntax::Variable] {
        module.map_or(&self.file.globals, |module| self.written(module).0)
    }

    /// With the renaming that applies to it.
    pub(super) fn declaration(&self, variable: &Declared) -> (&syntax::Variable, usize) {
        let renaming = variable
            .module
            .map_or(0, |module| self.instances[module].renaming);
        (
            &self.declarations(variable.module)[variable.position],
            renaming,
        )
    }

    pub(super) fn written(&self, module: usize) -> (&[syntax::Variable], &[syntax::Command]) {
        match &self.file.modules[self.instances[module].written].1 {
            Module::Written {
                variables,
                commands,
            } => (variables, commands),
            Module::Renamed { .. } => unreachable!("an instance points to a written module"),
        }
    }

    pub(super) fn renamed<'a>(&'a self, renaming: usize, name: &'a str) -> &'a str {
        self.renamings[renaming]
            .get(name)
            .map_or(name, String::as_str)
    }

    /// `; did you mean …?` among the names with or without quotes.
    pub(super) fn hint(&self, name: &str, is_quoted: bool) -> String {
        let alike = self
            .names
            .keys()
            .filter(|known| known.starts_with('"') == is_quoted);
        let mut known: Vec<_> = alike.map(|known| known.trim_matches('"')).collect();
        known.sort_unstable();
        suggestion(name, known)
    }
}

fn in_quotes(name: &Name) -> Name {
    Name {
        text: format!("\"{}\"", name.text),
        span: name.span,
    }
}

fn declare<T>(names: &mut HashMap<String, T>, name: &Name, meaning: T) -> ModelResult<()> {
    match names.insert(name.text.clone(), meaning) {
        Some(_) => Err(name.span.error(format!(
            "{} is declared twice",
            quoted(name.text.trim_matches('"'))
        ))),
        None => Ok(()),
    }
}
