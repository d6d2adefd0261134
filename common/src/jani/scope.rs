//! Lowers expressions to values: resolves names, writes out calls, and gives constants their values.
//!
//! A constant is resolved when it is first needed, so an open one needs a value only if something
//! uses it. The side of a conditional that a constant rules out is not lowered, which is what ends
//! the recursion of a function.

use foldhash::HashMap;

use super::Jani;
use super::names::{self, FunctionId, MAX_VARIABLES, Referent, VariableId};
use super::operators::Maker;
use super::slots::Slots;
use super::syntax::{Binary, DeclaredType, Expression, File, Form};
use super::value::Value;
use crate::model::{
    Binding, MAX_DEPTH, ModelResult, NoValue, Op, Real, Reals, Requirement, Span, Term, Type,
};
use crate::{plural, quoted, suggestion};

/// The most operators and array elements that one scope lowers, which take some seconds. Functions
/// and instances let a short text have very many.
const MAX_OPERATIONS: usize = 30_000_000;

/// How many calls of each function are remembered. Files that come from PRISM's language call a
/// function thousands of times with the same few lists of arguments.
const REMEMBERED_CALLS: usize = 16;

/// What the names in an expression mean, apart from parameters and indices.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Context {
    /// The element in whose automaton the expression is written, if it is in any.
    pub(super) element: Option<usize>,
    /// Whether a transient variable stands for its slots, which a transition will give values.
    /// Otherwise it stands for the value that the locations give it.
    pub(super) in_transition: bool,
    /// Whether local variables are known by their names outside the automata.
    pub(super) in_property: bool,
}

impl Context {
    /// The context of what is evaluated in a state, and written in this element or outside all.
    pub(super) fn in_state(element: Option<usize>) -> Self {
        Self {
            element,
            ..Self::default()
        }
    }
}

/// A constant or a transient variable, whose value is lowered once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Defined {
    Constant(usize),
    Transient(VariableId),
}

/// A parameter or an index, with its value.
struct Bound<'a> {
    name: &'a str,
    value: Value,
}

/// A call that has been lowered.
struct Call {
    arguments: Vec<Value>,
    result: Value,
}

/// The meaning of a file's names at one point of a sweep.
pub(super) struct Scope<'a> {
    pub(super) file: &'a File,
    pub(super) names: &'a names::Names,
    pub(super) reals: &'a Reals,
    /// The values that the point gives to constants.
    given: &'a [Binding<'a>],
    /// It is empty until [`Self::lay_out_variables`] has been called.
    pub(super) slots: Slots,
    pub(super) context: Context,
    /// The parameters and indices that are known, with the innermost last.
    bound: Vec<Bound<'a>>,
    /// The value of each definition that has been needed, or `None` while it is being lowered.
    definitions: HashMap<Defined, Option<Value>>,
    /// The latest calls of each function, in each context of its body.
    calls: HashMap<(FunctionId, Context), Vec<Call>>,
    /// How many calls of [`Self::value`] are in progress.
    depth: u32,
    /// The work so far, in the units of [`MAX_OPERATIONS`].
    operations: usize,
}

impl<'a> Scope<'a> {
    /// Starts outside all automata, with the `given` values of constants and nothing resolved yet.
    pub(super) fn new(jani: &'a Jani, given: &'a [Binding<'a>], reals: &'a Reals) -> Self {
        Self {
            file: &jani.file,
            names: &jani.names,
            reals,
            given,
            slots: Slots::default(),
            context: Context::default(),
            bound: Vec::new(),
            definitions: HashMap::default(),
            calls: HashMap::default(),
            depth: 0,
            operations: 0,
        }
    }

    /// Makes terms that are written at `span`.
    pub(super) fn at(&self, span: Span) -> Maker<'a> {
        Maker {
            reals: self.reals,
            span,
        }
    }

    /// Calls `lower` in another context, where no parameter or index is known.
    pub(super) fn within<T>(&mut self, context: Context, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer_context = std::mem::replace(&mut self.context, context);
        let outer_bound = std::mem::take(&mut self.bound);
        let lowered = lower(self);
        self.context = outer_context;
        self.bound = outer_bound;
        lowered
    }

