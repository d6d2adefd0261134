//! Fault trees in the Open-PSA Model Exchange Format, as circuits over independent events.
//!
//! A model is read in three steps. Its files are gathered (`files`). Its `definitions` are listed,
//! and every name in them is resolved. Then whatever the top gates need is worked out, each
//! definition after those that it uses: parameters and probabilities (`expression`, `laws`,
//! `units`), common-cause groups (`common_cause`) and gates (`formula`).
//!
//! Only the elements within one definition are walked by recursion, and their depth is limited. So
//! a chain of gates or of parameters may be as long as it likes.

mod common_cause;
mod definitions;
mod expression;
mod files;
mod formula;
mod laws;
mod syntax;
mod units;

use std::path::PathBuf;

use foldhash::HashMap;

use self::definitions::{Definition, DefinitionId, Definitions, Sort};
use self::units::Value;
use crate::circuit::{Circuit, GateId};
use crate::input::Source;
use crate::input::xml::Element;
use crate::number::{Bracket, Rational, Rounding, rounded_text};
use crate::{Result, quoted, sort, work};

/// Every query about a tree begins with these words, in records and in formulas.
const QUERY_START: &str = "the top event ";

/// The most ANDs that the gates of a model may come to, once votes are written out.
const MAX_GATES: usize = 4_000_000;

/// The most names that a message lists.
const MAX_LISTED: usize = 10;

/// What a model needs beside its first file.
#[derive(Default)]
pub struct Options<'a> {
    /// Further files of the same model.
    pub companions: &'a [PathBuf],
    /// The name of the one gate that is wanted. Without it, all are that no other gate uses.
    pub top: Option<&'a str>,
    pub mission_hours: Option<Rational>,
    /// What to say where the mission's length is needed and not given.
    pub mission_advice: &'a str,
}

/// A model as a circuit, with the events that its top gates depend on.
pub struct FaultTree {
    pub circuit: Circuit,
    /// The events, by their numbers in the circuit.
    pub events: Vec<BasicEvent>,
    /// The top gates, in the order of the file. There is at least one.
    pub tops: Vec<Top>,
    /// Whether any of their events depends on the mission's length.
    pub uses_mission: bool,
}

pub struct BasicEvent {
    pub name: String,
    pub label: Option<String>,
    /// Whether it stands for some members of a common-cause group failing together.
    pub is_common_cause: bool,
    /// Bounds on its probability, which both lie from 0 to 1.
    pub probability: Bracket,
}

/// A gate whose probability is asked for.
pub struct Top {
    pub name: String,
    pub gate: GateId,
}

impl Top {
    /// The words for its occurring, or for its not doing so.
    pub fn query(&self, occurs: bool) -> String {
        let verb = if occurs { "occurs" } else { "does not occur" };
        format!("{QUERY_START}{} {verb}", self.name)
    }
}

/// Whether a query is one that [`Top::query`] has worded.
pub fn is_query(query: &str) -> bool {
    query.starts_with(QUERY_START)
}

impl FaultTree {
    /// Reads the model that begins in `source`, with the files that it includes or `options` names.
    pub fn read(source: &Source, options: &Options) -> Result<Self> {
        let companions = files::gather(source, options.companions)?;
        let roots = std::iter::once(source).chain(&companions).map(files::parse);
        let roots = roots.collect::<Result<Vec<_>>>()?;
        let definitions = Definitions::new(&roots)?;
        let tops = match options.top {
            Some(name) => definitions.gate_named(name).map(|gate| vec![gate]),
            None => definitions.unused_gates(),
        };
        let tops = tops.map_err(|cause| source.error(cause))?;

        // Events are numbered in the order of the file, which lists of them then keep. The sort is
        // stable, so parameters and gates each stay after those that they use.
        let mut needed = definitions.in_order_of_use(&tops)?;
        sort::by_key(&mut needed, |&id| match definitions[id].sort {
            Sort::Parameter => (0, 0),
            Sort::Group | Sort::BasicEvent | Sort::HouseEvent => (1, id),
            Sort::Member(_) | Sort::Gate => (2, 0),
        });
        let mut lowering = Lowering::new(&definitions, options);
        for id in needed {
            lowering.define(id)?;
        }
        let tops = tops.into_iter().map(|id| Top {
            name: definitions[id].name.clone(),
            gate: lowering.gates[&id],
        });
        Ok(Self {
            tops: tops.collect(),
            circuit: lowering.circuit,
            events: lowering.events,
            uses_mission: lowering.uses_mission,
        })
    }

