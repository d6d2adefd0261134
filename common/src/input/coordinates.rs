//! Where the nodes of a scenario are. Pictures use it, and no result depends on it.

use crate::Result;
use crate::input::{Json, Names};

/// Longitude and latitude in degrees if `on_globe`, and otherwise a point of a drawing, in no known unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    pub x: f64,
    pub y: f64,
    pub on_globe: bool,
}

impl Position {
    /// What a scenario calls `x` and `y`.
    pub fn keys(on_globe: bool) -> [&'static str; 2] {
        if on_globe {
            ["longitude", "latitude"]
        } else {
            ["x", "y"]
        }
    }
}

/// The value of `coordinates`, by node.
pub(crate) fn read(json: Option<&Json>, nodes: &Names) -> Result<Vec<Option<Position>>> {
    let mut positions = vec![None; nodes.list().len()];
    let Some(json) = json else {
        return Ok(positions);
    };
    for (node, point) in json.object()?.members() {
        let keys = point.object()?;
        let on_globe = keys.get("x").is_none() && keys.get("y").is_none();
        let [x, y] = Position::keys(on_globe);
        let keys = keys.only(&[x, y])?;
        let number = |key, limit: f64| {
            let value = keys.require(key)?;
            let number =
                Some(value.number()?.to_f64().value()).filter(|number| number.abs() <= limit);
            number.ok_or_else(|| value.expected(&format!("a number from -{limit:?} to {limit:?}")))
        };
        let [wide, high] = if on_globe {
            [360.0, 90.0]
        } else {
            [f64::MAX; 2]
        };
        positions[nodes.find(node, point)?] = Some(Position {
            x: number(x, wide)?,
            y: number(y, high)?,
            on_globe,
        });
    }
    Ok(positions)
}
