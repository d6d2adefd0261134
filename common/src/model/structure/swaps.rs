//! Finds the modules that are interchangeable for a model and a property.
//!
//! A model does not know its modules, so the search is for *blocks* of variables. A *swap*
//! exchanges two blocks, variable by variable. It is guessed by singling out first one variable and
//! then another of the same colour, and matching the two colourings. It is proved by making the
//! exchange in the outline, which must stay as it is.
//!
//! A *class* is one block, its *leader*, and all that it can be swapped with. Those swaps generate
//! every permutation of the class's blocks. Classes may nest, as the disks of each of several like
//! arrays do, but overlap in no other way.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::colouring::{Colours, OutlineGraph};
use super::form::{Form, Forms};
use super::needs::Needs;
use super::outline::outline;
use super::symmetry::{Block, Symmetry};
use crate::model::Model;

/// The search ends with what it has after visiting this many forms, which takes about a second.
/// That is enough for a class of some thousand small modules.
const MAX_WORK: usize = 300_000_000;

/// A cell is given up after this many variables in a row that join no class. A ring of like modules
/// has one colour and next to no swaps, and would otherwise have all its pairs tried.
const MAX_MISSES: usize = 8;

/// Matching two colourings takes about as long for each variable as visiting this many forms.
const MATCHING_COST: usize = 10;

/// For each variable that a swap moves, the one that it is exchanged with.
type Swap = BTreeMap<u32, u32>;

/// Finds the classes of a model, if it has any.
pub(super) fn find_symmetry<'m>(model: &'m Model<'m>, needs: &Needs<'m>) -> Option<Symmetry> {
    let variables = model.variables();
    let ranges: HashSet<_> = variables.iter().map(|it| (it.low, it.high)).collect();
    if ranges.len() == variables.len() {
        return None;
    }
    let mut forms = Forms::new(model);
    let outline = outline(&mut forms, model, needs)?;
    let graph = OutlineGraph::new(&forms, outline);
    let colours = graph.refine(graph.first_colours(variables), &mut forms.work);
    let mut search = Search {
        model,
        forms,
        outline,
        graph,
        colours,
        is_follower: vec![false; variables.len()],
        classes: Vec::new(),
    };
    for cell in cells(&search.colours) {
        // A second pass over the leaders finds the classes around those of the first.
        while search.add_classes(&cell) {}
    }
    Symmetry::new(model, &search.classes)
}

/// The *cells*: sets of two or more variables of one colour. The largest come first, since the
/// variables of an inner class outnumber those that only an outer one has.
fn cells(colours: &Colours) -> Vec<Vec<u32>> {
    let mut by_colour: HashMap<u64, Vec<u32>> = HashMap::default();
    for (variable, &colour) in (0..).zip(colours) {
        by_colour.entry(colour).or_default().push(variable);
    }
    let mut cells = Vec::from_iter(by_colour.into_values().filter(|cell| cell.len() > 1));
    crate::sort::by_key(&mut cells, |cell| (std::cmp::Reverse(cell.len()), cell[0]));
    cells
}

/// The swap that turns one colouring into the other, if there is one. Where several variables have
/// a colour, they are matched in the order of their numbers.
fn guess_swap(first: &Colours, second: &Colours) -> Option<Swap> {
    let changed =
        || (0..first.len() as u32).filter(|&it| first[it as usize] != second[it as usize]);
    let mut targets: HashMap<u64, Vec<u32>> = HashMap::default();
    for variable in changed().rev() {
        let colour = second[variable as usize];
        targets.entry(colour).or_default().push(variable);
    }
    let mut swap = Swap::new();
    for variable in changed() {
        swap.insert(variable, targets.get_mut(&first[variable as usize])?.pop()?);
    }
    let is_own_inverse = swap.iter().all(|(from, to)| swap.get(to) == Some(from));
    (is_own_inverse && !swap.is_empty()).then_some(swap)
}

/// A class that is being collected.
struct GrowingClass {
    /// The colours if a variable of the leader is singled out.
    colours: Colours,
    /// The proved swaps of the leader with each other block.
    swaps: Vec<Swap>,
}

impl GrowingClass {
    /// The variables of the leader, which are those that all swaps move. A single swap does not
    /// tell its two blocks apart, and the lower variable of each pair will do.
    fn leader(&self) -> Block {
        let pairs = self.swaps[0].iter();
        let is_leading = |&(from, to): &(&u32, &u32)| match self.swaps.get(1) {
            Some(second) => second.contains_key(from),
            None => from < to,
        };
        pairs.filter(is_leading).map(|(&from, _)| from).collect()
    }

