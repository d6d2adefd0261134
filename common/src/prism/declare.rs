//! Declares every name of a program once, and follows renamed modules back to their originals.
//!
//! A renamed module is never copied. It is kept as an original, which is written out in full, and
//! a renaming that is applied to each name as the original's expressions are lowered.

use foldhash::HashMap;

use super::syntax::{self, DefinitionBody, ModelFile, ModuleBody, Name, Rename, WrittenModule};
use crate::model::{ModelResult, Role, Symbol, Type};
use crate::{quoted, suggestion};

/// The most variables. Renaming lets a short text declare very many.
const MAX_VARIABLES: usize = 100_000;

/// The most renames that are followed, over all modules. A chain of renamed modules takes time
/// quadratic in its length. This also ends a chain that has run into a cycle of other modules.
const MAX_RENAMES: usize = 20 * MAX_VARIABLES;

/// What a name stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    /// The variable of this number.
    Variable(u32),
    /// The constant, formula or label at this position among the definitions.
    Definition(usize),
    /// The property at this position.
    Property(usize),
    /// The symbol at this position among those of an imported model.
    Imported(usize),
}

/// The new name for each old name that a renamed module replaces.
type Renaming = HashMap<String, String>;

/// A renaming by its position among [`Declarations::renamings`], or `None` for the identity.
pub(super) type RenamingId = Option<usize>;

/// A module, as the original that it is a copy of. A written module is its own original.
struct Instance {
    /// The position of the original among the modules.
    original: usize,
    renaming: RenamingId,
}

/// A variable of the model, after renaming.
pub(super) struct DeclaredVariable {
    pub(super) name: String,
    pub(super) kind: Type,
    /// The position of the module that owns it, or `None` for a global.
    pub(super) module: Option<usize>,
    /// Its position among the globals, or among the variables of its module's original.
    position: usize,
}

/// The names, variables and modules of a program.
#[derive(Default)]
pub(super) struct Declarations {
    /// Labels and named properties are here with their quotes, so `x` and `"x"` do not collide.
    names: HashMap<String, Meaning>,
    /// The variables by number: first the globals, and then those of each module.
    pub(super) variables: Vec<DeclaredVariable>,
    /// One instance for each module.
    instances: Vec<Instance>,
    renamings: Vec<Renaming>,
}

/// Declaring.
impl Declarations {
    /// Declares the symbols of an imported model, the names of a file, and those of the properties
    /// that have one.
    pub(super) fn new(
        symbols: &[Symbol],
        file: &ModelFile,
        property_names: &[Option<Name>],
    ) -> ModelResult<Self> {
        let mut declarations = Self::default();
        for (position, symbol) in symbols.iter().enumerate() {
            if matches!(symbol.role, Role::Constant(_) | Role::Value) {
                let name = Name::new(&symbol.name, symbol.span);
                declarations.add(&name, Meaning::Imported(position))?;
            }
        }
        for (position, definition) in file.definitions.iter().enumerate() {
            let meaning = Meaning::Definition(position);
            match definition.body {
                DefinitionBody::Label(_) => declarations.add_quoted(&definition.name, meaning)?,
                _ => declarations.add(&definition.name, meaning)?,
            }
        }
        for (position, name) in property_names.iter().enumerate() {
            if let Some(name) = name {
                declarations.add_quoted(name, Meaning::Property(position))?;
            }
        }
        declarations.add_quoted_symbols(symbols, Role::Label);
        declarations.add_quoted_symbols(symbols, Role::Property);
        check_reward_names(file)?;
        declarations.add_instances(file)?;
        declarations.add_variables(None, file)?;
        for module in 0..file.modules.len() {
            declarations.add_variables(Some(module), file)?;
        }
        Ok(declarations)
    }

    /// Declares a name, which must be new.
    fn add(&mut self, name: &Name, meaning: Meaning) -> ModelResult<()> {
        let earlier = self.names.insert(name.text.clone(), meaning);
        refuse_if_repeated(earlier.is_some(), name)
    }

