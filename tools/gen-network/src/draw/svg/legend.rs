//! The legends beside the network: rows that each have a sample of a mark, and a caption.
//! Lengths are in pixels.

use super::page::{Page, Weight, coordinates, group_band, route_band};
use crate::draw::geometry::Point;
use crate::draw::routes::{MarkedStream, Role};
use crate::draw::shares::{PartShares, RankedCause, Shares};
use crate::draw::style::{CLASSES, LEGEND_TITLE, percent, shortened};

/// The heights of a plain row, and of rows whose samples need more room.
const ROW: f64 = 19.0;
const STREAM_END_ROW: f64 = ROW + 3.0;
const HALO_ROW: f64 = ROW + 6.0;

/// The width of a sample, and how far its middle lies above the baseline of its caption.
const SAMPLE_WIDTH: f64 = 28.0;
const SAMPLE_RISE: f64 = 4.0;

/// The sample of a route is shorter by this at each end, to leave room for its round caps.
const ROUTE_CAP: f64 = 4.0;

/// How far from the left a caption starts, after a sample and after a percentage.
const CAPTION_INDENT: f64 = 38.0;
const CAUSE_INDENT: f64 = 74.0;

/// A legend lists at most this many causes, and at most this many routes.
const MAX_LISTED: usize = 10;

/// Draws the legend of the marked stream from `start` down. Returns where the next may start.
pub fn of_stream(page: &mut Page, start: Point, stream: &MarkedStream) -> Point {
    let mut legend = Legend { page, row: start };
    legend.heading(&format!("Stream {}", shortened(&stream.name)));
    for role in [Role::Talker, Role::Listener] {
        legend.move_down(STREAM_END_ROW);
        legend.page.stream_end(legend.sample_centre(), role);
        legend.caption(CAPTION_INDENT, role.name());
    }
    for route in 0..stream.routes.len().min(MAX_LISTED) {
        legend.move_down(ROW);
        legend
            .page
            .add(route_band(&legend.sample_path(ROUTE_CAP), route, 0));
        legend.caption(CAPTION_INDENT, &format!("route {}", route + 1));
    }
    legend.move_down(2.0 * ROW);
    legend.row
}

/// Draws, from `start` down, what the colours mean and which causes have the largest shares.
pub fn of_shares(page: &mut Page, start: Point, shares: &Shares) {
    let mut legend = Legend { page, row: start };
    legend.heading(LEGEND_TITLE);
    legend.classes();
    legend.group_marks(shares);
    legend.move_down(2.0 * ROW);
    legend.ranking(&shares.ranking);
}

/// A legend that is being written, from the top down.
struct Legend<'a> {
    page: &'a mut Page,
    /// The left end of the current row's baseline.
    row: Point,
}

impl Legend<'_> {
    /// Adds a row for each class of shares.
    fn classes(&mut self) {
        for class in CLASSES {
            self.move_down(ROW);
            self.page.add(format!(
                "<path d=\"{}\" stroke=\"{}\" stroke-width=\"{}\"/>",
                self.sample_path(0.0),
                class.colour,
                class.width
            ));
            self.caption(CAPTION_INDENT, class.caption);
        }
    }

    /// Explains bands and halos, if the picture has any.
    fn group_marks(&mut self, shares: &Shares) {
        if let Some(share) = largest_group_share(&shares.links) {
            self.move_down(ROW);
            self.page.add(group_band(&self.sample_path(0.0), share));
            self.caption(CAPTION_INDENT, "a band: the link's group");
        }
        if let Some(share) = largest_group_share(&shares.nodes) {
            self.move_down(HALO_ROW);
            self.page.group_halo(self.sample_centre(), share);
            self.caption(CAPTION_INDENT, "a halo: the node's group");
        }
    }

    /// Lists the first causes under a heading.
    fn ranking(&mut self, causes: &[RankedCause]) {
        if causes.is_empty() {
            self.heading("The result lists no cause");
            return;
        }
        self.heading("Largest shares");
        for cause in causes.iter().take(MAX_LISTED) {
            self.move_down(ROW);
            self.page
                .text(self.row, &percent(cause.share), Weight::Regular);
            self.caption(CAUSE_INDENT, &shortened(&cause.caption));
        }
    }

    fn move_down(&mut self, height: f64) {
        self.row.y += height;
    }

    fn heading(&mut self, text: &str) {
        self.page.text(self.row, text, Weight::Bold);
    }

    fn caption(&mut self, indent: f64, text: &str) {
        let start = Point::new(self.row.x + indent, self.row.y);
        self.page.text(start, text, Weight::Regular);
    }

    /// The middle of the current row's sample.
    fn sample_centre(&self) -> Point {
        Point::new(self.row.x + SAMPLE_WIDTH / 2.0, self.row.y - SAMPLE_RISE)
    }

    /// A level path across the current row's sample, which stops `inset` short of each side.
    fn sample_path(&self, inset: f64) -> String {
        let start = Point::new(self.row.x + inset, self.row.y - SAMPLE_RISE);
        format!("M{} h{}", coordinates(start), SAMPLE_WIDTH - 2.0 * inset)
    }
}

fn largest_group_share(parts: &[PartShares]) -> Option<f64> {
    parts.iter().filter_map(|part| part.group).reduce(f64::max)
}
