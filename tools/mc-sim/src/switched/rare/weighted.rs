//! Picking one of many items in proportion to its weight.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

/// Items that lie end to end on a line, each as long as its weight.
pub struct Weighted<T> {
    items: Vec<T>,
    /// For each item, the sum of its weight and all earlier ones.
    ends: Vec<f64>,
}

impl<T> Default for Weighted<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            ends: Vec::new(),
        }
    }
}

impl<T> Weighted<T> {
    /// Adds an item, unless its weight is 0.
    pub fn push(&mut self, item: T, weight: f64) {
        if weight > 0.0 {
            self.ends.push(self.total() + weight);
            self.items.push(item);
        }
    }

    /// The sum of all weights.
    pub fn total(&self) -> f64 {
        self.ends.last().copied().unwrap_or(0.0)
    }

    /// The item at `position` on the line, or the last one past its end. There must be an item.
    pub fn at(&self, position: f64) -> &T {
        let index = self.ends.partition_point(|&end| end <= position);
        &self.items[index.min(self.items.len() - 1)]
    }

    /// A random item. There must be one.
    pub fn pick(&self, random: &mut Xoshiro256PlusPlus) -> &T {
        self.at(random.random::<f64>() * self.total())
    }
}
