//! A JANI model as it is written. Locations, actions and automata have been given numbers, but the
//! names in expressions are not resolved, and no type is checked.

use foldhash::HashSet;

use crate::model::{Filter, ModelResult, ModelType, Span, Type};
use crate::number::Rational;

/// A name, and where it is written.
#[derive(Clone)]
pub(super) struct Name {
    pub(super) text: String,
    pub(super) span: Span,
}

/// An expression of a model or of a property, and where it is written.
pub(super) struct Expression {
    pub(super) form: Form,
    pub(super) span: Span,
}

/// The outermost construct of an expression.
pub(super) enum Form {
    Bool(bool),
    Int(i64),
    Real(Box<Rational>),
    /// `e` or `π`, by its leading digits.
    Irrational(Box<Rational>),
    /// A constant, a variable, a function's parameter or the index of an array that is being made.
    Name(String),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<Expression>, Box<Expression>),
    /// A condition, the value where it holds, and the value where it does not.
    If(Box<Expression>, Box<Expression>, Box<Expression>),
    Call {
        function: String,
        arguments: Vec<Expression>,
    },
    /// `aa`: one element of an array.
    Element {
        array: Box<Expression>,
        index: Box<Expression>,
    },
    /// `av`: an array of these elements.
    Array(Vec<Expression>),
    /// `ac`: an array whose elements are `element`, with each position in turn for `index`.
    Tabulated {
        index: String,
        length: Box<Expression>,
        element: Box<Expression>,
    },
    Property(Box<PropertyForm>),
}

/// An operator with one operand.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unary {
    Not,
    Floor,
    Ceil,
    Abs,
    Sign,
    /// Rounds towards zero.
    Truncate,
}

/// An operator with two operands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binary {
    And,
    Or,
    Implies,
    Equal,
    Differs,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Modulo,
    Divide,
    Power,
    Log,
    Min,
    Max,
}

/// A construct that only properties have. `rewards` is a position in [`File::rewards`].
pub(super) enum PropertyForm {
    Initial,
    Deadlock,
    /// JANI's `values` is [`Filter::PrintAll`].
    Filter {
        filter: Filter,
        values: Expression,
        states: Expression,
    },
    /// `Pmin` or `Pmax`.
    Probability {
        maximise: bool,
        path: Expression,
    },
    /// `∀` or `∃`.
    Quantifier {
        all: bool,
        path: Expression,
    },
    /// `Emin` or `Emax`.
    Expectation {
        maximise: bool,
        rewards: usize,
        extent: Extent,
    },
    /// `Smin` or `Smax`. If the expression of the rewards is a Boolean, this is a probability.
    LongRun {
        maximise: bool,
        rewards: usize,
    },
    Temporal(Box<Temporal>),
}

/// The part of a path whose reward an expectation is about.
pub(super) enum Extent {
    /// All before this condition first holds.
    Until(Expression),
    /// All before this step or time.
    Before(Expression),
    /// The state at this step or time.
    At(Expression),
    Whole,
}

/// `U`, `W`, `R`, `F` or `G`, with its bounds.
pub(super) struct Temporal {
    pub(super) operator: TemporalOperator,
    /// It is `None` for `F` and `G`.
    pub(super) left: Option<Expression>,
    pub(super) right: Expression,
    /// The bounds on the steps, or in a `ctmc` on the time.
    pub(super) window: Option<Bounds>,
    /// In a `ctmc`, the bounds on the number of transitions.
    pub(super) transitions: Option<Bounds>,
    pub(super) reward_bounds: Vec<RewardBounds>,
}

/// `F` is an until without a left side, and `G` a release without one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TemporalOperator {
    Until,
    WeakUntil,
    Release,
}

/// An interval of steps, time or reward, which has at least one end.
pub(super) struct Bounds {
    pub(super) lower: Option<End>,
    pub(super) upper: Option<End>,
    pub(super) span: Span,
}

/// One end of [`Bounds`].
pub(super) struct End {
    pub(super) value: Expression,
    pub(super) is_exclusive: bool,
}

/// Bounds on what a path earns of the rewards at this position in [`File::rewards`].
pub(super) struct RewardBounds {
    pub(super) rewards: usize,
    pub(super) bounds: Bounds,
}

/// An expression, and when a path earns its value.
pub(super) struct Rewards {
    pub(super) value: Expression,
    pub(super) accumulation: Accumulation,
}

/// When a reward is earned.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Accumulation {
    /// For each step in a state, or in a `ctmc` for each unit of time there.
    pub(super) in_states: bool,
    /// On each transition, with the values after its assignments.
    pub(super) after_transitions: bool,
    /// On each transition of a `ctmc`, with the values of the state that is left.
    pub(super) before_transitions: bool,
}

/// The declared type of a constant, a variable, a parameter or a function's result.
pub(super) struct DeclaredType {
    /// The type of the value, or for an array that of its innermost elements.
    pub(super) base: Type,
    pub(super) low: Option<Expression>,
    pub(super) high: Option<Expression>,
    /// The number of indices that lead to a single value, which is 0 unless this is an array.
    pub(super) dimensions: usize,
}

