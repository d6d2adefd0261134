//! Grounding: writing the rules out for each switch, with every variable replaced by its values.
//!
//! This is a partial evaluation. Priorities, preferences and the switch's links are fixed, so
//! expressions about them become constants. What depends on the state of the switch becomes a
//! [`Condition`].

use foldhash::{HashMap, HashSet};

use super::Rules;
use super::condition::{Condition, ConditionId, Conditions};
use super::syntax::{Binder, Expr, Function, Program, Quantity, Rule};
use super::value::{Member, Value, combine, memberships};
use crate::switched::layout::Priorities;
use crate::switched::{Layout, PlaceId, Scenario};
use crate::{Error, LinkId, MessageId, NodeId, Result};

/// The most expressions and set members that may be visited, over all switches.
const MAX_WORK: usize = 50_000_000;

/// A rule without variables: send the message at `place` by `choice` if `condition` holds.
pub(crate) struct GroundRule {
    pub(crate) place: PlaceId,
    /// A position among all choices of the layout.
    pub(crate) choice: u32,
    pub(crate) condition: ConditionId,
}

/// The rules of one switch in the order in which they are tried, and the conditions that they use.
#[derive(Default)]
pub(crate) struct SwitchRules {
    pub(crate) conditions: Vec<Condition>,
    pub(crate) rules: Vec<GroundRule>,
}

/// Writes the rules out for every switch. A switch that no message can reach gets none. Of `layout`
/// only the places need to be complete.
pub(in crate::switched) fn ground(
    rules: &Rules,
    scenario: &Scenario,
    layout: &Layout,
    priorities: &Priorities,
) -> Result<Vec<SwitchRules>> {
    let mut preferences = HashMap::default();
    for message in scenario.message_ids() {
        for preference in &scenario.message(message).prefer {
            preferences.insert((message, preference.switch), &preference.links[..]);
        }
    }
    let leaving = scenario.leaving_links();
    let places: Vec<_> = layout.place_ids().collect();
    let mut switches = Vec::new();
    switches.resize_with(scenario.nodes.len(), SwitchRules::default);
    let mut work = 0;
    for queue in layout.queues(&places) {
        let switch = layout.place(queue[0]).switch;
        let with_message = |&place: &PlaceId| (layout.place(place).message, place);
        let mut grounder = Grounder {
            program: &rules.program,
            scenario,
            layout,
            priorities,
            preferences: &preferences,
            switch,
            links: &leaving[switch.index()],
            queue,
            place_of: queue.iter().map(with_message).collect(),
            calls: HashMap::default(),
            conditions: Conditions::new(),
            rules: Vec::new(),
            work: &mut work,
        };
        for rule in &rules.program.rules {
            grounder.add_instances(rule, &mut Vec::new(), ConditionId::TRUE)?;
        }
        switches[switch.index()] = SwitchRules {
            conditions: grounder.conditions.into_list(),
            rules: grounder.rules,
        };
    }
    Ok(switches)
}

/// The values of the variables in scope, outermost first.
type Variables = Vec<Value>;

/// Writes the rules out for one switch.
struct Grounder<'a> {
    program: &'a Program,
    scenario: &'a Scenario,
    layout: &'a Layout,
    priorities: &'a Priorities,
    /// The links that a message lists for a switch. Rules may ask even where it can never be.
    preferences: &'a HashMap<(MessageId, NodeId), &'a [LinkId]>,
    switch: NodeId,
    /// The links that leave the switch.
    links: &'a [LinkId],
    /// The places of the switch, by priority.
    queue: &'a [PlaceId],
    /// The place of each message that can be at the switch.
    place_of: HashMap<MessageId, PlaceId>,
    /// The value of each definition, by its position and its arguments. Without these, definitions
    /// that each use the one before twice would take exponential time.
    calls: HashMap<(usize, Variables), Value>,
    conditions: Conditions,
    rules: Vec<GroundRule>,
    /// The work of all switches so far, to be held against [`MAX_WORK`].
    work: &'a mut usize,
}