    /// Counts work that is done for what is written at `span`, and refuses too much.
    pub(super) fn spend(&mut self, operations: usize, span: Span) -> ModelResult<()> {
        self.operations = self.operations.saturating_add(operations);
        if self.operations > MAX_OPERATIONS {
            return Err(span.error(format!(
                "with its functions, arrays and instances written out, the model is past the \
                 limit of {MAX_OPERATIONS} operations"
            )));
        }
        Ok(())
    }

    /// Lowers an expression of any type.
    pub(super) fn value(&mut self, expression: &'a Expression) -> ModelResult<Value> {
        let span = expression.span;
        // The reader limits the depth of one expression, but calls can be chained.
        if self.depth == MAX_DEPTH {
            return Err(span.error(format!(
                "with its calls written out, this is nested deeper than the limit of {MAX_DEPTH}; \
                 recursion that only the state can end is not supported"
            )));
        }
        self.depth += 1;
        let value = self.value_of_form(&expression.form, span);
        self.depth -= 1;
        let value = value?;
        let size = match &value {
            Value::Single(_) => 1,
            array => array.terms().len(),
        };
        self.spend(size, span)?;
        Ok(value)
    }

    /// Does the work of [`Self::value`].
    fn value_of_form(&mut self, form: &'a Form, span: Span) -> ModelResult<Value> {
        let make = self.at(span);
        let term = match form {
            Form::Bool(holds) => make.truth(*holds),
            Form::Int(value) => make.integer(*value),
            Form::Irrational(digits) if self.reals.is_exact() => {
                return Err(span.error(NoValue::Irrational(Real::Finite((**digits).clone()))));
            }
            Form::Real(value) => Term::real(Real::Finite((**value).clone()), self.reals, span),
            Form::Irrational(digits) => {
                self.reals.note_rounding();
                Term::real(Real::Finite((**digits).clone()), self.reals, span)
            }
            Form::Unary(operator, operand) => make.unary(*operator, self.term(operand)?)?,
            Form::Binary(operator, left, right) => self.binary(*operator, left, right, span)?,
            Form::Property(form) => self.property_operator(form, span)?,
            Form::Name(name) => return self.name(name, span),
            Form::If(condition, then, otherwise) => {
                return self.conditional(condition, then, otherwise, span);
            }
            Form::Call {
                function,
                arguments,
            } => return self.call(function, arguments, span),
            Form::Element { array, index } => {
                let array = self.value(array)?;
                return self
                    .at(index.span)
                    .element(&array, self.typed(index, Type::Int)?);
            }
            Form::Array(elements) => return Value::array(self.values(elements)?, span),
            Form::Tabulated {
                index,
                length,
                element,
            } => return self.tabulated(index, length, element, span),
        };
        Ok(Value::Single(term))
    }

    fn values(&mut self, expressions: &'a [Expression]) -> ModelResult<Vec<Value>> {
        expressions
            .iter()
            .map(|expression| self.value(expression))
            .collect()
    }

    /// Lowers an expression that must be no array.
    pub(super) fn term(&mut self, expression: &'a Expression) -> ModelResult<Term> {
        self.value(expression)?.single(expression.span)
    }

    /// Lowers an expression that must have the type `wanted`.
    pub(super) fn typed(&mut self, expression: &'a Expression, wanted: Type) -> ModelResult<Term> {
        let term = self.term(expression)?;
        self.at(expression.span).converted(term, wanted)
    }

    /// Evaluates an expression that must be constant, to a register value.
    pub(super) fn constant(
        &mut self,
        expression: &'a Expression,
        wanted: Type,
    ) -> ModelResult<i64> {
        self.typed(expression, wanted)?
            .constant_value(self.reals, expression.span)
    }

    /// Lowers an operator with two operands. A connective whose left side decides it leaves out
    /// the right one, which may be a recursive call.
    fn binary(
        &mut self,
        operator: Binary,
        left: &'a Expression,
        right: &'a Expression,
        span: Span,
    ) -> ModelResult<Term> {
        let left = self.value(left)?;
        if let Value::Single(term) = &left
            && term.kind() == Type::Bool
            && matches!(right.form, Form::Call { .. })
        {
            match (operator, term.constant()) {
                (Binary::And, Some(0)) => return Ok(self.at(span).truth(false)),
                (Binary::Or, Some(1)) | (Binary::Implies, Some(0)) => {
                    return Ok(self.at(span).truth(true));
                }
                _ => {}
            }
        }
        let right = self.value(right)?;
        self.at(span).binary(operator, left, right)
    }

