//! Writing rules out for each switch.
//!
//! A set becomes its possible members, in order, each with the condition under which it belongs.
//! Conditions are evaluated when a rule is tried, so a named set sees what earlier rules have sent.

use foldhash::HashMap;

use super::Rules;
use super::condition::{Condition, Conditions, FALSE, TRUE};
use super::syntax::{Binding, Expr, Function, Program, Rule};
use crate::switched::layout::Place;
use crate::switched::{Scenario, links_by_switch};
use crate::{Error, LinkId, MessageId, NodeId, Result};

/// The most expressions and set members that may be visited, over all switches.
const MAX_WORK: usize = 50_000_000;

/// Send the message at `place` by `choice` if `condition` holds.
pub struct GroundRule {
    pub place: u32,
    pub choice: u32,
    pub condition: u32,
}

#[derive(Default)]
pub struct SwitchRules {
    pub conditions: Vec<Condition>,
    pub rules: Vec<GroundRule>,
}

/// A message's or a link's index.
type Item = usize;
type Set = Vec<(Item, u32)>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Value {
    Truth(u32),
    /// `None` is a link that this switch does not have. It is never up, free, preferred or equal.
    Item(Option<Item>),
    Set(Set),
}

/// The parser has checked the types, so the fallbacks below are never taken.
impl Value {
    fn truth(&self) -> u32 {
        if let Self::Truth(condition) = *self {
            condition
        } else {
            FALSE
        }
    }

    fn item(&self) -> Option<Item> {
        if let Self::Item(item) = *self {
            item
        } else {
            None
        }
    }

    fn set(&self) -> &[(Item, u32)] {
        if let Self::Set(set) = self { set } else { &[] }
    }
}

struct Grounder<'a> {
    program: &'a Program,
    scenario: &'a Scenario,
    rank: &'a dyn Fn(NodeId, MessageId) -> usize,
    prefer: &'a HashMap<(Item, NodeId), &'a [LinkId]>,
    places: &'a [Place],
    switch: NodeId,
    links: &'a [LinkId],
    /// The messages that can be here, by priority, and their places.
    queue: Vec<Item>,
    place_of: HashMap<Item, u32>,
    calls: HashMap<(usize, Vec<Value>), Value>,
    conditions: Conditions,
    rules: Vec<GroundRule>,
    work: &'a mut usize,
}

/// The rules of every switch. `places` are sorted by switch and priority.
pub fn ground(
    rules: &Rules,
    scenario: &Scenario,
    places: &[Place],
    rank: &dyn Fn(NodeId, MessageId) -> usize,
) -> Result<Vec<SwitchRules>> {
    let links = links_by_switch(scenario.nodes.len(), &scenario.links);
    let mut prefer = HashMap::default();
    for (index, message) in scenario.messages.iter().enumerate() {
        prefer.extend(
            message
                .prefer
                .iter()
                .map(|(switch, links)| ((index, *switch), &links[..])),
        );
    }
    let mut switches: Vec<_> = scenario
        .nodes
        .iter()
        .map(|_| SwitchRules::default())
        .collect();
    let (mut first_place, mut work) = (0, 0);
    for here in places.chunk_by(|a, b| a.switch == b.switch) {
        let switch = here[0].switch;
        let queue: Vec<_> = here.iter().map(|place| place.message.index()).collect();
        let mut grounder = Grounder {
            program: &rules.program,
            scenario,
            rank,
            prefer: &prefer,
            places,
            switch,
            links: &links[switch.index()],
            place_of: queue.iter().copied().zip(first_place..).collect(),
            queue,
            calls: HashMap::default(),
            conditions: Conditions::new(),
            rules: Vec::new(),
            work: &mut work,
        };
        for rule in &rules.program.rules {
            grounder.rule(rule, &mut Vec::new(), TRUE)?;
        }
        switches[switch.index()] = SwitchRules {
            conditions: grounder.conditions.list,
            rules: grounder.rules,
        };
        first_place += here.len() as u32;
    }
    Ok(switches)
}

