//! Reading the table of the links that may be added, and completing them from the scenario.
//!
//! What a row leaves out is as the scenario *usually* has it: its default where it has one, and
//! else the commonest value among its links, or of several such the middle one. So an added link
//! never gets an unlimited capacity or no delay just because its row is silent.

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::number::{Probability, Rational, exact_text};
use nines_common::routed::Scenario;
use nines_common::sheet::link_columns::{
    AVAILABILITY, CAPACITY, DELAY, KM, MEASURED, MTBF, MTTR, NAME, P_FAILURE, RISKS, WEIGHT,
    WEIGHT_BACK,
};
use nines_common::sheet::units::{self, BitRateUnit};
use nines_common::sheet::{Column, FROM, Row, Sheet, TO};
use nines_common::{LinkId, Result, quoted, suggestion, work};
use serde_json::{Map, Value};

use super::document::Document;

/// The most candidates. Each round of the search replays failure sets with every one of them.
const MAX_CANDIDATES: usize = 1000;

/// The name of an unnamed link that runs beside another. Without a name it would replace that one.
const NAME_OF_A_PARALLEL_LINK: &str = "added";

const OPTIONAL_COLUMNS: [Column; 11] = [
    NAME,
    WEIGHT,
    WEIGHT_BACK,
    P_FAILURE,
    AVAILABILITY,
    MTBF,
    MTTR,
    CAPACITY,
    DELAY,
    KM,
    RISKS,
];

/// A link that may be added.
#[derive(Clone)]
pub(super) struct Candidate {
    /// Its members in the scenario's list of links.
    pub link: Map<String, Value>,
    /// The positions of the scenario's shared-risk groups that it joins.
    pub groups: Vec<usize>,
}

/// The keys by which a group refers to a link.
const IDENTIFYING_KEYS: [&str; 3] = ["u", "v", "name"];

impl Candidate {
    /// The object by which a group refers to it.
    pub fn reference(&self) -> Value {
        let mut members = self.link.clone();
        members.retain(|key, _| IDENTIFYING_KEYS.contains(&key.as_str()));
        members.into()
    }

    /// Its other members in words, such as `w_uv 1`.
    pub fn attributes(&self) -> impl Iterator<Item = String> {
        let members = self.link.iter();
        let others = members.filter(|(key, _)| !IDENTIFYING_KEYS.contains(&key.as_str()));
        others.map(|(key, value)| format!("{key} {value}"))
    }
}

/// Reads the table in `source` as candidates for `scenario`, whose text is `document`.
pub(super) fn read(
    source: &Source,
    scenario: &Scenario,
    document: &Document,
) -> Result<Vec<Candidate>> {
    let Some(sheet) = Sheet::find_measured(source, &[FROM, TO], &OPTIONAL_COLUMNS, &MEASURED)?
    else {
        return Err(source.error("expected a table of links with the columns \"from\" and \"to\""));
    };
    if sheet.rows.is_empty() {
        return Err(source.error("the table has no links"));
    }
    if let Some(row) = sheet.rows.get(MAX_CANDIDATES) {
        let cause = format!("the candidates are over the limit of {MAX_CANDIDATES}");
        return Err(source.on_line(row.line, cause));
    }
    let mut reader = Reader::new(&sheet, scenario, document);
    let candidates = sheet.rows.iter().map(|row| reader.read(row)).collect();
    if let Some(unit) = reader.capacity_unit {
        work::warn(source.error(format_args!(
            "a scenario's capacities have no unit, so they are taken to be in {}, as these are",
            unit.name()
        )));
    }
    candidates
}

struct Reader<'a> {
    sheet: &'a Sheet<'a>,
    document: &'a Document,
    /// The position of each node, by its name.
    nodes: HashMap<&'a str, usize>,
    /// The pairs of nodes that a link of the scenario or an earlier candidate joins, the lower
    /// first.
    joined: HashSet<[usize; 2]>,
    /// The names of the scenario's links and of the candidates so far.
    names: HashSet<String>,
    usual: Usual,
    /// The unit that the capacities so far have named, if any has.
    capacity_unit: Option<BitRateUnit>,
}

/// What a candidate gets where its row is silent. `None` leaves it to the scenario's default.
struct Usual {
    weight: u32,
    p_failure: Option<Value>,
    capacity: Option<Value>,
    delay: Option<Value>,
    /// Whether the scenario gives any link a delay.
    has_delays: bool,
}

