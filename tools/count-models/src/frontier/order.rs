//! Finding an order of the variables that cuts few clauses, by a beam search over its beginnings
//! (as Inoue and Minato do for the edges of a graph, 2016).
//!
//! A clause is *cut* at a point of the order if it has variables on both sides. Many beginnings of
//! one length are kept, those that cut least, and each is extended by every variable in turn.

use foldhash::HashSet;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Halt;
use crate::problem::Problem;

/// The most beginnings that are kept, however much work is allowed.
const MAX_BEAM: usize = 5000;

/// Beside its arrays, an extension takes as long as copying this many entries.
const EXTENSION_WORK: u64 = 300;

/// The growth of a variable that is in the order already. It is too large ever to be chosen.
const PLACED: i32 = i32::MAX / 2;

/// Orders are compared as if each cut clause multiplied the work by 2 to this power.
const BITS_PER_CLAUSE: f64 = 0.5;

/// An order of all variables, and what it cuts.
pub struct Order {
    pub variables: Vec<u32>,
    /// By position, the number of clauses that are cut after that variable.
    pub cuts: Vec<u32>,
    /// An estimate of the work of a frontier search in this order.
    pub cost: f64,
}

/// The beginning of an order.
#[derive(Default)]
struct Prefix {
    /// By variable, how many more clauses would be cut if it came next.
    growth: Vec<i32>,
    /// By clause, how many of its variables are in the order.
    placed_counts: Vec<u16>,
    summary: Summary,
}

/// What prefixes are compared by.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// The number of clauses that are cut at its end.
    cut: i32,
    /// An estimate of the work of the frontier search up to here.
    cost: f64,
    /// A hash of the set of its variables.
    key: u64,
}

/// A prefix of the last round, with one more variable.
#[derive(Clone, Copy)]
struct Extension {
    parent: u32,
    variable: u32,
    cut: i32,
}

/// A search for an order, which makes all its prefixes one variable longer in each round.
struct BeamSearch<'a> {
    problem: &'a Problem,
    /// By variable, its clauses of more than one literal.
    clauses_of: Vec<Vec<u32>>,
    variable_keys: Vec<u64>,
    /// The most prefixes of a round.
    beam: usize,
    /// The prefixes of this round, the cheapest first.
    prefixes: Vec<Prefix>,
    /// Those of the round before, whose allocations are used again.
    spare: Vec<Prefix>,
}

/// The work that each prefix of the beam adds to a search for an order.
pub fn work_per_prefix(problem: &Problem) -> u64 {
    let variables = problem.variables() as u64;
    variables.max(1) * (variables + problem.clauses.len() as u64 + EXTENSION_WORK)
}

/// The memory that each prefix of the beam takes: its arrays twice, and an extension a round.
fn bytes_per_prefix(problem: &Problem) -> usize {
    let arrays = size_of::<i32>() * problem.variables() + size_of::<u16>() * problem.clauses.len();
    2 * (size_of::<Prefix>() + arrays) + size_of::<Extension>() * problem.variables()
}

/// The best order that is found with about that much `work`, in array entries copied, and `memory`.
/// Returns `None` if those are too little, if every order tried cuts more than `max_cut` clauses,
/// or if `halt` is due.
pub fn find(
    problem: &Problem,
    work: u64,
    memory: usize,
    max_cut: u32,
    halt: Halt,
) -> Option<Order> {
    let variables = problem.variables() as u64;
    let within_work = (work / work_per_prefix(problem)) as usize;
    let beam = MAX_BEAM
        .min(within_work)
        .min(memory / bytes_per_prefix(problem));
    if beam == 0 || variables > u16::MAX.into() {
        return None;
    }
    let mut search = BeamSearch::new(problem, beam);
    let mut rounds = Vec::new();
    for _ in 0..variables {
        let extensions = search.best_extensions();
        if extensions.iter().all(|next| next.cut as u32 > max_cut) || halt.is_due() {
            return None;
        }
        search.extend(&extensions);
        rounds.push(extensions);
    }
    let mut order = Order {
        variables: Vec::new(),
        cuts: Vec::new(),
        cost: search.prefixes[0].summary.cost,
    };
    // All complete orders have the same set of variables, so only the cheapest was kept.
    let mut index = 0;
    for extensions in rounds.iter().rev() {
        let extension = extensions[index];
        order.variables.push(extension.variable);
        order.cuts.push(extension.cut as u32);
        index = extension.parent as usize;
    }
    order.variables.reverse();
    order.cuts.reverse();
    Some(order)
}

