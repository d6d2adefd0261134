//! Working out who calls whom, and checking that this makes a finite Markov chain.
//!
//! There must be one *root*, which serves no channel, one server for each channel, and no cycle of
//! calls. Then exactly one process is active at any time, and each has at most one open request.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::number::{Rational, exact_text};
use nines_common::{Error, Result, quoted, suggestion};

use super::error_at;
use super::parse::{Access, Capability, Definition};

/// The root's position among the processes.
pub(super) const ROOT: usize = 0;

/// A process, which refers to others by their positions.
pub(super) struct Process<'a> {
    pub name: &'a str,
    /// What stands for it in the model's identifiers. That is nearly always its name.
    pub identifier: String,
    /// The channel that it serves. The root has none.
    pub channel: Option<i64>,
    /// The mean number of steps in a working phase.
    pub runtime: Rational,
    /// The probability that its work ends in a message, and not in an answer.
    pub p_send: Rational,
    /// For each server that it may send to, the share of its messages that go there.
    pub targets: BTreeMap<usize, Rational>,
    /// The processes that can become active and send to this one.
    pub callers: Vec<usize>,
}

impl Process<'_> {
    /// Whether its work can end in an answer.
    pub fn can_answer(&self) -> bool {
        !self.p_send.is_one()
    }
}

/// For each channel, the position of its server.
type Servers = HashMap<i64, usize>;

/// Checks and connects the processes. The result has the root first, and then the servers in the
/// order of the file.
pub(super) fn connect<'a>(
    source: &Source,
    mut definitions: Vec<Definition<'a>>,
) -> Result<Vec<Process<'a>>> {
    let root = definitions.remove(find_root(source, &definitions)?);
    definitions.insert(ROOT, root);
    let servers = find_servers(source, &definitions)?;
    let callees_first = CallSearch::new(source, &definitions, &servers).callees_first()?;

    let mut processes = Vec::new();
    for definition in &definitions {
        processes.push(resolve(source, definition, &servers)?);
    }
    // Callers come before their servers here. So when a process is reached, all its own callers are
    // known, and with them whether it can ever become active.
    for &caller in callees_first.iter().rev() {
        if caller == ROOT || !processes[caller].callers.is_empty() {
            let targets: Vec<_> = processes[caller].targets.keys().copied().collect();
            for server in targets {
                processes[server].callers.push(caller);
            }
        }
    }
    avoid_endmodule(&mut processes);
    Ok(processes)
}

/// Finds the position of the one process that serves no channel.
fn find_root(source: &Source, definitions: &[Definition]) -> Result<usize> {
    const RULE: &str = "exactly one process must be client-only, with no server capability";

    let Some(first_in_file) = definitions.first() else {
        return Err(source.error(format_args!("there is no process; {RULE}")));
    };
    let is_client_only = |&position: &usize| served_channel(&definitions[position]).is_none();
    let mut roots = (0..definitions.len()).filter(is_client_only);
    let Some(root) = roots.next() else {
        let cause = format!("{RULE}, but each one serves a channel");
        return Err(error_at(source, first_in_file.name, cause));
    };
    if let Some(other) = roots.next() {
        let first = definitions[root].name;
        let second = definitions[other].name;
        let cause = format!(
            "{RULE}, but both {} and {} are",
            quoted(first),
            quoted(second)
        );
        return Err(error_at(source, second, cause));
    }
    Ok(root)
}

/// The channel that a process serves, or `None` if it is only a client.
fn served_channel(definition: &Definition) -> Option<i64> {
    let capability = definition.capabilities_as(Access::Server).next()?;
    Some(capability.channel)
}

/// Finds each channel's server. Every channel must have exactly one, and no process may serve two.
fn find_servers(source: &Source, definitions: &[Definition]) -> Result<Servers> {
    let mut servers = Servers::default();
    for (position, definition) in definitions.iter().enumerate() {
        let mut served = definition.capabilities_as(Access::Server);
        let Some(capability) = served.next() else {
            continue;
        };
        let channel = capability.channel;
        if let Some(second) = served.next() {
            let cause = format!(
                "process {} already serves channel {channel}, and a process serves at most one",
                quoted(definition.name)
            );
            return Err(error_at(source, second.channel_text, cause));
        }
        if let Some(other) = servers.insert(channel, position) {
            let other = quoted(definitions[other].name);
            let cause = format!("channel {channel} already has the server {other}");
            return Err(error_at(source, capability.channel_text, cause));
        }
    }
    for capability in definitions.iter().flat_map(|it| &it.capabilities) {
        if !servers.contains_key(&capability.channel) {
            let cause = format!("channel {} has no server", capability.channel);
            return Err(error_at(source, capability.channel_text, cause));
        }
    }
    Ok(servers)
}

/// Checks that a definition is complete and its probabilities fit, and turns it into a process that
/// has no callers yet.
fn resolve<'a>(
    source: &Source,
    definition: &Definition<'a>,
    servers: &Servers,
) -> Result<Process<'a>> {
    let name = quoted(definition.name);
    let lacks = |statement| {
        let cause = format!("process {name} has no {statement}");
        error_at(source, definition.name, cause)
    };
    let Some(runtime) = &definition.runtime else {
        return Err(lacks("Runtime"));
    };
    let Some(written_p_send) = &definition.p_send else {
        return Err(lacks("prob_send_message"));
    };
    let p_send = written_p_send.value.exact();
    let channel = served_channel(definition);
    if channel.is_none() && !p_send.is_one() {
        let cause = format!(
            "process {name} is client-only and has nobody to answer, so its prob_send_message \
             must be 1"
        );
        return Err(error_at(source, written_p_send.text, cause));
    }

    let mut targets = shares_by_server(source, definition, servers)?;
    if p_send.is_zero() {
        targets.clear();
    } else {
        check_shares(source, definition, written_p_send.text)?;
        targets.retain(|_, share| !share.is_zero());
    }
    Ok(Process {
        name: definition.name,
        identifier: definition.name.to_owned(),
        channel,
        runtime: runtime.clone(),
        p_send: p_send.clone(),
        targets,
        callers: Vec::new(),
    })
}

