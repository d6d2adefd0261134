//! What is wrong with a model or a property, and where.
//!
//! Most causes are plain text. Where the message must name a flag, the cause is a typed reason
//! instead, and the front end brings a [`Wording`] for it.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use super::Real;

/// A stretch of one of the texts that a model and its properties were read from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    /// The number of the text. The model's own is 0.
    pub(crate) source: u32,
    /// The offset of the first byte.
    pub(crate) start: u32,
    /// The offset just past the last byte.
    pub(crate) end: u32,
}

impl Span {
    /// Stands for the model as a whole. An error here names the file and marks no line.
    pub const WHOLE: Self = Self {
        source: 0,
        start: u32::MAX,
        end: u32::MAX,
    };

    /// The stretch from the start of this one to the end of `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self {
            end: last.end.max(self.end),
            ..self
        }
    }

    /// Makes an error at this place.
    #[cold]
    pub fn error(self, cause: impl Into<Cause>) -> Box<ModelError> {
        Box::new(ModelError {
            span: self,
            cause: cause.into(),
            context: String::new(),
        })
    }
}

/// A cause that is data, so that a front end can word it in terms of its flags.
pub trait Reason: Any + Debug + Send + Sync {}

/// Gives the message for the [`Reason`]s that a front end knows, and `None` for all others.
pub type Wording = fn(&dyn Any) -> Option<String>;

/// Why a term has no value.
#[derive(Debug)]
pub(crate) enum NoValue {
    /// The constant of this name is open, and nobody has given it a value.
    OpenConstant(String),
    /// The same holds of all constants of these names, which are two or more.
    OpenConstants(Vec<String>),
    /// Exact arithmetic was asked for, and a power or logarithm of about this size is no fraction.
    Irrational(Real),
}

impl Reason for NoValue {}

/// What is wrong, without the place.
#[derive(Debug, Clone)]
pub enum Cause {
    /// The finished message.
    Text(String),
    /// Data that a [`Wording`] turns into the message.
    Reason(Arc<dyn Reason>),
}

impl From<String> for Cause {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cause {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<R: Reason> From<R> for Cause {
    fn from(reason: R) -> Self {
        Self::Reason(Arc::new(reason))
    }
}

/// An error in a model or a property. The reader of its language turns the span into a position.
#[derive(Debug, Clone)]
pub struct ModelError {
    pub(crate) span: Span,
    cause: Cause,
    /// Follows the cause in the message, and names the state and the point of a sweep.
    context: String,
}

/// The error is boxed so that the stepper's results fit in registers.
pub type ModelResult<T> = Result<T, Box<ModelError>>;

impl ModelError {
    /// The cause, if it is a reason of this type.
    pub fn reason<R: Reason>(&self) -> Option<&R> {
        match &self.cause {
            Cause::Text(_) => None,
            Cause::Reason(reason) => (&**reason as &dyn Any).downcast_ref(),
        }
    }

    /// Whether the cause is a constant without a value, which is harmless until it is needed.
    pub(crate) fn is_open_constant(&self) -> bool {
        matches!(self.reason(), Some(NoValue::OpenConstant(_)))
    }

    /// The message without its place. A reason that no wording knows is shown as data.
    pub(crate) fn message(&self, wordings: &[Wording]) -> String {
        let cause = match &self.cause {
            Cause::Text(text) => text.clone(),
            Cause::Reason(reason) => wordings
                .iter()
                .find_map(|wording| wording(&**reason))
                .unwrap_or_else(|| format!("{reason:?}")),
        };
        cause + &self.context
    }

    /// Adds the point of a sweep to the message. A constant that has no value lacks it at every
    /// point, so that error stays as it is.
    pub fn with_constants(
        mut self: Box<Self>,
        constants: &[(String, serde_json::Value)],
    ) -> Box<Self> {
        if !self.is_open_constant() {
            let values: Vec<_> = constants
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            self.context += &format!(" (with {})", values.join(","));
        }
        self
    }

    /// Adds the state in which the error has arisen to the message.
    #[cold]
    pub(super) fn in_state(mut self: Box<Self>, state: &str) -> Box<Self> {
        self.context += &format!(", in the state ({state})");
        self
    }
}
