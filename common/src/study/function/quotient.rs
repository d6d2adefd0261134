//! A pair of things of which one belongs to a fraction's numerator and one to its denominator.

use std::ops::{Index, IndexMut};

#[derive(Clone, Default)]
pub(in crate::study) struct Quotient<T> {
    pub(crate) numerator: T,
    pub(crate) denominator: T,
}

/// Picks one of the two, for work that is the same on both.
#[derive(Clone, Copy)]
pub(in crate::study) enum Side {
    Numerator,
    Denominator,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Numerator, Self::Denominator];
}

impl<T> Quotient<T> {
    /// Applies `change` to the numerator, and then to the denominator.
    pub(crate) fn map<U>(self, mut change: impl FnMut(T) -> U) -> Quotient<U> {
        Quotient {
            numerator: change(self.numerator),
            denominator: change(self.denominator),
        }
    }

    pub(crate) fn as_ref(&self) -> Quotient<&T> {
        Quotient {
            numerator: &self.numerator,
            denominator: &self.denominator,
        }
    }
}

impl<T> Index<Side> for Quotient<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Numerator => &self.numerator,
            Side::Denominator => &self.denominator,
        }
    }
}

impl<T> IndexMut<Side> for Quotient<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Numerator => &mut self.numerator,
            Side::Denominator => &mut self.denominator,
        }
    }
}
