//! What stands between the library and the user: the wording of messages, the parts of a split job,
//! and the competition's output format.

pub mod finding;
pub mod mcc;
pub mod wording;
