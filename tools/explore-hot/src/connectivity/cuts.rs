//! The likeliest minimal sets of causes that part the terminals.
//!
//! The terminals are put in order. A cut has a first terminal that it parts from those before it,
//! its *target*, and must take down a link of any path from there to them. So a *case*, in which
//! some causes have failed and others must work, splits by the first cause of one such path that
//! fails. Paths that share no undecided cause must each lose one, which bounds the probability of
//! any cut in the case. Cases are taken by that bound, so cuts come out the likeliest first.
//!
//! A cause's *cost* is minus the logarithm of its probability, as an integer. Equally likely sets
//! then tie exactly, and the search can go deep among them, not wide.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use nines_common::sort;
use nines_common::work::{Budget, Stop};

use super::network::{Network, Port};

/// The cost of a probability of 1/e. Sets whose probabilities differ by 1e-9 are still told apart.
const COST_PER_NAT: f64 = 1e10;

/// The search gives up once it has looked at this many [`Port`]s, and at [`PORTS_PER_SET`] more for
/// each set that is wanted. That takes half a second for ten sets, and some seconds for a thousand.
const BASE_PORTS: usize = 20_000_000;
const PORTS_PER_SET: usize = 100_000;

/// The search looks at this many ports even if the budget has ended, which takes some hundredths of
/// a second. Otherwise an answer that a limit has stopped would come without reasons.
const PORTS_OF_GRACE: usize = 2_000_000;

/// Minimal cuts, the likeliest first, each with its causes in ascending order.
pub struct Cuts {
    pub sets: Vec<Vec<usize>>,
    /// Why the search has ended early, if it has. Some sets may then be missing.
    pub stopped: Option<Stop>,
}

/// What the current case says of a cause.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Undecided,
    Works,
    Failed,
    /// It is undecided, and on one of the paths that bound the current case.
    Taken,
}

/// A case that has been split, with the undecided causes of its path.
struct Split {
    /// The branch that the case came from, or `None` if it had decided nothing.
    origin: Option<Branch>,
    causes: Vec<usize>,
}

/// The part of a split in which the cause at `position` fails, and those before it work.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Branch {
    split: usize,
    position: usize,
}

/// The greatest case is the one to take next: the cheapest, and of those the deepest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Case {
    /// No cut in this case costs less.
    bound: Reverse<u64>,
    /// The number of causes that have failed in it.
    depth: usize,
    /// The rank of the target.
    target: Reverse<usize>,
    origin: Reverse<Option<Branch>>,
}

/// The state of the search. Its costs and statuses are by cause.
struct Search<'a> {
    network: &'a Network,
    ports: Vec<Vec<Port>>,
    causes_by_link: Vec<Vec<usize>>,
    costs: Vec<u64>,
    statuses: Vec<Status>,
    /// The terminals, the nearest to the first one first.
    targets: Vec<usize>,
    /// Each node's position among the targets, or `usize::MAX` if it is no terminal.
    ranks: Vec<usize>,
    splits: Vec<Split>,
    queue: BinaryHeap<Case>,
    /// For each node, the number of the last walk that reached it, and the way back from it.
    visits: Vec<usize>,
    ways_back: Vec<Option<Port>>,
    walk_number: usize,
    ports_seen: usize,
}

/// Finds up to `count` minimal cuts. The terminals must be joined while nothing fails, and each of
/// `fatal_causes` must part them.
pub(super) fn likeliest(
    network: &Network,
    fatal_causes: &[usize],
    count: usize,
    budget: &Budget,
) -> Cuts {
    let mut search = Search::new(network);
    let mut fatal = fatal_causes.to_vec();
    sort::by_key(&mut fatal, |&cause| search.costs[cause]);
    // No other minimal cut has a fatal cause.
    for &cause in &fatal {
        search.statuses[cause] = Status::Works;
    }
    let mut fatal = fatal.into_iter().peekable();
    let mut sets = Vec::new();
    let mut stopped = None;
    while sets.len() < count {
        let bound = search.queue.peek().map_or(u64::MAX, |case| case.bound.0);
        if let Some(cause) = fatal.next_if(|&cause| search.costs[cause] <= bound) {
            sets.push(vec![cause]);
        } else if let Some(case) = search.queue.pop() {
            stopped = search.stop_reason(count, budget);
            if stopped.is_some() {
                break;
            }
            sets.extend(search.examine(case));
        } else {
            break;
        }
    }
    // If the search has ended early, the fatal causes are still known to be cuts.
    sets.extend(fatal.map(|cause| vec![cause]));
    sets.truncate(count);
    Cuts { sets, stopped }
}

