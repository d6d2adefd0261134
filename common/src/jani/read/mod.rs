//! Reads the JSON of a JANI file into its syntax tree, and stops at the first error.
//!
//! What the file lists under `features` is not looked at. A feature that is not supported is
//! refused where it is used, which tells the user more.

mod expression;
mod property;
mod tree;

use foldhash::{HashMap, HashSet};

use self::tree::{Node, Object, Tree};
use super::syntax::{
    Accumulation, Assignment, Automaton, Constant, Declarations, DeclaredType, Destination, Edge,
    Element, Expression, File, Form, Function, Location, Name, Parameter, Participant, Rewards,
    Sync, Variable,
};
use crate::input::Source;
use crate::model::{ModelResult, ModelType, Span, Type};
use crate::{Result, plural, quoted, suggestion};

/// JANI's other types of model, each with the name that a message gives it.
const UNSUPPORTED_TYPES: [(&str, &str); 9] = [
    ("lts", "labelled transition systems"),
    ("ctmdp", "continuous-time decision processes"),
    ("ma", "Markov automata"),
    ("ta", "timed automata"),
    ("pta", "probabilistic timed automata"),
    ("sta", "stochastic timed automata"),
    ("ha", "hybrid automata"),
    ("pha", "probabilistic hybrid automata"),
    ("sha", "stochastic hybrid automata"),
];

const MODEL_KEYS: [&str; 14] = [
    "jani-version",
    "name",
    "metadata",
    "type",
    "features",
    "actions",
    "constants",
    "variables",
    "functions",
    "restrict-initial",
    "properties",
    "automata",
    "system",
    "datatypes",
];

const AUTOMATON_KEYS: [&str; 7] = [
    "name",
    "variables",
    "functions",
    "restrict-initial",
    "locations",
    "initial-locations",
    "edges",
];

const EDGE_KEYS: [&str; 6] = [
    "location",
    "action",
    "guard",
    "rate",
    "assignments",
    "destinations",
];

/// The most indices that lead to one element of an array, which bounds all recursion over arrays.
pub(super) const MAX_DIMENSIONS: usize = 32;

/// Reads a file. The outer error is one of JSON's syntax, and the inner one is against JANI's.
pub(super) fn read(source: &Source) -> Result<ModelResult<File>> {
    Ok(file(Tree::new(source)?.root()))
}

/// Reads the outermost object.
fn file(root: Node) -> ModelResult<File> {
    let model = root.object()?;
    let version = model.require("jani-version")?;
    if version.text().parse() != Ok(1.0) {
        return Err(version.expected("the jani-version 1"));
    }
    let kind = model_type(model.require("type")?)?;
    model.allow_only(&MODEL_KEYS)?;
    let mut reader = Reader {
        kind,
        actions: Numbering::new("action"),
        rewards: Vec::new(),
        reward_positions: HashMap::default(),
        names_in_model: HashSet::default(),
        in_property: false,
        in_rewards: false,
        depth: 0,
    };
    for action in model.items("actions")? {
        reader
            .actions
            .add(action.object_of(&["name"])?.require("name")?)?;
    }
    let constants = reader.each(model.items("constants")?, Reader::constant)?;
    let globals = reader.declarations(&model)?;
    reader.add_named_rewards(&globals.variables);

    let mut automaton_numbers = Numbering::new("automaton");
    let mut automata = Vec::new();
    for node in model.one_or_more("automata")? {
        let automaton = node.object_of(&AUTOMATON_KEYS)?;
        automaton_numbers.add(automaton.require("name")?)?;
        automata.push(reader.automaton(&automaton)?);
    }
    let system = model.require("system")?.object_of(&["elements", "syncs"])?;
    let mut elements = Vec::new();
    for node in system.one_or_more("elements")? {
        elements.push(reader.element(node, &automaton_numbers)?);
    }
    let mut syncs = Vec::new();
    for node in system.items("syncs")? {
        syncs.push(reader.sync(node, elements.len())?);
    }
    let properties = reader.properties(model.items("properties")?)?;
    Ok(File {
        kind,
        actions: reader.actions.names,
        constants,
        globals,
        automata,
        elements,
        syncs,
        properties,
        rewards: reader.rewards,
        names_in_model: reader.names_in_model,
    })
}

