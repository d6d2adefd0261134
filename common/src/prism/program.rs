//! A model with its properties: parsed, with every name declared once, and with no value given to
//! any open constant yet.
//!
//! A program is read once, and lowered once for each point of a sweep. It keeps its texts, so it is
//! also what turns the span of an error into a line and a column.

use super::declare::{Declarations, Meaning};
use super::parse::Parser;
use super::syntax::{self, DefinitionBody, Expression, ModelFile, Name, WrittenModule};
use crate::input::Source;
use crate::model::{
    ConstantSignature, Description, ModelError, ModelResult, ModelType, Role, Span, Symbol, Wording,
};
use crate::{Error, Result};

/// A property as it is written.
pub struct Property {
    pub name: Option<String>,
    /// Its expression on one line, without comments. For an imported one it is its name.
    text: String,
    pub(super) body: PropertyBody,
}

/// What a property asks.
pub(super) enum PropertyBody {
    Written(Expression),
    /// The property came with an imported model, and is at this position among its symbols.
    Imported {
        symbol: usize,
        span: Span,
    },
}

impl Property {
    /// Takes over a property that has been parsed from `source`.
    fn new(parsed: syntax::Property, source: &Source) -> Self {
        let Span { start, end, .. } = parsed.expression.span;
        let mut words = Vec::new();
        for line in source.text()[start as usize..end as usize].lines() {
            let code = line.split_once("//").map_or(line, |(code, _comment)| code);
            words.extend(code.split_whitespace());
        }
        Self {
            name: parsed.name.map(|name| name.text),
            text: words.join(" "),
            body: PropertyBody::Written(parsed.expression),
        }
    }

    /// The properties among the symbols of an imported model.
    fn all_among(symbols: &[Symbol]) -> Vec<Self> {
        let mut properties = Vec::new();
        for (position, symbol) in symbols.iter().enumerate() {
            if symbol.role == Role::Property {
                properties.push(Self {
                    name: Some(symbol.name.clone()),
                    text: symbol.name.clone(),
                    body: PropertyBody::Imported {
                        symbol: position,
                        span: symbol.span,
                    },
                });
            }
        }
        properties
    }

    pub(crate) fn span(&self) -> Span {
        match &self.body {
            PropertyBody::Written(expression) => expression.span,
            PropertyBody::Imported { span, .. } => *span,
        }
    }

    /// The property on one line, with its name, as it appears in the field `query` of a record.
    pub fn title(&self) -> String {
        match (&self.name, &self.body) {
            (Some(name), PropertyBody::Written(_)) => format!("\"{name}\": {}", self.text),
            _ => self.text.clone(),
        }
    }
}

/// A model file together with its properties files.
pub struct Program {
    /// The model's texts, and then those of the properties. Spans refer to them by position.
    sources: Vec<Source>,
    /// The model. The definitions of the properties files have been appended to its own.
    pub(super) file: ModelFile,
    /// The model, if it is in another language. `file` then has only its type and the names of its
    /// reward structures, besides the definitions of the properties files.
    pub(super) imported: Option<Box<dyn Description>>,
    /// How many of the definitions are the model's own.
    model_definition_count: usize,
    pub(super) declarations: Declarations,
    pub properties: Vec<Property>,
    /// How the front end words the reasons that must name its flags.
    wordings: Vec<Wording>,
}

impl Program {
    /// Parses a model and any number of properties files, and declares their names.
    pub fn read(model: Source, properties: Vec<Source>) -> Result<Self> {
        Self::new(None, vec![model], properties)
    }

    /// Takes a model in another language, which has been read from `texts`, and parses any number
    /// of properties files. Without one, the program has the model's own properties.
    pub fn import(
        model: Box<dyn Description>,
        texts: Vec<Source>,
        properties: Vec<Source>,
    ) -> Result<Self> {
        Self::new(Some(model), texts, properties)
    }

    fn new(
        imported: Option<Box<dyn Description>>,
        model_texts: Vec<Source>,
        properties: Vec<Source>,
    ) -> Result<Self> {
        let model_text_count = model_texts.len();
        let mut sources = model_texts;
        sources.extend(properties);
        let mut program = Self {
            sources,
            file: ModelFile::default(),
            imported,
            model_definition_count: 0,
            declarations: Declarations::default(),
            properties: Vec::new(),
            wordings: Vec::new(),
        };
        match program.parse_sources(model_text_count) {
            Ok(()) => Ok(program),
            Err(error) => Err(program.error(&error)),
        }
    }

