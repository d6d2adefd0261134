//! `factorize` against `check-dtmc --exact`, which builds every state, on random models with counters.

use nines_tests::{Fraction, fraction, items};
use serde_json::Value;

use crate::routed_random::seeds;
use crate::shell::Shell;
use crate::study_models::{Dice, agree, evaluate, props};

const QUERIES: [&str; 11] = [
    r#"P=? [ F "goal" ]"#,
    r#"P=? [ G !"bad" ]"#,
    r#"P=? [ !"bad" U "goal" ]"#,
    r#"P=? [ !"bad" W "goal" ]"#,
    r#"P=? [ "goal" R !"bad" ]"#,
    r#"R=? [ F "end" | s=3 ]"#,
    r#"R=? [ F "goal" ]"#,
    "R=? [ C ]",
    r#"(P=? [ !"bad" U "goal" ]) / (1 + P=? [ F "bad" ])"#,
    r#"(R=? [ F "end" | s=3 ]) / (P=? [ F "end" | s=3 ])"#,
    r#"P>=0.25 [ F "goal" ]"#,
];

/// The variable `name`, which runs up or down through `length` values.
struct Counter {
    name: &'static str,
    length: usize,
    rises: bool,
    is_clamped: bool,
}

impl Counter {
    fn new(name: &'static str, lengths: [usize; 2], dice: &mut Dice) -> Self {
        Self {
            name,
            length: lengths[0] + dice.below(lengths[1]),
            rises: dice.one_in(2),
            is_clamped: dice.one_in(3),
        }
    }

    fn declaration(&self) -> String {
        let (Self { name, length, .. }, spare) = (self, if self.is_clamped { 0 } else { 4 });
        match self.rises {
            true => format!("{name} : [0..{}] init 0;\n", length + spare),
            false => format!("{name} : [-{spare}..{length}] init {length};\n"),
        }
    }

    /// How far it has come.
    fn gone(&self) -> String {
        if self.rises {
            self.name.to_owned()
        } else {
            format!("({}-{})", self.length, self.name)
        }
    }

    fn runs(&self) -> String {
        format!("{}<{}", self.gone(), self.length)
    }

    fn step(&self, by: usize) -> String {
        let Self { name, length, .. } = self;
        match (self.rises, self.is_clamped) {
            (true, false) => format!("({name}'={name}+{by})"),
            (true, true) => format!("({name}'=min({name}+{by},{length}))"),
            (false, false) => format!("({name}'={name}-{by})"),
            (false, true) => format!("({name}'=max({name}-{by},0))"),
        }
    }

    fn condition(&self, dice: &mut Dice) -> String {
        let (gone, at, period) = (self.gone(), dice.below(self.length), 2 + dice.below(3));
        match dice.below(9) {
            0 => format!("{gone}<{at}"),
            1 => format!("{gone}>={at}"),
            2 => format!("{gone}={at}"),
            3 => format!("{gone}>{at}-7*s"),
            4 => format!("mod({gone},{period})=1"),
            5 => format!("mod(floor({gone}/2),2)=0"),
            6 => format!("floor({gone}/{})=1", self.length / period),
            7 => format!("({gone}*(s+1)<{at} | mod({gone}+s,2)=0)"),
            _ => format!("min({gone},{at})+s>{at}"),
        }
    }
}

