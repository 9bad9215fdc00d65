//! Runs the commands that the manual shows, so that they cannot go stale.
//!
//! - A command is a line of an `sh` block, or a line of a `console` block that begins with `$ `. It goes on over a
//!   backslash or an open quote. The commands of a page run in order, in bash, in one empty folder.
//! - `aloft serve` or `aloft demo` starts the server for the commands after it. Until then it is a demo. The usual
//!   ports on 127.0.0.1 stand for that server's.
//! - In a `console` block, each line of output that has no digit and no `…`, such as a header, has to be printed.
//! - A command with `--feed`, and a block below `<!-- not run: REASON -->`, only have their flags checked.
//! - Commands that fetch, build, install or test are left out.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use crate::support::*;

const LEFT_OUT: [&str; 6] = ["cargo ", "git ", "cd ", "pip ", "scripts/", ".ci/"];

#[derive(Debug, Default, PartialEq)]
struct Example {
    command: String,
    output: Vec<String>,
    is_run: bool,
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples = Vec::new();
    let parts = Vec::from_iter(page.split("\n```"));
    for pair in parts.chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap_or_default();
        if !["sh", "console"].contains(&language) {
            continue;
        }
        let is_run = !pair[0].trim_end().lines().last().unwrap_or_default().starts_with("<!-- not run:");
        let mut lines = block.lines().filter(|line| !line.trim().is_empty());
        while let Some(line) = lines.next() {
            let Some(start) = line.strip_prefix("$ ").or((language == "sh").then_some(line)) else {
                examples.last_mut().map(|last: &mut Example| last.output.push(line.to_owned())).unwrap();
                continue;
            };
            let without_comment = |line: &str| format!(" {line}").split(" # ").next().unwrap().trim().to_owned();
            let mut command = without_comment(start);
            while command.ends_with('\\') || command.matches('\'').count() % 2 == 1 {
                command =
                    format!("{} {}", command.trim_end_matches('\\').trim(), without_comment(lines.next().unwrap()));
            }
            let command = command.replace("cargo run --release --", "aloft");
            examples.push(Example { is_run: is_run && !command.contains("--feed"), command, output: Vec::new() });
        }
    }
    examples.retain(|each| !each.command.is_empty() && !LEFT_OUT.iter().any(|tool| each.command.starts_with(tool)));
    examples
}

fn shell(script: &str, folder: &Path) -> Command {
    let programs = Path::new(env!("CARGO_BIN_EXE_aloft")).parent().unwrap();
    let mut bash = without_settings(Command::new("bash"));
    bash.args(["-e", "-o", "pipefail", "-c", script]).current_dir(folder).env("no_proxy", "127.0.0.1");
    bash.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
    bash
}

fn serve(command: &str, folder: &Path) -> Server {
    let server = Server::launch(shell(&format!("exec {command}"), folder), Arc::new(tempfile::tempdir().unwrap()));
    if command.starts_with("aloft demo") {
        eventually("the demo's traffic", || printed_by(&server).contains("Ctrl-C").then_some(()));
    }
    server
}

fn printed_by(server: &Server) -> String {
    std::fs::read_to_string(server.folder.path().join("stdout")).unwrap()
}

fn run_on(server: &Server, command: &str, folder: &Path) -> String {
    let script = command.replace("127.0.0.1:8080", &server.http).replace("127.0.0.1:50051", &server.grpc);
    assert!(!script.contains("curl ") || script.contains(&server.http), "{command} would leave this test's server");
    // An HTTP error has to fail the command.
    let mut bash = shell(&script.replace("curl ", "curl --fail-with-body "), folder);
    let (output, messages) = prints(bash.env("ALOFT_SERVER", &server.grpc));
    output + &messages
}

fn run_page(path: &str) {
    let examples = examples(&std::fs::read_to_string(in_repository(path)).unwrap());
    assert!(examples.len() >= 5, "{examples:?}");
    let folder = tempfile::tempdir().unwrap();
    let mut server = None;
    for Example { command, output, is_run } in examples {
        if !is_run {
            if command.starts_with("aloft ") {
                succeeds(&mut shell(&format!("{} --help", command.split(['>', '|']).next().unwrap()), folder.path()));
            }
            continue;
        }
        let printed = if command.starts_with("aloft serve") || command.starts_with("aloft demo") {
            printed_by(server.insert(serve(command.trim_end_matches('&'), folder.path())))
        } else {
            run_on(server.get_or_insert_with(|| serve("aloft demo", folder.path())), &command, folder.path())
        };
        let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
        for line in output.iter().filter(|line| !line.contains(|each: char| each.is_ascii_digit() || each == '…')) {
            assert!(words(&printed).contains(&words(line)), "{path}: `{command}` does not print {line:?}:\n{printed}");
        }
    }
}

#[test]
#[ignore = "needs curl and jq"]
fn the_commands_in_the_readme_work() {
    run_page("README.md");
}

#[test]
#[ignore = "needs curl and jq"]
fn the_commands_in_the_api_page_work() {
    run_page("docs/api.md");
}

#[test]
#[ignore = "needs curl and jq"]
fn the_commands_in_the_approach_page_work() {
    run_page("docs/approach.md");
}

#[test]
fn commands_are_found_as_the_rules_say() {
    let page = "\n```sh\ncargo test\ncargo run --release -- demo  # it's first\n```\n\n```python\nx\n```\n\
        <!-- not run: no file -->\n```console\n$ aloft a \\\n  b 'c\n d'\nheader\n```\n";
    let demo = Example { command: "aloft demo".into(), output: Vec::new(), is_run: true };
    let other = Example { command: "aloft a b 'c d'".into(), output: vec!["header".into()], is_run: false };
    assert_eq!(examples(page), [demo, other]);
}
