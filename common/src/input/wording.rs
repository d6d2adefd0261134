//! The messages about input whose advice names tools or flags, of which this layer knows nothing.
//!
//! They arise inside every reader, so the front end supplies them once for the whole process.

use std::sync::OnceLock;

use super::Kind;

pub(crate) struct Wording {
    /// The cause for refusing a file of one kind where only some other kinds are wanted.
    pub(crate) wrong_kind: fn(Kind, &[Kind]) -> String,
    /// The warning that standard input is a terminal.
    pub(crate) reading_keyboard: &'static str,
}

/// What is said where there is no front end, as in unit tests.
static WITHOUT_ADVICE: Wording = Wording {
    wrong_kind: |found, wanted| format!("its kind is {found:?}, and none of {wanted:?}"),
    reading_keyboard: "reading from the keyboard",
};

static SUPPLIED: OnceLock<Wording> = OnceLock::new();

impl Wording {
    /// Makes this the wording of the process, unless it has one already.
    pub(crate) fn install(self) {
        SUPPLIED.get_or_init(|| self);
    }
}

/// The wording that the front end has installed, or else one without advice.
pub(super) fn wording() -> &'static Wording {
    SUPPLIED.get().unwrap_or(&WITHOUT_ADVICE)
}
