//! The colours, widths and wording that SVG and DOT share.

pub const FONT_SIZE: f64 = 12.0;
pub const NODE_COLOUR: &str = "#4a5563";
pub const LEGEND_TITLE: &str = "Share of the failure probability";

/// Longer names are cut.
const MAX_LETTERS: usize = 40;

#[derive(Clone, Copy)]
pub struct Class {
    least: f64,
    pub words: &'static str,
    pub colour: &'static str,
    pub width: f64,
}

/// Larger shares are both darker and wider, so the order survives grey print and colour blindness.
pub const CLASSES: [Class; 6] = [
    Class {
        least: 0.3,
        words: "30% or more",
        colour: "#7a0b2e",
        width: 5.5,
    },
    Class {
        least: 0.1,
        words: "10% to 30%",
        colour: "#d42a20",
        width: 4.5,
    },
    Class {
        least: 0.03,
        words: "3% to 10%",
        colour: "#f47b20",
        width: 3.5,
    },
    Class {
        least: 0.01,
        words: "1% to 3%",
        colour: "#f5b52e",
        width: 2.7,
    },
    Class {
        least: 0.0,
        words: "under 1%",
        colour: "#e3d26f",
        width: 2.0,
    },
    Class {
        least: f64::NEG_INFINITY,
        words: "not in the result",
        colour: "#aeb6c0",
        width: 1.2,
    },
];

pub fn class(share: Option<f64>) -> Class {
    CLASSES
        .into_iter()
        .find(|class| share.unwrap_or(f64::NEG_INFINITY) >= class.least)
        .expect("the last takes all")
}

pub fn percent(share: f64) -> String {
    match share * 100.0 {
        percent if percent >= 0.1 => format!("{percent:.1}%"),
        _ => "under 0.1%".to_owned(),
    }
}

pub fn short(name: &str) -> String {
    match name.chars().nth(MAX_LETTERS) {
        Some(_) => name.chars().take(MAX_LETTERS - 1).chain(['…']).collect(),
        None => name.to_owned(),
    }
}

/// A generous guess, since the viewer chooses the font.
pub fn breadth(text: &str) -> f64 {
    let ems = |letter: char| match letter {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | ' ' | '.' | ',' | '-' => 0.4,
        'm' | 'w' | 'M' | 'W' | '%' | '\u{2e80}'.. => 1.0,
        _ if letter.is_uppercase() => 0.74,
        _ => 0.64,
    };
    text.chars().map(ems).sum::<f64>() * FONT_SIZE
}

/// As text in XML, which has no way to write most control characters, nor U+FFFE and U+FFFF.
pub fn escaped(text: &str) -> String {
    let text = text.replace(
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    );
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
