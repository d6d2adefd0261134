//! Common-cause groups, as independent events.
//!
//! There is one event for each set of members that the group's model lets fail together, and a
//! member is down if any event that has it happens. With Q the group's `distribution` and n its
//! members, the event of k members has the probability:
//!
//! | model | probability |
//! |---|---|
//! | `beta-factor` | (1 − β) Q for k = 1, and β Q for k = n |
//! | `MGL` | ρ₂ ⋯ ρₖ (1 − ρₖ₊₁) Q / C(n − 1, k − 1) |
//! | `alpha-factor` | k αₖ Q / (C(n − 1, k − 1) Σ i αᵢ) |
//! | `phi-factor` | φₖ Q |

use super::definitions::{Definition, DefinitionId};
use super::{BasicEvent, Lowering, as_probability, syntax};
use crate::input::xml::Element;
use crate::number::{Bracket, Rational, Undefined};
use crate::{Result, quoted, suggestion};

/// The most events that one group may stand for. All sets of 16 members are one fewer.
const MAX_EVENTS: usize = 1 << 16;

/// The factors of the phi model must add up to 1, to within this.
const PHI_TOLERANCE: f64 = 1e-4;

/// The models, by the values of the attribute `model`.
const MODELS: [(&str, Model); 4] = [
    ("beta-factor", Model::Beta),
    ("MGL", Model::GreekLetters),
    ("alpha-factor", Model::Alpha),
    ("phi-factor", Model::Phi),
];

/// The elements that a group may hold.
const PARTS: [&str; 4] = ["members", "distribution", "factors", "factor"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Model {
    Beta,
    GreekLetters,
    Alpha,
    Phi,
}

/// The events of `size` members, and the share of the distribution that each has as its
/// probability.
struct Level {
    size: usize,
    share: Bracket,
}

impl Lowering<'_> {
    /// Adds the events of a group, and gives each of its members a gate.
    pub(super) fn common_cause_group(&mut self, id: DefinitionId) -> Result<()> {
        let group = &self.definitions[id];
        let refusal = |cause: Undefined| group.error_at(group.element, cause);
        check_parts(group)?;
        let model = Model::of(group.element)?;
        let members = self.definitions.members(id);
        let distribution = &syntax::arguments(group.element.child("distribution")?, 1..=1)?[0];
        let distribution = self.probability(distribution, group, "distribution")?;
        let factors = self.factors(group, model.first_level(members.len()), members.len())?;

        let mut causes = vec![Vec::new(); members.len()];
        let mut count = 0usize;
        for Level { size, share } in model.levels(&factors, members.len()).map_err(refusal)? {
            count = count.saturating_add(binomial(members.len(), size));
            if count > MAX_EVENTS {
                let cause =
                    format_args!("it stands for more than the limit of {MAX_EVENTS} events");
                return Err(group.error_at(group.element, cause));
            }
            let probability = as_probability(&share.times(&distribution).map_err(refusal)?);
            let probability =
                probability.map_err(|_| refusal("its factors give no probability"))?;
            for subset in subsets(members.len(), size) {
                self.grow(size, group.element)?;
                let names: Vec<_> = subset
                    .iter()
                    .map(|&member| self.definitions[members[member]].name.as_str())
                    .collect();
                let gate = self.add_event(BasicEvent {
                    name: format!("{}[{}]", group.name, names.join(" ")),
                    label: group.label(),
                    is_common_cause: size > 1,
                    probability: probability.clone(),
                });
                for member in subset {
                    causes[member].push(gate);
                }
            }
        }
        for (member, causes) in members.into_iter().zip(causes) {
            self.gates.insert(member, self.circuit.any(causes));
        }
        Ok(())
    }

    /// A group's factors for the levels from `first` on, without a gap and to `last` at most. A
    /// *level* is a number of members that fail together. A factor that names none has the one
    /// after that of the factor before it.
    fn factors(&mut self, group: &Definition, first: usize, last: usize) -> Result<Vec<Bracket>> {
        let holder = group.element.all("factors").next().unwrap_or(group.element);
        let mut by_level = std::collections::BTreeMap::new();
        let mut level = first - 1;
        for factor in holder.all("factor") {
            syntax::check(factor, &["level"])?;
            level = match factor.attribute("level") {
                Some(_) => syntax::whole_number(factor, "level")?,
                None => level + 1,
            };
            if !(first..=last).contains(&level) {
                let allowed = if first == last {
                    format!("only the level {last}")
                } else {
                    format!("the levels {first} to {last}")
                };
                let cause = format_args!(
                    "this is the level {level}, and its model has {allowed} for {last} members"
                );
                return Err(group.error_at(factor, cause));
            }
            let value = self.probability(&syntax::arguments(factor, 1..=1)?[0], group, "factor")?;
            if by_level.insert(level, value).is_some() {
                return Err(group.error_at(factor, format_args!("the level {level} stands twice")));
            }
        }
        let highest = by_level.last_key_value().map_or(first, |(&level, _)| level);
        if let Some(missing) = (first..=highest).find(|level| !by_level.contains_key(level)) {
            let cause = format_args!("it lacks a <factor> for the level {missing}");
            return Err(group.error_at(holder, cause));
        }
        Ok(by_level.into_values().collect())
    }
}

