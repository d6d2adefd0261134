//! The processes as a PRISM `dtmc`.
//!
//! A state holds only what can still matter. The step that stops the system also forgets the active process, the open
//! requests and which channels are marked; so errors, restarts and those variables share one module. Channels that no
//! message can use share one mark, and only a server with several callers remembers which one is waiting.
//!
//! A user's name appears only behind a prefix that starts no other name, so it can be neither a keyword nor a clash.

use nines_common::number::{Rational, exact_text};

use super::network::{Process, ROOT};

const HEAD: &str = "\
// Processes that call each other over channels, with bit flips and restarts. Written by gen-network ipc.
dtmc

const double p_error;   // of a bit flip in one timed step
const double p_detect;  // that a bit flip marks a channel, where the next message finds it
const double p_restart; // that a periodic restart begins in one timed step

const double restart_time = 10000; // the mean number of steps
";

const STATES: &str = "\
// The phases of the active process. WORK and COPY are timed: only they risk errors and periodic restarts.
const int WORK = 0;
const int CALL = 1;
const int COPY = 2;
const int DELIVER = 3;
const int WAKE = 4;

// The modes of the whole system.
const int RUNNING = 0;
const int CORRUPTED = 1;
const int RESTARTING = 2;
const int RESET = 3;
";

const LABELS: &str = "\
label \"available\" = mode=RUNNING;
label \"restart\" = mode=RESTARTING | mode=RESET;
label \"sdc\" = silent;
label \"healthy\" = !marked & !silent;
";

/// `processes` starts with the root.
pub fn write(processes: &[Process]) -> String {
    let model = Model { processes };
    let sections = [
        HEAD.to_owned(),
        model.errors(),
        model.numbers(),
        STATES.to_owned(),
        model.formulas(),
        model.processes_module(),
        model.kernel_module(),
        LABELS.to_owned(),
        model.rewards(),
    ];
    sections.join("\n")
}

struct Model<'a> {
    processes: &'a [Process<'a>],
}