impl Usual {
    fn new(scenario: &Scenario, document: &Document) -> Self {
        let links = (0..scenario.link_count()).map(LinkId::new);
        let weights = links.flat_map(|link| scenario.link_weights(link));
        let weight = commonest(weights.map(Value::from).collect());
        let own = |key| document.link_values(key);
        let of_all_links = |key| Some(own(key)).filter(|it| it.len() == document.link_count());
        // A default of 0 that no link has is a placeholder, and would make added links perfect.
        let lacks_rate = document.has_zero_default_rate();
        Self {
            weight: weight.and_then(|it| it.as_u64()).map_or(1, |it| it as u32),
            p_failure: of_all_links("p_failure")
                .filter(|_| lacks_rate)
                .and_then(commonest),
            capacity: commonest(own("capacity")),
            delay: commonest(own("delay")).filter(|_| !document.has_default_delay()),
            has_delays: document.has_default_delay() || !own("delay").is_empty(),
        }
    }
}

/// The value that stands most often, and of several such the middle one by size.
fn commonest(mut values: Vec<Value>) -> Option<Value> {
    let size = |value: &Value| value.as_f64().unwrap_or(f64::INFINITY);
    values.sort_by_cached_key(|value| (size(value).to_bits(), value.to_string()));
    let runs = values.chunk_by(|a, b| a == b);
    let most = runs.clone().map(<[Value]>::len).max()?;
    let commonest: Vec<_> = runs.filter(|run| run.len() == most).collect();
    Some(commonest[commonest.len() / 2][0].clone())
}

impl<'a> Reader<'a> {
    fn new(sheet: &'a Sheet<'a>, scenario: &'a Scenario, document: &'a Document) -> Self {
        let links = || (0..scenario.link_count()).map(LinkId::new);
        let pair_of = |link| unordered(scenario.link_ends(link).map(|end| end.index()));
        let names = links().filter_map(|link| scenario.given_name(link));
        Self {
            sheet,
            document,
            nodes: scenario.nodes().map(|(name, _)| name).zip(0..).collect(),
            joined: links().map(pair_of).collect(),
            names: names.map(str::to_owned).collect(),
            usual: Usual::new(scenario, document),
            capacity_unit: None,
        }
    }

    fn read(&mut self, row: &Row) -> Result<Candidate> {
        let sheet = self.sheet;
        let pair = unordered([self.node(row, FROM)?, self.node(row, TO)?]);
        if pair[0] == pair[1] {
            return Err(sheet.error(row, TO, "a link cannot join a node to itself"));
        }
        let is_parallel = !self.joined.insert(pair);
        let forward = sheet
            .whole(row, WEIGHT, u32::MAX)?
            .unwrap_or(self.usual.weight);
        let backward = sheet.whole(row, WEIGHT_BACK, u32::MAX)?.unwrap_or(forward);
        let members = [
            ("u", Some(sheet.required(row, FROM)?.into())),
            ("v", Some(sheet.required(row, TO)?.into())),
            ("name", self.name(row, is_parallel)?.map(Value::from)),
            ("w_uv", Some(forward.into())),
            ("w_vu", Some(backward.into())),
            ("capacity", self.capacity(row)?),
            ("p_failure", self.p_failure(row)?),
            ("delay", self.delay(row)?),
        ];
        let present = |(key, value): (&str, Option<Value>)| Some((key.to_owned(), value?));
        Ok(Candidate {
            link: members.into_iter().filter_map(present).collect(),
            groups: self.groups(row)?,
        })
    }

    /// The position of the node that a cell names.
    fn node(&self, row: &Row, column: Column) -> Result<usize> {
        let name = self.sheet.required(row, column)?;
        self.nodes.get(name).copied().ok_or_else(|| {
            // Sorted, so that the suggestion does not depend on the order of a hash map.
            let mut known: Vec<_> = self.nodes.keys().copied().collect();
            known.sort_unstable();
            let hint = suggestion(name, known);
            let cause = format!("the scenario has no node {}{hint}", quoted(name));
            self.sheet.error(row, column, cause)
        })
    }

    /// The row's name for its link. One that `is_parallel` to another is given a name if it has
    /// none.
    fn name(&mut self, row: &Row, is_parallel: bool) -> Result<Option<String>> {
        if let Some(name) = self.sheet.cell(row, NAME) {
            if !self.names.insert(name.to_owned()) {
                let cause = format!("another link is named {} too", quoted(name));
                return Err(self.sheet.error(row, NAME, cause));
            }
            return Ok(Some(name.to_owned()));
        }
        if !is_parallel {
            return Ok(None);
        }
        let numbered = (1..).map(|number| format!("{NAME_OF_A_PARALLEL_LINK} {number}"));
        let rows = self.sheet.rows.iter();
        let in_table: HashSet<_> = rows.filter_map(|it| self.sheet.cell(it, NAME)).collect();
        let mut free = numbered.filter(|name| !in_table.contains(name.as_str()));
        Ok(free.find(|name| self.names.insert(name.clone())))
    }

