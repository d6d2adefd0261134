//! What the keys on nodes and links mean, in GraphML, GML and JSON alike.
//!
//! Keys are compared without letter case and punctuation. Real files have dozens that mean nothing
//! here, so an unknown key earns a warning only if it looks like a rate, a weight or a delay that
//! its author wanted used.

use nines_common::number::{Rational, exact_text, parse_decimal};
use nines_common::quoted;

use super::builder::Unplaced;
use super::reliability::Figure;
use crate::sheet::Column;
use crate::topology::{Edge, Kind};

/// The least number above 0 that a routed scenario takes.
const MIN_POSITIVE_AMOUNT: f64 = 1e-100;

/// The greatest size of a coordinate in degrees. Some files count longitudes from 0 to 360.
const MAX_LATITUDE: f64 = 90.0;
const MAX_LONGITUDE: f64 = 360.0;

/// Parts of words that show a key to be about failures.
const FAILURE_WORDS: [&str; 7] = [
    "crash", "omit", "omission", "fail", "loss", "availab", "reliab",
];

/// Words that show a key to be about routing.
const ROUTING_WORDS: [&str; 5] = ["weight", "cost", "metric", "delay", "latency"];

/// Shorter keys are never suggested, since too many unrelated words are one letter from them.
const MIN_SUGGESTED_LENGTH: usize = 5;

/// A key may have one typo, and another for each so many of its letters.
const LETTERS_PER_TYPO: usize = 7;

/// What a key in a file is attached to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Graph,
    Node,
    Link,
}

/// Something that a file can say of a node or link. [`Edge`] explains those of links.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    PCrash,
    POmit,
    PFailure,
    Weight,
    WeightBack,
    Delay,
    Km,
    Longitude,
    Latitude,
    X,
    Y,
    Reliability(Figure),
}

impl Field {
    /// The fields that a scenario of this `kind` reads from an `owner`.
    pub fn of(owner: Owner, kind: Kind) -> &'static [Self] {
        match (owner, kind) {
            (Owner::Graph, _) => &[],
            (Owner::Node, Kind::Streams) => &[
                Self::Reliability(Figure::Rate),
                Self::Reliability(Figure::Fit),
                Self::Reliability(Figure::Mtbf),
                Self::Reliability(Figure::PDown),
                Self::Longitude,
                Self::Latitude,
                Self::X,
                Self::Y,
            ],
            (Owner::Link, Kind::Streams) => &[
                Self::Reliability(Figure::Rate),
                Self::Reliability(Figure::Fit),
                Self::Reliability(Figure::Mtbf),
                Self::Reliability(Figure::PDown),
                Self::Reliability(Figure::Ber),
                Self::Reliability(Figure::Loss),
                Self::Reliability(Figure::Speed),
                Self::Reliability(Figure::SpeedMbps),
            ],
            (Owner::Node, Kind::Switched) => &[Self::Longitude, Self::Latitude, Self::X, Self::Y],
            (Owner::Node, Kind::Routed) => &[
                Self::PFailure,
                Self::Longitude,
                Self::Latitude,
                Self::X,
                Self::Y,
            ],
            (Owner::Link, Kind::Switched) => &[Self::PCrash, Self::POmit],
            (Owner::Link, Kind::Routed) => &[
                Self::PFailure,
                Self::Weight,
                Self::WeightBack,
                Self::Delay,
                Self::Km,
            ],
        }
    }

    /// Its names as a key or as a heading, the usual one first.
    pub fn keys(self) -> Column {
        match self {
            Self::PCrash => &["p_crash"],
            Self::POmit => &["p_omit"],
            Self::PFailure => &["p_failure"],
            Self::Weight => &["weight", "cost", "metric", "w_uv"],
            Self::WeightBack => &["w_vu"],
            Self::Delay => &["delay", "latency", "delay_ms", "latency_ms"],
            Self::Km => &["km", "length_km", "distance_km"],
            Self::Longitude => &["longitude", "lon", "lng", "long"],
            Self::Latitude => &["latitude", "lat"],
            Self::X => &["x"],
            Self::Y => &["y"],
            Self::Reliability(figure) => figure.keys(),
        }
    }

    /// Whether it is a probability, which a table may also give as a percentage.
    pub fn is_probability(self) -> bool {
        matches!(self, Self::PCrash | Self::POmit | Self::PFailure)
    }

    /// Parses `text`, and stores it as this field of `edge`.
    pub fn set_on(self, edge: &mut Edge, text: &str) -> Unplaced<()> {
        match self {
            Self::PCrash => edge.p_crash = Some(text.parse()?),
            Self::POmit => edge.p_omit = Some(text.parse()?),
            Self::PFailure => edge.p_failure = Some(text.parse()?),
            Self::Weight => edge.weight = Some(amount(text, "a weight")?),
            Self::WeightBack => edge.weight_back = Some(amount(text, "a weight")?),
            Self::Delay => {
                let number = text.trim_end_matches("ms").trim_end();
                edge.delay = Some(amount(number, "a delay")?);
            }
            Self::Km => edge.km = Some(amount(text, "a length")?.to_f64().value()),
            Self::Reliability(figure) => figure.set(text, &mut edge.reliability)?,
            Self::Longitude | Self::Latitude | Self::X | Self::Y => {
                unreachable!("links have no coordinates")
            }
        }
        Ok(())
    }

    /// Parses `text` as this coordinate. The result is `None` for the words that programs write
    /// where they know no place.
    pub fn parse_coordinate(self, text: &str) -> Unplaced<Option<f64>> {
        if ["none", "nan"].contains(&text.to_lowercase().as_str()) {
            return Ok(None);
        }
        let limit = match self {
            Self::Latitude => MAX_LATITUDE,
            Self::Longitude => MAX_LONGITUDE,
            _ => f64::MAX,
        };
        let number = parse_decimal(text)?.to_f64().value();
        if number.abs() > limit {
            return Err(format!(
                "{} is not a {} from -{limit} to {limit}",
                quoted(text),
                self.usual_key()
            ));
        }
        Ok(Some(number))
    }

    /// The name by which messages call it.
    fn usual_key(self) -> &'static str {
        self.keys()[0]
    }
}

