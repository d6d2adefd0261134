//! Lowers JANI's properties to the operators of the model.

use super::scope::{Context, Scope};
use super::syntax::{
    Binary, Bounds, Expression, Extent, Form, PropertyForm, Temporal, TemporalOperator, Unary,
};
use crate::model::{
    Accumulated, Filter, Ltl, Measure, ModelResult, ModelType, Op, Operator, PathFormula, Query,
    RealId, RewardBound, Span, Term, TimeWindow, Type, Until,
};
use crate::number::Rational;

impl Expression {
    /// The construct that this is, if only properties have it.
    fn property_form(&self) -> Option<&PropertyForm> {
        match &self.form {
            Form::Property(form) => Some(form),
            _ => None,
        }
    }

    /// Whether this speaks of a path: it is a temporal operator, perhaps under connectives.
    fn is_temporal(&self) -> bool {
        match &self.form {
            Form::Property(form) => matches!(**form, PropertyForm::Temporal(_)),
            Form::Unary(_, operand) => operand.is_temporal(),
            Form::Binary(_, left, right) => right.is_temporal() || left.is_temporal(),
            Form::If(condition, then, otherwise) => {
                condition.is_temporal() || then.is_temporal() || otherwise.is_temporal()
            }
            _ => false,
        }
    }
}

impl<'a> Scope<'a> {
    /// Lowers the property at this position.
    pub(super) fn property(&mut self, position: usize) -> ModelResult<Term> {
        let expression = self.file.properties[position]
            .expression
            .as_ref()
            .map_err(Clone::clone)?;
        self.context = Context {
            in_property: true,
            ..Context::default()
        };
        self.term(self.without_idle_filter(expression))
    }

    /// Takes off an outermost filter that only asks for the value in the initial states, which is
    /// what a property without a filter gets. Every engine takes such a property, and need not look
    /// at more states than it depends on.
    fn without_idle_filter(&self, property: &'a Expression) -> &'a Expression {
        let Some(PropertyForm::Filter {
            filter,
            values,
            states,
        }) = property.property_form()
        else {
            return property;
        };
        let is_idle = match filter {
            Filter::PrintAll => true,
            Filter::Count | Filter::ArgMin | Filter::ArgMax => false,
            _ => self.has_one_initial_state(),
        };
        match states.property_form() {
            Some(PropertyForm::Initial) if is_idle => values,
            _ => property,
        }
    }

    /// Whether the declarations leave no choice of the initial state.
    fn has_one_initial_state(&self) -> bool {
        let file = self.file;
        let mut variables = file
            .owners()
            .flat_map(|owner| &file.declarations_of(owner).variables);
        let mut automata = (0..file.elements.len()).map(|element| file.automaton_of(element));
        variables.all(|variable| variable.initial.is_some())
            && automata.all(|automaton| automaton.initial_locations.len() == 1)
    }

    /// Lowers a construct that only properties have, and that is written at `span`.
    pub(super) fn property_operator(
        &mut self,
        form: &'a PropertyForm,
        span: Span,
    ) -> ModelResult<Term> {
        let (measure, maximise) = match form {
            PropertyForm::Initial => return Operator::Initial.into_term(Type::Bool, span),
            PropertyForm::Deadlock => return Operator::Deadlock.into_term(Type::Bool, span),
            PropertyForm::Filter {
                filter,
                values,
                states,
            } => return self.filter(*filter, values, states, span),
            PropertyForm::Quantifier { all, path } => return self.quantifier(*all, path, span),
            PropertyForm::Temporal(_) => {
                let cause = "this speaks of a path, and a value in a state is needed here";
                return Err(span.error(cause));
            }
            PropertyForm::Probability { maximise, path } => {
                (Measure::Probability(self.path(path)?), maximise)
            }
            PropertyForm::Expectation {
                maximise,
                rewards,
                extent,
            } => (self.expectation(*rewards, extent)?, maximise),
            PropertyForm::LongRun { maximise, rewards } => (self.long_run(*rewards)?, maximise),
        };
        let maximise = *maximise || self.file.kind != ModelType::Mdp;
        Operator::Query(Query { measure, maximise }).into_term(Type::Real, span)
    }

    fn filter(
        &mut self,
        filter: Filter,
        values: &'a Expression,
        states: &'a Expression,
        span: Span,
    ) -> ModelResult<Term> {
        let property = self.term(values)?;
        let signature = filter.signature(property.kind());
        let operator = Operator::Filter {
            filter,
            property: self.at(values.span).converted(property, signature.takes)?,
            states: self.typed(states, Type::Bool)?,
        };
        operator.into_term(signature.gives, span)
    }

    /// Lowers `∀` or `∃`. A path with a bound becomes an LTL formula.
    fn quantifier(&mut self, all: bool, written: &'a Expression, span: Span) -> ModelResult<Term> {
        let path = match self.path(written)? {
            PathFormula::Until(until) if until.window == TimeWindow::default() => {
                PathFormula::Until(until)
            }
            _ => PathFormula::Ltl(self.ltl(written)?),
        };
        Operator::Quantifier { all, path }.into_term(Type::Bool, span)
    }

    /// What `Emin` or `Emax` asks for, of the rewards at this position.
    fn expectation(&mut self, rewards: usize, extent: &'a Extent) -> ModelResult<Measure> {
        Ok(match extent {
            Extent::Until(target) => Measure::ReachabilityReward {
                rewards,
                target: self.typed(target, Type::Bool)?,
            },
            Extent::Before(horizon) => Measure::CumulativeReward {
                rewards,
                horizon: Some(self.moment(horizon)?),
            },
            Extent::At(moment) => Measure::InstantaneousReward {
                rewards,
                moment: self.moment(moment)?,
            },
            Extent::Whole => Measure::CumulativeReward {
                rewards,
                horizon: None,
            },
        })
    }

    /// What `Smin` or `Smax` asks for, of the rewards at this position.
    fn long_run(&mut self, rewards: usize) -> ModelResult<Measure> {
        let value = self.term(&self.file.rewards[rewards].value)?;
        Ok(match value.kind() {
            Type::Bool => Measure::SteadyState(value),
            _ => Measure::LongRunReward { rewards },
        })
    }
}

/// Paths.
impl<'a> Scope<'a> {
    /// Lowers a path formula to the simplest shape that can hold it.
    fn path(&mut self, expression: &'a Expression) -> ModelResult<PathFormula> {
        let mut inner = expression;
        let mut is_negated = false;
        while let Form::Unary(Unary::Not, operand) = &inner.form {
            inner = operand;
            is_negated = !is_negated;
        }
        let temporal = match inner.property_form() {
            Some(PropertyForm::Temporal(temporal))
                if !temporal.right.is_temporal()
                    && !temporal.left.as_ref().is_some_and(Expression::is_temporal) =>
            {
                temporal
            }
            _ => return self.ltl(expression).map(PathFormula::Ltl),
        };
        let mut until = self.as_until(temporal, inner.span)?;
        until.negated ^= is_negated;
        let bounds = self.reward_bounds(temporal)?;
        Ok(match bounds.is_empty() {
            true => PathFormula::Until(until),
            false => PathFormula::RewardBounded { until, bounds },
        })
    }

