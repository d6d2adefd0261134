//! Each limit of `docs/limits.md` is refused by name, within a cap on memory.

use crate::shell::{Outcome, Shell};

/// In KiB of address space, stacks and the input included. A tool uses half of it at most.
const CAP: usize = 3 << 20;

/// Some systems have no such cap. Where it is, each thread's stack and heap count towards it.
fn under(ulimit: &str, input: impl AsRef<[u8]>, command: &str) -> Outcome {
    Shell::new().write("f", input).run(&format!(
        "ulimit {ulimit} 2> /dev/null; {command} --threads 2"
    ))
}

#[track_caller]
fn refused(input: impl AsRef<[u8]>, command: &str, limit: &str) {
    under(&format!("-v {CAP}"), input, command).refuses(&[limit]);
}

fn each(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

/// With one message from a to b, unless `changes` has other keys.
fn switched(changes: &[(&str, &str)]) -> String {
    let usual = [
        ("format", r#""switched/1""#),
        ("nodes", r#"["a", "b"]"#),
        ("links", r#"[{"from": "a", "to": "b"}]"#),
        (
            "messages",
            r#"[{"name": "m", "source": "a", "target": "b"}]"#,
        ),
        ("timeout", "2"),
    ];
    let kept = usual
        .iter()
        .filter(|(key, _)| changes.iter().all(|(other, _)| other != key));
    format!(
        "{{{}}}",
        kept.chain(changes)
            .map(|(key, value)| format!("{key:?}: {value}"))
            .collect::<Vec<_>>()
            .join(",")
    )
}

fn zeros(count: usize) -> String {
    format!("[{}0]", "0,".repeat(count - 1))
}

fn module(body: &str) -> String {
    format!("dtmc module m x : [0..1]; {body} endmodule")
}

#[test]
fn of_any_input() {
    refused("", "count-models /dev/zero", "limit of 512 MiB");
    refused(
        "",
        "head -c 1048576 /dev/zero | gzip > z; cat $(yes z | head -n 600) | mc-sim",
        "limit of 512 MiB",
    );
    refused(
        format!("p cnf 1 0\nc p weight 1 0.{} 0\n", "1".repeat(10_001)),
        "count-models f",
        "limit of 10000",
    );
    refused(
        "p cnf 1 0\nc p weight 1 1e-999999999 0\n",
        "count-models f",
        "limit of 10000",
    );
    refused(
        switched(&[("faults", r#"{"p_omit": 1e-1001}"#)]),
        "mc-sim f",
        "limit of 1000 decimal",
    );
    refused(
        switched(&[(
            "nodes",
            &format!("{}{}", "[".repeat(1_000_000), "]".repeat(1_000_000)),
        )]),
        "mc-sim f",
        "nodes[0]",
    );
}

#[test]
fn of_switched_scenarios() {
    refused(
        switched(&[("nodes", &zeros(100_001))]),
        "compile-cnf f",
        "limit of 100000",
    );
    refused(
        switched(&[("links", &zeros(1_000_001))]),
        "compile-cnf f",
        "limit of 1000000",
    );
    refused(
        switched(&[("messages", &zeros(100_001))]),
        "compile-cnf f",
        "limit of 100000",
    );
    refused(
        switched(&[("timeout", "1000001")]),
        "compile-cnf f",
        "1000000",
    );
    let waiting = each(1000, ",", |number| {
        format!(r#"{{"name": "{number}", "source": "a", "target": "b"}}"#)
    });
    let stuck = [
        ("messages", &format!("[{waiting}]")[..]),
        ("timeout", "1000000"),
        ("faults", r#"{"p_omit": 0.9}"#),
    ];
    refused(switched(&stuck), "explore-hot f", "limit of 10000000");
    refused(switched(&stuck), "compile-cnf f", "3000000");
    refused(
        "",
        "gen-network ring --nodes 300 | check-dtmc",
        "limit of 10000000",
    );
    refused(
        "",
        "mc-sim fixtures/example.json --epsilon 1e-9",
        "limit of 1e15",
    );
    refused(
        "",
        "explore-hot fixtures/example.json --top 100001",
        "100000",
    );
}

#[test]
fn of_rules() {
    let with = |rules: &str| {
        switched(&[(
            "scheme",
            &format!(r#"{{"algorithm": "rules", "rules": {rules}}}"#),
        )])
    };
    refused(with(&zeros(100_001)), "mc-sim f", "limit of 100000");
    refused(
        with(&format!(
            "[{}]",
            each(1001, ",", |number| format!(r#""let d{number} = true""#))
        )),
        "mc-sim f",
        "1000",
    );
    refused(
        with(&format!(r#"["let d = {}true"]"#, "not ".repeat(100_000))),
        "mc-sim f",
        "limit of 100",
    );
    let loops = each(40, ", ", |number| format!("m{number} in messages"));
    refused(
        format!("for {loops}, e in links: send m0 on e"),
        "gen-network ring --nodes 3 --rules f",
        "limit of 50000000",
    );
}

#[test]
fn of_topologies_and_processes() {
    refused("", "gen-network ring --nodes 100001", "100000");
    refused(
        "",
        "gen-network random --nodes 2000 --links 1000001",
        "1000000",
    );
    refused("", "gen-network fat-tree --pods 4000000000", "2 to 100");
    refused("", "gen-network ring --nodes 3 --messages 100001", "100000");
    refused(
        "",
        "gen-network random --nodes 50000 --messages 50000",
        "limit of 2000000000",
    );
    refused(
        format!(
            "from,to\n{}",
            each(50_001, "\n", |number| format!("a{number},b{number}"))
        ),
        "gen-network import f",
        "limit of 100000",
    );
    refused(
        format!("from,to\n{}", "a,b\n".repeat(1_000_001)),
        "gen-network import f",
        "limit of 1000000",
    );
    refused(
        "<a>".repeat(1_000_000),
        "gen-network import f",
        "limit of 100",
    );
    refused(
        "graph [ ".repeat(1_000_000),
        "gen-network import f",
        "limit of 100",
    );
    refused(
        "",
        "gen-network ring --nodes 2001 --routed | gen-network draw",
        "2000",
    );
    refused(
        each(1001, "", |number| {
            format!("Process: p{number}\nRuntime: 1\nprob_send_message: 0\n")
        }),
        "gen-network ipc f",
        "limit of 1000",
    );
    let capabilities = each(1001, "", |number| {
        format!("Cap: name=c{number}, id={number}, access=client\n")
    });
    refused(
        format!("Process: p\n{capabilities}"),
        "gen-network ipc f",
        "limit of 1000",
    );
}

#[test]
fn of_what_is_generated() {
    refused(
        "p cnf 40000 0\n",
        "gen-network from-cnf f",
        "limit of 100000 nodes",
    );
    refused(
        "",
        "gen-network ring --nodes 3000 --routed --borders 1 --reflectors 1000",
        "limit of 1000000",
    );
    refused(
        "",
        "gen-network random --nodes 300 --links 20001 --routed | gen-network draw",
        "20000 links",
    );
}

#[test]
fn of_schedules() {
    let line = each(60, "\n", |from| {
        format!(r#""({from}, {})",8,1,0,0"#, from + 1)
    });
    let with = |streams: &str, limit| {
        let table = format!(
            "printf '%s\\n' stream,src,dst,size,period,deadline,jitter {streams} > streams"
        );
        let command = format!("set -f; {table}; gen-network import f --messages-from streams");
        refused(
            format!("link,q_num,rate,t_proc,t_prop\n{line}"),
            &command,
            limit,
        );
    };
    with(
        "0,0,[1],1,20000,20000,0 1,0,[1],1,400001,20000,0",
        "limit of 100000",
    );
    with(
        "0,0,[60],1,1000,1000,0 1,0,[1],1,90000000,1000,0",
        "streams: the frames cross 5400001 links",
    );
    with("0,0,[1],1,4000000000,4000000000,0", "limit of 1000000");
    with("0,0,[1],1,4294967296,1000,0", "4294967295");
}

#[test]
fn of_formulas() {
    refused("p cnf 10000001 0\n", "count-models f", "limit of 10000000");
    refused(
        "p cnf 1000001 0\nw 1 0.5\n",
        "count-models f",
        "1000000 variables",
    );
    refused(
        "p cnf 1 0\nc nines score q\nc nines divide-by 2 4000000000 0\n",
        "count-models f",
        "limit of 268435456 bits",
    );
    refused("p cnf 1 4000000000\n1 0\n", "count-models f", "4000000000");
}

#[test]
fn of_routed_scenarios() {
    let with = |nodes: &str, link: &str| {
        format!(
            r#"{{"topology": {{"nodes": {nodes}, "links": {link}}}, "failures": {{"type": "LinkFailureModel", "p_link_failure": 0.1}},
                "properties": [{{"type": "Reachable", "flow": {{"src": "a", "dst": "b"}}}}]}}"#
        )
    };
    let link = |rest: &str| {
        with(
            r#"["a", "b"]"#,
            &format!(r#"[{{"u": "a", "v": "b", "w_uv": 1, {rest}}}]"#),
        )
    };
    refused(
        with(&zeros(100_001), "[]"),
        "explore-hot f",
        "limit of 100000",
    );
    refused(
        with("[]", &zeros(1_000_001)),
        "explore-hot f",
        "limit of 1000000",
    );
    refused(link(r#""w_vu": 4294967296"#), "explore-hot f", "4294967295");
    refused(
        link(r#""w_vu": 1, "delay": 1e101"#),
        "explore-hot f",
        "1e100",
    );
    refused(
        link(r#""w_vu": 1, "delay": {"type": "Gamma", "shape": 10001, "scale": 1}"#),
        "explore-hot f",
        "10000",
    );
    refused(
        link(r#""w_vu": 1, "delay": {"type": "Normal", "mean": -31, "std": 1}"#),
        "explore-hot f",
        "30 deviations",
    );
    refused(
        "",
        "explore-hot fixtures/routed/late-change.json --precision 0",
        "does not converge",
    );
}

#[test]
fn of_the_text_of_models() {
    let check = |model: String, limit| refused(model, "check-dtmc f", limit);
    check(
        module(&each(100_000, "", |number| format!("b{number} : bool;"))),
        "limit of 100000",
    );
    let copies = each(1000, "\n", |number| {
        format!("module m{number} = m [x=x{number}] endmodule")
    });
    check(
        format!("{} {copies}", module(&"[] x=0 -> true;".repeat(1000))),
        "limit of 1000000",
    );
    check(
        format!(
            "{} {}",
            module(""),
            each(102, " ", |number| format!(
                "system \"s{number}\" \"s{}\" endsystem",
                number + 1
            ))
        ),
        "limit of 100",
    );
    check(
        module(&format!(
            "[] {}true{} -> true;",
            "(".repeat(100_000),
            ")".repeat(100_000)
        )),
        "limit of 1000",
    );
    check(
        module(&format!("[] {}x=0 -> true;", "x-".repeat(100_000))),
        "limit of 10000",
    );
    let doubling = each(60, " ", |number| {
        format!("formula f{} = f{number} * f{number};", number + 1)
    });
    check(
        format!("{} formula f0 = x; {doubling}", module("[] f60=0 -> true;")),
        "limit of 2000000",
    );
    let squares = each(60, " ", |number| {
        format!("const double c{} = c{number} * c{number};", number + 1)
    });
    let squaring = format!(
        "{} const double c0 = 1/3; {squares}",
        module("[] c60>0 -> true;")
    );
    refused(&squaring, "check-dtmc f", "limit of 1048576 bits");
    refused(&squaring, "check-dtmc f --exact", "limit of 16777216 bits");
    refused(
        module(""),
        "check-dtmc f --prop 'P=? [ F<=9223372036854775808 x=1 ]'",
        "no number of steps",
    );
    refused(
        format!("const int n; {}", module("")),
        "check-dtmc f --const n=0:1000000",
        "1000000",
    );
}

#[test]
fn of_the_states_of_models() {
    let check = |model: String, limit| refused(model, "check-dtmc f", limit);
    let modules = |count, body: &str| {
        each(count, "\n", |number| {
            format!(
                "module m{number} {} endmodule",
                body.replace('#', &number.to_string())
            )
        })
    };
    let pairs = each(21, " || ", |pair| {
        format!("(m{} ||| m{})", 2 * pair, 2 * pair + 1)
    });
    check(
        format!(
            "dtmc {} system {pairs} endsystem",
            modules(42, "x# : bool; [a] true -> true;")
        ),
        "limit of 1000000",
    );
    check(
        format!(
            "dtmc {}",
            modules(26, "x# : bool; [a] true -> 0.5 : (x#'=true) + 0.5 : true;")
        ),
        "limit of 33554432",
    );
    check(
        "dtmc module m x : [0..1000000]; y : [0..1000000]; endmodule init mod(x * y, 7) > 8 - mod(x, 2) endinit"
            .to_owned(),
        "limit of 200000000",
    );
}

#[test]
fn of_initial_states() {
    let variables = each(400, " ", |number| format!("x{number} : [0..1000000000];"));
    let model = format!("dtmc module m {variables} endmodule init true endinit");
    under(&format!("-v {}", 2 * CAP), model, "check-dtmc f")
        .refuses(&["no room for more than 500000 initial states"]);
}

#[test]
fn of_studies() {
    let ranges = format!(
        "const double a; const double b; const double c; const double d; {}",
        module("")
    );
    refused(
        &ranges,
        "check-dtmc f --const a=0..1,b=0..1,c=0..1,d=0..1 --maximise a",
        "limit of 3",
    );
    refused(
        &ranges,
        "check-dtmc f --const a=1:20,b=1:17,c=0,d=0 --prop a --plot p.svg",
        "limit of 16",
    );
    refused(
        "",
        "mc-sim fixtures/example.json --shard 1/10001",
        "limit of 10000",
    );
    let scrub = "fixtures/counters/scrub.pm --const cycles=1000000000,flip=1e-12";
    refused(
        "",
        &format!("factorize {scrub} --exact --prop 'P=? [ F \"lost\" ]'"),
        "limit of 524288 bits",
    );
}

#[test]
fn of_estimates() {
    let weights = each(300, "", |variable| {
        format!("c p weight {} 0.{} 0\n", variable + 1, "7".repeat(30))
    });
    let clause = |number: usize| {
        each(4, " ", |place| {
            (1 + (number + [0, 1, 7, 61][place] * (1 + number / 300)) % 300).to_string()
        })
    };
    let clauses = each(1200, " 0\n", clause);
    refused(
        format!("p cnf 300 1200\n{weights}{clauses} 0\n"),
        "count-models f --approx",
        "limit of 20000",
    );
}

/// An allocation that fails aborts the process, so the tool must stop well before.
#[cfg(target_os = "linux")]
#[test]
fn work_past_a_ulimit_ends_with_bounds() {
    let long_layer = "dtmc module m c : [0..1000000]; x : [0..100000000];
        [] x<100000000 -> (x'=x+1); [] x=100000000 & c<1000000 -> (c'=c+1) & (x'=0); endmodule";
    let factorize = "factorize f --counter c --prop 'P=? [ F c=1000000 ]'";
    let explore = "explore-hot fixtures/benchmarks/random-100.json --precision 1e-9";
    for (ulimit, command) in [
        ("-v 700000", factorize),
        ("-d 500000", factorize),
        ("-d 150000", explore),
    ] {
        assert_eq!(
            under(ulimit, long_layer, command).exits(3).records()[0]["stopped"],
            "memory-limit",
            "{command}"
        );
    }
}
