//! Searching for an order of the parts that keeps the frontier narrow.
//!
//! The search is for an order of the variables. After some of them have been *passed*, the frontier
//! is those that have a neighbour still to come. A beam search extends many beginnings by one
//! variable at a time, and keeps those with the lightest frontier. Among equals it prefers fewer
//! neighbours to come, which keeps the frontier smooth, and then the least cost so far. A part is
//! swept as soon as all its variables have been passed.

use foldhash::HashSet;
use nines_common::sort;
use nines_common::work::Budget;

use super::cost::Shape;
use super::pieces::Variable;
use super::state::MAX_SLOTS;

/// A frontier's *weight* is the sum of the weights of its variables. One unit of it multiplies its
/// states by about this.
const STATES_PER_WEIGHT: f64 = 1.28;

/// The weights of a node that cannot fail, of one that can, and of a group. As powers of
/// [`STATES_PER_WEIGHT`] they stand for the factors 3.4, 4.4 and 2.1.
const NODE_WEIGHT: u32 = 5;
const FALLIBLE_NODE_WEIGHT: u32 = 6;
const GROUP_WEIGHT: u32 = 3;

/// The variables that are left after the reductions, numbered afresh. Two are neighbours if they
/// are on the boundary of one part.
pub(super) struct Core {
    parts: Vec<usize>,
    /// The boundary of each of `parts`.
    boundaries: Vec<Vec<usize>>,
    neighbours: Vec<Vec<usize>>,
    weights: Vec<u32>,
}

/// The beginning of an order.
#[derive(Clone)]
struct Beginning {
    /// A bit for each variable that has been passed.
    passed: Vec<u64>,
    /// A hash of the set of passed variables.
    fingerprint: u64,
    frontier: Vec<Waiting>,
    weight: u32,
    /// The number of pairs of a passed variable and a neighbour that is still to come.
    crossings: usize,
    /// The sum of the estimated states of its frontiers.
    cost: f64,
}

/// A variable of the frontier.
#[derive(Clone, Copy)]
struct Waiting {
    variable: usize,
    neighbours_to_come: usize,
}

/// A beginning of the beam, and one more variable.
#[derive(Clone, Copy)]
struct Extension {
    beginning: usize,
    variable: usize,
    weight: u32,
    crossings: usize,
    cost: f64,
}

/// What the frontier of one beginning has to do with a variable that is still to come.
#[derive(Clone, Copy, Default)]
struct Contact {
    passed_neighbours: usize,
    /// The weight of the variables that wait for this one alone.
    freed_weight: u32,
}

