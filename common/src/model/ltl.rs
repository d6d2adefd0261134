//! Formulas of linear temporal logic (LTL), as a language's reader hands them over.

use super::{Term, TimeWindow};

/// A condition on a path, in which temporal operators and connectives nest freely.
#[derive(Debug, Clone, PartialEq)]
pub enum Ltl {
    /// The term holds in the path's first state.
    Condition(Term),
    Not(Box<Ltl>),
    And(Vec<Ltl>),
    Or(Vec<Ltl>),
    /// Both formulas hold, or neither does.
    Iff(Box<Ltl>, Box<Ltl>),
    If {
        condition: Box<Ltl>,
        then: Box<Ltl>,
        otherwise: Box<Ltl>,
    },
    /// The formula holds after the first transition.
    Next(Box<Ltl>),
    /// `right` holds at some step of the window, and `left` at every step before that one.
    Until {
        left: Box<Ltl>,
        right: Box<Ltl>,
        window: TimeWindow,
    },
    /// `!((left & !right) U (!left & !right))`, with the window on that until. Writing it out would
    /// double the size of the formula.
    WeakUntil {
        left: Box<Ltl>,
        right: Box<Ltl>,
        window: TimeWindow,
    },
}

/// Which of a formula and its negation are co-safe by their form.
#[derive(Clone, Copy)]
struct CoSafety {
    of_formula: bool,
    of_negation: bool,
}

impl Ltl {
    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// Makes `left U right` with this window.
    pub fn until(left: Self, right: Self, window: TimeWindow) -> Self {
        Self::Until {
            left: Box::new(left),
            right: Box::new(right),
            window,
        }
    }

    /// The formulas directly inside this one.
    fn operands(&self) -> Vec<&Self> {
        match self {
            Self::Condition(_) => Vec::new(),
            Self::Not(operand) | Self::Next(operand) => vec![operand],
            Self::And(operands) | Self::Or(operands) => operands.iter().collect(),
            Self::Iff(left, right)
            | Self::Until { left, right, .. }
            | Self::WeakUntil { left, right, .. } => vec![left, right],
            Self::If {
                condition,
                then,
                otherwise,
            } => vec![condition, then, otherwise],
        }
    }

    /// The conditions on states that the formula is made of, from left to right.
    pub fn conditions(&self) -> Vec<&Term> {
        let mut conditions = Vec::new();
        let mut pending = vec![self];
        while let Some(formula) = pending.pop() {
            match formula {
                Self::Condition(term) => conditions.push(term),
                _ => pending.extend(formula.operands().into_iter().rev()),
            }
        }
        conditions
    }

    /// Whether some operator in the formula has a bound in steps or time.
    pub fn has_window(&self) -> bool {
        match self {
            Self::Until { window, .. } | Self::WeakUntil { window, .. }
                if *window != TimeWindow::default() =>
            {
                true
            }
            _ => self.operands().into_iter().any(Self::has_window),
        }
    }

    /// Whether the formula has no temporal operators but `X` and `U` once its negations are moved
    /// onto its conditions. A path that satisfies such a formula shows so after finitely many steps.
    pub fn is_co_safe(&self) -> bool {
        self.co_safety().of_formula
    }

    fn co_safety(&self) -> CoSafety {
        let operands: Vec<_> = self.operands().into_iter().map(Self::co_safety).collect();
        let mut of_formula = operands.iter().all(|operand| operand.of_formula);
        let mut of_negation = operands.iter().all(|operand| operand.of_negation);
        match self {
            Self::Condition(_) | Self::And(_) | Self::Or(_) | Self::Next(_) => {}
            Self::Not(_) => std::mem::swap(&mut of_formula, &mut of_negation),
            Self::Until { .. } => of_negation = false,
            Self::WeakUntil { .. } => {
                of_formula = false;
            }
            // An equivalence needs its operands both as they are and negated.
            Self::Iff(..) => {
                of_formula &= of_negation;
                of_negation = of_formula;
            }
            // A conditional needs its condition so.
            Self::If { .. } => {
                of_formula &= operands[0].of_negation;
                of_negation &= operands[0].of_formula;
            }
        }
        CoSafety {
            of_formula,
            of_negation,
        }
    }
}
