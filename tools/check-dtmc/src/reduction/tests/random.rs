//! Random models of like and of independent modules, some with one flaw in that structure, and
//! random properties of them. All choices come from a list of bytes, and a lower byte gives a
//! simpler case.

use std::slice::Iter;

/// The most modules, which keeps the unreduced model small enough for fractions.
const MAX_MODULES: usize = 4;

/// What ties the modules together.
#[derive(Clone, Copy, PartialEq)]
enum Coupling {
    None,
    /// All commands have one action, and each module always has one of them enabled.
    Lockstep,
    /// A global variable that commands read and set.
    Global,
    /// Guards that read all modules of their family.
    Counting,
    /// Guards that read the next module, which is no symmetry of three modules or more.
    Ring,
    /// An action that all modules share, beside their own commands.
    Action,
}

/// The structure that most cases are to have.
#[derive(Clone, Copy, PartialEq)]
pub enum Focus {
    LikeModules,
    IndependentParts,
}

/// Makes a model and its properties.
pub struct Maker<'a> {
    bytes: Iter<'a, u8>,
    focus: Focus,
    kind: &'static str,
    coupling: Coupling,
    /// The numbers of the modules in each family, which are copies of one text.
    families: Vec<Vec<usize>>,
    /// Whether each module has the flag `y` beside the variable `x`.
    has_flags: bool,
}

/// A property, and whether fractions can give its value.
pub struct Property {
    pub text: String,
    pub is_rational: bool,
}

impl<'a> Maker<'a> {
    pub fn new(bytes: &'a [u8], focus: Focus) -> Self {
        use Coupling::*;
        let mut maker = Self {
            bytes: bytes.iter(),
            focus,
            kind: "",
            coupling: None,
            families: Vec::new(),
            has_flags: false,
        };
        let sizes: &[usize] = match focus {
            Focus::LikeModules => {
                maker.kind = maker.pick(&["ctmc", "dtmc", "mdp"]);
                maker.coupling = maker.pick(&[None, Lockstep, Global, Counting, Ring, Action]);
                maker.pick(&[&[2][..], &[3], &[2, 1], &[2, 2], &[1, 1]])
            }
            Focus::IndependentParts => {
                (maker.kind, maker.coupling) = maker.pick(&[
                    ("ctmc", None),
                    ("ctmc", None),
                    ("ctmc", None),
                    ("dtmc", Lockstep),
                    ("dtmc", Lockstep),
                    // These only look independent.
                    ("dtmc", None),
                    ("ctmc", Lockstep),
                    ("mdp", Lockstep),
                ]);
                maker.pick(&[&[1, 1][..], &[1, 1, 1], &[2, 1]])
            }
        };
        let mut numbers = 0..;
        for &size in sizes {
            maker.families.push(numbers.by_ref().take(size).collect());
        }
        maker.has_flags = maker.module_count() < MAX_MODULES && maker.one_in(3);
        maker
    }

