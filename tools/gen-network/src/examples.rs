//! The examples that end each `--help`. They need no files, so they work wherever the tools are installed.

use clap::Command;

const BY_SUBCOMMAND: [(&str, &[&str]); 12] = [
    (
        "streams",
        &[
            r"printf 'from,to\npedal,left\npedal,right\nleft,wheel\nright,wheel\n' > links.csv",
            r"printf 'stream,talker,listeners,period,size\nbrake,pedal,wheel,1 ms,128\n' > streams.csv",
            "gen-network streams links.csv streams.csv --replicas 2 --mission 10h --switch-rate 1e-5 --ber 1e-12 | explore-hot",
        ],
    ),
    (
        "fault-tree",
        &[
            r"printf 'stream,talker,listeners,period,size,route\nbrake,pedal,wheel,1 ms,128,pedal > switch > wheel\n' > brake.csv",
            "gen-network streams brake.csv --dual --mission 10h --switch-rate 1e-5 | gen-network fault-tree > brake.xml",
        ],
    ),
    (
        "random",
        &[
            "gen-network random --nodes 6 --messages 3 --seed 7 | compile-cnf | count-models",
            "gen-network random --nodes 40 --routed | explore-hot",
        ],
    ),
    (
        "ring",
        &[
            "gen-network ring --nodes 8 --messages 3 --p-crash 1e-7 --p-omit 1e-6 | explore-hot --relative 0.01",
        ],
    ),
    (
        "grid",
        &[
            "gen-network grid --rows 3 --property waypoint --from r0c0 --via r0c1 --to r0c2 | explore-hot",
        ],
    ),
    (
        "fat-tree",
        &["gen-network fat-tree --pods 4 --messages 20 --guarantee 18 | mc-sim"],
    ),
    (
        "import",
        &[
            r"printf 'from,to\na,b\nb,c\nc,a\n' > triangle.csv",
            "gen-network import triangle.csv --p-crash 1e-6 | compile-cnf | count-models",
            "gen-network import triangle.csv --property reachable --from a --to c | explore-hot",
        ],
    ),
    (
        "draw",
        &[
            "gen-network grid --rows 3 --routed > grid.json",
            "explore-hot grid.json > result.json",
            "gen-network draw grid.json --result result.json > grid.svg",
        ],
    ),
    (
        "plot",
        &[
            "gen-network ring --nodes 6 | mc-sim --table by_guarantee --format csv > scores.csv",
            "gen-network plot scores.csv --x guarantee --y complement > scores.svg",
        ],
    ),
    (
        "from-cnf",
        &[
            r"printf 'p cnf 2 1\n1 -2 0\n' | gen-network from-cnf | compile-cnf | count-models --exact",
        ],
    ),
    (
        "ipc",
        &[
            r"printf 'Process: app\nCap: name=disk, id=1, access=client\nRuntime: 40\n' > app.ipc",
            r"printf 'prob_send_message: 1\nprob_target: disk, 1\n' >> app.ipc",
            r"printf 'Process: store\nCap: name=in, id=1, access=server\nRuntime: 12\nprob_send_message: 0\n' >> app.ipc",
            "gen-network ipc app.ipc > app.pm",
            r#"check-dtmc app.pm --const p_error=1e-9,p_detect=0.4,p_restart=1e-6 --prop 'S=? [ "available" ]'"#,
        ],
    ),
    (
        "prism",
        &[
            "gen-network ring --nodes 3 --messages 1 | gen-network prism > ring.pm",
            "check-dtmc ring.pm",
        ],
    ),
];

fn text<'a>(lines: impl IntoIterator<Item = &'a &'a str>) -> String {
    lines
        .into_iter()
        .fold("Examples:".to_owned(), |text, line| {
            format!("{text}\n  {line}")
        })
}

pub fn added_to(tool: Command) -> Command {
    let overview = BY_SUBCOMMAND
        .iter()
        .filter(|(name, _)| ["streams", "random", "import", "draw"].contains(name));
    BY_SUBCOMMAND.iter().fold(
        tool.after_help(text(overview.flat_map(|(_, lines)| *lines))),
        |tool, (name, lines)| tool.mut_subcommand(name, |command| command.after_help(text(*lines))),
    )
}
