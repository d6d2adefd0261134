//! Where the nodes of a scenario are. Pictures use it, and no result depends on it.

use crate::Result;
use crate::input::{Json, Names, Object};

/// Longitudes are counted from −180 in some files and from 0 in others, and this allows for both.
const MAX_LONGITUDE: f64 = 360.0;
const MAX_LATITUDE: f64 = 90.0;

/// The place of a node: its longitude and latitude in degrees if `on_globe`, and otherwise a point
/// of a drawing, in no known unit.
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

/// Reads the value of a scenario's key `coordinates`, if it has one. Returns for each node its
/// position, or `None` if it is given none.
pub(crate) fn read(json: Option<&Json>, nodes: &Names) -> Result<Vec<Option<Position>>> {
    let mut positions = vec![None; nodes.list().len()];
    let Some(json) = json else {
        return Ok(positions);
    };
    for (name, point) in json.object()?.members() {
        let position = read_position(point)?;
        positions[nodes.find(name, point)?] = Some(position);
    }
    Ok(positions)
}

/// Reads an object with either `x` and `y`, or `longitude` and `latitude`.
fn read_position(json: &Json) -> Result<Position> {
    let point = json.object()?;
    let on_globe = point.get("x").is_none() && point.get("y").is_none();
    let [x_key, y_key] = Position::keys(on_globe);
    let point = point.only(&[x_key, y_key])?;
    let x_limit = if on_globe { MAX_LONGITUDE } else { f64::MAX };
    let y_limit = if on_globe { MAX_LATITUDE } else { f64::MAX };
    Ok(Position {
        x: read_coordinate(&point, x_key, x_limit)?,
        y: read_coordinate(&point, y_key, y_limit)?,
        on_globe,
    })
}

/// Reads the number at `key`, which must lie within `limit` of 0.
fn read_coordinate(point: &Object, key: &str, limit: f64) -> Result<f64> {
    let json = point.require(key)?;
    let number = json.number()?.to_f64().value();
    if number.abs() > limit {
        return Err(json.expected(&format!("a number from -{limit:?} to {limit:?}")));
    }
    Ok(number)
}
