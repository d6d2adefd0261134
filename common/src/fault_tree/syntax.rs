//! Small checks on elements, which all parts of the reader make.

use std::ops::RangeInclusive;

use crate::input::xml::Element;
use crate::{Error, Result, plural, quoted, suggestion};

/// The parts of the format that are not supported, each with what it is. All could change the
/// answer, or ask another question, so none is passed over.
const UNSUPPORTED: [(&str, &str); 15] = [
    ("define-event-tree", "event trees"),
    ("define-initiating-event", "event trees"),
    ("define-initiating-event-group", "event trees"),
    ("define-consequence", "event trees"),
    ("define-consequence-group", "event trees"),
    ("define-rule", "event trees"),
    ("test-initiating-event", "event trees"),
    ("test-functional-event", "event trees"),
    ("define-substitution", "substitutions"),
    ("define-alignment", "missions in phases"),
    ("define-extern-library", "external functions"),
    ("define-extern-function", "external functions"),
    ("extern-function", "external functions"),
    ("include", "inclusions anywhere but directly in <opsa-mef>"),
    ("fallback", "fallbacks for inclusions"),
];

/// The refusal of an element that is not among those `known` in its place, which wants `expected`.
pub(super) fn unexpected(element: &Element, expected: &str, known: &[&str]) -> Error {
    match UNSUPPORTED.iter().find(|(tag, _)| *tag == element.name) {
        Some((_, feature)) => element.error(format_args!("{feature} are not supported")),
        None => element.error(format_args!(
            "expected {expected}{}",
            suggestion(&element.name, known.iter().copied())
        )),
    }
}

/// Refuses text in an element, and any attribute that is not `known`. A misspelt `role` or `unit`
/// would change the answer. Attributes of other namespaces are no concern of the format.
pub(super) fn check(element: &Element, known: &[&str]) -> Result<()> {
    let is_foreign = |name: &str| name.contains(':') || name == "xmlns";
    for (name, _) in element.attributes() {
        if !known.contains(&name) && !is_foreign(name) {
            return Err(element.error(format_args!(
                "the attribute {} is unknown{}",
                quoted(name),
                suggestion(name, known.iter().copied())
            )));
        }
    }
    match element.text.trim() {
        "" => Ok(()),
        text => Err(element.error(format_args!(
            "the text {} does not belong here",
            quoted(text)
        ))),
    }
}

/// The children of an element, but for those that only describe it.
pub(super) fn content<'a>(element: &'a Element<'a>) -> impl Iterator<Item = &'a Element<'a>> {
    let children = element.children.iter();
    children.filter(|child| !matches!(child.name.as_str(), "label" | "attributes"))
}

/// The children of an element, whose number must be `allowed`.
pub(super) fn arguments<'a>(
    element: &'a Element,
    allowed: RangeInclusive<usize>,
) -> Result<&'a [Element<'a>]> {
    let count = element.children.len();
    if allowed.contains(&count) {
        return Ok(&element.children);
    }
    let expected = match *allowed.end() {
        usize::MAX => format!("at least {}", plural(*allowed.start(), "argument")),
        most if most == *allowed.start() => plural(most, "argument"),
        most => format!("{} to {most} arguments", allowed.start()),
    };
    Err(element.error(format_args!("it takes {expected}, and has {count}")))
}

/// The value of an attribute that must be there, without space around it.
pub(super) fn word<'a>(element: &'a Element, attribute: &str) -> Result<&'a str> {
    element.required(attribute).map(str::trim)
}

pub(super) fn whole_number(element: &Element, attribute: &str) -> Result<usize> {
    let text = word(element, attribute)?;
    text.parse().map_err(|_| {
        element.error(format_args!(
            "{attribute} is {}, not a whole number from 0 up",
            quoted(text)
        ))
    })
}

/// The value of `<constant>` or `<bool>`.
pub(super) fn truth(element: &Element) -> Result<bool> {
    check(element, &["value"])?;
    arguments(element, 0..=0)?;
    match word(element, "value")? {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        other => Err(element.error(format_args!("{} is neither true nor false", quoted(other)))),
    }
}
