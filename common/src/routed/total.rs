//! Compensated summation of probabilities (Neumaier's method).

/// A sum of numbers that are at least 0, whose rounding error does not grow with their count.
///
/// The error of each addition is itself a double, which is computed exactly and summed on the side.
/// With u = 2⁻⁵³, each of n errors is at most u of the sum, so adding them up loses at most n²u² of
/// it, and the last addition loses u. That is within 2u for up to 2²⁶ terms. Beyond that the first
/// part is still negligible unless nearly all errors have one sign.
#[derive(Clone, Copy, Default)]
pub struct Total {
    sum: f64,
    /// What rounding has taken from `sum`.
    compensation: f64,
}

impl Total {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let (larger, smaller) = if self.sum >= term {
            (self.sum, term)
        } else {
            (term, self.sum)
        };
        self.compensation += (larger - sum) + smaller;
        self.sum = sum;
    }

    /// Returns the sum of all terms so far.
    #[inline]
    pub fn get(self) -> f64 {
        self.sum + self.compensation
    }
}

impl From<f64> for Total {
    fn from(sum: f64) -> Self {
        Self {
            sum,
            compensation: 0.0,
        }
    }
}

impl FromIterator<f64> for Total {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut total = Self::default();
        for term in terms {
            total.add(term);
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_below_the_last_digit_still_count() {
        let mut total = Total::from(1.0);
        for _ in 0..1024 {
            total.add(f64::EPSILON / 1024.0);
        }
        assert_eq!(total.get(), 1.0 + f64::EPSILON);
    }
}
