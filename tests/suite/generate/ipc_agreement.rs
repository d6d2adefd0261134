//! The model that `gen-network ipc` writes agrees with a plain walk through the manual's phases.
//!
//! The model saves states by forgetting what can no longer matter. The walk here forgets nothing
//! before a reset.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::Sign;
use nines_tests::choices::Choices;
use nines_tests::{Fraction, fraction, sum};

use crate::random::for_all;
use crate::shell::Shell;
use crate::text::properties_file;

/// The processes get these names: keywords of PRISM and Storm, and the model's own names.
const NAMES: [&str; 9] = [
    "endmodule",
    "end_module",
    "init",
    "P",
    "true",
    "target",
    "mark_P",
    "process_init",
    "7",
];

// The open constants are large, so that every branch has weight within a few steps.
const P_ERROR: Fraction = ratio(1, 8);
const P_DETECT: Fraction = ratio(3, 4);
const P_RESTART: Fraction = ratio(1, 16);

/// The probability that a restart ends in a step, which the format fixes.
const P_RESTART_ENDS: Fraction = ratio(1, 10_000);

/// This is enough for a call to nest and return, at five steps for each handover.
const STEPS: usize = 26;

/// A process. Number 0 is the root, and each other one serves the channel of its own number.
struct Process {
    name: &'static str,
    /// The mean number of steps that it works before it sends or answers.
    runtime: Fraction,
    /// The probability that it then sends a message, and does not answer its caller.
    p_send: Fraction,
    targets: Vec<Target>,
}

/// A server to which a process sends this share of its messages.
struct Target {
    server: usize,
    share: Fraction,
}

const fn ratio(numerator: u32, denominator: u32) -> Fraction {
    Fraction::from_parts_const(Sign::Positive, numerator as _, denominator as _)
}

fn quarters(count: u32) -> Fraction {
    ratio(count, 4)
}

/// Draws processes that call only later ones. Some shares are 0, and some servers come twice.
fn random_processes(choices: &Choices) -> Vec<Process> {
    let last = choices.within(1..=4);
    let first_name = choices.below(NAMES.len());
    let mut processes = Vec::new();
    for number in 0..=last {
        let mut shares: &[u32] = &[];
        let mut p_send = Fraction::ZERO;
        if number < last {
            shares = choices.pick(&[&[4][..], &[1, 3], &[2, 0, 2]]);
            // The root has nobody to answer.
            p_send = quarters(if number == 0 {
                4
            } else {
                choices.pick(&[0, 2, 3, 4])
            });
        }
        let target = |&share: &u32| Target {
            server: choices.within(number + 1..=last),
            share: quarters(share),
        };
        processes.push(Process {
            name: NAMES[(first_name + number) % NAMES.len()],
            runtime: ratio(choices.pick(&[2, 3, 4]), 2),
            p_send,
            targets: shares.iter().map(target).collect(),
        });
    }
    processes
}

/// Writes the input of `gen-network ipc`. The root comes last, so the tool has to look for it.
fn description(processes: &[Process]) -> String {
    let decimal = |number: &Fraction| number.to_f64().value();
    let mut text = String::new();
    for (number, process) in processes.iter().enumerate().rev() {
        text += &format!("Process: {}\n", process.name);
        text += &format!("Runtime: {}\n", decimal(&process.runtime));
        text += &format!("prob_send_message: {}\n", decimal(&process.p_send));
        for (position, Target { server, share }) in process.targets.iter().enumerate() {
            text += &format!("prob_target: c{position}, {}\n", decimal(share));
            text += &format!("Cap: name=c{position}, id={server}, access=client\n");
        }
        if number > 0 {
            text += &format!("Cap: name=own, id={number}, access=server\n");
        }
    }
    text
}

/// What the active process hands over.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Handover {
    Message { channel: usize },
    Answer,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Work,
    Call(Handover),
    Copy(Handover),
    Deliver(Handover),
    Wake,
    Corrupted,
    Restarting,
    Reset,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    phase: Phase,
    /// The processes that wait for an answer, and last the active one.
    call_stack: Vec<usize>,
    /// The channels that a detectable error has hit.
    marked_channels: BTreeSet<usize>,
    has_silent_corruption: bool,
}

/// Some states, each with its probability. A state may come more than once.
type Distribution = Vec<(State, Fraction)>;

/// Replaces each state of `distribution` by the outcomes of a further, independent draw.
fn and_then(distribution: Distribution, draw: impl Fn(&State) -> Distribution) -> Distribution {
    let mut combined = Vec::new();
    for (state, mass) in distribution {
        for (next, chance) in draw(&state) {
            combined.push((next, &mass * chance));
        }
    }
    // An impossible outcome, such as an answer from the root, must not be followed any further.
    combined.retain(|(_, mass)| !mass.is_zero());
    combined
}

impl State {
    fn initial() -> Self {
        Self {
            phase: Phase::Work,
            call_stack: vec![0],
            marked_channels: BTreeSet::new(),
            has_silent_corruption: false,
        }
    }

    fn in_phase(&self, phase: Phase) -> Self {
        Self {
            phase,
            ..self.clone()
        }
    }

    fn active_process(&self) -> usize {
        *self.call_stack.last().unwrap()
    }

    fn has_label(&self, label: &str) -> bool {
        match label {
            "restart" => matches!(self.phase, Phase::Restarting | Phase::Reset),
            "sdc" => self.has_silent_corruption,
            "available" => !self.has_label("restart") && !self.has_label("sdc"),
            "healthy" => self.marked_channels.is_empty() && !self.has_silent_corruption,
            other => panic!("{other} is no label"),
        }
    }

