//! The syntax tree: models and properties as they are written, with no name resolved and no type
//! checked.

use crate::model::{MAX_DEPTH, ModelResult, ModelType, Span, Type};
use crate::number::Rational;

/// A name, without any quotes, and where it is written.
#[derive(Debug, Clone)]
pub struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Name {
    pub(crate) fn new(text: &str, span: Span) -> Self {
        Self {
            text: text.to_owned(),
            span,
        }
    }

    /// Stands for a name that is left out at `span`, such as that of the silent action.
    pub(crate) fn empty(span: Span) -> Self {
        Self::new("", span)
    }
}

#[derive(Debug, Clone)]
pub struct Expression {
    pub(crate) form: Form,
    pub(crate) span: Span,
    /// The number of nodes on the longest path down to a leaf.
    depth: u32,
}

impl Expression {
    /// Makes an expression, unless it is too deep to recurse over. The parser reads `a+b+c+…` in a
    /// loop, so its own limit on nesting does not bound the depth of the tree.
    pub(crate) fn new(form: Form, span: Span) -> ModelResult<Self> {
        let depth_of_parts = match &form {
            Form::Call(_, operands) | Form::Temporal { operands, .. } => {
                operands.iter().map(|part| part.depth).max().unwrap_or(0)
            }
            Form::Query(query) => query.body.depth,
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
        Ok(Self { form, span, depth })
    }
}

/// The outermost construct of an expression.
#[derive(Debug, Clone)]
pub enum Form {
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
    /// A temporal operator, which is valid only as the body of a query.
    Temporal {
        /// `X`, `F` or `G` with one operand, `U`, `W` or `R` with two, or in a reward query `C`,
        /// `I` or `S` with none.
        letter: &'static str,
        bound: Box<TimeBound>,
        operands: Vec<Expression>,
    },
    Query(Box<Query>),
    Filter(Box<Filter>),
}

/// The bound of a temporal operator in steps or time, as in `F<=10` or `U[2,5]`. Either end, or
/// both, may be missing.
#[derive(Debug, Clone, Default)]
pub struct TimeBound {
    pub(crate) from: Option<Endpoint>,
    pub(crate) to: Option<Endpoint>,
}

/// One end of a [`TimeBound`].
#[derive(Debug, Clone)]
pub struct Endpoint {
    pub(crate) value: Expression,
    /// Whether the value itself is left out, as it is after `<` and `>`.
    pub(crate) is_strict: bool,
}

/// An operator with a body in square brackets, as in `R{"cost"}max=? [ F done ]`.
#[derive(Debug, Clone)]
pub struct Query {
    /// `P` for a probability, `S` for the steady state, `R` for a reward, or a quantifier over
    /// paths: `E` or `A`.
    pub(crate) letter: char,
    /// The quoted name or the number of a reward structure, if one is given.
    pub(crate) rewards: Option<Expression>,
    /// True after `max`, false after `min`, and `None` if neither is written.
    pub maximise: Option<bool>,
    /// What the value is compared with. It is `None` for `=?` and for a quantifier.
    pub(crate) threshold: Option<Threshold>,
    pub(crate) body: Expression,
}

/// The comparison in a query such as `P>=0.9 [ … ]`.
#[derive(Debug, Clone)]
pub struct Threshold {
    pub(crate) value: Expression,
    /// Whether the query must stay below the value: `<` and `<=`.
    pub(crate) is_upper: bool,
    /// Whether equality fails the comparison: `<` and `>`.
    pub(crate) is_strict: bool,
}

/// `filter(operation, property, states)`.
#[derive(Debug, Clone)]
pub struct Filter {
    pub(crate) operation: Name,
    pub(crate) property: Expression,
    /// The condition that picks the states. Without one, all are meant.
    pub(crate) states: Option<Expression>,
}

/// A constant, a formula or a label.
pub struct Definition {
    pub(crate) name: Name,
    pub(crate) body: DefinitionBody,
}

pub enum DefinitionBody {
    /// A constant. One without a value is *open*, and gets its value from a sweep.
    Constant {
        kind: Type,
        value: Option<Expression>,
    },
    Formula(Expression),
    Label(Expression),
}

/// The declaration of a variable.
pub struct Variable {
    pub name: Name,
    pub kind: Type,
    /// It is `None` for a Boolean, and for an integer without bounds.
    pub(crate) range: Option<VariableRange>,
    pub(crate) initial: Option<Expression>,
}

/// `[low..high]`.
pub struct VariableRange {
    pub(crate) low: Expression,
    pub(crate) high: Expression,
}

/// `[action] guard -> update + update + …;`
pub struct Command {
    /// The name is empty for the silent action, `[]`.
    pub(crate) action: Name,
    pub guard: Expression,
    pub updates: Vec<Update>,
    /// Where the updates are written, from the first to the last.
    pub(crate) span: Span,
}

/// `weight : assignment & assignment & …`. A weight that is left out is 1.
pub struct Update {
    pub weight: Expression,
    pub assignments: Vec<Assignment>,
}

/// `(variable'=value)`.
pub struct Assignment {
    pub variable: Name,
    pub value: Expression,
}

pub struct Module {
    pub(crate) name: Name,
    pub(crate) body: ModuleBody,
}

pub enum ModuleBody {
    Written(WrittenModule),
    /// `= base [ old=new, … ]`: a copy of another module with some names replaced.
    Renamed {
        base: Name,
        renames: Vec<Rename>,
    },
}

/// The contents of a module that is written out in full.
pub struct WrittenModule {
    pub(crate) variables: Vec<Variable>,
    pub(crate) commands: Vec<Command>,
}

/// The replacement of one name by another.
pub struct Rename {
    pub(crate) old: Name,
    pub(crate) new: Name,
}

/// `rewards "name" … endrewards`. The name is empty if none is written.
pub struct RewardStructure {
    pub(crate) name: Name,
    pub(crate) items: Vec<Reward>,
}

/// `guard : value;` for states, or `[action] guard : value;` for an action.
pub struct Reward {
    pub(crate) action: Option<Name>,
    pub guard: Expression,
    pub value: Expression,
}

/// `system "name" … endsystem`. The name is empty if none is written.
pub struct System {
    pub(crate) name: Name,
    pub(crate) process: Process,
}

/// An expression of the process algebra in which a system composes modules.
pub enum Process {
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
pub struct ParallelOperand {
    pub(crate) shared: SharedActions,
    pub(crate) process: Process,
}

/// The actions on which the two sides of a parallel composition move together.
pub enum SharedActions {
    /// `||` shares every action that both sides have.
    Common,
    /// `|[a, b]|` shares the listed ones, and `|||` none.
    Listed(Vec<Name>),
}

#[derive(Default)]
pub struct ModelFile {
    pub(crate) kind: Option<ModelType>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) globals: Vec<Variable>,
    pub(crate) modules: Vec<Module>,
    pub(crate) rewards: Vec<RewardStructure>,
    /// The condition in `init … endinit`.
    pub(crate) initial: Option<Expression>,
    /// The first system is the model's own. The others are there to be referred to.
    pub(crate) systems: Vec<System>,
}

/// `"name": expression`, or the expression alone.
pub struct Property {
    pub(crate) name: Option<Name>,
    pub(crate) expression: Expression,
}

#[derive(Default)]
pub struct PropertiesFile {
    pub(crate) definitions: Vec<Definition>,
    pub(crate) properties: Vec<Property>,
}
