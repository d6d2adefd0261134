//! Random changes to a scheme, each of which tries to mend one failing run.
//!
//! The run says which message was lost, where it was, which faults it met and which messages were
//! in its way. A move changes the lists of that message, or of one in its way, at one of those
//! places. One list alone seldom helps, since a link is of no use unless the message knows how to
//! go on beyond it, and a new path is worse than the old until it has detours too. So most moves
//! lay whole paths. The lists that turn out to be needless are taken back at the end of the search.
//!
//! The probabilities here only steer. They were chosen by trial, and the outcome hardly depends on
//! them.

use nines_common::{LinkId, MessageId, NodeId};

use super::estimate::Trace;
use super::paths::{Wish, random_path};
use super::runs::Visit;
use super::scheme::{Scheme, Slot};
use crate::improve::random::Random;

/// The probability of acting where a fault was met, if the lost message has met one.
const AT_THE_FAULT: f64 = 0.5;

/// The probability of changing the lists of another message in the same queue, if there is one.
const ON_A_RIVAL: f64 = 0.3;

/// The probability of changing a message that has nothing to do with the failure, which may free a
/// link for a later move.
const ON_A_BYSTANDER: f64 = 0.08;

/// The probability of either answer, where neither is known to be better.
const EVEN: f64 = 0.5;

#[derive(Clone, Copy)]
enum Move {
    /// Lay another path from the switch on.
    Divert,
    /// Lay another path from the source on, with detours.
    Reroute,
    /// Move a link of the list to another place in it.
    Reorder,
    /// Take a link off the list, since waiting may be better than a long way round.
    Drop,
    /// Give the message another rank at the switch.
    Rank,
    /// Put the message first at all switches that it has visited.
    Promote,
    /// Take back an earlier change.
    Restore,
}

/// Each move stands here in proportion to its probability.
const MOVES: [Move; 16] = {
    use Move::*;
    [
        Divert, Divert, Divert, Divert, Divert, Divert, Divert, Reroute, Reroute, Reorder, Reorder,
        Drop, Rank, Rank, Promote, Restore,
    ]
};

/// Makes one random move in `scheme`, under which the run of `trace` fails. It may change nothing.
pub(super) fn mend(scheme: &mut Scheme, trace: &Trace, random: &mut Random) {
    let Some(visit) = choose_visit(scheme, trace, random) else {
        return;
    };
    let chosen = MOVES[random.below(MOVES.len())];
    let mut mender = Mender {
        scheme,
        trace,
        random,
        message: visit.message,
    };
    match chosen {
        Move::Divert => mender.divert(visit.switch),
        Move::Reroute => mender.reroute(),
        Move::Reorder => mender.reorder(visit.switch),
        Move::Drop => mender.drop_link(visit.switch),
        Move::Rank => mender.rank(visit.switch),
        Move::Promote => mender.promote(),
        Move::Restore => mender.restore(),
    }
}

/// Chooses the message to change, and where. There is none if no message has had a turn.
fn choose_visit(scheme: &Scheme, trace: &Trace, random: &mut Random) -> Option<Visit> {
    let visits_where = |is_wanted: &dyn Fn(&Visit) -> bool| -> Vec<Visit> {
        trace.visits.iter().copied().filter(is_wanted).collect()
    };
    let lost = random.pick(&trace.lost);
    let own = visits_where(&|visit| Some(visit.message) == lost);
    if own.is_empty() || random.chance(ON_A_BYSTANDER) {
        return random.pick(&trace.visits);
    }

    let scenario = scheme.original.scenario;
    let meets_fault = |visit: &Visit| {
        let mut faults = trace.faults.iter();
        faults.any(|it| it.step == visit.step && scenario.link(it.link).from == visit.switch)
    };
    let at_faults: Vec<_> = own.iter().copied().filter(meets_fault).collect();
    let at_fault = random.pick(&at_faults);
    let visit = at_fault.filter(|_| random.chance(AT_THE_FAULT));
    let visit = visit.or_else(|| random.pick(&own))?;

    let rivals = visits_where(&|other| {
        other.step == visit.step && other.switch == visit.switch && other.message != visit.message
    });
    let rival = random.pick(&rivals);
    Some(rival.filter(|_| random.chance(ON_A_RIVAL)).unwrap_or(visit))
}

/// The moves on the lists of one message.
struct Mender<'a, 's> {
    scheme: &'a mut Scheme<'s>,
    trace: &'a Trace,
    random: &'a mut Random,
    message: MessageId,
}

/// The position in a list that stands for its end.
const LAST: usize = usize::MAX;

impl Mender<'_, '_> {
    fn divert(&mut self, switch: NodeId) {
        let listed = self.links_at(switch);
        let mut barred: Vec<_> = self.trace.faults.iter().map(|it| it.link).collect();
        if self.random.chance(EVEN) {
            let count = 1 + self.random.below(listed.len().max(1));
            barred.extend(listed.iter().take(count));
        }
        let path = self.path_from(switch, &barred, &[]);
        let Some((&first, rest)) = path.split_first() else {
            return;
        };
        let position = self.random.below(listed.len() + 1);
        self.list_link(first, position);
        let overrules = self.random.chance(EVEN);
        for &link in rest {
            if overrules {
                self.list_link(link, 0);
            } else {
                self.offer_link(link);
            }
        }
        if self.random.chance(EVEN) {
            self.add_detours(&path);
        }
    }