    /// The names of the top gates, for a message.
    pub fn top_names(&self) -> String {
        listed(self.tops.iter().map(|top| top.name.as_str()), ", ")
    }
}

/// Some names in quotes. Of a long list only the beginning is given.
fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>, separator: &str) -> String {
    let left_out = names.len().saturating_sub(MAX_LISTED);
    let mut words: Vec<_> = names.take(MAX_LISTED).map(quoted).collect();
    if left_out > 0 {
        words.push(format!("{left_out} more"));
    }
    words.join(separator)
}

/// The circuit and the numbers that the definitions so far have come to.
struct Lowering<'a> {
    definitions: &'a Definitions<'a>,
    options: &'a Options<'a>,
    circuit: Circuit,
    /// The ANDs that the circuit's gates come to.
    size: usize,
    events: Vec<BasicEvent>,
    /// The gate of each event of any sort.
    gates: HashMap<DefinitionId, GateId>,
    parameters: HashMap<DefinitionId, Value>,
    uses_mission: bool,
    /// The topics on which there has been a warning.
    warned: Vec<&'static str>,
}

impl<'a> Lowering<'a> {
    fn new(definitions: &'a Definitions, options: &'a Options) -> Self {
        Self {
            definitions,
            options,
            circuit: Circuit::default(),
            size: 0,
            events: Vec::new(),
            gates: HashMap::default(),
            parameters: HashMap::default(),
            uses_mission: false,
            warned: Vec::new(),
        }
    }

    /// Works out a definition. All that it uses must have been.
    fn define(&mut self, id: DefinitionId) -> Result<()> {
        let definition = &self.definitions[id];
        let gate = match definition.sort {
            Sort::Gate => self.formula(definition.body("a formula")?, definition)?,
            Sort::HouseEvent => self.house_event(definition)?,
            Sort::BasicEvent => {
                let expression = definition.body("a probability")?;
                let event = BasicEvent {
                    name: definition.name.clone(),
                    label: definition.label(),
                    is_common_cause: false,
                    probability: self.probability(expression, definition, "probability")?,
                };
                self.add_event(event)
            }
            Sort::Parameter => {
                let value = self.parameter(definition)?;
                self.parameters.insert(id, value);
                return Ok(());
            }
            Sort::Group => return self.common_cause_group(id),
            // Its group has given it a gate.
            Sort::Member(_) => return Ok(()),
        };
        self.gates.insert(id, gate);
        Ok(())
    }

    fn add_event(&mut self, event: BasicEvent) -> GateId {
        self.events.push(event);
        self.circuit.event(self.events.len() - 1)
    }

    /// Counts `added_gates` against the limit. `element` is what asks for them.
    fn grow(&mut self, added_gates: usize, element: &Element) -> Result<()> {
        self.size = self.size.saturating_add(added_gates);
        if self.size > MAX_GATES {
            return Err(element.error(format_args!(
                "with this, the model comes to more than the limit of {MAX_GATES} gates"
            )));
        }
        Ok(())
    }

    /// The value of an expression that must lie from 0 to 1. `role` is what it is to its `owner`.
    fn probability(
        &mut self,
        element: &Element,
        owner: &Definition,
        role: &str,
    ) -> Result<Bracket> {
        let value = self.expression(element, owner)?;
        let number = value
            .pure_number()
            .map_err(|cause| owner.error_at(element, cause))?;
        as_probability(number).map_err(|wrong| {
            owner.error_at(
                element,
                format_args!("its {role} is {wrong}, not from 0 to 1"),
            )
        })
    }

    /// Warns, unless that has been done on this `topic`. A model may have thousands of such places.
    fn warn_once(&mut self, topic: &'static str, element: &Element, message: &str) {
        if !self.warned.contains(&topic) {
            self.warned.push(topic);
            work::warn(element.error(message));
        }
    }
}

/// Cuts a bracket to the range from 0 to 1. If it lies wholly outside, the error is its nearer end
/// as text.
fn as_probability(number: &Bracket) -> std::result::Result<Bracket, String> {
    const DIGITS_SHOWN: usize = 6;
    if number.low > Rational::ONE {
        return Err(rounded_text(&number.low, DIGITS_SHOWN, Rounding::Up));
    }
    if number.high < Rational::ZERO {
        return Err(rounded_text(&number.high, DIGITS_SHOWN, Rounding::Down));
    }
    Ok(number.larger(&0.into()).smaller(&1.into()))
}
