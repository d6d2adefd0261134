//! Reads the expressions that models and properties have in common.

use super::Reader;
use super::tree::{Node, Object};
use crate::jani::syntax::{Binary, Expression, Form, Unary};
use crate::model::{MAX_DEPTH, ModelError, ModelResult};
use crate::number::parse_decimal;
use crate::{quoted, suggestion};

const UNARY_OPERATORS: [(&str, Unary); 6] = [
    ("¬", Unary::Not),
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
    ("abs", Unary::Abs),
    ("sgn", Unary::Sign),
    ("trc", Unary::Truncate),
];

const BINARY_OPERATORS: [(&str, Binary); 18] = [
    ("∧", Binary::And),
    ("=", Binary::Equal),
    ("∨", Binary::Or),
    ("⇒", Binary::Implies),
    ("≠", Binary::Differs),
    ("<", Binary::Less),
    ("≤", Binary::AtMost),
    (">", Binary::Greater),
    ("≥", Binary::AtLeast),
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("*", Binary::Multiply),
    ("%", Binary::Modulo),
    ("/", Binary::Divide),
    ("pow", Binary::Power),
    ("log", Binary::Log),
    ("min", Binary::Min),
    ("max", Binary::Max),
];

/// The operators that are not supported, under the name of the feature that they belong to.
const UNSUPPORTED_OPERATORS: [(&str, &[&str]); 10] = [
    (
        "trigonometric functions",
        &[
            "sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan", "acot", "asec",
            "acsc",
        ],
    ),
    (
        "hyperbolic functions",
        &[
            "sinh", "cosh", "tanh", "coth", "sech", "csch", "asinh", "acosh", "atanh", "acoth",
            "asech", "acsch",
        ],
    ),
    ("the derivatives of hybrid automata", &["der"]),
    ("the timelocks of timed automata", &["timelock"]),
    ("nondeterministic selections", &["nondet"]),
    ("named expressions", &["name"]),
    ("datatypes", &["da", "dv", "oa", "ov", "empty"]),
    ("multi-objective queries", &["tradeoff", "multi", "Multi"]),
    ("quantiles", &["Qmin", "Qmax", "quantile"]),
    ("conditional values at risk", &["CVaRmin", "CVaRmax"]),
];

/// The mathematical constants, to more than the 50 digits that powers and logarithms have.
const IRRATIONAL_CONSTANTS: [(&str, &str); 2] = [
    (
        "e",
        "2.718281828459045235360287471352662497757247093699959574966968",
    ),
    (
        "π",
        "3.141592653589793238462643383279502884197169399375105820974945",
    ),
];

/// What `word` stands for in a table of spellings.
pub(super) fn look_up<T: Copy>(word: &str, table: &[(&str, T)]) -> Option<T> {
    let row = table.iter().find(|(spelling, _)| *spelling == word);
    row.map(|&(_, meaning)| meaning)
}

impl<'a> Reader<'a> {
    /// Reads an expression. All recursion of the reader passes through here, so that no input can
    /// overflow the stack.
    pub(super) fn expression(&mut self, node: Node<'a>) -> ModelResult<Expression> {
        let span = node.span();
        if self.depth == MAX_DEPTH {
            return Err(span.error(format!(
                "this is nested deeper than the limit of {MAX_DEPTH}"
            )));
        }
        self.depth += 1;
        let form = if node.is_object() {
            self.compound(node)
        } else {
            leaf(node)
        };
        self.depth -= 1;
        if let Ok(Form::Name(name)) = &form
            && (self.in_rewards || !self.in_property)
            && !self.names_in_model.contains(name)
        {
            self.names_in_model.insert(name.clone());
        }
        Ok(Expression { form: form?, span })
    }

    /// Reads the expression at a key that must be there.
    pub(super) fn operand(&mut self, object: &Object<'a>, key: &str) -> ModelResult<Expression> {
        self.expression(object.require(key)?)
    }

    /// Reads an operand for a [`Form`] that holds it directly.
    fn boxed(&mut self, object: &Object<'a>, key: &str) -> ModelResult<Box<Expression>> {
        self.operand(object, key).map(Box::new)
    }

