//! `factorize`, which answers for chains with huge counters by taking powers of what repeats.

mod agreement;
mod answers;
mod random_model;
mod structure;