impl<'a> BeamSearch<'a> {
    fn new(problem: &'a Problem, beam: usize) -> Self {
        let mut clauses_of = vec![Vec::new(); problem.variables()];
        for (number, clause) in problem.clauses.iter().enumerate() {
            for literal in clause.iter().filter(|_| clause.len() > 1) {
                clauses_of[literal.variable()].push(number as u32);
            }
        }
        let empty = Prefix {
            growth: clauses_of.iter().map(|own| own.len() as i32).collect(),
            placed_counts: vec![0; problem.clauses.len()],
            summary: Summary::default(),
        };
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        Self {
            problem,
            variable_keys: clauses_of.iter().map(|_| random.random()).collect(),
            clauses_of,
            beam,
            prefixes: vec![empty],
            spare: Vec::new(),
        }
    }

    /// The extensions that cut least, at most one for each set of variables. Among those that cut
    /// equally many, the cheapest come first.
    fn best_extensions(&self) -> Vec<Extension> {
        let least_cut_after = |prefix: &Prefix| {
            prefix.summary.cut + prefix.growth.iter().copied().min().unwrap_or(PLACED)
        };
        let mut least_cuts: Vec<_> = self.prefixes.iter().map(least_cut_after).collect();
        let mut extensions = Vec::new();
        let mut keys = HashSet::default();
        // Each turn takes all extensions with the next higher cut. One near `PLACED` would repeat a
        // variable, so there are then no more.
        while let Some(&cut) = least_cuts.iter().min().filter(|&&cut| cut < PLACED / 2) {
            for (parent, prefix) in self.prefixes.iter().enumerate() {
                if least_cuts[parent] != cut {
                    continue;
                }
                let wanted = cut - prefix.summary.cut;
                let mut next_growth = PLACED;
                for (variable, &growth) in prefix.growth.iter().enumerate() {
                    if growth > wanted {
                        next_growth = next_growth.min(growth);
                    } else if growth == wanted
                        && keys.insert(prefix.summary.key ^ self.variable_keys[variable])
                    {
                        extensions.push(Extension {
                            parent: parent as u32,
                            variable: variable as u32,
                            cut,
                        });
                        if extensions.len() == self.beam {
                            return self.cheapest_first(extensions);
                        }
                    }
                }
                least_cuts[parent] = prefix.summary.cut + next_growth;
            }
        }
        self.cheapest_first(extensions)
    }

    fn cheapest_first(&self, mut extensions: Vec<Extension>) -> Vec<Extension> {
        // A double that is not negative is ordered as its bits are.
        extensions.sort_by_cached_key(|&extension| self.summary_of(extension).cost.to_bits());
        extensions
    }

    /// The summary of the prefix that `extension` makes.
    fn summary_of(&self, extension: Extension) -> Summary {
        let parent = self.prefixes[extension.parent as usize].summary;
        Summary {
            cut: extension.cut,
            cost: parent.cost + (BITS_PER_CLAUSE * f64::from(extension.cut)).exp2(),
            key: parent.key ^ self.variable_keys[extension.variable as usize],
        }
    }

    /// Replaces the prefixes by these extensions of them.
    fn extend(&mut self, extensions: &[Extension]) {
        let mut next = std::mem::take(&mut self.spare);
        next.resize_with(extensions.len(), Prefix::default);
        for (prefix, &extension) in next.iter_mut().zip(extensions) {
            let parent = &self.prefixes[extension.parent as usize];
            prefix.growth.clone_from(&parent.growth);
            prefix.placed_counts.clone_from(&parent.placed_counts);
            prefix.summary = self.summary_of(extension);
            self.place(prefix, extension.variable as usize);
        }
        self.spare = std::mem::replace(&mut self.prefixes, next);
    }

    /// Updates the growths of the other variables for the placing of `variable`.
    fn place(&self, prefix: &mut Prefix, variable: usize) {
        for &number in &self.clauses_of[variable] {
            let clause = self.problem.clauses.get(number as usize);
            let placed = &mut prefix.placed_counts[number as usize];
            *placed += 1;
            // Once a clause is cut, its other variables no longer add it to the cut. When only one
            // of them is left, that one takes it out.
            let is_newly_cut = *placed == 1;
            let has_one_left = usize::from(*placed) + 1 == clause.len();
            let decrease = i32::from(is_newly_cut) + i32::from(has_one_left);
            if decrease > 0 {
                for literal in clause {
                    prefix.growth[literal.variable()] -= decrease;
                }
            }
        }
        prefix.growth[variable] = PLACED;
    }
}
