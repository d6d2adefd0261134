//! Draws a layout from the top down: the caption and the legend, and then the rows of panels, each
//! with its heading, its frame and its lines.

use std::mem::discriminant;

use super::canvas::{CHARACTER_WIDTH, Canvas, ROW_HEIGHT, text_width};
use super::frame::{CENTRING_DROP, Frame, Ruler};
use super::layout::Layout;
use super::panel::{Panel, Point};

/// The colours follow those of Okabe and Ito, which suit every kind of colour vision. Their yellow
/// is left out, since it is faint on white.
const COLOURS: [&str; 8] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c6d31",
];

/// More panels than this are drawn in two columns.
const MAX_PANELS_IN_ONE_COLUMN: usize = 3;

/// A line with more points than this shows no dots.
const MAX_DOTS: usize = 60;

const PANEL_WIDTH: f64 = 720.0;
const FRAME_HEIGHT: f64 = 280.0;
const MARGIN: f64 = 20.0;

/// The room above the caption, above a heading and above a frame.
const CAPTION_GAP: f64 = 6.0;
const HEADING_GAP: f64 = 8.0;
const FRAME_GAP: f64 = 10.0;

/// The room under a frame, for the labels and the title of the x axis.
const X_AXIS_HEIGHT: f64 = 56.0;

/// The room to the right of a frame, for half of the last label.
const LABEL_OVERHANG: f64 = 12.0;

/// The room that the title of a y axis takes, and how far its baseline is from the widest label.
const Y_TITLE_WIDTH: f64 = 26.0;
const Y_TITLE_GAP: f64 = 16.0;

/// An entry of the legend has a sample of its line, then its name at an indent, and then a gap.
const SAMPLE_LENGTH: f64 = 26.0;
const NAME_INDENT: f64 = 32.0;
const ENTRY_GAP: f64 = 4.0;

const DOT_RADIUS: f64 = 2.5;
const RING_RADIUS: f64 = 7.5;
const CAP_WIDTH: f64 = 8.0;

/// An interval that is shorter than this hides behind its dot.
const SHORTEST_BAR: f64 = 2.0 * DOT_RADIUS;

const NOTE_STYLE: &str = "fill=\"#555\"";
const QUERY_STYLE: &str = "font-family=\"monospace\" font-size=\"13\" font-weight=\"bold\"";
const RING_STYLE: &str = "fill=\"none\" stroke=\"#000\" stroke-width=\"2\"";

/// Returns the SVG document of a layout.
pub(super) fn draw(layout: &Layout) -> String {
    let columns = if layout.panels.len() > MAX_PANELS_IN_ONE_COLUMN {
        2
    } else {
        1
    };
    let width = PANEL_WIDTH * columns as f64;
    let room = width - 2.0 * MARGIN;
    let mut canvas = Canvas::default();
    let mut bottom = canvas.paragraph(MARGIN, CAPTION_GAP, room, NOTE_STYLE, &layout.caption);
    if layout.line_names.len() > 1 {
        bottom = draw_legend(&mut canvas, &layout.line_names, bottom, room);
    }
    for row in layout.panels.chunks(columns) {
        bottom = draw_row(&mut canvas, layout, row, bottom);
    }
    canvas.finish(width, bottom)
}

/// Draws a sample and the name of each line, in as many columns as fit into `room`. Returns the
/// last baseline.
fn draw_legend(canvas: &mut Canvas, names: &[String], top: f64, room: f64) -> f64 {
    let widest_name = names
        .iter()
        .map(|name| text_width(name))
        .fold(0.0, f64::max);
    let entry_width = (NAME_INDENT + ENTRY_GAP + widest_name).min(room);
    let columns = (room / entry_width) as usize;
    let mut row_top = top;
    let mut bottom = top;
    for (line, name) in names.iter().enumerate() {
        let column = line % columns;
        if column == 0 {
            row_top = bottom;
        }
        let left = MARGIN + column as f64 * entry_width;
        let sample_y = row_top + ROW_HEIGHT - CENTRING_DROP;
        let sample = format!("M{left:.1} {sample_y}h{SAMPLE_LENGTH}");
        canvas.path(&sample, &line_style(line));
        let name_width = entry_width - NAME_INDENT;
        let baseline = canvas.paragraph(left + NAME_INDENT, row_top, name_width, "", name);
        bottom = bottom.max(baseline);
    }
    bottom
}

