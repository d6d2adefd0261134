//! Shrinks a case by editing the choices that made it, and running its generator again.
//!
//! An edit is kept if the new case is simpler and still fails. Since each kept case takes fewer or
//! lower choices than the last, the search ends.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::time::{Duration, Instant};

use nines_tests::choices::{Choice, Choices, Site};
use proptest::strategy::ValueTree;

/// After this long, shrinking settles for the simplest case that it has found.
const SHRINKING_TIME: Duration = Duration::from_secs(120);

/// A generated input, with the choices that led to it.
pub struct Case<T> {
    pub input: T,
    choices: Vec<Choice>,
}

impl<T> Case<T> {
    /// Runs the generator on `choices`.
    pub fn new(generate: &dyn Fn(&Choices) -> T, choices: &Choices) -> Rc<Self> {
        let input = generate(choices);
        let choices = choices.drawn();
        Rc::new(Self { input, choices })
    }

    /// A case is simpler if it takes fewer choices, or as many and lower ones.
    fn is_simpler_than(&self, other: &Self) -> bool {
        let total = |case: &Self| -> usize { case.choices.iter().map(|one| one.value).sum() };
        (self.choices.len(), total(self)) < (other.choices.len(), total(other))
    }
}

impl<T> fmt::Debug for Case<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} choices", self.choices.len())
    }
}

/// A change to some neighbouring choices, which may make a case simpler.
#[derive(Clone)]
struct Edit {
    change: Change,
    places: Range<usize>,
}

#[derive(Clone, Copy)]
enum Change {
    Zero,
    Halve,
    /// Where the choice is the length of a list, this drops the last item.
    Decrement,
    /// This is like `Decrement`, but drops the first item.
    DecrementAtFront,
    Delete,
}

impl Edit {
    /// Lists the edits of one pass over `count` choices. Large blocks come before small ones.
    fn pass(count: usize) -> VecDeque<Self> {
        let mut edits = VecDeque::new();
        for (change, mut size) in [
            (Change::Zero, count),
            (Change::Halve, 1),
            (Change::Decrement, 1),
            (Change::DecrementAtFront, 1),
            (Change::Delete, count / 2),
        ] {
            while size > 0 {
                for start in (0..count).step_by(size) {
                    let places = start..start + size;
                    edits.push_back(Self { change, places });
                }
                size /= 2;
            }
        }
        edits
    }

    fn apply(&self, choices: &[Choice]) -> Vec<Choice> {
        let mut edited = Vec::new();
        for (place, mut choice) in choices.iter().copied().enumerate() {
            if self.places.contains(&place) {
                match self.change {
                    Change::Zero => choice.value = 0,
                    Change::Halve => choice.value /= 2,
                    Change::Decrement | Change::DecrementAtFront => {
                        choice.value = choice.value.saturating_sub(1);
                    }
                    Change::Delete => continue,
                }
            }
            edited.push(choice);
        }
        edited
    }
}

/// Keeps as many of the `recorded` choices of each site as `used` has, and takes the latest ones.
/// A replay by itself takes the earliest.
fn latest_of_each_site(recorded: &[Choice], used: &[Choice]) -> Vec<Choice> {
    let mut wanted: HashMap<Site, usize> = HashMap::new();
    for choice in used {
        *wanted.entry(choice.site).or_default() += 1;
    }
    let mut kept = Vec::new();
    for &choice in recorded.iter().rev() {
        let still_wanted = wanted.entry(choice.site).or_default();
        if *still_wanted > 0 {
            *still_wanted -= 1;
            kept.push(choice);
        }
    }
    kept.reverse();
    kept
}

/// Offers proptest ever simpler cases, in passes, until a whole pass finds none that fails.
pub struct Shrinker<'a, T> {
    generate: &'a dyn Fn(&Choices) -> T,
    /// The first case, or the simplest one since that has failed.
    simplest: Rc<Case<T>>,
    /// The case that is being tried, with the edit that made it.
    candidate: Option<(Rc<Case<T>>, Edit)>,
    /// What is left of this pass.
    edits: VecDeque<Edit>,
    needs_another_pass: bool,
    /// The choices of all cases that have been offered, since many edits lead to the same one.
    offered: HashSet<Vec<Choice>>,
    /// When to stop, once shrinking has begun.
    deadline: Option<Instant>,
}

impl<'a, T> Shrinker<'a, T> {
    /// Starts from the case `first`, which `generate` has made.
    pub fn new(first: Rc<Case<T>>, generate: &'a dyn Fn(&Choices) -> T) -> Self {
        Self {
            generate,
            simplest: first,
            candidate: None,
            edits: VecDeque::new(),
            needs_another_pass: true,
            offered: HashSet::new(),
            deadline: None,
        }
    }

    /// Moves on to the next candidate, and returns whether there is one.
    fn advance(&mut self) -> bool {
        self.candidate = None;
        let deadline = *self.deadline.get_or_insert(Instant::now() + SHRINKING_TIME);
        while Instant::now() < deadline {
            if self.edits.is_empty() && self.needs_another_pass {
                self.edits = Edit::pass(self.simplest.choices.len());
                self.needs_another_pass = false;
            }
            let Some(edit) = self.edits.pop_front() else {
                break;
            };
            if let Some(case) = self.edited_case(&edit)
                && case.is_simpler_than(&self.simplest)
                && self.offered.insert(case.choices.clone())
            {
                self.candidate = Some((case, edit));
                break;
            }
        }
        self.candidate.is_some()
    }

    /// Makes the case that `edit` leads to, unless it changes nothing or needs more choices.
    fn edited_case(&self, edit: &Edit) -> Option<Rc<Case<T>>> {
        let edited = edit.apply(&self.simplest.choices);
        if edited == self.simplest.choices {
            return None;
        }
        let case = self.replay(&edited)?;
        match edit.change {
            Change::DecrementAtFront => self.replay(&latest_of_each_site(&edited, &case.choices)),
            _ => Some(case),
        }
    }

    fn replay(&self, recorded: &[Choice]) -> Option<Rc<Case<T>>> {
        let choices = Choices::replay(recorded, self.simplest.choices.len());
        panic::catch_unwind(AssertUnwindSafe(|| Case::new(self.generate, &choices))).ok()
    }
}

impl<T> ValueTree for Shrinker<'_, T> {
    type Value = Rc<Case<T>>;

    fn current(&self) -> Self::Value {
        match &self.candidate {
            Some((case, _)) => case.clone(),
            None => self.simplest.clone(),
        }
    }

    /// proptest calls this when the current case has failed.
    fn simplify(&mut self) -> bool {
        if let Some((case, edit)) = self.candidate.take() {
            self.simplest = case;
            self.needs_another_pass = true;
            // What has helped once may help again.
            self.edits.push_front(edit);
        }
        self.advance()
    }

    /// proptest calls this when the current case has passed.
    fn complicate(&mut self) -> bool {
        self.advance()
    }
}
