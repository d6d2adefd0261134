//! Where the risk lies: the network in colour, or else bars for the largest causes, and the failure
//! sets.
//!
//! Each node, link and bar has a *key* in its attribute `data-part`. Each failure set lists the
//! keys of its parts in `data-parts`, and the page's script lights those up.

use foldhash::HashMap;
use serde_json::Value;

use super::markup::{Attribute, Html};
use super::subject::Subject;
use crate::input::Kind;
use crate::number::{Rounding, parse_decimal, rounded_text};
use crate::plural;
use crate::record::{Record, Table};
use crate::render::Hints;
use crate::render::network::{Inset, Mark, Part, Scale};
use crate::render::table::text_cell;

/// The names of the tables that are shown here.
pub(super) const FAILURE_SETS: &str = "failure_sets";
pub(super) const CAUSES: &str = "causes";

/// The bars are those of this many causes, and of any other that is in a listed failure set.
const LARGEST_CAUSES: usize = 10;

/// The most failure sets that go with a picture. If there are more, their table follows as well.
pub(super) const MAX_LISTED_SETS: usize = 20;

/// The digits of a failure set's probability.
const DIGITS: usize = 3;

/// A picture wider than this many pixels is shrunk so far that its names may be hard to read.
const WIDE_PICTURE: f64 = 1100.0;

/// The keys of the things in a picture, by the words with which failure sets name them.
type Keys = HashMap<String, Vec<String>>;

/// What is drawn of one record.
pub(super) struct Risk<'a> {
    pub record: &'a Record,
    pub subject: &'a Subject,
    /// The picture of the network. Without one there are bars.
    pub inset: Option<Inset>,
    pub hints: &'a Hints,
}

impl Risk<'_> {
    /// Writes the picture and the failure sets, as far as there are any.
    pub fn write(&self, html: &mut Html) {
        if let Some(reason) = &self.subject.why_no_picture {
            html.element(
                "p class=\"note\"",
                format!("The network is not drawn, since {reason}."),
            );
        }
        let sets = self.table(FAILURE_SETS);
        let causes = self.table(CAUSES);
        if self.inset.is_none() && causes.is_none() && sets.is_none() {
            return;
        }
        html.open("div class=\"risk\"");
        let keys = match (&self.inset, causes) {
            (Some(inset), _) => {
                write_network(inset, &self.caption(inset), html);
                self.keys_of(&inset.parts)
            }
            (None, Some(causes)) => self.keys_of(&self.write_bars(causes, html)),
            (None, None) => Keys::default(),
        };
        if let Some(sets) = sets {
            self.write_sets(sets, &keys, html);
        }
        html.close("div");
    }

    /// The record's table of this name, if it has rows.
    fn table(&self, name: &str) -> Option<&Table> {
        self.record
            .table(name)
            .filter(|table| !table.rows.is_empty())
    }

    /// Says what the colours of the network mean, or why it has none.
    fn caption(&self, inset: &Inset) -> String {
        match (self.table(CAUSES), self.record.table(CAUSES)) {
            (Some(causes), _) if inset.is_coloured => format!(
                "{}.{} The result lists {} ({}).",
                causes.title,
                frame_loss_sentence(causes).unwrap_or_default(),
                plural(causes.rows.len(), "cause"),
                self.hints.more_causes
            ),
            (Some(_), _) => {
                "The network. Parts with the same name keep it from being coloured.".to_owned()
            }
            (None, Some(_)) => "The network. The result lists no cause of failure.".to_owned(),
            (None, None) => format!(
                "The network. This result does not say which parts cause the failures ({}).",
                self.hints.causes_elsewhere
            ),
        }
    }

    fn keys_of(&self, parts: &[Part]) -> Keys {
        let mut keys = Keys::default();
        for part in parts {
            let words = self.name_in_sets(&part.kind, &part.name);
            keys.entry(words).or_default().extend_from_slice(&part.keys);
        }
        keys
    }

    /// What failure sets call a cause. Only a routed scenario's say what kind of thing it is.
    fn name_in_sets(&self, kind: &str, name: &str) -> String {
        match self.subject.kind {
            Kind::Routed => format!("{kind} {name}"),
            _ => name.to_owned(),
        }
    }

    /// The cause that a member of a failure set is about. In a switched scenario the member is a
    /// fault, such as "crash of a -> b in step 2".
    fn cause_of<'m>(&self, member: &'m str) -> &'m str {
        if self.subject.kind != Kind::Switched {
            return member;
        }
        let link_and_steps = member
            .strip_prefix("crash of ")
            .or(member.strip_prefix("omission on "));
        let link = link_and_steps.and_then(|rest| rest.rsplit_once(" in step"));
        link.map_or(member, |(link, _)| link)
    }

    /// Writes a bar for each of the largest causes, and returns what the bars stand for.
    fn write_bars(&self, causes: &Table, html: &mut Html) -> Vec<Part> {
        let sets = self.table(FAILURE_SETS).into_iter();
        let sets = sets.flat_map(|sets| sets.objects().take(MAX_LISTED_SETS));
        let in_sets: Vec<_> = sets
            .flat_map(|set| strings(&set["failed"]))
            .map(|member| self.cause_of(&member).to_owned())
            .collect();
        let mut parts = Vec::new();
        html.markup("<figure><div class=\"stage bars\">\n");
        for (row, cause) in causes.objects().enumerate() {
            let text = |column| cause[column].as_str().unwrap_or_default().to_owned();
            let part = Part {
                kind: text("kind"),
                name: text("name"),
                keys: vec![format!("c{row}")],
            };
            let words = self.name_in_sets(&part.kind, &part.name);
            if row < LARGEST_CAUSES || in_sets.contains(&words) {
                let share = cause["share"].as_f64().unwrap_or_default();
                write_bar(&part.keys[0], &words, share, html);
                parts.push(part);
            }
        }
        html.close("div");
        html.element("figcaption", format!("{}.", causes.title));
        html.close("figure");
        parts
    }

    /// Writes the list of failure sets.
    fn write_sets(&self, sets: &Table, keys: &Keys, html: &mut Html) {
        html.open("div class=\"sets\"");
        html.element("h3", sets.title);
        let span = if self.record.mission.is_some() {
            " over the mission"
        } else {
            ""
        };
        let has_shares = sets
            .objects()
            .next()
            .is_some_and(|set| set["share"].is_number());
        let share = if has_shares {
            ", and its share of the whole"
        } else {
            ""
        };
        html.element(
            "p class=\"note\"",
            format!("Each has its probability{span}{share}."),
        );
        html.open("ol");
        for set in sets.objects().take(MAX_LISTED_SETS) {
            let members = strings(&set["failed"]);
            let known = members.iter().filter_map(|it| keys.get(self.cause_of(it)));
            let lit: Vec<_> = known.flatten().map(String::as_str).collect();
            html.open_with(
                "li",
                Attribute {
                    name: "data-parts",
                    value: &lit.join(" "),
                },
            );
            write_set(&set, &members, html);
            html.close("li");
        }
        html.close("ol");
        html.close("div");
    }
}

