//! Fault trees by their truth tables.

use crate::{Fraction, outcomes};

/// The formula of a gate. Events and gates go by their positions, and a gate uses only earlier ones.
#[derive(Debug, Clone)]
pub enum Formula {
    Event(usize),
    Gate(usize),
    Constant(bool),
    Of(Connective, Vec<Formula>),
}

/// The operators of the Open-PSA exchange format.
#[derive(Debug, Clone, Copy)]
pub enum Connective {
    And,
    Or,
    Not,
    Nand,
    Nor,
    Xor,
    Iff,
    Imply,
    AtLeast(usize),
    /// At least the first number of its arguments are true, and at most the second.
    Between(usize, usize),
}

/// A fault tree, whose last gate is the top. The events are called `e0`, `e1`, …, and the gates
/// `g0`, `g1`, ….
#[derive(Debug, Clone)]
pub struct Tree {
    /// The probability of each event, as a decimal.
    pub events: Vec<&'static str>,
    pub gates: Vec<Formula>,
}

impl Formula {
    /// Whether the formula holds, given the values of all events and of the earlier gates.
    fn is_true(&self, events: &[bool], gates: &[bool]) -> bool {
        let (connective, arguments) = match self {
            Self::Event(event) => return events[*event],
            Self::Gate(gate) => return gates[*gate],
            Self::Constant(value) => return *value,
            Self::Of(connective, arguments) => (connective, arguments),
        };
        let values: Vec<_> = arguments
            .iter()
            .map(|argument| argument.is_true(events, gates))
            .collect();
        let count = values.iter().filter(|&&value| value).count();
        match *connective {
            Connective::And => count == values.len(),
            Connective::Or => count > 0,
            Connective::Not | Connective::Nor => count == 0,
            Connective::Nand => count < values.len(),
            Connective::Xor => count % 2 == 1,
            Connective::Iff => values[0] == values[1],
            Connective::Imply => !values[0] || values[1],
            Connective::AtLeast(least) => count >= least,
            Connective::Between(least, most) => (least..=most).contains(&count),
        }
    }

    /// The formula as an element of the Open-PSA exchange format.
    fn xml(&self) -> String {
        let (connective, arguments) = match self {
            Self::Event(event) => return format!("<basic-event name='e{event}'/>"),
            Self::Gate(gate) => return format!("<gate name='g{gate}'/>"),
            Self::Constant(value) => return format!("<constant value='{value}'/>"),
            Self::Of(connective, arguments) => (connective, arguments),
        };
        let start = match connective {
            Connective::AtLeast(least) => format!("atleast min='{least}'"),
            Connective::Between(least, most) => format!("cardinality min='{least}' max='{most}'"),
            plain => format!("{plain:?}").to_lowercase(),
        };
        let tag = start.split(' ').next().unwrap();
        let inside: String = arguments.iter().map(Self::xml).collect();
        format!("<{start}>{inside}</{tag}>")
    }
}

impl Tree {
    /// The tree in the Open-PSA exchange format.
    pub fn xml(&self) -> String {
        let mut text = "<opsa-mef><define-fault-tree name='t'>\n".to_owned();
        for (gate, formula) in self.gates.iter().enumerate() {
            text += &format!(
                "<define-gate name='g{gate}'>{}</define-gate>\n",
                formula.xml()
            );
        }
        for (event, chance) in self.events.iter().enumerate() {
            let value = format!("<float value='{chance}'/>");
            text += &format!("<define-basic-event name='e{event}'>{value}</define-basic-event>\n");
        }
        text + "</define-fault-tree></opsa-mef>\n"
    }

    /// The probability of each event.
    pub fn chances(&self) -> Vec<Fraction> {
        self.events
            .iter()
            .map(|text| Fraction::from_str_decimal(text).unwrap())
            .collect()
    }

    /// Whether the top occurs when just these events do.
    pub fn occurs(&self, events: &[bool]) -> bool {
        let mut gates = Vec::new();
        for formula in &self.gates {
            gates.push(formula.is_true(events, &gates));
        }
        gates[gates.len() - 1]
    }

    /// The probability that the top occurs, if the events have these `chances`.
    fn probability_under(&self, chances: &[Fraction]) -> Fraction {
        let mut total = Fraction::ZERO;
        for (events, mass) in outcomes(chances) {
            if self.occurs(&events) {
                total += mass;
            }
        }
        total
    }

    /// The probability that the top occurs.
    pub fn probability(&self) -> Fraction {
        self.probability_under(&self.chances())
    }

    /// The probability that the top occurs if one event is certain to happen, or certain not to.
    pub fn probability_given(&self, event: usize, happens: bool) -> Fraction {
        let mut chances = self.chances();
        chances[event] = crate::indicator(happens);
        self.probability_under(&chances)
    }

    /// The sets of events that make the top occur when no others happen, while no proper subset of
    /// them does.
    pub fn minimal_cut_sets(&self) -> Vec<Vec<usize>> {
        let events = 0..self.events.len();
        let is_cut = |&set: &usize| {
            self.occurs(&Vec::from_iter(
                events.clone().map(|event| set >> event & 1 == 1),
            ))
        };
        let cuts: Vec<_> = (0..1 << events.len()).filter(is_cut).collect();
        let is_minimal =
            |&&set: &&usize| cuts.iter().all(|&other| other == set || other & !set != 0);
        let members = |set: &usize| {
            events
                .clone()
                .filter(|event| set >> event & 1 == 1)
                .collect()
        };
        let mut sets: Vec<Vec<usize>> = cuts.iter().filter(is_minimal).map(members).collect();
        sets.sort();
        sets
    }
}
