//! The values of flags that go into a scenario as JSON text.

use nines_common::input::{Json, Source};
use nines_common::number::{Rational, exact_text, parse_decimal};
use nines_common::quoted;

/// A number that is at least 0.
pub fn time(text: &str) -> Result<String, String> {
    let number = Some(parse_decimal(text)?).filter(|number| *number >= Rational::ZERO);
    number
        .map(|number| exact_text(&number))
        .ok_or_else(|| format!("{} is below 0", quoted(text)))
}

/// A time, or a distribution of times.
pub fn delay(text: &str) -> Result<String, String> {
    object(text).unwrap_or_else(|| time(text))
}

/// A JSON object on one line, or `None` if the text does not start as one.
pub fn object(text: &str) -> Option<Result<String, String>> {
    text.trim_start().starts_with('{').then(|| {
        Json::parse(&Source::from_text("the JSON", text)).map_err(|error| error.to_string())?;
        Ok(text
            .trim()
            .lines()
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" "))
    })
}
