//! Each limit of `docs/limits.md` is refused by name, and before the tool runs out of memory.

use crate::shell::{Outcome, Shell};
use crate::text::numbered;

/// The address space that a tool gets here, in KiB, its stacks and input included. None needs more
/// than half of it.
const MEMORY_CAP: usize = 3 << 20;

/// Runs `command` with `input` in the file `f`, under the `ulimit` with these arguments.
///
/// Some systems cannot cap memory, and there the command runs without. Where they can, each
/// thread's stack and heap count, so the number of threads is fixed.
fn run_under(ulimit: &str, input: &str, command: &str) -> Outcome {
    Shell::with_file("f", input).run(&format!(
        "ulimit {ulimit} 2> /dev/null; {command} --threads 2"
    ))
}

/// Asserts that `command` refuses `input`, which is in the file `f`, and names `limit`.
#[track_caller]
fn refuses_file(command: &str, input: &str, limit: &str) {
    run_under(&format!("-v {MEMORY_CAP}"), input, &format!("{command} f")).refuses(&[limit]);
}

/// Asserts that a command line which brings its own input is refused, and names `limit`.
#[track_caller]
fn refuses(command: &str, limit: &str) {
    run_under(&format!("-v {MEMORY_CAP}"), "", command).refuses(&[limit]);
}