    fn below(&mut self, bound: usize) -> usize {
        self.bytes
            .next()
            .map_or(0, |&byte| usize::from(byte) % bound)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn one_in(&mut self, cases: usize) -> bool {
        self.below(cases) == cases - 1
    }

    fn module_count(&self) -> usize {
        self.families.iter().map(Vec::len).sum()
    }

    /// Writes a pattern for each of the modules, with its number for `#`, and joins the results.
    /// They start at any module, since the order must not matter.
    fn for_each(&mut self, modules: &[usize], pattern: &str, joint: &str) -> String {
        let mut modules = modules.to_vec();
        let first = self.below(modules.len());
        modules.rotate_left(first);
        let each = modules
            .iter()
            .map(|it| pattern.replace('#', &it.to_string()));
        format!("({})", Vec::from_iter(each).join(joint))
    }

    pub fn model(&mut self) -> String {
        let mut text = format!("{}\nglobal g : bool;\n", self.kind);
        let has_initial_set = self.one_in(6);
        let flawed = self.below(2 * MAX_MODULES);
        for family in self.families.clone() {
            let mut lines = vec!["x# : [0..2];".to_owned()];
            if self.has_flags {
                lines.push("y# : bool;".to_owned());
            }
            lines.extend(self.commands(&family));
            for module in family {
                let mut body = lines.join("\n  ");
                if module + MAX_MODULES == flawed {
                    body = self.with_flaw(&body, has_initial_set);
                }
                let next = (module + 1) % self.module_count();
                let body = body.replace('#', &module.to_string());
                let body = body.replace('@', &next.to_string());
                text += &format!("module m{module}\n  {body}\nendmodule\n");
            }
        }
        if has_initial_set {
            text += &format!(
                "init !g & {} endinit\n",
                self.pick(&["true", "x0=0", "x0=x1"])
            );
        }
        text + &self.rewards()
    }

    /// Changes one thing in the text of a module, if the text has that thing.
    fn with_flaw(&mut self, body: &str, has_initial_set: bool) -> String {
        let start = if has_initial_set { "2];" } else { "2] init 1;" };
        let (old, new) = self.pick(&[
            ("1/4", "1/8"),
            ("2];", start),
            ("(x#'=1)", "(x#'=2)"),
            ("x#=1", "x#>=1"),
            ("x#=0", "x#=0 & x@<2"),
            ("[0..2]", "[0..3]"),
            ("[own#]", "[]"),
            ("(x#'=0)", "(x#'=x#+1)"),
            ("(y#'=true)", "(y#'=mod(1,x#)=0)"),
        ]);
        // Probabilities must still sum to 1.
        let body = match old {
            "1/4" => body.replacen("3/4", "7/8", 1),
            _ => body.to_owned(),
        };
        body.replacen(old, new, 1)
    }

    /// The commands of a family, with `#` for a module's number and `@` for that of the next.
    fn commands(&mut self, family: &[usize]) -> Vec<String> {
        let mut commands = Vec::new();
        if self.coupling == Coupling::Lockstep {
            for value in 0..3 {
                commands.push(format!("[all] x#={value} -> {};", self.updates()));
            }
            return commands;
        }
        for position in 0..2 + self.below(3) {
            let coupling = self.coupling;
            let extra = match coupling {
                Coupling::Global => self.pick(&["true", "g", "!g"]).to_owned(),
                Coupling::Counting if self.one_in(2) => self.count(family) + "<2",
                Coupling::Ring => self.pick(&["true", "x@>0", "x@!=x#"]).to_owned(),
                _ if self.has_flags && self.one_in(4) => "!y#".to_owned(),
                _ => "true".to_owned(),
            };
            let action = self.pick(&["", "", "own#"]);
            let updates = self.updates();
            commands.push(format!(
                "[{action}] x#={} & {extra} -> {updates};",
                position % 3
            ));
        }
        if self.coupling == Coupling::Action {
            let guard = self.pick(&["true", "x#>0", "x#<2"]);
            commands.push(format!("[all] {guard} -> {};", self.updates()));
        }
        commands
    }

    fn updates(&mut self) -> String {
        let weights = self.pick::<&[&str]>(&[&["1"], &["1/4", "3/4"], &["1/2", "1/2"]]);
        let mut updates = Vec::new();
        for weight in weights {
            let value = self.pick(&["1", "0", "2", "min(x#+1,2)"]);
            let mut update = format!("{weight} : (x#'={value})");
            if self.has_flags && self.one_in(2) {
                update += self.pick(&[" & (y#'=true)", " & (y#'=!y#)"]);
            }
            if self.coupling == Coupling::Global {
                update += self.pick(&["", " & (g'=true)", " & (g'=false)"]);
            }
            updates.push(update);
        }
        updates.join(" + ")
    }

    /// Two reward structures: `"states"`, and `"actions"`, which may have state rewards too.
    fn rewards(&mut self) -> String {
        let modules = self.some_modules();
        let value = self.count(&modules);
        let mut items = format!("true : {}{value};", self.pick(&["", "3*", "x0+0.5*", "9-"]));
        if self.one_in(2) {
            items += &format!(" {} : 1/2;", self.condition());
        }
        let action = match self.coupling {
            Coupling::Lockstep | Coupling::Action => "all",
            _ => "",
        };
        let mut action_items = format!("[{action}] {} : 3;", self.condition());
        action_items += self.pick(&["", " true : 1;", " [own0] true : 2;"]);
        format!(
            "rewards \"states\" {items} endrewards\nrewards \"actions\" {action_items} endrewards"
        )
    }

    /// All modules, a family, or the first module alone.
    fn some_modules(&mut self) -> Vec<usize> {
        if self.focus == Focus::IndependentParts && !self.one_in(4) {
            return self.families.concat();
        }
        match self.below(4) {
            0 | 1 => self.families.concat(),
            2 => self.families[0].clone(),
            _ => vec![0],
        }
    }

    fn count(&mut self, modules: &[usize]) -> String {
        let pattern = self.pick(&["x#", "(x#=2 ? 1 : 0)", "min(x#,1)", "x#/2", "(2-x#)"]);
        self.for_each(modules, pattern, "+")
    }

    fn condition(&mut self) -> String {
        let modules = self.some_modules();
        let local = match self.has_flags {
            true => self.pick(&["x#=2", "x#>0", "(x#=1 & y#)", "y#"]),
            false => self.pick(&["x#=2", "x#>0", "x#!=1"]),
        };
        match self.below(10) {
            0 | 1 => self.for_each(&modules, local, " | "),
            2 => self.for_each(&modules, local, " & "),
            3 | 4 => self.count(&modules) + self.pick(&[">=1", ">=2", "=2", "<3"]),
            5 => format!("max(0, {})=2", self.for_each(&modules, "x#", "*")),
            6 => format!("!{}", self.for_each(&modules, local, " & ")),
            7 if modules.len() > 2 => self.pick(&["x0=x1 & x1=x2", "x0=x1 & x1<=x2"]).to_owned(),
            7 => self
                .pick(&["x0=x1", "x0<x1", "x0-x1=1", "x0+2*x1>2"])
                .to_owned(),
            8 => format!("({} | {})", self.condition(), self.condition()),
            _ => format!("({} & {})", self.condition(), self.condition()),
        }
    }

    /// A condition that may hold an operator.
    fn state_formula(&mut self) -> String {
        let plain = self.condition();
        if self.focus == Focus::IndependentParts && !self.one_in(4) {
            return format!("({plain})");
        }
        match self.below(16) {
            11 => format!("({plain} | \"deadlock\")"),
            12 => format!("({plain} | \"init\")"),
            13 => format!("P>=1/2 [ F {plain} ]"),
            14 => format!("P<1/3 [ X {plain} ]"),
            15 => format!("{} {plain} ]", self.pick(&["A [ F", "E [ G", "E [ X"])),
            _ => format!("({plain})"),
        }
    }

    fn query(&mut self) -> Property {
        let extreme = match self.kind {
            "mdp" => self.pick(&["max", "min"]),
            _ => "",
        };
        let goal = self.state_formula();
        let rewards = self.pick(&["R{\"states\"}", "R{\"actions\"}"]);
        let window = self.pick(&["", "", "", "<=2", "=2", "[1,3]", ">=1"]);
        let mut has_time = !window.is_empty();
        let text = match self.below(13) {
            0..=2 => format!("P{extreme}=? [ F{window} {goal} ]"),
            3 => format!("P{extreme}=? [ G{window} {goal} ]"),
            4 => format!("P{extreme}=? [ {} U{window} {goal} ]", self.state_formula()),
            5 | 10 => {
                has_time = true;
                format!("{rewards}{extreme}=? [ {} ]", self.pick(&["I=2", "C<=3"]))
            }
            other => {
                has_time = false;
                match other {
                    6 => format!("S{extreme}=? [ {goal} ]"),
                    7 => format!("{rewards}{extreme}=? [ F {goal} ]"),
                    8 => format!("{rewards}{extreme}=? [ {} ]", self.pick(&["S", "C"])),
                    9 => format!("P{extreme}=? [ X {goal} ]"),
                    _ => format!("P{extreme}=? [ {} ]", self.path_with_memory(&goal)),
                }
            }
        };
        Property {
            text,
            is_rational: !(has_time && self.kind == "ctmc"),
        }
    }

    /// A path formula that needs more than the present state and the time.
    fn path_with_memory(&mut self, goal: &str) -> String {
        let other = self.condition();
        match self.below(4) {
            0 => format!("G F {goal}"),
            1 => format!("F ({goal} & X ({other}))"),
            2 => format!("F {goal} || F ({other})"),
            _ => format!("F{{\"actions\"}}<=4 {goal}"),
        }
    }

    /// A query, alone or in a filter.
    pub fn property(&mut self) -> Property {
        let mut property = self.query();
        if self.one_in(4) {
            let filter = self.pick(&["max", "min", "avg", "sum", "first", "state"]);
            let states = self.pick(&["\"init\"", "true", "\"init\" | x0=1"]);
            property.text = format!("filter({filter}, {}, {states})", property.text);
        }
        property
    }
}
