//! Bounds on a module from one pass over its gates.
//!
//! An AND is false no more often than all its inputs together are, and true no more often than the
//! product over any inputs that share no leaf. That is close where failures are rare and the tree
//! is mostly an OR of cut sets, which is where truncated diagrams have a poor upper bound.

use super::cone::WORD_BITS;
use super::modules::Module;
use super::{Chance, ChanceBounds};
use crate::cnf::Lit;
use crate::number::{Bounds, Field, Precise, Scalar};
use crate::sort;

/// The most 64-bit words spent on knowing which leaves lie below each node.
const MAX_SUPPORT_WORDS: usize = 1 << 25;

/// Upper bounds on the top of `module` and on its negation, given bounds on its `leaves`.
pub(super) fn union_bound(module: &Module, leaves: &[ChanceBounds]) -> ChanceBounds {
    // In a huge module several leaves share a bit, which only hides some independence.
    let words = leaves
        .len()
        .div_ceil(WORD_BITS)
        .min(MAX_SUPPORT_WORDS / module.nodes() + 1);
    let mut supports = vec![vec![0u64; words]; module.nodes()];
    // By node, an upper bound on its being true and one on its being false.
    let mut most = Vec::new();
    for (position, leaf) in leaves.iter().enumerate() {
        supports[position][position / WORD_BITS % words] = 1 << (position % WORD_BITS);
        most.push(Chance {
            yes: leaf.yes.high,
            no: leaf.no.high,
        });
    }
    for gate in module.gate_nodes() {
        let mut inputs = module.inputs(gate).to_vec();
        // The rarest inputs come first, since they lower the product most.
        sort::by(&mut inputs, |&a, &b| {
            let [a, b] = [a, b].map(|input| of_literal(&most, input).yes.to_double());
            a.total_cmp(&b)
        });
        let mut all = Chance::<Precise>::certain(true);
        let mut support = vec![0; words];
        for input in inputs {
            let own = &supports[input.variable()];
            let chance = of_literal(&most, input);
            if own
                .iter()
                .zip(&support)
                .all(|(own, others)| own & others == 0)
            {
                all.yes = all.yes.times(&chance.yes).up(1.0).smaller(Precise::ONE);
            }
            all.no = all.no.plus(&chance.no).up(1.0).smaller(Precise::ONE);
            for (word, own) in support.iter_mut().zip(own) {
                *word |= own;
            }
        }
        supports[gate] = support;
        most.push(all);
    }
    let up_to = |high| Bounds {
        low: Precise::ZERO,
        high,
    };
    let top = of_literal(&most, module.top);
    ChanceBounds {
        yes: up_to(top.yes),
        no: up_to(top.no),
    }
}

/// The chance of a literal, given that of each node.
fn of_literal(of_nodes: &[Chance<Precise>], literal: Lit) -> Chance<Precise> {
    let Chance { yes, no } = of_nodes[literal.variable()];
    if literal.is_positive() {
        Chance { yes, no }
    } else {
        Chance { yes: no, no: yes }
    }
}
