//! The permanent failures of a stream scenario as a fault tree in Open-PSA's exchange format.
//!
//! Each requirement has a top gate, each stream a gate for being cut off, and each part that can
//! fail a basic event. The format allows few characters in a name, so the user's own names are
//! labels. The mission's length is in the file, and a program's own setting for it has no effect.

use foldhash::HashMap;
use nines_common::circuit::{Circuit, Gate, GateId};
use nines_common::number::{Rational, Rounding, rounded_text};
use nines_common::render::xml::escaped;
use nines_common::streams::{FailureLogic, FrameLoss, Requirement, Scenario};
use nines_common::{PartId, Result, StreamId};

/// A name keeps this many of the letters and digits of its label.
const LETTERS_IN_A_NAME: usize = 32;

/// This many significant digits tell any two doubles apart.
const DIGITS_OF_A_DOUBLE: usize = 17;

/// Writes the XML of one fault tree, with a top gate for each of `requirements`. Frame loss is left
/// out.
pub fn write(scenario: &Scenario, requirements: &[&Requirement]) -> Result<String> {
    let mut logic = FailureLogic::new(scenario, FrameLoss::Ignored);
    let tops: Vec<_> = requirements
        .iter()
        .map(|requirement| logic.broken(requirement))
        .collect::<Result<_>>()?;
    let mut tree = Tree {
        scenario,
        circuit: logic.circuit(),
        streams_of_gate: HashMap::default(),
        gates: String::new(),
        events: String::new(),
    };
    for (id, stream) in (0..).map(StreamId::new).zip(&scenario.streams) {
        if let Some(gate) = logic.gate_of_stream(id) {
            tree.streams_of_gate
                .entry(gate)
                .or_default()
                .push(&stream.name);
        }
    }

    for (number, (requirement, &top)) in (1..).zip(requirements.iter().zip(&tops)) {
        let name = identifier("top", number, &requirement.name);
        tree.define_gate(
            &name,
            Some(&format!("{} is broken", requirement.name)),
            &tree.reference(top),
        );
    }
    for gate in logic.circuit().below(&tops).into_iter().rev() {
        match logic.circuit().gate(gate) {
            Gate::AtLeast { count, inputs } => tree.add_gate(gate, *count, inputs),
            Gate::Event(part) => tree.add_event(PartId::new(*part)),
            Gate::Constant(_) | Gate::Not(_) => {}
        }
    }
    Ok(tree.document())
}

/// A name that the format allows. Its kind and number make it unique, and the letters and digits of
/// `label` make it recognisable.
fn identifier(kind: &str, number: usize, label: &str) -> String {
    let words = label
        .split(|letter: char| !letter.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let reminder: String = words
        .flat_map(|word| ["_", word])
        .flat_map(str::chars)
        .take(LETTERS_IN_A_NAME)
        .collect();
    format!("{kind}{number}{reminder}")
}

/// The element for a number, with all the digits that a double can use.
fn float(number: &Rational) -> String {
    format!(
        "<float value=\"{}\"/>",
        rounded_text(number, DIGITS_OF_A_DOUBLE, Rounding::Nearest)
    )
}

/// The XML of a fault tree while it is put together.
struct Tree<'a> {
    scenario: &'a Scenario,
    circuit: &'a Circuit,
    /// Streams with the same routes have one gate.
    streams_of_gate: HashMap<GateId, Vec<&'a str>>,
    /// The definitions so far.
    gates: String,
    events: String,
}

impl Tree<'_> {
    fn event_name(&self, part: PartId) -> String {
        identifier(
            self.scenario.part(part).kind(),
            part.index() + 1,
            &self.scenario.part_name(part),
        )
    }

    /// The name of a gate, which recalls the first stream that it cuts off, if there is one.
    fn gate_name(&self, gate: GateId) -> String {
        match self.streams_of_gate.get(&gate) {
            Some(streams) => identifier("stream", gate.index(), streams[0]),
            None => format!("gate{}", gate.index()),
        }
    }

    /// The element by which a formula refers to a gate, a basic event or a constant.
    fn reference(&self, gate: GateId) -> String {
        match self.circuit.gate(gate) {
            Gate::Constant(value) => format!("<constant value=\"{value}\"/>"),
            Gate::Event(part) => format!(
                "<basic-event name=\"{}\"/>",
                self.event_name(PartId::new(*part))
            ),
            Gate::Not(input) => format!("<not>{}</not>", self.reference(*input)),
            Gate::AtLeast { .. } => format!("<gate name=\"{}\"/>", self.gate_name(gate)),
        }
    }

    /// Appends the definition of a gate. `formula` is XML already, and `label` is plain text.
    fn define_gate(&mut self, name: &str, label: Option<&str>, formula: &str) {
        let label = label.map_or(String::new(), |label| {
            format!("<label>{}</label>", escaped(label))
        });
        self.gates += &format!("    <define-gate name=\"{name}\">{label}{formula}</define-gate>\n");
    }

    /// Defines a gate that is true if `count` of its inputs are, labelled with any streams it cuts
    /// off.
    fn add_gate(&mut self, gate: GateId, count: usize, inputs: &[GateId]) {
        let name = self.gate_name(gate);
        let mut arguments = String::new();
        for (position, &input) in inputs.iter().enumerate() {
            // The format forbids an argument to stand twice, so a repeat goes through a gate of its
            // own. Equal inputs are neighbours.
            if position > 0 && inputs[position - 1] == input {
                let repeat = format!("{name}-repeat{position}");
                self.define_gate(&repeat, None, &self.reference(input));
                arguments += &format!("<gate name=\"{repeat}\"/>");
            } else {
                arguments += &self.reference(input);
            }
        }
        let formula = match count {
            1 => format!("<or>{arguments}</or>"),
            _ if count == inputs.len() => format!("<and>{arguments}</and>"),
            _ => format!("<atleast min=\"{count}\">{arguments}</atleast>"),
        };
        let label = self
            .streams_of_gate
            .get(&gate)
            .map(|streams| format!("cut off: {}", streams.join(", ")));
        self.define_gate(&name, label.as_deref(), &formula);
    }

    /// Defines the basic event that a part is down, from the start or by failing during the
    /// mission.
    fn add_event(&mut self, part: PartId) {
        let rate = self.scenario.rate(part);
        let p_down = self.scenario.p_down(part);
        let fails = format!(
            "<exponential>{}<parameter name=\"mission\"/></exponential>",
            float(rate.per_hour())
        );
        let probability = if p_down.exact().is_zero() {
            fails
        } else {
            let is_up = float(p_down.complement().exact());
            format!(
                "<add>{}<mul>{is_up}{fails}</mul></add>",
                float(p_down.exact())
            )
        };
        self.events += &format!(
            "    <define-basic-event name=\"{}\"><label>{}</label>\
             {probability}</define-basic-event>\n",
            self.event_name(part),
            escaped(&self.scenario.part_name(part))
        );
    }

    /// The whole file: the gates, and then the length of the mission and the basic events.
    fn document(self) -> String {
        let hours = float(&self.scenario.mission.hours());
        [
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<opsa-mef>\n",
            "  <define-fault-tree name=\"streams\">\n",
            &self.gates,
            "  </define-fault-tree>\n  <model-data>\n",
            &format!(
                "    <define-parameter name=\"mission\" unit=\"hours\">{hours}</define-parameter>\n"
            ),
            &self.events,
            "  </model-data>\n</opsa-mef>\n",
        ]
        .concat()
    }
}
