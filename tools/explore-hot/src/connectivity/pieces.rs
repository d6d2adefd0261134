//! Splitting a question into pieces that fail independently, and that must all hold.
//!
//! Links that cannot fail are contracted, and irrelevant blocks go. A cause that takes all links
//! from a terminal of a block is *fatal*: it breaks the property on its own, so everything else may
//! assume that it works. That disposes of bridges, of the terminals' own failures and of nodes that
//! separate terminals. Each remaining block is a piece, but blocks that share a cause stay
//! together. They are glued at a terminal, which changes nothing, since each must join its own.

use foldhash::HashMap;
use petgraph::unionfind::UnionFind;

use super::blocks::{Block, relevant_blocks};
use super::network::Network;

/// The terminals are joined if and only if no fatal cause fails and all pieces hold.
pub(super) struct Pieces {
    pub fatal_causes: Vec<usize>,
    pub pieces: Vec<Piece>,
}

/// A connected network in which every cause has one place: at a variable, or on an edge.
#[derive(Default)]
pub(super) struct Piece {
    pub variables: Vec<Variable>,
    pub edges: Vec<Edge>,
}

/// Something that several edges have in common, and that a sweep must remember between them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Variable {
    /// A node that must be joined to the others of its kind.
    Terminal,
    /// Any other node, with the cause that takes down just its links, if there is one.
    Relay(Option<usize>),
    /// A cause that takes down any other set of several links.
    Group(usize),
}

/// A link, or one of the stretches in series that a link with many causes is cut into. It is up if
/// its own cause and those of its variables work.
pub(super) struct Edge {
    /// Its two ends, and then its group if it has one.
    pub variables: Vec<usize>,
    pub cause: Option<usize>,
}

impl Variable {
    /// Returns the cause whose failure takes this variable down, if it has one.
    pub fn cause(self) -> Option<usize> {
        match self {
            Self::Terminal => None,
            Self::Relay(cause) => cause,
            Self::Group(cause) => Some(cause),
        }
    }
}

impl Pieces {
    /// Splits the question, or returns `None` if the terminals are apart even when nothing fails.
    pub fn of(network: &Network) -> Option<Self> {
        let mut causes_by_link = network.causes_by_link();
        let network = contracted(network, &causes_by_link);
        let blocks = relevant_blocks(&network)?;

        let mut is_fatal = vec![false; network.causes.len()];
        for block in &blocks {
            let links_by_node = links_by_node(&network, &block.links);
            for terminal in &block.terminals {
                for cause in common_causes(&links_by_node[terminal], &causes_by_link) {
                    is_fatal[cause] = true;
                }
            }
        }
        for causes in &mut causes_by_link {
            causes.retain(|&cause| !is_fatal[cause]);
        }

        let can_fail = |&link: &usize| !causes_by_link[link].is_empty();
        let fallible = blocks.iter().filter(|it| it.links.iter().any(can_fail));
        let pieces = tied_by_causes(&fallible.collect::<Vec<_>>(), &causes_by_link)
            .iter()
            .map(|blocks| Piece::new(&network, blocks, &causes_by_link))
            .collect();
        Some(Self {
            fatal_causes: (0..is_fatal.len()).filter(|&it| is_fatal[it]).collect(),
            pieces,
        })
    }
}

/// Makes one node of the two ends of each link that cannot fail.
fn contracted(network: &Network, causes_by_link: &[Vec<usize>]) -> Network {
    let mut merged = UnionFind::new(network.node_count);
    for (&[first, second], causes) in network.links.iter().zip(causes_by_link) {
        if causes.is_empty() {
            merged.union(first, second);
        }
    }
    let mut contracted = network.clone();
    let ends = contracted.links.iter_mut().flatten();
    for node in ends.chain(&mut contracted.terminals) {
        *node = merged.find_mut(*node);
    }
    contracted.terminals.sort_unstable();
    contracted.terminals.dedup();
    contracted
}

/// Lists, for each end of some of the `links`, those of them that end there.
fn links_by_node(network: &Network, links: &[usize]) -> HashMap<usize, Vec<usize>> {
    let mut by_node: HashMap<usize, Vec<usize>> = HashMap::default();
    for &link in links {
        for node in network.links[link] {
            by_node.entry(node).or_default().push(link);
        }
    }
    by_node
}

/// Lists the causes that take down all of these links, of which there is at least one.
fn common_causes(links: &[usize], causes_by_link: &[Vec<usize>]) -> Vec<usize> {
    let mut common = causes_by_link[links[0]].clone();
    for &link in &links[1..] {
        common.retain(|cause| causes_by_link[link].binary_search(cause).is_ok());
    }
    common
}

