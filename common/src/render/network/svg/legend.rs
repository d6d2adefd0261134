//! The legends beside the network: rows that each have a sample of a mark, and a caption.
//! Lengths are in pixels.

use super::page::{Page, Weight, coordinates};
use crate::number::Rounding;
use crate::render::network::geometry::Point;
use crate::render::network::marking::Marking;
use crate::render::network::shares::{PartShares, Shares};
use crate::render::network::style::{Scale, chance_text};

/// The heights of a plain row, and of rows whose samples need more room.
const ROW: f64 = 19.0;
const END_ROW: f64 = ROW + 3.0;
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
pub const MAX_LISTED: usize = 10;

/// Draws, from the origin down, the legend of what is marked and that of the result.
pub fn draw(page: &mut Page, marking: Option<&Marking>, shares: &Shares) {
    let row = Point::default();
    let mut legend = Legend { page, row };
    if let Some(marking) = marking {
        legend.marking(marking);
        legend.move_down(2.0 * ROW);
    }
    if shares.query.is_some() {
        legend.heading(shares.scale.title());
        legend.classes(shares.scale);
        legend.group_marks(shares);
        legend.move_down(2.0 * ROW);
        legend.ranking(shares);
    }
}

/// A legend that is being written, from the top down.
struct Legend<'a> {
    page: &'a mut Page,
    /// The left end of the current row's baseline.
    row: Point,
}

impl Legend<'_> {
    /// Explains the marks of ends and of routes.
    fn marking(&mut self, marking: &Marking) {
        self.heading(&marking.title);
        for role in marking.roles() {
            self.move_down(END_ROW);
            self.page.route_end(self.sample_centre(), role);
            self.caption(CAPTION_INDENT, role.name());
        }
        for (index, route) in marking.routes.iter().enumerate().take(MAX_LISTED) {
            self.move_down(ROW);
            let band = self.page.route_band(&self.sample_path(ROUTE_CAP), index, 0);
            self.page.add_route_bands(&[band]);
            self.caption(CAPTION_INDENT, &route.caption);
        }
    }

    /// Adds a row for each class of shares.
    fn classes(&mut self, scale: Scale) {
        for class in scale.classes() {
            self.move_down(ROW);
            self.page.class_line(&self.sample_path(0.0), class);
            self.caption(CAPTION_INDENT, class.caption);
        }
    }

    /// Explains bands and halos, if the picture has any.
    fn group_marks(&mut self, shares: &Shares) {
        if let Some(share) = largest_group_share(&shares.links) {
            self.move_down(ROW);
            let band = self.page.group_band(&self.sample_path(0.0), share);
            self.page.add(band);
            self.caption(CAPTION_INDENT, "a band: the link's group");
        }
        if let Some(share) = largest_group_share(&shares.nodes) {
            self.move_down(HALO_ROW);
            self.page.group_halo(self.sample_centre(), share);
            self.caption(CAPTION_INDENT, "a halo: the node's group");
        }
    }

    /// Lists the largest shares under a heading, and says how much higher they may be.
    fn ranking(&mut self, shares: &Shares) {
        self.heading(match (shares.scale, shares.ranking.is_empty()) {
            (Scale::Shares, true) => "The result lists no cause",
            (Scale::Shares, false) => "Largest shares",
            (Scale::Overflow, true) => "No overflow was found",
            (Scale::Overflow, false) => "Highest chances",
        });
        for cause in shares.ranking.iter().take(MAX_LISTED) {
            self.move_down(ROW);
            self.caption(0.0, &shares.scale.text(cause.share));
            self.caption(CAUSE_INDENT, &cause.caption);
        }
        if shares.margin > 0.0 {
            self.move_down(END_ROW);
            let margin = chance_text(shares.margin, Rounding::Up);
            self.caption(0.0, &format!("Each chance may be up to {margin} higher."));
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

/// The largest share of any group that one of `parts` is in.
pub fn largest_group_share(parts: &[PartShares]) -> Option<f64> {
    parts.iter().filter_map(|part| part.group).reduce(f64::max)
}
