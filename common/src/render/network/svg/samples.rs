//! The legends of an inset, in which each sample of a mark is a small picture of its own. Lengths
//! are in pixels.

use super::legend::{MAX_LISTED, largest_group_share};
use super::page::Page;
use crate::render::network::atlas::{Legend, Mark};
use crate::render::network::geometry::Point;
use crate::render::network::marking::Marking;
use crate::render::network::shares::Shares;

/// A sample is drawn around the origin, and reaches this far in each direction. That holds a halo.
const REACH: f64 = 12.0;

/// A level path across a sample, and a shorter one that leaves room for round caps.
const ACROSS: &str = "M-12,0 h24";
const ACROSS_WITH_CAPS: &str = "M-7,0 h14";

/// The legend of the colours, if there are any, and that of what is marked.
pub fn legends(marking: Option<&Marking>, shares: &Shares) -> Vec<Legend> {
    let mut legends = Vec::new();
    if !shares.ranking.is_empty() {
        legends.push(of_colours(shares));
    }
    legends.extend(marking.map(of_marking));
    legends
}

fn of_colours(shares: &Shares) -> Legend {
    let mut marks = Vec::new();
    for class in shares.scale.classes() {
        marks.push(mark(class.caption, &|page| page.class_line(ACROSS, class)));
    }
    if let Some(share) = largest_group_share(&shares.links) {
        marks.push(mark("a band: the link's group", &|page| {
            page.add(page.group_band(ACROSS, share));
        }));
    }
    if let Some(share) = largest_group_share(&shares.nodes) {
        marks.push(mark("a halo: the node's group", &|page| {
            page.group_halo(Point::default(), share);
        }));
    }
    let title = shares.scale.title().to_owned();
    Legend { title, marks }
}

fn of_marking(marking: &Marking) -> Legend {
    let mut marks = Vec::new();
    for role in marking.roles() {
        marks.push(mark(role.name(), &|page| {
            page.route_end(Point::default(), role)
        }));
    }
    for (index, route) in marking.routes.iter().enumerate().take(MAX_LISTED) {
        marks.push(mark(&route.caption, &|page| {
            page.add_route_bands(&[page.route_band(ACROSS_WITH_CAPS, index, 0)]);
        }));
    }
    let title = marking.title.clone();
    Legend { title, marks }
}

/// An entry of a legend, whose sample is what `draw` puts on a page.
fn mark(caption: &str, draw: &dyn Fn(&mut Page)) -> Mark {
    let mut page = Page::new(1.0);
    page.keep_in_view(Point::new(-REACH, -REACH));
    page.keep_in_view(Point::new(REACH, REACH));
    draw(&mut page);
    Mark {
        sample: page.finish(0.0),
        caption: caption.to_owned(),
    }
}