/// Parses a number from 0 to the largest weight of a routed link. `what` names it in a refusal.
pub fn amount(text: &str, what: &str) -> Unplaced<Rational> {
    let number = parse_decimal(text)?;
    let largest = Rational::from(u32::MAX);
    if number < Rational::ZERO || number > largest {
        return Err(format!(
            "{} is not {what} from 0 to {}",
            quoted(text),
            exact_text(&largest)
        ));
    }
    if !number.is_zero() && number.to_f64().value() < MIN_POSITIVE_AMOUNT {
        return Err(format!(
            "{} is too small for {what}; the least above 0 is {MIN_POSITIVE_AMOUNT:e}",
            quoted(text)
        ));
    }
    Ok(number)
}

/// What is made of a key in a file.
pub enum Meaning {
    Field(Field),
    /// It is not used, though its author probably meant it to be.
    Suspect {
        warning: String,
    },
    /// It is of no concern to a scenario.
    Unrelated,
}

/// Judges a key of `owner` for a scenario of this `kind`.
pub fn meaning(key: &str, owner: Owner, kind: Kind) -> Meaning {
    let plain_key = plain(key);
    let fields = Field::of(owner, kind);
    for &field in fields {
        if field.keys().iter().any(|known| plain(known) == plain_key) {
            return Meaning::Field(field);
        }
    }
    let is_routed = kind == Kind::Routed;
    let mentions = |words: &[&str]| words.iter().any(|word| plain_key.contains(word));
    let is_about_routing = is_routed && owner != Owner::Graph && mentions(&ROUTING_WORDS);
    // Outside routed scenarios, what a node's key resembles is mostly a coordinate, on which no
    // answer depends.
    let checks_spelling = is_routed || owner == Owner::Link;
    let hint = match similar_key(&plain_key, fields) {
        Some(known) if checks_spelling => format!("did you mean {known:?}?"),
        _ if mentions(&FAILURE_WORDS) || is_about_routing => keys_in_use(kind).to_owned(),
        _ => return Meaning::Unrelated,
    };
    let warning = format!("the key {} is not used; {hint}", quoted(key));
    Meaning::Suspect { warning }
}

/// A key in lower case and without punctuation.
fn plain(key: &str) -> String {
    key.to_lowercase()
        .replace(|letter: char| !letter.is_alphanumeric(), "")
}

/// The usual key of the first of the `fields` of which `plain_key` may be a misspelling.
fn similar_key(plain_key: &str, fields: &[Field]) -> Option<&'static str> {
    fields
        .iter()
        .map(|field| field.usual_key())
        .filter(|known| known.len() >= MIN_SUGGESTED_LENGTH)
        .find(|known| {
            let typos = strsim::osa_distance(plain_key, &plain(known));
            typos <= 1 + known.len() / LETTERS_PER_TYPO
        })
}

/// A sentence on the keys that this kind of scenario does use.
fn keys_in_use(kind: Kind) -> &'static str {
    match kind {
        Kind::Streams => {
            "a stream scenario takes rate, fit, mtbf and p_down from nodes and links, \
             and ber and loss from links"
        }
        Kind::Routed => {
            "a routed scenario takes p_failure from nodes and links, \
             and weight and delay from links"
        }
        Kind::Switched => "a switched scenario takes p_crash and p_omit from links",
    }
}
