//! Every switch of PRISM's command line, and what becomes of it here.
//!
//! A switch may be without effect only if a correct answer is the same with and without it. One
//! that asks for a file or a check which we cannot give is refused, so that no script passes
//! without what it asked for. `docs/prism-scripts.md` lists the same switches.

/// What becomes of a switch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Treatment {
    /// It tunes one of PRISM's engines, and is dropped with its values.
    NoEffect,
    /// It is our flag of the switch's first name, in the tools that have that flag.
    SameName,
    /// It needs work of its own, such as another name or a value in other units.
    Translated(Translation),
    /// It is refused for this reason.
    Refused(&'static str),
}

/// The switches that are translated one by one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Translation {
    Directory,
    Formula,
    Help,
    Parameters,
    Selection,
    Simulation,
    SimulationConfidence,
    SimulationSamples,
    SimulationWidth,
    Timeout,
    Unfair,
    Version,
}

/// One of PRISM's switches.
#[derive(Debug, Clone, Copy)]
pub(super) struct Switch {
    /// The first of its names, without a dash.
    pub(super) name: &'static str,
    /// How many words after it belong to it.
    pub(super) value_count: usize,
    pub(super) treatment: Treatment,
}

/// Switches that are treated alike.
struct Group {
    /// The switches, with spaces between them, and `/` between the names of one.
    names: &'static str,
    value_count: usize,
    treatment: Treatment,
}

const fn group(names: &'static str, value_count: usize, treatment: Treatment) -> Group {
    Group {
        names,
        value_count,
        treatment,
    }
}

const fn translated(names: &'static str, value_count: usize, translation: Translation) -> Group {
    group(names, value_count, Treatment::Translated(translation))
}

/// A refusal comes before any value is read, so their number does not matter.
const fn refused(names: &'static str, reason: &'static str) -> Group {
    group(names, 0, Treatment::Refused(reason))
}

