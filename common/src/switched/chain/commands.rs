//! The commands of the model: starting a step, a message's turn, and a switch's closing.
//!
//! The guards exclude each other, so exactly one command is enabled in every state and the only
//! randomness is that of the faults.

use super::conditions;
use super::text::{Guard, assign};
use super::turns::{SwitchTurns, Turn};
use super::writer::{Writer, is_possible};
use crate::switched::layout::Forwarding;
use crate::switched::rules::{Condition, ConditionId};
use crate::switched::{Crashes, Omissions};
use crate::{LinkId, MessageId};

/// Joins the groups of updates in a long command, each on a line of its own.
const AND_ON_NEW_LINE: &str = "\n    & ";

/// The values of `sent_M`. A rule must tell a message that was in this switch's queue and has been
/// sent from one that an earlier switch has sent here, which is not queued before the next step.
const NOT_SENT: u8 = 0;
const SENT_HERE: u8 = 1;
const SENT_EARLIER: u8 = 2;

impl Writer<'_> {
    /// The commands that end the run once it is decided, or else start the next step.
    pub(super) fn next_step_commands(&self) -> Vec<String> {
        let mut updates = vec![assign("step", "step+1")];
        for &message in &self.moving_messages {
            updates.push(self.start_step_for(message));
        }
        for link in self.remembered_links() {
            updates.push(self.forget_unless_needed(link));
        }
        vec![
            "  // The end, or the next step".to_owned(),
            "  [] turn=closing & decided -> true;".to_owned(),
            format!(
                "  [] turn=NONE & !decided -> {};",
                updates.join(AND_ON_NEW_LINE)
            ),
        ]
    }

    /// The updates that give a message its first turn of a new step, if it is queued in that step.
    /// They read `step` before it is raised.
    fn start_step_for(&self, id: MessageId) -> String {
        let message = self.scenario.message(id);
        let name = self.names.message(id);
        // The timeout needs no test, since by then the run is decided.
        let deadline = message
            .deadline
            .filter(|&last| last < self.scenario.timeout);
        let mut is_queued = Vec::new();
        if message.release > 0 {
            is_queued.push(format!("step>={}", message.release));
        }
        if let Some(last) = deadline {
            is_queued.push(format!("step<{last}"));
        }
        let first_turn = if is_queued.is_empty() {
            format!("first_{name}")
        } else {
            format!("{} ? first_{name} : NONE", is_queued.join(" & "))
        };

        let mut updates = vec![assign(format!("turn_{name}"), first_turn)];
        if let Some(last) = deadline {
            let whereabouts = format!("step<{last} ? at_{name} : NOWHERE");
            updates.push(assign(format!("at_{name}"), whereabouts));
        }
        if self.has_rules() {
            updates.push(assign(format!("sent_{name}"), NOT_SENT));
        }
        updates.join(" & ")
    }

    /// The update that sets a link to `DOWN` once no message can ask about it, so that states which
    /// differ only in that link become one.
    fn forget_unless_needed(&self, link: LinkId) -> String {
        let name = self.names.link(link);
        assign(
            format!("up_{name}"),
            format!("needed_{name} ? up_{name} : DOWN"),
        )
    }

    /// The commands of one turn. They go through the reasons why the message may not be sent, and
    /// each reason that has been dealt with is ruled out in the guards of the later commands.
    pub(super) fn turn_commands(&self, switch: &SwitchTurns, turn: &Turn) -> Vec<String> {
        let link = turn.choice.link;
        let link_name = self.names.link(link);
        let message = self.message_at(turn.place);
        let switch_name = self.names.switch(switch.switch);
        let mut lines = vec![format!("  // {message} at {switch_name} tries {link_name}")];
        let try_next = self.end_turn(switch, turn, turn.next);
        // The last condition implies the others. They let a checker rule out most commands by
        // looking at one small variable.
        let mut guard = Guard::new(self.is_at(turn.place))
            .and(format!("turn_{message}={}", turn.number))
            .and(format!("turn={}", turn.number));

        // The rule's condition can be evaluated only once the crashes that it asks about are known.
        for &asked in &turn.asks {
            if self.can_crash(asked) {
                lines.push(self.draw_crash(&guard, asked));
                guard = guard.and(format!("up_{}>=step", self.names.link(asked)));
            }
        }
        if let Some(holds) = self.rule_condition(switch, turn) {
            lines.push(guard.and(format!("!{holds}")).command(&try_next));
            guard = guard.and(holds);
        }
        if self.can_crash(link) {
            if !turn.asks.contains(&link) {
                lines.push(self.draw_crash(&guard, link));
            }
            lines.push(guard.and(format!("up_{link_name}=DOWN")).command(&try_next));
            guard = guard.and(self.is_up(link));
        }
        let if_taken = match self.layout.forwarding {
            Forwarding::Wait => self.end_turn(switch, turn, None),
            Forwarding::HotPotato | Forwarding::Rules(_) => try_next,
        };
        lines.push(guard.and(format!("taken_{link_name}")).command(&if_taken));
        let if_free = self.send(switch, turn);
        lines.push(guard.and(format!("!taken_{link_name}")).command(&if_free));
        lines
    }

    /// The updates that end a turn, give its message the turn `next`, and make sure that the switch
    /// gets its closing.
    fn end_turn(&self, switch: &SwitchTurns, turn: &Turn, next: Option<usize>) -> String {
        let next = next.map_or("NONE".to_owned(), |number| number.to_string());
        let message_goes_on = assign(format!("turn_{}", self.message_at(turn.place)), next);
        format!("{message_goes_on} & {}", assign("closing", switch.closing))
    }

    /// The command that draws a link's crash for the first step that is not known yet. A permanent
    /// crash is drawn step by step until the link is down or known up to the present.
    fn draw_crash(&self, guard: &Guard, link: LinkId) -> String {
        let up = format!("up_{}", self.names.link(link));
        let has_own_rate = self.scenario.link(link).p_crash.is_some();
        let rate = self.rate_constant("p_crash", link, has_own_rate);
        let crashes = assign(&up, "DOWN");
        let survives = match self.layout.crashes {
            Crashes::Permanent => assign(&up, format!("{up}+1")),
            Crashes::Temporary => assign(&up, "step"),
        };
        let updates = format!("{rate} : {crashes} + 1-{rate} : {survives}");
        guard.and(format!("{up}<step")).command(&updates)
    }

    /// The updates that put the message on the turn's link, which it crosses unless it is omitted.
    fn send(&self, switch: &SwitchTurns, turn: &Turn) -> String {
        let link = turn.choice.link;
        let message = self.message_at(turn.place);
        let mut updates = vec![
            self.end_turn(switch, turn, None),
            assign(format!("taken_{}", self.names.link(link)), true),
        ];
        if self.has_rules() {
            updates.push(assign(format!("sent_{message}"), SENT_HERE));
        }
        let mut omitted = updates.join(" & ");
        if self.layout.omissions == Omissions::Lost {
            omitted += &format!(" & {}", assign(format!("at_{message}"), "NOWHERE"));
        }

        match turn.choice.to {
            Some(beyond) => updates.push(assign(format!("at_{message}"), self.switch_at(beyond))),
            None => {
                updates.push(assign(format!("at_{message}"), "NOWHERE"));
                updates.push(assign("arrived", "arrived+1"));
            }
        }
        let moved = updates.join(" & ");

        if !is_possible(self.scenario.p_omit(link)) {
            return moved;
        }
        let has_own_rate = self.scenario.link(link).p_omit.is_some();
        let rate = self.rate_constant("p_omit", link, has_own_rate);
        format!("{rate} : {omitted}\n    + 1-{rate} : {moved}")
    }

    /// The name of the constant that holds a link's rate of one `kind`.
    fn rate_constant(&self, kind: &str, link: LinkId, has_own_rate: bool) -> String {
        if has_own_rate {
            format!("{kind}_{}", self.names.link(link))
        } else {
            kind.to_owned()
        }
    }

    /// The expression for the condition of a turn's rule. `None` means that it always holds.
    fn rule_condition(&self, switch: &SwitchTurns, turn: &Turn) -> Option<String> {
        let Forwarding::Rules(rules) = &self.layout.forwarding else {
            return None;
        };
        if turn.condition == ConditionId::TRUE {
            return None;
        }
        let list = &rules[switch.switch.index()].conditions;
        Some(conditions::expression(list, turn.condition, &|atom| {
            self.atom(atom)
        }))
    }

    /// The expression for a condition that has no parts.
    fn atom(&self, condition: &Condition) -> String {
        match *condition {
            Condition::Queued(place) => {
                // A message counts as queued for the whole step, even once it has been sent on.
                let sent = format!("sent_{}", self.message_at(place));
                let is_here = self.is_at(place);
                let release = self
                    .scenario
                    .message(self.layout.place(place).message)
                    .release;
                format!("{sent}={SENT_HERE} | ({sent}={NOT_SENT} & {is_here} & step>{release})")
            }
            Condition::Sent(place) => format!("sent_{}={SENT_HERE}", self.message_at(place)),
            Condition::Up(link) => self.is_up(link),
            Condition::Taken(link) if self.used_links.contains(&link) => {
                format!("taken_{}", self.names.link(link))
            }
            Condition::Taken(_) => "false".to_owned(),
            Condition::StepAtLeast(step) => format!("step>={step}"),
            Condition::Not(_) | Condition::All(_) | Condition::AtLeast(..) => {
                unreachable!("these conditions have parts")
            }
        }
    }

    /// The expression that says that a link is up, once its crashes have been drawn.
    fn is_up(&self, link: LinkId) -> String {
        if self.can_crash(link) {
            format!("up_{}=step", self.names.link(link))
        } else {
            "true".to_owned()
        }
    }

    /// The command that follows a switch's turns. It resets what only that switch needed to know.
    pub(super) fn closing_command(&self, switch: &SwitchTurns) -> Vec<String> {
        let mut updates = vec![assign("closing", "NONE")];
        for &link in &switch.links {
            updates.push(self.reset_link(link));
        }
        if self.has_rules() {
            // Each message has one last turn here, so this names each once.
            for turn in switch.turns.iter().filter(|turn| turn.next.is_none()) {
                let sent = format!("sent_{}", self.message_at(turn.place));
                let value = format!("{sent}={NOT_SENT} ? {NOT_SENT} : {SENT_EARLIER}");
                updates.push(assign(&sent, value));
            }
        }
        let guard = Guard::new(format!("closing={}", switch.closing))
            .and(format!("turn={}", switch.closing))
            .and("!decided");
        vec![
            format!("  // {} closes", self.names.switch(switch.switch)),
            guard.command(&updates.join(AND_ON_NEW_LINE)),
        ]
    }

    /// The updates that free a link for the next step, and forget its state if that is of no use.
    fn reset_link(&self, link: LinkId) -> String {
        let name = self.names.link(link);
        let mut updates = vec![assign(format!("taken_{name}"), false)];
        if self.can_crash(link) {
            updates.push(match self.layout.crashes {
                Crashes::Permanent => self.forget_unless_needed(link),
                Crashes::Temporary => assign(format!("up_{name}"), 0),
            });
        }
        updates.join(" & ")
    }
}
