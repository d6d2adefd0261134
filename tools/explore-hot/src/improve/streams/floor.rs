//! The *floor* of a requirement: a failure probability that no routing goes below, and the cut sets
//! that make it up.
//!
//! If a mission breaks because the parts of an unavoidable set are down, it fails under every
//! routing. Failure sets divide the failed missions among themselves, so the probabilities of the
//! unavoidable ones add up to a floor, whichever routing they come from. It is highest for the
//! routing of ideal plans.

use std::sync::Arc;

use super::judge::Judge;
use super::routing::Routing;
use super::weaknesses;
use crate::streams::ROUNDING_OF_BLAME;

pub struct Floor {
    /// No routing has a lower failure probability.
    pub failure: f64,
    /// The likeliest minimal cut sets that every routing has, each as its parts.
    pub cut_sets: Vec<Vec<usize>>,
}

impl Floor {
    /// The floor of a requirement, from the ideal plans or, if those are too large, from `routing`.
    pub fn new(routing: &Routing, requirement: usize, judge: &mut Judge) -> Self {
        let problem = judge.problem;
        let streams = &problem.requirements[requirement].streams;
        let mut routing = routing.clone();
        if problem.can_afford_ideal_plans(streams) {
            for &stream in streams {
                routing.set(Arc::clone(problem.ideal_plan(stream)), problem.network());
            }
        }
        let mut weaknesses = weaknesses::of(&routing, requirement, judge);
        weaknesses.retain(|weakness| weakness.is_unavoidable);
        let failure: f64 = weaknesses.iter().map(|weakness| weakness.probability).sum();
        Self {
            failure: failure * (1.0 - ROUNDING_OF_BLAME),
            cut_sets: weaknesses.into_iter().map(|it| it.parts).collect(),
        }
    }
}
