//! LTL formulas without negation, as binary decision diagrams.
//!
//! The *variables* of a diagram are literals and temporal operators, whose operands are diagrams
//! again. Two formulas that Boolean algebra makes equal thus get one number, and so are one state
//! of the automaton. Every diagram is monotone, since negation has been moved into the literals.
//!
//! The variables that differ only in their bound on steps make a *family*, in which each implies
//! the next: `F<=3 a` implies `F<=4 a`. A diagram tests them from the strongest on, and once one
//! holds it tests no other of that family. So `F<=3 a & F<=4 a` is the same diagram as `F<=3 a`,
//! and `G (a => F<=k b)` has about k states where it would have 2^k.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use nines_common::model::{ModelResult, Span};

/// The number of a diagram.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Formula(pub u32);

impl Formula {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn constant(holds: bool) -> Self {
        Self(holds.into())
    }

    fn is_constant(self) -> bool {
        self == Self::FALSE || self == Self::TRUE
    }
}

/// The number of a variable. Those in the operands of a variable have lower numbers than it has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(u32);

/// A condition on the path's first state, or its negation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Literal {
    /// The position of the condition among the distinct ones.
    pub condition: usize,
    pub is_negated: bool,
}

/// The operands and the bound of `U` or `R`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Operands {
    pub left: Formula,
    pub right: Formula,
    /// The last step that the operator looks at, counted from 0, or `None` if it has no bound.
    pub last_step: Option<u64>,
}

/// What a diagram tests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variable {
    Literal(Literal),
    /// The operand holds after this many steps.
    Next {
        steps: u64,
        operand: Formula,
    },
    /// `right` holds at some step, and `left` at all before that one.
    Until(Operands),
    /// `right` holds up to and including the first step at which `left` does, if there is one.
    Release(Operands),
}

impl Variable {
    /// A formula without this variable that means the same, if its constant operands or a bound of
    /// no steps give one.
    fn simplified(self) -> Option<Formula> {
        let (operands, ending_left) = match self {
            Self::Literal(_) => return None,
            Self::Next { steps, operand } => {
                return (steps == 0 || operand.is_constant()).then_some(operand);
            }
            Self::Until(operands) => (operands, Formula::FALSE),
            Self::Release(operands) => (operands, Formula::TRUE),
        };
        let ends_at_once = operands.left == ending_left || operands.last_step == Some(0);
        (ends_at_once || operands.right.is_constant()).then_some(operands.right)
    }

    /// What all variables of this one's family have in common.
    fn family(mut self) -> Self {
        if let Self::Until(operands) | Self::Release(operands) = &mut self
            && operands.last_step.is_some()
        {
            operands.last_step = Some(0);
        }
        self
    }

    /// A number that is lower for the stronger of two variables of one family.
    fn weakness(self) -> u64 {
        match self {
            Self::Until(operands) => operands.last_step.unwrap_or(0),
            Self::Release(operands) => u64::MAX - operands.last_step.unwrap_or(0),
            Self::Literal(_) | Self::Next { .. } => 0,
        }
    }

    fn operands(self) -> Vec<Formula> {
        match self {
            Self::Literal(_) => Vec::new(),
            Self::Next { operand, .. } => vec![operand],
            Self::Until(operands) | Self::Release(operands) => vec![operands.left, operands.right],
        }
    }
}

/// Where a family stands in the order of the variables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Family {
    /// The number of the family in the written formula that this one comes from. Keeping a family
    /// beside its origin keeps the parts of a formula together, and so its diagrams small.
    origin: u32,
    number: u32,
}

/// Where a variable stands in the order of the variables. The lower is tested first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    /// New families come first, so that joining one to a diagram leaves that as it is.
    family: Reverse<Family>,
    weakness: u64,
}

/// A test of one variable, with the diagrams for its two outcomes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    variable: VariableId,
    if_false: Formula,
    if_true: Formula,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Connective {
    And,
    Or,
}

/// Two diagrams that have been joined.
#[derive(PartialEq, Eq, Hash)]
struct Join {
    connective: Connective,
    operands: [Formula; 2],
}

/// A rule that replaces each variable by a formula.
pub trait Substitution {
    /// The formulas that have been rewritten so far, with what they became.
    fn rewritten(&mut self) -> &mut HashMap<Formula, Formula>;

