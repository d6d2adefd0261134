//! Declares every name of a file once, and names the local variables for use outside their automata.
//!
//! States, messages and properties in PRISM's language need one name for each variable. A local
//! variable keeps its own if nothing else in the system has it, and is otherwise called
//! `automaton_variable`. The location is `automaton_location`.

use foldhash::{HashMap, HashSet};

use super::syntax::{Declarations, File, Name, Variable};
use crate::model::{ConstantSignature, ModelError, ModelResult, Role, Span, Symbol, Type};
use crate::{quoted, suggestion};

/// The most variables, and the most slots. Instances and arrays let a short text declare very many.
pub(super) const MAX_VARIABLES: usize = 100_000;

/// A variable of the system.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct VariableId {
    /// The element whose local variable it is, or `None` for a global one.
    pub(super) owner: Option<usize>,
    /// Its position among the variables that its owner declares.
    pub(super) position: usize,
}

/// A function of the system.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FunctionId {
    /// The element whose local function it is, or `None` for a global one.
    pub(super) owner: Option<usize>,
    /// Its position among the functions that its owner declares.
    pub(super) position: usize,
}

/// What a name stands for. Each number is a position in the file's list of such things.
#[derive(Clone, Copy)]
pub(super) enum Referent {
    Constant(usize),
    Variable(VariableId),
    /// The location of this element.
    Location(usize),
    Property(usize),
}

/// The positions of the variables and functions that the model or one automaton declares.
struct Positions {
    variables: HashMap<String, usize>,
    functions: HashMap<String, usize>,
}

impl Positions {
    fn new(declarations: &Declarations) -> ModelResult<Self> {
        Ok(Self {
            variables: positions(declarations.variables.iter().map(|variable| &variable.name))?,
            functions: positions(declarations.functions.iter().map(|function| &function.name))?,
        })
    }
}

/// The position of each of some names, which must all differ.
fn positions<'a>(names: impl Iterator<Item = &'a Name>) -> ModelResult<HashMap<String, usize>> {
    let mut positions = HashMap::default();
    for (position, name) in names.enumerate() {
        refuse_if_repeated(
            positions.insert(name.text.clone(), position).is_some(),
            name,
        )?;
    }
    Ok(positions)
}

/// Gives the error that `name` is declared twice, if it `is_repeated`.
fn refuse_if_repeated(is_repeated: bool, name: &Name) -> ModelResult<()> {
    if is_repeated {
        return Err(name
            .span
            .error(format!("{} is declared twice", quoted(&name.text))));
    }
    Ok(())
}

/// The names of a file.
pub(super) struct Names {
    constants: HashMap<String, usize>,
    globals: Positions,
    /// For each automaton, its local names.
    locals: Vec<Positions>,
    /// All that can be named from outside the automata.
    pub(super) symbols: Vec<Symbol>,
    /// What each symbol stands for.
    pub(super) referents: Vec<Referent>,
    /// The position among the symbols of each constant, variable and location, by its name there.
    outer_names: HashMap<String, usize>,
    /// The position among the symbols of each variable.
    variable_symbols: HashMap<VariableId, usize>,
    /// The position among the symbols of the location of each element that has several.
    location_symbols: HashMap<usize, usize>,
}

/// Declaring.
impl Names {
    pub(super) fn new(file: &File) -> ModelResult<Self> {
        let mut locals = Vec::new();
        for automaton in &file.automata {
            locals.push(Positions::new(&automaton.declarations)?);
        }
        let mut names = Self {
            constants: positions(file.constants.iter().map(|constant| &constant.name))?,
            globals: Positions::new(&file.globals)?,
            locals,
            symbols: Vec::new(),
            referents: Vec::new(),
            outer_names: HashMap::default(),
            variable_symbols: HashMap::default(),
            location_symbols: HashMap::default(),
        };
        names.check_variables(file)?;
        for (position, constant) in file.constants.iter().enumerate() {
            let role = match constant.declared.dimensions {
                0 => Role::Constant(ConstantSignature {
                    kind: constant.declared.base,
                    is_open: constant.value.is_none(),
                }),
                _ => Role::Value,
            };
            let Name { text, span } = &constant.name;
            names.add_outer_name(text, *span, role, Referent::Constant(position));
        }
        for (position, variable) in file.globals.variables.iter().enumerate() {
            names.add_variable(
                &variable.name.text,
                variable,
                VariableId {
                    owner: None,
                    position,
                },
            );
        }
        names.add_elements(file);
        for (position, property) in file.properties.iter().enumerate() {
            let Name { text, span } = property.name.clone();
            names.add_symbol(text, span, Role::Property, Referent::Property(position));
        }
        Ok(names)
    }

    /// Refuses too many variables, and a variable that has the name of something further out.
    fn check_variables(&self, file: &File) -> ModelResult<()> {
        let mut room = MAX_VARIABLES;
        for owner in file.owners() {
            for Variable { name, .. } in &file.declarations_of(owner).variables {
                let hides_global =
                    owner.is_some() && self.globals.variables.contains_key(&name.text);
                refuse_if_repeated(
                    hides_global || self.constants.contains_key(&name.text),
                    name,
                )?;
                room = room
                    .checked_sub(1)
                    .ok_or_else(|| too_many_variables_error(name.span))?;
            }
        }
        Ok(())
    }