impl<'a> Search<'a> {
    /// Ranks the terminals, and queues a case for each but the first as the target.
    fn new(network: &'a Network) -> Self {
        let cost = |fails: f64| (-libm::log(fails) * COST_PER_NAT) as u64;
        let mut search = Self {
            network,
            ports: network.ports(),
            causes_by_link: network.causes_by_link(),
            costs: network.causes.iter().map(|it| cost(it.fails)).collect(),
            statuses: vec![Status::Undecided; network.causes.len()],
            targets: Vec::new(),
            ranks: vec![usize::MAX; network.node_count],
            splits: Vec::new(),
            queue: BinaryHeap::new(),
            visits: vec![0; network.node_count],
            ways_back: vec![None; network.node_count],
            walk_number: 0,
            ports_seen: 0,
        };
        let Some(&first) = network.terminals.first() else {
            return search;
        };
        let mut is_terminal = vec![false; network.node_count];
        for &terminal in &network.terminals {
            is_terminal[terminal] = true;
        }
        search.targets = search.walk(first, 0);
        search.targets.retain(|&node| is_terminal[node]);
        for (rank, &target) in search.targets.iter().enumerate() {
            search.ranks[target] = rank;
        }
        search
            .queue
            .extend((1..search.targets.len()).map(|rank| Case {
                bound: Reverse(0),
                depth: 0,
                target: Reverse(rank),
                origin: Reverse(None),
            }));
        search
    }

    /// Returns why a search for `count` cuts must end, or `None` if it may go on.
    fn stop_reason(&self, count: usize, budget: &Budget) -> Option<Stop> {
        if self.ports_seen > BASE_PORTS + count * PORTS_PER_SET {
            return Some(Stop::Effort);
        }
        budget
            .stopped()
            .filter(|_| self.ports_seen > PORTS_OF_GRACE)
    }

    /// Drops a case that holds no cut, queues it again if its bound can be raised, or else splits
    /// it. Returns its failed causes if they are a minimal cut with the case's target.
    fn examine(&mut self, case: Case) -> Option<Vec<usize>> {
        let (mut failed, mut touched) = self.decide(case.origin.0);
        let mut bound: u64 = failed.iter().map(|&cause| self.costs[cause]).sum();
        let mut first_path = None;
        let mut can_be_cut = true;
        while can_be_cut && let Some(causes) = self.take_path(case.target.0) {
            can_be_cut = !causes.is_empty();
            bound += self.least_cost(&causes);
            touched.extend(&causes);
            first_path.get_or_insert(causes);
        }
        self.set_all(&touched, Status::Undecided);

        if !can_be_cut {
            return None;
        }
        if bound > case.bound.0 {
            let bound = Reverse(bound);
            self.queue.push(Case { bound, ..case });
            return None;
        }
        if let Some(causes) = first_path {
            self.split(case, bound, causes);
            return None;
        }
        failed.sort_unstable();
        self.is_minimal(&failed, case.target.0).then_some(failed)
    }

    /// Sets the statuses of a case. Returns the causes that have failed, and all that are decided.
    fn decide(&mut self, mut origin: Option<Branch>) -> (Vec<usize>, Vec<usize>) {
        let mut failed = Vec::new();
        let mut decided = Vec::new();
        while let Some(Branch { split, position }) = origin {
            let split = &self.splits[split];
            decided.extend(&split.causes[..=position]);
            failed.push(split.causes[position]);
            origin = split.origin;
        }
        self.set_all(&decided, Status::Works);
        self.set_all(&failed, Status::Failed);
        (failed, decided)
    }

