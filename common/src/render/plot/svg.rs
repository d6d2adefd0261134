//! The drawing. No font is at hand to measure, so widths of text are estimated from its length, generously.

use std::mem::discriminant;

use super::axis::{Axis, Place};
use super::layout::Layout;
use super::panel::{Panel, Point};
use crate::render::table::printable;

/// After Okabe and Ito, for every kind of colour vision; without their yellow, which is faint on white.
const COLOURS: [&str; 8] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c6d31",
];

const PANEL_WIDTH: f64 = 720.0;
const FRAME_HEIGHT: f64 = 280.0;
const MARGIN: f64 = 20.0;
const ROW: f64 = 18.0;

/// The most that a character takes across, on average over a label.
const LETTER: f64 = 7.9;

/// The room at the end of an axis for 0 or infinity.
const STRIP: f64 = 28.0;

/// A line with more points than this shows no dots.
const MAX_DOTS: usize = 60;

/// An interval that is shorter than this hides behind its dot.
const SHORTEST_BAR: f64 = 5.0;

pub fn draw(layout: &Layout) -> String {
    let columns = if layout.panels.len() > 3 { 2 } else { 1 };
    let (mut canvas, width) = (Canvas::default(), PANEL_WIDTH * columns as f64);
    let mut top = canvas.legend(layout, width);
    let labels = |panel: &Panel| {
        panel
            .y
            .ticks
            .iter()
            .map(|(_, label)| breadth(label))
            .fold(3.0 * LETTER, f64::max)
    };
    let indent = MARGIN + 26.0 + layout.panels.iter().map(labels).fold(0.0, f64::max);
    for row in layout.panels.chunks(columns) {
        let corners = || row.iter().zip([0.0, PANEL_WIDTH]);
        let frame_top = corners()
            .map(|(panel, left)| canvas.heading(panel, left, top))
            .fold(0.0, f64::max)
            + 10.0;
        for (panel, left) in corners() {
            let x = Ruler {
                axis: &layout.x,
                start: left + indent,
                end: left + PANEL_WIDTH - MARGIN - 12.0,
            };
            let y = Ruler {
                axis: &panel.y,
                start: frame_top + FRAME_HEIGHT,
                end: frame_top,
            };
            let frame = Frame { x, y };
            canvas.axes(&frame);
            canvas.axis_titles(
                &frame,
                (frame.x.start - labels(panel) - 16.0).round(),
                [layout.x_name, panel.quantity],
            );
            panel
                .points
                .chunk_by(|a, b| a.line == b.line)
                .for_each(|points| canvas.series(&frame, points, panel.is_boolean));
            panel
                .points
                .iter()
                .filter(|point| point.is_chosen)
                .for_each(|point| canvas.ring(&frame, point));
        }
        top = frame_top + FRAME_HEIGHT + 56.0;
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{top}\" viewBox=\"0 0 {width} {top}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"#222\">\n\
         <rect width=\"{width}\" height=\"{top}\" fill=\"white\"/>\n{}</svg>\n",
        canvas.0
    )
}

/// An axis between two coordinates.
struct Ruler<'a> {
    axis: &'a Axis,
    start: f64,
    end: f64,
}

impl Ruler<'_> {
    /// The coordinates between which the scale lies, inside the strips.
    fn scale(&self) -> [f64; 2] {
        let strip = |side: usize| {
            self.axis.beyond[side].map_or(0.0, |_| STRIP.copysign(self.end - self.start))
        };
        [self.start + strip(0), self.end - strip(1)]
    }

    /// What is off the scale goes to the middle of the strip on that side, or without one to the edge.
    fn at(&self, place: Place) -> f64 {
        let [from, to] = self.scale();
        let coordinate = match place {
            Place::Below => self.start.midpoint(from),
            Place::At(share) => from + share.clamp(0.0, 1.0) * (to - from),
            Place::Above => self.end.midpoint(to),
        };
        (coordinate * 10.0).round() / 10.0
    }

    fn shows(&self, place: Place) -> bool {
        match place {
            Place::Below => self.axis.beyond[0].is_some(),
            Place::At(share) => (0.0..=1.0).contains(&share),
            Place::Above => self.axis.beyond[1].is_some(),
        }
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, &str)> {
        self.axis
            .ticks
            .iter()
            .map(|(share, label)| (self.at(Place::At(*share)), label.as_str()))
    }

    /// The middle and the label of each strip.
    fn strips(&self) -> impl Iterator<Item = (f64, &str)> {
        let strips = [Place::Below, Place::Above]
            .into_iter()
            .zip(self.axis.beyond);
        strips.filter_map(|(place, label)| Some((self.at(place), label?)))
    }
}

struct Frame<'a> {
    x: Ruler<'a>,
    y: Ruler<'a>,
}

#[derive(Default)]
struct Canvas(String);

impl Canvas {
    fn add(&mut self, element: std::fmt::Arguments) {
        self.0 += &format!("{element}\n");
    }

