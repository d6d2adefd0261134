//! Who calls whom. With one root, one server a channel and no cycle, exactly one process is active at any time and
//! each has at most one open request: that is what makes the system a finite Markov chain.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::number::{Rational, exact_text};
use nines_common::{Result, quoted, suggestion};

use super::parse::{Block, Capability};
use super::refuse;

/// The root's position among the processes.
pub const ROOT: usize = 0;

pub struct Process<'a> {
    pub name: &'a str,
    /// Its part of the model's identifiers: nearly always the name.
    pub word: String,
    /// The channel that it serves. The root has none.
    pub channel: Option<i64>,
    pub runtime: Rational,
    pub send: Rational,
    /// The share of its messages that each server gets. None is 0.
    pub targets: BTreeMap<usize, Rational>,
    /// The processes that can become active and send to this one.
    pub callers: Vec<usize>,
}

/// The root, and then the servers in the order of the file.
pub fn connect<'a>(source: &Source, blocks: &[Block<'a>]) -> Result<Vec<Process<'a>>> {
    let mut blocks: Vec<_> = blocks.iter().collect();
    let root = root(source, &blocks)?;
    blocks[..=root].rotate_right(1);
    let servers = servers(source, &blocks)?;
    let callees_first = Walk::callees_first(source, &blocks, &servers)?;
    let mut processes = blocks
        .iter()
        .map(|block| process(source, block, &servers))
        .collect::<Result<Vec<_>>>()?;
    for caller in callees_first.into_iter().rev() {
        if caller == ROOT || !processes[caller].callers.is_empty() {
            let targets: Vec<_> = processes[caller].targets.keys().copied().collect();
            targets
                .into_iter()
                .for_each(|server| processes[server].callers.push(caller));
        }
    }
    respell(&mut processes);
    Ok(processes)
}

/// Storm ends a formula at `endmodule`, even inside an identifier.
fn respell(processes: &mut [Process]) {
    for position in 0..processes.len() {
        if processes[position].name.contains("endmodule") {
            let mut word = processes[position].name.replace("endmodule", "end_module");
            while processes.iter().any(|other| other.word == word) {
                word += &position.to_string();
            }
            processes[position].word = word;
        }
    }
}

fn served<'b, 'a>(block: &'b Block<'a>) -> impl Iterator<Item = &'b Capability<'a>> {
    block
        .capabilities
        .iter()
        .filter(|capability| capability.serves)
}

fn root(source: &Source, blocks: &[&Block]) -> Result<usize> {
    let roots: Vec<_> = (0..blocks.len())
        .filter(|&position| served(blocks[position]).next().is_none())
        .collect();
    let rule = "exactly one process must be client-only, with no server capability";
    match (&roots[..], blocks.first()) {
        (&[root], _) => Ok(root),
        (&[first, second, ..], _) => {
            let [first, second] = [first, second].map(|root| blocks[root].name);
            Err(refuse(
                source,
                second,
                format_args!(
                    "{rule}, but both {} and {} are",
                    quoted(first),
                    quoted(second)
                ),
            ))
        }
        (_, Some(first)) => Err(refuse(
            source,
            first.name,
            format_args!("{rule}, but each one serves a channel"),
        )),
        (_, None) => Err(source.error(format_args!("there is no process; {rule}"))),
    }
}

/// The position of each channel's server.
fn servers(source: &Source, blocks: &[&Block]) -> Result<HashMap<i64, usize>> {
    let mut servers = HashMap::default();
    for (position, block) in blocks.iter().enumerate() {
        if let [first, second, ..] = served(block).collect::<Vec<_>>()[..] {
            let (process, id) = (quoted(block.name), first.id);
            let cause = format!(
                "process {process} already serves channel {id}, and a process serves at most one"
            );
            return Err(refuse(source, second.id_text, cause));
        }
        if let Some(capability) = served(block).next()
            && let Some(other) = servers.insert(capability.id, position)
        {
            let cause = format!(
                "channel {} already has the server {}",
                capability.id,
                quoted(blocks[other].name)
            );
            return Err(refuse(source, capability.id_text, cause));
        }
    }
    match blocks
        .iter()
        .flat_map(|block| &block.capabilities)
        .find(|capability| !servers.contains_key(&capability.id))
    {
        Some(lone) => Err(refuse(
            source,
            lone.id_text,
            format_args!("channel {} has no server", lone.id),
        )),
        None => Ok(servers),
    }
}

