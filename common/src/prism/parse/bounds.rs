//! Parses the bounds of temporal operators: on time as in PRISM, and on rewards as in Storm.
//!
//! | written | counts |
//! |---|---|
//! | `<=T`, `>T`, `=T`, `[T1,T2]` | steps, or time in a `ctmc` |
//! | `{"fuel"}<=5` | a reward |
//! | `{"fuel"}<=5,{"fare"}>2` | several things at once |
//! | `^{rew{"fuel"}<=5,steps<=9,time<=3}` | the same, in the other spelling |

use super::Parser;
use crate::model::ModelResult;
use crate::prism::syntax::{Bound, Counted, Endpoint};

/// The symbols with which the ends of a bound start.
const RELATIONS: [&str; 6] = ["<", "<=", ">", ">=", "=", "["];

impl Parser<'_> {
    /// Reads the bounds, if any, that follow a temporal operator.
    pub(super) fn bounds(&mut self) -> ModelResult<Vec<Bound>> {
        let outer = std::mem::replace(&mut self.in_time_bound, true);
        let bounds = self.list_of_bounds();
        self.in_time_bound = outer;
        bounds
    }

    fn list_of_bounds(&mut self) -> ModelResult<Vec<Bound>> {
        if self.take("^") {
            self.expect("{")?;
            let bounds = self.list(",", Self::bound)?;
            self.expect("}")?;
            return Ok(bounds);
        }
        // The words `steps` and `time` cannot start a bound here: `F steps<=5` has a condition.
        let first = self.peek().text;
        let at_reward = first == "{" || (first == "rew" && self.peek_past(1).text == "{");
        if at_reward || RELATIONS.contains(&first) {
            return self.list(",", Self::bound);
        }
        Ok(Vec::new())
    }

    /// Reads what one bound counts, and its ends.
    fn bound(&mut self) -> ModelResult<Bound> {
        let counted = if self.take("rew") || self.peek().text == "{" {
            Counted::Reward(self.take_braced()?)
        } else if self.take("steps") {
            Counted::Steps
        } else {
            self.take("time");
            Counted::Time
        };
        let Some(symbol) = self.take_any(&RELATIONS) else {
            return Err(self.expected("a bound such as <=5"));
        };
        let first = Endpoint {
            value: self.state_expression()?,
            is_strict: matches!(symbol, "<" | ">"),
        };
        let (from, to) = match symbol {
            "<" | "<=" => (None, Some(first)),
            ">" | ">=" => (Some(first), None),
            "=" => (Some(first.clone()), Some(first)),
            _ => {
                self.expect(",")?;
                let second = Endpoint {
                    value: self.state_expression()?,
                    is_strict: false,
                };
                self.expect("]")?;
                (Some(first), Some(second))
            }
        };
        Ok(Bound { counted, from, to })
    }
}
