//! The router LSAs in what `show ip ospf database router` prints on Cisco's systems and in FRR.
//!
//! Lines are known by a few words, since the systems differ in spacing, letter case and plurals.
//! Prompts, pagers and LSAs of other types are passed over.

use std::net::Ipv4Addr;

use nines_common::input::Source;
use nines_common::{Result, plural, quoted};

/// The age in seconds at which an LSA is being withdrawn.
const MAX_AGE: u32 = 3600;

/// What one router says of its links in one area.
#[derive(Default)]
pub struct RouterLsa<'a> {
    pub line: usize,
    pub area: u32,
    pub router: &'a str,
    /// Of two copies of an LSA, the one with the higher number is newer.
    pub sequence: i32,
    pub is_withdrawn: bool,
    pub is_area_border: bool,
    pub links: Vec<RouterLink<'a>>,
    is_of_a_router: bool,
    declared_links: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkType {
    PointToPoint,
    Transit,
    Stub,
    Virtual,
}

/// One link of an LSA.
pub struct RouterLink<'a> {
    pub line: usize,
    pub link_type: LinkType,
    /// The neighbour's id, the address of the designated router, or that of a stub network.
    pub id: &'a str,
    /// The address of the router's own interface, or the mask of a stub network.
    pub data: &'a str,
    pub metric: Option<u32>,
}

/// A line of the form `key: value`.
struct Statement<'a> {
    line: usize,
    /// The key in lower case, with single blanks.
    key: String,
    value: &'a str,
}

/// Reads all router LSAs, each of which must be complete.
pub fn router_lsas(source: &Source) -> Result<Vec<RouterLsa<'_>>> {
    let mut lsas: Vec<RouterLsa> = Vec::new();
    let mut area = 0;
    for (line, text) in (1..).zip(source.text().lines()) {
        if let Some((_, rest)) = text.split_once("Link States (Area") {
            area = area_number(rest.split([')', '[']).next().unwrap_or(rest).trim());
            continue;
        }
        let (key, value) = text.split_once(':').unwrap_or((text, ""));
        let statement = Statement {
            line,
            key: key
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .to_lowercase(),
            value: value.trim(),
        };
        if statement.key.ends_with("ls age") {
            lsas.push(RouterLsa {
                line,
                area,
                is_withdrawn: is_max_age(statement.value),
                ..RouterLsa::default()
            });
        } else if let Some(lsa) = lsas.last_mut() {
            lsa.take(&statement)
                .map_err(|cause| source.on_line(line, cause))?;
        } else if statement.key.ends_with("link connected to") {
            return Err(source.on_line(line, "the start of this LSA is missing"));
        }
    }
    // An LSA that was cut off before its type has no router either, and is refused for that.
    lsas.retain(|lsa| lsa.is_of_a_router || lsa.router.is_empty());
    for lsa in &lsas {
        lsa.check(source)?;
    }
    Ok(lsas)
}

/// The number of an area, which Cisco prints as it was configured and FRR as an address. Anything
/// else counts as the backbone, area 0.
fn area_number(text: &str) -> u32 {
    let dotted = text.parse::<Ipv4Addr>().map(u32::from);
    dotted.or(text.parse()).unwrap_or(0)
}

/// Whether an age such as `211`, `MAXAGE(3601)` or `1 (DoNotAge)` marks an LSA as withdrawn.
fn is_max_age(age: &str) -> bool {
    age.to_lowercase().contains("maxage") || first_word(age).parse() == Ok(MAX_AGE)
}

fn first_word(text: &str) -> &str {
    text.split_whitespace().next().unwrap_or("")
}

impl<'a> RouterLsa<'a> {
    /// Takes what one of its lines says.
    fn take(&mut self, statement: &Statement<'a>) -> std::result::Result<(), String> {
        let Statement { line, key, value } = statement;
        let word = first_word(value);
        let not_a_number = |_| format!("{} is not a whole number", quoted(value));
        if key.ends_with("ls type") {
            self.is_of_a_router = value.to_lowercase().starts_with("router");
        } else if key.ends_with("advertising router") {
            self.router = word;
        } else if key.ends_with("ls seq number") {
            let bits = u32::from_str_radix(word.trim_start_matches("0x"), 16);
            // The numbers are signed, and start at 0x80000001.
            self.sequence = bits.map_err(not_a_number)?.cast_signed();
        } else if key.ends_with("area border router") || (key == "flags" && value.contains("ABR")) {
            self.is_area_border = true;
        } else if key.ends_with("number of links") {
            self.declared_links = Some(word.parse().map_err(not_a_number)?);
        } else if key.ends_with("link connected to") {
            self.links.push(RouterLink {
                line: *line,
                link_type: link_type(value)?,
                id: "",
                data: "",
                metric: None,
            });
        } else if let Some(link) = self.links.last_mut() {
            if key.contains("(link id)") {
                link.id = word;
            } else if key.contains("(link data)") {
                link.data = word;
            } else if key.contains("tos 0 metric") {
                link.metric = Some(word.parse().map_err(not_a_number)?);
            } else if key.ends_with("link metric") {
                return Err("this is a database of OSPFv3, and only OSPFv2's is read".to_owned());
            }
        }
        Ok(())
    }

    /// Refuses an LSA of which a part is missing.
    fn check(&self, source: &Source) -> Result<()> {
        let cut_off = |line, lack: &str| {
            Err(source.on_line(line, format_args!("{lack}; is the output cut off?")))
        };
        if self.router.is_empty() {
            return cut_off(self.line, "this LSA has no Advertising Router");
        }
        let Some(declared) = self.declared_links else {
            return cut_off(self.line, "this LSA has no Number of Links");
        };
        if declared != self.links.len() {
            let lack = format!(
                "the LSA of {} declares {}, but has {}",
                quoted(self.router),
                plural(declared, "link"),
                self.links.len()
            );
            return cut_off(self.line, &lack);
        }
        let is_incomplete = |link: &&RouterLink| link.id.is_empty() || link.metric.is_none();
        match self.links.iter().find(is_incomplete) {
            Some(link) => cut_off(link.line, "this link lacks its Link ID or its TOS 0 Metric"),
            None => Ok(()),
        }
    }
}

fn link_type(description: &str) -> std::result::Result<LinkType, String> {
    let types = [
        ("point-to-point", LinkType::PointToPoint),
        ("transit", LinkType::Transit),
        ("stub", LinkType::Stub),
        ("virtual", LinkType::Virtual),
    ];
    let lower = description.to_lowercase();
    let found = types.into_iter().find(|(word, _)| lower.contains(word));
    let (_, link_type) =
        found.ok_or(format!("{} is no known type of link", quoted(description)))?;
    Ok(link_type)
}
