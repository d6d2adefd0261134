//! The engines of `explore-hot`: certain bounds on a probability, from the failures that matter.
//!
//! This library is the inside of the tool, and promises nothing to other programs.

pub mod goal;
pub mod routed;
pub mod switched;

use nines_common::Result;
use nines_common::record::{self, Record};
use serde::{Deserialize, Serialize};

/// What one of the engines knows of one record.
#[derive(Serialize, Deserialize)]
pub enum Finding {
    Routed(routed::Finding),
    Switched(switched::Finding),
}

impl record::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let join = |own: &mut Self, other| match (own, other) {
            (Self::Routed(own), Self::Routed(other)) => own.join(other),
            (Self::Switched(own), Self::Switched(other)) => own.join(other),
            _ => unreachable!("the parts of one job have one input"),
        };
        let record = |finding| match finding {
            Self::Routed(finding) => finding.record(is_whole),
            Self::Switched(finding) => finding.record(is_whole),
        };
        Ok(record::joined(parts, join)
            .into_iter()
            .map(record)
            .collect())
    }
}
