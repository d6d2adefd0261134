//! `gen-network ipc`: the model against a plain walk through the meaning of a step, and what is refused.

use std::collections::{BTreeMap, BTreeSet};

use nines_tests::{Fraction, fraction};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::shell::{Shell, fixture, run};

/// Keywords of PRISM and Storm, and names that the model itself uses.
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

/// Process 0 is the root, and each other one serves the channel of its own number.
struct Process {
    name: &'static str,
    runtime: Fraction,
    send: Fraction,
    targets: Vec<(usize, Fraction)>,
}

fn ratio(above: usize, below: usize) -> Fraction {
    Fraction::from(above) / Fraction::from(below)
}

/// Calls go to later processes. Some have a share of 0, and some go twice to one server.
fn random_processes(seed: u64) -> Vec<Process> {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (count, first_name) = (
        random.random_range(2..=5),
        random.random_range(0..NAMES.len()),
    );
    let process = |number: usize| {
        let is_last = number + 1 == count;
        let shares: &[usize] = if is_last {
            &[]
        } else {
            [&[4][..], &[1, 3], &[2, 0, 2]][random.random_range(0..3)]
        };
        let send = if number == 0 {
            4
        } else {
            [0, 2, 3, 4][random.random_range(0..4)]
        };
        Process {
            name: NAMES[(first_name + number) % NAMES.len()],
            runtime: ratio(random.random_range(2..=4), 2),
            send: ratio(if is_last { 0 } else { send }, 4),
            targets: shares
                .iter()
                .map(|&share| (random.random_range(number + 1..count), ratio(share, 4)))
                .collect(),
        }
    };
    (0..count).map(process).collect()
}

/// With the root last.
fn text(processes: &[Process]) -> String {
    let decimal = |number: &Fraction| number.to_f64().value();
    let mut text = String::new();
    for (number, process) in processes.iter().enumerate().rev() {
        text += &format!(
            "Process: {}\nRuntime: {}\n",
            process.name,
            decimal(&process.runtime)
        );
        text += &format!("prob_send_message: {}\n", decimal(&process.send));
        for (name, (server, share)) in process.targets.iter().enumerate() {
            text += &format!(
                "prob_target: c{name}, {}\nCap: name=c{name}, id={server}, access=client\n",
                decimal(share)
            );
        }
        if number > 0 {
            text += &format!("Cap: name=own, id={number}, access=server\n");
        }
    }
    text
}

/// The channel of a message, or `None` for an answer.
type Target = Option<usize>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Work,
    Call(Target),
    Copy(Target),
    Deliver(Target),
    Wake,
    Corrupted,
    Restarting,
    Reset,
}

/// It forgets nothing before the reset.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    phase: Phase,
    /// The active process is last.
    calls: Vec<usize>,
    marks: BTreeSet<usize>,
    silent: bool,
}

impl State {
    fn initial() -> Self {
        Self {
            phase: Phase::Work,
            calls: vec![0],
            marks: BTreeSet::new(),
            silent: false,
        }
    }

    fn with(&self, phase: Phase) -> Self {
        Self {
            phase,
            ..self.clone()
        }
    }

    fn active(&self) -> usize {
        *self.calls.last().unwrap()
    }

    fn has(&self, label: &str) -> bool {
        match label {
            "restart" => matches!(self.phase, Phase::Restarting | Phase::Reset),
            "sdc" => self.silent,
            "available" => !self.has("restart") && !self.has("sdc"),
            _ => self.marks.is_empty() && !self.silent,
        }
    }

