//! Parsers for the values of flags. Most values go into the scenario as JSON text, so that numbers
//! keep their exact digits.

use gen_network::names;
use gen_network::routed::{GroupProbability, PropertyRequest, PropertyType};
use nines_common::input::{Json, Source};
use nines_common::number::{Rational, exact_text, parse_decimal};
use nines_common::{quoted, suggestion};

/// The properties of several flows, which only JSON can give, each with a sample to adapt.
const JSON_ONLY: [(&str, &str); 3] = [
    (
        "congestion",
        concat!(
            r#"{"type": "Congestion", "flows": [{"src": "A", "dst": "C", "volume": 2}], "#,
            r#""link": {"u": "A", "v": "B"}, "threshold": 1}"#,
        ),
    ),
    (
        "balanced",
        concat!(
            r#"{"type": "Balanced", "flows": [{"src": "A", "dst": "D", "volume": 2}], "#,
            r#""links": [{"u": "A", "v": "B"}, {"u": "A", "v": "C"}], "delta": 0}"#,
        ),
    ),
    (
        "isolation",
        r#"{"type": "Isolation", "flows": [{"src": "A", "dst": "B"}, {"src": "C", "dst": "D"}]}"#,
    ),
];

/// Returns the word by which `--property` asks for a type.
pub(super) fn word_for(property_type: PropertyType) -> &'static str {
    match property_type {
        PropertyType::Reachable => "reachable",
        PropertyType::Loop => "loop",
        PropertyType::Waypoint => "waypoint",
        PropertyType::Egress => "egress",
        PropertyType::PathLength => "path-length",
        PropertyType::Latency => "latency",
        PropertyType::Delivered => "delivered",
        PropertyType::Capacity => "capacity",
        PropertyType::Carried => "carried",
        PropertyType::Connected => "connected",
    }
}

/// Parses a type of property, or a whole property in JSON. Case, hyphens and underscores do not
/// matter in a type, so it may also be spelled as in a scenario: `PathLength`.
pub(super) fn property(text: &str) -> Result<PropertyRequest, String> {
    if is_json_object(text) {
        return json_on_one_line(text).map(PropertyRequest::Json);
    }
    let normalised = |word: &str| word.to_lowercase().replace(['-', '_'], "");
    let is_meant = |word: &str| normalised(word) == normalised(text);
    for property_type in PropertyType::ALL {
        if is_meant(word_for(property_type)) {
            return Ok(PropertyRequest::OfType(property_type));
        }
    }
    for (word, sample) in JSON_ONLY {
        if is_meant(word) {
            return Err(format!(
                "{word} takes a list of flows, so give it as JSON, such as '{sample}'"
            ));
        }
    }
    let words = PropertyType::ALL.map(word_for);
    let hint = suggestion(text, words);
    Err(format!(
        "expected {} or a JSON object{hint}",
        words.join(", ")
    ))
}

/// Parses a number that is at least 0.
pub(super) fn non_negative(text: &str) -> Result<String, String> {
    let number = parse_decimal(text)?;
    if number < Rational::ZERO {
        return Err(format!("{} is below 0", quoted(text)));
    }
    Ok(exact_text(&number))
}

/// Parses a number that is at least 0, or a percentage.
pub(super) fn share(text: &str) -> Result<String, String> {
    non_negative(&gen_network::without_percent(text)?)
}

/// Parses `P` or `RISK=P`.
pub(super) fn group_probability(text: &str) -> Result<GroupProbability, String> {
    let (risk, probability) = match text.rsplit_once('=') {
        Some((risk, probability)) => (Some(names::normal(risk)), probability),
        None => (None, text),
    };
    let p_failure = probability.parse()?;
    Ok(GroupProbability { risk, p_failure })
}

/// Parses a time, or a distribution of times in JSON.
pub(super) fn delay(text: &str) -> Result<String, String> {
    if is_json_object(text) {
        json_on_one_line(text)
    } else {
        non_negative(text)
    }
}

fn is_json_object(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

/// Checks the syntax of JSON text, and joins its lines. What it means is checked later, with the
/// whole scenario.
fn json_on_one_line(text: &str) -> Result<String, String> {
    Json::parse(&Source::from_text("the JSON", text)).map_err(|error| error.to_string())?;
    let lines: Vec<_> = text.trim().lines().map(str::trim).collect();
    Ok(lines.join(" "))
}
