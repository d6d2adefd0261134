//! Typed expressions, with names resolved and constants folded.
//!
//! A term shares its parts, so a definition that is used many times is stored once. Compiling or
//! walking a term still visits each use, which is why its size is limited as if written out.

use std::sync::Arc;

use super::{
    Code, Machine, ModelResult, Op, Operator, Real, RealId, Reals, Requirement, Span, Type,
};

/// The longest chain of operators and formulas, which bounds all recursion over terms. Long lists
/// joined by `&` or `|` become balanced trees, and so hardly count.
pub(crate) const MAX_DEPTH: u32 = 10_000;

/// The most nodes in a term with its formulas written out. A few dozen formulas, each of which uses
/// the one before it twice, would otherwise compile for ever.
const MAX_SIZE: u32 = 2_000_000;

/// The outermost construct of a term.
#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    /// A register value: a Boolean as 0 or 1, an integer, or the index of a real.
    Constant(i64),
    /// The variable of this number.
    Variable(u32),
    /// An operation and its two operands.
    Apply(Op, Term, Term),
    /// A condition, the value where it holds, and the value where it does not.
    If(Term, Term, Term),
    /// A query, a filter or the like, which only properties have.
    Operator(Box<Operator>),
}

impl Shape {
    /// The terms directly inside this one.
    fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Constant(_) | Self::Variable(_) => Vec::new(),
            Self::Apply(_, left, right) => vec![left, right],
            Self::If(condition, then, otherwise) => vec![condition, then, otherwise],
            Self::Operator(operator) => operator.parts(),
        }
    }
}

#[derive(Debug)]
struct Node {
    shape: Shape,
    kind: Type,
    span: Span,
    /// The number of nodes in the term, with a shared one counted at each use.
    size: u32,
    /// The number of nodes on the longest path down to a leaf.
    depth: u32,
    /// Whether there is no [`Operator`] anywhere in the term.
    is_plain: bool,
}

/// An expression whose types have been checked. A clone shares the original's nodes.
#[derive(Debug, Clone)]
pub struct Term(Arc<Node>);

/// Two terms are equal if they have the same structure, wherever they are written.
impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.0, &other.0) {
            return true;
        }
        // The sizes tell most terms apart without descending into them.
        self.kind() == other.kind() && self.0.size == other.0.size && self.shape() == other.shape()
    }
}

