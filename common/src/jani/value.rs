//! The value of an expression: one term, or an array of values.
//!
//! The length of every array is known when the model is lowered. So an index that depends on the
//! state becomes a choice among the elements, and no array is left for the stepper.

use std::rc::Rc;

use super::names::MAX_VARIABLES;
use super::operators::Maker;
use super::read::MAX_DIMENSIONS;
use crate::model::{ModelResult, Op, Requirement, Span, Term, Type};

/// A term, or an array whose elements all have the same number of dimensions.
#[derive(Clone, PartialEq)]
pub(super) enum Value {
    Single(Term),
    Array(Rc<[Value]>),
}

impl Value {
    /// Makes the array that is written at `span`.
    pub(super) fn array(elements: Vec<Self>, span: Span) -> ModelResult<Self> {
        let Some(first) = elements.first() else {
            return Err(span.error("an array needs at least one element"));
        };
        let dimensions = first.dimensions();
        if elements
            .iter()
            .any(|other| other.dimensions() != dimensions)
        {
            return Err(span.error("the elements of this array differ in their type"));
        }
        let mut size = 0;
        for element in &elements {
            size += element.terms().len();
            if size > MAX_VARIABLES || dimensions == MAX_DIMENSIONS {
                return Err(span.error(format!(
                    "this array is past the limit of {MAX_VARIABLES} elements, or of \
                     {MAX_DIMENSIONS} dimensions"
                )));
            }
        }
        Ok(Self::Array(elements.into()))
    }

    /// The number of indices that lead to a single term.
    pub(super) fn dimensions(&self) -> usize {
        match self {
            Self::Single(_) => 0,
            Self::Array(elements) => 1 + elements[0].dimensions(),
        }
    }

    /// The term of a value that is used at `span`, where no array will do.
    pub(super) fn single(self, span: Span) -> ModelResult<Term> {
        match self {
            Self::Single(term) => Ok(term),
            Self::Array(_) => Err(span.error("expected a single value, but this is an array")),
        }
    }

    /// The elements of a value that is used at `span`, where only an array will do.
    pub(super) fn elements(&self, span: Span) -> ModelResult<&[Self]> {
        match self {
            Self::Single(_) => Err(span.error("this index belongs to something that is no array")),
            Self::Array(elements) => Ok(elements),
        }
    }

    /// All terms in the value, in the order of their indices.
    pub(super) fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Single(term) => vec![term],
            Self::Array(elements) => elements.iter().flat_map(Self::terms).collect(),
        }
    }

    /// What follows a variable's name to name each of [`Self::terms`], such as `[2][0]`.
    pub(super) fn subscripts(&self) -> Vec<String> {
        let Self::Array(elements) = self else {
            return vec![String::new()];
        };
        let mut subscripts = Vec::new();
        for (index, element) in elements.iter().enumerate() {
            let inner = element.subscripts().into_iter();
            subscripts.extend(inner.map(|rest| format!("[{index}]{rest}")));
        }
        subscripts
    }

    /// A value of the same shape, with each term changed, in the order of their indices.
    pub(super) fn map(
        &self,
        change: &mut dyn FnMut(&Term) -> ModelResult<Term>,
    ) -> ModelResult<Self> {
        match self {
            Self::Single(term) => change(term).map(Self::Single),
            Self::Array(elements) => {
                let changed = elements.iter().map(|element| element.map(change));
                changed.collect::<ModelResult<_>>().map(Self::Array)
            }
        }
    }

    /// Combines two values term by term. Where they meet, at `span`, they must have one shape.
    pub(super) fn zip(
        &self,
        other: &Self,
        span: Span,
        combine: &mut dyn FnMut(&Term, &Term) -> ModelResult<Term>,
    ) -> ModelResult<Self> {
        match (self, other) {
            (Self::Single(left), Self::Single(right)) => combine(left, right).map(Self::Single),
            (Self::Array(left), Self::Array(right)) if left.len() == right.len() => {
                let pairs = left.iter().zip(right.iter());
                let combined = pairs.map(|(left, right)| left.zip(right, span, combine));
                combined.collect::<ModelResult<_>>().map(Self::Array)
            }
            (Self::Array(_), Self::Array(_)) => Err(span.error(
                "the arrays here differ in length, and arrays that change their length are not \
                 supported",
            )),
            _ => Err(span.error("an array meets a single value here")),
        }
    }
}

impl Maker<'_> {
    /// The index as it is, where an array of this length has it. Elsewhere it is an error.
    pub(super) fn checked_index(self, index: Term, length: usize) -> ModelResult<Term> {
        let not_below = self.apply(Op::AtMost, self.integer(0), index.clone())?;
        let not_above = self.apply(Op::Less, index.clone(), self.integer(length as i64))?;
        let is_inside = self.apply(Op::And, not_below, not_above)?;
        self.require(is_inside, Requirement::IndexInArray, index)
    }

    /// The element of an array at an index, which may depend on the state.
    pub(super) fn element(self, array: &Value, index: Term) -> ModelResult<Value> {
        let elements = array.elements(self.span)?;
        let checked = self.checked_index(index.clone(), elements.len())?;
        if let Some(position) = checked.constant() {
            return Ok(elements[position as usize].clone());
        }
        // The index is checked once, and not at each comparison of the choice.
        let is_inside = self.apply(Op::AtMost, self.integer(0), checked)?;
        self.select(&index, 0, elements)?.map(&mut |term| {
            self.require(is_inside.clone(), Requirement::IndexInArray, term.clone())
        })
    }

    /// Chooses among `options` by bisection. The first is taken where `index` is `first` or less,
    /// and each further one where it is one more.
    pub(super) fn select(
        self,
        index: &Term,
        first: usize,
        options: &[Value],
    ) -> ModelResult<Value> {
        if let [only] = options {
            return Ok(only.clone());
        }
        let (lower, upper) = options.split_at(options.len() / 2);
        let middle = first + lower.len();
        let lower = self.select(index, first, lower)?;
        let upper = self.select(index, middle, upper)?;
        if lower == upper {
            return Ok(lower);
        }
        let is_lower = self.apply(Op::Less, index.clone(), self.integer(middle as i64))?;
        self.choose(&is_lower, &lower, &upper)
    }

    /// `then` where the condition holds, and `otherwise` elsewhere.
    pub(super) fn choose(
        self,
        condition: &Term,
        then: &Value,
        otherwise: &Value,
    ) -> ModelResult<Value> {
        then.zip(otherwise, self.span, &mut |then, otherwise| {
            let kind = match then.kind() {
                Type::Bool => Type::Bool,
                _ => Self::numeric_type(then, otherwise),
            };
            let then = self.converted(then.clone(), kind)?;
            let otherwise = self.converted(otherwise.clone(), kind)?;
            Term::conditional(condition.clone(), then, otherwise, self.span)
        })
    }
}
