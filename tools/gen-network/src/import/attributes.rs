//! What the keys on nodes and links mean, in all formats alike.
//!
//! Keys are compared without letter case and punctuation. Real files have dozens that mean nothing
//! here, so an unknown key earns a warning only if it looks like a rate, a weight, a delay or a
//! capacity that its author wanted used.

use nines_common::number::parse_decimal;
use nines_common::quoted;

use super::builder::Unplaced;
use super::reliability::Figure;
use crate::names;
use crate::sheet::units::{self, amount, with_unit};
use crate::sheet::{Column, link_columns, without_percent};
use crate::topology::{Edge, Kind, Outage};

/// The greatest size of a latitude, in degrees.
const MAX_LATITUDE: f64 = 90.0;
/// The greatest size of a longitude. Some files count them from 0 to 360.
const MAX_LONGITUDE: f64 = 360.0;

/// Parts of words that show a key to be about failures.
const FAILURE_WORDS: [&str; 7] = [
    "crash", "omit", "omission", "fail", "loss", "availab", "reliab",
];

/// Words that show a key to be about routing.
const ROUTING_WORDS: [&str; 5] = ["weight", "cost", "metric", "delay", "latency"];

/// Parts of words that show a key of a routed link to be about its capacity or its outages.
const PLANNING_WORDS: [&str; 7] = [
    "capacit",
    "bandwidth",
    "speed",
    "mtbf",
    "mttr",
    "srlg",
    "risk",
];

/// The Topology Zoo repeats its `LinkSpeedRaw` under these keys, in a form for people.
const REPEATED_KEYS: [&str; 2] = ["linkspeed", "linkspeedunits"];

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
    Outage(OutageFigure),
    Risks,
    Name,
    Capacity,
    /// The capacity in bit/s, as the Topology Zoo gives it.
    LinkSpeed,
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

/// One figure of an [`Outage`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutageFigure {
    PFailure,
    Availability,
    Mtbf,
    Mttr,
}

impl OutageFigure {
    /// Its names as a key or as a heading, the usual one first.
    pub const fn keys(self) -> Column {
        match self {
            Self::PFailure => link_columns::P_FAILURE,
            Self::Availability => link_columns::AVAILABILITY,
            Self::Mtbf => link_columns::MTBF,
            Self::Mttr => link_columns::MTTR,
        }
    }

    /// Parses `text`, and stores it as this figure of `outage`.
    pub fn set(self, text: &str, outage: &mut Outage) -> Unplaced<()> {
        match self {
            Self::PFailure => outage.p_failure = Some(without_percent(text)?.parse()?),
            Self::Availability => outage.availability = Some(units::availability(text)?),
            Self::Mtbf => outage.mtbf = Some(units::time_between_failures(text)?),
            Self::Mttr => outage.mttr = Some(units::hours(text)?),
        }
        Ok(())
    }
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
                Self::Outage(OutageFigure::PFailure),
                Self::Outage(OutageFigure::Availability),
                Self::Outage(OutageFigure::Mtbf),
                Self::Outage(OutageFigure::Mttr),
                Self::Longitude,
                Self::Latitude,
                Self::X,
                Self::Y,
            ],
            (Owner::Link, Kind::Switched) => &[Self::PCrash, Self::POmit],
            (Owner::Link, Kind::Routed) => &[
                Self::Outage(OutageFigure::PFailure),
                Self::Outage(OutageFigure::Availability),
                Self::Outage(OutageFigure::Mtbf),
                Self::Outage(OutageFigure::Mttr),
                Self::Risks,
                Self::Name,
                Self::Capacity,
                Self::LinkSpeed,
                Self::Weight,
                Self::WeightBack,
                Self::Delay,
                Self::Km,
            ],
        }
    }

    /// Its names as a key or as a heading, the usual one first.
    pub const fn keys(self) -> Column {
        match self {
            Self::PCrash => &["p_crash"],
            Self::POmit => &["p_omit"],
            Self::Outage(figure) => figure.keys(),
            Self::Risks => link_columns::RISKS,
            Self::Name => link_columns::NAME,
            Self::Capacity => link_columns::CAPACITY,
            Self::LinkSpeed => &["linkspeedraw"],
            Self::Weight => link_columns::WEIGHT,
            Self::WeightBack => link_columns::WEIGHT_BACK,
            Self::Delay => link_columns::DELAY,
            Self::Km => link_columns::KM,
            Self::Longitude => &["longitude", "lon", "lng", "long"],
            Self::Latitude => &["latitude", "lat"],
            Self::X => &["x"],
            Self::Y => &["y"],
            Self::Reliability(figure) => figure.keys(),
        }
    }

    /// Parses `text`, and stores it as this field of `edge`.
    pub fn set_on(self, edge: &mut Edge, text: &str) -> Unplaced<()> {
        match self {
            Self::PCrash => edge.p_crash = Some(text.parse()?),
            Self::POmit => edge.p_omit = Some(text.parse()?),
            Self::Outage(figure) => figure.set(text, &mut edge.outage)?,
            Self::Risks => {
                let risks = text.split(';').map(names::normal);
                edge.risks.extend(risks.filter(|risk| !risk.is_empty()));
            }
            Self::Name => edge.name = Some(names::normal(text)).filter(|name| !name.is_empty()),
            Self::Capacity => edge.capacity = units::capacity(text)?,
            Self::LinkSpeed => {
                // A capacity that a user has added to a file of the Zoo's comes first.
                let speed = units::bandwidth(&with_unit(text, "bit/s"))?;
                edge.capacity.get_or_insert(speed);
            }
            Self::Weight => edge.weight = Some(amount(text, "a weight")?),
            Self::WeightBack => edge.weight_back = Some(amount(text, "a weight")?),
            Self::Delay => {
                let number = text.trim_end_matches("ms").trim_end();
                edge.delay = Some(amount(number, "a delay")?);
            }
            Self::Km => edge.km = Some(units::kilometres(text)?),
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
    let is_about_planning = is_routed
        && owner == Owner::Link
        && (plain_key == "bw" || mentions(&PLANNING_WORDS))
        && !REPEATED_KEYS.contains(&plain_key.as_str());
    let is_suspect = mentions(&FAILURE_WORDS) || is_about_routing || is_about_planning;
    // Outside routed scenarios, what a node's key resembles is mostly a coordinate, on which no
    // answer depends.
    let checks_spelling = is_routed || owner == Owner::Link;
    let hint = match similar_key(&plain_key, fields) {
        Some(known) if checks_spelling => format!("did you mean {known:?}?"),
        _ if is_suspect => keys_in_use(kind).to_owned(),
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
            "a routed scenario takes p_failure, availability, mtbf and mttr from nodes and links, \
             and weight, delay, capacity and srlg from links"
        }
        Kind::Switched => "a switched scenario takes p_crash and p_omit from links",
    }
}