/// A constant. One without a value is *open*, and gets its value from a sweep.
pub(super) struct Constant {
    pub(super) name: Name,
    pub(super) declared: DeclaredType,
    pub(super) value: Option<Expression>,
}

pub(super) struct Variable {
    pub(super) name: Name,
    pub(super) declared: DeclaredType,
    pub(super) is_transient: bool,
    /// Without one, the variable may start at any value of its type.
    pub(super) initial: Option<Expression>,
}

pub(super) struct Function {
    pub(super) name: Name,
    pub(super) result: DeclaredType,
    pub(super) parameters: Vec<Parameter>,
    pub(super) body: Expression,
}

pub(super) struct Parameter {
    pub(super) name: Name,
    pub(super) declared: DeclaredType,
}

/// What the model as a whole declares, or one of its automata.
pub(super) struct Declarations {
    pub(super) variables: Vec<Variable>,
    pub(super) functions: Vec<Function>,
    /// `restrict-initial`: a condition on the initial states.
    pub(super) restriction: Option<Expression>,
}

/// Gives a value to a variable, or to an element of one.
pub(super) struct Assignment {
    pub(super) variable: Name,
    /// The indices that lead from the variable to the element, outermost first.
    pub(super) indices: Vec<Expression>,
    pub(super) value: Expression,
    /// JANI's `index`. The assignments of a transition are made level by level, from the lowest.
    pub(super) level: i64,
}

pub(super) struct Destination {
    pub(super) location: usize,
    /// Without one it is 1.
    pub(super) probability: Option<Expression>,
    pub(super) assignments: Vec<Assignment>,
}

pub(super) struct Edge {
    pub(super) location: usize,
    /// The position of the action in [`File::actions`], or `None` for the silent one.
    pub(super) action: Option<usize>,
    pub(super) guard: Option<Expression>,
    /// Every edge of a `ctmc` has a rate, and no other.
    pub(super) rate: Option<Expression>,
    /// The assignments that all destinations make besides their own.
    pub(super) assignments: Vec<Assignment>,
    pub(super) destinations: Vec<Destination>,
    /// Where the destinations are written.
    pub(super) span: Span,
}

pub(super) struct Location {
    pub(super) transient_values: Vec<Assignment>,
}

pub(super) struct Automaton {
    pub(super) name: Name,
    pub(super) declarations: Declarations,
    pub(super) locations: Vec<Location>,
    pub(super) initial_locations: Vec<usize>,
    pub(super) edges: Vec<Edge>,
}

/// One instance of an automaton in the system.
pub(super) struct Element {
    /// The position of the automaton in [`File::automata`].
    pub(super) automaton: usize,
    /// The actions that the element takes part in, without moving, where it has no edge for them.
    pub(super) input_enabled: Vec<usize>,
    pub(super) span: Span,
}

/// An element with one of its actions, or with `None` for the silent one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Participant {
    pub(super) element: usize,
    pub(super) action: Option<usize>,
}

/// A synchronisation vector.
pub(super) struct Sync {
    /// There is at least one.
    pub(super) participants: Vec<Participant>,
    /// The action of the joint transition, or `None` for the silent one.
    pub(super) result: Option<usize>,
    pub(super) span: Span,
}

pub(super) struct Property {
    pub(super) name: Name,
    /// An error is kept until the property is asked for, so that the others can be checked.
    pub(super) expression: ModelResult<Expression>,
}

/// All that a file declares, each kind in the order in which it is written.
pub(super) struct File {
    pub(super) kind: ModelType,
    pub(super) actions: Vec<String>,
    pub(super) constants: Vec<Constant>,
    pub(super) globals: Declarations,
    pub(super) automata: Vec<Automaton>,
    pub(super) elements: Vec<Element>,
    pub(super) syncs: Vec<Sync>,
    pub(super) properties: Vec<Property>,
    /// First come the rewards of each [`Variable::is_reward`] among the globals, then those that
    /// measure time, and then those that the properties speak of.
    pub(super) rewards: Vec<Rewards>,
    /// The names that are used outside the properties, or in their rewards.
    pub(super) names_in_model: HashSet<String>,
}

impl Variable {
    /// Whether the variable is a transient number, which `R{"name"}` can ask about.
    pub(super) fn is_reward(&self) -> bool {
        self.is_transient && self.declared.dimensions == 0 && self.declared.base != Type::Bool
    }
}

impl File {
    /// The automaton of which the element at this position is an instance.
    pub(super) fn automaton_of(&self, element: usize) -> &Automaton {
        &self.automata[self.elements[element].automaton]
    }

    /// What an element declares, or for `None` the model as a whole.
    pub(super) fn declarations_of(&self, element: Option<usize>) -> &Declarations {
        match element {
            Some(element) => &self.automaton_of(element).declarations,
            None => &self.globals,
        }
    }

    /// All that declare variables: `None` for the model as a whole, and then each element.
    pub(super) fn owners(&self) -> impl Iterator<Item = Option<usize>> + use<> {
        std::iter::once(None).chain((0..self.elements.len()).map(Some))
    }
}