    /// Writes the operator at `span`, whose operands are conditions, as an until.
    fn as_until(&mut self, temporal: &'a Temporal, span: Span) -> ModelResult<Until> {
        let make = self.at(span);
        let not = |term: Term| term.negated(make.reals);
        let a = match &temporal.left {
            Some(left) => self.condition(left)?,
            None => temporal.implied_left(span),
        };
        let b = self.condition(&temporal.right)?;
        let (left, right) = match temporal.operator {
            TemporalOperator::Until => (a, b),
            // `a R b` is `¬(¬a U ¬b)`.
            TemporalOperator::Release => (not(a)?, not(b)?),
            // `a W b` is `¬((a ∧ ¬b) U (¬a ∧ ¬b))`.
            TemporalOperator::WeakUntil => {
                let waiting = make.apply(Op::And, a.clone(), not(b.clone())?)?;
                (waiting, make.apply(Op::And, not(a)?, not(b)?)?)
            }
        };
        Ok(Until {
            left,
            right,
            window: self.window(temporal)?,
            negated: temporal.operator != TemporalOperator::Until,
        })
    }

    fn condition(&mut self, expression: &'a Expression) -> ModelResult<Term> {
        self.typed(expression, Type::Bool)
    }

    /// Lowers any path formula to LTL. Each largest part without a temporal operator becomes one
    /// condition.
    fn ltl(&mut self, expression: &'a Expression) -> ModelResult<Ltl> {
        if !expression.is_temporal() {
            return self.condition(expression).map(Ltl::Condition);
        }
        if let Some(PropertyForm::Temporal(temporal)) = expression.property_form() {
            return self.temporal_operator(temporal, expression.span);
        }
        let mut inner = |operand| self.ltl(operand);
        Ok(match &expression.form {
            Form::Unary(Unary::Not, operand) => inner(operand)?.negated(),
            Form::Binary(Binary::And, a, b) => Ltl::And(vec![inner(a)?, inner(b)?]),
            Form::Binary(Binary::Or, a, b) => Ltl::Or(vec![inner(a)?, inner(b)?]),
            Form::Binary(Binary::Implies, a, b) => Ltl::Or(vec![inner(a)?.negated(), inner(b)?]),
            Form::Binary(Binary::Equal, a, b) => Ltl::Iff(inner(a)?.into(), inner(b)?.into()),
            Form::Binary(Binary::Differs, a, b) => {
                Ltl::Iff(inner(a)?.into(), inner(b)?.into()).negated()
            }
            Form::If(condition, then, otherwise) => Ltl::If {
                condition: inner(condition)?.into(),
                then: inner(then)?.into(),
                otherwise: inner(otherwise)?.into(),
            },
            _ => {
                return Err(expression
                    .span
                    .error("this operator takes numbers, and no path formula"));
            }
        })
    }

