//! The tools as users meet them: real binaries, in pipes, judged by both streams and the exit code.
//!
//! Each folder tests one subject. They all build on four modules: `shell` runs command lines,
//! `record` reads what those print, `text` helps to write their input, and `random` runs and
//! shrinks random cases.

mod random;
mod record;
mod scripts;
mod shell;
mod text;

mod counting;
mod factorize;
mod generate;
mod jani;
mod kit;
mod manual;
mod markov;
mod report;
mod routed;
mod streams;
mod study;
mod switched;
mod trees;
