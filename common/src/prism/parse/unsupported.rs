//! Recognises what PRISM and its relatives can say and Nines cannot answer, to refuse it by name.
//!
//! A model that has any of it is refused at once. A property that has any of it is passed over and
//! refused only when it is lowered, so that the other properties of its file can be checked.

use super::Parser;
use crate::model::ModelResult;
use crate::prism::lexer::TokenKind;
use crate::prism::syntax::Form;

const TIMED_AUTOMATA: &str = "probabilistic timed automata";
const PARTIAL_OBSERVABILITY: &str = "partially observable models";
const GAMES: &str = "stochastic games";
const INTERVAL_MODELS: &str = "interval models";
const MARKOV_AUTOMATA: &str = "Markov automata";

/// Each model type that is refused, with what such models are called.
const MODEL_TYPES: [(&str, &str); 18] = [
    ("pta", TIMED_AUTOMATA),
    ("popta", "partially observable timed automata"),
    ("pomdp", PARTIAL_OBSERVABILITY),
    ("ctmdp", "continuous-time decision processes"),
    ("ma", MARKOV_AUTOMATA),
    ("smg", GAMES),
    ("csg", GAMES),
    ("tsg", GAMES),
    ("stpg", GAMES),
    ("posg", GAMES),
    ("tptg", GAMES),
    ("lts", "labelled transition systems"),
    ("idtmc", INTERVAL_MODELS),
    ("imdp", INTERVAL_MODELS),
    ("ipomdp", INTERVAL_MODELS),
    ("udtmc", INTERVAL_MODELS),
    ("umdp", INTERVAL_MODELS),
    ("upomdp", INTERVAL_MODELS),
];

/// Each word that is written like a function and starts a query, with what the query is called.
const QUERY_FUNCTIONS: [(&str, &str); 5] = [
    ("multi", "multi-objective queries"),
    ("multilex", "multi-objective queries"),
    ("lex", "multi-objective queries"),
    ("partial", "partial-satisfaction queries"),
    ("quantile", "quantiles"),
];

/// What may follow `P` or `R` to say how the intervals of a model are resolved.
const DOUBLE_DIRECTIONS: [&str; 4] = ["minmin", "minmax", "maxmin", "maxmax"];

impl Parser<'_> {
    /// Refuses the type of a model, or a declaration outside modules, if an unsupported one is next.
    pub(super) fn refuse_unsupported_declaration(&self) -> ModelResult<()> {
        let token = self.peek();
        if let Some((word, name)) = MODEL_TYPES.iter().find(|(word, _)| *word == token.text) {
            return Err(token.span.error(format!(
                "{word} models are not supported, only dtmc, ctmc and mdp; Nines has no {name}"
            )));
        }
        match token.text {
            "observables" | "observable" => self.refuse("an observable", PARTIAL_OBSERVABILITY),
            "player" => self.refuse("a player", GAMES),
            _ => Ok(()),
        }
    }

    /// Refuses a declaration or a command of a module, if an unsupported one is next.
    pub(super) fn refuse_unsupported_member(&self) -> ModelResult<()> {
        match [0, 1, 2].map(|count| self.peek_past(count).text) {
            ["invariant", after, _] if after != ":" => self.refuse("an invariant", TIMED_AUTOMATA),
            [_, ":", "clock"] => self.refuse("a clock", TIMED_AUTOMATA),
            ["<", ">", _] => self.refuse("a Markovian command", MARKOV_AUTOMATA),
            ["[", _, ","] => self.refuse("a list of actions", GAMES),
            _ => Ok(()),
        }
    }

    /// Refuses the weight of an update, if an interval is next.
    pub(super) fn refuse_interval(&self) -> ModelResult<()> {
        match self.peek().text {
            "[" => self.refuse("an interval of probabilities", INTERVAL_MODELS),
            _ => Ok(()),
        }
    }

    /// The error that the next token starts a `construct` that only these `models` have.
    fn refuse(&self, construct: &str, models: &str) -> ModelResult<()> {
        let cause = format!("this is {construct}, and {models} are not supported");
        Err(self.peek().span.error(cause))
    }

    /// Passes over a query of an unsupported kind, if one comes next.
    pub(super) fn take_unsupported_query(&mut self) -> ModelResult<Option<Form>> {
        let [first, second] = [0, 1].map(|count| self.peek_past(count).text);
        let function = QUERY_FUNCTIONS.iter().find(|(word, _)| *word == first);
        if let Some((_, name)) = function
            && second == "("
        {
            self.skip_through_brackets("(", ")")?;
            return Ok(Some(Form::Unsupported(name)));
        }
        let name = if first == "<" && second == "<" {
            self.skip_through_brackets("<", ">")?;
            // The players of an equilibrium have one query each, in round brackets.
            if matches!(self.peek().text, "min" | "max" | "(") {
                self.skip_through_brackets("(", ")")?;
                return Ok(Some(Form::Unsupported("queries on stochastic games")));
            }
            "queries on stochastic games"
        } else if let Some(name) = self.unsupported_operator() {
            name
        } else {
            return Ok(None);
        };
        self.skip_through_brackets("[", "]")?;
        Ok(Some(Form::Unsupported(name)))
    }

    /// What the queries are called that start with an unsupported form of `P` or `R`, if one is next.
    fn unsupported_operator(&self) -> Option<&'static str> {
        let texts = [0, 1, 2, 3, 4].map(|count| self.peek_past(count).text);
        let direction = match texts {
            ["R", "{", _, "/", _] | ["R", "{", _, "}", "/"] => return Some("ratios of rewards"),
            ["P" | "R", "(", ..] => return Some("operators with options in round brackets"),
            ["R", "{", _, "}", word] => word,
            [word, "=" | "<" | "<=" | ">" | ">=", ..] => word.strip_prefix(['P', 'R'])?,
            _ => return None,
        };
        let is_double = DOUBLE_DIRECTIONS.contains(&direction);
        is_double.then_some("queries on interval models")
    }

    /// Passes over the whole body of a query, up to its closing bracket, if it is of an unsupported
    /// kind.
    pub(super) fn take_unsupported_body(&mut self, query_letter: char) -> Option<Form> {
        let [first, second] = [0, 1].map(|count| self.peek_past(count));
        let has_operand = second.kind != TokenKind::Symbol || matches!(second.text, "(" | "!");
        let name = match (query_letter, first.text, second.text) {
            (_, "HOA", ":") => "automata in HOA files",
            ('R', "Fc" | "F0", _) if has_operand => "the reward operators Fc and F0",
            ('R', "Cdiscount", "=") => "discounted rewards",
            _ => return None,
        };
        let mut depth = 0;
        while !self.at_end() && (depth > 0 || self.peek().text != "]") {
            match self.advance().text {
                "[" => depth += 1,
                "]" => depth -= 1,
                _ => {}
            }
        }
        Some(Form::Unsupported(name))
    }

    /// Consumes everything up to the next `opening` bracket, and on through the one that closes it.
    fn skip_through_brackets(&mut self, opening: &str, closing: &str) -> ModelResult<()> {
        while !self.take(opening) {
            if self.at_end() || self.peek().text == ";" {
                return self.expect(opening);
            }
            self.advance();
        }
        let mut depth = 1;
        while depth > 0 {
            if self.at_end() {
                return self.expect(closing);
            }
            let text = self.advance().text;
            depth += i32::from(text == opening) - i32::from(text == closing);
        }
        Ok(())
    }
}