/// Sums the shares of a process's messages by the server that gets them. Two capabilities may be
/// for the same channel.
fn shares_by_server(
    source: &Source,
    definition: &Definition,
    servers: &Servers,
) -> Result<BTreeMap<usize, Rational>> {
    let as_client = || definition.capabilities_as(Access::Client);
    let mut shares = BTreeMap::<usize, Rational>::new();
    for target in &definition.targets {
        let wanted = target.capability;
        let Some(capability) = as_client().find(|capability| capability.name == wanted) else {
            let cause = format!(
                "prob_target: process {} has no client capability named {}{}",
                quoted(definition.name),
                quoted(wanted),
                suggestion(wanted, as_client().map(|capability| capability.name))
            );
            return Err(error_at(source, wanted, cause));
        };
        *shares.entry(servers[&capability.channel]).or_default() += target.share.exact();
    }
    Ok(shares)
}

/// Checks that the targets of a process that may send add up to exactly 1. If it has none, the
/// error points at `p_send_text`.
fn check_shares(source: &Source, definition: &Definition, p_send_text: &str) -> Result<()> {
    let name = quoted(definition.name);
    let Some(last) = definition.targets.last() else {
        let cause = format!("process {name} may send, but it has no prob_target");
        return Err(error_at(source, p_send_text, cause));
    };
    let shares = definition.targets.iter().map(|target| target.share.exact());
    let total = shares.fold(Rational::ZERO, |total, share| total + share);
    if !total.is_one() {
        let cause = format!(
            "process {name} may send, but its prob_target lines add up to {}, not to 1",
            exact_text(&total)
        );
        return Err(error_at(source, last.capability, cause));
    }
    Ok(())
}

/// Changes identifiers that contain `endmodule`, and keeps them distinct. Storm ends a formula at
/// that word, even inside an identifier.
fn avoid_endmodule(processes: &mut [Process]) {
    for position in 0..processes.len() {
        let name = processes[position].name;
        if name.contains("endmodule") {
            let mut identifier = name.replace("endmodule", "end_module");
            while processes.iter().any(|it| it.identifier == identifier) {
                identifier += &position.to_string();
            }
            processes[position].identifier = identifier;
        }
    }
}

/// A depth-first search along client capabilities, whether or not any message uses them.
struct CallSearch<'a> {
    source: &'a Source,
    definitions: &'a [Definition<'a>],
    servers: &'a Servers,
    /// The chain of calls that leads to the current process.
    path: Vec<usize>,
    is_finished: Vec<bool>,
    /// The processes in the order in which they were finished.
    finished: Vec<usize>,
}

impl<'a> CallSearch<'a> {
    fn new(source: &'a Source, definitions: &'a [Definition], servers: &'a Servers) -> Self {
        Self {
            source,
            definitions,
            servers,
            path: Vec::new(),
            is_finished: vec![false; definitions.len()],
            finished: Vec::new(),
        }
    }

    /// Lists every process after all that it can call. A cycle is an error.
    fn callees_first(mut self) -> Result<Vec<usize>> {
        for process in 0..self.definitions.len() {
            if !self.is_finished[process] {
                self.visit(process)?;
            }
        }
        Ok(self.finished)
    }

    /// Searches depth first through the servers that `process` calls, and lists it as finished
    /// after them. A cycle of calls is refused.
    fn visit(&mut self, process: usize) -> Result<()> {
        self.path.push(process);
        for capability in self.definitions[process].capabilities_as(Access::Client) {
            let server = self.servers[&capability.channel];
            if self.is_finished[server] {
                continue;
            }
            if let Some(start) = self.path.iter().position(|&caller| caller == server) {
                return Err(self.cycle_error(&self.path[start..], capability));
            }
            self.visit(server)?;
        }
        self.path.pop();
        self.is_finished[process] = true;
        self.finished.push(process);
        Ok(())
    }

    /// Makes the error for a `capability` that leads from the last process of `cycle` to the first.
    fn cycle_error(&self, cycle: &[usize], capability: &Capability) -> Error {
        let closed = cycle.iter().chain(&cycle[..1]);
        let names: Vec<_> = closed.map(|&it| self.definitions[it].name).collect();
        let cause = format!(
            "this client capability closes a cycle of calls: {}",
            names.join(" -> ")
        );
        error_at(self.source, capability.channel_text, cause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ipc::parse::definitions;

    #[test]
    fn only_processes_that_can_become_active_are_callers() {
        let text = "
            Process: store
              Cap: name=in, id=1, access=server
              Runtime: 1
              prob_send_message: 0
            Process: idle
              Cap: name=in, id=2, access=server
              Cap: name=out, id=1, access=client
              Runtime: 1
              prob_send_message: 0.5
              prob_target: out, 1
            Process: main
              Cap: name=out, id=1, access=client
              Runtime: 1
              prob_send_message: 1
              prob_target: out, 1";
        let source = Source::from_text("test", text);
        let processes = connect(&source, definitions(&source).unwrap()).unwrap();
        let names: Vec<_> = processes.iter().map(|process| process.name).collect();
        assert_eq!(names, ["main", "store", "idle"]);
        assert_eq!(processes[1].callers, [ROOT]);
        assert!(processes[2].callers.is_empty());
    }
}