    /// Queues a case for each of the `causes` of a path, which is one of those behind `bound`.
    fn split(&mut self, case: Case, bound: u64, causes: Vec<usize>) {
        let without_this_path = bound - self.least_cost(&causes);
        let split = self.splits.len();
        for (position, &cause) in causes.iter().enumerate() {
            self.queue.push(Case {
                bound: Reverse(case.bound.0.max(without_this_path + self.costs[cause])),
                depth: case.depth + 1,
                target: case.target,
                origin: Reverse(Some(Branch { split, position })),
            });
        }
        let origin = case.origin.0;
        self.splits.push(Split { origin, causes });
    }

    /// Returns the cost of the likeliest of the `causes`, or 0 if there are none.
    fn least_cost(&self, causes: &[usize]) -> u64 {
        let costs = causes.iter().map(|&cause| self.costs[cause]);
        costs.min().unwrap_or(0)
    }

    fn set_all(&mut self, causes: &[usize], status: Status) {
        for &cause in causes {
            self.statuses[cause] = status;
        }
    }

    /// Finds a path from the target of this `rank` to an earlier one. Marks its undecided causes as
    /// [`Status::Taken`], and returns them. Returns `None` if there is no such path.
    fn take_path(&mut self, rank: usize) -> Option<Vec<usize>> {
        let mut node = self.walk(self.targets[rank], rank).pop()?;
        if self.ranks[node] >= rank {
            return None;
        }
        let mut causes = Vec::new();
        while let Some(port) = self.ways_back[node] {
            for &cause in &self.causes_by_link[port.link] {
                if self.statuses[cause] == Status::Undecided {
                    self.statuses[cause] = Status::Taken;
                    causes.push(cause);
                }
            }
            node = port.neighbour;
        }
        Some(causes)
    }

    /// Whether the cut `failed` needs all its causes, and has the target of this `rank`. The second
    /// condition keeps a cut from being listed for several targets.
    fn is_minimal(&mut self, failed: &[usize], rank: usize) -> bool {
        self.set_all(failed, Status::Failed);
        let is_minimal = self.first_parted() == Some(rank)
            && failed.iter().all(|&cause| {
                self.statuses[cause] = Status::Undecided;
                let is_needed = self.first_parted().is_none();
                self.statuses[cause] = Status::Failed;
                is_needed
            });
        self.set_all(failed, Status::Undecided);
        is_minimal
    }

    /// Returns the rank of the first target that the failed causes part from the first terminal.
    fn first_parted(&mut self) -> Option<usize> {
        self.walk(self.network.terminals[0], 0);
        let mut targets = self.targets.iter();
        targets.position(|&node| self.visits[node] != self.walk_number)
    }

    /// Walks breadth first from `start`, over links with no failed or taken cause, and lists the
    /// nodes that it reaches. It ends at the first whose rank is below `end_below_rank`, so 0 lets
    /// it reach all that it can. Links that must work count as having no length, so that a path has
    /// few undecided causes.
    fn walk(&mut self, start: usize, end_below_rank: usize) -> Vec<usize> {
        self.walk_number += 1;
        let mut reached = Vec::new();
        let mut queue = VecDeque::from([(start, None)]);
        while let Some((node, way_back)) = queue.pop_front() {
            if self.visits[node] == self.walk_number {
                continue;
            }
            self.visits[node] = self.walk_number;
            self.ways_back[node] = way_back;
            reached.push(node);
            if self.ranks[node] < end_below_rank {
                break;
            }
            self.ports_seen += self.ports[node].len();
            for &Port { link, neighbour } in &self.ports[node] {
                if self.visits[neighbour] == self.walk_number {
                    continue;
                }
                let way_back = Some(Port {
                    link,
                    neighbour: node,
                });
                match self.status_of_link(link) {
                    Status::Works => queue.push_front((neighbour, way_back)),
                    Status::Undecided => queue.push_back((neighbour, way_back)),
                    Status::Failed | Status::Taken => {}
                }
            }
        }
        reached
    }

    /// Returns the worst status among the causes of a link.
    fn status_of_link(&self, link: usize) -> Status {
        let mut worst = Status::Works;
        for &cause in &self.causes_by_link[link] {
            match self.statuses[cause] {
                Status::Works => {}
                Status::Undecided => worst = Status::Undecided,
                unusable => return unusable,
            }
        }
        worst
    }
}