/// Writes a switched scenario with one message from a to b, but for `changes`: keys with the JSON
/// text of their values. Text can nest deeper, and hold longer numbers, than a `Value`.
fn switched_with(changes: &[(&str, &str)]) -> String {
    let mut members = vec![
        ("format", r#""switched/1""#),
        ("nodes", r#"["a", "b"]"#),
        ("links", r#"[{"from": "a", "to": "b"}]"#),
        (
            "messages",
            r#"[{"name": "m", "source": "a", "target": "b"}]"#,
        ),
        ("timeout", "2"),
    ];
    members.retain(|(key, _)| changes.iter().all(|(changed, _)| changed != key));
    members.extend(changes);
    let members: Vec<_> = members
        .iter()
        .map(|(key, value)| format!("{key:?}: {value}"))
        .collect();
    format!("{{{}}}", members.join(","))
}

/// Writes a JSON list of `count` zeros. Its length must be refused before its items are read.
fn zeros(count: usize) -> String {
    format!("[{}0]", "0,".repeat(count - 1))
}

/// Writes a DTMC with one module `m`, which has the variable `x` and then `body`.
fn dtmc_with(body: &str) -> String {
    format!("dtmc module m x : [0..1]; {body} endmodule")
}

#[test]
fn of_any_input() {
    refuses("count-models /dev/zero", "limit of 512 MiB");
    let unpacks_to_600_mib = "head -c 1048576 /dev/zero | gzip > z; cat $(yes z | head -n 600)";
    refuses(
        &format!("{unpacks_to_600_mib} | mc-sim"),
        "limit of 512 MiB",
    );

    let with_weight = |weight: &str| format!("p cnf 1 0\nc p weight 1 {weight} 0\n");
    let many_digits = format!("0.{}", "1".repeat(10_001));
    refuses_file("count-models", &with_weight(&many_digits), "limit of 10000");
    refuses_file(
        "count-models",
        &with_weight("1e-999999999"),
        "limit of 10000",
    );

    let tiny_rate = switched_with(&[("faults", r#"{"p_omit": 1e-1001}"#)]);
    refuses_file("mc-sim", &tiny_rate, "limit of 1000 decimal");
    let deep_list = "[".repeat(1_000_000) + &"]".repeat(1_000_000);
    refuses_file(
        "mc-sim",
        &switched_with(&[("nodes", &deep_list)]),
        "nodes[0]",
    );
}

#[test]
fn of_switched_scenarios() {
    for (key, value, limit) in [
        ("nodes", zeros(100_001), "limit of 100000"),
        ("links", zeros(1_000_001), "limit of 1000000"),
        ("messages", zeros(100_001), "limit of 100000"),
        ("timeout", "1000001".to_owned(), "1000000"),
    ] {
        refuses_file("compile-cnf", &switched_with(&[(key, &value)]), limit);
    }

    let messages = numbered(1000, ",", |n| {
        format!(r#"{{"name": "{n}", "source": "a", "target": "b"}}"#)
    });
    let long_queue = switched_with(&[
        ("messages", &format!("[{messages}]")),
        ("timeout", "1000000"),
        ("faults", r#"{"p_omit": 0.9}"#),
    ]);
    refuses_file("explore-hot", &long_queue, "limit of 10000000");
    refuses_file("compile-cnf", &long_queue, "3000000");

    refuses(
        "gen-network ring --nodes 300 | check-dtmc",
        "limit of 10000000",
    );
    refuses(
        "mc-sim fixtures/example.json --epsilon 1e-9",
        "limit of 1e15",
    );
    refuses("explore-hot fixtures/example.json --top 100001", "100000");
}

#[test]
fn of_rules() {
    let definitions = numbered(1001, ",", |n| format!(r#""let d{n} = true""#));
    let negations = "not ".repeat(100_000);
    for (rules, limit) in [
        (zeros(100_001), "limit of 100000"),
        (format!("[{definitions}]"), "1000"),
        (format!(r#"["let d = {negations}true"]"#), "limit of 100"),
    ] {
        let scheme = format!(r#"{{"algorithm": "rules", "rules": {rules}}}"#);
        refuses_file("mc-sim", &switched_with(&[("scheme", &scheme)]), limit);
    }

    let loops = numbered(40, ", ", |n| format!("m{n} in messages"));
    let nested_loops = format!("for {loops}, e in links: send m0 on e");
    refuses_file(
        "gen-network ring --nodes 3 --rules",
        &nested_loops,
        "limit of 50000000",
    );
}

#[test]
fn of_topologies() {
    let separate_pairs = numbered(50_001, "\n", |n| format!("a{n},b{n}"));
    for (topology, limit) in [
        (format!("from,to\n{separate_pairs}"), "limit of 100000"),
        (
            format!("from,to\n{}", "a,b\n".repeat(1_000_001)),
            "limit of 1000000",
        ),
        ("<a>".repeat(1_000_000), "limit of 100"),
        ("graph [ ".repeat(1_000_000), "limit of 100"),
    ] {
        refuses_file("gen-network import", &topology, limit);
    }
}

#[test]
fn of_processes() {
    let processes = numbered(1001, "", |n| {
        format!("Process: p{n}\nRuntime: 1\nprob_send_message: 0\n")
    });
    refuses_file("gen-network ipc", &processes, "limit of 1000");
    let capabilities = numbered(1001, "", |n| {
        format!("Cap: name=c{n}, id={n}, access=client\n")
    });
    refuses_file(
        "gen-network ipc",
        &format!("Process: p\n{capabilities}"),
        "limit of 1000",
    );
}

#[test]
fn of_what_is_generated() {
    for (arguments, limit) in [
        ("ring --nodes 100001", "100000"),
        ("random --nodes 2000 --links 1000001", "1000000"),
        ("fat-tree --pods 4000000000", "2 to 100"),
        ("ring --nodes 3 --messages 100001", "100000"),
        (
            "random --nodes 50000 --messages 50000",
            "limit of 2000000000",
        ),
        (
            "ring --nodes 3000 --routed --borders 1 --reflectors 1000",
            "limit of 1000000",
        ),
        ("ring --nodes 2001 --routed | gen-network draw", "2000"),
        (
            "random --nodes 300 --links 20001 --routed | gen-network draw",
            "20000 links",
        ),
    ] {
        refuses(&format!("gen-network {arguments}"), limit);
    }
    refuses_file(
        "gen-network from-cnf",
        "p cnf 40000 0\n",
        "limit of 100000 nodes",
    );
}

#[test]
fn of_schedules() {
    let links = numbered(60, "\n", |from| {
        format!(r#""({from}, {})",8,1,0,0"#, from + 1)
    });
    let line_topology = format!("link,q_num,rate,t_proc,t_prop\n{links}");
    for (streams, limit) in [
        // Periods without a common factor unroll into too many frames.
        (
            r"0,0,[1],1,20000,20000,0\n1,0,[1],1,400001,20000,0",
            "limit of 100000",
        ),
        (
            r"0,0,[60],1,1000,1000,0\n1,0,[1],1,90000000,1000,0",
            "streams: the frames cross 5400001 links",
        ),
        ("0,0,[1],1,4000000000,4000000000,0", "limit of 1000000"),
        ("0,0,[1],1,4294967296,1000,0", "4294967295"),
    ] {
        let command = format!(
            r"printf 'stream,src,dst,size,period,deadline,jitter\n{streams}\n' > streams
              gen-network import --messages-from streams"
        );
        refuses_file(&command, &line_topology, limit);
    }
}

#[test]
fn of_formulas() {
    let huge_divisor = "p cnf 1 0\nc nines score q\nc nines divide-by 2 4000000000 0\n";
    for (formula, limit) in [
        ("p cnf 10000001 0\n", "limit of 10000000"),
        ("p cnf 1000001 0\nw 1 0.5\n", "1000000 variables"),
        (huge_divisor, "limit of 268435456 bits"),
        ("p cnf 1 4000000000\n1 0\n", "4000000000"),
    ] {
        refuses_file("count-models", formula, limit);
    }
}

/// Writes a routed scenario, given the JSON text of its nodes and of its links.
fn routed_with(nodes: &str, links: &str) -> String {
    format!(
        r#"{{"topology": {{"nodes": {nodes}, "links": {links}}},
            "failures": {{"type": "LinkFailureModel", "p_link_failure": 0.1}},
            "properties": [{{"type": "Reachable", "flow": {{"src": "a", "dst": "b"}}}}]}}"#
    )
}

#[test]
fn of_routed_scenarios() {
    refuses_file(
        "explore-hot",
        &routed_with(&zeros(100_001), "[]"),
        "limit of 100000",
    );
    refuses_file(
        "explore-hot",
        &routed_with("[]", &zeros(1_000_001)),
        "limit of 1000000",
    );
    for (members, limit) in [
        (r#""w_vu": 4294967296"#, "4294967295"),
        (r#""w_vu": 1, "delay": 1e101"#, "1e100"),
        (
            r#""w_vu": 1, "delay": {"type": "Gamma", "shape": 10001, "scale": 1}"#,
            "10000",
        ),
        (
            r#""w_vu": 1, "delay": {"type": "Normal", "mean": -31, "std": 1}"#,
            "30 deviations",
        ),
    ] {
        let links = format!(r#"[{{"u": "a", "v": "b", "w_uv": 1, {members}}}]"#);
        refuses_file("explore-hot", &routed_with(r#"["a", "b"]"#, &links), limit);
    }
    refuses(
        "explore-hot fixtures/routed/late-change.json --precision 0",
        "does not converge",
    );
}

#[test]
fn of_the_text_of_models() {
    let variables = numbered(100_000, "", |n| format!("b{n} : bool;"));
    refuses_file("check-dtmc", &dtmc_with(&variables), "limit of 100000");

    let long_module = dtmc_with(&"[] x=0 -> true;".repeat(1000));
    let copies = numbered(1000, "\n", |n| {
        format!("module m{n} = m [x=x{n}] endmodule")
    });
    refuses_file(
        "check-dtmc",
        &format!("{long_module} {copies}"),
        "limit of 1000000",
    );

    let systems = numbered(102, " ", |n| {
        format!(r#"system "s{n}" "s{}" endsystem"#, n + 1)
    });
    refuses_file(
        "check-dtmc",
        &format!("{} {systems}", dtmc_with("")),
        "limit of 100",
    );
}

#[test]
fn of_expressions() {
    let with_guard = |guard: &str| dtmc_with(&format!("[] {guard} -> true;"));
    let brackets = format!("{}true{}", "(".repeat(100_000), ")".repeat(100_000));
    refuses_file("check-dtmc", &with_guard(&brackets), "limit of 1000");
    let differences = format!("{}x=0", "x-".repeat(100_000));
    refuses_file("check-dtmc", &with_guard(&differences), "limit of 10000");

    let formulas = numbered(60, " ", |n| format!("formula f{} = f{n} * f{n};", n + 1));
    let doubling = format!("{} formula f0 = x; {formulas}", with_guard("f60=0"));
    refuses_file("check-dtmc", &doubling, "limit of 2000000");

    let constants = numbered(60, " ", |n| {
        format!("const double c{} = c{n} * c{n};", n + 1)
    });
    let squaring = format!("{} const double c0 = 1/3; {constants}", with_guard("c60>0"));
    refuses_file("check-dtmc", &squaring, "limit of 1048576 bits");
    refuses_file("check-dtmc --exact", &squaring, "limit of 16777216 bits");

    let beyond_64_bits = "check-dtmc --prop 'P=? [ F<=9223372036854775808 x=1 ]'";
    refuses_file(beyond_64_bits, &dtmc_with(""), "no number of steps");
}

#[test]
fn of_the_states_of_models() {
    // Each of 21 pairs offers the action in two ways, and all pairs take it together.
    let modules = numbered(42, "\n", |n| {
        format!("module m{n} x{n} : bool; [a] true -> true; endmodule")
    });
    let pairs = numbered(21, " || ", |pair| {
        format!("(m{} ||| m{})", 2 * pair, 2 * pair + 1)
    });
    let many_choices = format!("dtmc {modules} system {pairs} endsystem");
    refuses_file("check-dtmc", &many_choices, "limit of 1000000");

    let coins = numbered(26, "\n", |n| {
        format!("module m{n} x{n} : bool; [a] true -> 0.5 : (x{n}'=true) + 0.5 : true; endmodule")
    });
    refuses_file("check-dtmc", &format!("dtmc {coins}"), "limit of 33554432");

    // No state meets this condition, which only trying them all would show.
    let long_search = "dtmc module m x : [0..1000000]; y : [0..1000000]; endmodule
        init mod(x * y, 7) > mod(y * x, 7) endinit";
    refuses_file("check-dtmc", long_search, "limit of 500000000");
}

#[test]
fn of_initial_states() {
    let variables = numbered(400, " ", |n| format!("x{n} : [0..1000000000];"));
    let model = format!("dtmc module m {variables} endmodule init true endinit");
    run_under(&format!("-v {}", 2 * MEMORY_CAP), &model, "check-dtmc f")
        .refuses(&["no room for more than 500000 initial states"]);
}

#[test]
fn of_studies() {
    let with_integer = format!("const int n; {}", dtmc_with(""));
    refuses_file("check-dtmc --const n=0:1000000", &with_integer, "1000000");

    let with_doubles = format!(
        "const double a; const double b; const double c; const double d; {}",
        dtmc_with("")
    );
    let four_ranges = "check-dtmc --const a=0..1,b=0..1,c=0..1,d=0..1 --maximise a";
    refuses_file(four_ranges, &with_doubles, "limit of 3");
    let seventeen_lines = "check-dtmc --const a=1:20,b=1:17,c=0,d=0 --prop a --plot p.svg";
    refuses_file(seventeen_lines, &with_doubles, "limit of 16");

    refuses(
        "mc-sim fixtures/example.json --shard 1/10001",
        "limit of 10000",
    );
    refuses(
        "factorize fixtures/counters/scrub.pm --const cycles=1000000000,flip=1e-12 \
         --exact --prop 'P=? [ F \"lost\" ]'",
        "limit of 524288 bits",
    );
}

/// The formula is too tangled to count exactly, and its long weights need too many new variables.
#[test]
fn of_estimates() {
    const VARIABLES: usize = 300;
    const CLAUSES: usize = 1200;
    let mut formula = format!("p cnf {VARIABLES} {CLAUSES}\n");
    for variable in 1..=VARIABLES {
        formula += &format!("c p weight {variable} 0.{} 0\n", "7".repeat(30));
    }
    for clause in 0..CLAUSES {
        let stride = 1 + clause / VARIABLES;
        for offset in [0, 1, 7, 61] {
            formula += &format!("{} ", 1 + (clause + offset * stride) % VARIABLES);
        }
        formula += "0\n";
    }
    refuses_file("count-models --approx", &formula, "limit of 20000");
}

/// An allocation that fails aborts the process, so the tool must stop well before.
#[cfg(target_os = "linux")]
#[test]
fn work_past_a_ulimit_ends_with_bounds() {
    // Each value of the counter has a hundred million states.
    let model = "dtmc module m c : [0..1000000]; x : [0..100000000];
        [] x<100000000 -> (x'=x+1); [] x=100000000 & c<1000000 -> (c'=c+1) & (x'=0); endmodule";
    let factorize = "factorize f --counter c --prop 'P=? [ F c=1000000 ]'";
    let explore = "explore-hot fixtures/benchmarks/random-100.json --precision 1e-9";
    for (ulimit, command) in [
        ("-v 700000", factorize),
        ("-d 500000", factorize),
        ("-d 150000", explore),
    ] {
        run_under(ulimit, model, command).stopped_by("memory-limit");
    }
}
