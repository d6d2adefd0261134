//! What was assumed of each kind of input, and what the interval of each method rests on.
//!
//! The manual's page on methods makes the same claims, and the two must agree.

use super::Report;
use super::markup::Html;
use super::subject::kind_behind;
use crate::input::Kind;
use crate::record::{Quantity, Record};
use crate::render::text::percent_text;

const OF_STREAMS: &[&str] = &[
    "Parts fail independently and for good, at constant rates. Only a shared-risk group takes \
     several down at once. Nothing is repaired or rerouted during a mission.",
    "A part that fails falls silent. It does not babble or send wrong data.",
    "Each copy of a frame is lost on each link independently, and is not sent again. Bit errors do \
     not come in bursts; where they do, a tolerance helps far less than it does here.",
    "The schedule meets every deadline while nothing fails, and losing a frame delays no other.",
    "Overlapping runs of missed frames count as independent. With a tolerance above 0, that \
     overstates the risk by a factor of about 1 / (1 − q), where q is the chance of missing a \
     frame.",
    "The figure an hour is the failure probability of a whole mission, divided by its hours.",
];

const OF_SWITCHED: &[&str] = &[
    "Time goes in steps, and a link carries one message a step.",
    "Links crash and omit messages independently of each other. Switches do not fail, and their \
     queues do not overflow.",
    "A switch knows within the step which of its own links are down.",
    "The figure is for one run of the messages, from the first step to the timeout.",
];

const OF_ROUTED: &[&str] = &[
    "Links, nodes and shared risks fail independently. A failure takes links down in both \
     directions, and the connection to an external router is always up.",
    "Routing has settled after the failures. What happens while it converges is not counted.",
    "Traffic follows static routes, BGP and shortest paths as the scenario configures them, and \
     splits evenly over next hops of equal cost. Overload loses no traffic.",
    "Minutes a year read each failure probability as the share of the time for which a part is \
     down.",
    "Where a question is about delays, those of links and nodes are independent, and do not depend \
     on the load.",
];

const OF_TREES: &[&str] = &[
    "Basic events are independent. A common-cause group stands for one further independent event \
     for each set of its members that can fail together.",
    "The order in which events occur does not matter, and a distribution stands for its mean.",
    "The top event's probability is that of the whole tree, with no rare-event approximation and \
     no cut-off.",
];

const OF_MODELS: &[&str] = &[
    "The model has the meaning that its language defines, with the constants that it and the \
     command give.",
    "A state in which no command is enabled stays as it is. Where several are enabled, a dtmc \
     picks one uniformly, in a ctmc they race, and in an mdp the query says whether the least or \
     the greatest value is meant.",
    "A power or a logarithm that is no fraction is right to 50 digits, and is not rounded \
     outwards.",
];

const OF_FORMULAS: &[&str] = &[
    "The count sums over the assignments that satisfy the clauses, or over their projections if \
     the formula names variables to show. An assignment weighs the product of its literals' \
     weights, so as events the variables are independent.",
    "A formula that was compiled from a scenario or a fault tree carries the assumptions of that \
     file. One from a stream scenario holds only the permanent failures, and no loss of frames.",
];

const OF_EVERY_KIND: &str = "The result is that of the model in the input. No method can say \
    whether the model and its numbers are right for the real system.";

/// What the interval of a method rests on.
struct Ground {
    /// The words by which a record's `method` names the method.
    method: &'static str,
    words: &'static str,
}