impl Grounder<'_> {
    /// Binds the rest of the rule's `for` variables. `member` says that those bound are in their sets.
    fn rule(&mut self, rule: &Rule, variables: &mut Vec<Value>, member: u32) -> Result<()> {
        if let Some(range) = rule.ranges.get(variables.len()) {
            for &(item, belongs) in self.value(range, variables)?.set() {
                let member = self.conditions.all(vec![member, belongs]);
                variables.push(Value::Item(Some(item)));
                self.rule(rule, variables, member)?;
                variables.pop();
            }
            return Ok(());
        }
        let message = self.value(&rule.message, variables)?.item();
        let link = self.value(&rule.link, variables)?.item();
        let place = message.and_then(|message| self.place_of.get(&message).copied());
        if let (Some(place), Some(rank)) = (place, self.preference(message, link)) {
            let holds = self.value(&rule.condition, variables)?.truth();
            let condition = self.conditions.all(vec![member, holds]);
            if condition != FALSE {
                let choice = self.places[place as usize].choices.start + rank as u32;
                self.rules.push(GroundRule {
                    place,
                    choice,
                    condition,
                });
            }
        }
        Ok(())
    }

    fn value(&mut self, expr: &Expr, variables: &mut Vec<Value>) -> Result<Value> {
        let value = match expr {
            Expr::Variable(index) => variables[*index].clone(),
            Expr::Truth(value) => Value::Truth(Conditions::constant(*value)),
            Expr::At(switch) => Value::Truth(Conditions::constant(*switch == self.switch)),
            Expr::Message(message) => Value::Item(Some(message.index())),
            Expr::LinkNumber(number) => {
                Value::Item(self.links.get(*number).map(|link| link.index()))
            }
            Expr::LinkCalled(name) => Value::Item(self.link_called(name).map(LinkId::index)),
            Expr::Apply(function, arguments) => {
                let arguments = self.values(arguments, variables)?;
                self.apply(*function, &arguments)
            }
            Expr::Call(definition, arguments) => {
                let key = (*definition, self.values(arguments, variables)?);
                if !self.calls.contains_key(&key) {
                    let value = self.value(
                        &self.program.definitions[*definition].body,
                        &mut key.1.clone(),
                    )?;
                    self.calls.insert(key.clone(), value);
                }
                self.calls[&key].clone()
            }
            Expr::Bind(binding, set, body) => self.bind(*binding, set, body, variables)?,
            Expr::Between {
                set,
                at_least,
                below,
            } => {
                let set = set
                    .as_ref()
                    .map(|set| self.value(set, variables))
                    .transpose()?;
                let mut reaches = |number: u32| match &set {
                    Some(set) => self
                        .conditions
                        .at_least(number as usize, set.set().iter().map(|m| m.1).collect()),
                    None => self.conditions.add(Condition::StepAtLeast(number)),
                };
                let (enough, too_many) = (reaches(*at_least), below.map_or(FALSE, reaches));
                Value::Truth(self.conditions.and_not(enough, too_many))
            }
        };
        *self.work += 1 + value.set().len();
        if *self.work > MAX_WORK {
            return Err(Error::new(format!(
                "scheme.rules: written out for every switch, the rules are past the limit of {MAX_WORK} terms; \
                 nest fewer quantifiers, or range over queue and choices(m) in place of messages and links"
            )));
        }
        Ok(value)
    }

    fn values(&mut self, exprs: &[Expr], variables: &mut Vec<Value>) -> Result<Vec<Value>> {
        exprs
            .iter()
            .map(|expr| self.value(expr, variables))
            .collect()
    }

    fn bind(
        &mut self,
        binding: Binding,
        set: &Expr,
        body: &Expr,
        variables: &mut Vec<Value>,
    ) -> Result<Value> {
        // The members that satisfy the body or, for `all`, that violate it.
        let mut witnesses = Set::new();
        for &(item, belongs) in self.value(set, variables)?.set() {
            variables.push(Value::Item(Some(item)));
            let holds = self.value(body, variables)?.truth();
            variables.pop();
            let fits = if binding == Binding::All {
                self.conditions.not(holds)
            } else {
                holds
            };
            witnesses.push((item, self.conditions.all(vec![belongs, fits])));
        }
        if binding == Binding::Filter {
            return Ok(possible(witnesses));
        }
        let some = self
            .conditions
            .any(witnesses.into_iter().map(|(_, belongs)| belongs).collect());
        Ok(Value::Truth(if binding == Binding::All {
            self.conditions.not(some)
        } else {
            some
        }))
    }

    fn apply(&mut self, function: Function, arguments: &[Value]) -> Value {
        let item = |index: usize| arguments[index].item();
        let truths = || arguments.iter().map(Value::truth).collect();
        let rank = |message: Item| (self.rank)(self.switch, MessageId::new(message));
        let surely =
            |items: Vec<Item>| Value::Set(items.into_iter().map(|item| (item, TRUE)).collect());
        let truth = match function {
            Function::Messages => {
                let mut all: Vec<_> = (0..self.scenario.messages.len()).collect();
                all.sort_by_cached_key(|&message| rank(message));
                return surely(all);
            }
            Function::Queue => {
                let queued = |&message: &Item| {
                    (
                        message,
                        self.conditions
                            .add(Condition::Queued(self.place_of[&message])),
                    )
                };
                return Value::Set(self.queue.iter().map(queued).collect());
            }
            Function::Links => return surely(self.links.iter().map(|link| link.index()).collect()),
            Function::Choices => {
                return surely(
                    self.choices(item(0))
                        .iter()
                        .map(|link| link.index())
                        .collect(),
                );
            }
            Function::Listed => {
                let mut seen = foldhash::HashSet::default();
                return surely(
                    arguments
                        .iter()
                        .filter_map(Value::item)
                        .filter(|&item| seen.insert(item))
                        .collect(),
                );
            }
            Function::Union | Function::Intersection | Function::Difference => {
                return self.combine(function, arguments[0].set(), arguments[1].set());
            }
            Function::Queued => self.about_message(item(0), Condition::Queued),
            Function::Sent => self.about_message(item(0), Condition::Sent),
            Function::Up => item(0).map_or(FALSE, |link| {
                self.conditions.add(Condition::Up(LinkId::new(link)))
            }),
            Function::Free => item(0).map_or(FALSE, |link| {
                let taken = self.conditions.add(Condition::Taken(LinkId::new(link)));
                self.conditions.not(taken)
            }),
            Function::Outranks => Conditions::constant(item(0).map(rank) < item(1).map(rank)),
            Function::Prefers => {
                let (better, worse) = (
                    self.preference(item(0), item(1)),
                    self.preference(item(0), item(2)),
                );
                Conditions::constant(better.is_some() && (worse.is_none() || better < worse))
            }
            Function::Equal => Conditions::constant(item(0).is_some() && item(0) == item(1)),
            Function::Member => arguments[1]
                .set()
                .iter()
                .find(|m| Some(m.0) == item(0))
                .map_or(FALSE, |m| m.1),
            Function::Not => self.conditions.not(arguments[0].truth()),
            Function::And => self.conditions.all(truths()),
            Function::Or => self.conditions.any(truths()),
        };
        Value::Truth(truth)
    }

    /// Keeps the order of `left`; a union then adds what only `right` can have.
    fn combine(
        &mut self,
        function: Function,
        left: &[(Item, u32)],
        right: &[(Item, u32)],
    ) -> Value {
        let mut unmatched: HashMap<_, _> = right.iter().copied().collect();
        let mut result = Set::new();
        for &(item, in_left) in left {
            let in_right = unmatched.remove(&item).unwrap_or(FALSE);
            let belongs = match function {
                Function::Union => self.conditions.any(vec![in_left, in_right]),
                Function::Intersection => self.conditions.all(vec![in_left, in_right]),
                _ => self.conditions.and_not(in_left, in_right),
            };
            result.push((item, belongs));
        }
        if function == Function::Union {
            result.extend(
                right
                    .iter()
                    .filter(|(item, _)| unmatched.contains_key(item)),
            );
        }
        possible(result)
    }

    fn about_message(&mut self, message: Option<Item>, atom: fn(u32) -> Condition) -> u32 {
        let place = message.and_then(|message| self.place_of.get(&message));
        place.map_or(FALSE, |&place| self.conditions.add(atom(place)))
    }

    fn choices(&self, message: Option<Item>) -> &[LinkId] {
        message
            .and_then(|message| self.prefer.get(&(message, self.switch)).copied())
            .unwrap_or(&[])
    }

    /// The link's position in the message's list for this switch.
    fn preference(&self, message: Option<Item>, link: Option<Item>) -> Option<usize> {
        self.choices(message)
            .iter()
            .position(|choice| Some(choice.index()) == link)
    }

    fn link_called(&self, name: &str) -> Option<LinkId> {
        let links = || self.links.iter().copied();
        let far_end =
            |link: LinkId| &self.scenario.nodes[self.scenario.links[link.index()].to.index()];
        links()
            .find(|&link| self.scenario.link_label(link) == name)
            .or_else(|| links().find(|&link| far_end(link) == name))
    }
}

fn possible(mut set: Set) -> Value {
    set.retain(|&(_, belongs)| belongs != FALSE);
    Value::Set(set)
}
