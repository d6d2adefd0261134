//! From the formula of a gate to gates of the circuit.

use foldhash::HashSet;

use super::definitions::{Definition, is_reference};
use super::{Lowering, syntax};
use crate::circuit::{GateId, gates_of_vote};
use crate::input::xml::Element;
use crate::{Result, plural, quoted};

const FORMULAS: [&str; 15] = [
    "and",
    "or",
    "not",
    "nand",
    "nor",
    "xor",
    "iff",
    "imply",
    "atleast",
    "cardinality",
    "constant",
    "event",
    "gate",
    "basic-event",
    "house-event",
];

impl Lowering<'_> {
    /// The constant that a house event stands for. One without a value is false, with a warning.
    pub(super) fn house_event(&mut self, definition: &Definition) -> Result<GateId> {
        if syntax::content(definition.element).next().is_none() {
            let message =
                "this house event has no value, and is taken as false, as is any other such";
            self.warn_once("house events", definition.element, message);
            return Ok(GateId::FALSE);
        }
        let body = definition.body("a value")?;
        match body.name.as_str() {
            "constant" | "bool" => syntax::truth(body).map(GateId::of_constant),
            _ => Err(syntax::unexpected(body, "<constant>", &[])),
        }
    }

    /// The gate for a formula within `owner`.
    pub(super) fn formula(&mut self, element: &Element, owner: &Definition) -> Result<GateId> {
        if !FORMULAS.contains(&element.name.as_str()) {
            return Err(syntax::unexpected(element, "a formula", &FORMULAS));
        }
        if element.name == "constant" {
            return syntax::truth(element).map(GateId::of_constant);
        }
        if is_reference(element) {
            syntax::check(element, &["name", "type"])?;
            syntax::arguments(element, 0..=0)?;
            return Ok(self.gates[&self.definitions.resolve(element, owner)?]);
        }
        let mut inputs = Vec::new();
        for argument in self.checked_arguments(element, owner)? {
            inputs.push(self.formula(argument, owner)?);
        }
        self.grow(inputs.len(), element)?;
        self.connective(element, owner, inputs)
    }

    /// The arguments of a connective, once its attributes and their number are found to fit.
    fn checked_arguments<'e>(
        &self,
        element: &'e Element,
        owner: &Definition,
    ) -> Result<&'e [Element<'e>]> {
        let tag = element.name.as_str();
        let attributes: &[_] = match tag {
            "atleast" => &["min"],
            "cardinality" => &["min", "max"],
            _ => &[],
        };
        syntax::check(element, attributes)?;
        let allowed = match tag {
            "not" => 1..=1,
            // Programs disagree on what a longer chain of equivalences means.
            "iff" | "imply" => 2..=2,
            _ => 1..=usize::MAX,
        };
        let arguments = syntax::arguments(element, allowed)?;
        if matches!(tag, "atleast" | "cardinality" | "xor") {
            // Here a repeat would change the result, and is most likely a slip for another name.
            let mut seen = HashSet::default();
            for argument in arguments.iter().filter(|argument| is_reference(argument)) {
                let id = self.definitions.resolve(argument, owner)?;
                if !seen.insert(id) {
                    let name = quoted(&self.definitions[id].name);
                    return Err(
                        owner.error_at(argument, format_args!("{name} stands twice in <{tag}>"))
                    );
                }
            }
        }
        Ok(arguments)
    }

    /// The gate for a connective such as `<and>`, given the gates of its arguments.
    fn connective(
        &mut self,
        element: &Element,
        owner: &Definition,
        inputs: Vec<GateId>,
    ) -> Result<GateId> {
        let tag = element.name.as_str();
        let gate = match tag {
            "and" | "nand" | "not" => self.circuit.all(inputs),
            "or" | "nor" => self.circuit.any(inputs),
            "xor" | "iff" => inputs
                .into_iter()
                .fold(GateId::FALSE, |odd, input| self.differ(odd, input)),
            "imply" => {
                let lacks_premise = self.circuit.not(inputs[0]);
                self.circuit.any([lacks_premise, inputs[1]])
            }
            _ => self.vote(element, owner, &inputs)?,
        };
        let negates = matches!(tag, "nand" | "not" | "nor" | "iff");
        Ok(if negates {
            self.circuit.not(gate)
        } else {
            gate
        })
    }

    /// The gate that is true if just one of two is.
    fn differ(&mut self, a: GateId, b: GateId) -> GateId {
        let either = self.circuit.any([a, b]);
        let both = self.circuit.all([a, b]);
        let not_both = self.circuit.not(both);
        self.circuit.all([either, not_both])
    }

    /// The gate for `<atleast>` or `<cardinality>`.
    fn vote(&mut self, element: &Element, owner: &Definition, inputs: &[GateId]) -> Result<GateId> {
        let least = syntax::whole_number(element, "min")?;
        if least > inputs.len() {
            let arguments = plural(inputs.len(), "argument");
            return Err(owner.error_at(
                element,
                format_args!("min is {least}, but it has only {arguments}"),
            ));
        }
        let enough = self.at_least(least, inputs, element)?;
        if element.name == "atleast" {
            return Ok(enough);
        }
        let most = syntax::whole_number(element, "max")?;
        if most < least {
            return Err(owner.error_at(
                element,
                format_args!("max is {most}, below its min of {least}"),
            ));
        }
        let too_many = self.at_least(most.saturating_add(1), inputs, element)?;
        let not_too_many = self.circuit.not(too_many);
        Ok(self.circuit.all([enough, not_too_many]))
    }

    /// The gate for `count` or more of `inputs`. Its size, once written out, counts against the
    /// limit, and `element` is where a refusal points.
    fn at_least(&mut self, count: usize, inputs: &[GateId], element: &Element) -> Result<GateId> {
        if count <= inputs.len() {
            self.grow(gates_of_vote(count, inputs.len()), element)?;
        }
        Ok(self.circuit.at_least(count, inputs.iter().copied()))
    }
}
