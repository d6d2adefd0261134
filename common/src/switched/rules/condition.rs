//! Propositional conditions over one switch's state, with equal ones shared and constants folded.

use foldhash::HashMap;

use crate::LinkId;

/// Numbers are places in `Queued` and `Sent`, and otherwise positions of earlier conditions.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Condition {
    Queued(u32),
    Sent(u32),
    Up(LinkId),
    Taken(LinkId),
    StepAtLeast(u32),
    Not(u32),
    All(Vec<u32>),
    AtLeast(usize, Vec<u32>),
}

pub const TRUE: u32 = 0;
pub const FALSE: u32 = 1;

pub struct Conditions {
    pub list: Vec<Condition>,
    positions: HashMap<Condition, u32>,
}

impl Conditions {
    pub fn new() -> Self {
        let mut conditions = Self {
            list: Vec::new(),
            positions: HashMap::default(),
        };
        conditions.add(Condition::All(Vec::new()));
        conditions.add(Condition::Not(TRUE));
        conditions
    }

    pub fn constant(value: bool) -> u32 {
        if value { TRUE } else { FALSE }
    }

    pub fn add(&mut self, condition: Condition) -> u32 {
        *self
            .positions
            .entry(condition)
            .or_insert_with_key(|condition| {
                self.list.push(condition.clone());
                self.list.len() as u32 - 1
            })
    }

    pub fn not(&mut self, inner: u32) -> u32 {
        match self.list[inner as usize] {
            Condition::Not(twice) => twice,
            _ => self.add(Condition::Not(inner)),
        }
    }

    pub fn all(&mut self, mut parts: Vec<u32>) -> u32 {
        parts.retain(|&part| part != TRUE);
        match parts[..] {
            _ if parts.contains(&FALSE) => FALSE,
            [only] => only,
            _ => self.add(Condition::All(parts)),
        }
    }

    pub fn any(&mut self, parts: Vec<u32>) -> u32 {
        let opposites = parts.into_iter().map(|part| self.not(part)).collect();
        let none = self.all(opposites);
        self.not(none)
    }

    pub fn and_not(&mut self, a: u32, b: u32) -> u32 {
        let not_b = self.not(b);
        self.all(vec![a, not_b])
    }

    pub fn at_least(&mut self, count: usize, mut parts: Vec<u32>) -> u32 {
        let count = count.saturating_sub(parts.iter().filter(|&&part| part == TRUE).count());
        parts.retain(|&part| part != TRUE && part != FALSE);
        match count {
            0 => TRUE,
            _ if count > parts.len() => FALSE,
            _ => self.add(Condition::AtLeast(count, parts)),
        }
    }
}
