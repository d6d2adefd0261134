//! A panel's two axes at their coordinates, and the drawing of its border, grid and labels.

use super::axis::{Axis, Ends, Place};
use super::canvas::{Canvas, Rectangle, text_width};

/// The room at the end of an axis for 0 or infinity.
const STRIP_WIDTH: f64 = 28.0;

/// The least room between two labels of the x axis.
const LABEL_GAP: f64 = 4.0;

/// How far the baselines of the x axis's labels and title are below the frame.
const X_LABEL_DROP: f64 = 17.0;
const X_TITLE_DROP: f64 = 38.0;

/// How far the labels of the y axis end to the left of the frame.
const Y_LABEL_GAP: f64 = 7.0;

/// A baseline this far below a height makes the text look centred on it.
pub(super) const CENTRING_DROP: f64 = 4.0;

const STRIP_STYLE: &str = "fill=\"#eee\"";
const BORDER_STYLE: &str = "fill=\"none\" stroke=\"#888\"";
const MINOR_GRID_STYLE: &str = "stroke=\"#000\" opacity=\"0.05\"";
const MAJOR_GRID_STYLE: &str = "stroke=\"#000\" opacity=\"0.14\"";
const TITLE_STYLE: &str = "text-anchor=\"middle\" font-size=\"13\"";

/// An axis between two coordinates. A vertical one starts at the bottom, at the larger coordinate.
pub(super) struct Ruler<'a> {
    pub(super) axis: &'a Axis,
    pub(super) start: f64,
    pub(super) end: f64,
}

/// The major grid has lines at the ticks with labels, and the minor grid at the others.
#[derive(Clone, Copy, PartialEq)]
enum Grid {
    Major,
    Minor,
}

/// A text at a coordinate along a ruler.
#[derive(Clone, Copy)]
struct Label<'a> {
    at: f64,
    text: &'a str,
}

impl Ruler<'_> {
    /// The coordinates between which the scale lies, inside the strips.
    fn scale_ends(&self) -> Ends<f64> {
        let room_for = |strip: Option<&str>| match strip {
            Some(_) => STRIP_WIDTH.copysign(self.end - self.start),
            None => 0.0,
        };
        Ends {
            low: self.start + room_for(self.axis.strips.low),
            high: self.end - room_for(self.axis.strips.high),
        }
    }

    /// The coordinate of a place, to a tenth of a pixel. An infinity goes to the middle of its
    /// strip, and whatever else is off the scale goes to the scale's end.
    pub(super) fn at(&self, place: Place) -> f64 {
        let scale = self.scale_ends();
        let coordinate = match place {
            Place::Below => self.start.midpoint(scale.low),
            Place::At(share) => scale.low + share.clamp(0.0, 1.0) * (scale.high - scale.low),
            Place::Above => self.end.midpoint(scale.high),
        };
        (coordinate * 10.0).round() / 10.0
    }

    /// Whether the place is on the scale or has a strip.
    pub(super) fn shows(&self, place: Place) -> bool {
        match place {
            Place::Below => self.axis.strips.low.is_some(),
            Place::At(share) => (0.0..=1.0).contains(&share),
            Place::Above => self.axis.strips.high.is_some(),
        }
    }

    /// The coordinates of the ticks at which a grid has its lines.
    fn grid_lines(&self, grid: Grid) -> Vec<f64> {
        let ticks = self.axis.ticks.iter();
        ticks
            .filter(|tick| tick.label.is_some() == (grid == Grid::Major))
            .map(|tick| self.at(Place::At(tick.share)))
            .collect()
    }

    /// The label of each tick that has one.
    fn tick_labels(&self) -> Vec<Label<'_>> {
        let mut labels = Vec::new();
        for tick in &self.axis.ticks {
            if let Some(text) = &tick.label {
                let at = self.at(Place::At(tick.share));
                labels.push(Label { at, text });
            }
        }
        labels
    }

    /// The label of each strip, at the strip's middle.
    fn strip_labels(&self) -> Vec<Label<'_>> {
        let strips = self.axis.strips;
        let mut labels = Vec::new();
        for (place, strip) in [(Place::Below, strips.low), (Place::Above, strips.high)] {
            if let Some(text) = strip {
                let at = self.at(place);
                labels.push(Label { at, text });
            }
        }
        labels
    }

    fn middle(&self) -> f64 {
        self.start.midpoint(self.end)
    }

    /// The title of the axis, which says so if the scale is logarithmic.
    fn title(&self, name: &str) -> String {
        if self.axis.is_logarithmic() {
            format!("{name} (log scale)")
        } else {
            name.to_owned()
        }
    }
}