    /// Lowers the temporal operator at `span` as a part of an LTL formula.
    fn temporal_operator(&mut self, temporal: &'a Temporal, span: Span) -> ModelResult<Ltl> {
        if !self.reward_bounds(temporal)?.is_empty() {
            return Err(span.error(
                "a reward bound is supported only on the single temporal operator of Pmin or Pmax",
            ));
        }
        let a = match &temporal.left {
            Some(left) => self.ltl(left)?,
            None => Ltl::Condition(temporal.implied_left(span)),
        };
        let b = self.ltl(&temporal.right)?;
        let window = self.window(temporal)?;
        Ok(match temporal.operator {
            TemporalOperator::Until => Ltl::until(a, b, window),
            TemporalOperator::Release => Ltl::until(a.negated(), b.negated(), window).negated(),
            TemporalOperator::WeakUntil => Ltl::WeakUntil {
                left: a.into(),
                right: b.into(),
                window,
            },
        })
    }
}

impl Temporal {
    /// The left side that `F` or `G` at `span` leaves out: `F a` is `true U a`, and `G a` is
    /// `false R a`.
    fn implied_left(&self, span: Span) -> Term {
        Term::truth(self.operator == TemporalOperator::Until, span)
    }
}

/// Bounds.
impl<'a> Scope<'a> {
    /// The bounds of a temporal operator in steps or time, as a window that includes its ends.
    ///
    /// In steps, an exclusive end moves inwards by one. In continuous time it stays, since a
    /// transition at exactly that moment has probability 0.
    fn window(&mut self, temporal: &'a Temporal) -> ModelResult<TimeWindow> {
        let mut window = TimeWindow::default();
        let Some(bounds) = &temporal.window else {
            return Ok(window);
        };
        let counts_steps = self.file.kind != ModelType::Ctmc;
        if let Some(lower) = &bounds.lower {
            window.from = self.moment(&lower.value)?;
            if lower.is_exclusive && counts_steps {
                window.from += Rational::ONE;
            }
        }
        if let Some(upper) = &bounds.upper {
            let mut to = self.moment(&upper.value)?;
            if to < window.from || (upper.is_exclusive && to == window.from) {
                return Err(bounds.span.error("this bound is empty"));
            }
            if upper.is_exclusive && counts_steps {
                to -= Rational::ONE;
            }
            window.to = Some(to);
        }
        Ok(window)
    }

    /// Evaluates a number of steps, which must be whole, or in a `ctmc` a time.
    fn moment(&mut self, expression: &'a Expression) -> ModelResult<Rational> {
        if self.file.kind != ModelType::Ctmc {
            self.constant(expression, Type::Int)?;
        }
        self.limit(expression)
    }

    /// Evaluates one end of a bound.
    fn limit(&mut self, expression: &'a Expression) -> ModelResult<Rational> {
        let register = self.constant(expression, Type::Real)?;
        let value = self.reals.get(RealId::from_register(register));
        match value.finite() {
            Some(limit) if *limit >= Rational::ZERO => Ok(limit.clone()),
            _ => Err(expression.span.error(format!(
                "{value} is no bound: it must be finite and not negative"
            ))),
        }
    }

    /// The bounds of a temporal operator on rewards, and in a `ctmc` on the transitions.
    fn reward_bounds(&mut self, temporal: &'a Temporal) -> ModelResult<Vec<RewardBound>> {
        let mut ends = Vec::new();
        if let Some(bounds) = &temporal.transitions {
            ends.extend(self.ends(Accumulated::Steps, bounds)?);
        }
        for written in &temporal.reward_bounds {
            ends.extend(self.ends(Accumulated::Reward(written.rewards), &written.bounds)?);
        }
        Ok(ends)
    }

    /// Evaluates the one or two ends of bounds on what is accumulated, the lower first.
    fn ends(&mut self, of: Accumulated, bounds: &'a Bounds) -> ModelResult<Vec<RewardBound>> {
        let mut ends = Vec::new();
        for (end, is_upper) in [(&bounds.lower, false), (&bounds.upper, true)] {
            let Some(end) = end else { continue };
            ends.push(RewardBound {
                of,
                limit: self.limit(&end.value)?,
                is_upper,
                is_strict: end.is_exclusive,
            });
        }
        if let [lower, upper] = &ends[..]
            && lower.limit > upper.limit
        {
            return Err(bounds.span.error("this bound is empty"));
        }
        Ok(ends)
    }
}
