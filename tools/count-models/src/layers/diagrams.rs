//! Reduced ordered binary decision diagrams, with an allowance of operations. Each returns `None` past it.

use foldhash::HashMap;

pub type Id = u32;
pub const FALSE: Id = 0;
pub const TRUE: Id = 1;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    level: u32,
    cases: [Id; 2],
}

pub struct Diagrams {
    /// Children come before their parents.
    nodes: Vec<Node>,
    ids: HashMap<Node, Id>,
    known: HashMap<[Id; 3], Id>,
    allowance: u64,
}

impl Diagrams {
    pub fn new(allowance: u64) -> Self {
        let nodes = [FALSE, TRUE]
            .map(|id| Node {
                level: u32::MAX,
                cases: [id; 2],
            })
            .into();
        Self {
            nodes,
            ids: HashMap::default(),
            known: HashMap::default(),
            allowance,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    fn node(&mut self, level: u32, cases: [Id; 2]) -> Id {
        if cases[0] == cases[1] {
            return cases[0];
        }
        *self.ids.entry(Node { level, cases }).or_insert_with(|| {
            self.nodes.push(Node { level, cases });
            self.nodes.len() as Id - 1
        })
    }

    /// From the level and the sign of each literal.
    pub fn clause(&mut self, mut literals: Vec<(u32, bool)>) -> Id {
        literals.sort_unstable();
        literals
            .into_iter()
            .rfold(FALSE, |rest, (level, positive)| {
                self.node(level, if positive { [rest, TRUE] } else { [TRUE, rest] })
            })
    }

    /// For the variable at `level` false and true. The diagram must have none above it.
    pub fn cases(&mut self, id: Id, level: u32) -> Option<[Id; 2]> {
        self.allowance = self.allowance.checked_sub(1)?;
        let node = self.nodes[id as usize];
        Some(if node.level == level {
            node.cases
        } else {
            [id; 2]
        })
    }

    pub fn and(&mut self, a: Id, b: Id) -> Option<Id> {
        self.join(FALSE, a, b)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Option<Id> {
        self.join(TRUE, a, b)
    }

    /// By the operation for which `dominant` decides the result.
    fn join(&mut self, dominant: Id, a: Id, b: Id) -> Option<Id> {
        let (a, b) = (a.min(b), a.max(b));
        if a == dominant || b == dominant {
            return Some(dominant);
        }
        if a <= TRUE || a == b {
            return Some(b);
        }
        if let Some(&known) = self.known.get(&[dominant, a, b]) {
            return Some(known);
        }
        let level = self.nodes[a as usize]
            .level
            .min(self.nodes[b as usize].level);
        let (of_a, of_b) = (self.cases(a, level)?, self.cases(b, level)?);
        let cases = [
            self.join(dominant, of_a[0], of_b[0])?,
            self.join(dominant, of_a[1], of_b[1])?,
        ];
        let id = self.node(level, cases);
        self.known.insert([dominant, a, b], id);
        Some(id)
    }

    /// Drops every node that `roots` do not reach, and renames them.
    pub fn keep_only<'a>(&mut self, roots: impl Iterator<Item = &'a mut Id>) {
        let old = std::mem::replace(self, Self::new(self.allowance));
        let mut renamed = vec![Id::MAX; old.len()];
        renamed[..2].copy_from_slice(&[FALSE, TRUE]);
        roots.for_each(|root| *root = self.copy(&old, *root, &mut renamed));
    }

    fn copy(&mut self, old: &Self, id: Id, renamed: &mut [Id]) -> Id {
        if renamed[id as usize] == Id::MAX {
            let Node { level, cases } = old.nodes[id as usize];
            let cases = cases.map(|case| self.copy(old, case, renamed));
            renamed[id as usize] = self.node(level, cases);
        }
        renamed[id as usize]
    }
}
