//! Normal forms of terms, in which the order of like operands does not count.
//!
//! Each distinct *form* is stored once, so two are equal exactly if their numbers are. Equal forms
//! have the same value in every state, and are an error in the same states. The converse does not
//! hold: a missed equality only costs a reduction.
//!
//! A form is *total* if it is proved never to be an error, short of a fraction of a million bits.
//! Operands are put in order, and constants are folded, only where that cannot hide an error or
//! bring one about. So `x>0 & mod(y,x)=0` keeps its order, and so does a sum that may overflow.

use foldhash::HashMap;

use crate::model::{Model, Op, RealId, Shape, Term, Type};

/// The number of a form in its [`Forms`]. Operands have lower numbers than what is made of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Form(pub(super) u32);

/// The outermost construct of a form.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Head {
    /// A register value.
    Constant(i64),
    Variable(u32),
    /// An operation on two operands, in their order.
    Ordered(Op),
    /// An operation on operands in any order. With [`Op::Equal`], all of them are equal.
    Unordered(Op),
    If,
    /// Some forms in their order. Like a bag it has no value, and describes a piece of a model.
    List,
    /// Some forms in any order, in which one may occur several times.
    Bag,
}

impl Head {
    pub(super) fn is_unordered(self) -> bool {
        matches!(self, Self::Unordered(_) | Self::Bag)
    }
}

/// All that tells one form from another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) head: Head,
    pub(super) is_real: bool,
    pub(super) operands: Vec<Form>,
}

/// The integers from `low` to `high`, both included. Arithmetic on two 64-bit ends fits.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Range {
    const EMPTY: Self = Self::new(i64::MAX, i64::MIN);
    const BOOLEAN: Self = Self::new(0, 1);
    const ANY: Self = Self::new(i64::MIN, i64::MAX);

    pub(super) const fn new(low: i64, high: i64) -> Self {
        Self {
            low: low as i128,
            high: high as i128,
        }
    }

    fn point(value: i128) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    fn meet(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// Bounds an operation on integers from two ranges. It is `None` if that may be an error.
    fn apply(self, op: Op, other: Self) -> Option<Self> {
        let at_corners = |operation: fn(i128, i128) -> i128| {
            let corner = |a, b| Self::point(operation(a, b));
            let at_low = corner(self.low, other.low).hull(corner(self.low, other.high));
            at_low.hull(corner(self.high, other.low).hull(corner(self.high, other.high)))
        };
        let result = match op {
            Op::Add => at_corners(|a, b| a + b),
            Op::Subtract => at_corners(|a, b| a - b),
            Op::Multiply => at_corners(|a, b| a * b),
            Op::Min | Op::And => at_corners(i128::min),
            Op::Max | Op::Or => at_corners(i128::max),
            Op::Less => at_corners(|a, b| (a < b).into()),
            Op::AtMost => at_corners(|a, b| (a <= b).into()),
            Op::Modulo if other.low > 0 => Self {
                low: 0,
                high: other.high - 1,
            },
            _ => return None,
        };
        Self::ANY.contains(result).then_some(result)
    }
}

/// What is known of a form in all states.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    pub(super) is_total: bool,
    /// Holds the value of an integer or a Boolean, wherever it has one.
    pub(super) values: Range,
    /// Holds the numbers of all variables in the form.
    variables: Range,
}

/// The forms of one model's terms.
pub(super) struct Forms<'m> {
    model: &'m Model<'m>,
    nodes: Vec<Node>,
    facts: Vec<Facts>,
    numbers: HashMap<Node, Form>,
    /// The forms of the terms so far, by the address of their shape.
    of_terms: HashMap<*const Shape, Form>,
    /// How many operands have been handled, by which callers limit their effort.
    pub(super) work: usize,
}

/// Looking at forms.
impl<'m> Forms<'m> {
    pub(super) fn new(model: &'m Model<'m>) -> Self {
        Self {
            model,
            nodes: Vec::new(),
            facts: Vec::new(),
            numbers: HashMap::default(),
            of_terms: HashMap::default(),
            work: 0,
        }
    }

    pub(super) fn node(&self, form: Form) -> &Node {
        &self.nodes[form.0 as usize]
    }

    pub(super) fn facts(&self, form: Form) -> Facts {
        self.facts[form.0 as usize]
    }

