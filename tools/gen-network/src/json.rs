//! JSON text laid out for editing by hand. Values are passed as text, so numbers keep their exact digits.

use nines_common::input::Position;

pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// The members that have a value.
pub fn members<'a>(
    pairs: impl IntoIterator<Item = (&'a str, Option<String>)>,
) -> impl Iterator<Item = String> {
    pairs
        .into_iter()
        .filter_map(|(key, value)| Some(format!("{}: {}", string(key), value?)))
}

pub fn object<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    format!("{{{}}}", members(pairs).collect::<Vec<_>>().join(", "))
}

/// One item a line, which is what an editor and a diff want.
pub fn block(brackets: &str, items: impl Iterator<Item = String>) -> String {
    let lines: Vec<_> = items
        .map(|item| format!("\n  {}", item.replace('\n', "\n  ")))
        .collect();
    format!(
        "{}{}{}{}",
        &brackets[..1],
        lines.join(","),
        if lines.is_empty() { "" } else { "\n" },
        &brackets[1..]
    )
}

/// `None` unless two nodes are in different places: some files put all at 0, 0.
pub fn coordinates(
    nodes: &[String],
    positions: impl Iterator<Item = Option<Position>>,
) -> Option<String> {
    let placed: Vec<_> = nodes
        .iter()
        .zip(positions)
        .filter_map(|(name, at)| Some((name.as_str(), at?)))
        .collect();
    let point = |at: Position| {
        object(
            Position::keys(at.on_globe)
                .into_iter()
                .zip([at.x, at.y].map(|number| Some(format!("{number:?}")))),
        )
    };
    let differ = placed.iter().any(|(_, at)| *at != placed[0].1);
    differ.then(|| {
        block(
            "{}",
            members(placed.iter().map(|&(name, at)| (name, Some(point(at))))),
        )
    })
}
