//! The tree of explored states.
//!
//! A state is routed with all undecided causes working. A link is *hot* if its failure could change
//! the verdict. The state's *hot causes* c₁ … cₖ are the undecided ones that would take down a hot
//! link, so its verdict stands as long as they all work. What is left splits into k *cases*: in the
//! i-th, c₁ … cᵢ₋₁ work and cᵢ fails. Exploring a case makes it a child state, so the way up from a
//! state tells which causes have been decided, and how.
//!
//! For a property of the demands, each case also has a *risk*: an upper bound on the share of its
//! mass that fails. Only that share is open, and the rest is *spared*. Other cases have the risk 1.
//!
//! Most states stay leaves. So once the lists of hot causes take real memory, a new state forgets
//! its list, and is routed again if its first case ever comes up.

use std::ops::Range;

use nines_common::routed::Cause;

/// New states keep their hot causes until the states and causes stored are this many, which is some
/// 32 MB, or thrice that with risks. In unit tests the number is tiny, so that small networks reach
/// the code that forgets.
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

/// The cases of one state, in their order.
pub(super) struct Cases {
    /// The undecided causes that would take down a hot link.
    pub hot_causes: Vec<u32>,
    /// The risk of each one's case. It is empty unless the property is about the demands.
    pub risks: Vec<f64>,
}

/// The probability of some cases, in two parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Unexplored {
    pub open: f64,
    /// The part in which the property is known to hold.
    pub spared: f64,
}

impl Unexplored {
    /// Divides the `mass` of a case by its `risk` into the open and the spared part.
    #[inline]
    pub fn of(mass: f64, risk: f64) -> Self {
        Self {
            open: mass * risk,
            spared: mass * (1.0 - risk),
        }
    }
}

/// The probabilities that some of a list of causes fails, and that none does.
#[derive(Clone, Copy)]
pub(super) struct Chances {
    pub any_fails: Unexplored,
    pub all_work: f64,
}

impl Chances {
    /// Computes them as sums of products, so that none loses digits to a subtraction. `hot_causes`
    /// has positions among `causes`, and `risks` is empty or as long as it.
    pub fn of(hot_causes: &[u32], risks: &[f64], causes: &[Cause]) -> Self {
        let mut any_fails = Unexplored::default();
        let mut all_work = 1.0;
        for (position, &cause) in hot_causes.iter().enumerate() {
            let cause = &causes[cause as usize];
            let mass = all_work * cause.fails;
            match risks.get(position) {
                Some(&risk) => {
                    let case = Unexplored::of(mass, risk);
                    any_fails.open += case.open;
                    any_fails.spared += case.spared;
                }
                None => any_fails.open += mass,
            }
            all_work *= cause.works;
        }
        Self {
            any_fails,
            all_work,
        }
    }
}

/// An explored state.
struct State {
    /// The case that this state was before it was explored.
    case: Case,
    hot_causes: HotCauses,
}

enum HotCauses {
    /// They are in this range of [`Tree::hot_lists`].
    Kept(Range<u32>),
    /// Only the probability that any of them fails is left.
    Forgotten { any_fails: Unexplored },
}

/// The explored states, each of which knows its parent.
#[derive(Default)]
pub(super) struct Tree {
    states: Vec<State>,
    /// The lists of hot causes of all states that have one, end to end.
    hot_lists: Vec<u32>,
    /// The risk for each entry of those lists, or none at all.
    risks: Vec<f64>,
}

impl Tree {
    /// Returns the number of states in the tree, which is also the position of the next.
    pub fn size(&self) -> u32 {
        self.states.len() as u32
    }

    /// Whether a new state can still keep its hot causes.
    pub fn has_room_to_keep(&self) -> bool {
        self.hot_lists.len() + self.states.len() < MAX_KEPT
    }

    /// Whether the positions of states or of their causes are about to outgrow 32 bits.
    pub fn is_full(&self) -> bool {
        self.states.len().max(self.hot_lists.len()) > MAX_ENTRIES
    }

    /// Adds a state with its hot causes, and returns its position.
    pub fn add_keeping(&mut self, case: Case, cases: &Cases) -> u32 {
        let hot_causes = self.store(cases);
        self.push(State { case, hot_causes })
    }

    /// Adds a state with only the probability that any of its hot causes fails, and returns its
    /// position.
    pub fn add_forgetting(&mut self, case: Case, any_fails: Unexplored) -> u32 {
        let hot_causes = HotCauses::Forgotten { any_fails };
        self.push(State { case, hot_causes })
    }

    /// Makes sure that `state` has its hot causes. If it has forgotten them, `route_again` must
    /// find them for its case.
    pub fn recall(&mut self, state: u32, route_again: impl FnOnce(&Self, Case) -> Cases) {
        let State { case, hot_causes } = &self.states[state as usize];
        if matches!(hot_causes, HotCauses::Forgotten { .. }) {
            let cases = route_again(self, *case);
            self.states[state as usize].hot_causes = self.store(&cases);
        }
    }

    /// Returns the hot causes of a state that has kept or recalled them.
    pub fn hot_causes(&self, state: u32) -> &[u32] {
        &self.hot_lists[self.range_of(state)]
    }

    /// Returns the risk of a case whose parent has kept or recalled its hot causes.
    #[inline]
    pub fn risk(&self, case: Case) -> f64 {
        let position = self.range_of(case.parent).start + case.position as usize;
        self.risks.get(position).copied().unwrap_or(1.0)
    }

    /// Returns where the hot causes of a state are in `hot_lists`. It must have kept or recalled
    /// them.
    #[inline]
    fn range_of(&self, state: u32) -> Range<usize> {
        match &self.states[state as usize].hot_causes {
            HotCauses::Kept(range) => range.start as usize..range.end as usize,
            HotCauses::Forgotten { .. } => {
                unreachable!("a state recalls its causes before its cases are taken")
            }
        }
    }

    /// Returns the cause that fails in a case whose parent has kept or recalled its hot causes.
    pub fn failing_cause(&self, case: Case) -> usize {
        self.hot_causes(case.parent)[case.position as usize] as usize
    }

    /// Returns the probability of `case` or a later case of the same parent, given that the hot
    /// causes before it work.
    pub fn chance_of_cases_from(&self, case: Case, causes: &[Cause]) -> Unexplored {
        match self.states[case.parent as usize].hot_causes {
            // No case of such a state has been taken, so this is its first.
            HotCauses::Forgotten { any_fails } => any_fails,
            HotCauses::Kept(_) => {
                let mut rest = self.range_of(case.parent);
                rest.start += case.position as usize;
                let risks = self.risks.get(rest.clone()).unwrap_or_default();
                Chances::of(&self.hot_lists[rest], risks, causes).any_fails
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

    /// Appends the hot causes and risks of a state's `cases` to the tree's lists.
    fn store(&mut self, cases: &Cases) -> HotCauses {
        let start = self.hot_lists.len() as u32;
        self.hot_lists.extend_from_slice(&cases.hot_causes);
        self.risks.extend_from_slice(&cases.risks);
        HotCauses::Kept(start..self.hot_lists.len() as u32)
    }
}