    /// Names the local variables and the location of each element.
    fn add_elements(&mut self, file: &File) {
        let mut local_names = HashSet::default();
        let mut shared_names = HashSet::default();
        let mut instance_counts = vec![0; file.automata.len()];
        for element in &file.elements {
            instance_counts[element.automaton] += 1;
            for variable in &file.automata[element.automaton].declarations.variables {
                if !local_names.insert(&variable.name.text) {
                    shared_names.insert(&variable.name.text);
                }
            }
        }
        for (element, written) in file.elements.iter().enumerate() {
            let automaton = file.automaton_of(element);
            let prefix = match instance_counts[written.automaton] {
                1 => automaton.name.text.clone(),
                _ => format!("{}{}", automaton.name.text, element + 1),
            };
            if automaton.locations.len() > 1 {
                let name = format!("{prefix}_location");
                let referent = Referent::Location(element);
                let symbol = self.add_outer_name(&name, written.span, Role::Value, referent);
                self.location_symbols.insert(element, symbol);
            }
            for (position, variable) in automaton.declarations.variables.iter().enumerate() {
                let mut name = variable.name.text.clone();
                if shared_names.contains(&name) {
                    name = format!("{prefix}_{name}");
                }
                self.add_variable(
                    &name,
                    variable,
                    VariableId {
                        owner: Some(element),
                        position,
                    },
                );
            }
        }
    }

    /// Adds a variable under `name`. A transient Boolean is what PRISM calls a label, and so is
    /// added as one too.
    fn add_variable(&mut self, name: &str, variable: &Variable, id: VariableId) {
        let span = variable.name.span;
        let symbol = self.add_outer_name(name, span, Role::Value, Referent::Variable(id));
        self.variable_symbols.insert(id, symbol);
        if variable.is_transient && variable.declared.base == Type::Bool {
            let name = self.symbols[symbol].name.clone();
            self.add_symbol(name, span, Role::Label, Referent::Variable(id));
        }
    }

    /// Adds a constant, a variable or a location, and returns its position among the symbols. A
    /// name that is taken gets that position appended.
    fn add_outer_name(&mut self, name: &str, span: Span, role: Role, referent: Referent) -> usize {
        let position = self.symbols.len();
        let mut name = name.to_owned();
        while self.outer_names.contains_key(&name) {
            name = format!("{name}_{position}");
        }
        self.outer_names.insert(name.clone(), position);
        self.add_symbol(name, span, role, referent);
        position
    }

    fn add_symbol(&mut self, name: String, span: Span, role: Role, referent: Referent) {
        self.symbols.push(Symbol { name, role, span });
        self.referents.push(referent);
    }
}

/// Looking up. `element` is the one in whose automaton a name is written, if it is in any.
impl Names {
    /// The constant or variable of this name.
    pub(super) fn find(&self, name: &str, element: Option<usize>, file: &File) -> Option<Referent> {
        if let Some(element) = element
            && let Some(&position) = self.locals[file.elements[element].automaton]
                .variables
                .get(name)
        {
            return Some(Referent::Variable(VariableId {
                owner: Some(element),
                position,
            }));
        }
        match self.referents[*self.outer_names.get(name)?] {
            global @ (Referent::Constant(_)
            | Referent::Variable(VariableId { owner: None, .. })) => Some(global),
            _ => None,
        }
    }

    /// The constant, variable or location that has this name outside the automata.
    pub(super) fn find_outside(&self, name: &str) -> Option<Referent> {
        Some(self.referents[*self.outer_names.get(name)?])
    }

    /// The function of this name.
    pub(super) fn function(
        &self,
        name: &str,
        element: Option<usize>,
        file: &File,
    ) -> Option<FunctionId> {
        if let Some(element) = element
            && let Some(&position) = self.locals[file.elements[element].automaton]
                .functions
                .get(name)
        {
            return Some(FunctionId {
                owner: Some(element),
                position,
            });
        }
        let position = *self.globals.functions.get(name)?;
        Some(FunctionId {
            owner: None,
            position,
        })
    }

    /// What a variable is called outside the automata.
    pub(super) fn of_variable(&self, variable: VariableId) -> &str {
        &self.symbols[self.variable_symbols[&variable]].name
    }

    /// What the location of an element is called, or `None` if it has only one.
    pub(super) fn of_location(&self, element: usize) -> Option<&str> {
        Some(&self.symbols[*self.location_symbols.get(&element)?].name)
    }
}

impl VariableId {
    pub(super) fn declaration(self, file: &File) -> &Variable {
        &file.declarations_of(self.owner).variables[self.position]
    }
}

/// The text `; did you mean …?` with a constant or variable that resembles `name` and is known in
/// this element, or else nothing.
pub(super) fn hint(name: &str, element: Option<usize>, file: &File) -> String {
    let constants = file.constants.iter().map(|constant| &constant.name);
    let variables = file
        .declarations_of(element)
        .variables
        .iter()
        .chain(&file.globals.variables);
    let known = variables.map(|variable| &variable.name).chain(constants);
    suggestion(name, known.map(|name| name.text.as_str()))
}

/// The error that the variable at `span` is one too many.
pub(super) fn too_many_variables_error(span: Span) -> Box<ModelError> {
    span.error(format!(
        "with each element of an array counted, there are more variables than the limit of \
         {MAX_VARIABLES}"
    ))
}
