//! JSON text laid out for editing by hand.
//!
//! Values are passed as text that is already JSON, so numbers keep their exact digits.

use nines_common::input::Position;

/// A JSON string, quoted and escaped.
pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// A list on one line.
pub fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// The text `"key": value` for each key that has a value.
pub fn members<'a>(
    pairs: impl IntoIterator<Item = (&'a str, Option<String>)>,
) -> impl Iterator<Item = String> {
    pairs
        .into_iter()
        .filter_map(|(key, value)| Some(format!("{}: {}", string(key), value?)))
}

/// An object on one line, without the keys that have no value.
pub fn object<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    format!("{{{}}}", members(pairs).collect::<Vec<_>>().join(", "))
}

/// A list or an object with one item a line, which is what an editor and a diff want. `brackets`
/// is `"[]"` or `"{}"`. Items of several lines are indented as a whole.
pub fn block(brackets: &str, items: impl Iterator<Item = String>) -> String {
    let lines: Vec<_> = items.map(|item| item.replace('\n', "\n  ")).collect();
    if lines.is_empty() {
        return brackets.to_owned();
    }
    let (open, close) = brackets.split_at(1);
    format!("{open}\n  {}\n{close}", lines.join(",\n  "))
}

/// The object that maps the names of nodes to their positions. It is `None` unless two nodes are
/// in different places, since some files put all at 0, 0.
pub fn coordinates(
    nodes: &[String],
    positions: impl Iterator<Item = Option<Position>>,
) -> Option<String> {
    let mut placed = Vec::new();
    for (name, position) in nodes.iter().zip(positions) {
        if let Some(position) = position {
            placed.push((name.as_str(), position));
        }
    }
    let &(_, first) = placed.first()?;
    if placed.iter().all(|&(_, position)| position == first) {
        return None;
    }
    let pairs = placed
        .into_iter()
        .map(|(name, position)| (name, Some(position_object(position))));
    Some(block("{}", members(pairs)))
}

fn position_object(position: Position) -> String {
    let [x_key, y_key] = Position::keys(position.on_globe);
    // Unlike `Display`, `Debug` gives very large and very small numbers an exponent.
    object([
        (x_key, Some(format!("{:?}", position.x))),
        (y_key, Some(format!("{:?}", position.y))),
    ])
}