/// The rectangle in which a panel's points are drawn.
pub(super) struct Frame<'a> {
    pub(super) x: Ruler<'a>,
    pub(super) y: Ruler<'a>,
}

impl Frame<'_> {
    /// Draws all that lies behind the points, except the titles of the axes.
    pub(super) fn draw(&self, canvas: &mut Canvas) {
        self.draw_strips(canvas);
        canvas.rectangle(self.area(), BORDER_STYLE);
        canvas.path(&self.grid_path(Grid::Minor), MINOR_GRID_STYLE);
        canvas.path(&self.grid_path(Grid::Major), MAJOR_GRID_STYLE);
        self.draw_labels(canvas);
    }

    fn area(&self) -> Rectangle {
        Rectangle {
            left: self.x.start,
            top: self.y.end,
            width: self.x.end - self.x.start,
            height: self.y.start - self.y.end,
        }
    }

    /// Shades the strips at the ends of the axes, which hold the values that their scales cannot.
    fn draw_strips(&self, canvas: &mut Canvas) {
        for label in self.x.strip_labels() {
            let strip = Rectangle {
                left: label.at - STRIP_WIDTH / 2.0,
                width: STRIP_WIDTH,
                ..self.area()
            };
            canvas.rectangle(strip, STRIP_STYLE);
        }
        for label in self.y.strip_labels() {
            let strip = Rectangle {
                top: label.at - STRIP_WIDTH / 2.0,
                height: STRIP_WIDTH,
                ..self.area()
            };
            canvas.rectangle(strip, STRIP_STYLE);
        }
    }

    /// The SVG path of all lines of a grid.
    fn grid_path(&self, grid: Grid) -> String {
        let area = self.area();
        let mut commands = String::new();
        for x in self.x.grid_lines(grid) {
            commands += &format!("M{x} {}v{}", area.top, area.height);
        }
        for y in self.y.grid_lines(grid) {
            commands += &format!("M{:.1} {y}h{:.1}", area.left, area.width);
        }
        commands
    }

    /// Writes the labels of the ticks and strips: below the frame as many as fit, and to its left
    /// all.
    fn draw_labels(&self, canvas: &mut Canvas) {
        let baseline = self.y.start + X_LABEL_DROP;
        for label in [thinned(&self.x.tick_labels()), self.x.strip_labels()].concat() {
            canvas.text(label.at, baseline, "text-anchor=\"middle\"", label.text);
        }
        let right = self.x.start - Y_LABEL_GAP;
        for label in [self.y.tick_labels(), self.y.strip_labels()].concat() {
            canvas.text(
                right,
                label.at + CENTRING_DROP,
                "text-anchor=\"end\"",
                label.text,
            );
        }
    }

    pub(super) fn draw_x_title(&self, canvas: &mut Canvas, name: &str) {
        let baseline = self.y.start + X_TITLE_DROP;
        canvas.text(self.x.middle(), baseline, TITLE_STYLE, &self.x.title(name));
    }

    /// Writes the title of the y axis upwards, on a baseline at the coordinate `left`.
    pub(super) fn draw_y_title(&self, canvas: &mut Canvas, name: &str, left: f64) {
        let middle = self.y.middle();
        let style = format!("{TITLE_STYLE} transform=\"rotate(-90 {left} {middle})\"");
        canvas.text(left, middle, &style, &self.y.title(name));
    }
}

/// Keeps every nth label of a horizontal axis, for the least n at which no two touch.
fn thinned<'a>(labels: &[Label<'a>]) -> Vec<Label<'a>> {
    let are_apart = |left: &Label, right: &Label| {
        let half_widths = text_width(left.text).midpoint(text_width(right.text));
        right.at - left.at >= half_widths + LABEL_GAP
    };
    let mut stride = 1;
    loop {
        let kept: Vec<_> = labels.iter().copied().step_by(stride).collect();
        if kept.windows(2).all(|pair| are_apart(&pair[0], &pair[1])) {
            return kept;
        }
        stride += 1;
    }
}
