//! Writing the processes as a PRISM `dtmc`.
//!
//! The model has two modules, which take every step together. `processes` holds the phase of the
//! active process and the target of its message. `kernel` holds who is active, who waits for whom,
//! the errors, and restarts. A channel is *marked* when a detectable bit flip has hit it.
//!
//! A state holds only what can still matter, which keeps the chain small:
//!
//! - The step that stops the system also forgets the active process, the open requests and which
//!   channels are marked. That is why errors, restarts and those variables share one module.
//! - Channels that no message can use share one mark.
//! - Only a server with several callers remembers which one is waiting.
//!
//! A user's name appears only behind a prefix that starts no other identifier, so it can neither be
//! a keyword nor clash with one of ours.

use nines_common::number::{Rational, exact_text};

use super::network::{Process, ROOT};

/// A whole number of up to this many digits always fits PRISM's integers, which have 32 bits.
const MAX_INTEGER_DIGITS: usize = 9;

/// The start of every model, with the constants that the user must give.
const HEADER: &str = "\
// Processes that call each other over channels, with bit flips and restarts. \
    Written by gen-network ipc.
dtmc

const double p_error;   // of a bit flip in one timed step
const double p_detect;  // that a bit flip marks a channel, where the next message finds it
const double p_restart; // that a periodic restart begins in one timed step

const double restart_time = 10000; // the mean number of steps
";

const PHASES_AND_MODES: &str = "\
// The phases of the active process. WORK and COPY are timed: \
    only they risk errors and periodic restarts.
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

/// The labels with which properties are written.
const LABELS: &str = "\
label \"available\" = mode=RUNNING;
label \"restart\" = mode=RESTARTING | mode=RESET;
label \"sdc\" = silent;
label \"healthy\" = !marked & !silent;
";

/// Writes the model of `processes`, which start with the root.
pub(super) fn write(processes: &[Process]) -> String {
    let writer = Writer { processes };
    let sections = [
        HEADER.to_owned(),
        writer.error_constants(),
        writer.process_constants(),
        PHASES_AND_MODES.to_owned(),
        writer.formulas(),
        writer.processes_module(),
        writer.kernel_module(),
        LABELS.to_owned(),
        writer.rewards(),
    ];
    sections.join("\n")
}

/// Writes the parts of the model. A *timed* step is one in the phase `WORK` or `COPY`, which has
/// the action `tick`. Only those steps can bring an error or a periodic restart.
struct Writer<'a> {
    processes: &'a [Process<'a>],
}