    /// Lowers `ite`.
    fn conditional(
        &mut self,
        condition: &'a Expression,
        then: &'a Expression,
        otherwise: &'a Expression,
        span: Span,
    ) -> ModelResult<Value> {
        let condition = self.typed(condition, Type::Bool)?;
        match condition.constant() {
            Some(1) => self.value(then),
            Some(_) => self.value(otherwise),
            None => self
                .at(span)
                .choose(&condition, &self.value(then)?, &self.value(otherwise)?),
        }
    }

    /// Lowers `ac`, the array whose elements are `element` with each position in turn for `index`.
    fn tabulated(
        &mut self,
        index: &'a str,
        length: &'a Expression,
        element: &'a Expression,
        span: Span,
    ) -> ModelResult<Value> {
        // One element too many is enough for the array to be refused.
        let length = self
            .constant(length, Type::Int)?
            .min(MAX_VARIABLES as i64 + 1);
        let mut elements = Vec::new();
        for position in 0..length {
            let value = Value::Single(self.at(span).integer(position));
            self.bound.push(Bound { name: index, value });
            let element = self.value(element);
            self.bound.pop();
            elements.push(element?);
        }
        Value::array(elements, span)
    }

    /// Lowers a name that is used at `span`.
    fn name(&mut self, name: &str, span: Span) -> ModelResult<Value> {
        if let Some(bound) = self.bound.iter().rfind(|bound| bound.name == name) {
            return Ok(bound.value.clone());
        }
        match self.referent(name, span)? {
            Referent::Constant(position) => self.named_constant(position, span),
            Referent::Variable(variable) => self.variable(variable, span),
            Referent::Location(element) => Ok(Value::Single(self.slots.location(element, span))),
            Referent::Property(_) => unreachable!("no expression can name a property"),
        }
    }

    /// What a name stands for that is used at `span`, and is no parameter or index.
    pub(super) fn referent(&self, name: &str, span: Span) -> ModelResult<Referent> {
        let Context {
            element,
            in_property,
            ..
        } = self.context;
        let found = match in_property {
            true => self.names.find_outside(name),
            false => self.names.find(name, element, self.file),
        };
        found.ok_or_else(|| {
            let hint = names::hint(name, element, self.file);
            span.error(format!("nothing is named {}{hint}", quoted(name)))
        })
    }

    /// The value of a definition that is used at `span`. Only the first time is `lower` called.
    pub(super) fn resolve(
        &mut self,
        defined: Defined,
        span: Span,
        lower: impl FnOnce(&mut Self) -> ModelResult<Value>,
    ) -> ModelResult<Value> {
        match self.definitions.get(&defined) {
            Some(Some(value)) => return Ok(value.clone()),
            Some(None) => return Err(span.error("this is defined in terms of itself")),
            None => {}
        }
        self.definitions.insert(defined, None);
        let value = self.within(Context::default(), lower);
        match &value {
            Ok(value) => self.definitions.insert(defined, Some(value.clone())),
            // The next use must get this error again, and not one about a cycle.
            Err(_) => self.definitions.remove(&defined),
        };
        value
    }

    /// The value of the constant at this position, which is used at `span`.
    pub(super) fn named_constant(&mut self, position: usize, span: Span) -> ModelResult<Value> {
        self.resolve(Defined::Constant(position), span, |scope| {
            let constant = &scope.file.constants[position];
            let name = &constant.name;
            // A given value comes first, since a constant that has one may be made a parameter.
            let given = scope.given.iter().find(|binding| binding.name == name.text);
            let value = match (given, &constant.value) {
                (Some(binding), _) => {
                    let term = binding.value.to_term(scope.reals, name.span);
                    if binding.value.is_parameter() {
                        return Ok(Value::Single(term));
                    }
                    Value::Single(term)
                }
                (None, Some(expression)) => scope.value(expression)?,
                (None, None) => return Err(span.error(NoValue::OpenConstant(name.text.clone()))),
            };
            let value = scope.within_bounds(value, &constant.declared, name.span)?;
            scope.evaluated(&value, name.span)
        })
    }