fn process<'a>(
    source: &Source,
    block: &Block<'a>,
    servers: &HashMap<i64, usize>,
) -> Result<Process<'a>> {
    let (name, channel) = (
        quoted(block.name),
        served(block).next().map(|capability| capability.id),
    );
    let lacks = |statement| {
        refuse(
            source,
            block.name,
            format_args!("process {name} has no {statement}"),
        )
    };
    let runtime = block.runtime.clone().ok_or_else(|| lacks("Runtime"))?;
    let (send_text, send) = block
        .send
        .as_ref()
        .ok_or_else(|| lacks("prob_send_message"))?;
    let send = send.exact().clone();
    if channel.is_none() && !send.is_one() {
        let cause = format!(
            "process {name} is client-only and has nobody to answer, so its prob_send_message must be 1"
        );
        return Err(refuse(source, send_text, cause));
    }
    let clients = || {
        block
            .capabilities
            .iter()
            .filter(|capability| !capability.serves)
    };
    let mut targets = BTreeMap::<usize, Rational>::new();
    for (target, share) in &block.targets {
        let capability = clients()
            .find(|capability| capability.name == *target)
            .ok_or_else(|| {
                let hint = suggestion(target, clients().map(|capability| capability.name));
                let cause = format!(
                    "prob_target: process {name} has no client capability named {}{hint}",
                    quoted(target)
                );
                refuse(source, target, cause)
            })?;
        *targets.entry(servers[&capability.id]).or_default() += share.exact();
    }
    let total = targets
        .values()
        .fold(Rational::ZERO, |total, share| total + share);
    if !send.is_zero() && !total.is_one() {
        let (place, cause) = match block.targets.last() {
            Some(&(last, _)) => (
                last,
                format!(
                    "its prob_target lines add up to {}, not to 1",
                    exact_text(&total)
                ),
            ),
            None => (*send_text, "it has no prob_target".to_owned()),
        };
        return Err(refuse(
            source,
            place,
            format_args!("process {name} may send, but {cause}"),
        ));
    }
    targets.retain(|_, share| !send.is_zero() && !share.is_zero());
    Ok(Process {
        name: block.name,
        word: block.name.to_owned(),
        channel,
        runtime,
        send,
        targets,
        callers: Vec::new(),
    })
}

/// Depth first along client capabilities, whether or not any message uses them.
struct Walk<'a> {
    source: &'a Source,
    blocks: &'a [&'a Block<'a>],
    servers: &'a HashMap<i64, usize>,
    path: Vec<usize>,
    is_finished: Vec<bool>,
    finished: Vec<usize>,
}

impl<'a> Walk<'a> {
    /// Every process after all that it can call. A cycle is refused.
    fn callees_first(
        source: &'a Source,
        blocks: &'a [&Block],
        servers: &'a HashMap<i64, usize>,
    ) -> Result<Vec<usize>> {
        let is_finished = vec![false; blocks.len()];
        let mut walk = Self {
            source,
            blocks,
            servers,
            path: Vec::new(),
            is_finished,
            finished: Vec::new(),
        };
        (0..blocks.len()).try_for_each(|process| walk.visit(process))?;
        Ok(walk.finished)
    }

    fn visit(&mut self, process: usize) -> Result<()> {
        if self.is_finished[process] {
            return Ok(());
        }
        self.path.push(process);
        for capability in self.blocks[process]
            .capabilities
            .iter()
            .filter(|capability| !capability.serves)
        {
            let server = self.servers[&capability.id];
            if !self.is_finished[server]
                && let Some(start) = self.path.iter().position(|&open| open == server)
            {
                let names: Vec<_> = self.path[start..]
                    .iter()
                    .chain([&server])
                    .map(|&on| self.blocks[on].name)
                    .collect();
                let cause = format!(
                    "this client capability closes a cycle of calls: {}",
                    names.join(" -> ")
                );
                return Err(refuse(self.source, capability.id_text, cause));
            }
            self.visit(server)?;
        }
        self.path.pop();
        self.is_finished[process] = true;
        self.finished.push(process);
        Ok(())
    }
}