/// Draws panels side by side, with their frames at one height. Returns where the row ends.
fn draw_row(canvas: &mut Canvas, layout: &Layout, row: &[Panel], top: f64) -> f64 {
    let mut headings_bottom = top;
    for (column, panel) in row.iter().enumerate() {
        let bottom = draw_heading(canvas, panel, column as f64 * PANEL_WIDTH, top);
        headings_bottom = headings_bottom.max(bottom);
    }
    let frame_top = headings_bottom + FRAME_GAP;
    let frame_bottom = frame_top + FRAME_HEIGHT;
    // All frames of the picture have the same indent, so that their x axes line up.
    let widest_label = layout.panels.iter().map(y_label_width).fold(0.0, f64::max);
    let indent = MARGIN + Y_TITLE_WIDTH + widest_label;
    for (column, panel) in row.iter().enumerate() {
        let left = column as f64 * PANEL_WIDTH;
        let frame = Frame {
            x: Ruler {
                axis: &layout.x_axis,
                start: left + indent,
                end: left + PANEL_WIDTH - MARGIN - LABEL_OVERHANG,
            },
            y: Ruler {
                axis: &panel.y_axis,
                start: frame_bottom,
                end: frame_top,
            },
        };
        frame.draw(canvas);
        frame.draw_x_title(canvas, layout.x_title);
        let title_left = frame.x.start - y_label_width(panel) - Y_TITLE_GAP;
        frame.draw_y_title(canvas, panel.y_title, title_left.round());
        draw_points(canvas, &frame, panel);
    }
    frame_bottom + X_AXIS_HEIGHT
}

/// The width of the labels of a panel's y axis. A strip's label may have three characters.
fn y_label_width(panel: &Panel) -> f64 {
    let ticks = panel.y_axis.ticks.iter();
    ticks
        .filter_map(|tick| tick.label.as_deref())
        .map(text_width)
        .fold(3.0 * CHARACTER_WIDTH, f64::max)
}

/// Writes a panel's query and notes, and returns the last baseline. A long query is cut, so it is
/// also given whole as a tooltip.
fn draw_heading(canvas: &mut Canvas, panel: &Panel, panel_left: f64, top: f64) -> f64 {
    let left = panel_left + MARGIN;
    let room = PANEL_WIDTH - 2.0 * MARGIN;
    canvas.begin_tooltip(panel.query);
    let baseline = canvas.paragraph(left, top + HEADING_GAP, room, QUERY_STYLE, panel.query);
    canvas.end_tooltip();
    canvas.paragraph(left, baseline, room, NOTE_STYLE, &panel.notes.join("; "))
}

/// Draws each line of a panel over its bars, and the rings on top of all.
fn draw_points(canvas: &mut Canvas, frame: &Frame, panel: &Panel) {
    for points in panel.points.chunk_by(|a, b| a.line == b.line) {
        let has_dots = points.len() <= MAX_DOTS;
        draw_bars(canvas, frame, points, has_dots);
        for run in points.chunk_by(|a, b| are_joined(a, b, panel.is_boolean)) {
            draw_run(canvas, frame, run, has_dots);
        }
    }
    for point in &panel.points {
        if point.is_chosen {
            draw_ring(canvas, frame, point);
        }
    }
}

/// Whether the line goes on from one point to the next. It breaks where a value is missing, and
/// nothing lies between a strip and the scale, or between false and true.
fn are_joined(a: &Point, b: &Point, is_boolean: bool) -> bool {
    let same_x_region = discriminant(&a.x) == discriminant(&b.x);
    let same_y_region = a.value.as_ref().map(discriminant) == b.value.as_ref().map(discriminant);
    same_x_region && same_y_region && (!is_boolean || a.value == b.value)
}

