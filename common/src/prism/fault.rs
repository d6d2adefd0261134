//! What is wrong with a model or a property, and where. [`super::Program::error`] words it for the user.

/// A stretch of one of the program's texts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub(super) source: u32,
    pub(super) start: u32,
    pub(super) end: u32,
}

#[derive(Debug, Clone)]
pub struct Fault {
    pub(super) span: Span,
    pub(super) cause: String,
    /// A constant has no value, which is no fault until something needs it.
    pub(super) lacks_value: bool,
}

pub type Fallible<T> = Result<T, Box<Fault>>;

impl Span {
    /// The model as a whole.
    pub const WHOLE: Self = Self {
        source: 0,
        start: u32::MAX,
        end: u32::MAX,
    };

    pub(super) fn to(self, last: Self) -> Self {
        Self {
            end: last.end.max(self.end),
            ..self
        }
    }

    #[cold]
    pub fn fault(self, cause: impl Into<String>) -> Box<Fault> {
        Box::new(Fault {
            span: self,
            cause: cause.into(),
            lacks_value: false,
        })
    }
}

impl Fault {
    /// Names the point of a sweep.
    pub fn with_constants(
        mut self: Box<Self>,
        constants: &[(String, serde_json::Value)],
    ) -> Box<Self> {
        if !self.lacks_value {
            let values: Vec<_> = constants
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            self.cause = format!("{} (with {})", self.cause, values.join(","));
        }
        self
    }

    #[cold]
    pub(super) fn in_state(mut self: Box<Self>, state: &str) -> Box<Self> {
        self.cause = format!("{}, in the state ({state})", self.cause);
        self
    }
}
