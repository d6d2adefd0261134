//! The examples that end each `--help`. They need no files, so they work wherever the tools are
//! installed.

use clap::Command;

/// The shell commands that show one subcommand at work, to be run in order.
struct Example {
    subcommand: &'static str,
    lines: &'static [&'static str],
}

/// The subcommands whose examples the help of the whole tool repeats.
const IN_OVERVIEW: [&str; 4] = ["streams", "random", "import", "draw"];

const EXAMPLES: [Example; 12] = [
    Example {
        subcommand: "streams",
        lines: &[
            r"printf 'from,to\npedal,left\npedal,right\nleft,wheel\nright,wheel\n' > links.csv",
            "printf 'stream,talker,listeners,period,size\\nbrake,pedal,wheel,1 ms,128\\n' > \
             streams.csv",
            "gen-network streams links.csv streams.csv --replicas 2 --mission 10h --switch-rate \
             1e-5 --ber 1e-12 | explore-hot",
        ],
    },
    Example {
        subcommand: "fault-tree",
        lines: &[
            "printf 'stream,talker,listeners,period,size,route\\n\
             brake,pedal,wheel,1 ms,128,pedal > switch > wheel\\n' > brake.csv",
            "gen-network streams brake.csv --dual --mission 10h --switch-rate 1e-5 | gen-network \
             fault-tree > brake.xml",
        ],
    },
    Example {
        subcommand: "random",
        lines: &[
            "gen-network random --nodes 6 --messages 3 --seed 7 | compile-cnf | count-models",
            "gen-network random --nodes 40 --routed | explore-hot",
        ],
    },
    Example {
        subcommand: "ring",
        lines: &[
            "gen-network ring --nodes 8 --messages 3 --p-crash 1e-7 --p-omit 1e-6 | explore-hot \
             --relative 0.01",
        ],
    },
    Example {
        subcommand: "grid",
        lines: &[
            "gen-network grid --rows 3 --property waypoint --from r0c0 --via r0c1 --to r0c2 | \
             explore-hot",
        ],
    },
    Example {
        subcommand: "fat-tree",
        lines: &["gen-network fat-tree --pods 4 --messages 20 --guarantee 18 | mc-sim"],
    },
    Example {
        subcommand: "import",
        lines: &[
            r"printf 'from,to\na,b\nb,c\nc,a\n' > triangle.csv",
            "gen-network import triangle.csv --p-crash 1e-6 | compile-cnf | count-models",
            "gen-network import triangle.csv --property reachable --from a --to c | explore-hot",
            r"printf 'src,dst,volume\na,c,60\nb,c,60\n' > traffic.csv",
            "gen-network import triangle.csv --demands traffic.csv --capacity 100 --property \
             capacity | explore-hot",
        ],
    },
    Example {
        subcommand: "draw",
        lines: &[
            "gen-network grid --rows 3 --routed > grid.json",
            "explore-hot grid.json > result.json",
            "gen-network draw grid.json --result result.json > grid.svg",
        ],
    },
    Example {
        subcommand: "plot",
        lines: &[
            "gen-network ring --nodes 6 | mc-sim --table by_guarantee --format csv > scores.csv",
            "gen-network plot scores.csv --x guarantee --y complement > scores.svg",
        ],
    },
    Example {
        subcommand: "from-cnf",
        lines: &[
            "printf 'p cnf 2 1\\n1 -2 0\\n' | gen-network from-cnf | compile-cnf | count-models \
             --exact",
        ],
    },
    Example {
        subcommand: "ipc",
        lines: &[
            r"printf 'Process: app\nCap: name=disk, id=1, access=client\nRuntime: 40\n' > app.ipc",
            r"printf 'prob_send_message: 1\nprob_target: disk, 1\n' >> app.ipc",
            "printf 'Process: store\\nCap: name=in, id=1, access=server\\nRuntime: 12\\n\
             prob_send_message: 0\\n' >> app.ipc",
            "gen-network ipc app.ipc > app.pm",
            "check-dtmc app.pm --const p_error=1e-9,p_detect=0.4,p_restart=1e-6 --prop 'S=? [ \
             \"available\" ]'",
        ],
    },
    Example {
        subcommand: "prism",
        lines: &[
            "gen-network ring --nodes 3 --messages 1 | gen-network prism > ring.pm",
            "check-dtmc ring.pm",
        ],
    },
];

/// Adds the examples to the help of `tool` and of each of its subcommands.
pub fn added_to(mut tool: Command) -> Command {
    let mut overview = Vec::new();
    for example in &EXAMPLES {
        let section = help_section(example.lines);
        tool = tool.mut_subcommand(example.subcommand, |command| command.after_help(section));
        if IN_OVERVIEW.contains(&example.subcommand) {
            overview.extend(example.lines);
        }
    }
    tool.after_help(help_section(&overview))
}

fn help_section(lines: &[&str]) -> String {
    format!("Examples:\n  {}", lines.join("\n  "))
}
