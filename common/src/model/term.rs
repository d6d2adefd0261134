//! Typed expressions, with names resolved and constants folded.

use std::sync::Arc;

use super::{Code, Machine, ModelResult, Operator, Real, RealId, Reals, Span};

/// The longest chain of operators and formulas. Chains of `&` and of `|` do not count.
pub(crate) const MAX_DEPTH: u32 = 10_000;

/// The most operations in an expression, with its formulas written out.
const MAX_SIZE: u32 = 2_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Real,
}

impl Type {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bool => "a bool",
            Self::Int => "an int",
            Self::Real => "a double",
        }
    }
}

/// Both operands have one type. An operation on one operand ignores the second. `And` and `Or` look at the second
/// only if the first does not decide.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Modulo,
    Log,
    Min,
    Max,
    Floor,
    Ceil,
    Round,
    ToReal,
    /// Whether a real can be a probability, a rate or a reward.
    IsNonNegativeFinite,
    Less,
    AtMost,
    Equal,
    Differs,
    And,
    Or,
}

impl Op {
    pub fn result(self, operands: Type) -> Type {
        match self {
            Self::Floor | Self::Ceil | Self::Round => Type::Int,
            Self::ToReal => Type::Real,
            Self::Less | Self::AtMost | Self::Equal | Self::Differs | Self::IsNonNegativeFinite => {
                Type::Bool
            }
            _ => operands,
        }
    }

    /// On integers and Booleans; `None` where [`Self::failure`] says why not.
    #[inline(always)]
    pub(super) fn on_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Power if b < 0 => None,
            Self::Power => a.checked_pow(b.min(64 + b % 2) as u32),
            Self::Modulo => (b > 0).then(|| a.rem_euclid(b)),
            Self::Min | Self::And => Some(a.min(b)),
            Self::Max | Self::Or => Some(a.max(b)),
            Self::Less => Some((a < b).into()),
            Self::AtMost => Some((a <= b).into()),
            Self::Equal => Some((a == b).into()),
            Self::Differs => Some((a != b).into()),
            Self::Divide
            | Self::Log
            | Self::Floor
            | Self::Ceil
            | Self::Round
            | Self::ToReal
            | Self::IsNonNegativeFinite => None,
        }
    }

    #[cold]
    pub(super) fn failure(self, a: i64, b: i64) -> String {
        match self {
            Self::Power if b < 0 => {
                format!("the int {a} has no power {b}; write the base as a double, such as {a}.0")
            }
            Self::Modulo => format!("mod needs a divisor above 0, not {b}"),
            _ => format!("integer overflow: the result for {a} and {b} does not fit 64 bits"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    /// A Boolean as 0 or 1, an integer, or the index of a real.
    Constant(i64),
    Variable(u32),
    Apply(Op, Term, Term),
    If(Term, Term, Term),
    /// Only in properties.
    Operator(Box<Operator>),
}

#[derive(Debug)]
struct Node {
    shape: Shape,
    kind: Type,
    span: Span,
    size: u32,
    depth: u32,
    is_plain: bool,
}

#[derive(Debug, Clone)]
pub struct Term(Arc<Node>);

/// Where it is written does not matter.
impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.kind, self.0.size, self.shape())
                == (other.0.kind, other.0.size, other.shape())
    }
}

impl Term {
    pub(crate) fn leaf(shape: Shape, kind: Type, span: Span) -> Self {
        Self(Arc::new(Node {
            shape,
            kind,
            span,
            size: 1,
            depth: 1,
            is_plain: true,
        }))
    }

    pub(super) fn new(shape: Shape, kind: Type, span: Span) -> ModelResult<Self> {
        let (mut size, mut depth, mut is_plain) = (1, 1, !matches!(shape, Shape::Operator(_)));
        for Self(part) in shape.parts() {
            (size, depth, is_plain) = (
                size + part.size,
                depth.max(1 + part.depth),
                is_plain && part.is_plain,
            );
        }
        if size > MAX_SIZE || depth > MAX_DEPTH {
            let limits = format!("the limit of {MAX_SIZE} operations, or {MAX_DEPTH} in a chain");
            return Err(span.error(format!(
                "with its formulas written out, this is past {limits}"
            )));
        }
        Ok(Self(Arc::new(Node {
            shape,
            kind,
            span,
            size,
            depth,
            is_plain,
        })))
    }