    /// Reads an expression that is written as an object.
    fn compound(&mut self, node: Node<'a>) -> ModelResult<Form> {
        let object = node.object()?;
        let Some(operator) = object.get("op") else {
            return irrational_constant(&object);
        };
        let word = operator.string()?;
        if let Some(binary) = look_up(&word, &BINARY_OPERATORS) {
            object.allow_only(&["op", "left", "right"])?;
            let left = self.boxed(&object, "left")?;
            return Ok(Form::Binary(binary, left, self.boxed(&object, "right")?));
        }
        if let Some(unary) = look_up(&word, &UNARY_OPERATORS) {
            object.allow_only(&["op", "exp"])?;
            return Ok(Form::Unary(unary, self.boxed(&object, "exp")?));
        }
        if let Some(form) = self.structured(&word, &object)? {
            return Ok(form);
        }
        match self.property_operator(&word, &object)? {
            Some(form) if self.in_property => Ok(Form::Property(Box::new(form))),
            Some(_) => Err(operator.span().error("only a property can use this")),
            None => Err(unknown_operator_error(&word, operator)),
        }
    }

    /// Reads a conditional, a call or an operation on arrays, if `operator` is one of those.
    fn structured(&mut self, operator: &str, object: &Object<'a>) -> ModelResult<Option<Form>> {
        Ok(Some(match operator {
            "ite" => {
                object.allow_only(&["op", "if", "then", "else"])?;
                let condition = self.boxed(object, "if")?;
                let then = self.boxed(object, "then")?;
                Form::If(condition, then, self.boxed(object, "else")?)
            }
            "call" => {
                object.allow_only(&["op", "function", "args"])?;
                Form::Call {
                    function: object.require("function")?.string()?.into_owned(),
                    arguments: self.each(object.items("args")?, Self::expression)?,
                }
            }
            "aa" => {
                object.allow_only(&["op", "exp", "index"])?;
                Form::Element {
                    array: self.boxed(object, "exp")?,
                    index: self.boxed(object, "index")?,
                }
            }
            "av" => {
                object.allow_only(&["op", "elements"])?;
                Form::Array(self.each(object.one_or_more("elements")?, Self::expression)?)
            }
            "ac" => {
                object.allow_only(&["op", "var", "length", "exp"])?;
                Form::Tabulated {
                    index: object.require("var")?.string()?.into_owned(),
                    length: self.boxed(object, "length")?,
                    element: self.boxed(object, "exp")?,
                }
            }
            _ => return Ok(None),
        }))
    }
}

/// Reads a name, a Boolean or a number. A number keeps its exact digits.
fn leaf(node: Node) -> ModelResult<Form> {
    let text = node.text();
    if node.is_string() {
        Ok(Form::Name(node.string()?.into_owned()))
    } else if let Ok(whole) = text.parse() {
        Ok(Form::Int(whole))
    } else if let Ok(holds) = text.parse() {
        Ok(Form::Bool(holds))
    } else if text.starts_with(|first: char| first == '-' || first.is_ascii_digit()) {
        let number = parse_decimal(text).map_err(|cause| node.span().error(cause))?;
        Ok(Form::Real(Box::new(number)))
    } else {
        Err(node.expected("an expression"))
    }
}

/// Reads an object without an operator, which must be `e` or `π`.
fn irrational_constant(object: &Object) -> ModelResult<Form> {
    object.refuse("distribution", "samples from distributions")?;
    let Some(constant) = object.get("constant") else {
        return Err(object.span.error("the key \"op\" is missing"));
    };
    let Some(digits) = look_up(&constant.string()?, &IRRATIONAL_CONSTANTS) else {
        return Err(constant.expected("e or π"));
    };
    let value = parse_decimal(digits).expect("the digits are a decimal");
    Ok(Form::Irrational(Box::new(value)))
}

/// The error for the operator `word`, which is written at `node` and is not supported or no
/// operator at all.
fn unknown_operator_error(word: &str, node: Node) -> Box<ModelError> {
    for (feature, operators) in UNSUPPORTED_OPERATORS {
        if operators.contains(&word) {
            return node
                .span()
                .error(format!("{feature} ({word}) are not supported"));
        }
    }
    let unary = UNARY_OPERATORS.map(|(spelling, _)| spelling);
    let binary = BINARY_OPERATORS.map(|(spelling, _)| spelling);
    // Any one sign is as near to a wrong sign as any other, so only words are suggested.
    let words = unary.into_iter().chain(binary);
    let hint = suggestion(word, words.filter(|known| known.chars().count() > 1));
    node.span()
        .error(format!("there is no operator {}{hint}", quoted(word)))
}
