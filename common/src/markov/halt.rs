//! The two ways in which work on a model ends early: an error in the model, or a limit.

use crate::model::ModelError;
use crate::work::Stop;

/// Why work on a model has ended without an answer.
#[derive(Debug)]
pub enum Halt {
    Error(Box<ModelError>),
    Stop(Stop),
}

impl From<Box<ModelError>> for Halt {
    fn from(error: Box<ModelError>) -> Self {
        Self::Error(error)
    }
}

impl Halt {
    /// Returns the error of work that never polls a budget, and so cannot have been stopped.
    pub fn into_error(self) -> Box<ModelError> {
        match self {
            Self::Error(error) => error,
            Self::Stop(_) => unreachable!("nothing has polled the budget"),
        }
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}
