//! Points, segments and rectangles on a page, where y grows downwards.
//!
//! Only operations that IEEE 754 rounds correctly are used, so that one scenario gives one picture
//! on every machine.

use std::ops::{Add, Div, Mul, Sub};

/// A place on the page, or the offset from one place to another.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The scalar product of two offsets.
    fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn distance(self, other: Self) -> f64 {
        let offset = self - other;
        offset.dot(offset).sqrt()
    }

    /// The point that lies `length` from here in the direction of `target`.
    pub fn towards(self, target: Self, length: f64) -> Self {
        self + (target - self) / self.distance(target) * length
    }

    /// The point that lies `length` to the right of here, for someone who looks at `target`.
    pub fn aside(self, target: Self, length: f64) -> Self {
        let ahead = target - self;
        let on_the_right = Self::new(self.x - ahead.y, self.y + ahead.x);
        self.towards(on_the_right, length)
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

impl Div<f64> for Point {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        Self::new(self.x / divisor, self.y / divisor)
    }
}

/// The straight line between two points.
#[derive(Clone, Copy)]
pub struct Segment {
    pub from: Point,
    pub to: Point,
}

impl Segment {
    pub fn length(self) -> f64 {
        self.from.distance(self.to)
    }

    /// The distance from `point` to the nearest point of the segment.
    pub fn distance_to(self, point: Point) -> f64 {
        let direction = self.to - self.from;
        // The two ends may coincide, and must not cause a division by zero.
        let squared_length = direction.dot(direction).max(f64::MIN_POSITIVE);
        let fraction = (point - self.from).dot(direction) / squared_length;
        point.distance(self.from + direction * fraction.clamp(0.0, 1.0))
    }
}

/// A rectangle with level and upright sides, given by its least and greatest coordinates.
#[derive(Clone, Copy, Default)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    /// The smallest rectangle that holds `points`. If there are none, it is the origin.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let mut points = points.into_iter();
        let Some(first) = points.next() else {
            return Self::default();
        };
        let mut min = first;
        let mut max = first;
        for point in points {
            min = Point::new(min.x.min(point.x), min.y.min(point.y));
            max = Point::new(max.x.max(point.x), max.y.max(point.y));
        }
        Self { min, max }
    }

    pub fn width(self) -> f64 {
        self.max.x - self.min.x
    }

    pub fn height(self) -> f64 {
        self.max.y - self.min.y
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn looking_east_the_right_is_down_the_page() {
        let aside = Point::new(1.0, 1.0).aside(Point::new(5.0, 1.0), 2.0);
        assert_eq!(aside, Point::new(1.0, 3.0));
    }

    #[test]
    fn beyond_a_segment_the_distance_is_to_its_end() {
        let segment = Segment {
            from: Point::new(0.0, 0.0),
            to: Point::new(4.0, 0.0),
        };
        assert_eq!(segment.distance_to(Point::new(2.0, 3.0)), 3.0);
        assert_eq!(segment.distance_to(Point::new(7.0, 4.0)), 5.0);
    }
}