/// Draws the intervals of one line: faint where there is a value, and dotted where there is none.
/// With `has_caps` their ends get short cross strokes.
fn draw_bars(canvas: &mut Canvas, frame: &Frame, points: &[Point], has_caps: bool) {
    let mut faint = Vec::new();
    let mut dotted = Vec::new();
    for point in points {
        let bars = if point.value.is_some() {
            &mut faint
        } else {
            &mut dotted
        };
        if let Some(bar) = bar_path(frame, point, has_caps)
            && bars.last() != Some(&bar)
        {
            bars.push(bar);
        }
    }
    let stroke = format!("stroke=\"{}\" stroke-width=\"1.5\"", colour(points[0].line));
    canvas.path(&faint.concat(), &format!("{stroke} opacity=\"0.5\""));
    canvas.path(
        &dotted.concat(),
        &format!("{stroke} stroke-dasharray=\"2 3\""),
    );
}

/// The path of a point's interval, or `None` if it has none or its dot would hide it. An end that
/// runs off the axis has no cap.
fn bar_path(frame: &Frame, point: &Point, has_caps: bool) -> Option<String> {
    let interval = point.interval?;
    let x = frame.x.at(point.x);
    let bottom = frame.y.at(interval.low);
    let top = frame.y.at(interval.high);
    if point.value.is_some() && bottom - top < SHORTEST_BAR {
        return None;
    }
    let mut commands = format!("M{x} {bottom}V{top}");
    for end in [interval.low, interval.high] {
        if has_caps && frame.y.shows(end) {
            let cap_left = x - CAP_WIDTH / 2.0;
            commands += &format!("M{cap_left:.1} {}h{CAP_WIDTH}", frame.y.at(end));
        }
    }
    Some(commands)
}

/// A point's value at its coordinates.
#[derive(PartialEq)]
struct Dot {
    x: f64,
    y: f64,
    is_hollow: bool,
}

/// Draws a `run` of points that are joined by an unbroken line. Without `has_dots`, only a lone
/// point and those that were stopped early get a dot.
fn draw_run(canvas: &mut Canvas, frame: &Frame, run: &[Point], has_dots: bool) {
    let line = run[0].line;
    let mut dots = Vec::new();
    for point in run {
        if let Some(value) = point.value {
            dots.push(Dot {
                x: frame.x.at(point.x),
                y: frame.y.at(value),
                is_hollow: point.is_stopped,
            });
        }
    }
    // In a long sweep many points fall on one spot.
    dots.dedup();
    if dots.len() > 1 {
        let corners: Vec<_> = dots
            .iter()
            .map(|dot| format!("{} {}", dot.x, dot.y))
            .collect();
        canvas.path(&format!("M{}", corners.join("L")), &line_style(line));
    }
    let colour = colour(line);
    for dot in &dots {
        // Even on a line without dots, a lone point and the mark of a stop must be seen.
        if has_dots || dots.len() == 1 || dot.is_hollow {
            let fill = if dot.is_hollow { "white" } else { colour };
            let style = format!("fill=\"{fill}\" stroke=\"{colour}\"");
            canvas.circle(dot.x, dot.y, DOT_RADIUS, &style);
        }
    }
}

/// Rings a chosen point's value, or the middle of its bar if it has only bounds.
fn draw_ring(canvas: &mut Canvas, frame: &Frame, point: &Point) {
    let y = match (point.value, point.interval) {
        (Some(value), _) => frame.y.at(value),
        (None, Some(ends)) => frame.y.at(ends.low).midpoint(frame.y.at(ends.high)),
        (None, None) => return,
    };
    canvas.circle(frame.x.at(point.x), y, RING_RADIUS, RING_STYLE);
}

fn colour(line: usize) -> &'static str {
    COLOURS[line % COLOURS.len()]
}

/// The style of a line. Once the colours are used up, they come again with dashes.
fn line_style(line: usize) -> String {
    let mut style = format!(
        "stroke=\"{}\" stroke-width=\"1.8\" stroke-linejoin=\"round\"",
        colour(line)
    );
    if line >= COLOURS.len() {
        style += " stroke-dasharray=\"7 3\"";
    }
    style
}
