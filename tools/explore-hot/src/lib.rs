//! The engines of `explore-hot`: certain bounds on a probability, from the failures that matter.
//!
//! This library is the inside of the tool, and promises nothing to other programs.

mod connectivity;
pub mod goal;
pub mod improve;
pub mod routed;
pub mod streams;
pub mod switched;
pub mod trees;

use nines_common::Result;
use nines_common::record::{self, Record};
use serde::{Deserialize, Serialize};

/// What one of the engines knows of one record.
#[derive(Serialize, Deserialize)]
pub enum Finding {
    Routed(routed::Finding),
    Switched(switched::Finding),
    Streams(streams::Finding),
    Trees(trees::Finding),
}

impl Finding {
    /// The most rows that its tables get.
    pub fn top_mut(&mut self) -> &mut usize {
        match self {
            Self::Routed(finding) => &mut finding.top,
            Self::Switched(finding) => &mut finding.top,
            Self::Streams(finding) => &mut finding.top,
            Self::Trees(finding) => &mut finding.top,
        }
    }

    fn join(&mut self, other: Self) {
        match (self, other) {
            (Self::Routed(own), Self::Routed(other)) => own.join(other),
            (Self::Switched(own), Self::Switched(other)) => own.join(other),
            (Self::Streams(own), Self::Streams(other)) => own.join(other),
            (Self::Trees(own), Self::Trees(other)) => own.join(other),
            _ => unreachable!("the parts of one job have one input"),
        }
    }

    fn record(self, is_whole: bool) -> Record {
        match self {
            Self::Routed(finding) => finding.record(is_whole),
            Self::Switched(finding) => finding.record(is_whole),
            Self::Streams(finding) => finding.record(is_whole),
            Self::Trees(finding) => finding.record(),
        }
    }
}

impl record::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let findings = record::joined(parts, Self::join);
        Ok(findings
            .into_iter()
            .map(|finding| finding.record(is_whole))
            .collect())
    }
}
