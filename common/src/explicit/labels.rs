//! Reads the labels: a line such as `0="init" 1="deadlock" 2="done"`, and then lines such as
//! `7: 1 2`, each with a state and the numbers of its labels.

use foldhash::{HashMap, HashSet};

use super::rewards::Rewards;
use super::section::Section;
use super::transitions::Transitions;
use crate::model::Span;
use crate::{Result, quoted};

/// A label with its states.
pub(super) struct Label {
    pub(super) name: String,
    pub(super) span: Span,
    /// Their indices, in ascending order.
    pub(super) states: Vec<u32>,
}

/// All labels of a model.
#[derive(Default)]
pub(super) struct Labels {
    /// All but `init` and `deadlock`.
    pub(super) named: Vec<Label>,
    /// The states of `init`, in ascending order.
    pub(super) initial: Vec<u32>,
    /// The states of `deadlock`, in ascending order. Their loops are not the model's own.
    pub(super) deadlocks: Vec<u32>,
}

impl Labels {
    /// Reads a section. The other arguments show whether a state can be a deadlock.
    pub(super) fn read(
        section: &Section,
        transitions: &Transitions,
        rewards: &[Rewards],
    ) -> Result<Self> {
        let (header, lines) = section.lines(r#"the names of the labels, as in 0="init""#)?;
        let (mut all, positions) = read_names(section, header)?;
        for line in lines {
            let Some((index, numbers)) = line.split_once(':') else {
                return Err(section.error_at(line, "expected a state and its labels, as in 0: 1 2"));
            };
            let state = section.state(index.trim(), transitions.state_count)?;
            for word in numbers.split_whitespace() {
                let number = section.count(word, "the number of a label")?;
                let Some(&position) = positions.get(&number) else {
                    return Err(section.error_at(word, format!("no label has the number {number}")));
                };
                if all[position].name == "deadlock" && !only_loops(state, transitions, rewards) {
                    let cause = "a deadlock has no transition but one loop, which earns nothing";
                    return Err(section.error_at(line, cause));
                }
                all[position].states.push(state);
            }
        }
        let mut labels = Self::default();
        for mut label in all {
            label.states.sort_unstable();
            label.states.dedup();
            match label.name.as_str() {
                "init" => labels.initial = label.states,
                "deadlock" => labels.deadlocks = label.states,
                _ => labels.named.push(label),
            }
        }
        Ok(labels)
    }
}

/// Whether a state has no transition but the loop that an export adds to a deadlock.
fn only_loops(state: u32, transitions: &Transitions, rewards: &[Rewards]) -> bool {
    let mut leaving = transitions.leaving(state);
    leaving.len() <= 1
        && leaving.all(|position| {
            let earns = rewards.iter().any(|each| each.is_earned_by(position));
            transitions.list[position].cell.target == state && !earns
        })
}

/// Reads the first line. Returns the labels without states, and the position for each number.
fn read_names(section: &Section, header: &str) -> Result<(Vec<Label>, HashMap<u32, usize>)> {
    let mut labels = Vec::new();
    let mut positions = HashMap::default();
    let mut names = HashSet::default();
    let mut rest = header;
    while !rest.is_empty() {
        let malformed = || section.error_at(rest, r#"expected a label, as in 0="init""#);
        let (number, after_quote) = rest.split_once("=\"").ok_or_else(malformed)?;
        let (name, after_name) = after_quote.split_once('"').ok_or_else(malformed)?;
        let value = section.count(number, "the number of a label")?;
        if positions.insert(value, labels.len()).is_some() {
            return Err(section.error_at(number, "another label has this number"));
        }
        if !names.insert(name) {
            return Err(section.error_at(name, format!("{} is declared twice", quoted(name))));
        }
        labels.push(Label {
            name: name.to_owned(),
            span: section.span(name),
            states: Vec::new(),
        });
        rest = after_name.trim_start();
    }
    Ok((labels, positions))
}