    fn capacity(&mut self, row: &Row) -> Result<Option<Value>> {
        let text = self.sheet.measurement(row, CAPACITY)?;
        let Some(capacity) = self.parsed(row, CAPACITY, text, units::capacity)? else {
            return Ok(self.usual.capacity.clone());
        };
        // The row says that the capacity has no limit.
        let Some(capacity) = capacity else {
            return Ok(None);
        };
        if let Some(unit) = capacity.unit
            && *self.capacity_unit.get_or_insert(unit) != unit
        {
            let cause = "this unit differs from an earlier one; give all in that of the scenario";
            return Err(self.sheet.error(row, CAPACITY, cause));
        }
        Ok(Some(number(&capacity.amount)))
    }

    /// The probability by the first of these that the row has: itself, the availability, or the
    /// times between failures and of a repair.
    fn p_failure(&self, row: &Row) -> Result<Option<Value>> {
        let sheet = self.sheet;
        let stated = self.parsed(
            row,
            P_FAILURE,
            sheet.probability(row, P_FAILURE)?,
            str::parse,
        )?;
        let text = sheet.probability(row, AVAILABILITY)?;
        let availability = self.parsed(row, AVAILABILITY, text, units::availability)?;
        let mtbf = self.parsed(
            row,
            MTBF,
            sheet.quantity(row, MTBF)?,
            units::time_between_failures,
        )?;
        let mttr = self.parsed(row, MTTR, sheet.measurement(row, MTTR)?, units::hours)?;
        let stated: Option<Probability> = stated.or(availability.map(|it| it.complement()));
        let probability = match (stated, mtbf, mttr) {
            (Some(stated), ..) => stated,
            (None, Some(mtbf), Some(mttr)) => units::share_down(&mtbf, &mttr),
            (None, Some(_), None) => return Err(sheet.error(row, MTBF, "it needs an \"mttr\"")),
            (None, None, Some(_)) => return Err(sheet.error(row, MTTR, "it needs an \"mtbf\"")),
            (None, None, None) => return Ok(self.usual.p_failure.clone()),
        };
        Ok(Some(number(probability.exact())))
    }

    /// The delay that the row gives, or else that of its length if the scenario has delays.
    fn delay(&self, row: &Row) -> Result<Option<Value>> {
        let in_milliseconds =
            |text: &str| units::amount(text.trim_end_matches("ms").trim_end(), "a delay");
        let stated = self.parsed(row, DELAY, self.sheet.decimal(row, DELAY)?, in_milliseconds)?;
        let km = self.parsed(row, KM, self.sheet.measurement(row, KM)?, units::kilometres)?;
        let of_length = km
            .filter(|_| self.usual.has_delays)
            .map(units::milliseconds_over);
        let delay = stated.or(of_length).map(|delay| number(&delay));
        Ok(delay.or_else(|| self.usual.delay.clone()))
    }

    /// The positions of the groups that the row names as its shared risks.
    fn groups(&self, row: &Row) -> Result<Vec<usize>> {
        let known = self.document.group_names();
        let risks = self.sheet.cell(row, RISKS).unwrap_or_default().split(';');
        let mut positions = Vec::new();
        for risk in risks.map(str::trim).filter(|risk| !risk.is_empty()) {
            let Some(position) = known.iter().position(|name| *name == Some(risk)) else {
                let hint = suggestion(risk, known.iter().flatten().copied());
                let cause = format!(
                    "the scenario's own file has no group {}, so its probability is unknown{hint}",
                    quoted(risk)
                );
                return Err(self.sheet.error(row, RISKS, cause));
            };
            positions.push(position);
        }
        Ok(positions)
    }

    /// Parses `text`, which comes from the cell of `row` in `column` unless that is empty.
    fn parsed<T>(
        &self,
        row: &Row,
        column: Column,
        text: Option<String>,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        let parsed = text.as_deref().map(parse).transpose();
        parsed.map_err(|cause| self.sheet.error(row, column, cause))
    }
}

fn unordered([first, second]: [usize; 2]) -> [usize; 2] {
    [first.min(second), first.max(second)]
}

/// A decimal as a JSON number, which is whole if the decimal is.
fn number(decimal: &Rational) -> Value {
    serde_json::from_str(&exact_text(decimal)).expect("the limits on figures leave a JSON number")
}
