//! Reading the text file that a topology's `file` key names.
//!
//! It holds the number of nodes, and then `u v w_uv w_vu` for each link, with any white space
//! between the numbers. The nodes are named by their numbers, from 0.

use super::MAX_ITEMS;
use super::topology::{LinkEntry, Listing, Overrides};
use crate::input::{Names, Source};
use crate::{MAX_NODES, NodeId, Result, quoted};

const WORDS_PER_LINK: usize = 4;

/// Reads the number of nodes, and then the four words `u v w_uv w_vu` for each link.
pub(super) fn read(source: &Source) -> Result<Listing> {
    // These are the count, the most links allowed, and one word more to show that there are others.
    let max_words = 1 + WORDS_PER_LINK * MAX_ITEMS + 1;
    let words: Vec<_> = source.text().split_whitespace().take(max_words).collect();
    // A source is never blank, so it has a first word.
    let node_count = number_below(source, words[0], "the number of nodes", MAX_NODES + 1)?;

    let node = |word| number_below(source, word, "a node", node_count).map(NodeId::new);
    let weight_limit = (u32::MAX as usize).saturating_add(1);
    let weight = |word| number_below(source, word, "a weight", weight_limit);
    let (whole_links, leftover) = words[1..].as_chunks::<WORDS_PER_LINK>();
    let mut links = Vec::with_capacity(whole_links.len());
    for &[from, to, forward, backward] in whole_links {
        links.push(LinkEntry {
            ends: [node(from)?, node(to)?],
            cost_forward: weight(forward)? as u32,
            cost_backward: weight(backward)? as u32,
            name: None,
            capacity: None,
            overrides: Overrides::default(),
        });
    }

    if let Some(word) = leftover.first() {
        let cause = if links.len() == MAX_ITEMS {
            format!("the links are over the limit of {MAX_ITEMS}")
        } else {
            "the last link lacks some of `u v w_uv w_vu`; is the file cut off?".to_owned()
        };
        return Err(source.at(word, cause));
    }
    Ok(Listing {
        node_names: Names::numbered("node", node_count),
        nodes: vec![Overrides::default(); node_count],
        links,
    })
}

/// Parses `word`, a slice of the source, as a whole number below `limit`. A refusal calls it
/// `what`.
fn number_below(source: &Source, word: &str, what: &str, limit: usize) -> Result<usize> {
    match word.parse() {
        Ok(number) if number < limit => Ok(number),
        _ => {
            let found = quoted(word);
            let cause = format!("expected {what}, a whole number below {limit}, found {found}");
            Err(source.at(word, cause))
        }
    }
}