impl Core {
    /// Numbers the variables on the boundaries of `parts`, and finds their neighbours. `shapes` is
    /// by part and `kinds` by variable, both in the piece's numbers.
    pub fn new(parts: Vec<usize>, shapes: &[Shape], kinds: &[Variable]) -> Self {
        let mut numbers = vec![None; kinds.len()];
        let mut weights = Vec::new();
        let mut number = |&variable: &usize| {
            *numbers[variable].get_or_insert_with(|| {
                weights.push(match kinds[variable] {
                    Variable::Terminal | Variable::Relay(None) => NODE_WEIGHT,
                    Variable::Relay(Some(_)) => FALLIBLE_NODE_WEIGHT,
                    Variable::Group(_) => GROUP_WEIGHT,
                });
                weights.len() - 1
            })
        };
        let renumbered = |&part: &usize| shapes[part].boundary.iter().map(&mut number).collect();
        let boundaries: Vec<Vec<usize>> = parts.iter().map(renumbered).collect();

        let mut neighbours = vec![Vec::new(); weights.len()];
        for boundary in &boundaries {
            for &variable in boundary {
                neighbours[variable].extend(boundary.iter().filter(|&&other| other != variable));
            }
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        Self {
            parts,
            boundaries,
            neighbours,
            weights,
        }
    }

    /// Returns some good orders of the parts. There are none if every frontier that was tried is
    /// too wide for a state, or if the budget ends.
    pub fn orders(&self, beam_width: usize, budget: &Budget) -> Vec<Vec<usize>> {
        let mut orders = Vec::new();
        let mut starts: Vec<_> = (0..self.weights.len()).collect();
        sort::by_key(&mut starts, |&variable| self.neighbours[variable].len());
        starts.truncate(beam_width);
        // There are two searches. The first ends at the rim of the network, which is a better place
        // to start, so the second starts there.
        for _ in 0..2 {
            let Some(mut variables) = self.search(&starts, beam_width, budget) else {
                break;
            };
            let forwards = self.parts_in_order(&variables);
            // Backwards the frontiers are the same, but each table meets the one on its other side.
            orders.push(forwards.iter().rev().copied().collect());
            orders.push(forwards);
            starts = variables.split_off(variables.len() - 1);
        }
        orders
    }

    /// Finds an order of the variables that begins with one of `starts`. Returns `None` if every
    /// frontier in the beam gets too wide, or if the budget ends.
    fn search(&self, starts: &[usize], beam_width: usize, budget: &Budget) -> Option<Vec<usize>> {
        let count = self.weights.len();
        let mut beam = vec![Beginning::empty(count)];
        let start = |&variable: &usize| Extension {
            beginning: 0,
            variable,
            weight: self.weights[variable],
            crossings: self.neighbours[variable].len(),
            cost: 0.0,
        };
        let mut extensions: Vec<_> = starts.iter().map(start).collect();
        let mut contacts = vec![Contact::default(); count];
        let mut history = Vec::new();
        for _ in 0..count {
            let chosen = best_extensions(&mut extensions, &beam, beam_width);
            if chosen.is_empty() || budget.stopped().is_some() {
                return None;
            }
            let extend = |it: &Extension| self.extended(&beam[it.beginning], it);
            beam = chosen.iter().map(extend).collect();
            history.push(chosen);
            extensions.clear();
            for (position, beginning) in beam.iter().enumerate() {
                self.list_extensions(position, beginning, &mut contacts, &mut extensions);
            }
        }

        let mut order = Vec::new();
        let mut position = 0;
        for chosen in history.iter().rev() {
            order.push(chosen[position].variable);
            position = chosen[position].beginning;
        }
        order.reverse();
        Some(order)
    }

    /// Adds an extension of the `beginning` at this `position` of the beam by each neighbour of its
    /// frontier. `contacts` is scratch space, whose entries are all zero before and after.
    fn list_extensions(
        &self,
        position: usize,
        beginning: &Beginning,
        contacts: &mut [Contact],
        extensions: &mut Vec<Extension>,
    ) {
        if beginning.frontier.len() >= MAX_SLOTS {
            return;
        }
        let first = extensions.len();
        let cost = beginning.cost + states_of_weight(beginning.weight);
        for waiting in &beginning.frontier {
            let neighbours = self.neighbours[waiting.variable].iter();
            for &variable in neighbours.filter(|&&it| !beginning.has_passed(it)) {
                let contact = &mut contacts[variable];
                if contact.passed_neighbours == 0 {
                    extensions.push(Extension {
                        beginning: position,
                        variable,
                        weight: beginning.weight,
                        crossings: beginning.crossings + self.neighbours[variable].len(),
                        cost,
                    });
                }
                contact.passed_neighbours += 1;
                if waiting.neighbours_to_come == 1 {
                    contact.freed_weight += self.weights[waiting.variable];
                }
            }
        }
        for extension in &mut extensions[first..] {
            let contact = std::mem::take(&mut contacts[extension.variable]);
            extension.weight -= contact.freed_weight;
            // Each passed neighbour was a crossing and was counted once more above, and is none
            // after this step.
            extension.crossings -= 2 * contact.passed_neighbours;
            if contact.passed_neighbours < self.neighbours[extension.variable].len() {
                extension.weight += self.weights[extension.variable];
            }
        }
    }

    /// Returns the beginning that has also passed the variable of `extension`.
    fn extended(&self, beginning: &Beginning, extension: &Extension) -> Beginning {
        let variable = extension.variable;
        let neighbours = &self.neighbours[variable];
        let mut frontier = Vec::with_capacity(beginning.frontier.len() + 1);
        frontier.extend(&beginning.frontier);
        let mut newcomer = Waiting {
            variable,
            neighbours_to_come: neighbours.len(),
        };
        for Waiting {
            variable,
            neighbours_to_come,
        } in &mut frontier
        {
            if neighbours.binary_search(variable).is_ok() {
                *neighbours_to_come -= 1;
                newcomer.neighbours_to_come -= 1;
            }
        }
        frontier.push(newcomer);
        frontier.retain(|waiting| waiting.neighbours_to_come > 0);
        let mut passed = beginning.passed.clone();
        passed[variable / 64] |= 1 << (variable % 64);
        Beginning {
            passed,
            fingerprint: beginning.fingerprint_with(variable),
            frontier,
            weight: extension.weight,
            crossings: extension.crossings,
            cost: extension.cost,
        }
    }

    /// Orders the parts by the last of their variables. Among those of one variable, a part goes
    /// first if another of its variables is done sooner, since that may narrow the frontier.
    fn parts_in_order(&self, variables: &[usize]) -> Vec<usize> {
        let mut times = vec![0; variables.len()];
        for (time, &variable) in variables.iter().enumerate() {
            times[variable] = time;
        }
        let last_time = |variables: &Vec<usize>| variables.iter().map(|&it| times[it]).max();
        let done_times: Vec<_> = self.neighbours.iter().map(last_time).collect();
        let key = |boundary: &Vec<usize>| {
            let last = last_time(boundary);
            let others = boundary.iter().filter(|&&it| Some(times[it]) != last);
            (last, others.map(|&it| done_times[it]).min())
        };
        let mut keyed: Vec<_> = self.boundaries.iter().map(key).zip(&self.parts).collect();
        sort::by_key(&mut keyed, |&(key, _)| key);
        keyed.into_iter().map(|(_, &part)| part).collect()
    }
}

/// Picks up to `count` extensions that pass different sets of variables, the best first.
fn best_extensions(all: &mut [Extension], beam: &[Beginning], count: usize) -> Vec<Extension> {
    // The beam is itself in order, so its positions settle ties alike on every machine.
    let rank = |it: &Extension| (it.weight, it.crossings, it.cost.to_bits());
    all.sort_unstable_by_key(|it| (rank(it), it.beginning, it.variable));
    let mut seen = HashSet::default();
    let is_new = |it: &&Extension| seen.insert(beam[it.beginning].fingerprint_with(it.variable));
    all.iter().filter(is_new).take(count).copied().collect()
}

/// Estimates the number of states of a frontier that has this `weight`.
fn states_of_weight(weight: u32) -> f64 {
    libm::pow(STATES_PER_WEIGHT, weight.into())
}

impl Beginning {
    fn empty(variable_count: usize) -> Self {
        Self {
            passed: vec![0; variable_count.div_ceil(64)],
            fingerprint: 0,
            frontier: Vec::new(),
            weight: 0,
            crossings: 0,
            cost: 0.0,
        }
    }

    fn has_passed(&self, variable: usize) -> bool {
        self.passed[variable / 64] >> (variable % 64) & 1 == 1
    }

    /// Returns the fingerprint after passing `variable` too. It is a sum of scrambled numbers, so
    /// the order does not matter. Two sets with one fingerprint only cost the beam a candidate.
    fn fingerprint_with(&self, variable: usize) -> u64 {
        /// This is 2⁶⁴ over the golden ratio, whose multiples are spread evenly.
        const SCRAMBLER: u64 = 0x9e37_79b9_7f4a_7c15;
        let spread = (variable as u64 + 1).wrapping_mul(SCRAMBLER);
        let scrambled = (spread ^ spread >> 32).wrapping_mul(SCRAMBLER);
        self.fingerprint.wrapping_add(scrambled)
    }
}
