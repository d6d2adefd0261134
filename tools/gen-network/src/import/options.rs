//! What the caller decides about an import: the direction of links, and the words of advice.

use crate::topology::Direction;

/// Something about a file that is best said in terms of the caller's own options.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remark {
    /// A list with weights has some link only one way round, so its direction must be forced.
    /// This is a refusal, and the others are warnings.
    DirectionInDoubt,
    /// Links that are taken to go both ways are each listed both ways, and so are doubled.
    ListedBothWays,
    /// Every row of a list also stands the other way round, so a routed scenario takes each for one
    /// direction of a link.
    ReadAsDirections,
    /// Only some rows of a list also stand the other way round, and each is a link of its own.
    SomeListedBothWays,
    /// A list has weights, which a switched scenario does not use.
    WeightsUnused,
    /// The file is a switched scenario, whose faults a routed one does not use.
    FaultsUnused,
}

/// How a topology file is read.
#[derive(Clone, Copy)]
pub struct ReadOptions {
    /// The direction of all links, if it overrides what the file says.
    pub forced_direction: Option<Direction>,
    /// Gives the message for a remark. The reader adds the place, and warns at once, so that all
    /// warnings come in order and before any refusal.
    pub wording: fn(Remark) -> String,
}

impl Default for ReadOptions {
    /// Links go as the file says, and a remark is shown by its name.
    fn default() -> Self {
        Self {
            forced_direction: None,
            wording: |remark| format!("{remark:?}"),
        }
    }
}