    /// Whether a swap exchanges the leader with a block that the class does not have yet.
    fn admits(&self, swap: &Swap) -> bool {
        let Some(first) = self.swaps.first() else {
            return true;
        };
        let is_new = |variable| self.swaps.iter().all(|it| !it.contains_key(variable));
        let is_leading = |variable| self.swaps.iter().all(|it| it.contains_key(variable));
        let joins_new_block = |(from, to)| {
            let is_outwards = is_leading(from) && is_new(to) && !swap.contains_key(&first[from]);
            is_outwards || (is_new(from) && is_leading(to))
        };
        swap.len() == first.len() && swap.iter().all(joins_new_block)
    }

    /// The blocks, each with its variables in the order of the leader's.
    fn blocks(&self) -> Vec<Block> {
        let leader = self.leader();
        let mut blocks = vec![leader.clone()];
        for swap in &self.swaps {
            blocks.push(leader.iter().map(|variable| swap[variable]).collect());
        }
        blocks
    }
}

/// The search for the classes of one outline.
struct Search<'m> {
    model: &'m Model<'m>,
    forms: Forms<'m>,
    outline: Form,
    graph: OutlineGraph,
    colours: Colours,
    /// For each variable, whether it is in a block of some class other than the leader.
    is_follower: Vec<bool>,
    /// The blocks of each class. A class comes after those inside it.
    classes: Vec<Vec<Block>>,
}

impl Search<'_> {
    /// Sorts the variables of a cell that follow no leader into classes. Returns whether that has
    /// added a class.
    fn add_classes(&mut self, cell: &[u32]) -> bool {
        let is_free = |&variable: &u32| !self.is_follower[variable as usize];
        let candidates = Vec::from_iter(cell.iter().copied().filter(is_free));
        if candidates.len() < 2 {
            return false;
        }
        let mut growing: Vec<GrowingClass> = Vec::new();
        let mut misses = 0;
        for variable in candidates {
            if self.forms.work > MAX_WORK || misses > MAX_MISSES {
                break;
            }
            let work = &mut self.forms.work;
            let colours = self.graph.single_out(&self.colours, variable, work);
            // Like modules are mostly declared together, so the latest class is the likeliest.
            let mut classes = growing.iter_mut().rev();
            if classes.any(|class| self.try_to_join(class, &colours)) {
                misses = 0;
            } else {
                misses += 1;
                let swaps = Vec::new();
                growing.push(GrowingClass { colours, swaps });
            }
        }
        let count_before = self.classes.len();
        for class in growing.iter().filter(|class| !class.swaps.is_empty()) {
            self.add_if_nested(class.blocks());
        }
        self.classes.len() > count_before
    }

    /// Adds the block that stands out in these colours to a class. Returns whether it belongs.
    fn try_to_join(&mut self, class: &mut GrowingClass, colours: &Colours) -> bool {
        self.forms.work += MATCHING_COST * colours.len();
        let Some(swap) = guess_swap(&class.colours, colours) else {
            return false;
        };
        if !class.admits(&swap) {
            return false;
        }
        let belongs = self.is_symmetry(&swap);
        if belongs {
            class.swaps.push(swap);
        }
        belongs
    }

    /// Whether a swap is proved to keep the ranges of the variables, and the outline.
    fn is_symmetry(&mut self, swap: &Swap) -> bool {
        let range_of = |number: u32| {
            let variable = &self.model.variables()[number as usize];
            variable.low..=variable.high
        };
        let mut replacements = Vec::new();
        for (&from, &to) in swap {
            if range_of(from) != range_of(to) {
                return false;
            }
            replacements.push((from, self.forms.variable(to)));
        }
        self.forms.substitute(self.outline, &replacements) == self.outline
    }

    /// Adds a class, if each earlier one lies within one of its blocks or outside all of them.
    /// Otherwise sorting the one would disorder the other.
    fn add_if_nested(&mut self, blocks: Vec<Block>) {
        let mut block_of_variable = HashMap::default();
        for (position, block) in blocks.iter().enumerate() {
            block_of_variable.extend(block.iter().map(|&variable| (variable, position)));
        }
        for earlier in &self.classes {
            let mut homes = earlier.iter().flatten().map(|it| block_of_variable.get(it));
            let first_home = homes.next().flatten();
            if homes.any(|home| home != first_home) {
                return;
            }
        }
        for &variable in blocks[1..].iter().flatten() {
            self.is_follower[variable as usize] = true;
        }
        self.classes.push(blocks);
    }
}