/// Sorts the blocks into the smallest classes that share no cause with each other.
fn tied_by_causes<'a>(blocks: &[&'a Block], causes_by_link: &[Vec<usize>]) -> Vec<Vec<&'a Block>> {
    let mut ties = UnionFind::new(blocks.len());
    let mut first_blocks = HashMap::default();
    for (position, block) in blocks.iter().enumerate() {
        for &cause in block.links.iter().flat_map(|&link| &causes_by_link[link]) {
            ties.union(position, *first_blocks.entry(cause).or_insert(position));
        }
    }
    let mut classes = vec![Vec::new(); blocks.len()];
    for (position, &block) in blocks.iter().enumerate() {
        classes[ties.find_mut(position)].push(block);
    }
    classes.retain(|class| !class.is_empty());
    classes
}

/// A piece under construction.
struct Builder<'a> {
    network: &'a Network,
    causes_by_link: &'a [Vec<usize>],
    /// The number of the piece's links that each cause takes down.
    link_counts: HashMap<usize, usize>,
    /// The variable of each cause that has one.
    cause_variables: HashMap<usize, usize>,
    piece: Piece,
}

impl Piece {
    /// Makes one piece of `blocks`, each of which is glued to the next at a terminal.
    fn new(network: &Network, blocks: &[&Block], causes_by_link: &[Vec<usize>]) -> Self {
        let mut link_counts = HashMap::default();
        for &link in blocks.iter().flat_map(|block| &block.links) {
            for &cause in &causes_by_link[link] {
                *link_counts.entry(cause).or_default() += 1;
            }
        }
        let mut builder = Builder {
            network,
            causes_by_link,
            link_counts,
            cause_variables: HashMap::default(),
            piece: Self::default(),
        };
        let mut joint = builder.add_variable(Variable::Terminal);
        for block in blocks {
            joint = builder.add_block(block, joint);
        }
        builder.piece
    }

    pub fn terminal_count(&self) -> usize {
        let variables = self.variables.iter();
        variables.filter(|&&it| it == Variable::Terminal).count()
    }
}

impl Builder<'_> {
    fn add_variable(&mut self, variable: Variable) -> usize {
        let position = self.piece.variables.len();
        self.piece.variables.push(variable);
        if let Some(cause) = variable.cause() {
            self.cause_variables.insert(cause, position);
        }
        position
    }

    /// Adds a block whose first terminal is the variable `joint`, and returns its last terminal.
    fn add_block(&mut self, block: &Block, mut joint: usize) -> usize {
        let mut variables = HashMap::default();
        variables.insert(block.terminals[0], joint);
        for &terminal in &block.terminals[1..] {
            joint = self.add_variable(Variable::Terminal);
            variables.insert(terminal, joint);
        }
        let links_by_node = links_by_node(self.network, &block.links);
        for &link in &block.links {
            let ends = self.network.links[link].map(|node| {
                let add_relay = || self.add_relay(&links_by_node[&node]);
                *variables.entry(node).or_insert_with(add_relay)
            });
            self.add_link(link, ends);
        }
        joint
    }

    /// Adds a node that has these links, and is no terminal. A cause that takes down just those
    /// links counts as the node's own.
    fn add_relay(&mut self, links: &[usize]) -> usize {
        let mut causes = common_causes(links, self.causes_by_link).into_iter();
        let own = causes.find(|cause| self.link_counts[cause] == links.len());
        self.add_variable(Variable::Relay(own))
    }

    /// Adds a link as edges in series, each of which has at most one own cause and one group.
    fn add_link(&mut self, link: usize, [first_end, last_end]: [usize; 2]) {
        let mut own_causes = Vec::new();
        let mut groups = Vec::new();
        for &cause in &self.causes_by_link[link] {
            match self.cause_variables.get(&cause).copied() {
                Some(variable) if variable == first_end || variable == last_end => {}
                Some(group) => groups.push(group),
                None if self.link_counts[&cause] == 1 => own_causes.push(cause),
                None => groups.push(self.add_variable(Variable::Group(cause))),
            }
        }
        let mut from = first_end;
        loop {
            let is_last = own_causes.len() <= 1 && groups.len() <= 1;
            let to = if is_last {
                last_end
            } else {
                self.add_variable(Variable::Relay(None))
            };
            let mut variables = vec![from, to];
            variables.extend(groups.pop());
            let cause = own_causes.pop();
            self.piece.edges.push(Edge { variables, cause });
            if is_last {
                return;
            }
            from = to;
        }
    }
}
