//! Puts the sections of a scenario's PRISM model in order, and writes the expressions they share.
//!
//! `declarations` writes the constants, formulas and variables, and `commands` the transitions.
//! The legend at the top of `declarations` says what the variables mean.
//!
//! A *place* is a message at a switch. The model divides a step into *turns*, in each of which the
//! message at one place tries one link. The turns go switch by switch, and each switch ends with a
//! *closing* command.

use std::collections::BTreeSet;

use super::names::Identifiers;
use super::turns::Turns;
use crate::number::Probability;
use crate::switched::layout::Forwarding;
use crate::switched::{Crashes, Layout, PlaceId, Scenario};
use crate::{LinkId, MessageId};

/// What follows the last command.
const FOOTER: &str = "\
endmodule

label \"success\" = arrived>=guarantee;
label \"failure\" = possible<guarantee;
";

/// Writes the model of one scenario.
pub(super) struct Writer<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) layout: &'a Layout,
    pub(super) turns: &'a Turns,
    pub(super) names: Identifiers<'a>,
    /// The messages that do not start at their target. Only these have variables.
    pub(super) moving_messages: Vec<MessageId>,
    /// The links that some turn tries or asks about. Only these have variables.
    pub(super) used_links: BTreeSet<LinkId>,
}

impl<'a> Writer<'a> {
    /// Works out which messages and links need variables.
    pub(super) fn new(scenario: &'a Scenario, layout: &'a Layout, turns: &'a Turns) -> Self {
        let has_to_move = |message: &MessageId| !layout.starts_at_target[message.index()];
        let used_links = turns.switches.iter().flat_map(|switch| &switch.links);
        Self {
            scenario,
            layout,
            turns,
            names: Identifiers::new(scenario),
            moving_messages: scenario.message_ids().filter(has_to_move).collect(),
            used_links: used_links.copied().collect(),
        }
    }

    /// The whole text of the model.
    pub(super) fn model(&self) -> String {
        let mut text = String::new();
        let mut add_paragraph = |lines: Vec<String>| {
            text += &lines.join("\n");
            text += "\n\n";
        };
        add_paragraph(self.header());
        add_paragraph(self.constants());
        add_paragraph(self.formulas());
        add_paragraph(self.variables());
        add_paragraph(self.next_step_commands());
        for switch in &self.turns.switches {
            for turn in &switch.turns {
                add_paragraph(self.turn_commands(switch, turn));
            }
            add_paragraph(self.closing_command(switch));
        }
        text + FOOTER
    }

    /// Whether the scheme is given in the rule language, and is not a built-in algorithm.
    pub(super) fn has_rules(&self) -> bool {
        matches!(self.layout.forwarding, Forwarding::Rules(_))
    }

    pub(super) fn can_crash(&self, link: LinkId) -> bool {
        is_possible(self.scenario.p_crash(link))
    }

    /// The links whose crashes the chain must remember from step to step.
    pub(super) fn remembered_links(&self) -> Vec<LinkId> {
        if self.layout.crashes == Crashes::Temporary {
            return Vec::new();
        }
        let links = self.used_links.iter().copied();
        links.filter(|&link| self.can_crash(link)).collect()
    }

    /// The identifier of the message of `place`.
    pub(super) fn message_at(&self, place: PlaceId) -> String {
        self.names.message(self.layout.place(place).message)
    }

    /// The identifier of the switch of `place`.
    pub(super) fn switch_at(&self, place: PlaceId) -> String {
        self.names.switch(self.layout.place(place).switch)
    }

    /// The expression that says that the message is at `place`.
    pub(super) fn is_at(&self, place: PlaceId) -> String {
        format!("at_{}={}", self.message_at(place), self.switch_at(place))
    }
}

/// Whether a fault with this rate can happen. One that cannot has no constant and no command.
pub(super) fn is_possible(rate: &Probability) -> bool {
    !rate.exact().is_zero()
}
