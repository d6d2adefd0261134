//! Certain bounds on a recording's properties over a whole box of parameter values.
//!
//! Each number of the replay is held in two ways, and each mends the other's weakness. An interval
//! is good on wide boxes and where a function is monotone. A Taylor model (Makino and Berz) knows
//! that p and 1 − p move against each other, so it is good on narrow boxes, even after the 40
//! squarings that pass through 10¹² factors.
//!
//! - `signed` has the floats and their intervals, and `taylor` the Taylor models.
//! - `enclosure` holds the two together, and has the modelling language's operations.
//! - `assessment` replays a recording in those numbers, and bounds what a search can gain in a box.

mod assessment;
mod enclosure;
mod signed;
mod taylor;

pub(super) use assessment::{Assessment, Assessor, Criteria};
pub(super) use enclosure::{Enclosure, Enclosures};