impl Writer<'_> {
    fn root(&self) -> &Process<'_> {
        &self.processes[ROOT]
    }

    fn servers(&self) -> &[Process<'_>] {
        &self.processes[ROOT + 1..]
    }

    /// Lists the servers that can get a message. Each has a variable for its channel's mark.
    fn called_servers(&self) -> impl Iterator<Item = &Process<'_>> {
        let servers = self.servers().iter();
        servers.filter(|server| !server.callers.is_empty())
    }

    /// Lists the servers that need a variable for the process that waits for their answer.
    fn servers_that_remember(&self) -> impl Iterator<Item = &Process<'_>> {
        self.called_servers()
            .filter(|server| remembers_caller(server))
    }

    /// Writes the probabilities of what a timed step can bring: a mark, a silent corruption, or no
    /// error.
    fn error_constants(&self) -> String {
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

    /// Writes a constant for each process, whose value is its position.
    fn process_constants(&self) -> String {
        let mut text =
            "// The processes. A message's target is the server of its channel.\n".to_owned();
        for (position, process) in self.processes.iter().enumerate() {
            let role = match process.channel {
                None => "the root".to_owned(),
                Some(channel) if process.callers.is_empty() => {
                    format!("serves channel {channel}, which no message uses")
                }
                Some(channel) => format!("serves channel {channel}"),
            };
            let name = &process.identifier;
            text += &format!("const int process_{name} = {position}; // {role}\n");
        }
        text += &format!(
            "const int ANSWER = {ROOT}; // the target of an answer, as no message goes to the \
             root\n"
        );
        text
    }

    /// Writes the formulas that say whether any channel is marked, and whether the target's is.
    fn formulas(&self) -> String {
        let mut marks = Vec::new();
        let mut marked_targets = Vec::new();
        for server in self.called_servers() {
            let name = &server.identifier;
            marks.push(format!("mark_{name}"));
            marked_targets.push(format!("(target=process_{name} & mark_{name})"));
        }
        format!(
            "formula marked = unseen | {};\nformula target_is_marked = {};\n",
            marks.join(" | "),
            marked_targets.join("\n  | "),
        )
    }

    /// Writes the module that takes the active process through its phases: work, the call to the
    /// kernel, the copy, the delivery, and waking the next process.
    fn processes_module(&self) -> String {
        let last = self.servers().len();
        let mut work = self.work_command(self.root());
        for server in self.called_servers() {
            work += &self.work_command(server);
        }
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

    /// Writes one step of a process at work: it goes on, sends a message, or answers.
    fn work_command(&self, process: &Process) -> String {
        let mut branches = Vec::new();
        if !process.runtime.is_one() {
            branches.push(format!("(1 - 1/{}) : true", literal(&process.runtime)));
        }
        for (&server, share) in &process.targets {
            let probability = chance_that_work_ends(process, &[&process.p_send, share]);
            let server = &self.processes[server].identifier;
            branches.push(format!(
                "{probability} : (phase'=CALL) & (target'=process_{server})"
            ));
        }
        if process.can_answer() {
            let p_answer = Rational::ONE - &process.p_send;
            let probability = chance_that_work_ends(process, &[&p_answer]);
            branches.push(format!("{probability} : (phase'=CALL) & (target'=ANSWER)"));
        }
        let name = &process.identifier;
        let head = format!("[tick] phase=WORK & active=process_{name}");
        command(&head, &branches)
    }

    /// Writes the module that hands control from process to process, draws the errors, and stops
    /// and restarts the system.
    fn kernel_module(&self) -> String {
        let last = self.servers().len();
        let root = &self.root().identifier;
        let server_variables = self.server_variables();
        let tick = self.tick_command();
        let handovers: String = self
            .called_servers()
            .map(|server| self.handover_commands(server))
            .collect();
        let forget = self.forgetting_updates();
        format!(
            "\
// Who is active, the errors, and restarts. \
    A step that stops the system forgets what no longer matters.
module kernel
  mode : [RUNNING..RESET] init RUNNING;
  active : [0..{last}] init process_{root};
{server_variables}  unseen : bool init false; \
    // a mark that no message will find: its channel is unused, or the system has stopped
  silent : bool init false;

  // A timed step draws an error and, independently, a periodic restart.
{tick}
  [call] mode=RUNNING -> true;
  [wake] mode=RUNNING -> true;

  // A message makes its server active, and an answer the caller. \
    Only messages are checked for marks.
{handovers}  [detect] mode=RUNNING & target_is_marked -> \
    (mode'=RESTARTING) & (unseen'=true){forget};

  // Only a restart repairs anything.
  [stopped] mode=CORRUPTED -> p_restart : (mode'=RESTARTING) + (1 - p_restart) : true;
  [stopped] mode=RESTARTING -> 1/restart_time : (mode'=RESET) + (1 - 1/restart_time) : true;
  [stopped] mode=RESET -> (mode'=RUNNING) & (unseen'=false) & (silent'=false);
endmodule
"
        )
    }

    /// Declares the kernel's variables for the servers' waiting callers and their channels' marks.
    fn server_variables(&self) -> String {
        let last = self.servers().len();
        let mut text = String::new();
        for server in self.servers_that_remember() {
            let name = &server.identifier;
            text += &format!(
                "  caller_{name} : [0..{last}] init 0; // who waits for its answer; 0 when idle\n"
            );
        }
        for server in self.called_servers() {
            text += &format!("  mark_{} : bool init false;\n", server.identifier);
        }
        text
    }

    /// Writes the end of an update that stops the system. It resets the active process and all
    /// variables of the servers.
    fn forgetting_updates(&self) -> String {
        let mut text = format!("\n        & (active'=process_{})", self.root().identifier);
        for server in self.servers_that_remember() {
            text += &format!(" & (caller_{}'=0)", server.identifier);
        }
        for server in self.called_servers() {
            text += &format!(" & (mark_{}'=false)", server.identifier);
        }
        text
    }

    /// Writes the kernel's side of a timed step, with a branch for each combination of an error and
    /// a periodic restart.
    fn tick_command(&self) -> String {
        let mut branches = vec!["(1 - p_restart) * p_clean : true".to_owned()];
        for server in self.called_servers() {
            let name = &server.identifier;
            branches.push(format!("(1 - p_restart) * p_mark : (mark_{name}'=true)"));
        }
        let unused_channels = self.servers().len() - self.called_servers().count();
        if unused_channels > 0 {
            branches.push(format!(
                "(1 - p_restart) * {unused_channels} * p_mark : (unseen'=true)"
            ));
        }

        // Once the system has stopped, marks matter only to the label "healthy". So `unseen` stands
        // for all of them, and after a silent corruption not even that is needed.
        let stopping_branches = [
            "(1 - p_restart) * p_silent : (mode'=CORRUPTED) & (silent'=true) & (unseen'=false)",
            "p_restart * p_clean : (mode'=RESTARTING) & (unseen'=marked)",
            "p_restart * channels * p_mark : (mode'=RESTARTING) & (unseen'=true)",
            "p_restart * p_silent : (mode'=RESTARTING) & (silent'=true) & (unseen'=false)",
        ];
        let forget = self.forgetting_updates();
        for branch in stopping_branches {
            branches.push(format!("{branch}{forget}"));
        }
        command("[tick] mode=RUNNING", &branches)
    }

    /// Writes the command by which a message makes `server` active, and the one by which its answer
    /// makes its caller active again.
    fn handover_commands(&self, server: &Process) -> String {
        let name = &server.identifier;
        let mut on_message = "(active'=target)".to_owned();
        if remembers_caller(server) {
            on_message += &format!(" & (caller_{name}'=active)");
        }
        let mut text = format!(
            "  [send]   mode=RUNNING & target=process_{name} & !mark_{name} -> {on_message};\n"
        );

        if server.can_answer() {
            let on_answer = if remembers_caller(server) {
                format!("(active'=caller_{name}) & (caller_{name}'=0)")
            } else {
                let only_caller = &self.processes[server.callers[0]].identifier;
                format!("(active'=process_{only_caller})")
            };
            text += &format!("  [answer] mode=RUNNING & active=process_{name} -> {on_answer};\n");
        }
        text
    }

    /// Writes a reward structure for each server, which counts its answers.
    fn rewards(&self) -> String {
        let structure = |server: &Process| {
            format!(
                "rewards \"answers_{}\"\n  [answer] active=process_{} : 1;\nendrewards\n",
                server.name, server.identifier
            )
        };
        let structures: Vec<_> = self.servers().iter().map(structure).collect();
        structures.join("\n")
    }
}

/// Whether the state must say to whom `server` will answer.
fn remembers_caller(server: &Process) -> bool {
    server.callers.len() > 1 && server.can_answer()
}

/// Writes the probability that the work of `process` ends in this step, times the given `factors`.
/// Factors of 1 are left out.
fn chance_that_work_ends(process: &Process, factors: &[&Rational]) -> String {
    let mut written = Vec::new();
    if !process.runtime.is_one() {
        written.push(format!("1/{}", literal(&process.runtime)));
    }
    for factor in factors.iter().filter(|factor| !factor.is_one()) {
        written.push(literal(factor));
    }
    if written.is_empty() {
        "1".to_owned()
    } else {
        written.join(" * ")
    }
}

/// Writes a command from its action and guard, with each branch on a line of its own.
fn command(head: &str, branches: &[String]) -> String {
    format!("  {head} ->\n      {};\n", branches.join("\n    + "))
}

/// Writes a decimal with all its digits. A long whole number gets a point, so that PRISM does not
/// take it for an integer.
fn literal(number: &Rational) -> String {
    let text = exact_text(number);
    let is_integer = text.bytes().all(|byte| byte.is_ascii_digit());
    if is_integer && text.len() > MAX_INTEGER_DIGITS {
        text + ".0"
    } else {
        text
    }
}
