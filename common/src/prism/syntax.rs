//! The syntax tree: models and properties as they are written, with no name resolved and no type
//! checked.

use crate::model::{MAX_DEPTH, ModelResult, ModelType, Span, Type};
use crate::number::Rational;

/// A name, without any quotes, and where it is written.
#[derive(Debug, Clone)]
pub(super) struct Name {
    pub(super) text: String,
    pub(super) span: Span,
}

impl Name {
    pub(super) fn new(text: &str, span: Span) -> Self {
        Self {
            text: text.to_owned(),
            span,
        }
    }

    /// Stands for a name that is left out at `span`, such as that of the silent action.
    pub(super) fn empty(span: Span) -> Self {
        Self::new("", span)
    }
}

/// An expression of a model or of a property, and where it is written.
#[derive(Debug, Clone)]
pub(super) struct Expression {
    pub(super) form: Form,
    pub(super) span: Span,
    /// Whether it has a temporal operator outside all queries, and so speaks of a path.
    pub(super) is_temporal: bool,
    /// The number of nodes on the longest path down to a leaf.
    depth: u32,
}

impl Expression {
    /// Makes an expression, unless it is too deep to recurse over. The parser reads `a+b+c+…` in a
    /// loop, so its own limit on nesting does not bound the depth of the tree.
    pub(super) fn new(form: Form, span: Span) -> ModelResult<Self> {
        let depth_of_parts = match &form {
            Form::Call(_, operands) | Form::Temporal { operands, .. } => {
                operands.iter().map(|part| part.depth).max().unwrap_or(0)
            }
            Form::Query(query) => {
                let depth_of_condition = query.condition.as_ref().map_or(0, |given| given.depth);
                query.body.depth.max(depth_of_condition)
            }
            Form::Filter(filter) => {
                let depth_of_states = filter.states.as_ref().map_or(0, |states| states.depth);
                filter.property.depth.max(depth_of_states)
            }
            _ => 0,
        };
        let depth = depth_of_parts + 1;
        if depth > MAX_DEPTH {
            return Err(span.error(format!(
                "this chain of operators is longer than the limit of {MAX_DEPTH}"
            )));
        }
        let is_temporal = match &form {
            Form::Temporal { .. } => true,
            Form::Call(_, operands) => operands.iter().any(|operand| operand.is_temporal),
            _ => false,
        };
        Ok(Self {
            form,
            span,
            is_temporal,
            depth,
        })
    }
}

