//! A large group of figures that most nodes and edges do not have.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use crate::import::Reliability;
use crate::topology::Outage;

/// Figures of which a file may say nothing.
pub trait Figures: Clone + 'static {
    /// The figures where nothing has been said.
    fn blank() -> &'static Self;
}

impl Figures for Outage {
    fn blank() -> &'static Self {
        static BLANK: LazyLock<Outage> = LazyLock::new(Outage::default);
        &BLANK
    }
}

impl Figures for Reliability {
    fn blank() -> &'static Self {
        static BLANK: LazyLock<Reliability> = LazyLock::new(Reliability::default);
        &BLANK
    }
}

/// Reads as blank figures, and takes only a pointer's room, until it is first written to.
#[derive(Debug, Clone, Default)]
pub struct Sparse<T>(Option<Box<T>>);

impl<T: Figures> Deref for Sparse<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_deref().unwrap_or(T::blank())
    }
}

impl<T: Figures> DerefMut for Sparse<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.get_or_insert_with(|| Box::new(T::blank().clone()))
    }
}
