//! A requirement as counters: how many more items each vote can lose.
//!
//! A *vote* holds while enough of its items do. An item is a stream or a further vote.

use foldhash::HashMap;
use nines_common::StreamId;
use nines_common::streams::{Item, Vote};

/// The votes of one requirement. The whole is vote 0, and every other comes after its parent.
pub struct Votes {
    /// By vote: the one of which it is an item.
    parents: Vec<Option<usize>>,
    /// By vote: how many failed items break it.
    to_break: Vec<usize>,
    /// By stream: the votes of which it is an item, once for each time that it is.
    of_stream: Vec<Vec<usize>>,
    /// By stream: whether its loss alone breaks the whole.
    is_vital: Vec<bool>,
}

impl Votes {
    /// Flattens the vote `whole` and all votes within it. Streams are numbered by their positions
    /// in `streams`.
    pub fn new(whole: &Vote, streams: &[StreamId]) -> Self {
        let positions: HashMap<_, usize> = streams.iter().copied().zip(0..).collect();
        let mut votes = Self {
            parents: Vec::new(),
            to_break: Vec::new(),
            of_stream: vec![Vec::new(); streams.len()],
            is_vital: Vec::new(),
        };
        let mut pending = vec![(whole, None)];
        while let Some((vote, parent)) = pending.pop() {
            let number = votes.parents.len();
            votes.parents.push(parent);
            votes.to_break.push(vote.failures_to_break());
            for item in &vote.items {
                match item {
                    Item::Stream(stream) => votes.of_stream[positions[stream]].push(number),
                    Item::Vote(inner) => pending.push((inner, Some(number))),
                }
            }
        }
        let mut tally = Tally::new(&votes);
        let is_vital = (0..streams.len())
            .map(|stream| tally.would_break([stream]))
            .collect();
        Self { is_vital, ..votes }
    }
}

/// The failed items of each vote, as streams are lost.
pub struct Tally<'a> {
    votes: &'a Votes,
    /// By vote: how many of its items have failed.
    failed: Vec<usize>,
    /// The votes whose counts were raised, in order, so that this can be undone.
    raised: Vec<usize>,
}

impl<'a> Tally<'a> {
    pub fn new(votes: &'a Votes) -> Self {
        Self {
            votes,
            failed: vec![0; votes.parents.len()],
            raised: Vec::new(),
        }
    }

    /// Goes back to all streams holding.
    pub fn clear(&mut self) {
        self.undo_to(0);
    }

    /// Takes back the latest failures, until `raised` has the length `mark`.
    fn undo_to(&mut self, mark: usize) {
        for vote in self.raised.drain(mark..) {
            self.failed[vote] -= 1;
        }
    }

    /// Counts a stream as lost that has not been so far.
    pub fn lose(&mut self, stream: usize) {
        for &first in &self.votes.of_stream[stream] {
            let mut next = Some(first);
            while let Some(vote) = next {
                self.failed[vote] += 1;
                self.raised.push(vote);
                let breaks_now = self.failed[vote] == self.votes.to_break[vote];
                next = self.votes.parents[vote].filter(|_| breaks_now);
            }
        }
    }

    fn has_failed(&self, vote: usize) -> bool {
        self.failed[vote] >= self.votes.to_break[vote]
    }

    /// Whether the whole requirement has failed.
    pub fn is_broken(&self) -> bool {
        self.has_failed(0)
    }

    /// Whether the whole would be broken if these further streams were lost.
    pub fn would_break(&mut self, streams: impl IntoIterator<Item = usize>) -> bool {
        let mark = self.raised.len();
        for stream in streams {
            self.lose(stream);
            if self.is_broken() {
                break;
            }
        }
        let is_broken = self.is_broken();
        self.undo_to(mark);
        is_broken
    }

    /// Whether the whole would be broken if this one further stream were lost.
    #[inline]
    pub fn is_fatal(&mut self, stream: usize) -> bool {
        self.votes.is_vital[stream] || self.would_break([stream])
    }

    /// Whether some vote has failed, so that its streams may no longer matter.
    pub fn has_failed_vote(&self) -> bool {
        self.raised.iter().any(|&vote| self.has_failed(vote))
    }

    /// Whether the stream is an item of a vote that, like all above it, has not failed.
    pub fn matters(&self, stream: usize) -> bool {
        self.votes.of_stream[stream].iter().any(|&first| {
            let mut upwards = std::iter::successors(Some(first), |&vote| self.votes.parents[vote]);
            upwards.all(|vote| !self.has_failed(vote))
        })
    }
}