impl Model<'_> {
    fn root(&self) -> &Process<'_> {
        &self.processes[ROOT]
    }

    fn servers(&self) -> &[Process<'_>] {
        &self.processes[ROOT + 1..]
    }

    /// The servers that can get a message.
    fn called(&self) -> impl Iterator<Item = &Process<'_>> {
        self.servers()
            .iter()
            .filter(|server| !server.callers.is_empty())
    }

    fn remembering(&self) -> impl Iterator<Item = &Process<'_>> {
        self.called()
            .filter(|server| server.callers.len() > 1 && !server.send.is_one())
    }

    fn errors(&self) -> String {
        let channels = self.servers().len();
        format!(
            "\
// A timed step has at most one error.
const int channels = {channels};
const double p_mark = p_error * p_detect;         // for each channel
const double p_silent = p_error * (1 - p_detect); // a silent data corruption
const double p_clean = 1 - channels * p_mark - p_silent;
"
        )
    }

    fn numbers(&self) -> String {
        let constant = |(number, process): (usize, &Process)| {
            let role = match process.channel {
                None => "the root".to_owned(),
                Some(id) if process.callers.is_empty() => {
                    format!("serves channel {id}, which no message uses")
                }
                Some(id) => format!("serves channel {id}"),
            };
            format!("const int process_{} = {number}; // {role}\n", process.word)
        };
        let constants: String = self.processes.iter().enumerate().map(constant).collect();
        format!(
            "// The processes. A message's target is the server of its channel.\n{constants}\
             const int ANSWER = {ROOT}; // the target of an answer, as no message goes to the root\n"
        )
    }

    fn formulas(&self) -> String {
        let any = |term: fn(&str) -> String| {
            self.called()
                .map(|server| term(&server.word))
                .collect::<Vec<_>>()
        };
        format!(
            "formula marked = unseen | {};\nformula target_is_marked = {};\n",
            any(|name| format!("mark_{name}")).join(" | "),
            any(|name| format!("(target=process_{name} & mark_{name})")).join("\n  | "),
        )
    }

    fn processes_module(&self) -> String {
        let last = self.servers().len();
        let work: String = [self.root()]
            .into_iter()
            .chain(self.called())
            .map(|process| self.work(process))
            .collect();
        format!(
            "\
// What the active process is doing. All others wait for a message or an answer.
module processes
  phase : [WORK..WAKE] init WORK;
  target : [0..{last}] init ANSWER;

  // Work ends with 1/Runtime, in a message or an answer.
{work}
  // The kernel copies it and hands it over.
  [call]    phase=CALL -> (phase'=COPY);
  [tick]    phase=COPY -> (phase'=DELIVER);
  [send]    phase=DELIVER & target!=ANSWER -> (phase'=WAKE) & (target'=ANSWER);
  [detect]  phase=DELIVER & target!=ANSWER -> (phase'=WORK) & (target'=ANSWER);
  [answer]  phase=DELIVER & target=ANSWER -> (phase'=WAKE);
  [wake]    phase=WAKE -> (phase'=WORK);

  [stopped] true -> (phase'=WORK) & (target'=ANSWER);
endmodule
"
        )
    }

    fn work(&self, process: &Process) -> String {
        let ends = (!process.runtime.is_one()).then(|| format!("1/{}", literal(&process.runtime)));
        let chance = |factors: &[&Rational]| {
            let factors = factors
                .iter()
                .filter(|factor| !factor.is_one())
                .map(|factor| literal(factor));
            let factors: Vec<_> = ends.iter().cloned().chain(factors).collect();
            if factors.is_empty() {
                "1".to_owned()
            } else {
                factors.join(" * ")
            }
        };
        let mut branches: Vec<_> = ends
            .iter()
            .map(|ends| format!("(1 - {ends}) : true"))
            .collect();
        for (&server, share) in &process.targets {
            let (chance, server) = (
                chance(&[&process.send, share]),
                &self.processes[server].word,
            );
            branches.push(format!(
                "{chance} : (phase'=CALL) & (target'=process_{server})"
            ));
        }
        if !process.send.is_one() {
            let chance = chance(&[&(Rational::ONE - &process.send)]);
            branches.push(format!("{chance} : (phase'=CALL) & (target'=ANSWER)"));
        }
        command(
            &format!("[tick] phase=WORK & active=process_{}", process.word),
            &branches,
        )
    }

    fn kernel_module(&self) -> String {
        let (last, root, forget) = (self.servers().len(), &self.root().word, self.forget());
        let caller = |server: &Process| {
            format!(
                "  caller_{} : [0..{last}] init 0; // who waits for its answer; 0 when idle\n",
                server.word
            )
        };
        let callers: String = self.remembering().map(caller).collect();
        let marks: String = self
            .called()
            .map(|server| format!("  mark_{} : bool init false;\n", server.word))
            .collect();
        let (tick, handovers) = (self.tick(), self.handovers());
        format!(
            "\
// Who is active, the errors, and restarts. A step that stops the system forgets what no longer matters.
module kernel
  mode : [RUNNING..RESET] init RUNNING;
  active : [0..{last}] init process_{root};
{callers}{marks}  unseen : bool init false; // a mark that no message will find: its channel is unused, or the system has stopped
  silent : bool init false;

  // A timed step draws an error and, independently, a periodic restart.
{tick}
  [call] mode=RUNNING -> true;
  [wake] mode=RUNNING -> true;

  // A message makes its server active, and an answer the caller. Only messages are checked for marks.
{handovers}  [detect] mode=RUNNING & target_is_marked -> (mode'=RESTARTING) & (unseen'=true){forget};

  // Only a restart repairs anything.
  [stopped] mode=CORRUPTED -> p_restart : (mode'=RESTARTING) + (1 - p_restart) : true;
  [stopped] mode=RESTARTING -> 1/restart_time : (mode'=RESET) + (1 - 1/restart_time) : true;
  [stopped] mode=RESET -> (mode'=RUNNING) & (unseen'=false) & (silent'=false);
endmodule
"
        )
    }

    /// The end of an update that stops the system.
    fn forget(&self) -> String {
        let callers = self
            .remembering()
            .map(|server| format!(" & (caller_{}'=0)", server.word));
        let marks = self
            .called()
            .map(|server| format!(" & (mark_{}'=false)", server.word));
        format!(
            "\n        & (active'=process_{}){}",
            self.root().word,
            callers.chain(marks).collect::<String>()
        )
    }

    fn tick(&self) -> String {
        let mut branches = vec!["(1 - p_restart) * p_clean : true".to_owned()];
        branches.extend(
            self.called()
                .map(|server| format!("(1 - p_restart) * p_mark : (mark_{}'=true)", server.word)),
        );
        if let unused @ 1.. = self.servers().len() - self.called().count() {
            branches.push(format!(
                "(1 - p_restart) * {unused} * p_mark : (unseen'=true)"
            ));
        }
        let forget = self.forget();
        let stops = [
            "(1 - p_restart) * p_silent : (mode'=CORRUPTED) & (silent'=true) & (unseen'=false)",
            "p_restart * p_clean : (mode'=RESTARTING) & (unseen'=marked)",
            "p_restart * channels * p_mark : (mode'=RESTARTING) & (unseen'=true)",
            "p_restart * p_silent : (mode'=RESTARTING) & (silent'=true) & (unseen'=false)",
        ];
        branches.extend(stops.map(|stop| format!("{stop}{forget}")));
        command("[tick] mode=RUNNING", &branches)
    }

    fn handovers(&self) -> String {
        let handover = |server: &Process| {
            let name = &server.word;
            let (remember, back) = match server.callers[..] {
                _ if server.send.is_one() => (String::new(), None),
                [only] => (
                    String::new(),
                    Some(format!("(active'=process_{})", self.processes[only].word)),
                ),
                _ => (
                    format!(" & (caller_{name}'=active)"),
                    Some(format!("(active'=caller_{name}) & (caller_{name}'=0)")),
                ),
            };
            let answer = back.map(|back| {
                format!("  [answer] mode=RUNNING & active=process_{name} -> {back};\n")
            });
            format!(
                "  [send]   mode=RUNNING & target=process_{name} & !mark_{name} -> (active'=target){remember};\n{}",
                answer.unwrap_or_default()
            )
        };
        self.called().map(handover).collect()
    }

    fn rewards(&self) -> String {
        let structure = |server: &Process| {
            let (name, word) = (server.name, &server.word);
            format!(
                "rewards \"answers_{name}\"\n  [answer] active=process_{word} : 1;\nendrewards\n"
            )
        };
        self.servers()
            .iter()
            .map(structure)
            .collect::<Vec<_>>()
            .join("\n")
    }
}

fn command(head: &str, branches: &[String]) -> String {
    format!("  {head} ->\n      {};\n", branches.join("\n    + "))
}

/// All digits of a decimal. A long whole number gets a point, as PRISM's integers have 32 bits.
fn literal(number: &Rational) -> String {
    let text = exact_text(number);
    if text.len() > 9 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        text + ".0"
    } else {
        text
    }
}
