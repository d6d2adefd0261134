//! The engines of `count-models`: the count of a formula's models, with or without weights and
//! projection.
//!
//! [`answer`] is the way in. It has three methods: the exact engines, an estimate (`hashing`), and
//! another program (`external`). For an exact count, the formula becomes a `problem`, `strategy`
//! chooses among the engines, and `arithmetic` and `run` set one of them to work:
//!
//! | engine | for |
//! |---|---|
//! | `search` | any formula; its small components are written out by `compact` |
//! | `circuit` | fault trees, before any of the others |
//! | `beam` | wide circuits over events in which few faults are likely |
//! | `buckets` | narrow formulas without projection |
//! | `frontier` | formulas that leave few different remainders along some order |
//!
//! This library is the inside of the tool, and promises nothing to other programs.

mod answer;
mod arithmetic;
mod beam;
mod blocked;
mod buckets;
mod circuit;
mod compact;
mod components;
mod count;
pub mod cube;
mod decomposition;
mod external;
mod frontier;
mod gates;
mod hashing;
mod marks;
mod number;
mod problem;
mod report;
mod run;
mod sat;
mod search;
mod simplify;
mod sort;
mod strategy;
#[cfg(test)]
mod tests;
mod threads;
mod tuning;

pub use answer::{Method, Request, answer, satisfiability};
pub use circuit::is_fault_tree;
pub use external::{CounterFailure, OtherCounter};
pub use hashing::Guarantee;
pub use problem::multiplied_out;
pub use report::{Notice, Notify, Outlook, Refusal};
pub use sat::Satisfiability;
