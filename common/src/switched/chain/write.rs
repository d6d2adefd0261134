//! The text of the model.

use std::collections::BTreeSet;

use super::names::{Names, in_comment};
use super::turns::{Switch, Turn, Turns};
use super::{PROPERTY, conditions};
use crate::switched::layout::Forwarding;
use crate::switched::rules::Condition;
use crate::switched::{Crashes, Layout, Scenario};
use crate::{LinkId, MessageId};

const LEGEND: &str = "\
// A step is a series of turns, in each of which one message tries one link. The lowest turn comes first.
//   at_M       the switch that holds message M; NOWHERE once it has arrived or its deadline has passed
//   turn_M     its next turn in this step, or NONE
//   closing    the turn in which the switch at work forgets what no longer matters
//   taken_L    whether link L has carried a message in this step
//   up_L       the last step in which L was found up; DOWN once it has crashed or nobody needs it.
//              Its crashes are drawn only when a message asks about it";

const LEGEND_OF_RULES: &str =
    "//   sent_M     1 if the switch at work has sent M, 2 if an earlier one has in this step";

struct Writer<'a> {
    scenario: &'a Scenario,
    layout: &'a Layout,
    turns: &'a Turns,
    names: Names<'a>,
    /// The messages that do not start at their target.
    travellers: Vec<MessageId>,
    /// Those that some turn tries or asks about.
    links: BTreeSet<LinkId>,
    text: String,
}

pub fn model(scenario: &Scenario, layout: &Layout, turns: &Turns) -> String {
    let travellers = (0..scenario.messages.len())
        .filter(|&index| !layout.born_arrived[index])
        .map(MessageId::new);
    let mut writer = Writer {
        scenario,
        layout,
        turns,
        names: Names(scenario),
        travellers: travellers.collect(),
        links: turns
            .switches
            .iter()
            .flat_map(|switch| &switch.links)
            .copied()
            .collect(),
        text: String::new(),
    };
    for part in [
        writer.head(),
        writer.constants(),
        writer.formulas(),
        writer.variables(),
        writer.next_step(),
    ] {
        writer.add(part);
    }
    for switch in &turns.switches {
        switch
            .turns
            .iter()
            .for_each(|turn| writer.add(writer.turn(switch, turn)));
        writer.add(writer.closing(switch));
    }
    writer.text
        + "endmodule\n\nlabel \"success\" = arrived>=guarantee;\nlabel \"failure\" = possible<guarantee;\n"
}

/// `a | b | c`, and `false` of nothing.
fn any(parts: impl Iterator<Item = String>) -> String {
    parts
        .reduce(|all, part| all + " | " + &part)
        .unwrap_or_else(|| "false".to_owned())
}

/// `min` takes at least two arguments.
fn least(parts: impl Iterator<Item = String>, otherwise: &str) -> String {
    let parts: String = parts.map(|part| part + ", ").collect();
    if parts.is_empty() {
        otherwise.to_owned()
    } else {
        format!("min({parts}{otherwise})")
    }
}

fn set(variable: impl AsRef<str>, value: impl std::fmt::Display) -> String {
    format!("({}'={value})", variable.as_ref())
}

fn command(guard: &[String], updates: &str) -> String {
    format!("  [] {} -> {updates};", guard.join(" & "))
}

