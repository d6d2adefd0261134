//! The tree of explored states.
//!
//! A state is routed with all undecided causes working. Its *hot causes* c₁ … cₖ are the undecided
//! ones that would take down a hot link, so its verdict stands as long as they all work. What is
//! left splits into k *cases*: in the i-th, c₁ … cᵢ₋₁ work and cᵢ fails. Exploring a case makes it
//! a child state, so the way up from a state tells which causes have been decided, and how.
//!
//! Most states stay leaves. So once the lists of hot causes take real memory, a new state forgets
//! its list, and is routed again if its first case ever comes up.

use std::ops::Range;

use nines_common::routed::Cause;

/// New states keep their hot causes until the states and causes stored are this many, which is some
/// 32 MB. In unit tests the number is tiny, so that small networks reach the code that forgets.
const MAX_KEPT: usize = if cfg!(test) { 20 } else { 1 << 23 };

/// Positions have 32 bits. Stopping at half of that leaves room for the batch in progress.
const MAX_ENTRIES: usize = 1 << 31;

/// One of the cases of an explored state, or the intact network.
#[derive(Clone, Copy)]
pub(super) struct Case {
    /// The position of the explored state in the tree.
    pub parent: u32,
    /// The position of the cause that fails, among the parent's hot causes.
    pub position: u32,
}

impl Case {
    /// The case in which nothing has been decided. Its parent is no valid position.
    pub const ROOT: Self = Self {
        parent: u32::MAX,
        position: 0,
    };
}

/// What one case decides beyond its parent.
pub(super) struct Decision<'a> {
    pub failed: u32,
    pub working: &'a [u32],
}

/// The probabilities that some of a list of causes fails, and that none does.
#[derive(Clone, Copy)]
pub(super) struct Chances {
    pub any_fails: f64,
    pub all_work: f64,
}

impl Chances {
    /// Computes both as sums of products, so that neither loses digits to a subtraction.
    pub fn of(list: &[u32], causes: &[Cause]) -> Self {
        let mut any_fails = 0.0;
        let mut all_work = 1.0;
        for &cause in list {
            let cause = &causes[cause as usize];
            any_fails += all_work * cause.fails;
            all_work *= cause.works;
        }
        Self {
            any_fails,
            all_work,
        }
    }
}

struct State {
    /// The case that this state was before it was explored.
    case: Case,
    hot_causes: HotCauses,
}

enum HotCauses {
    /// They are in this range of [`Tree::hot_lists`].
    Kept(Range<u32>),
    /// Only the probability that any of them fails is left.
    Forgotten { any_fails: f64 },
}

#[derive(Default)]
pub(super) struct Tree {
    states: Vec<State>,
    /// The lists of hot causes of all states that have one, end to end.
    hot_lists: Vec<u32>,
}

impl Tree {
    /// Whether a new state can still keep its hot causes.
    pub fn has_room_to_keep(&self) -> bool {
        self.hot_lists.len() + self.states.len() < MAX_KEPT
    }

    /// Whether the positions of states or of their causes are about to outgrow 32 bits.
    pub fn is_full(&self) -> bool {
        self.states.len().max(self.hot_lists.len()) > MAX_ENTRIES
    }

    /// Adds a state with its hot causes, and returns its position.
    pub fn add_keeping(&mut self, case: Case, hot_causes: &[u32]) -> u32 {
        let hot_causes = self.store(hot_causes);
        self.push(State { case, hot_causes })
    }

    /// Adds a state with only the probability that any of its hot causes fails, and returns its
    /// position.
    pub fn add_forgetting(&mut self, case: Case, any_fails: f64) -> u32 {
        let hot_causes = HotCauses::Forgotten { any_fails };
        self.push(State { case, hot_causes })
    }

    /// Makes sure that `state` has its hot causes. If it has forgotten them, `route_again` must
    /// find them for its case.
    pub fn recall(&mut self, state: u32, route_again: impl FnOnce(&Self, Case) -> Vec<u32>) {
        let State { case, hot_causes } = &self.states[state as usize];
        if matches!(hot_causes, HotCauses::Forgotten { .. }) {
            let list = route_again(self, *case);
            self.states[state as usize].hot_causes = self.store(&list);
        }
    }

    /// Returns the hot causes of a state that has kept or recalled them.
    pub fn hot_causes(&self, state: u32) -> &[u32] {
        match &self.states[state as usize].hot_causes {
            HotCauses::Kept(range) => &self.hot_lists[range.start as usize..range.end as usize],
            HotCauses::Forgotten { .. } => {
                unreachable!("a state recalls its causes before its cases are taken")
            }
        }
    }

    /// Returns the probability of `case` or a later case of the same parent, given that the hot
    /// causes before it work.
    pub fn chance_of_cases_from(&self, case: Case, causes: &[Cause]) -> f64 {
        match self.states[case.parent as usize].hot_causes {
            // No case of such a state has been taken, so this is its first.
            HotCauses::Forgotten { any_fails } => any_fails,
            HotCauses::Kept(_) => {
                let rest = &self.hot_causes(case.parent)[case.position as usize..];
                Chances::of(rest, causes).any_fails
            }
        }
    }

    /// Lists what has been decided in `case`, from there up to the root.
    pub fn decisions_in_case(&self, mut case: Case) -> impl Iterator<Item = Decision<'_>> {
        std::iter::from_fn(move || {
            // Only the root's parent is out of range.
            let parent = self.states.get(case.parent as usize)?;
            let hot_causes = self.hot_causes(case.parent);
            let decision = Decision {
                failed: hot_causes[case.position as usize],
                working: &hot_causes[..case.position as usize],
            };
            case = parent.case;
            Some(decision)
        })
    }

    /// Lists what has been decided in an explored `state`, from there up to the root.
    pub fn decisions_in_state(&self, state: u32) -> impl Iterator<Item = Decision<'_>> {
        self.decisions_in_case(self.states[state as usize].case)
    }

    fn push(&mut self, state: State) -> u32 {
        self.states.push(state);
        self.states.len() as u32 - 1
    }

    fn store(&mut self, list: &[u32]) -> HotCauses {
        let start = self.hot_lists.len() as u32;
        self.hot_lists.extend_from_slice(list);
        HotCauses::Kept(start..self.hot_lists.len() as u32)
    }
}