    fn text(&mut self, [x, y]: [f64; 2], style: &str, text: &str) {
        self.add(format_args!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\"{style}>{}</text>",
            escaped(text)
        ));
    }

    fn path(&mut self, course: &str, style: &str) {
        if !course.is_empty() {
            self.add(format_args!("<path d=\"{course}\" fill=\"none\" {style}/>"));
        }
    }

    /// Returns the last baseline. `top` is the one before the first.
    fn paragraph(&mut self, [left, top]: [f64; 2], width: f64, style: &str, text: &str) -> f64 {
        wrapped(text, (width / LETTER) as usize)
            .iter()
            .fold(top, |above, row| {
                self.text([left, above + ROW], style, row);
                above + ROW
            })
    }

    /// The fixed constants and the name of each line. Returns the last baseline.
    fn legend(&mut self, layout: &Layout, width: f64) -> f64 {
        let room = width - 2.0 * MARGIN;
        let top = self.paragraph([MARGIN, 6.0], room, " fill=\"#555\"", &layout.caption);
        if layout.lines.len() == 1 {
            return top;
        }
        let cell = (36.0
            + layout
                .lines
                .iter()
                .map(|name| breadth(name))
                .fold(0.0, f64::max))
        .min(room);
        let lines: Vec<_> = layout.lines.iter().enumerate().collect();
        lines.chunks((room / cell) as usize).fold(top, |top, row| {
            let entry = |(column, &(line, name)): (usize, &(usize, &String))| {
                let left = MARGIN + column as f64 * cell;
                self.path(&format!("M{left:.1} {}h26", top + ROW - 4.0), &stroke(line));
                self.paragraph([left + 32.0, top], cell - 32.0, "", name)
            };
            row.iter().enumerate().map(entry).fold(top, f64::max)
        })
    }

    /// The query, whole as a tooltip, and the notes. Returns the last baseline.
    fn heading(&mut self, panel: &Panel, left: f64, top: f64) -> f64 {
        let (left, room) = (left + MARGIN, PANEL_WIDTH - 2.0 * MARGIN);
        self.add(format_args!("<g><title>{}</title>", escaped(panel.query)));
        let style = " font-family=\"monospace\" font-size=\"13\" font-weight=\"bold\"";
        let below = self.paragraph([left, top + 8.0], room, style, panel.query);
        self.add(format_args!("</g>"));
        self.paragraph(
            [left, below],
            room,
            " fill=\"#555\"",
            &panel.notes.join("; "),
        )
    }

    fn axes(&mut self, Frame { x, y }: &Frame) {
        let (width, height) = (x.end - x.start, y.start - y.end);
        let mut rectangle = |[left, top, width, height]: [f64; 4], style: &str| {
            self.add(format_args!(
                "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" {style}/>"
            ));
        };
        x.strips().for_each(|(at, _)| {
            rectangle([at - STRIP / 2.0, y.end, STRIP, height], "fill=\"#eee\"")
        });
        y.strips().for_each(|(at, _)| {
            rectangle([x.start, at - STRIP / 2.0, width, STRIP], "fill=\"#eee\"")
        });
        rectangle(
            [x.start, y.end, width, height],
            "fill=\"none\" stroke=\"#888\"",
        );
        for (is_minor, style) in [
            (true, "stroke=\"#000\" opacity=\"0.05\""),
            (false, "stroke=\"#000\" opacity=\"0.14\""),
        ] {
            let is_wanted = |(_, label): &(f64, &str)| label.is_empty() == is_minor;
            let upright = x
                .ticks()
                .filter(is_wanted)
                .map(|(at, _)| format!("M{at} {}v{height}", y.end));
            let level = y
                .ticks()
                .filter(is_wanted)
                .map(|(at, _)| format!("M{:.1} {at}h{width:.1}", x.start));
            self.path(&upright.chain(level).collect::<String>(), style);
        }
        let across: Vec<_> = x.ticks().filter(|(_, label)| !label.is_empty()).collect();
        let fits = |stride: usize| {
            let shown: Vec<_> = across.iter().step_by(stride).collect();
            shown.windows(2).all(|pair| {
                pair[1].0 - pair[0].0 >= breadth(pair[0].1).midpoint(breadth(pair[1].1)) + 4.0
            })
        };
        let stride = (1..).find(|&stride| fits(stride)).expect("one label fits");
        for (at, label) in across.iter().copied().step_by(stride).chain(x.strips()) {
            self.text([at, y.start + 17.0], " text-anchor=\"middle\"", label);
        }
        for (at, label) in y
            .ticks()
            .filter(|(_, label)| !label.is_empty())
            .chain(y.strips())
        {
            self.text([x.start - 7.0, at + 4.0], " text-anchor=\"end\"", label);
        }
    }

    fn axis_titles(&mut self, Frame { x, y }: &Frame, left: f64, [x_name, y_name]: [&str; 2]) {
        let title = |name, axis: &Axis| {
            format!(
                "{name}{}",
                if axis.is_logarithmic() {
                    " (log scale)"
                } else {
                    ""
                }
            )
        };
        let (style, middle) = (
            " text-anchor=\"middle\" font-size=\"13\"",
            y.start.midpoint(y.end),
        );
        self.text(
            [x.start.midpoint(x.end), y.start + 38.0],
            style,
            &title(x_name, x.axis),
        );
        self.text(
            [left, middle],
            &format!("{style} transform=\"rotate(-90 {left} {middle})\""),
            &title(y_name, y.axis),
        );
    }

    fn series(&mut self, frame: &Frame, points: &[Point], is_boolean: bool) {
        let (line, has_dots) = (points[0].line, points.len() <= MAX_DOTS);
        let colour = COLOURS[line % COLOURS.len()];
        for (has_value, style) in [
            (true, "opacity=\"0.5\""),
            (false, "stroke-dasharray=\"2 3\""),
        ] {
            let points = points
                .iter()
                .filter(|point| point.value.is_some() == has_value);
            let mut bars: Vec<_> = points
                .filter_map(|point| bar(frame, point, has_dots))
                .collect();
            bars.dedup();
            self.path(
                &bars.concat(),
                &format!("stroke=\"{colour}\" stroke-width=\"1.5\" {style}"),
            );
        }
        // A line breaks where a value is missing. Nothing lies between a strip and the scale, or between no and yes.
        let region = |point: &Point| {
            (
                discriminant(&point.x),
                point.value.as_ref().map(discriminant),
            )
        };
        for run in
            points.chunk_by(|a, b| region(a) == region(b) && (!is_boolean || a.value == b.value))
        {
            let spot = |point: &Point| {
                Some((
                    frame.x.at(point.x),
                    frame.y.at(point.value?),
                    point.is_stopped,
                ))
            };
            let mut spots: Vec<_> = run.iter().filter_map(spot).collect();
            spots.dedup();
            if spots.len() > 1 {
                let course: Vec<_> = spots.iter().map(|(x, y, _)| format!("{x} {y}")).collect();
                self.path(&format!("M{}", course.join("L")), &stroke(line));
            }
            for &(x, y, is_stopped) in spots
                .iter()
                .filter(|spot| has_dots || spots.len() == 1 || spot.2)
            {
                let fill = if is_stopped { "white" } else { colour };
                self.add(format_args!(
                    "<circle cx=\"{x}\" cy=\"{y}\" r=\"2.5\" fill=\"{fill}\" stroke=\"{colour}\"/>"
                ));
            }
        }
    }

    fn ring(&mut self, frame: &Frame, point: &Point) {
        let middle = point
            .interval
            .map(|[low, high]| frame.y.at(low).midpoint(frame.y.at(high)));
        if let Some(y) = point.value.map(|value| frame.y.at(value)).or(middle) {
            let x = frame.x.at(point.x);
            self.add(format_args!(
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"7.5\" fill=\"none\" stroke=\"#000\" stroke-width=\"2\"/>"
            ));
        }
    }
}

