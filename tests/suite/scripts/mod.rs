//! `check-dtmc` in PRISM's place: its switches, exports and imports.

mod agreement;
mod exports;
mod imports;
mod switches;

use crate::shell::Shell;

/// A frame is sent until it arrives or the tries run out. The initial state is not the first in the
/// order of values, and both ends are deadlocks.
const LINK: &str = r#"dtmc
const int tries;
const double loss = 0.25;
module sender
  left : [0..tries] init tries;
  arrived : bool;
  [send] !arrived & left>0 -> 1-loss : (arrived'=true) + loss : (left'=left-1);
endmodule
label "lost" = left=0;
rewards "frames" [send] true : 2; endrewards
rewards "waiting" !arrived : left; endrewards
"#;

/// Waiting looks as good as going on, and never gets there.
const DAWDLER: &str = "mdp
module m
  s : [0..3];
  [wait] s<2 -> (s'=1-s);
  [risk] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3);
  [go] s=1 -> 0.75 : (s'=2) + 0.25 : (s'=3);
endmodule
";

/// Makes a folder with [`LINK`] as `link.pm` and [`DAWDLER`] as `dawdler.nm`.
fn folder() -> Shell {
    let shell = Shell::with_file("link.pm", LINK);
    shell.write("dawdler.nm", DAWDLER);
    shell
}

/// Returns the text of a file in the folder.
fn read(shell: &Shell, name: &str) -> String {
    shell.run(&format!("cat {name}")).text()
}