/// The methods that exclude each other. Of those that a record's `method` contains, the first
/// applies, so a longer name stands before a shorter one within it.
const MAIN_GROUNDS: &[Ground] = &[
    Ground {
        method: "by another counter",
        words: "Another program did the counting. The interval allows for its digits and its \
                roundings, and rests on that program being correct.",
    },
    Ground {
        method: "by hashing",
        words: "Random parity constraints cut the models down to a share that can be listed. The \
                guarantee is that of the proof of ApproxMC.",
    },
    Ground {
        method: "counting by enumeration",
        words: "The models were few enough to be listed one by one.",
    },
    Ground {
        method: "model counting",
        words: "The count is made in integers, or in floats whose rounding is bounded, and \
                whatever was not counted widens the interval. Components of the formula are told \
                apart by 128-bit hashes.",
    },
    Ground {
        method: "decision diagrams",
        words: "The probability is a sum of products that are never negative, with every rounding \
                counted. Whatever a truncated diagram leaves out widens the interval.",
    },
    Ground {
        method: "exploration of failures over the mission",
        words: "Sets of failures were explored from the likeliest down. All that was not explored \
                widens the interval, and so does a proved bound on the error of integrating over \
                time.",
    },
    Ground {
        method: "fault pairs",
        words: "Runs with up to two faults were accounted for. All runs with more, and the pairs \
                that were not accounted for, widen the interval.",
    },
    Ground {
        method: "hot-edge exploration",
        words: "Only failures that can change the outcome were explored, from the likeliest down. \
                The probability of all that was not explored widens the interval, and so does \
                rounding.",
    },
    Ground {
        method: "frontier sweep",
        words: "All states of the links were summed up in a sweep across the network, without \
                subtraction and with every rounding counted. Any state that was dropped widens the \
                interval.",
    },
    Ground {
        method: "enumeration of the likeliest runs",
        words: "The likeliest runs were made one by one, and the probability of all others widens \
                the interval. Nothing was sampled.",
    },
    Ground {
        method: "enumeration",
        words: "Combinations of failures were tried one by one. The probability of any that were \
                not reached widens the interval, and so does rounding.",
    },
    Ground {
        method: "importance sampling",
        words: "Faults were drawn more often than they occur, and the samples weighted to make up \
                for it. The interval rests on the normal approximation, so its confidence is only \
                approximate, and a rare combination of faults that outweighs all others can go \
                unseen.",
    },
    Ground {
        method: "counter factorization",
        words: "Stretches of a counter over which the model is proved to behave alike were covered \
                by powers of a matrix, without subtraction, in fractions or in over 100 bits.",
    },
    Ground {
        method: "breadth-first search",
        words: "The reachable states were listed one by one.",
    },
    Ground {
        method: "analysis of the updates",
        words: "The counters were found from the model's text. Nothing was solved.",
    },
];

/// The methods that may come together in one record, with each other and with a main one.
const FURTHER_GROUNDS: &[Ground] = &[
    Ground {
        method: "convolution",
        words: "Delays were rounded both down and up on a grid. Where they were convolved by FFT, \
                the allowance for its rounding is a wide margin over the typical error, not a \
                worst case.",
    },
    Ground {
        method: "symmetry reduction",
        words: "States that differ only by an exchange of like modules were taken as one. It is \
                proved from the commands that this keeps the answer.",
    },
    Ground {
        method: "cone of influence",
        words: "What cannot bear on the query was left out. It is proved from the commands that \
                this keeps the answer.",
    },
    Ground {
        method: "independent parts",
        words: "Parts of the model that are proved independent were solved on their own.",
    },
    Ground {
        method: "likely states",
        words: "Only the likely states were built. A path that leaves them counts as a failure for \
                one bound and as a success for the other.",
    },
    Ground {
        method: "product with an automaton",
        words: "The formula became an automaton that follows the model, and the query one about \
                reaching a set of their joint states. That step took no arithmetic.",
    },
    Ground {
        method: "reward unfolding",
        words: "The states were paired with the exact reward that a path has earned so far.",
    },
    Ground {
        method: "graph analysis",
        words: "What the graph of the states decides took no arithmetic.",
    },
    Ground {
        method: "back substitution",
        words: "States on no cycle were solved in turn, with every rounding counted.",
    },
    Ground {
        method: "state elimination",
        words: "States were eliminated without subtraction, so that the number of operations \
                bounds the relative error.",
    },
    Ground {
        method: "nested dissection",
        words: "A large component was cut into pieces, whose states were eliminated without \
                subtraction and with every rounding counted.",
    },
    Ground {
        method: "implicit steps",
        words: "Long times were covered by implicit steps. The interval comes from a bound on the \
                residual of their result, which holds however that was found.",
    },
    Ground {
        method: "iteration",
        words: "Iteration gave a proved lower and upper bound, in place of a test for convergence.",
    },
    Ground {
        method: "uniformisation",
        words: "Uniformisation carried both bounds through each step, with a bound on the Poisson \
                weights that it left out.",
    },
    Ground {
        method: "repeated squaring",
        words: "Long bounds were covered by powers of a matrix, as sums of products in 128 bits.",
    },
    Ground {
        method: "replayed",
        words: "The operations that solve the model were recorded once, and repeated with the \
                numbers of each point. Expressions in the constants count as equal if they agree \
                at two points modulo 62-bit primes.",
    },
    Ground {
        method: "interpolation modulo primes",
        words: "The function was rebuilt from its values modulo primes, and checked at random \
                points. That is no symbolic proof.",
    },
];

