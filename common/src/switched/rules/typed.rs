//! Expressions while they are parsed. Each knows its type, its position and its depth, so that a
//! mismatch or too deep a nesting is refused as soon as the tree is built.

use super::syntax::{Expr, Function, Type};
use super::{ParseError, Parsed};

/// The deepest expression, counted through definitions. It bounds every recursion over rules.
pub(super) const MAX_DEPTH: usize = 100;

/// An expression, with what the parser needs to check its use.
pub(super) struct Typed {
    pub(super) expr: Expr,
    pub(super) kind: Type,
    /// The byte of the text that an error about this expression points to.
    pub(super) offset: usize,
    /// The height of the tree, which is 1 for a leaf.
    pub(super) depth: usize,
}

impl Typed {
    /// An expression whose parts are at most `depth_of_parts` deep, unless it is then too deep.
    pub(super) fn new(
        expr: Expr,
        kind: Type,
        offset: usize,
        depth_of_parts: usize,
    ) -> Parsed<Self> {
        if depth_of_parts >= MAX_DEPTH {
            return Err(too_deep(offset));
        }
        Ok(Self {
            expr,
            kind,
            offset,
            depth: depth_of_parts + 1,
        })
    }

    /// An operator with a result of type `kind`. The caller has checked the types of the
    /// `operands`, of which there is at least one.
    pub(super) fn operation(function: Function, kind: Type, operands: Vec<Self>) -> Parsed<Self> {
        let offset = operands[0].offset;
        let depth = deepest(&operands);
        let operands = operands.into_iter().map(|operand| operand.expr).collect();
        Self::new(Expr::Apply(function, operands), kind, offset, depth)
    }

    /// The opposite of this expression, which must be a condition.
    pub(super) fn negated(self) -> Parsed<Self> {
        let operand = self.require(Type::Condition)?;
        Self::operation(Function::Not, Type::Condition, vec![operand])
    }

    /// Passes this expression on if it has the type `kind`, and refuses it otherwise.
    pub(super) fn require(self, kind: Type) -> Parsed<Self> {
        if self.kind == kind {
            Ok(self)
        } else {
            Err(self.mismatch(&kind.to_string()))
        }
    }

    /// The type of the members of this expression, which must be a set.
    pub(super) fn member_type(&self) -> Parsed<Type> {
        self.kind.member().ok_or_else(|| self.mismatch("a set"))
    }

    /// The type of a set that holds this expression, which must be a message or a link.
    pub(super) fn set_type(&self) -> Parsed<Type> {
        self.kind
            .set()
            .ok_or_else(|| self.mismatch("a message or a link"))
    }

    fn mismatch(&self, wanted: &str) -> ParseError {
        ParseError {
            offset: self.offset,
            cause: format!("expected {wanted}, found {}", self.kind),
        }
    }
}

/// Passes the expressions on if all have the type `kind`, and otherwise refuses the first other.
pub(super) fn require_all(exprs: Vec<Typed>, kind: Type) -> Parsed<Vec<Typed>> {
    exprs.into_iter().map(|expr| expr.require(kind)).collect()
}

/// The largest depth among the expressions, or 0 if there are none.
pub(super) fn deepest(exprs: &[Typed]) -> usize {
    exprs.iter().map(|expr| expr.depth).max().unwrap_or(0)
}

pub(super) fn too_deep(offset: usize) -> ParseError {
    ParseError {
        offset,
        cause: format!("the rule is nested deeper than the limit of {MAX_DEPTH}"),
    }
}