/// A sentence, with a space before it, on the one cause that a picture has no place for.
fn frame_loss_sentence(causes: &Table) -> Option<String> {
    let frames = causes.objects().find(|cause| cause["kind"] == "frames")?;
    let share = Scale::Shares.text(frames["share"].as_f64()?);
    Some(format!(" Frame loss, which is not drawn, has {share}."))
}

/// Writes one row of the table of failure sets: its numbers, its `members`, and what it harms.
fn write_set(set: &Value, members: &[String], html: &mut Html) {
    html.open("span class=\"chance\"");
    let probability = text_cell(&set["probability"], "probability");
    let short = parse_decimal(&probability).map(|it| rounded_text(&it, DIGITS, Rounding::Nearest));
    html.element("b", short.unwrap_or(probability));
    if let Some(share) = set["share"].as_f64() {
        html.element(
            "span class=\"quiet\"",
            format!(" {}", Scale::Shares.text(share)),
        );
    }
    html.close("span");
    html.open("span class=\"members\"");
    if members.is_empty() {
        html.text("nothing has to fail");
    }
    for (position, member) in members.iter().enumerate() {
        if position > 0 {
            html.element("span class=\"quiet\"", " + ");
        }
        html.element("bdi", member);
    }
    let harms = [
        ("lost", "late or lost"),
        ("lost_among_others", "lost, among others"),
        ("paths", "paths"),
    ];
    for (column, label) in harms {
        let items = strings(&set[column]);
        if !items.is_empty() {
            html.element(
                "span class=\"harm\"",
                format!("{label}: {}", items.join(", ")),
            );
        }
    }
    html.close("span");
}

/// The strings in a cell that holds a list.
fn strings(cell: &Value) -> Vec<String> {
    let items = cell.as_array().into_iter().flatten();
    items.filter_map(Value::as_str).map(str::to_owned).collect()
}

/// Writes the bar of one cause. A negative share, of a cause that helps, has a number and no bar.
fn write_bar(key: &str, name: &str, share: f64, html: &mut Html) {
    html.open_with(
        "div class=\"bar\"",
        Attribute {
            name: "data-part",
            value: key,
        },
    );
    html.element("bdi", name);
    let style = format!(
        "width:{:.1}%;background:{}",
        100.0 * share.clamp(0.0, 1.0),
        Scale::Shares.colour(share)
    );
    html.open("span class=\"track\"");
    html.open_with(
        "span",
        Attribute {
            name: "style",
            value: &style,
        },
    );
    html.close("span");
    html.close("span");
    let number = if share < 0.0 {
        format!("−{}", Scale::Shares.text(-share).replace("under ", ""))
    } else {
        Scale::Shares.text(share)
    };
    html.element("span class=\"number\"", number);
    html.close("div");
}

/// Writes a picture of the network with its legend and a `caption`.
pub(super) fn write_network(inset: &Inset, caption: &str, html: &mut Html) {
    html.open("figure");
    if inset.width > WIDE_PICTURE {
        html.markup("<label class=\"zoom\"><input type=\"checkbox\"> Full size</label>\n");
    }
    html.open("div class=\"stage\" role=\"img\" aria-label=\"The network\"");
    html.svg(&inset.svg);
    html.close("div");
    html.open("figcaption");
    for legend in &inset.legends {
        html.open("div class=\"legend\"");
        html.element("b", &legend.title);
        for Mark { sample, caption } in &legend.marks {
            html.open("span");
            html.svg(sample);
            html.text(caption);
            html.close("span");
        }
        html.close("div");
    }
    html.text(caption);
    html.close("figcaption");
    html.close("figure");
}