impl Report<'_> {
    /// Writes what was assumed, with the warnings of the run.
    pub(super) fn write_assumptions(&self, html: &mut Html) {
        html.element("h2 id=\"assumptions\"", "What was assumed");
        if !self.subject.givens.is_empty() {
            html.open("dl class=\"facts\"");
            for given in &self.subject.givens {
                html.definition(given.label, &given.value);
            }
            html.close("dl");
        }
        let mut assumptions = assumptions_of(self.subject.kind).to_vec();
        if self.subject.kind == Kind::Formula
            && let Some(compiled_from) = self.records.first().and_then(kind_behind)
        {
            assumptions.extend(assumptions_of(compiled_from));
        }
        assumptions.push(OF_EVERY_KIND);
        html.list(&assumptions);
        if !self.run.warnings.is_empty() {
            html.element("h3", "Warnings of the run");
            html.list(&self.run.warnings);
        }
    }

    /// Writes a paragraph on each method that the records name.
    pub(super) fn write_grounds(&self, html: &mut Html) {
        html.element("h2 id=\"grounds\"", "What the interval rests on");
        let mut written = Vec::new();
        for record in self.records {
            let case = (
                &record.method,
                record.confidence,
                record.quantity == Quantity::Function,
            );
            if written.contains(&case) {
                continue;
            }
            written.push(case);
            html.open("p");
            html.element("b", format!("Method: {}. ", record.method));
            html.text(grounds(record, self.subject.kind).join(" "));
            html.close("p");
        }
    }
}

fn assumptions_of(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Streams => OF_STREAMS,
        Kind::Switched => OF_SWITCHED,
        Kind::Routed => OF_ROUTED,
        Kind::FaultTree => OF_TREES,
        Kind::Model => OF_MODELS,
        Kind::Formula => OF_FORMULAS,
        _ => &[],
    }
}

/// The sentences on the method of a record, for an input of this `kind`.
fn grounds(record: &Record, kind: Kind) -> Vec<String> {
    let method = &record.method;
    let applies = |ground: &&Ground| method.contains(ground.method);
    let mut sentences = vec![claim(record)];
    if method.contains("Monte Carlo") {
        sentences.push(ground_of_simulation(record, kind).to_owned());
    }
    let main = MAIN_GROUNDS.iter().find(applies);
    let further = FURTHER_GROUNDS.iter().filter(applies);
    sentences.extend(
        main.into_iter()
            .chain(further)
            .map(|it| it.words.to_owned()),
    );
    sentences
}

/// How far the interval of a record can be trusted.
fn claim(record: &Record) -> String {
    if record.method == "none" {
        return "No method had finished, so the bounds are those that hold for any model."
            .to_owned();
    }
    if record.quantity == Quantity::Function {
        return "A function holds wherever no probability or rate is 0 and the model is valid."
            .to_owned();
    }
    match record.confidence.and_then(percent_text) {
        Some(percent) => format!(
            "The interval is statistical, with {percent}% confidence: for some seeds it misses the \
             true value. That holds for each interval on its own, not for several together."
        ),
        None if record.method.contains("by another counter") => "No chance is involved.".to_owned(),
        None => "The interval is certain: the true value of the model lies inside it.".to_owned(),
    }
}

/// What the interval of a simulation rests on, which depends on what was sampled.
fn ground_of_simulation(record: &Record, kind: Kind) -> &'static str {
    let is_mean = !record.is_probability() || super::figure::is_mean_share(record);
    match (record.method.contains("stratified"), kind) {
        (true, Kind::Streams) => {
            "Missions were drawn only where a failure is possible. The interval is an exact \
             binomial one, scaled by the probability of those missions."
        }
        (true, _) => {
            "The likeliest runs, or all single faults, were enumerated, and the rest was sampled. \
             Markov's inequality bounds the samples, with no approximation."
        }
        (false, _) if is_mean => {
            "Independent runs were drawn. The interval of their mean comes from the inequalities \
             of Hoeffding and Bernstein, and leaves out the rounding of the draws."
        }
        (false, _) => {
            "Independent runs were drawn. The interval is Clopper and Pearson's exact binomial \
             one, and leaves out the rounding of the draws. A run that was left undecided counts \
             against both ends."
        }
    }
}