    /// The register value of a form that is a constant.
    pub(super) fn constant_value(&self, form: Form) -> Option<i64> {
        match self.node(form).head {
            Head::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn are_total(&self, operands: &[Form]) -> bool {
        operands.iter().all(|&form| self.facts(form).is_total)
    }
}

/// Making forms.
impl<'m> Forms<'m> {
    pub(super) fn constant(&mut self, register: i64, is_real: bool) -> Form {
        self.store(Head::Constant(register), is_real, Vec::new())
    }

    pub(super) fn integer(&mut self, value: i64) -> Form {
        self.constant(value, false)
    }

    pub(super) fn variable(&mut self, number: u32) -> Form {
        self.store(Head::Variable(number), false, Vec::new())
    }

    pub(super) fn list(&mut self, operands: Vec<Form>) -> Form {
        self.make(Head::List, false, operands)
    }

    pub(super) fn bag(&mut self, operands: Vec<Form>) -> Form {
        self.make(Head::Bag, false, operands)
    }

    pub(super) fn conditional(&mut self, condition: Form, then: Form, otherwise: Form) -> Form {
        let is_real = self.node(then).is_real;
        self.make(Head::If, is_real, vec![condition, then, otherwise])
    }

    /// The product of one or more integers or reals, as a real.
    pub(super) fn real_product(&mut self, mut factors: Vec<Form>) -> Form {
        let ignored = self.integer(0);
        for factor in &mut factors {
            if !self.node(*factor).is_real {
                *factor = self.make(Head::Ordered(Op::ToReal), true, vec![*factor, ignored]);
            }
        }
        self.make(Head::Unordered(Op::Multiply), true, factors)
    }

    /// The form of a plain term.
    pub(super) fn of(&mut self, term: &'m Term) -> Form {
        let address = std::ptr::from_ref(term.shape());
        if let Some(&form) = self.of_terms.get(&address) {
            return form;
        }
        let is_real = term.kind() == Type::Real;
        let form = match term.shape() {
            Shape::Constant(value) => self.constant(*value, is_real),
            Shape::Variable(number) => self.variable(*number),
            Shape::If(condition, then, otherwise) => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|it| self.of(it));
                self.conditional(condition, then, otherwise)
            }
            Shape::Apply(op, left, right) => self.of_chain(term, *op).unwrap_or_else(|| {
                let head = match op {
                    Op::Equal | Op::Differs => Head::Unordered(*op),
                    _ => Head::Ordered(*op),
                };
                let operands = vec![self.of(left), self.of(right)];
                self.make(head, is_real, operands)
            }),
            Shape::Operator(_) => unreachable!("only plain terms have forms"),
        };
        self.of_terms.insert(address, form);
        form
    }

    /// The form of a term that applies `op`, if that starts a chain whose order does not matter.
    /// A difference is a sum in which some operands are taken from 0.
    fn of_chain(&mut self, term: &'m Term, op: Op) -> Option<Form> {
        let op = if op == Op::Subtract { Op::Add } else { op };
        if !is_associative(op) {
            return None;
        }
        let is_real = term.kind() == Type::Real;
        let mut operands = Vec::new();
        let mut pending = vec![(term, false)];
        while let Some((term, is_negated)) = pending.pop() {
            match term.shape() {
                Shape::Apply(inner, left, right) if *inner == op => {
                    pending.extend([(left, is_negated), (right, is_negated)]);
                }
                Shape::Apply(Op::Subtract, left, right) if op == Op::Add => {
                    pending.extend([(left, is_negated), (right, !is_negated)]);
                }
                _ if is_negated => {
                    // The integer 0 and the real 0 have the same register value.
                    let zero = self.constant(RealId::ZERO.to_register(), is_real);
                    let pair = vec![zero, self.of(term)];
                    operands.push(self.make(Head::Ordered(Op::Subtract), is_real, pair));
                }
                _ => operands.push(self.of(term)),
            }
        }
        self.work += operands.len();
        let may_reorder = is_real || self.may_reorder_integers(op, &operands);
        may_reorder.then(|| self.make(Head::Unordered(op), is_real, operands))
    }