    /// With `p_error` 1/8, `p_detect` 3/4 and `p_restart` 1/16.
    fn successors(&self, processes: &[Process]) -> Vec<(Self, Fraction)> {
        let (process, one) = (&processes[self.active()], Fraction::ONE);
        let or_restart = |(state, p): (Self, Fraction)| {
            [
                (state.with(Phase::Restarting), &p * ratio(1, 16)),
                (state, p * ratio(15, 16)),
            ]
        };
        let or_error = |(state, p): (Self, Fraction)| {
            let mut all = vec![(
                Self {
                    silent: true,
                    ..state.with(Phase::Corrupted)
                },
                &p * ratio(1, 32),
            )];
            for channel in 1..processes.len() {
                all.push((
                    Self {
                        marks: &state.marks | &BTreeSet::from([channel]),
                        ..state.clone()
                    },
                    &p * ratio(3, 32),
                ));
            }
            all.push((state, p * ratio(31 - 3 * (processes.len() - 1), 32)));
            all
        };
        let timed = |own: Vec<_>| {
            own.into_iter()
                .flat_map(or_error)
                .flat_map(or_restart)
                .collect()
        };
        let waking = |calls: Vec<usize>| {
            vec![(
                Self {
                    calls,
                    ..self.with(Phase::Wake)
                },
                Fraction::ONE,
            )]
        };
        match self.phase {
            Phase::Work => {
                let messages = process
                    .targets
                    .iter()
                    .map(|(server, share)| (Some(*server), &process.send * share));
                let choices = messages.chain([(None, &one - &process.send)]);
                let ends = choices
                    .map(|(target, p)| (self.with(Phase::Call(target)), p / &process.runtime));
                timed(
                    ends.chain([(self.clone(), &one - &one / &process.runtime)])
                        .collect(),
                )
            }
            Phase::Call(target) => vec![(self.with(Phase::Copy(target)), one)],
            Phase::Copy(target) => timed(vec![(self.with(Phase::Deliver(target)), one)]),
            Phase::Deliver(Some(channel)) if self.marks.contains(&channel) => {
                vec![(self.with(Phase::Restarting), one)]
            }
            Phase::Deliver(Some(channel)) => waking([&self.calls[..], &[channel]].concat()),
            Phase::Deliver(None) => waking(self.calls[..self.calls.len() - 1].to_vec()),
            Phase::Wake => vec![(self.with(Phase::Work), one)],
            Phase::Corrupted => or_restart((self.clone(), one)).into(),
            Phase::Restarting => {
                vec![
                    (self.with(Phase::Reset), ratio(1, 10_000)),
                    (self.clone(), ratio(9_999, 10_000)),
                ]
            }
            Phase::Reset => vec![(Self::initial(), one)],
        }
    }
}

#[test]
fn random_networks_take_the_prescribed_steps() {
    const STEPS: usize = 26;
    for seed in 0..40 {
        let processes = random_processes(seed);
        let mut masses = BTreeMap::from([(State::initial(), Fraction::ONE)]);
        let mut answers = vec![Fraction::ZERO; processes.len()];
        for _ in 0..STEPS {
            for (state, mass) in std::mem::take(&mut masses) {
                if state.phase == Phase::Deliver(None) {
                    answers[state.active()] += &mass;
                }
                for (next, p) in state
                    .successors(&processes)
                    .into_iter()
                    .filter(|(_, p)| !p.is_zero())
                {
                    *masses.entry(next).or_default() += &mass * p;
                }
            }
        }
        let (mut queries, mut expected) = (String::new(), Vec::new());
        for label in ["available", "restart", "sdc", "healthy"] {
            queries += &format!("P=? [ F[{STEPS},{STEPS}] \"{label}\" ];\n");
            expected.push(
                masses
                    .iter()
                    .filter(|(state, _)| state.has(label))
                    .fold(Fraction::ZERO, |sum, (_, p)| sum + p),
            );
        }
        for (server, answers) in processes.iter().zip(answers).skip(1) {
            queries += &format!("R{{\"answers_{}\"}}=? [ C<={STEPS} ];\n", server.name);
            expected.push(answers);
        }
        let shell = Shell::new();
        shell.write("f", text(&processes)).write("q", queries);
        let check = "gen-network ipc f | check-dtmc - q --const p_error=1/8,p_detect=3/4,p_restart=1/16 --exact";
        let found: Vec<_> = shell
            .run(check)
            .exits(0)
            .records()
            .iter()
            .map(|record| fraction(&record["exact"]))
            .collect();
        assert_eq!(found, expected, "seed {seed}:\n{}", text(&processes));
    }
}

#[test]
fn the_probe_has_the_published_availability_in_few_states() {
    let check = "gen-network ipc fixtures/ipc/probe.ipc | check-dtmc --const p_error=1e-10,p_detect=0.4,p_restart=7.7456e-8";
    let availability = run(&format!("{check} --prop 'S=? [ \"available\" ]'")).json()["value"]
        .as_f64()
        .unwrap();
    assert!((availability - 0.9990526).abs() < 5e-8, "{availability}");
    let stats = &run(check).json()["stats"];
    assert_eq!([&stats["states"], &stats["deadlocks"]], [235, 0]);
}

/// Each process calls the next.
fn chain(length: usize) -> String {
    let process = |number: usize| {
        let serves = format!("Cap: name=in, id={number}, access=server\n");
        let calls = format!(
            "Cap: name=out, id={}, access=client\nprob_target: out, 1\n",
            number + 1
        );
        let (capabilities, send) = match number {
            0 => (calls, 1.0),
            _ if number + 1 == length => (serves, 0.0),
            _ => (serves + &calls, 0.5),
        };
        format!("Process: p{number}\nRuntime: 1\nprob_send_message: {send}\n{capabilities}")
    };
    (0..length).map(process).collect()
}