const GROUPS: &[Group] = &[
    // Engines, solvers and their precomputations.
    group(
        "mtbdd/m sparse/s hybrid/h explicit/ex power/pow/pwr jacobi/jac gaussseidel/gs \
         bgaussseidel/bgs pgaussseidel/pgs bpgaussseidel/bpgs jor sor bsor psor bpsor valiter \
         politer modpoliter linprog/lp intervaliter/ii topological pmaxquotient relative/rel \
         absolute/abs nopre noprob0 noprob1 noprerel nossdetect pathviaautomata nodasimplify bisim \
         nocompact explicitbuild c1 c2 c3 o1 o2 nobscc frontier bfs",
        0,
        Treatment::NoEffect,
    ),
    group(
        "epsilon/e maxiters omega heuristic transientmethod sccmethod/bsccmethod ptamethod \
         aroptions gridresolution multimaxpoints paretoepsilon ltl2datool ltl2dasyntax fauepsilon \
         faudelta fauarraythreshold fauintervals fauinitival paramprecision paramsplit parambisim \
         paramfunction paramelimorder paramrandompoints paramsubsumeregions paramdagmaxerror \
         simmethod simvar simmaxrwd simpathlen",
        1,
        Treatment::NoEffect,
    ),
    group("symm", 2, Treatment::NoEffect),
    // Memory, and the settings of Java and of the decision diagrams.
    group(
        "javamaxmem javastack javaparams cuddmaxmem cuddepsilon sbl sbmax gsl/sorl gsmax/sormax \
         ddextrastatevars ddextraactionvars ddtrace sumroundoff",
        1,
        Treatment::NoEffect,
    ),
    // The log, the checks on a model, and what is done in any case.
    group(
        "verbose/v extraddinfo extrareachinfo javaversion ddsanity dddebug ddtraceall \
         ddtracefollowcopies dddebugwarnfatal dddebugwarnoff fixdl noprobchecks zerorewardcheck \
         exportordered/ordered simmanual",
        0,
        Treatment::NoEffect,
    ),
    group(
        "exact fair nofixdl nobuild steadystate/ss dtmc ctmc mdp exportmatlab exportrows \
         noexportheaders",
        0,
        Treatment::SameName,
    ),
    group(
        "const transient/tr importmodel importtrans importstates importlabels importstaterewards \
         importtransrewards importinitdist exportresults exportvector exportmodel exporttrans \
         exportstates exportlabels exportproplabels exportstaterewards exporttransrewards \
         exporttransdot exporttransdotstates exportsccs exportbsccs exportmecs \
         exportsteadystate/exportss exporttransient/exporttr exportstrat exportadv exportadvmdp \
         exportmodelprecision",
        1,
        Treatment::SameName,
    ),
    group("exportrewards", 2, Treatment::SameName),
    translated("dir", 1, Translation::Directory),
    translated("pf/pctl/csl", 1, Translation::Formula),
    translated("help/?", 0, Translation::Help),
    translated("param", 1, Translation::Parameters),
    translated("property/prop", 1, Translation::Selection),
    translated("sim", 0, Translation::Simulation),
    translated("simconf", 1, Translation::SimulationConfidence),
    translated("simsamples", 1, Translation::SimulationSamples),
    translated("simwidth simapprox", 1, Translation::SimulationWidth),
    translated("timeout", 1, Translation::Timeout),
    translated("nofair", 0, Translation::Unfair),
    translated("version", 0, Translation::Version),
    refused(
        "settings",
        "a settings file can change an answer unseen; give its options as switches",
    ),
    refused(
        "mainlog",
        "there is no log; redirect standard output, or use -exportresults",
    ),
    refused(
        "test testall explicitbuildtest",
        "RESULT comments are not compared; state a bound in the property, and use --require 1",
    ),
    refused(
        "simpath",
        "no random path is written; check-dtmc --path shows the likeliest one",
    ),
    refused("noreach", "only reachable states are ever built"),
    refused("ng", "there is no server, since the tool starts at once"),
    refused(
        "keywords",
        "the manual's page \"PRISM's language\" lists what is read",
    ),
    refused(
        "importpepa importprismpp",
        "PEPA and the preprocessor's language are not read; let PRISM convert the model with \
         -exportprism",
    ),
    refused(
        "importobs exportobs",
        "partially observable models are not supported",
    ),
    refused(
        "importresults",
        "results are not read back; give -exportresults the format that you need",
    ),
    refused(
        "exportprism exportprismconst",
        "a model is not written back in PRISM's language; -exportmodel writes its states",
    ),
    refused("exportdigital", "timed automata are not supported"),
    refused("exportpareto", "multi-objective queries are not supported"),
    refused(
        "exportdot",
        "it draws a decision diagram, and none is built; -exporttransdot draws the states",
    ),
    refused(
        "exportmodeldotview",
        "no viewer is started; -exporttransdotstates writes the graph",
    ),
    refused(
        "exportpropaut exportprodtrans exportprodstates exportprodvector",
        "the automaton of a formula and its product with the model are not written",
    ),
    refused(
        "exporttarget",
        "targets are not written; give the target a label, and use -exportlabels",
    ),
    refused(
        "exportiterations",
        "the methods are not PRISM's, and many do not iterate; -exportvector writes the result",
    ),
    refused(
        "exportmrmc exportunordered/unordered",
        "PRISM itself has dropped this format",
    ),
];

/// The switch that has this name among its names.
pub(super) fn find(wanted: &str) -> Option<Switch> {
    for group in GROUPS {
        for spellings in group.names.split(' ') {
            if spellings.split('/').any(|name| name == wanted) {
                return Some(Switch {
                    name: spellings.split('/').next()?,
                    value_count: group.value_count,
                    treatment: group.treatment,
                });
            }
        }
    }
    None
}

/// All names of all switches.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    GROUPS
        .iter()
        .flat_map(|group| group.names.split([' ', '/']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_listed_once_here_and_is_in_the_manual() {
        let page = include_str!("../../../docs/prism-scripts.md");
        for name in names() {
            assert_eq!(names().filter(|other| *other == name).count(), 1, "{name}");
            let is_listed = [format!("`-{name}`"), format!("`-{name} ")]
                .iter()
                .any(|written| page.contains(written));
            assert!(is_listed, "-{name}");
        }
    }
}