    /// Whether a chain on integers or Booleans is an error in the same states in any order.
    fn may_reorder_integers(&self, op: Op, operands: &[Form]) -> bool {
        let magnitudes = operands.iter().map(|&form| {
            let values = self.facts(form).values;
            values.low.abs().max(values.high.abs())
        });
        let most = i128::from(i64::MAX);
        match op {
            // These skip their later operands, and the errors in them.
            Op::And | Op::Or => self.are_total(operands),
            Op::Add => magnitudes.sum::<i128>() <= most,
            Op::Multiply => magnitudes.map(|it| it.max(1)).fold(1, i128::saturating_mul) <= most,
            _ => true,
        }
    }

    /// A form with some variables replaced, all at once. The values of each replacement must be
    /// among those of its variable.
    pub(super) fn substitute(&mut self, form: Form, replacements: &[(u32, Form)]) -> Form {
        let mut images = HashMap::default();
        let mut replaced = Vec::with_capacity(replacements.len());
        for &(variable, replacement) in replacements {
            images.insert(self.variable(variable), replacement);
            replaced.push(i128::from(variable));
        }
        replaced.sort_unstable();
        self.image(form, &replaced, &mut images)
    }

    /// Does the work of [`Self::substitute`], given the sorted numbers of the replaced variables.
    fn image(&mut self, form: Form, replaced: &[i128], images: &mut HashMap<Form, Form>) -> Form {
        self.work += 1;
        let variables = self.facts(form).variables;
        let first_within = replaced.partition_point(|&variable| variable < variables.low);
        if replaced
            .get(first_within)
            .is_none_or(|&it| it > variables.high)
        {
            return form;
        }
        if let Some(&image) = images.get(&form) {
            return image;
        }
        let mut node = self.node(form).clone();
        for operand in &mut node.operands {
            *operand = self.image(*operand, replaced, images);
        }
        let image = if node.operands == self.node(form).operands {
            form
        } else {
            self.make(node.head, node.is_real, node.operands)
        };
        images.insert(form, image);
        image
    }

    /// Makes a form that has operands, as simple as the rules allow.
    fn make(&mut self, head: Head, is_real: bool, mut operands: Vec<Form>) -> Form {
        self.work += operands.len();
        match head {
            Head::If => match self.constant_value(operands[0]) {
                Some(1) => return operands[1],
                Some(_) => return operands[2],
                None => {}
            },
            Head::Unordered(op) if is_associative(op) => {
                operands = self.simplify_chain(op, is_real, &operands);
                if let [only] = operands[..] {
                    return only;
                }
            }
            Head::Ordered(op) | Head::Unordered(op) => {
                if let [left, right] = operands[..]
                    && let Some(value) = self.fold(op, left, right)
                {
                    return self.constant(value, is_real);
                }
            }
            _ => {}
        }
        if head.is_unordered() {
            operands.sort_unstable();
        }
        self.store(head, is_real, operands)
    }

    /// The register value of an operation on two constants, unless it may be an error or round.
    fn fold(&self, op: Op, left: Form, right: Form) -> Option<i64> {
        let a = self.constant_value(left)?;
        let b = self.constant_value(right)?;
        if !self.node(left).is_real && op != Op::ToReal {
            return op.on_integers(a, b);
        }
        is_total_on_reals(op).then(|| self.model.reals.apply(op, a, b).ok())?
    }

    /// The operands of an associative operation, with its constants made one. That one is left out
    /// if it makes no difference.
    fn simplify_chain(&mut self, op: Op, is_real: bool, operands: &[Form]) -> Vec<Form> {
        let mut simplified = Vec::with_capacity(operands.len());
        let mut constant = None;
        for &operand in operands {
            if self.constant_value(operand).is_none() {
                simplified.push(operand);
                continue;
            }
            let folded = constant.and_then(|earlier| self.fold(op, earlier, operand));
            match folded {
                Some(value) => constant = Some(self.constant(value, is_real)),
                None => simplified.extend(constant.replace(operand)),
            }
        }
        // As integers, as Booleans and as reals, 0 and 1 have the register values 0 and 1.
        let neutral = match op {
            Op::Add | Op::Or => Some(0),
            Op::Multiply | Op::And => Some(1),
            _ => None,
        };
        if let Some(constant) = constant
            && (simplified.is_empty() || self.constant_value(constant) != neutral)
        {
            simplified.push(constant);
        }
        if op == Op::And {
            simplified = self.join_equalities(simplified);
        }
        if !matches!(op, Op::Add | Op::Multiply) {
            simplified.sort_unstable();
            simplified.dedup();
        }
        simplified
    }

