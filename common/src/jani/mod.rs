//! The JANI format: from the JSON of a `dtmc`, `ctmc` or `mdp` and its properties to the terms and
//! guarded commands of [`crate::model`].
//!
//! JANI is defined by Budde, Dehnert, Hahn, Hartmanns, Junges and Turrini (TACAS 2017), and at
//! jani-spec.org. All that it has beyond guarded commands is compiled away, so that the stepper
//! takes the same time for a model as for its twin in PRISM's language:
//!
//! | in JANI | in the model |
//! |---|---|
//! | the locations of an automaton | one variable, if there are several |
//! | an array | one variable for each element |
//! | a function | its body, at each call |
//! | a transient variable | the expressions that locations and edges give it |
//! | assignments in sequence | simultaneous ones, by substitution |
//!
//! An *element* is one instance of an automaton in the system. A *slot* is a variable that is no
//! array, or one element of one that is. Slots are numbered as terms number their variables, and
//! the transient ones come last.
//!
//! | step | modules |
//! |---|---|
//! | JSON to a syntax tree | `read`, `syntax` |
//! | declaring names | `names` |
//! | expressions to terms | `scope`, `slots`, `value`, `operators`, `property` |
//! | edges to commands and rewards | `edges`, `writes`, `system`, `rewards` |

mod edges;
mod names;
mod operators;
mod property;
mod read;
mod rewards;
mod scope;
mod slots;
mod syntax;
mod system;
mod value;
mod writes;

use self::names::{Names, Referent};
use self::scope::Scope;
use self::syntax::File;
use crate::input::Source;
use crate::model::{
    Binding, Description, Model, ModelResult, ModelType, Reals, Span, Symbol, Term,
};
use crate::{Result, quoted, work};

/// A JANI file that has been read, with every name declared once.
pub struct Jani {
    file: File,
    names: Names,
}

impl Jani {
    /// Reads the model and its properties. Call it on a large stack, since expressions nest deeply.
    pub fn read(source: &Source) -> Result<Self> {
        let declare = |file: File| {
            Ok(Self {
                names: Names::new(&file)?,
                file,
            })
        };
        let jani = read::read(source)?.and_then(declare).map_err(|error| {
            let Span { start, end, .. } = error.span;
            source.marked(start as usize..end as usize, error.message(&[]))
        })?;
        jani.warn_of_blocked_edges(source);
        Ok(jani)
    }

    /// Warns if edges have actions and the system has no vectors, so that they never move. That is
    /// what the format says, but hardly what the author meant.
    fn warn_of_blocked_edges(&self, source: &Source) {
        let file = &self.file;
        let mut edges =
            (0..file.elements.len()).flat_map(|element| &file.automaton_of(element).edges);
        if file.syncs.is_empty()
            && let Some(action) = edges.find_map(|edge| edge.action)
        {
            work::warn(source.error(format_args!(
                "the system has no \"syncs\", so no edge with an action such as {} is ever taken",
                quoted(&file.actions[action])
            )));
        }
    }
}

impl Description for Jani {
    fn kind(&self) -> ModelType {
        self.file.kind
    }

    fn symbols(&self) -> &[Symbol] {
        &self.names.symbols
    }

    fn reward_names(&self) -> Vec<&str> {
        let variables = self.file.globals.variables.iter();
        let rewards = variables.filter(|variable| variable.is_reward());
        rewards
            .map(|variable| variable.name.text.as_str())
            .collect()
    }

    fn model_depends_on(&self, position: usize) -> bool {
        self.file
            .names_in_model
            .contains(&self.names.symbols[position].name)
    }

    fn lower_symbol(
        &self,
        position: usize,
        constants: &[Binding],
        reals: &Reals,
    ) -> ModelResult<Term> {
        let mut scope = Scope::new(self, constants, reals);
        let span = self.names.symbols[position].span;
        let referent = self.names.referents[position];
        // The ranges of the variables may need open constants, which a constant must not wait for.
        if !matches!(referent, Referent::Constant(_)) {
            scope.lay_out_variables()?;
        }
        match referent {
            Referent::Constant(constant) => scope.named_constant(constant, span)?.single(span),
            Referent::Variable(variable) => scope.variable(variable, span)?.single(span),
            Referent::Location(element) => Ok(scope.slots.location(element, span)),
            Referent::Property(property) => scope.property(property),
        }
    }

    fn lower_model<'r>(
        &self,
        properties: Option<&[Term]>,
        constants: &[Binding],
        reals: &'r Reals,
    ) -> ModelResult<Model<'r>> {
        system::lower(Scope::new(self, constants, reals), properties, reals)
    }
}
