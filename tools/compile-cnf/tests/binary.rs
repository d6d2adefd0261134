//! The binary starts. Because this test exists, cargo also builds the binary for the suite in the
//! workspace's `tests/`.

use std::process::Command;

#[test]
fn the_binary_names_itself_and_its_version() {
    let output = Command::new(env!("CARGO_BIN_EXE_compile-cnf"))
        .arg("--version")
        .output()
        .unwrap();
    let expected = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"), "\n");
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected);
}