    fn image(&mut self, formulas: &mut Formulas, variable: VariableId) -> ModelResult<Formula>;
}

/// All diagrams of one property.
pub struct Formulas {
    variables: Vec<Variable>,
    positions: Vec<Position>,
    variable_ids: HashMap<Variable, VariableId>,
    families: HashMap<Variable, Family>,
    /// The nodes by their number. Those of the two constants mean nothing.
    nodes: Vec<Node>,
    node_numbers: HashMap<Node, Formula>,
    joined: HashMap<Join, Formula>,
    /// How many more results may be computed and kept.
    operations_left: usize,
    /// Where the property is written.
    span: Span,
}

impl Formulas {
    /// Starts with no diagram. After `max_operations`, the property at `span` is refused.
    pub fn new(max_operations: usize, span: Span) -> Self {
        let unused = Node {
            variable: VariableId(u32::MAX),
            if_false: Formula::FALSE,
            if_true: Formula::FALSE,
        };
        Self {
            variables: Vec::new(),
            positions: Vec::new(),
            variable_ids: HashMap::default(),
            families: HashMap::default(),
            nodes: vec![unused; 2],
            node_numbers: HashMap::default(),
            joined: HashMap::default(),
            operations_left: max_operations,
            span,
        }
    }

    /// Counts this many operations, and refuses the property if they are more than are left.
    pub fn spend(&mut self, operations: usize) -> ModelResult<()> {
        let Some(left) = self.operations_left.checked_sub(operations) else {
            return Err(self.span.error(
                "the automaton of this LTL formula is too large; shorten its bounds and its chains \
                 of X, or check its parts one by one",
            ));
        };
        self.operations_left = left;
        Ok(())
    }

    pub fn variable(&self, id: VariableId) -> Variable {
        self.variables[id.0 as usize]
    }

    fn position(&self, id: VariableId) -> Position {
        self.positions[id.0 as usize]
    }

    /// The formula that is just this variable. If it is made by rewriting another, that is its
    /// `origin`.
    pub fn formula(&mut self, variable: Variable, origin: Option<VariableId>) -> Formula {
        if let Some(simpler) = variable.simplified() {
            return simpler;
        }
        let variable = match self.variable_ids.get(&variable) {
            Some(&id) => id,
            None => self.add_variable(variable, origin),
        };
        self.diagram(Node {
            variable,
            if_false: Formula::FALSE,
            if_true: Formula::TRUE,
        })
    }

    fn add_variable(&mut self, variable: Variable, origin: Option<VariableId>) -> VariableId {
        let number = self.families.len() as u32;
        let origin = origin.map_or(number, |origin| self.position(origin).family.0.origin);
        let family = self.families.entry(variable.family());
        self.positions.push(Position {
            family: Reverse(*family.or_insert(Family { origin, number })),
            weakness: variable.weakness(),
        });
        let id = VariableId(self.variables.len() as u32);
        self.variables.push(variable);
        self.variable_ids.insert(variable, id);
        id
    }

    /// The first test of a formula, if that is of a variable in the family of `variable`.
    fn test_in_family(&self, formula: Formula, variable: VariableId) -> Option<Node> {
        let node = self.nodes[formula.0 as usize];
        let is_in_family = !formula.is_constant()
            && self.position(node.variable).family == self.position(variable).family;
        is_in_family.then_some(node)
    }