/// `s` is 0, 1 or 2 while the counters run, and 3 is a trap. `p` weighs a branch. Also returns the counters' names.
fn random_model(dice: &mut Dice) -> (String, &'static str) {
    // One counter; or two in sequence, in lockstep or interleaved.
    let shape = dice.pick(&[0, 0, 0, 1, 2, 3]);
    let lengths = if shape == 3 { [6, 6] } else { [50, 40] };
    let (c, d) = (
        Counter::new("c", lengths, dice),
        Counter::new("d", lengths, dice),
    );
    let stages = match shape {
        0 => vec![(c.runs(), vec![vec![&c]])],
        1 => vec![
            (c.runs(), vec![vec![&c]]),
            (format!("!({}) & {}", c.runs(), d.runs()), vec![vec![&d]]),
        ],
        2 => vec![(format!("{} & {}", c.runs(), d.runs()), vec![vec![&c, &d]])],
        _ => vec![(
            format!("{} & {}", c.runs(), d.runs()),
            vec![vec![&c], vec![&d]],
        )],
    };
    let (steps, is_irregular) = (
        dice.pick(&[&[1][..], &[1], &[2], &[1, 2], &[2, 3]]),
        dice.one_in(8),
    );
    let mut commands = String::new();
    for (runs, movers) in &stages {
        let own = movers[0][0];
        for s in 0..3 {
            let condition = own.condition(dice);
            let cases = if dice.one_in(4) {
                vec![format!("!({condition})"), condition]
            } else {
                vec!["true".to_owned()]
            };
            for case in cases {
                let weight = match dice.below(8) {
                    0 => format!("({} ? 1/2 : 1/4)", own.condition(dice)),
                    1 | 2 if is_irregular => format!("(1/(2+{}))", own.gone()),
                    _ => dice.pick(&["p", "p", "1/2", "1/4"]).to_owned(),
                };
                let mut moves = |mover: usize| {
                    let by = dice.pick(steps);
                    let steps: String = movers[mover]
                        .iter()
                        .map(|counter| counter.step(by) + " & ")
                        .collect();
                    format!("{steps}(s'={})", dice.below(3))
                };
                let (first, second) = (moves(0), moves(movers.len() - 1));
                let third = if dice.one_in(4) {
                    "(s'=3)".to_owned()
                } else {
                    format!("(s'={})", dice.below(3))
                };
                let action = dice.pick(&["", "a"]);
                commands += &format!(
                    "[{action}] {runs} & s={s} & {case} -> {weight} : {first} + 7/8-{weight} : {second} + 1/8 : {third};\n"
                );
            }
        }
    }
    let running: Vec<_> = stages.iter().map(|(runs, _)| runs.as_str()).collect();
    let (early, late) = (c.condition(dice), c.condition(dice));
    let goal = dice
        .pick(&[
            "end & s<3",
            "end & s=0",
            "end | s=3",
            &format!("s=1 & {early}"),
            "s=3",
        ])
        .to_owned();
    let bad = dice
        .pick(&["s=3", "s=2", &format!("s=2 & {late}"), "end & s=1"])
        .to_owned();
    let reward = if is_irregular {
        c.gone()
    } else {
        format!("({} ? 3 : 1/2)", c.condition(dice))
    };
    let model = format!(
        "dtmc const double p; formula end = !({});\nmodule m s : [0..3];\n{}{}{commands}\
         [a] false -> true; endmodule\nlabel \"end\" = end; label \"goal\" = {goal}; label \"bad\" = {bad};\n\
         rewards !end & s<2 : {reward}; [a] s=1 : p; s=3 : {}; endrewards\n",
        running.join(" | "),
        c.declaration(),
        if shape == 0 {
            String::new()
        } else {
            d.declaration()
        },
        dice.pick(&[0, 0, 1]),
    );
    (model, if shape == 0 { "c" } else { "c,d" })
}

#[test]
fn floats_and_fractions_agree_with_the_whole_chain() {
    let (shell, mut with_powers) = (Shell::new(), 0);
    for seed in seeds(24) {
        let (model, counters) = random_model(&mut Dice::new(seed));
        shell.write("m", &model);
        let ask = |tool: &str| {
            shell
                .run(&format!("{tool} m --const p=3/8 {}", props(&QUERIES)))
                .exits(0)
                .records()
        };
        let truths = ask("check-dtmc --exact");
        let exact = ask(&format!("factorize --exact --counter {counters}"));
        let floats = [
            ask(&format!("factorize --counter {counters}")),
            ask("factorize"),
        ];
        for (number, truth) in truths.iter().enumerate() {
            let case = format!("seed {seed}:\n{model}");
            assert_eq!(
                exact[number]["exact"], truth["exact"],
                "{} of {case}",
                truth["query"]
            );
            [&exact, &floats[0], &floats[1]]
                .iter()
                .for_each(|own| agree(&own[number], truth, &case));
        }
        with_powers += usize::from(exact[5]["stats"]["phases"].as_u64().unwrap() > 0);
    }
    assert!(
        2 * with_powers > seeds(24).count(),
        "only {with_powers} models have used powers"
    );
}

