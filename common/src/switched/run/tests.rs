//! What a run reports, on the line `a -> b -> c` with one message that has two steps to cross it.

use crate::LinkId;
use crate::input::Source;
use crate::switched::{Event, FaultSource, Layout, Omissions, Run, Scenario};

const BUILT_IN: &str = r#"{"algorithm": "wait"}"#;
const RULES: &str =
    r#"{"algorithm": "rules", "rules": ["for m in queue, e in choices(m): send m on e"]}"#;

/// Loses the first `omissions` messages that are sent, and writes down what it hears.
struct Listener {
    omissions: usize,
    heard: Vec<String>,
}

impl FaultSource for Listener {
    fn crashes(&mut self, _link: LinkId, _steps: u32) -> bool {
        false
    }

    fn omits(&mut self, _link: LinkId) -> bool {
        let omits = self.omissions > 0;
        self.omissions = self.omissions.saturating_sub(1);
        omits
    }

    fn observe(&mut self, event: Event<bool>) {
        self.heard.push(match event {
            Event::Turn { step, .. } => format!("step {step}"),
            Event::Sent { link, .. } => format!("sent on {}", link.index()),
            Event::Moved { to: Some(_), .. } => "moved".to_owned(),
            Event::Moved { to: None, .. } => "arrived".to_owned(),
            Event::Dropped { .. } => "dropped".to_owned(),
        });
    }
}

/// Runs the line under `scheme` with so many `omissions`, after which the message meets its `fate`,
/// and lists what the listener hears.
fn events(scheme: &str, omissions: usize, fate: Omissions) -> String {
    let text = format!(
        r#"{{"format": "switched/1", "nodes": ["a", "b", "c"], "timeout": 5, "scheme": {scheme},
            "links": [{{"from": "a", "to": "b"}}, {{"from": "b", "to": "c"}}],
            "messages": [{{"name": "m", "source": "a", "target": "c", "deadline": 2}}]}}"#
    );
    let mut scenario = Scenario::read(&Source::from_text("line", &text)).unwrap();
    scenario.faults.omissions = fate;
    let layout = Layout::new(&scenario).unwrap();
    let mut listener = Listener {
        omissions,
        heard: Vec::new(),
    };
    let mut run = Run::new(&layout);
    while run.advance(&mut listener) {}
    listener.heard.join(", ")
}

#[test]
fn a_message_that_arrives_in_its_last_step_is_not_dropped() {
    for scheme in [BUILT_IN, RULES] {
        assert_eq!(
            events(scheme, 0, Omissions::Resent),
            "step 1, sent on 0, moved, step 2, sent on 1, arrived"
        );
    }
}

#[test]
fn a_late_message_is_dropped_whether_or_not_it_moves_in_its_last_step() {
    for scheme in [BUILT_IN, RULES] {
        assert_eq!(
            events(scheme, 1, Omissions::Resent),
            "step 1, sent on 0, step 2, sent on 0, moved, dropped"
        );
        assert_eq!(
            events(scheme, 2, Omissions::Resent),
            "step 1, sent on 0, step 2, sent on 0, dropped"
        );
    }
}

#[test]
fn a_lost_message_is_dropped_at_once() {
    for scheme in [BUILT_IN, RULES] {
        assert_eq!(
            events(scheme, 1, Omissions::Lost),
            "step 1, sent on 0, dropped"
        );
    }
}