    /// The diagram of a node, without its test if that makes no difference.
    fn diagram(&mut self, node: Node) -> Formula {
        // Where the variable holds, so does a weaker one that the other outcome tests next.
        let weaker = self.test_in_family(node.if_false, node.variable);
        if weaker.map_or(node.if_false, |weaker| weaker.if_true) == node.if_true {
            return node.if_false;
        }
        *self.node_numbers.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Formula(self.nodes.len() as u32 - 1)
        })
    }

    /// Writes a formula as a test of `variable`, which comes no later than any of its own.
    fn split(&self, formula: Formula, variable: VariableId) -> Node {
        match self.test_in_family(formula, variable) {
            Some(node) if node.variable == variable => node,
            weaker => Node {
                variable,
                if_false: formula,
                if_true: weaker.map_or(formula, |weaker| weaker.if_true),
            },
        }
    }

    pub fn and(&mut self, first: Formula, second: Formula) -> ModelResult<Formula> {
        self.join(Connective::And, first, second)
    }

    pub fn or(&mut self, first: Formula, second: Formula) -> ModelResult<Formula> {
        self.join(Connective::Or, first, second)
    }

    fn join(
        &mut self,
        connective: Connective,
        first: Formula,
        second: Formula,
    ) -> ModelResult<Formula> {
        // The constants have the lowest numbers, so if there is one, it is the older operand.
        let older = Formula(first.0.min(second.0));
        let newer = Formula(first.0.max(second.0));
        if older == newer || older == Formula::constant(connective == Connective::And) {
            return Ok(newer);
        }
        if older.is_constant() {
            return Ok(older);
        }
        let operands = [older, newer];
        let join = Join {
            connective,
            operands,
        };
        if let Some(&known) = self.joined.get(&join) {
            return Ok(known);
        }
        self.spend(1)?;
        let [a, b] = operands.map(|operand| self.nodes[operand.0 as usize].variable);
        let variable = std::cmp::min_by_key(a, b, |&variable| self.position(variable));
        let [a, b] = operands.map(|operand| self.split(operand, variable));
        let node = Node {
            variable,
            if_false: self.join(connective, a.if_false, b.if_false)?,
            if_true: self.join(connective, a.if_true, b.if_true)?,
        };
        let result = self.diagram(node);
        self.joined.insert(join, result);
        Ok(result)
    }

    /// Replaces each variable that a formula tests by its image.
    pub fn substitute(
        &mut self,
        formula: Formula,
        substitution: &mut dyn Substitution,
    ) -> ModelResult<Formula> {
        if formula.is_constant() {
            return Ok(formula);
        }
        if let Some(&known) = substitution.rewritten().get(&formula) {
            return Ok(known);
        }
        self.spend(1)?;
        let node = self.nodes[formula.0 as usize];
        let image = substitution.image(self, node.variable)?;
        let if_false = self.substitute(node.if_false, substitution)?;
        let if_true = self.substitute(node.if_true, substitution)?;
        // The diagram is monotone, so what holds without the variable holds with it too.
        let with_variable = self.and(image, if_true)?;
        let result = self.or(if_false, with_variable)?;
        substitution.rewritten().insert(formula, result);
        Ok(result)
    }

    /// Splits a formula into some of which it is the disjunction. Each variable that it tests first
    /// and that is enough to make it true is one of them. False has none.
    pub fn disjuncts(&mut self, mut formula: Formula) -> Vec<Formula> {
        let mut disjuncts = Vec::new();
        while formula != Formula::FALSE {
            let node = self.nodes[formula.0 as usize];
            if node.if_true != Formula::TRUE {
                disjuncts.push(formula);
                break;
            }
            disjuncts.push(self.formula(self.variable(node.variable), None));
            formula = node.if_false;
        }
        disjuncts
    }

    /// The variables in some formulas, with those in their operands at any depth.
    pub fn variables_within(&self, mut pending: Vec<Formula>) -> BTreeSet<VariableId> {
        let mut found = BTreeSet::new();
        let mut visited = HashSet::default();
        while let Some(formula) = pending.pop() {
            if !formula.is_constant() && visited.insert(formula) {
                let node = self.nodes[formula.0 as usize];
                found.insert(node.variable);
                pending.extend([node.if_false, node.if_true]);
                pending.extend(self.variable(node.variable).operands());
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stronger_of_two_bounds_absorbs_the_weaker() {
        let mut formulas = Formulas::new(100, Span::WHOLE);
        let literal = Literal {
            condition: 0,
            is_negated: false,
        };
        let right = formulas.formula(Variable::Literal(literal), None);
        let [soon, later] = [3, 4].map(|steps| {
            let operands = Operands {
                left: Formula::TRUE,
                right,
                last_step: Some(steps),
            };
            formulas.formula(Variable::Until(operands), None)
        });
        assert_eq!(formulas.and(later, soon).unwrap(), soon);
        assert_eq!(formulas.or(later, soon).unwrap(), later);
    }
}