/// The course of a point's interval, if it can be seen. An end that runs off the axis has no cap.
fn bar(frame: &Frame, point: &Point, has_caps: bool) -> Option<String> {
    let (x, ends) = (frame.x.at(point.x), point.interval?);
    let [low, high] = ends.map(|end| frame.y.at(end));
    let capped = ends
        .into_iter()
        .filter(|&end| has_caps && frame.y.shows(end));
    let caps = capped.map(|end| format!("M{:.1} {}h8", x - 4.0, frame.y.at(end)));
    (point.value.is_none() || low - high >= SHORTEST_BAR)
        .then(|| format!("M{x} {low}V{high}{}", caps.collect::<String>()))
}

fn stroke(line: usize) -> String {
    let dashes = if line < COLOURS.len() {
        ""
    } else {
        " stroke-dasharray=\"7 3\""
    };
    format!(
        "stroke=\"{}\" stroke-width=\"1.8\" stroke-linejoin=\"round\"{dashes}",
        COLOURS[line % COLOURS.len()]
    )
}

fn breadth(text: &str) -> f64 {
    text.chars().count() as f64 * LETTER
}

/// At most three rows of at most `width` characters, broken at spaces where there are any.
fn wrapped(text: &str, width: usize) -> Vec<String> {
    let letters: Vec<_> = printable(&text.split_whitespace().collect::<Vec<_>>().join(" "))
        .chars()
        .collect();
    let (mut rows, mut rest) = (Vec::new(), &letters[..]);
    while rest.len() > width && rows.len() < 2 {
        let space = rest[..=width]
            .iter()
            .rposition(|&letter| letter == ' ')
            .filter(|&space| space > width / 2);
        rows.push(String::from_iter(&rest[..space.unwrap_or(width)]));
        rest = &rest[space.map_or(width, |space| space + 1)..];
    }
    if rest.len() > width {
        rows.push(rest[..width - 1].iter().chain(&['…']).collect());
    } else if !rest.is_empty() {
        rows.push(String::from_iter(rest));
    }
    rows
}

/// As the content of an element. XML has no way to write most control characters, nor U+FFFE and U+FFFF.
fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