    pub(crate) fn truth(holds: bool, span: Span) -> Self {
        Self::leaf(Shape::Constant(holds.into()), Type::Bool, span)
    }

    pub(crate) fn real(value: Real, reals: &Reals, span: Span) -> Self {
        Self::leaf(Shape::Constant(reals.add(value).0.into()), Type::Real, span)
    }

    /// The real parameter of this number, which stays symbolic.
    pub(crate) fn parameter(number: usize, reals: &Reals, span: Span) -> Self {
        Self::leaf(
            Shape::Constant(reals.parameter(number).0.into()),
            Type::Real,
            span,
        )
    }

    /// Evaluates a plain term that has no variables.
    pub(crate) fn evaluate_closed(&self, reals: &Reals) -> ModelResult<i64> {
        Machine::new(0, reals).run(&Code::new(self, 0))
    }

    /// An operation that fails on constants stays as it is, since it may never be evaluated.
    pub(crate) fn apply(op: Op, a: Self, b: Self, reals: &Reals, span: Span) -> ModelResult<Self> {
        let kind = op.result(a.kind());
        let folded = match (op, a.constant(), b.constant()) {
            (Op::And, Some(0), _)
            | (Op::Or, Some(1), _)
            | (Op::And, _, Some(1))
            | (Op::Or, _, Some(0)) => {
                return Ok(a);
            }
            (Op::And | Op::Or, Some(_), _) => return Ok(b),
            (_, Some(x), Some(y)) if a.kind() == Type::Real || op == Op::ToReal => {
                reals.apply(op, x, y).ok()
            }
            (_, Some(x), Some(y)) => op.on_integers(x, y),
            _ => None,
        };
        Self::new(
            folded.map_or(Shape::Apply(op, a, b), Shape::Constant),
            kind,
            span,
        )
    }

    pub(crate) fn choose(
        condition: Self,
        then: Self,
        otherwise: Self,
        span: Span,
    ) -> ModelResult<Self> {
        let kind = then.kind();
        match condition.constant() {
            Some(holds) => Ok(if holds == 1 { then } else { otherwise }),
            None => Self::new(Shape::If(condition, then, otherwise), kind, span),
        }
    }

    pub(crate) fn negated(self, reals: &Reals) -> ModelResult<Self> {
        let span = self.span();
        Self::apply(Op::Equal, self, Self::truth(false, span), reals, span)
    }

    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    pub fn kind(&self) -> Type {
        self.0.kind
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    /// Whether a state alone gives its value.
    pub fn is_plain(&self) -> bool {
        self.0.is_plain
    }

    pub fn constant(&self) -> Option<i64> {
        if let Shape::Constant(value) = self.0.shape {
            Some(value)
        } else {
            None
        }
    }

    /// What a register that holds this term's value stands for.
    pub fn decode(&self, register: i64, reals: &Reals) -> Real {
        if self.kind() == Type::Real {
            reals.get(RealId::from_register(register))
        } else {
            register.into()
        }
    }

    /// Visits the term and all its parts.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.shape()
            .parts()
            .into_iter()
            .for_each(|part| part.walk(visit));
    }

    /// Sorted.
    pub fn variables(&self) -> Vec<u32> {
        let mut variables = Vec::new();
        self.walk(&mut |term| {
            if let Shape::Variable(variable) = term.shape() {
                variables.push(*variable);
            }
        });
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The terms that it is the conjunction of, in order.
    pub(super) fn conjuncts(&self) -> Vec<&Self> {
        let (mut conjuncts, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match term.shape() {
                Shape::Apply(Op::And, a, b) => pending.extend([b, a]),
                _ => conjuncts.push(term),
            }
        }
        conjuncts
    }
}

impl Shape {
    fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Constant(_) | Self::Variable(_) => Vec::new(),
            Self::Apply(_, a, b) => vec![a, b],
            Self::If(a, b, c) => vec![a, b, c],
            Self::Operator(operator) => operator.parts(),
        }
    }
}