    /// Declares the name of a label or of a property.
    fn add_quoted(&mut self, name: &Name, meaning: Meaning) -> ModelResult<()> {
        let text = in_quotes(&name.text);
        if matches!(name.text.as_str(), "init" | "deadlock") {
            return Err(name.span.error(format!("the label {text} is built in")));
        }
        self.add(&Name::new(&text, name.span), meaning)
    }

    /// Declares the imported labels or properties whose names are still free. Another language may
    /// well give a label and a property one name, so a clash is no error.
    fn add_quoted_symbols(&mut self, symbols: &[Symbol], role: Role) {
        for (position, symbol) in symbols.iter().enumerate() {
            if symbol.role == role {
                let entry = self.names.entry(in_quotes(&symbol.name));
                entry.or_insert(Meaning::Imported(position));
            }
        }
    }

    /// Finds the original and the renaming of each module.
    fn add_instances(&mut self, file: &ModelFile) -> ModelResult<()> {
        let mut positions = HashMap::default();
        for (position, module) in file.modules.iter().enumerate() {
            let earlier = positions.insert(module.name.text.as_str(), position);
            refuse_if_repeated(earlier.is_some(), &module.name)?;
        }
        let mut renames_followed = 0;
        for (position, module) in file.modules.iter().enumerate() {
            let mut original = position;
            let mut renaming = Renaming::default();
            while let ModuleBody::Renamed { base, renames } = &file.modules[original].body {
                apply_first(renames, &mut renaming)?;
                let Some(&base_position) = positions.get(base.text.as_str()) else {
                    let known = file.modules.iter().map(|module| module.name.text.as_str());
                    let hint = suggestion(&base.text, known);
                    let name = quoted(&base.text);
                    return Err(base.span.error(format!("there is no module {name}{hint}")));
                };
                original = base_position;
                renames_followed += renames.len();
                if original == position || renames_followed > MAX_RENAMES {
                    return Err(module.name.span.error(
                        "this module is a renaming of itself, or of too long a chain of others",
                    ));
                }
            }
            let renaming = self.add_renaming(renaming);
            self.instances.push(Instance { original, renaming });
        }
        Ok(())
    }

    /// Stores a renaming, unless it renames nothing.
    fn add_renaming(&mut self, renaming: Renaming) -> RenamingId {
        if renaming.is_empty() {
            return None;
        }
        self.renamings.push(renaming);
        Some(self.renamings.len() - 1)
    }

    /// Declares the variables of a module under their new names, or for `None` the globals.
    fn add_variables(&mut self, module: Option<usize>, file: &ModelFile) -> ModelResult<()> {
        let renaming = self.renaming_of(module);
        for (position, written) in self.written_variables(module, file).iter().enumerate() {
            // The variables of a copy are written nowhere, so their errors point to the copy.
            let span = match module {
                Some(module) if renaming.is_some() => file.modules[module].name.span,
                _ => written.name.span,
            };
            if self.variables.len() == MAX_VARIABLES {
                return Err(span.error(format!(
                    "there are more variables than the limit of {MAX_VARIABLES}"
                )));
            }
            let name = Name::new(self.renamed(renaming, &written.name.text), span);
            self.add(&name, Meaning::Variable(self.variables.len() as u32))?;
            self.variables.push(DeclaredVariable {
                name: name.text,
                kind: written.kind,
                module,
                position,
            });
        }
        Ok(())
    }
}

/// Looking up. Where a method takes a `file`, it is the one that was declared.
impl Declarations {
    /// The meaning of a variable's, a constant's or a formula's name.
    pub(super) fn meaning(&self, name: &str) -> Option<Meaning> {
        self.names.get(name).copied()
    }

    /// The meaning of a label's or a property's name, which is given without its quotes.
    pub(super) fn quoted_meaning(&self, name: &str) -> Option<Meaning> {
        self.meaning(&in_quotes(name))
    }

