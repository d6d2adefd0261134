//! A switch's step under the user's rules.
//!
//! The rules are tried in order. One fires if its condition holds, its message is queued and not
//! yet sent, and its link is up and free. So no rule can break the constraints of the network.

use super::{Run, Stamped};
use crate::switched::rules::{Condition, ConditionId, SwitchRules};
use crate::switched::{Logic, PlaceId};

impl<L: Logic> Run<'_, L> {
    /// Tries the rules of one switch on its `queue`, which has its occupied places in order.
    #[inline(always)]
    pub(super) fn forward_by_rules(
        &mut self,
        logic: &mut L,
        switch: &SwitchRules,
        queue: &[PlaceId],
    ) {
        let layout = self.layout;
        for &place in queue {
            self.sent[place.index()] = L::FALSE;
        }
        // Conditions must go on seeing the queue as it was when the step began, so the messages
        // that leave it are noted apart, by their positions in it.
        let mut departed = vec![L::FALSE; queue.len()];
        for rule in &switch.rules {
            if !self.current.contains(rule.place) {
                continue;
            }
            let waiting =
                logic.and_not(self.current.bit(rule.place), self.sent[rule.place.index()]);
            if logic.is_false(waiting) {
                continue;
            }
            let origin = layout.place(rule.place);
            self.report_turn(logic, origin);
            // The last rule may have sent a message, which makes the values of conditions stale.
            self.rules_tried += 1;
            let holds = self.evaluate(logic, &switch.conditions, rule.condition);
            let trying = logic.and(waiting, holds);
            if logic.is_false(trying) {
                continue;
            }
            let choice = layout.choices[rule.choice as usize];
            let up = self.link_is_up(logic, choice.link);
            let available = logic.and_not(up, self.link_is_claimed(choice.link));
            self.claim(logic, choice.link, trying);
            let sent = logic.and(trying, available);
            if !logic.is_false(sent) {
                self.sent[rule.place.index()] = logic.or(self.sent[rule.place.index()], sent);
                let leaves = self.transmit(logic, origin, choice, sent);
                let position = queue.partition_point(|&other| other < rule.place);
                departed[position] = logic.or(departed[position], leaves);
            }
        }
        for (&place, departed) in queue.iter().zip(departed) {
            let staying = logic.and_not(self.current.bit(place), departed);
            if !logic.is_false(staying) {
                self.end_step_at(logic, layout.place(place), place, staying);
            }
        }
    }

    /// Whether a condition holds for the rule that is being tried. A part that it has several times
    /// is evaluated once. The recursion is as deep as the rule's nesting, which the parser limits.
    fn evaluate(&mut self, logic: &mut L, conditions: &[Condition], id: ConditionId) -> L::Bit {
        let cached = self.condition_values[id.index()];
        if cached.time == self.rules_tried {
            return cached.bit;
        }
        let bit = match conditions[id.index()] {
            Condition::Queued(place) if self.current.contains(place) => self.current.bit(place),
            Condition::Sent(place) if self.current.contains(place) => self.sent[place.index()],
            Condition::StepAtLeast(step) if self.step >= step => L::TRUE,
            Condition::Queued(_) | Condition::Sent(_) | Condition::StepAtLeast(_) => L::FALSE,
            Condition::Up(link) => self.link_is_up(logic, link),
            Condition::Taken(link) => {
                let up = self.link_is_up(logic, link);
                logic.and(up, self.link_is_claimed(link))
            }
            Condition::Not(inner) => {
                let holds = self.evaluate(logic, conditions, inner);
                logic.not(holds)
            }
            Condition::All(ref parts) => {
                let mut all_hold = L::TRUE;
                for &part in parts {
                    let holds = self.evaluate(logic, conditions, part);
                    all_hold = logic.and(all_hold, holds);
                    // Stopping here also saves drawing the crashes that later parts ask about.
                    if logic.is_false(all_hold) {
                        break;
                    }
                }
                all_hold
            }
            Condition::AtLeast(count, ref parts) => {
                let mut bits = Vec::with_capacity(parts.len());
                for &part in parts {
                    bits.push(self.evaluate(logic, conditions, part));
                }
                logic.at_least(count, &bits)
            }
        };
        self.condition_values[id.index()] = Stamped {
            bit,
            time: self.rules_tried,
        };
        bit
    }
}