    /// Fills a program that has nothing but its sources yet, of which the first `model_text_count`
    /// are the model's.
    fn parse_sources(&mut self, model_text_count: usize) -> ModelResult<()> {
        self.file = match &self.imported {
            Some(description) => outline(description.as_ref()),
            None => Parser::new(self.source().text(), 0)?.model_file()?,
        };
        self.model_definition_count = self.file.definitions.len();
        let mut property_names: Vec<Option<Name>> = Vec::new();
        for (number, source) in self.sources.iter().enumerate().skip(model_text_count) {
            let file = Parser::new(source.text(), number as u32)?.properties_file()?;
            self.file.definitions.extend(file.definitions);
            for parsed in file.properties {
                property_names.push(parsed.name.clone());
                self.properties.push(Property::new(parsed, source));
            }
        }
        self.declarations = Declarations::new(self.symbols(), &self.file, &property_names)?;
        if self.sources.len() == model_text_count {
            self.properties = Property::all_among(self.symbols());
        }
        Ok(())
    }

    /// The symbols of an imported model. A model in PRISM's language has none.
    fn symbols(&self) -> &[Symbol] {
        match &self.imported {
            Some(description) => description.symbols(),
            None => &[],
        }
    }

    /// The type of the model. As in PRISM, one that does not say is a decision process.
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

    /// The [`Property::title`] of each property whose position is in `selected`.
    pub fn titles(&self, selected: &[usize]) -> Vec<String> {
        selected
            .iter()
            .map(|&property| self.properties[property].title())
            .collect()
    }

    /// Whether the model's own file defines the name. If a constant is defined in a properties file
    /// instead, the points of a sweep over it can share one model. So it is with a constant of an
    /// imported model that only its properties use, which counts as not defined by the model.
    pub fn model_declares(&self, name: &str) -> bool {
        match self.declarations.meaning(name) {
            Some(Meaning::Definition(position)) => position < self.model_definition_count,
            Some(Meaning::Imported(symbol)) => self
                .imported
                .iter()
                .any(|model| model.model_depends_on(symbol)),
            _ => false,
        }
    }

    /// The position of the property that `source` gives, by its name or its text. If there is no
    /// such property yet, `source` is parsed as a new one.
    pub(crate) fn property_for(&mut self, source: Source) -> Result<usize> {
        let wanted = source.text().trim();
        let is_meant = |property: &Property| {
            property.name.as_deref() == Some(wanted.trim_matches('"')) || property.text == wanted
        };
        match self.properties.iter().position(is_meant) {
            Some(position) => Ok(position),
            None => self.add_property(source),
        }
    }

    /// Parses a text that must be exactly one property, adds that, and returns its position.
    fn add_property(&mut self, source: Source) -> Result<usize> {
        let number = self.sources.len();
        self.sources.push(source);
        let source = &self.sources[number];
        let mut file = Parser::new(source.text(), number as u32)
            .and_then(Parser::properties_file)
            .map_err(|error| self.error(&error))?;
        if file.properties.len() != 1 || !file.definitions.is_empty() {
            return Err(source.error("expected one property, or the name of one"));
        }
        let parsed = file.properties.remove(0);
        self.properties.push(Property::new(parsed, source));
        Ok(self.properties.len() - 1)
    }

    /// What a name is defined as, if it is that of a constant or a formula.
    pub(super) fn definition(&self, name: &str) -> Option<&DefinitionBody> {
        match self.declarations.meaning(name)? {
            Meaning::Definition(position) => Some(&self.file.definitions[position].body),
            _ => None,
        }
    }

    /// The type of a constant and whether it is open, if the name is that of a constant.
    pub(super) fn constant(&self, name: &str) -> Option<ConstantSignature> {
        if let Meaning::Imported(symbol) = self.declarations.meaning(name)?
            && let Role::Constant(signature) = self.symbols()[symbol].role
        {
            return Some(signature);
        }
        match self.definition(name)? {
            DefinitionBody::Constant { kind, value } => Some(ConstantSignature {
                kind: *kind,
                is_open: value.is_none(),
            }),
            _ => None,
        }
    }

    /// The variables and commands of a module, before its renaming is applied.
    pub(super) fn original_of(&self, module: usize) -> &WrittenModule {
        self.declarations.original_of(module, &self.file)
    }

    /// The name of the module at this position.
    pub(super) fn module_name(&self, module: usize) -> &Name {
        &self.file.modules[module].name
    }
}

/// What properties must know of an imported model besides its symbols, as a file without modules.
fn outline(description: &dyn Description) -> ModelFile {
    let named = |name| syntax::RewardStructure {
        name: Name::new(name, Span::WHOLE),
        items: Vec::new(),
    };
    ModelFile {
        kind: Some(description.kind()),
        rewards: description.reward_names().into_iter().map(named).collect(),
        ..ModelFile::default()
    }
}
