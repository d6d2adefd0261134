//! The parts of the model that come before its commands: the legend, constants, formulas and
//! variables. Each function returns the lines of its part.

use super::PROPERTY;
use super::names::in_comment;
use super::text::{disjunction, minimum};
use super::writer::{Writer, is_possible};
use crate::MessageId;
use crate::switched::PlaceId;

/// The comment that explains the variables to a reader of the model.
const LEGEND: [&str; 7] = [
    "// A step is a series of turns, in each of which one message tries one link. \
     The lowest turn comes first.",
    "//   at_M       the switch that holds message M; \
     NOWHERE once it has arrived, is lost or is past its deadline",
    "//   turn_M     its next turn in this step, or NONE",
    "//   closing    the turn in which the switch at work forgets what no longer matters",
    "//   taken_L    whether link L has carried a message in this step",
    "//   up_L       the last step in which L was found up; \
     DOWN once it has crashed or nobody needs it.",
    "//              Its crashes are drawn only when a message asks about it",
];

/// The line of the legend for the variable that only rules need.
const LEGEND_OF_RULES: &str =
    "//   sent_M     1 if the switch at work has sent M, 2 if an earlier one has in this step";

impl Writer<'_> {
    /// The opening comment and the type of the model.
    pub(super) fn header(&self) -> Vec<String> {
        let query = self.scenario.query();
        let mut lines = vec![
            format!("// The Markov chain of a switched scenario: {query}."),
            format!(
                "// Its score is {PROPERTY}, and its failure probability P=? [ F \"failure\" ]."
            ),
            "//".to_owned(),
        ];
        lines.extend(LEGEND.map(str::to_owned));
        if self.has_rules() {
            lines.push(LEGEND_OF_RULES.to_owned());
        }
        lines.push("dtmc".to_owned());
        lines
    }

    /// The fault rates, which a user may edit, and then the numbers that the commands rely on.
    pub(super) fn constants(&self) -> Vec<String> {
        let scenario = self.scenario;
        let mut lines = self.rate_constants();
        lines.extend([
            "// The commands are made for the values below.".to_owned(),
            format!("const int guarantee = {};", scenario.guarantee),
            format!("const int NONE = {};", self.turns.unused_number()),
            format!("const int DOWN = {};", scenario.timeout + 1),
            "const int NOWHERE = 0;".to_owned(),
        ]);
        // Places are sorted by switch, so equal switches stand together.
        let mut switches: Vec<_> = self
            .layout
            .places
            .iter()
            .map(|place| place.switch)
            .collect();
        switches.dedup();
        for switch in switches {
            let name = self.names.switch(switch);
            let number = switch.index() + 1;
            let comment = in_comment(scenario.node_name(switch));
            lines.push(format!("const int {name} = {number}; // {comment}"));
        }
        lines
    }

    /// A constant for each rate of the scenario, and for each that a link has of its own.
    fn rate_constants(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let faults = &self.scenario.faults;
        for (kind, rate) in [("p_crash", &faults.p_crash), ("p_omit", &faults.p_omit)] {
            if is_possible(rate) {
                lines.push(format!("const double {kind} = {rate};"));
            }
        }
        for &id in &self.used_links {
            let link = self.scenario.link(id);
            for (kind, own_rate) in [("p_crash", &link.p_crash), ("p_omit", &link.p_omit)] {
                if let Some(rate) = own_rate
                    && is_possible(rate)
                {
                    let name = self.names.link(id);
                    lines.push(format!("const double {kind}_{name} = {rate};"));
                }
            }
        }
        lines
    }

    /// The formulas that say whose turn it is, whether the outcome is decided, and which links
    /// still matter.
    pub(super) fn formulas(&self) -> Vec<String> {
        let mut next_turns = Vec::new();
        let mut may_yet_arrive = String::new();
        for &message in &self.moving_messages {
            let name = self.names.message(message);
            next_turns.push(format!("turn_{name}"));
            may_yet_arrive += &format!(" + (hopeful_{name} ? 1 : 0)");
        }
        let mut lines = vec![
            format!("formula turn = {};", minimum(&next_turns, "closing")),
            "// For each message: its first turn where it is, the steps that it has had, \
             and whether it can still arrive."
                .to_owned(),
        ];
        for &message in &self.moving_messages {
            lines.extend(self.message_formulas(message));
        }
        lines.push(format!("formula possible = arrived{may_yet_arrive};"));
        lines.push("formula decided = arrived>=guarantee | possible<guarantee;".to_owned());
        lines.extend(self.link_formulas());
        lines
    }

    /// The formulas of one message: `first` is its first turn at the switch where it is, `clock`
    /// the number of steps in which it has had all its turns, and `hopeful` whether it can still
    /// arrive in time.
    fn message_formulas(&self, message: MessageId) -> [String; 3] {
        let mut first_turns = Vec::new();
        let mut in_time = Vec::new();
        for &place in &self.turns.places_of[message.index()] {
            if let Some(turn) = self.turns.first_turn[place.index()] {
                first_turns.push(format!("({} ? {turn} : NONE)", self.is_at(place)));
            }
            if let Some(step) = self.layout.place(place).last_viable_step {
                in_time.push(self.is_at_by(place, step));
            }
        }
        let name = self.names.message(message);
        [
            format!("formula first_{name} = {};", minimum(&first_turns, "NONE")),
            format!("formula clock_{name} = (turn_{name}=NONE ? step : step-1);"),
            format!("formula hopeful_{name} = {};", disjunction(&in_time)),
        ]
    }

    /// For each link whose crashes are remembered, the formula `needed`: whether some message is at
    /// a place, early enough, from which it may yet come to ask about the link.
    fn link_formulas(&self) -> Vec<String> {
        let links = self.remembered_links();
        if links.is_empty() {
            return Vec::new();
        }
        let mut lines = vec!["// Whether a message may yet ask about the link.".to_owned()];
        for link in links {
            let askers: Vec<_> = self.turns.askers[link.index()]
                .iter()
                .map(|asker| self.is_at_by(asker.place, asker.last_step))
                .collect();
            let name = self.names.link(link);
            lines.push(format!("formula needed_{name} = {};", disjunction(&askers)));
        }
        lines
    }

    /// The expression that says that the message is at `place`, and has had at most `step` steps.
    fn is_at_by(&self, place: PlaceId, step: u32) -> String {
        let message = self.message_at(place);
        format!("({} & clock_{message}<={step})", self.is_at(place))
    }

    /// The start of the module, with the variables of the [`LEGEND`].
    pub(super) fn variables(&self) -> Vec<String> {
        let scenario = self.scenario;
        // Every range gets at least two values, even with no steps or no messages.
        let last_step = scenario.timeout.max(1);
        let most_arrivals = scenario.messages.len().max(1);
        let arrived_at_start = scenario.messages.len() - self.moving_messages.len();
        let mut lines = vec![
            "module network".to_owned(),
            format!("  step : [0..{last_step}] init 0;"),
            format!("  arrived : [0..{most_arrivals}] init {arrived_at_start};"),
            "  closing : [0..NONE] init NONE;".to_owned(),
        ];
        let switches = scenario.nodes.len();
        for &id in &self.moving_messages {
            let message = scenario.message(id);
            let name = self.names.message(id);
            let source = self.names.switch(message.source);
            let comment = in_comment(&message.name);
            lines.push(format!(
                "  at_{name} : [0..{switches}] init {source}; // {comment}"
            ));
            lines.push(format!("  turn_{name} : [0..NONE] init NONE;"));
            if self.has_rules() {
                lines.push(format!("  sent_{name} : [0..2] init 0;"));
            }
        }
        for &id in &self.used_links {
            let link = scenario.link(id);
            let name = self.names.link(id);
            let from = in_comment(scenario.node_name(link.from));
            let to = in_comment(scenario.node_name(link.to));
            lines.push(format!(
                "  taken_{name} : bool init false; // from {from} to {to}"
            ));
            if self.can_crash(id) {
                lines.push(format!("  up_{name} : [0..DOWN] init 0;"));
            }
        }
        lines
    }
}