impl Grounder<'_> {
    /// Adds an instance of `rule` for every way to bind those of its `for` variables that are still
    /// free. `in_ranges` is the condition that the bound ones are in their sets.
    fn add_instances(
        &mut self,
        rule: &Rule,
        variables: &mut Variables,
        in_ranges: ConditionId,
    ) -> Result<()> {
        let Some(next_range) = rule.ranges.get(variables.len()) else {
            return self.add_instance(rule, variables, in_ranges);
        };
        for member in self.evaluate(next_range, variables)?.members() {
            let in_ranges = self.conditions.and(in_ranges, member.belongs);
            variables.push(Value::Item(Some(member.item)));
            self.add_instances(rule, variables, in_ranges)?;
            variables.pop();
        }
        Ok(())
    }

    /// Adds `rule` with all its variables bound, unless it could then never fire: because the
    /// message cannot be here, may not take the link, or has a condition that is always false.
    fn add_instance(
        &mut self,
        rule: &Rule,
        variables: &mut Variables,
        in_ranges: ConditionId,
    ) -> Result<()> {
        let message = self.evaluate(&rule.message, variables)?;
        let link = self.evaluate(&rule.link, variables)?;
        let (Some(place), Some(rank)) = (self.place(&message), self.link_rank(&message, &link))
        else {
            return Ok(());
        };
        let holds = self.evaluate(&rule.condition, variables)?.condition();
        let condition = self.conditions.and(in_ranges, holds);
        if condition != ConditionId::FALSE {
            self.rules.push(GroundRule {
                place,
                choice: self.layout.place(place).choices.start + rank as u32,
                condition,
            });
        }
        Ok(())
    }

    /// The value of an expression at this switch. It fails only if the work is past its limit.
    fn evaluate(&mut self, expr: &Expr, variables: &mut Variables) -> Result<Value> {
        let value = match expr {
            Expr::Variable(index) => variables[*index].clone(),
            Expr::Constant(value) => constant(*value),
            Expr::At(switch) => constant(*switch == self.switch),
            Expr::Message(message) => Value::Item(Some(message.index())),
            Expr::LinkNumber(number) => {
                Value::Item(self.links.get(*number).map(|link| link.index()))
            }
            Expr::LinkCalled(name) => Value::Item(self.link_called(name).map(LinkId::index)),
            Expr::Apply(function, arguments) => {
                let arguments = self.evaluate_all(arguments, variables)?;
                self.apply(*function, &arguments)
            }
            Expr::Call {
                definition,
                arguments,
            } => {
                let arguments = self.evaluate_all(arguments, variables)?;
                self.call(*definition, arguments)?
            }
            Expr::Bind { binder, set, body } => self.bind(*binder, set, body, variables)?,
            Expr::Between {
                quantity,
                at_least,
                below,
            } => self.between(quantity, *at_least, *below, variables)?,
        };
        self.count_work(1 + value.members().len())?;
        Ok(value)
    }

    fn evaluate_all(&mut self, exprs: &[Expr], variables: &mut Variables) -> Result<Vec<Value>> {
        exprs
            .iter()
            .map(|expr| self.evaluate(expr, variables))
            .collect()
    }

    /// Counts further terms as written out, and refuses the rules once they are past the limit.
    fn count_work(&mut self, terms: usize) -> Result<()> {
        *self.work += terms;
        if *self.work > MAX_WORK {
            return Err(Error::new(format!(
                "scheme.rules: written out for every switch, the rules are past the limit of \
                 {MAX_WORK} terms; nest fewer quantifiers, or range over queue and choices(m) in \
                 place of messages and links"
            )));
        }
        Ok(())
    }

    /// The value of a definition. Its body sees its arguments, and no variable of the caller.
    fn call(&mut self, definition: usize, arguments: Variables) -> Result<Value> {
        let key = (definition, arguments);
        if let Some(known) = self.calls.get(&key) {
            return Ok(known.clone());
        }
        let (_, mut parameters) = key.clone();
        let value = self.evaluate(&self.program.definitions[definition].body, &mut parameters)?;
        self.calls.insert(key, value.clone());
        Ok(value)
    }

    /// The value of a quantifier or a filter.
    fn bind(
        &mut self,
        binder: Binder,
        set: &Expr,
        body: &Expr,
        variables: &mut Variables,
    ) -> Result<Value> {
        // The members that satisfy the body or, for `all`, that violate it.
        let mut witnesses = Vec::new();
        for member in self.evaluate(set, variables)?.members() {
            variables.push(Value::Item(Some(member.item)));
            let holds = self.evaluate(body, variables)?.condition();
            variables.pop();
            let belongs = match binder {
                Binder::Any | Binder::Filter => self.conditions.and(member.belongs, holds),
                Binder::All => self.conditions.and_not(member.belongs, holds),
            };
            witnesses.push(Member { belongs, ..*member });
        }
        Ok(match binder {
            Binder::Filter => Value::set_of_possible(witnesses),
            Binder::Any => Value::Condition(self.conditions.any(memberships(&witnesses))),
            Binder::All => {
                let is_violated = self.conditions.any(memberships(&witnesses));
                Value::Condition(self.conditions.not(is_violated))
            }
        })
    }

    /// The condition that `quantity` is `at_least` one number and, if there is one, `below`
    /// another.
    fn between(
        &mut self,
        quantity: &Quantity,
        at_least: u32,
        below: Option<u32>,
        variables: &mut Variables,
    ) -> Result<Value> {
        let counted_set = match quantity {
            Quantity::Count(set) => Some(self.evaluate(set, variables)?),
            Quantity::Step => None,
        };
        let mut reaches = |number: u32| match &counted_set {
            Some(set) => self
                .conditions
                .at_least(number as usize, memberships(set.members())),
            None => self.conditions.intern(Condition::StepAtLeast(number)),
        };
        let enough = reaches(at_least);
        let too_many = below.map_or(ConditionId::FALSE, reaches);
        Ok(Value::Condition(self.conditions.and_not(enough, too_many)))
    }

    /// The value of a built-in function. The parser has checked its arguments' number and types.
    fn apply(&mut self, function: Function, arguments: &[Value]) -> Value {
        let as_conditions = || arguments.iter().map(Value::condition).collect();
        match function {
            Function::Messages => self.all_messages(),
            Function::Queue => self.queued_messages(),
            Function::Links => link_set(self.links),
            Function::Choices => link_set(self.choices(&arguments[0])),
            Function::SetOf => {
                let mut seen = HashSet::default();
                let items = arguments.iter().filter_map(Value::item);
                Value::fixed_set(items.filter(|&item| seen.insert(item)))
            }
            Function::Combine(operator) => {
                let left = arguments[0].members();
                let right = arguments[1].members();
                combine(&mut self.conditions, operator, left, right)
            }
            Function::Queued => self.atom(self.place(&arguments[0]).map(Condition::Queued)),
            Function::Sent => self.atom(self.place(&arguments[0]).map(Condition::Sent)),
            Function::Up => self.atom(arguments[0].link().map(Condition::Up)),
            Function::Free => match arguments[0].link() {
                Some(link) => {
                    let taken = self.conditions.intern(Condition::Taken(link));
                    Value::Condition(self.conditions.not(taken))
                }
                None => constant(false),
            },
            // A lower rank is a higher priority.
            Function::Outranks => {
                let rank = |value: &Value| value.message().map(|id| self.message_rank(id));
                constant(rank(&arguments[0]) < rank(&arguments[1]))
            }
            Function::Prefers => {
                constant(self.prefers(&arguments[0], &arguments[1], &arguments[2]))
            }
            Function::Equal => {
                let left = arguments[0].item();
                constant(left.is_some() && left == arguments[1].item())
            }
            Function::Member => {
                let item = arguments[0].item();
                let members = arguments[1].members();
                let member = members.iter().find(|member| Some(member.item) == item);
                Value::Condition(member.map_or(ConditionId::FALSE, |member| member.belongs))
            }
            Function::Not => Value::Condition(self.conditions.not(arguments[0].condition())),
            Function::And => Value::Condition(self.conditions.all(as_conditions())),
            Function::Or => Value::Condition(self.conditions.any(as_conditions())),
        }
    }

    /// A condition on a place or a link. `None` is one on something that this switch does not have,
    /// and is false.
    fn atom(&mut self, condition: Option<Condition>) -> Value {
        match condition {
            Some(condition) => Value::Condition(self.conditions.intern(condition)),
            None => constant(false),
        }
    }

    /// The set `messages`: all messages of the scenario, by their priority here.
    fn all_messages(&self) -> Value {
        let mut messages: Vec<_> = self.scenario.message_ids().collect();
        messages.sort_by_cached_key(|&message| self.message_rank(message));
        Value::fixed_set(messages.into_iter().map(MessageId::index))
    }

    /// The set `queue`: each message that can be here, on the condition that it is.
    fn queued_messages(&mut self) -> Value {
        let mut members = Vec::with_capacity(self.queue.len());
        for &place in self.queue {
            members.push(Member {
                item: self.layout.place(place).message.index(),
                belongs: self.conditions.intern(Condition::Queued(place)),
            });
        }
        Value::Set(members)
    }

    /// Whether the message lists the link `better` here, and lists `worse` later or not at all.
    fn prefers(&self, message: &Value, better: &Value, worse: &Value) -> bool {
        let Some(better) = self.link_rank(message, better) else {
            return false;
        };
        self.link_rank(message, worse)
            .is_none_or(|worse| better < worse)
    }

    /// The message's place at this switch, if it can ever be here.
    fn place(&self, message: &Value) -> Option<PlaceId> {
        self.place_of.get(&message.message()?).copied()
    }

    /// A key that sorts messages by their priority here, highest first.
    fn message_rank(&self, message: MessageId) -> usize {
        self.priorities.rank(self.switch, message)
    }

    /// The links that the message lists for this switch, best first.
    fn choices(&self, message: &Value) -> &[LinkId] {
        let listed = message
            .message()
            .and_then(|id| self.preferences.get(&(id, self.switch)));
        listed.copied().unwrap_or(&[])
    }

    /// The link's position in the message's list for this switch, if it is on it.
    fn link_rank(&self, message: &Value, link: &Value) -> Option<usize> {
        let link = link.link()?;
        self.choices(message)
            .iter()
            .position(|&choice| choice == link)
    }

    /// This switch's link with the label `name` or, failing that, its first to such a far end.
    fn link_called(&self, name: &str) -> Option<LinkId> {
        let scenario = self.scenario;
        let has_label = |&&link: &&LinkId| scenario.link_label(link) == name;
        let leads_there = |&&link: &&LinkId| scenario.node_name(scenario.link(link).to) == name;
        let labelled = self.links.iter().find(has_label);
        labelled
            .or_else(|| self.links.iter().find(leads_there))
            .copied()
    }
}

fn constant(value: bool) -> Value {
    Value::Condition(ConditionId::constant(value))
}

fn link_set(links: &[LinkId]) -> Value {
    Value::fixed_set(links.iter().map(|link| link.index()))
}
