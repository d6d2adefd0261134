//! Telling at a glance that some down links cut nothing off.
//!
//! Each link outside a spanning forest gets an arbitrary word as its label. Each link of the
//! forest gets the exclusive or of the labels of those whose cycles it lies on. A cycle crosses any
//! cut an even number of times, so the labels of a cut cancel out. Links whose labels are linearly
//! independent therefore contain no cut, whatever the words are. Unlucky words cost only time. The
//! method is known as cycle space sampling.

use crate::routed::igp::Hop;
use crate::routed::network::Network;
use crate::{LinkId, NodeId};

/// More down links than this hardly ever leave a network whole, and take long to test.
const MAX_LINKS_TESTED: usize = 32;

#[derive(Default)]
pub(super) struct Labels(Vec<u64>);

impl Labels {
    /// Labels the links, given the nodes of a forest in an `order` that has each after its parent,
    /// and for each node the hop to that.
    pub(super) fn new(network: &Network, order: &[NodeId], parents: &[Option<Hop>]) -> Self {
        let mut labels: Vec<_> = (1..=network.links.len() as u64).map(scrambled).collect();
        for node in order.iter().rev() {
            if let Some(parent) = parents[node.index()] {
                // All links at one node are a cut too, so their labels must cancel out.
                let links = network.ports(*node).iter().map(|port| port.link);
                let others = links.filter(|&link| link != parent.link);
                labels[parent.link.index()] =
                    others.fold(0, |sum, link| sum ^ labels[link.index()]);
            }
        }
        Self(labels)
    }

    /// Whether it is certain that no tree of the forest falls apart if these distinct links are
    /// `down`. This is Gaussian elimination.
    pub(super) fn rule_out_a_cut(&self, down: &[LinkId]) -> bool {
        if down.len() > MAX_LINKS_TESTED {
            return false;
        }
        let mut basis = [0; MAX_LINKS_TESTED];
        for (count, link) in down.iter().enumerate() {
            // The smaller of the two lacks the highest bit of the earlier word.
            let reduce = |label: u64, earlier: &u64| label.min(label ^ earlier);
            basis[count] = basis[..count].iter().fold(self.0[link.index()], reduce);
            if basis[count] == 0 {
                return false;
            }
        }
        true
    }
}

/// Turns a number into a word that looks random, by two rounds of multiplying and folding. The
/// factor is 2⁶⁴ over the golden ratio.
fn scrambled(number: u64) -> u64 {
    let round = |word: u64| {
        let product = word.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        product ^ product >> 32
    };
    round(round(number))
}
