//! Reads a probability for each state, in any form in which a distribution is exported.

use super::numbers::{Numbers, bounded_sum, is_nearly_one};
use super::section::Section;
use crate::Result;
use crate::input::Source;
use crate::model::Real;
use crate::number::Rational;

/// Reads a distribution over `state_count` states, by index, and scales it to sum to exactly 1.
///
/// Either each line is the probability of the next state, or lines such as `3=0.5` and
/// `3:(1,true)=0.5` name their states, and those that are left out have none.
pub fn read_distribution(source: &Source, state_count: usize) -> Result<Vec<Rational>> {
    let section = Section::alone(source);
    let (first, others) = section.lines("a probability")?;
    let names_states = first.contains('=');
    let mut numbers = Numbers::default();
    let mut given = vec![None; state_count];
    for (place, line) in [first].into_iter().chain(others).enumerate() {
        let (state, word) = match line.rsplit_once('=') {
            Some((name, word)) if names_states => {
                let index = name.split(':').next().unwrap_or(name).trim();
                (section.state(index, state_count as u32)? as usize, word)
            }
            None if !names_states && place < state_count => (place, line),
            None if !names_states => {
                let cause = format!("the model has only {state_count} states");
                return Err(section.error_at(line, cause));
            }
            _ => return Err(section.error_at(line, "either all lines name their state, or none")),
        };
        let probability = numbers.read(word.trim(), &section)?;
        if given[state].replace(probability).is_some() {
            return Err(section.error_at(line, "this state has been given a probability already"));
        }
    }
    let count = given.iter().flatten().count();
    if !names_states && count < state_count {
        let cause = format!("this has probabilities for {count} of the {state_count} states");
        return Err(source.error(cause));
    }
    let value = |id: Option<_>| id.map_or(Rational::ZERO, |id| numbers.get(id).clone());
    let values: Vec<_> = given.into_iter().map(value).collect();
    let sum = bounded_sum(values.iter().cloned()).map_err(|cause| source.error(cause))?;
    if !is_nearly_one(&sum) {
        let sum = Real::Finite(sum);
        return Err(source.error(format!("these probabilities sum to {sum}, not to 1")));
    }
    Ok(values.into_iter().map(|value| value / &sum).collect())
}
