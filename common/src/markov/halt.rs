//! Ending early.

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
    /// Of work that cannot be stopped.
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
