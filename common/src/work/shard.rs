//! One of the independent parts into which a job is split.

use std::str::FromStr;

/// The most parts that a job may have.
pub(crate) const MAX_PARTS: usize = 10_000;

/// Says which part of a job a run does, and how many parts there are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// The position of this part, counted from 0.
    pub index: usize,
    pub count: usize,
}

impl Shard {
    /// The only part of a job that is not split.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Whether this part gets the item at that position, when items are dealt out in turn.
    pub fn owns(self, item: usize) -> bool {
        item % self.count == self.index
    }

    /// Whether this is the first part, which alone reports what all parts find out alike.
    pub fn is_first(self) -> bool {
        self.index == 0
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self::WHOLE
    }
}

impl FromStr for Shard {
    type Err = String;

    /// Reads `2/8`, where parts are counted from 1.
    fn from_str(text: &str) -> Result<Self, String> {
        if let Some((number, count)) = text.split_once('/')
            && let (Ok(number), Ok(count)) = (number.parse::<usize>(), count.parse())
            && (1..=count).contains(&number)
            && count <= MAX_PARTS
        {
            return Ok(Self {
                index: number - 1,
                count,
            });
        }
        Err(format!(
            "expected I/N with I from 1 to N, and N up to the limit of {MAX_PARTS}"
        ))
    }
}