/// Each server of the chain sends one message for each request, on average. So all answer equally often, and a round
/// of n processes has 2(n − 1) handovers of 5 steps.
#[test]
fn the_longest_chain_has_its_closed_form() {
    let shell = Shell::new();
    shell
        .write("longest", chain(1000))
        .write("longer", chain(1001));
    let check = "check-dtmc --const p_error=0,p_detect=0,p_restart=0 --exact --prop 'R{\"answers_p999\"}=? [ S ]'";
    assert_eq!(
        shell
            .run(&format!("gen-network ipc longest | {check}"))
            .exact(),
        ratio(1, 10 * 999)
    );
    shell
        .run("gen-network ipc longer")
        .refuses(&["limit of 1000"]);
}

/// Storm would end a formula there.
#[test]
fn no_identifier_holds_endmodule() {
    let model = run("sed s/measure/endmodules/ fixtures/ipc/probe.ipc | gen-network ipc")
        .exits(0)
        .out;
    let lines: Vec<_> = model
        .lines()
        .filter(|line| line.contains("endmodule"))
        .collect();
    assert_eq!(
        lines,
        ["endmodule", "endmodule", "rewards \"answers_endmodules\""]
    );
}

#[test]
fn spaces_and_line_ends_are_free() {
    let probe = fixture("ipc/probe.ipc");
    let shell = Shell::new();
    shell.write("tight", probe.replace(' ', ""));
    shell.write(
        "loose",
        probe
            .replace(':', "\t: ")
            .replace('=', " = ")
            .replace(',', " ,")
            .replace('\n', " \r\n\r\n"),
    );
    let model = run("gen-network ipc < fixtures/ipc/probe.ipc").exits(0).out;
    for file in ["tight", "loose"] {
        assert_eq!(
            shell.run(&format!("gen-network ipc {file}")).exits(0).out,
            model
        );
    }
}

#[test]
fn mistakes_are_refused_with_place_and_cause() {
    let mistakes: [(&str, &str, &[&str]); 20] = [
        (
            "Runtime: 25",
            "Runtim: 25",
            &[
                "line 5, column 3",
                "did you mean \"Runtime\"",
                "    Runtim: 25\n    ^^^^^^",
            ],
        ),
        (
            "Runtime: 25",
            "Runtime: 0.5",
            &["line 5, column 12", "at least 1"],
        ),
        (
            "Runtime: 25",
            "Runtime:",
            &["line 5, column 11", "the end of the line"],
        ),
        (
            "Runtime: 25",
            "Runtime: 25 ms",
            &["line 5, column 15", "\"ms\""],
        ),
        (
            "Runtime: 25",
            "Runtime: 25\nRuntime: 3",
            &["line 6", "already has a Runtime"],
        ),
        ("Runtime: 25", "", &["line 4", "\"control\" has no Runtime"]),
        ("Process: control", "", &["line 5", "Process: NAME"]),
        (
            "Process: measure",
            "Process: control",
            &["line 19", "already is a process"],
        ),
        (
            "Process: measure",
            "Process: größe",
            &["line 19, column 10", "letters"],
        ),
        (
            "id=3, access=client",
            "id=x, access=client",
            &["line 14", "whole number"],
        ),
        (
            "id=3, access=client",
            "id=9, access=client",
            &["line 14", "channel 9 has no server"],
        ),
        (
            "id=3, access=client",
            "id=1, access=client",
            &["line 14", "cycle", "analysis -> analysis"],
        ),
        (
            "id=3, access=client",
            "id=4, access=server",
            &["line 14", "serves at most one"],
        ),
        (
            "id=3, access=server",
            "id=2, access=server",
            &["line 26", "already has the server \"measure\""],
        ),
        (
            "id=3, access=server",
            "id=2, access=client",
            &["line 24", "client-only", "\"control\" and \"transfer\""],
        ),
        (
            "id=1, access=client",
            "id=4, access=server",
            &["line 4", "client-only"],
        ),
        (
            "message: 1",
            "message: 0.5",
            &["line 7", "client-only", "prob_send_message must be 1"],
        ),
        (
            "radio, 0.02",
            "radio, 0.0200000000000000000001",
            &["line 17", "prob_target", "\"analysis\"", "add up"],
        ),
        (
            "radio, 0.02",
            "rounds, 0.02",
            &[
                "line 17",
                "prob_target",
                "no client capability named \"rounds\"",
            ],
        ),
        (
            "message: 0\n",
            "message: 0.1\n",
            &["line 22", "\"measure\"", "no prob_target"],
        ),
    ];
    let shell = Shell::new();
    for (right, wrong, words) in mistakes {
        shell.write(
            "bad.ipc",
            fixture("ipc/probe.ipc").replacen(right, wrong, 1),
        );
        shell
            .run("gen-network ipc bad.ipc")
            .says(&["bad.ipc, line", "^"])
            .refuses(words);
    }
    run("echo '# nothing' | gen-network ipc").refuses(&["no process", "client-only"]);
}
