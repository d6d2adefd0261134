//! What the keys on nodes and links mean, in GraphML, GML and JSON alike.
//!
//! Keys are compared without letter case and punctuation. Real files have dozens that mean nothing here, so an
//! unknown key earns a warning only if it looks like a rate, a weight or a delay that its author wanted used.

use nines_common::number::{Rational, exact_text, parse_decimal};
use nines_common::quoted;

use super::builder::Cause;
use super::reliability::Figure;
use crate::sheet::Column;
use crate::topology::{Edge, Kind};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Graph,
    Node,
    Link,
}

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
    pub const COORDINATES: [Self; 4] = [Self::Longitude, Self::Latitude, Self::X, Self::Y];

    /// Those that this kind of scenario reads.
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
            (Owner::Node, Kind::Switched) => &Self::COORDINATES,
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

    pub fn is_rate(self) -> bool {
        matches!(self, Self::PCrash | Self::POmit | Self::PFailure)
    }

    pub fn set_on(self, edge: &mut Edge, text: &str) -> Cause<()> {
        match self {
            Self::PCrash => edge.p_crash = Some(text.parse()?),
            Self::POmit => edge.p_omit = Some(text.parse()?),
            Self::PFailure => edge.p_failure = Some(text.parse()?),
            Self::Weight => edge.weight = Some(amount(text, "a weight")?),
            Self::WeightBack => edge.weight_back = Some(amount(text, "a weight")?),
            Self::Delay => {
                edge.delay = Some(amount(text.trim_end_matches("ms").trim_end(), "a delay")?)
            }
            Self::Km => edge.km = Some(amount(text, "a length")?.to_f64().value()),
            Self::Reliability(figure) => figure.set(text, &mut edge.reliability)?,
            Self::Longitude | Self::Latitude | Self::X | Self::Y => {
                unreachable!("links have no coordinates")
            }
        }
        Ok(())
    }

    /// `None` for the words that programs write where they know no place.
    pub fn coordinate(self, text: &str) -> Cause<Option<f64>> {
        if ["none", "nan"].contains(&text.to_lowercase().as_str()) {
            return Ok(None);
        }
        let limit = match self {
            Self::Latitude => 90.0,
            Self::Longitude => 360.0,
            _ => f64::MAX,
        };
        let number = parse_decimal(text)?.to_f64().value();
        let too_far = || {
            format!(
                "{} is not a {} from -{limit} to {limit}",
                quoted(text),
                self.keys()[0]
            )
        };
        (number.abs() <= limit)
            .then_some(Some(number))
            .ok_or_else(too_far)
    }
}

/// The least number above 0 that a routed scenario takes.
const SMALLEST: f64 = 1e-100;

/// A number from 0 to the largest weight of a routed link.
pub fn amount(text: &str, what: &str) -> Cause<Rational> {
    let (number, most) = (parse_decimal(text)?, Rational::from(u32::MAX));
    if number < Rational::ZERO || number > most {
        return Err(format!(
            "{} is not {what} from 0 to {}",
            quoted(text),
            exact_text(&most)
        ));
    }
    if !number.is_zero() && number.to_f64().value() < SMALLEST {
        return Err(format!(
            "{} is too small for {what}; the least above 0 is {SMALLEST:e}",
            quoted(text)
        ));
    }
    Ok(number)
}

pub enum Meaning {
    Field(Field),
    /// With the warning.
    Suspect(String),
    Nothing,
}

const RATE_WORDS: [&str; 7] = [
    "crash", "omit", "omission", "fail", "loss", "availab", "reliab",
];
const ROUTING_WORDS: [&str; 5] = ["weight", "cost", "metric", "delay", "latency"];

pub fn meaning(key: &str, owner: Owner, kind: Kind) -> Meaning {
    let squeezed = |key: &str| {
        key.to_lowercase()
            .replace(|letter: char| !letter.is_alphanumeric(), "")
    };
    let (plain, fields) = (squeezed(key), Field::of(owner, kind));
    if let Some(&field) = fields
        .iter()
        .find(|field| field.keys().iter().any(|known| squeezed(known) == plain))
    {
        return Meaning::Field(field);
    }
    let wanted = fields
        .iter()
        .map(|field| field.keys()[0])
        .filter(|known| known.len() > 4);
    let is_near =
        |known: &&str| strsim::osa_distance(&plain, &squeezed(known)) <= known.len() / 7 + 1;
    let mentions = |words: &[&str]| words.iter().any(|word| plain.contains(word));
    let routes = kind == Kind::Routed;
    let hint = match wanted.clone().find(is_near) {
        Some(known) if routes || owner == Owner::Link => format!("did you mean {known:?}?"),
        _ if !(mentions(&RATE_WORDS) || routes && owner != Owner::Graph && mentions(&ROUTING_WORDS)) => {
            return Meaning::Nothing;
        }
        _ if kind == Kind::Streams => "a stream scenario takes rate, fit, mtbf and p_down from nodes and links, and ber and loss from links".into(),
        _ if routes => "a routed scenario takes p_failure from nodes and links, and weight and delay from links".into(),
        _ => "a switched scenario takes p_crash and p_omit from links".into(),
    };
    Meaning::Suspect(format!("the key {} is not used; {hint}", quoted(key)))
}
