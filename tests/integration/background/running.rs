//! The process while it loads a model, and after many.

use std::fs::{self, File};
use std::sync::Arc;

use super::{simulate, text};
use crate::support::*;

/// Where the sections start in a message of the simulator.
const IDENTIFICATION: usize = 16;
const GRID: usize = IDENTIFICATION + 21;
const PRODUCT: usize = GRID + 72;

fn simulated_messages() -> Vec<Vec<u8>> {
    let run = simulate(12, &["--duration", "1s"]).1;
    let (mut rest, mut messages) = (&run[..], Vec::new());
    while !rest.is_empty() {
        let length = u64::from_be_bytes(rest[8..16].try_into().unwrap());
        messages.push(rest.split_off(..length as usize).unwrap().to_vec());
    }
    messages
}

#[test]
fn probes_the_log_and_sigterm_work_while_a_model_loads() {
    // Terabytes to look through, of fields on a kind of level that is passed over.
    let folder = Arc::new(tempfile::tempdir().unwrap());
    let (file, models) = (folder.path().join("long.grib2"), folder.path().join("models"));
    let mut message = simulated_messages().remove(0);
    message[PRODUCT + 22] = 103;
    fs::write(&file, message.repeat(50_000)).and_then(|()| fs::create_dir(&models)).unwrap();
    (0..30_000).for_each(|name| std::os::unix::fs::symlink(&file, models.join(name.to_string())).unwrap());

    let mut command = aloft();
    command.args(["serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--log-format", "json"]);
    command.args(["--background", text(&models), "--data-dir", text(&folder.path().join("data"))]);
    let process = command.stderr(File::create(folder.path().join("stderr")).unwrap()).spawn().unwrap();
    let mut server = Server { grpc: String::new(), http: String::new(), folder, process };
    eventually("a word in the log", || server.log().contains("reading the weather model").then_some(()));
    let log = server.log();
    let mut events = log.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    server.http = events.find(|event| event["message"] == "starting").unwrap()["http"].as_str().unwrap().into();

    assert_eq!(server.get("/healthz").0, 200);
    assert_eq!(server.get("/readyz"), (503, "the server is starting\n".into()));
    server.terminate();
    assert!(server.exit_status().success() && server.log().contains("stopped before the start was complete"));
}