    /// Evaluates each term of a value that must be constant, and is written at `span`.
    pub(super) fn evaluated(&self, value: &Value, span: Span) -> ModelResult<Value> {
        value.map(&mut |term| {
            let register = term.constant_value(self.reals, span)?;
            Ok(Term::from_register(register, term.kind(), span))
        })
    }

    /// Gives the value at `span` a declared type, without regard to that type's bounds.
    pub(super) fn conformed(
        &self,
        value: &Value,
        declared: &DeclaredType,
        span: Span,
    ) -> ModelResult<Value> {
        if value.dimensions() != declared.dimensions {
            return Err(span.error(match declared.dimensions {
                0 => "expected a single value, but this is an array".to_owned(),
                wanted => format!("expected an array of {}", plural(wanted, "dimension")),
            }));
        }
        value.map(&mut |term| self.at(span).converted(term.clone(), declared.base))
    }

    /// Gives the value at `span` a declared type. It is an error wherever it is outside its bounds.
    pub(super) fn within_bounds(
        &mut self,
        value: Value,
        declared: &'a DeclaredType,
        span: Span,
    ) -> ModelResult<Value> {
        self.conformed(&value, declared, span)?
            .map(&mut |term| self.bounded(term.clone(), declared, span))
    }

    /// A term of a declared type's base, as an error at `span` wherever it is outside the bounds.
    pub(super) fn bounded(
        &mut self,
        term: Term,
        declared: &'a DeclaredType,
        span: Span,
    ) -> ModelResult<Term> {
        let make = self.at(span);
        let mut conditions = Vec::new();
        if let Some(low) = &declared.low {
            conditions.push(make.apply(
                Op::AtMost,
                self.typed(low, declared.base)?,
                term.clone(),
            )?);
        }
        if let Some(high) = &declared.high {
            conditions.push(make.apply(
                Op::AtMost,
                term.clone(),
                self.typed(high, declared.base)?,
            )?);
        }
        make.require(make.all(&conditions)?, Requirement::WithinBounds, term)
    }

    /// Lowers the call at `span` to the function's body.
    fn call(&mut self, name: &str, arguments: &'a [Expression], span: Span) -> ModelResult<Value> {
        let id = self.function(name, span)?;
        let function = &self.file.declarations_of(id.owner).functions[id.position];
        if arguments.len() != function.parameters.len() {
            let wanted = plural(function.parameters.len(), "argument");
            return Err(span.error(format!("{} takes {wanted}", quoted(name))));
        }
        let mut values = Vec::new();
        for (argument, parameter) in arguments.iter().zip(&function.parameters) {
            let value = self.value(argument)?;
            values.push(self.conformed(&value, &parameter.declared, argument.span)?);
        }

        let context = Context {
            element: id.owner,
            in_property: false,
            ..self.context
        };
        let earlier = self.calls.entry((id, context)).or_default();
        if let Some(call) = earlier.iter().find(|call| call.arguments == values) {
            return Ok(call.result.clone());
        }
        let body = self.within(context, |scope| {
            for (parameter, value) in function.parameters.iter().zip(&values) {
                scope.bound.push(Bound {
                    name: &parameter.name.text,
                    value: value.clone(),
                });
            }
            scope.value(&function.body)
        })?;
        let result = self.conformed(&body, &function.result, function.body.span)?;
        let earlier = self.calls.entry((id, context)).or_default();
        earlier.truncate(REMEMBERED_CALLS - 1);
        earlier.insert(
            0,
            Call {
                arguments: values,
                result: result.clone(),
            },
        );
        Ok(result)
    }

    /// The function that is called by this name at `span`.
    fn function(&self, name: &str, span: Span) -> ModelResult<FunctionId> {
        let element = self.context.element;
        self.names
            .function(name, element, self.file)
            .ok_or_else(|| {
                let known = self
                    .file
                    .declarations_of(element)
                    .functions
                    .iter()
                    .chain(&self.file.globals.functions);
                let hint = suggestion(name, known.map(|function| function.name.text.as_str()));
                span.error(format!("there is no function {}{hint}", quoted(name)))
            })
    }
}