impl Writer<'_> {
    /// As a paragraph.
    fn add(&mut self, lines: Vec<String>) {
        self.text += &(lines.join("\n") + "\n\n");
    }

    fn has_rules(&self) -> bool {
        matches!(self.layout.forwarding, Forwarding::Rules(_))
    }

    fn can_crash(&self, link: LinkId) -> bool {
        !self.scenario.p_crash(link).exact().is_zero()
    }

    fn can_omit(&self, link: LinkId) -> bool {
        !self.scenario.p_omit(link).exact().is_zero()
    }

    /// The links whose crashes are remembered from step to step.
    fn lasting(&self) -> impl Iterator<Item = LinkId> {
        self.links
            .iter()
            .copied()
            .filter(|&link| self.layout.crashes == Crashes::Permanent && self.can_crash(link))
    }

    fn message_at(&self, place: usize) -> String {
        self.names.message(self.layout.places[place].message)
    }

    fn is_at(&self, place: usize) -> String {
        format!(
            "at_{}={}",
            self.message_at(place),
            self.names.switch(self.layout.places[place].switch)
        )
    }

    fn is_at_by(&self, place: usize, step: u32) -> String {
        format!(
            "({} & clock_{}<={step})",
            self.is_at(place),
            self.message_at(place)
        )
    }

    fn is_up(&self, link: LinkId) -> String {
        if self.can_crash(link) {
            format!("up_{}=step", self.names.link(link))
        } else {
            "true".to_owned()
        }
    }

    fn head(&self) -> Vec<String> {
        let mut lines = vec![
            format!(
                "// The Markov chain of a switched scenario: {}.",
                self.scenario.query()
            ),
            format!(
                "// Its score is {PROPERTY}, and its failure probability P=? [ F \"failure\" ]."
            ),
            format!("//\n{LEGEND}"),
        ];
        lines.extend(self.has_rules().then(|| LEGEND_OF_RULES.to_owned()));
        lines.push("dtmc".to_owned());
        lines
    }

    fn constants(&self) -> Vec<String> {
        let (scenario, mut lines) = (self.scenario, Vec::new());
        for (name, value) in [
            ("p_crash", &scenario.faults.p_crash),
            ("p_omit", &scenario.faults.p_omit),
        ] {
            lines.extend(
                (!value.exact().is_zero()).then(|| format!("const double {name} = {value};")),
            );
        }
        for &link in &self.links {
            let own = &scenario.links[link.index()];
            for (name, value) in [("p_crash", &own.p_crash), ("p_omit", &own.p_omit)] {
                let value = value.as_ref().filter(|value| !value.exact().is_zero());
                lines.extend(value.map(|value| {
                    format!("const double {name}_{} = {value};", self.names.link(link))
                }));
            }
        }
        let fixed = [
            ("guarantee", scenario.guarantee),
            ("NONE", self.turns.none()),
            ("DOWN", scenario.timeout as usize + 1),
            ("NOWHERE", 0),
        ];
        lines.push("// The commands are made for the values below.".to_owned());
        lines.extend(fixed.map(|(name, value)| format!("const int {name} = {value};")));
        let mut switches: Vec<_> = self
            .layout
            .places
            .iter()
            .map(|place| place.switch)
            .collect();
        switches.dedup();
        for switch in switches {
            let (name, comment) = (
                self.names.switch(switch),
                in_comment(&scenario.nodes[switch.index()]),
            );
            lines.push(format!(
                "const int {name} = {}; // {comment}",
                switch.index() + 1
            ));
        }
        lines
    }

    /// The constant that holds a link's rate.
    fn rate(&self, name: &str, link: LinkId, is_own: bool) -> String {
        if is_own {
            format!("{name}_{}", self.names.link(link))
        } else {
            name.to_owned()
        }
    }

    fn formulas(&self) -> Vec<String> {
        let each = || {
            self.travellers
                .iter()
                .map(|&id| (self.names.message(id), &self.turns.places[id.index()]))
        };
        let mut lines = vec![
            format!("formula turn = {};", least(each().map(|(name, _)| format!("turn_{name}")), "closing")),
            "// For each message: its first turn where it is, the steps that it has had, and whether it can still arrive."
                .to_owned(),
        ];
        for (name, places) in each() {
            let first = |&place: &usize| {
                Some(format!(
                    "({} ? {} : NONE)",
                    self.is_at(place),
                    self.turns.first[place]?
                ))
            };
            let in_time =
                |&place: &usize| Some(self.is_at_by(place, self.layout.places[place].last_hope?));
            lines.extend([
                format!(
                    "formula first_{name} = {};",
                    least(places.iter().filter_map(first), "NONE")
                ),
                format!("formula clock_{name} = (turn_{name}=NONE ? step : step-1);"),
                format!(
                    "formula hopeful_{name} = {};",
                    any(places.iter().filter_map(in_time))
                ),
            ]);
        }
        let hopeful: String = each()
            .map(|(name, _)| format!(" + (hopeful_{name} ? 1 : 0)"))
            .collect();
        lines.push(format!("formula possible = arrived{hopeful};"));
        lines.push("formula decided = arrived>=guarantee | possible<guarantee;".to_owned());
        lines.extend(
            self.lasting()
                .take(1)
                .map(|_| "// Whether a message may yet ask about the link.".to_owned()),
        );
        for link in self.lasting() {
            let askers = self.turns.askers[link.index()]
                .iter()
                .map(|&(place, step)| self.is_at_by(place, step));
            lines.push(format!(
                "formula needed_{} = {};",
                self.names.link(link),
                any(askers)
            ));
        }
        lines
    }

    fn variables(&self) -> Vec<String> {
        let (scenario, count) = (self.scenario, self.scenario.messages.len());
        let mut lines = vec![
            "module network".to_owned(),
            format!("  step : [0..{}] init 0;", scenario.timeout.max(1)),
            format!(
                "  arrived : [0..{}] init {};",
                count.max(1),
                count - self.travellers.len()
            ),
            "  closing : [0..NONE] init NONE;".to_owned(),
        ];
        for &id in &self.travellers {
            let (name, message) = (self.names.message(id), &scenario.messages[id.index()]);
            let (source, comment) = (self.names.switch(message.source), in_comment(&message.name));
            lines.push(format!(
                "  at_{name} : [0..{}] init {source}; // {comment}",
                scenario.nodes.len()
            ));
            lines.push(format!("  turn_{name} : [0..NONE] init NONE;"));
            lines.extend(
                self.has_rules()
                    .then(|| format!("  sent_{name} : [0..2] init 0;")),
            );
        }
        for &id in &self.links {
            let (name, link) = (self.names.link(id), &scenario.links[id.index()]);
            let [from, to] =
                [link.from, link.to].map(|end| in_comment(&scenario.nodes[end.index()]));
            lines.push(format!(
                "  taken_{name} : bool init false; // from {from} to {to}"
            ));
            lines.extend(
                self.can_crash(id)
                    .then(|| format!("  up_{name} : [0..DOWN] init 0;")),
            );
        }
        lines
    }

    fn forget(&self, link: LinkId) -> String {
        let name = self.names.link(link);
        set(
            format!("up_{name}"),
            format_args!("needed_{name} ? up_{name} : DOWN"),
        )
    }

    fn next_step(&self) -> Vec<String> {
        let mut updates = vec![set("step", "step+1")];
        for &id in &self.travellers {
            let (name, message) = (self.names.message(id), &self.scenario.messages[id.index()]);
            let deadline = message
                .deadline
                .filter(|&deadline| deadline < self.scenario.timeout);
            let released = (message.release > 0).then(|| format!("step>={}", message.release));
            let queued: Vec<_> = released
                .into_iter()
                .chain(deadline.map(|last| format!("step<{last}")))
                .collect();
            let mut own = vec![match queued.join(" & ") {
                always if always.is_empty() => {
                    set(format!("turn_{name}"), format_args!("first_{name}"))
                }
                queued => set(
                    format!("turn_{name}"),
                    format_args!("{queued} ? first_{name} : NONE"),
                ),
            }];
            own.extend(deadline.map(|last| {
                set(
                    format!("at_{name}"),
                    format_args!("step<{last} ? at_{name} : NOWHERE"),
                )
            }));
            own.extend(self.has_rules().then(|| set(format!("sent_{name}"), 0)));
            updates.push(own.join(" & "));
        }
        updates.extend(self.lasting().map(|link| self.forget(link)));
        vec![
            "  // The end, or the next step".to_owned(),
            "  [] turn=closing & decided -> true;".to_owned(),
            format!("  [] turn=NONE & !decided -> {};", updates.join("\n    & ")),
        ]
    }

    /// Draws the crash of the first step that is not known yet.
    fn draw_crash(&self, guard: &[String], link: LinkId) -> String {
        let up = format!("up_{}", self.names.link(link));
        let rate = self.rate(
            "p_crash",
            link,
            self.scenario.links[link.index()].p_crash.is_some(),
        );
        let known = if self.layout.crashes == Crashes::Permanent {
            format!("{up}+1")
        } else {
            "step".to_owned()
        };
        let updates = format!(
            "{rate} : {} + 1-{rate} : {}",
            set(&up, "DOWN"),
            set(&up, known)
        );
        command(&[guard, &[format!("{up}<step")]].concat(), &updates)
    }

    fn atom(&self, condition: &Condition) -> String {
        let there = |place: u32| {
            let (place, name) = (place as usize, self.message_at(place as usize));
            let release = self.scenario.messages[self.layout.places[place].message.index()].release;
            format!(
                "sent_{name}=1 | (sent_{name}=0 & {} & step>{release})",
                self.is_at(place)
            )
        };
        match *condition {
            Condition::Queued(place) => there(place),
            Condition::Sent(place) => format!("sent_{}=1", self.message_at(place as usize)),
            Condition::Up(link) => self.is_up(link),
            Condition::Taken(link) if self.links.contains(&link) => {
                format!("taken_{}", self.names.link(link))
            }
            Condition::Taken(_) => "false".to_owned(),
            Condition::StepAtLeast(step) => format!("step>={step}"),
            _ => unreachable!("the others have parts"),
        }
    }

    fn turn(&self, switch: &Switch, turn: &Turn) -> Vec<String> {
        let (link, number, message) = (turn.choice.link, turn.number, self.message_at(turn.place));
        let (name, at) = (self.names.link(link), self.names.switch(switch.node));
        let (up, taken) = (format!("up_{name}"), format!("taken_{name}"));
        let mut lines = vec![format!("  // {message} at {at} tries {name}")];
        let go_on = |next: Option<usize>| {
            let next = next.map_or("NONE".to_owned(), |next| next.to_string());
            format!(
                "{} & {}",
                set(format!("turn_{message}"), next),
                set("closing", switch.closing)
            )
        };
        // The first follows from the second. It lets a checker rule out most commands by one small variable.
        let mut guard = vec![
            self.is_at(turn.place),
            format!("turn_{message}={number}"),
            format!("turn={number}"),
        ];
        let but = |guard: &[String], last: String| [guard, &[last]].concat();

        for &asked in turn.asks.iter().filter(|&&asked| self.can_crash(asked)) {
            lines.push(self.draw_crash(&guard, asked));
            guard.push(format!("up_{}>=step", self.names.link(asked)));
        }
        if let (Some(position), Forwarding::Rules(rules)) =
            (turn.condition, &self.layout.forwarding)
        {
            let holds =
                conditions::spell(&rules[switch.node.index()].conditions, position, &|atom| {
                    self.atom(atom)
                });
            lines.push(command(
                &but(&guard, format!("!{holds}")),
                &go_on(turn.next),
            ));
            guard.push(holds);
        }
        if self.can_crash(link) {
            lines.extend((!turn.asks.contains(&link)).then(|| self.draw_crash(&guard, link)));
            lines.push(command(
                &but(&guard, format!("{up}=DOWN")),
                &go_on(turn.next),
            ));
            guard.push(self.is_up(link));
        }
        let waits = matches!(self.layout.forwarding, Forwarding::Wait);
        lines.push(command(
            &but(&guard, taken.clone()),
            &go_on(turn.next.filter(|_| !waits)),
        ));

        let mut lost = vec![go_on(None), set(&taken, true)];
        lost.extend(self.has_rules().then(|| set(format!("sent_{message}"), 1)));
        let beyond = match turn.choice.to {
            Some(place) => set(
                format!("at_{message}"),
                self.names.switch(self.layout.places[place as usize].switch),
            ),
            None => format!(
                "{} & {}",
                set(format!("at_{message}"), "NOWHERE"),
                set("arrived", "arrived+1")
            ),
        };
        let (lost, rate) = (
            lost.join(" & "),
            self.rate(
                "p_omit",
                link,
                self.scenario.links[link.index()].p_omit.is_some(),
            ),
        );
        let updates = match self.can_omit(link) {
            true => format!("{rate} : {lost}\n    + 1-{rate} : {lost} & {beyond}"),
            false => format!("{lost} & {beyond}"),
        };
        lines.push(command(&but(&guard, format!("!{taken}")), &updates));
        lines
    }

    fn closing(&self, switch: &Switch) -> Vec<String> {
        let mut updates = vec![set("closing", "NONE")];
        for &link in &switch.links {
            let name = self.names.link(link);
            let mut own = vec![set(format!("taken_{name}"), false)];
            own.extend(self.can_crash(link).then(|| match self.layout.crashes {
                Crashes::Permanent => self.forget(link),
                Crashes::Temporary => set(format!("up_{name}"), 0),
            }));
            updates.push(own.join(" & "));
        }
        for turn in switch
            .turns
            .iter()
            .filter(|turn| self.has_rules() && turn.next.is_none())
        {
            let sent = format!("sent_{}", self.message_at(turn.place));
            updates.push(set(&sent, format_args!("{sent}=0 ? 0 : 2")));
        }
        let guard = [
            format!("closing={}", switch.closing),
            format!("turn={}", switch.closing),
            "!decided".to_owned(),
        ];
        vec![
            format!("  // {} closes", self.names.switch(switch.node)),
            command(&guard, &updates.join("\n    & ")),
        ]
    }
}