    /// Takes one step.
    fn successors(&self, processes: &[Process]) -> Distribution {
        let certainly = |next: Self| vec![(next, Fraction::ONE)];
        // A step that takes time may also see an error, and then a restart.
        let timed = |own_outcomes| {
            let with_errors = and_then(own_outcomes, |state| state.draw_error(processes.len()));
            and_then(with_errors, Self::draw_restart)
        };
        match self.phase {
            Phase::Work => timed(self.draw_work(&processes[self.active_process()])),
            Phase::Call(handover) => certainly(self.in_phase(Phase::Copy(handover))),
            Phase::Copy(handover) => timed(certainly(self.in_phase(Phase::Deliver(handover)))),
            Phase::Deliver(handover) => certainly(self.deliver(handover)),
            Phase::Wake => certainly(self.in_phase(Phase::Work)),
            Phase::Corrupted => self.draw_restart(),
            Phase::Restarting => self.draw_phase(Phase::Reset, P_RESTART_ENDS),
            Phase::Reset => certainly(Self::initial()),
        }
    }

    /// The process works on, or ends its work with a message or an answer.
    fn draw_work(&self, process: &Process) -> Distribution {
        let ends = Fraction::ONE / &process.runtime;
        let answers = &ends * (Fraction::ONE - &process.p_send);
        let mut outcomes = vec![
            (self.clone(), Fraction::ONE - &ends),
            (self.in_phase(Phase::Call(Handover::Answer)), answers),
        ];
        for target in &process.targets {
            let call = Phase::Call(Handover::Message {
                channel: target.server,
            });
            outcomes.push((self.in_phase(call), &ends * &process.p_send * &target.share));
        }
        outcomes
    }

    /// At most one error happens: a silent corruption, or a mark on one of the channels.
    fn draw_error(&self, process_count: usize) -> Distribution {
        let mut corrupted = self.in_phase(Phase::Corrupted);
        corrupted.has_silent_corruption = true;
        let p_mark = P_ERROR * P_DETECT;
        let mut outcomes = vec![(corrupted, P_ERROR - &p_mark)];
        for channel in 1..process_count {
            let mut marked = self.clone();
            marked.marked_channels.insert(channel);
            outcomes.push((marked, p_mark.clone()));
        }
        let p_any_error = sum(outcomes.iter().map(|(_, chance)| chance));
        outcomes.push((self.clone(), Fraction::ONE - p_any_error));
        outcomes
    }

    fn draw_restart(&self) -> Distribution {
        self.draw_phase(Phase::Restarting, P_RESTART)
    }

    /// The state goes to `phase` with the probability `chance`, and otherwise stays as it is.
    fn draw_phase(&self, phase: Phase, chance: Fraction) -> Distribution {
        vec![
            (self.clone(), Fraction::ONE - &chance),
            (self.in_phase(phase), chance),
        ]
    }

    /// The state after a handover. A message on a marked channel starts a restart. Any other goes
    /// on the call stack, and an answer takes the last call off it.
    fn deliver(&self, handover: Handover) -> Self {
        let mut next = self.in_phase(Phase::Wake);
        match handover {
            Handover::Message { channel } if self.marked_channels.contains(&channel) => {
                next.phase = Phase::Restarting;
            }
            Handover::Message { channel } => next.call_stack.push(channel),
            Handover::Answer => {
                next.call_stack.pop();
            }
        }
        next
    }
}

/// Walks [`STEPS`] steps. Returns a query for each label and reward of the model, with its value.
fn true_answers(processes: &[Process]) -> Vec<(String, Fraction)> {
    let mut masses = BTreeMap::from([(State::initial(), Fraction::ONE)]);
    let mut answers_by_process = vec![Fraction::ZERO; processes.len()];
    for _ in 0..STEPS {
        for (state, mass) in std::mem::take(&mut masses) {
            if state.phase == Phase::Deliver(Handover::Answer) {
                answers_by_process[state.active_process()] += &mass;
            }
            for (next, chance) in state.successors(processes) {
                *masses.entry(next).or_default() += &mass * chance;
            }
        }
    }

    let mut truths = Vec::new();
    for label in ["available", "restart", "sdc", "healthy"] {
        let labelled = masses.iter().filter(|(state, _)| state.has_label(label));
        let query = format!("P=? [ F[{STEPS},{STEPS}] \"{label}\" ]");
        truths.push((query, sum(labelled.map(|(_, mass)| mass))));
    }
    for (server, answers) in processes.iter().zip(answers_by_process).skip(1) {
        truths.push((
            format!("R{{\"answers_{}\"}}=? [ C<={STEPS} ]", server.name),
            answers,
        ));
    }
    truths
}

#[test]
fn random_networks_take_the_prescribed_steps() {
    for_all(0..40, random_processes, |processes| {
        let shell = Shell::with_file("processes", description(processes));
        let truths = true_answers(processes);
        shell.write(
            "props",
            properties_file(truths.iter().map(|(query, _)| query)),
        );
        let command = format!(
            "gen-network ipc processes | check-dtmc - props --exact \
             --const p_error={P_ERROR},p_detect={P_DETECT},p_restart={P_RESTART}"
        );
        let records = shell.run(&command).answers();
        assert_eq!(records.len(), truths.len());
        for (record, (query, truth)) in records.iter().zip(&truths) {
            assert_eq!(fraction(&record["exact"]), *truth, "{query}");
        }
    });
}