    fn reroute(&mut self) {
        let source = self.scheme.original.scenario.message(self.message).source;
        let faulty = self.trace.faults.iter().map(|it| it.link);
        let barred: Vec<_> = faulty.filter(|_| self.random.chance(EVEN)).collect();
        let path = self.path_from(source, &barred, &[]);
        for &link in &path {
            self.list_link(link, 0);
        }
        self.add_detours(&path);
    }

    /// Gives the message a way round each link of `path`, as its second choice there.
    fn add_detours(&mut self, path: &[LinkId]) {
        let scenario = self.scheme.original.scenario;
        let switches: Vec<_> = path.iter().map(|&link| scenario.link(link).from).collect();
        let keeps_old_detours = self.random.chance(EVEN);
        for (hop, &link) in path.iter().enumerate() {
            if keeps_old_detours && self.links_at(switches[hop]).len() > 1 {
                continue;
            }
            // A switch that the message has passed would send it towards the same link again.
            let (passed, ahead) = switches.split_at(hop);
            let detour = self.path_from(switches[hop], &[link], passed);
            let Some((&first, rest)) = detour.split_first() else {
                continue;
            };
            self.list_link(first, 1);
            for &next in rest {
                let switch = scenario.link(next).from;
                if ahead.contains(&switch) {
                    break;
                } else if passed.contains(&switch) || keeps_old_detours {
                    self.offer_link(next);
                } else {
                    self.list_link(next, 0);
                }
            }
        }
    }

    fn reorder(&mut self, switch: NodeId) {
        let listed = self.links_at(switch);
        if let Some(link) = self.random.pick(&listed) {
            let position = self.random.below(listed.len());
            self.list_link(link, position);
        }
    }

    fn drop_link(&mut self, switch: NodeId) {
        let slot = self.slot_at(switch);
        let mut list = self.scheme.list(slot).to_vec();
        if !list.is_empty() {
            list.remove(self.random.below(list.len()));
            self.scheme.set(slot, list);
        }
    }

    fn rank(&mut self, switch: NodeId) {
        let slot = Slot::Priority { switch };
        let anywhere = self.random.below(self.scheme.list(slot).len() + 1);
        let position = self.random.pick(&[0, 0, anywhere, LAST]).unwrap_or(0);
        self.put(slot, self.message.index(), position);
    }

    fn promote(&mut self) {
        let message = self.message;
        for visit in self.trace.visits.iter().filter(|it| it.message == message) {
            let switch = visit.switch;
            self.put(Slot::Priority { switch }, message.index(), 0);
        }
    }

    fn restore(&mut self) {
        let bears_on_message = |slot: &Slot| match *slot {
            Slot::Prefer { message, .. } => message == self.message,
            Slot::Priority { .. } => true,
        };
        let changed = self.scheme.changed_slots();
        let slots: Vec<_> = changed.filter(bears_on_message).collect();
        if let Some(slot) = self.random.pick(&slots) {
            self.scheme.restore(slot);
        }
    }

    /// A path for the message from `switch` to its target. The other parameters are a [`Wish`]'s.
    fn path_from(&mut self, switch: NodeId, barred: &[LinkId], shunned: &[NodeId]) -> Vec<LinkId> {
        let original = self.scheme.original;
        let wish = Wish {
            from: switch,
            to: original.scenario.message(self.message).target,
            barred,
            shunned,
        };
        random_path(original, &wish, self.random)
    }

    fn slot_at(&self, switch: NodeId) -> Slot {
        let message = self.message;
        Slot::Prefer { message, switch }
    }

    fn links_at(&self, switch: NodeId) -> Vec<LinkId> {
        let list = self.scheme.list(self.slot_at(switch));
        list.iter().copied().map(LinkId::new).collect()
    }

    /// Puts `link` at `position` in the message's list for the switch that it leaves.
    fn list_link(&mut self, link: LinkId, position: usize) {
        let switch = self.scheme.original.scenario.link(link).from;
        self.put(self.slot_at(switch), link.index(), position);
    }

    /// Adds `link` to the end of the message's list, unless it is listed already.
    fn offer_link(&mut self, link: LinkId) {
        let switch = self.scheme.original.scenario.link(link).from;
        if !self.links_at(switch).contains(&link) {
            self.list_link(link, LAST);
        }
    }

    /// Adds or moves `item` to `position` in the list of `slot`, or to the end of a shorter list.
    fn put(&mut self, slot: Slot, item: usize, position: usize) {
        let mut list = self.scheme.list(slot).to_vec();
        list.retain(|&other| other != item);
        list.insert(position.min(list.len()), item);
        self.scheme.set(slot, list);
    }
}