#[test]
fn a_sweep_agrees_with_the_whole_chain_where_weights_vanish() {
    let (shell, mut replayed) = (Shell::new(), 0);
    for seed in seeds(6) {
        let (model, counters) = random_model(&mut Dice::new(!seed));
        shell.write("m", &model);
        let ask = |tool: &str| {
            shell
                .run(&format!(
                    "{tool} m --const p=[1/8,0,1/2,7/8] {}",
                    props(&QUERIES)
                ))
                .exits(0)
        };
        let [own, truths] = [
            &format!("factorize --counter {counters}"),
            "check-dtmc --exact",
        ]
        .map(ask);
        let (own, truths) = (own.records(), truths.records());
        assert_eq!(own.len(), truths.len());
        own.iter()
            .zip(&truths)
            .for_each(|(own, truth)| agree(own, truth, &format!("seed {seed}:\n{model}")));
        replayed += own
            .iter()
            .filter(|record| record["method"].as_str().unwrap().ends_with("replayed"))
            .count();
    }
    assert!(replayed > 20 * seeds(6).count());
}

/// What the product of a query's matrices gives to `total`, as the manual says to compute it.
fn multiplied_out(entries: &[Value], p: &Fraction, total: &str) -> Fraction {
    let (mut masses, mut sum) = (vec![Fraction::ONE], Fraction::ZERO);
    for part in entries.chunk_by(|a, b| a["part"] == b["part"]) {
        let weight =
            |entry: &Value| evaluate(entry["function"].as_str().unwrap(), &[("p", p.clone())]);
        let weights: Vec<_> = part.iter().map(weight).collect();
        for _ in 0..part[0]["power"].as_u64().unwrap() {
            let before = std::mem::take(&mut masses);
            for (entry, weight) in part.iter().zip(&weights) {
                let mass = before
                    .get(entry["from"].as_u64().unwrap() as usize - 1)
                    .cloned()
                    .unwrap_or_default()
                    * weight;
                if let Some(to) = entry["to"].as_u64().map(|to| to as usize) {
                    masses.resize(masses.len().max(to), Fraction::ZERO);
                    masses[to - 1] += mass;
                } else if entry["to"] == total {
                    sum += mass;
                }
            }
        }
    }
    sum
}

#[test]
fn the_matrices_multiply_to_the_answer() {
    let (shell, p, mut with_powers) = (Shell::new(), fraction(&"3/8".into()), 0);
    for seed in seeds(8) {
        let (model, counters) = random_model(&mut Dice::new(seed));
        let queries = props(&[QUERIES[1], QUERIES[2], QUERIES[5], QUERIES[7]]);
        shell.write("m", &model);
        let ask = |flags| {
            shell
                .run(&format!(
                    "factorize m --counter {counters} {queries} {flags}"
                ))
                .exits(0)
                .records()
        };
        for (own, truth) in ask("--param p").iter().zip(ask("--const p=3/8 --exact")) {
            let (entries, case) = (
                items(&own["matrices"]),
                format!("{} of seed {seed}:\n{model}", own["query"]),
            );
            let total = |name| multiplied_out(entries, &p, name);
            assert_eq!(
                truth["value"] == "inf",
                !total("infinite").is_zero(),
                "{case}"
            );
            if truth["value"] != "inf" {
                assert_eq!(total("value"), fraction(&truth["exact"]), "{case}");
            }
            if truth.get("complement").is_some() {
                assert_eq!(
                    total("value") + total("complement"),
                    Fraction::ONE,
                    "{case}"
                );
            }
            with_powers += usize::from(entries.iter().any(|entry| entry["power"] != 1));
        }
    }
    assert!(with_powers > seeds(8).count());
}