    /// Makes one conjunct of `a=b` and `b=c`, so that it does not matter which pairs are written.
    fn join_equalities(&mut self, conjuncts: Vec<Form>) -> Vec<Form> {
        let mut joined = Vec::with_capacity(conjuncts.len());
        let mut sets: Vec<Vec<Form>> = Vec::new();
        for conjunct in conjuncts {
            let node = self.node(conjunct);
            // Equality of reals is left alone, since NaN does not equal itself.
            let varies = |&it: &Form| !self.node(it).is_real && self.constant_value(it).is_none();
            if node.head != Head::Unordered(Op::Equal) || !node.operands.iter().all(varies) {
                joined.push(conjunct);
                continue;
            }
            let mut union = node.operands.clone();
            for set in &mut sets {
                if node.operands.iter().any(|it| set.binary_search(it).is_ok()) {
                    union.append(set);
                }
            }
            union.sort_unstable();
            union.dedup();
            self.work += sets.len() + union.len();
            sets.retain(|set| !set.is_empty());
            sets.push(union);
        }
        for set in sets {
            joined.push(self.store(Head::Unordered(Op::Equal), false, set));
        }
        joined
    }

    /// Finds or adds a form. One that is total and has a single value becomes that constant.
    fn store(&mut self, head: Head, is_real: bool, operands: Vec<Form>) -> Form {
        let node = Node {
            head,
            is_real,
            operands,
        };
        if let Some(&form) = self.numbers.get(&node) {
            return form;
        }
        let facts = self.derive_facts(&node);
        let has_one_value = facts.is_total && facts.values.low == facts.values.high;
        if has_one_value && !node.operands.is_empty() {
            return self.integer(facts.values.low as i64);
        }
        let form = Form(self.nodes.len() as u32);
        self.numbers.insert(node.clone(), form);
        self.nodes.push(node);
        self.facts.push(facts);
        form
    }

    fn derive_facts(&self, node: &Node) -> Facts {
        let mut variables = match node.head {
            Head::Variable(number) => Range::point(number.into()),
            _ => Range::EMPTY,
        };
        for &operand in &node.operands {
            variables = variables.hull(self.facts(operand).variables);
        }
        let values = self.bound_values(node);
        Facts {
            is_total: values.is_some() && self.are_total(&node.operands),
            values: values.filter(|_| !node.is_real).unwrap_or(Range::ANY),
            variables,
        }
    }

    /// Bounds the value of a form from those of its operands. It is `None` if the form's own
    /// operation may be an error.
    fn bound_values(&self, node: &Node) -> Option<Range> {
        let mut ranges = node.operands.iter().map(|&form| self.facts(form).values);
        let op = match node.head {
            Head::Constant(value) => return Some(Range::point(value.into())),
            Head::Variable(number) => {
                let variable = &self.model.variables()[number as usize];
                return Some(Range::new(variable.low, variable.high));
            }
            Head::If => return ranges.skip(1).reduce(Range::hull),
            Head::List | Head::Bag => return Some(Range::ANY),
            Head::Ordered(op) | Head::Unordered(op) => op,
        };
        if node.is_real || self.node(node.operands[0]).is_real {
            // The only total operations from reals to another type are comparisons.
            return is_total_on_reals(op).then_some(Range::BOOLEAN);
        }
        if let Op::Equal | Op::Differs = op {
            let common = ranges.clone().fold(Range::ANY, Range::meet);
            let all = ranges.fold(Range::EMPTY, Range::hull);
            let is_decided = common.is_empty() || all.low == all.high;
            let holds = common.is_empty() == (op == Op::Differs);
            return Some(if is_decided {
                Range::point(holds.into())
            } else {
                Range::BOOLEAN
            });
        }
        let first = ranges.next()?;
        ranges.try_fold(first, |so_far, range| so_far.apply(op, range))
    }
}

/// Whether a chain of this operation has the same value in any order and with any brackets.
fn is_associative(op: Op) -> bool {
    use Op::*;
    matches!(op, Add | Multiply | Min | Max | And | Or)
}

/// Whether an operation that takes or gives reals always has an exact result, be it infinite or
/// NaN.
fn is_total_on_reals(op: Op) -> bool {
    use Op::*;
    matches!(
        op,
        Add | Subtract | Multiply | Divide | Min | Max | ToReal | Less | AtMost | Equal | Differs
    )
}