    /// The renaming that turns a module's original into the module. The globals, for which
    /// `module` is `None`, are never renamed.
    pub(super) fn renaming_of(&self, module: Option<usize>) -> RenamingId {
        self.instances[module?].renaming
    }

    /// What a renaming makes of a name.
    pub(super) fn renamed<'a>(&'a self, renaming: RenamingId, name: &'a str) -> &'a str {
        let new_name = renaming.and_then(|position| self.renamings[position].get(name));
        new_name.map_or(name, String::as_str)
    }

    /// The variables and commands of a module, before its renaming is applied.
    pub(super) fn original_of<'f>(&self, module: usize, file: &'f ModelFile) -> &'f WrittenModule {
        match &file.modules[self.instances[module].original].body {
            ModuleBody::Written(written) => written,
            ModuleBody::Renamed { .. } => unreachable!("an original is a written module"),
        }
    }

    /// The declarations of a module's variables before renaming, or for `None` of the globals.
    fn written_variables<'f>(
        &self,
        module: Option<usize>,
        file: &'f ModelFile,
    ) -> &'f [syntax::Variable] {
        match module {
            Some(module) => &self.original_of(module, file).variables,
            None => &file.globals,
        }
    }

    /// The declaration that a variable comes from, before renaming.
    pub(super) fn written_variable<'f>(
        &self,
        variable: &DeclaredVariable,
        file: &'f ModelFile,
    ) -> &'f syntax::Variable {
        &self.written_variables(variable.module, file)[variable.position]
    }

    /// The text `; did you mean …?` with a similar variable, constant or formula, or else nothing.
    pub(super) fn hint(&self, name: &str) -> String {
        self.hint_among(name, false)
    }

    /// The text `; did you mean …?` with a similar label or property, or else nothing.
    pub(super) fn quoted_hint(&self, name: &str) -> String {
        self.hint_among(name, true)
    }

    /// Suggests a declared name that resembles `name`, among the quoted names or among the others.
    fn hint_among(&self, name: &str, is_quoted: bool) -> String {
        let mut candidates = Vec::new();
        for known in self.names.keys() {
            if known.starts_with('"') == is_quoted {
                candidates.push(known.trim_matches('"'));
            }
        }
        // The order of a hash map must not decide between two names that are equally similar.
        candidates.sort_unstable();
        suggestion(name, candidates)
    }
}

/// Changes `renaming` so that it first applies `renames`, and then does what it did before.
fn apply_first(renames: &[Rename], renaming: &mut Renaming) -> ModelResult<()> {
    // The renames of one list are simultaneous, as in `[x=y, y=x]`, so none may see another.
    let mut composed = Renaming::default();
    for Rename { old, new } in renames {
        let final_name = renaming.get(&new.text).unwrap_or(&new.text);
        let earlier = composed.insert(old.text.clone(), final_name.clone());
        if earlier.is_some() {
            let name = quoted(&old.text);
            return Err(old.span.error(format!("{name} is renamed twice")));
        }
    }
    renaming.extend(composed);
    Ok(())
}

/// Refuses two reward structures of one name. Any number of them may have none.
fn check_reward_names(file: &ModelFile) -> ModelResult<()> {
    let mut positions = HashMap::default();
    for (position, structure) in file.rewards.iter().enumerate() {
        let name = &structure.name;
        if !name.text.is_empty() {
            let earlier = positions.insert(name.text.as_str(), position);
            refuse_if_repeated(earlier.is_some(), name)?;
        }
    }
    Ok(())
}

/// Gives the error that `name` is declared twice, if it `is_repeated`.
fn refuse_if_repeated(is_repeated: bool, name: &Name) -> ModelResult<()> {
    if is_repeated {
        let text = quoted(name.text.trim_matches('"'));
        return Err(name.span.error(format!("{text} is declared twice")));
    }
    Ok(())
}

fn in_quotes(name: &str) -> String {
    format!("\"{name}\"")
}