/// Reads the type of the model, and refuses those that are not supported by their names.
fn model_type(node: Node) -> ModelResult<ModelType> {
    let word = node.string()?;
    let supported = [ModelType::Dtmc, ModelType::Ctmc, ModelType::Mdp];
    if let Some(kind) = supported.into_iter().find(|kind| kind.name() == word) {
        return Ok(kind);
    }
    match UNSUPPORTED_TYPES.iter().find(|(known, _)| *known == word) {
        Some((_, models)) => Err(node.span().error(format!(
            "{models} ({word}) are not supported; a model is a dtmc, a ctmc or an mdp"
        ))),
        None => Err(node.expected("the type dtmc, ctmc or mdp")),
    }
}

/// Reads a string as a name.
fn name(node: Node) -> ModelResult<Name> {
    Ok(Name {
        text: node.string()?.into_owned(),
        span: node.span(),
    })
}

/// The names of actions, locations, automata or properties, numbered as they are declared.
struct Numbering {
    /// What messages call one of them.
    noun: &'static str,
    names: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Numbering {
    fn new(noun: &'static str) -> Self {
        Self {
            noun,
            names: Vec::new(),
            numbers: HashMap::default(),
        }
    }

    /// Gives the next number to the name that is written at `node`, which must be new.
    fn add(&mut self, node: Node) -> ModelResult<()> {
        let Name { text, span } = name(node)?;
        if self
            .numbers
            .insert(text.clone(), self.names.len())
            .is_some()
        {
            let cause = format!("the {} {} is declared twice", self.noun, quoted(&text));
            return Err(span.error(cause));
        }
        self.names.push(text);
        Ok(())
    }

    /// The number of the name that is written at `node`.
    fn find(&self, node: Node) -> ModelResult<usize> {
        let text = node.string()?;
        self.numbers.get(text.as_ref()).copied().ok_or_else(|| {
            let hint = suggestion(&text, self.names.iter().map(String::as_str));
            let cause = format!("there is no {} {}{hint}", self.noun, quoted(&text));
            node.span().error(cause)
        })
    }
}

/// What reading one part of a file must know of the others.
struct Reader<'a> {
    kind: ModelType,
    actions: Numbering,
    /// What becomes [`File::rewards`].
    rewards: Vec<Rewards>,
    /// The position in `rewards` for the text of an expression, so that properties share them.
    reward_positions: HashMap<(&'a str, Accumulation), usize>,
    /// Whether a property is being read, which has further operators.
    in_property: bool,
    /// Whether the expression of a property's rewards is being read, which is part of the model.
    in_rewards: bool,
    /// What becomes [`File::names_in_model`].
    names_in_model: HashSet<String>,
    /// How many calls of [`Self::expression`] are in progress.
    depth: u32,
}

impl<'a> Reader<'a> {
    /// Reads each of the `nodes` with `read`.
    fn each<T>(
        &mut self,
        nodes: Vec<Node<'a>>,
        read: fn(&mut Self, Node<'a>) -> ModelResult<T>,
    ) -> ModelResult<Vec<T>> {
        nodes.into_iter().map(|node| read(self, node)).collect()
    }

    /// Reads the expression at `key`, if the key is there.
    fn optional(&mut self, object: &Object<'a>, key: &str) -> ModelResult<Option<Expression>> {
        object
            .get(key)
            .map(|node| self.expression(node))
            .transpose()
    }

    /// Reads the expression in the object `{"exp": …}` at `key`, if the key is there.
    fn wrapped(&mut self, object: &Object<'a>, key: &str) -> ModelResult<Option<Expression>> {
        let Some(wrapper) = object.get(key) else {
            return Ok(None);
        };
        self.expression(wrapper.object_of(&["exp"])?.require("exp")?)
            .map(Some)
    }

    /// Reads the type at the key `type`.
    fn declared_type(&mut self, owner: &Object<'a>) -> ModelResult<DeclaredType> {
        let mut declared = DeclaredType {
            base: Type::Int,
            low: None,
            high: None,
            dimensions: 0,
        };
        let mut node = owner.require("type")?;
        while node.is_object() {
            let object = node.object()?;
            let kind = object.require("kind")?;
            match kind.string()?.as_ref() {
                "array" if declared.dimensions == MAX_DIMENSIONS => {
                    return Err(object.span.error(format!(
                        "this array has more dimensions than the limit of {MAX_DIMENSIONS}"
                    )));
                }
                "array" => {
                    object.allow_only(&["kind", "base"])?;
                    declared.dimensions += 1;
                }
                "bounded" => {
                    object.allow_only(&["kind", "base", "lower-bound", "upper-bound"])?;
                    declared.low = self.optional(&object, "lower-bound")?;
                    declared.high = self.optional(&object, "upper-bound")?;
                    let base = object.require("base")?;
                    if !matches!(base.string()?.as_ref(), "int" | "real") {
                        return Err(base.expected("int or real"));
                    }
                }
                "datatype" | "option" => {
                    return Err(kind.span().error("datatypes are not supported"));
                }
                _ => return Err(kind.expected("bounded or array")),
            }
            node = object.require("base")?;
        }
        declared.base = basic_type(node)?;
        Ok(declared)
    }

    fn constant(&mut self, node: Node<'a>) -> ModelResult<Constant> {
        let object = node.object_of(&["name", "type", "value"])?;
        let constant = Constant {
            name: name(object.require("name")?)?,
            declared: self.declared_type(&object)?,
            value: self.optional(&object, "value")?,
        };
        if constant.declared.dimensions > 0 && constant.value.is_none() {
            return Err(object
                .span
                .error("a constant array needs its value in the file"));
        }
        Ok(constant)
    }

    fn variable(&mut self, node: Node<'a>) -> ModelResult<Variable> {
        let object = node.object_of(&["name", "type", "transient", "initial-value"])?;
        let variable = Variable {
            name: name(object.require("name")?)?,
            declared: self.declared_type(&object)?,
            is_transient: object.flag("transient")?,
            initial: self.optional(&object, "initial-value")?,
        };
        let has_initial = variable.initial.is_some();
        let cause = match variable.is_transient {
            true if !has_initial => "a transient variable needs an initial-value",
            false if variable.declared.base == Type::Real => {
                "real variables are not supported, unless they are transient"
            }
            false if variable.declared.dimensions > 0 && !has_initial => {
                "an array needs an initial-value, which gives it its length"
            }
            _ => return Ok(variable),
        };
        Err(variable.name.span.error(cause))
    }

    fn function(&mut self, node: Node<'a>) -> ModelResult<Function> {
        let object = node.object_of(&["name", "type", "parameters", "body"])?;
        Ok(Function {
            name: name(object.require("name")?)?,
            result: self.declared_type(&object)?,
            parameters: self.each(object.items("parameters")?, Self::parameter)?,
            body: self.expression(object.require("body")?)?,
        })
    }

    fn parameter(&mut self, node: Node<'a>) -> ModelResult<Parameter> {
        let object = node.object_of(&["name", "type"])?;
        Ok(Parameter {
            name: name(object.require("name")?)?,
            declared: self.declared_type(&object)?,
        })
    }

    /// Reads what the model or an automaton declares.
    fn declarations(&mut self, owner: &Object<'a>) -> ModelResult<Declarations> {
        Ok(Declarations {
            variables: self.each(owner.items("variables")?, Self::variable)?,
            functions: self.each(owner.items("functions")?, Self::function)?,
            restriction: self.wrapped(owner, "restrict-initial")?,
        })
    }

    /// Adds the rewards of those `globals` that a property in PRISM's language can name, and
    /// then those that measure time.
    fn add_named_rewards(&mut self, globals: &[Variable]) {
        for variable in globals.iter().filter(|variable| variable.is_reward()) {
            let Name { text, span } = variable.name.clone();
            self.rewards.push(Rewards {
                value: Expression {
                    form: Form::Name(text),
                    span,
                },
                accumulation: property::EVERYWHERE,
            });
        }
        self.rewards.push(Rewards {
            value: Expression {
                form: Form::Int(1),
                span: Span::WHOLE,
            },
            accumulation: property::ONLY_IN_STATES,
        });
    }

    fn automaton(&mut self, object: &Object<'a>) -> ModelResult<Automaton> {
        let mut numbers = Numbering::new("location");
        let mut locations = Vec::new();
        for node in object.one_or_more("locations")? {
            let location = node.object()?;
            location.refuse(
                "time-progress",
                "the time-progress conditions of timed automata",
            )?;
            location.allow_only(&["name", "transient-values"])?;
            numbers.add(location.require("name")?)?;
            let written = location.items("transient-values")?;
            locations.push(Location {
                transient_values: self.each(written, Self::assignment)?,
            });
        }
        let mut initial_locations = Vec::new();
        for node in object.one_or_more("initial-locations")? {
            initial_locations.push(numbers.find(node)?);
        }
        let mut edges = Vec::new();
        for node in object.require("edges")?.list()? {
            edges.push(self.edge(node, &numbers)?);
        }
        Ok(Automaton {
            name: name(object.require("name")?)?,
            declarations: self.declarations(object)?,
            locations,
            initial_locations,
            edges,
        })
    }

    fn edge(&mut self, node: Node<'a>, locations: &Numbering) -> ModelResult<Edge> {
        let object = node.object()?;
        object.refuse("priority", "edge priorities")?;
        object.allow_only(&EDGE_KEYS)?;
        if self.kind == ModelType::Ctmc {
            object.require("rate")?;
        } else {
            object.refuse("rate", "rates outside a ctmc")?;
        }
        let mut destinations = Vec::new();
        for node in object.one_or_more("destinations")? {
            let destination = node.object_of(&["location", "probability", "assignments"])?;
            destinations.push(Destination {
                location: locations.find(destination.require("location")?)?,
                probability: self.wrapped(&destination, "probability")?,
                assignments: self.each(destination.items("assignments")?, Self::assignment)?,
            });
        }
        Ok(Edge {
            location: locations.find(object.require("location")?)?,
            action: self.optional_action(object.get("action"))?,
            guard: self.wrapped(&object, "guard")?,
            rate: self.wrapped(&object, "rate")?,
            assignments: self.each(object.items("assignments")?, Self::assignment)?,
            destinations,
            span: object.require("destinations")?.span(),
        })
    }

    /// The number of the action that is named at `node`, or without a node `None`.
    fn optional_action(&self, node: Option<Node>) -> ModelResult<Option<usize>> {
        node.map(|node| self.actions.find(node)).transpose()
    }

    fn assignment(&mut self, node: Node<'a>) -> ModelResult<Assignment> {
        let object = node.object_of(&["ref", "value", "index"])?;
        let mut target = self.expression(object.require("ref")?)?;
        let mut indices = Vec::new();
        while let Form::Element { array, index } = target.form {
            indices.push(*index);
            target = *array;
        }
        indices.reverse();
        let Form::Name(text) = target.form else {
            return Err(target
                .span
                .error("expected a variable, or an element of one"));
        };
        let level = match object.get("index") {
            Some(node) => node
                .text()
                .parse()
                .map_err(|_| node.expected("a whole number"))?,
            None => 0,
        };
        Ok(Assignment {
            variable: Name {
                text,
                span: target.span,
            },
            indices,
            value: self.expression(object.require("value")?)?,
            level,
        })
    }

    fn element(&self, node: Node, automata: &Numbering) -> ModelResult<Element> {
        let object = node.object_of(&["automaton", "input-enable"])?;
        let mut input_enabled = Vec::new();
        for action in object.items("input-enable")? {
            input_enabled.push(self.actions.find(action)?);
        }
        Ok(Element {
            automaton: automata.find(object.require("automaton")?)?,
            input_enabled,
            span: object.span,
        })
    }

    fn sync(&self, node: Node, element_count: usize) -> ModelResult<Sync> {
        let object = node.object_of(&["synchronise", "result"])?;
        let list = object.require("synchronise")?;
        let entries = list.list()?;
        if entries.len() != element_count {
            return Err(list.span().error(format!(
                "the system has {}, so this needs as many actions or nulls, and has {}",
                plural(element_count, "element"),
                entries.len()
            )));
        }
        let mut participants = Vec::new();
        for (element, entry) in entries.into_iter().enumerate() {
            if !entry.is_null() {
                let action = Some(self.actions.find(entry)?);
                participants.push(Participant { element, action });
            }
        }
        if participants.is_empty() {
            return Err(list.span().error("this needs at least one action"));
        }
        Ok(Sync {
            participants,
            result: self.optional_action(object.get("result"))?,
            span: object.span,
        })
    }
}

/// Reads a type that is a single word.
fn basic_type(node: Node) -> ModelResult<Type> {
    match node.string()?.as_ref() {
        "bool" => Ok(Type::Bool),
        "int" => Ok(Type::Int),
        "real" => Ok(Type::Real),
        "clock" => Err(node
            .span()
            .error("the clocks of timed automata are not supported")),
        "continuous" => Err(node
            .span()
            .error("the continuous variables of hybrid automata are not supported")),
        _ => Err(node.expected("the type bool, int or real")),
    }
}
