//! Ending early.

use crate::prism::Fault;
use crate::work::Stop;

/// Why work on a model has ended without an answer.
#[derive(Debug)]
pub enum Halt {
    Fault(Box<Fault>),
    Stop(Stop),
}

impl From<Box<Fault>> for Halt {
    fn from(fault: Box<Fault>) -> Self {
        Self::Fault(fault)
    }
}

impl Halt {
    /// Of work that cannot be stopped.
    pub fn into_fault(self) -> Box<Fault> {
        match self {
            Self::Fault(fault) => fault,
            Self::Stop(_) => unreachable!("nothing has polled the budget"),
        }
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}