/// Refuses whatever in a group would otherwise be passed over.
fn check_parts(group: &Definition) -> Result<()> {
    let has = |tag| group.element.all(tag).next().is_some();
    let mut seen = Vec::new();
    for part in syntax::content(group.element) {
        let tag = part.name.as_str();
        if !PARTS.contains(&tag) {
            return Err(syntax::unexpected(
                part,
                "a part of a common-cause group",
                &PARTS,
            ));
        }
        if tag == "factor" && has("factors") {
            return Err(group.error_at(part, "this belongs inside its <factors>"));
        }
        if tag != "factor" {
            if seen.contains(&tag) {
                return Err(group.error_at(part, "it has one of these already"));
            }
            seen.push(tag);
            syntax::check(part, &[])?;
        }
        if let Some(stray) = part
            .children
            .iter()
            .find(|child| tag == "factors" && child.name != "factor")
        {
            return Err(syntax::unexpected(stray, "<factor>", &[]));
        }
    }
    Ok(())
}

impl Model {
    fn of(group: &Element) -> Result<Self> {
        let word = syntax::word(group, "model")?;
        let names = MODELS.map(|(name, _)| name);
        match MODELS.iter().find(|(name, _)| *name == word) {
            Some(&(_, model)) => Ok(model),
            None => Err(group.error(format_args!(
                "the model {} is none of {}{}",
                quoted(word),
                names.join(", "),
                suggestion(word, names)
            ))),
        }
    }

    /// The level of its first factor, in a group of so many members.
    fn first_level(self, member_count: usize) -> usize {
        match self {
            Self::Beta => member_count,
            Self::GreekLetters => 2,
            Self::Alpha | Self::Phi => 1,
        }
    }

    /// The share of one event of each size, by the table at the top of this file. `factors` start
    /// at [`Self::first_level`].
    fn levels(
        self,
        factors: &[Bracket],
        member_count: usize,
    ) -> std::result::Result<Vec<Level>, Undefined> {
        // For each size from 1 up, the share that all events of that size have for one member.
        let mut shares = Vec::new();
        match self {
            Self::Beta => {
                let alone = Level {
                    size: 1,
                    share: factors[0].complement(),
                };
                let together = Level {
                    size: member_count,
                    share: factors[0].clone(),
                };
                return Ok(vec![alone, together]);
            }
            Self::GreekLetters => {
                let mut this_many_or_more = Bracket::from(1);
                for factor in factors {
                    shares.push(this_many_or_more.times(&factor.complement())?);
                    this_many_or_more = this_many_or_more.times(factor)?;
                }
                shares.push(this_many_or_more);
            }
            Self::Alpha => {
                for (size, factor) in (1usize..).zip(factors) {
                    shares.push(factor.times(&size.into())?);
                }
                let total = sum(&shares)?;
                for share in &mut shares {
                    *share = share.over(&total)?;
                }
            }
            Self::Phi => {
                if (sum(factors)?.low - Rational::ONE).to_f64_fast().abs() > PHI_TOLERANCE {
                    return Err("its factors do not add up to 1");
                }
                shares = factors.to_vec();
            }
        }
        let level = |(size, share): (usize, Bracket)| {
            // The format gives each event of the phi model the whole share of its size.
            let events = if self == Self::Phi {
                1
            } else {
                binomial(member_count - 1, size - 1)
            };
            let share = share.over(&events.into())?;
            Ok(Level { size, share })
        };
        (1..).zip(shares).map(level).collect()
    }
}

fn sum(numbers: &[Bracket]) -> std::result::Result<Bracket, Undefined> {
    numbers
        .iter()
        .try_fold(Bracket::from(0), |sum, number| sum.plus(number))
}

/// The ways to choose `size` of `count`, or some number above [`MAX_EVENTS`] if there are more.
fn binomial(count: usize, size: usize) -> usize {
    let mut ways = 1usize;
    for taken in 0..size.min(count - size) {
        ways = ways.saturating_mul(count - taken) / (taken + 1);
        if ways > MAX_EVENTS {
            break;
        }
    }
    ways
}

/// All sets of `size` numbers below `count`, in lexical order.
fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors(Some(Vec::from_iter(0..size)), move |last| {
        let raised = (0..size).rfind(|&place| last[place] < count - size + place)?;
        let rest = (last[raised] + 1..).take(size - raised);
        Some(last[..raised].iter().copied().chain(rest).collect())
    })
}
