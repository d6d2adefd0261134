//! The colours, widths and wording that SVG and DOT share.

use crate::number::{Rational, Rounding, rounded_text};

pub const FONT_SIZE: f64 = 12.0;
/// The colour of a node that has no share.
pub const NODE_COLOUR: &str = "#4a5563";

/// Names with more letters than this are cut.
const MAX_LETTERS: usize = 40;

/// The significant digits of a chance of overflowing.
const CHANCE_DIGITS: usize = 2;

/// What the colours of a picture stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Each part's share of the failure probability.
    Shares,
    /// Each link's chance of overflowing, which is the share of the time in which it does.
    Overflow,
}

/// A range of shares, and how the parts with such a share are drawn.
#[derive(Clone, Copy)]
pub struct ShareClass {
    min_share: f64,
    /// What the legend calls it.
    pub caption: &'static str,
    pub colour: &'static str,
    /// The width of a link, in pixels.
    pub width: f64,
}

/// The classes, from the largest shares down. Larger shares are both darker and wider, so that the
/// order survives grey print and colour blindness.
const CLASSES: [ShareClass; 6] = [
    ShareClass {
        min_share: 0.3,
        caption: "30% or more",
        colour: "#7a0b2e",
        width: 5.5,
    },
    ShareClass {
        min_share: 0.1,
        caption: "10% to 30%",
        colour: "#d42a20",
        width: 4.5,
    },
    ShareClass {
        min_share: 0.03,
        caption: "3% to 10%",
        colour: "#f47b20",
        width: 3.5,
    },
    ShareClass {
        min_share: 0.01,
        caption: "1% to 3%",
        colour: "#f5b52e",
        width: 2.7,
    },
    ShareClass {
        min_share: 0.0,
        caption: "under 1%",
        colour: "#e3d26f",
        width: 2.0,
    },
    ShareClass {
        min_share: f64::NEG_INFINITY,
        caption: "not in the result",
        colour: "#aeb6c0",
        width: 1.2,
    },
];

/// The classes of chances of overflowing. They look like the others, but each spans a factor of
/// ten, since planners count such chances in nines.
const OVERFLOW_CLASSES: [ShareClass; 6] = [
    ShareClass {
        min_share: 1e-2,
        caption: "0.01 or more",
        ..CLASSES[0]
    },
    ShareClass {
        min_share: 1e-3,
        caption: "0.001 to 0.01",
        ..CLASSES[1]
    },
    ShareClass {
        min_share: 1e-4,
        caption: "0.0001 to 0.001",
        ..CLASSES[2]
    },
    ShareClass {
        min_share: 1e-5,
        caption: "1e-5 to 0.0001",
        ..CLASSES[3]
    },
    ShareClass {
        min_share: 0.0,
        caption: "under 1e-5",
        ..CLASSES[4]
    },
    CLASSES[5],
];

impl Scale {
    /// The heading of the legend of its colours.
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Shares => "Share of the failure probability",
            Self::Overflow => "Chance of overflowing",
        }
    }

    pub(super) fn classes(self) -> [ShareClass; 6] {
        match self {
            Self::Shares => CLASSES,
            Self::Overflow => OVERFLOW_CLASSES,
        }
    }

    /// The class of a part with this share, or of one that the result does not list.
    pub(super) fn class_of(self, share: Option<f64>) -> ShareClass {
        let share = share.unwrap_or(f64::NEG_INFINITY);
        let mut classes = self.classes().into_iter();
        classes
            .find(|class| share >= class.min_share)
            .expect("the last class takes all")
    }

    /// The colour of a part with this share.
    pub(crate) fn colour(self, share: f64) -> &'static str {
        self.class_of(Some(share)).colour
    }

    /// A share as a picture writes it.
    pub(crate) fn text(self, share: f64) -> String {
        match self {
            Self::Shares => percent(share),
            Self::Overflow => chance_text(share, Rounding::Nearest),
        }
    }
}

/// A chance of overflowing, with few digits.
pub fn chance_text(chance: f64, rounding: Rounding) -> String {
    let exact = Rational::try_from(chance).expect("a chance is finite");
    rounded_text(&exact, CHANCE_DIGITS, rounding)
}

/// A share as a percentage with one decimal.
fn percent(share: f64) -> String {
    let percent = share * 100.0;
    if percent >= 0.1 {
        format!("{percent:.1}%")
    } else {
        "under 0.1%".to_owned()
    }
}

/// The name, cut and ended with an ellipsis if it is too long for a picture.
pub fn shortened(name: &str) -> String {
    if name.chars().count() <= MAX_LETTERS {
        return name.to_owned();
    }
    name.chars().take(MAX_LETTERS - 1).chain(['…']).collect()
}

/// A generous guess at the width of a text in pixels. The viewer chooses the font, so the true
/// width cannot be known.
pub fn text_width(text: &str) -> f64 {
    let width_in_ems = |letter: char| match letter {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | ' ' | '.' | ',' | '-' => 0.4,
        // The square scripts of East Asia start at U+2E80.
        'm' | 'w' | 'M' | 'W' | '%' | '\u{2e80}'.. => 1.0,
        _ if letter.is_uppercase() => 0.74,
        _ => 0.64,
    };
    text.chars().map(width_in_ems).sum::<f64>() * FONT_SIZE
}