/// The outermost construct of an expression.
#[derive(Debug, Clone)]
pub(super) enum Form {
    Bool(bool),
    Int(i64),
    Real(Rational),
    /// A variable, a constant or a formula.
    Name(String),
    /// A label, or a named property. The text is without its quotes.
    Quoted(String),
    /// An operator or a built-in function, by its spelling, with its operands. The conditional is
    /// spelt `?`. A chain of `&`, or of `|`, is one call with many operands.
    Call(&'static str, Vec<Expression>),
    /// A temporal operator, which is valid only in the body of a query.
    Temporal {
        /// `X`, `F` or `G` with one operand, `U`, `W` or `R` with two, or in a reward query `C`,
        /// `I` or `S` with none.
        letter: &'static str,
        bounds: Vec<Bound>,
        operands: Vec<Expression>,
    },
    Query(Box<Query>),
    Filter(Box<Filter>),
    /// Something that has been passed over, with the plural by which its refusal names it.
    Unsupported(&'static str),
}

/// What a [`Bound`] limits.
#[derive(Debug, Clone)]
pub(super) enum Counted {
    /// The model's own time, which is steps in all models but a `ctmc`.
    Time,
    Steps,
    /// A reward structure, with its quoted name or its number if one is given.
    Reward(Option<Expression>),
}

/// A bound of a temporal operator, as in `F<=10`, `U[2,5]` or `F{"fuel"}>3`. It has at least one
/// end.
#[derive(Debug, Clone)]
pub(super) struct Bound {
    pub(super) counted: Counted,
    pub(super) from: Option<Endpoint>,
    pub(super) to: Option<Endpoint>,
}

/// One end of a [`Bound`].
#[derive(Debug, Clone)]
pub(super) struct Endpoint {
    pub(super) value: Expression,
    /// Whether the value itself is left out, as it is after `<` and `>`.
    pub(super) is_strict: bool,
}

/// An operator with a body in square brackets, as in `R{"cost"}max=? [ F done ]`.
#[derive(Debug, Clone)]
pub(super) struct Query {
    /// `P` for a probability, `S` for the steady state, `R` for a reward, `T` for a time, or a
    /// quantifier over paths: `E` or `A`.
    pub(super) letter: char,
    /// The quoted name or the number of a reward structure, if one is given.
    pub(super) rewards: Option<Expression>,
    /// True after `max`, false after `min`, and `None` if neither is written.
    pub(super) maximise: Option<bool>,
    /// What the value is compared with. It is `None` for `=?` and for a quantifier.
    pub(super) threshold: Option<Threshold>,
    pub(super) body: Expression,
    /// The path formula after `||`, on which the query is conditioned.
    pub(super) condition: Option<Expression>,
}

/// The comparison in a query such as `P>=0.9 [ … ]`.
#[derive(Debug, Clone)]
pub(super) struct Threshold {
    pub(super) value: Expression,
    /// Whether the query must stay below the value: `<` and `<=`.
    pub(super) is_upper: bool,
    /// Whether equality fails the comparison: `<` and `>`.
    pub(super) is_strict: bool,
}

/// `filter(operation, property, states)`.
#[derive(Debug, Clone)]
pub(super) struct Filter {
    pub(super) operation: Name,
    pub(super) property: Expression,
    /// The condition that picks the states. Without one, all are meant.
    pub(super) states: Option<Expression>,
}

/// A constant, a formula or a label.
pub(super) struct Definition {
    pub(super) name: Name,
    pub(super) body: DefinitionBody,
}

pub(super) enum DefinitionBody {
    /// A constant. One without a value is *open*, and gets its value from a sweep.
    Constant {
        kind: Type,
        value: Option<Expression>,
    },
    Formula(Expression),
    Label(Expression),
}

/// The declaration of a variable.
pub(super) struct Variable {
    pub(super) name: Name,
    pub(super) kind: Type,
    /// It is `None` for a Boolean, and for an integer without bounds.
    pub(super) range: Option<VariableRange>,
    pub(super) initial: Option<Expression>,
}

/// `[low..high]`.
pub(super) struct VariableRange {
    pub(super) low: Expression,
    pub(super) high: Expression,
}

/// `[action] guard -> update + update + …;`
pub(super) struct Command {
    /// The name is empty for the silent action, `[]`.
    pub(super) action: Name,
    pub(super) guard: Expression,
    pub(super) updates: Vec<Update>,
    /// Where the updates are written, from the first to the last.
    pub(super) span: Span,
}

/// `weight : assignment & assignment & …`. A weight that is left out is 1.
pub(super) struct Update {
    pub(super) weight: Expression,
    pub(super) assignments: Vec<Assignment>,
}

/// `(variable'=value)`.
pub(super) struct Assignment {
    pub(super) variable: Name,
    pub(super) value: Expression,
}

/// `module name … endmodule`.
pub(super) struct Module {
    pub(super) name: Name,
    pub(super) body: ModuleBody,
}

pub(super) enum ModuleBody {
    Written(WrittenModule),
    /// `= base [ old=new, … ]`: a copy of another module with some names replaced.
    Renamed {
        base: Name,
        renames: Vec<Rename>,
    },
}

/// The contents of a module that is written out in full.
pub(super) struct WrittenModule {
    pub(super) variables: Vec<Variable>,
    pub(super) commands: Vec<Command>,
}

/// The replacement of one name by another.
pub(super) struct Rename {
    pub(super) old: Name,
    pub(super) new: Name,
}

/// `rewards "name" … endrewards`. The name is empty if none is written.
pub(super) struct RewardStructure {
    pub(super) name: Name,
    pub(super) items: Vec<Reward>,
}

/// `guard : value;` for states, or `[action] guard : value;` for an action.
pub(super) struct Reward {
    pub(super) action: Option<Name>,
    pub(super) guard: Expression,
    pub(super) value: Expression,
}

/// `system "name" … endsystem`. The name is empty if none is written.
pub(super) struct System {
    pub(super) name: Name,
    pub(super) process: Process,
}

/// An expression of the process algebra in which a system composes modules.
pub(super) enum Process {
    Module(Name),
    /// Another system, by its name.
    System(Name),
    /// Processes in parallel, grouped to the left.
    Parallel {
        first: Box<Process>,
        others: Vec<ParallelOperand>,
    },
    /// A process with some actions renamed. To hide one is to rename it to the silent action.
    Renamed {
        inner: Box<Process>,
        renames: Vec<Rename>,
    },
}

/// A process, with the actions on which it synchronises with everything to its left.
pub(super) struct ParallelOperand {
    pub(super) shared: SharedActions,
    pub(super) process: Process,
}

/// The actions on which the two sides of a parallel composition move together.
pub(super) enum SharedActions {
    /// `||` shares every action that both sides have.
    Common,
    /// `|[a, b]|` shares the listed ones, and `|||` none.
    Listed(Vec<Name>),
}

/// All that a model file declares, each kind in the order in which it is written.
#[derive(Default)]
pub(super) struct ModelFile {
    pub(super) kind: Option<ModelType>,
    pub(super) definitions: Vec<Definition>,
    pub(super) globals: Vec<Variable>,
    pub(super) modules: Vec<Module>,
    pub(super) rewards: Vec<RewardStructure>,
    /// The condition in `init … endinit`.
    pub(super) initial: Option<Expression>,
    /// The first system is the model's own. The others are there to be referred to.
    pub(super) systems: Vec<System>,
}

/// `"name": expression`, or the expression alone.
pub(super) struct Property {
    pub(super) name: Option<Name>,
    pub(super) expression: Expression,
}

/// A properties file, which may define constants, formulas and labels of its own.
#[derive(Default)]
pub(super) struct PropertiesFile {
    pub(super) definitions: Vec<Definition>,
    pub(super) properties: Vec<Property>,
}