/// Making terms. The caller has checked the types.
impl Term {
    /// Makes a term of any shape, unless it would be too large or too deep.
    pub(super) fn new(shape: Shape, kind: Type, span: Span) -> ModelResult<Self> {
        let mut size = 1;
        let mut depth = 1;
        let mut is_plain = !matches!(shape, Shape::Operator(_));
        for Self(part) in shape.parts() {
            size += part.size;
            depth = depth.max(1 + part.depth);
            is_plain &= part.is_plain;
        }
        if size > MAX_SIZE || depth > MAX_DEPTH {
            return Err(span.error(format!(
                "with its formulas written out, this is past the limit of {MAX_SIZE} operations, \
                 or {MAX_DEPTH} in a chain"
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

    /// Makes a constant or a variable, which cannot be past any limit.
    fn leaf(shape: Shape, kind: Type, span: Span) -> Self {
        Self(Arc::new(Node {
            shape,
            kind,
            span,
            size: 1,
            depth: 1,
            is_plain: true,
        }))
    }

    /// The variable of this number.
    pub(crate) fn variable(number: u32, kind: Type, span: Span) -> Self {
        Self::leaf(Shape::Variable(number), kind, span)
    }

    /// The constant of type `kind` that has this register value.
    pub(crate) fn from_register(value: i64, kind: Type, span: Span) -> Self {
        Self::leaf(Shape::Constant(value), kind, span)
    }

    /// The constant `true` or `false`.
    pub fn truth(holds: bool, span: Span) -> Self {
        Self::from_register(holds.into(), Type::Bool, span)
    }

    /// A real constant, whose value is added to `reals`.
    pub(crate) fn real(value: Real, reals: &Reals, span: Span) -> Self {
        Self::from_register(reals.add(value).to_register(), Type::Real, span)
    }

    /// The real parameter of this number, which stays symbolic.
    pub(crate) fn parameter(number: usize, reals: &Reals, span: Span) -> Self {
        Self::from_register(reals.parameter(number).to_register(), Type::Real, span)
    }

    /// Applies an operation, and folds it if its operands are constant.
    pub(crate) fn apply(
        op: Op,
        left: Self,
        right: Self,
        reals: &Reals,
        span: Span,
    ) -> ModelResult<Self> {
        let kind = op.result(left.kind());
        // An operation that fails on constants is left unfolded. It may stand behind a guard that
        // never holds, and is an error only once it is evaluated.
        let folded = match (op, left.constant(), right.constant()) {
            // The left side decides, or the right side makes no difference. `x & false` is not
            // folded, since an error in `x` must still show.
            (Op::And, Some(0), _)
            | (Op::Or, Some(1), _)
            | (Op::And, _, Some(1))
            | (Op::Or, _, Some(0)) => return Ok(left),
            (Op::And | Op::Or, Some(_), _) => return Ok(right),
            (_, Some(a), Some(b)) if op.involves_reals(left.kind()) => reals.apply(op, a, b).ok(),
            (_, Some(a), Some(b)) => op.on_integers(a, b),
            _ => None,
        };
        let shape = match folded {
            Some(value) => Shape::Constant(value),
            None => Shape::Apply(op, left, right),
        };
        Self::new(shape, kind, span)
    }

    /// Applies an operation that takes one operand. The second one, which it ignores, is 0.
    pub(crate) fn apply_unary(
        op: Op,
        operand: Self,
        reals: &Reals,
        span: Span,
    ) -> ModelResult<Self> {
        Self::apply(op, operand, Self::truth(false, span), reals, span)
    }

    /// Makes `condition ? then : otherwise`, which is just one side if the condition is constant.
    pub(crate) fn conditional(
        condition: Self,
        then: Self,
        otherwise: Self,
        span: Span,
    ) -> ModelResult<Self> {
        let kind = then.kind();
        match condition.constant() {
            Some(1) => Ok(then),
            Some(_) => Ok(otherwise),
            None => Self::new(Shape::If(condition, then, otherwise), kind, span),
        }
    }

    /// The negation of a Boolean term, as the comparison `self = false`.
    pub(crate) fn negated(self, reals: &Reals) -> ModelResult<Self> {
        let span = self.span();
        Self::apply(Op::Equal, self, Self::truth(false, span), reals, span)
    }

    /// Joins one or more terms with `op`, which must be associative if there are more than two. The
    /// tree is balanced, so that a long list does not make a deep term.
    pub(crate) fn join(op: Op, terms: &[Self], reals: &Reals, span: Span) -> ModelResult<Self> {
        if let [only] = terms {
            return Ok(only.clone());
        }
        let (left, right) = terms.split_at(terms.len() / 2);
        let left = Self::join(op, left, reals, span)?;
        let right = Self::join(op, right, reals, span)?;
        Self::apply(op, left, right, reals, span)
    }

    /// This term where `condition` holds. Elsewhere, evaluating it is an error at `span` that names
    /// the requirement.
    pub(crate) fn requiring(
        self,
        condition: Self,
        requirement: Requirement,
        reals: &Reals,
        span: Span,
    ) -> ModelResult<Self> {
        let number = Self::from_register(requirement as i64, Type::Int, span);
        let check = Self::apply(Op::Require, condition, number, reals, span)?;
        // The other side is never taken. A second copy of the term would double its size.
        let unreached = match self.constant() {
            Some(_) => self.clone(),
            None => Self::from_register(0, self.kind(), span),
        };
        Self::conditional(check, self, unreached, span)
    }

    /// A plain term with each variable replaced for which `replacement` gives a term, and folded
    /// again.
    pub(crate) fn substituted(
        &self,
        replacement: &dyn Fn(u32) -> Option<Self>,
        reals: &Reals,
    ) -> ModelResult<Self> {
        let inner = |part: &Self| part.substituted(replacement, reals);
        match self.shape() {
            Shape::Variable(number) => Ok(replacement(*number).unwrap_or_else(|| self.clone())),
            Shape::Apply(op, left, right) => {
                Self::apply(*op, inner(left)?, inner(right)?, reals, self.span())
            }
            Shape::If(condition, then, otherwise) => Self::conditional(
                inner(condition)?,
                inner(then)?,
                inner(otherwise)?,
                self.span(),
            ),
            Shape::Constant(_) | Shape::Operator(_) => Ok(self.clone()),
        }
    }
}

/// Looking at terms.
impl Term {
    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// The type of the term's value.
    pub fn kind(&self) -> Type {
        self.0.kind
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    /// Whether the variables of one state give the term's value, so that it can be compiled.
    pub fn is_plain(&self) -> bool {
        self.0.is_plain
    }

    /// The register value of the term, if it is a constant.
    pub fn constant(&self) -> Option<i64> {
        match self.0.shape {
            Shape::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Evaluates a term that must be constant, and is used at `span`, to a register value.
    pub(crate) fn constant_value(&self, reals: &Reals, span: Span) -> ModelResult<i64> {
        if let Some(value) = self.constant() {
            return Ok(value);
        }
        // Folding leaves an operation that fails as it is. Running it gives the error.
        if self.is_plain() && self.variables().is_empty() {
            return Machine::new(0, reals).run(&Code::new(self, 0));
        }
        Err(span.error("this must be constant, but depends on the state"))
    }

    /// The number that a register value of this term's type stands for.
    pub fn decode(&self, register: i64, reals: &Reals) -> Real {
        if self.kind() == Type::Real {
            reals.get(RealId::from_register(register))
        } else {
            register.into()
        }
    }

    /// Visits the term and then, from left to right, all terms inside it.
    pub fn walk(&self, visit: &mut dyn FnMut(&Self)) {
        visit(self);
        for part in self.shape().parts() {
            part.walk(visit);
        }
    }

    /// The numbers of the variables that occur in the term, each once and in ascending order.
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

    /// Splits `a & b & …` into its operands, from left to right. Any other term is its own only
    /// conjunct.
    pub(super) fn conjuncts(&self) -> Vec<&Self> {
        self.chain_of(Op::And)
    }

    /// Splits a chain of one associative operation into its operands, from left to right.
    pub(super) fn chain_of(&self, op: Op) -> Vec<&Self> {
        let mut operands = Vec::new();
        let mut pending = vec![self];
        while let Some(term) = pending.pop() {
            match term.shape() {
                Shape::Apply(inner, left, right) if *inner == op => pending.extend([right, left]),
                _ => operands.push(term),
            }
        }
        operands
    }
}
