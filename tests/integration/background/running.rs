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

/// The same area on a grid that is 25 times as fine, with one value everywhere, which takes no bits.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn refined(mut message: Vec<u8>, day: u8) -> Vec<u8> {
    const FINER: u32 = 25;
    const PACKING: usize = PRODUCT + 34;
    const BITMAP: usize = PACKING + 21;
    let mut change = |at: usize, new: &dyn Fn(u32) -> u32| {
        let value = new(u32::from_be_bytes(message[at..at + 4].try_into().unwrap()));
        message[at..at + 4].copy_from_slice(&value.to_be_bytes());
        value
    };
    let [columns, rows] = [GRID + 30, GRID + 34].map(|at| change(at, &|count| (count - 1) * FINER + 1));
    for at in [GRID + 63, GRID + 67] {
        change(at, &|spacing| spacing / FINER);
    }
    for at in [GRID + 6, PACKING + 5] {
        change(at, &|_| columns * rows);
    }
    // A value that is possible in both m/s and kelvin, with no scaling, no bits, no bitmap and no data.
    message[PACKING + 11..PACKING + 15].copy_from_slice(&190_f32.to_be_bytes());
    message[PACKING + 15..PACKING + 20].fill(0);
    message.truncate(BITMAP);
    message.extend(b"\0\0\0\x06\x06\xFF\0\0\0\x05\x077777");
    let length = message.len() as u64;
    message[8..16].copy_from_slice(&length.to_be_bytes());
    message[IDENTIFICATION + 15] = day;
    message
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn the_memory_of_a_run_that_is_replaced_goes_back_to_the_system() {
    let (folder, messages) = (tempfile::tempdir().unwrap(), simulated_messages());
    let server = Server::start(&["--background", text(folder.path()), "--background-history", "1h"]);
    let metric = |name| server.metric(name).unwrap();
    let empty_bytes = metric("process_resident_memory_bytes");
    for day in 1..=4 {
        let before = metric("aloft_background_run_timestamp_seconds");
        let four_steps = messages[..messages.len() / 4].iter().flat_map(|message| refined(message.clone(), day));
        fs::write(folder.path().join("next.tmp"), Vec::from_iter(four_steps)).unwrap();
        fs::rename(folder.path().join("next.tmp"), folder.path().join(format!("{day}.grib2"))).unwrap();
        eventually("the run", || {
            assert_eq!(metric("aloft_background_problems"), 0.0);
            (metric("aloft_background_run_timestamp_seconds") > before).then_some(())
        });

        let run_bytes = metric("aloft_background_memory_bytes");
        assert!(run_bytes > 50e6 && metric("aloft_background_runs") == 1.0, "{run_bytes}");
        let is_returned = || metric("process_resident_memory_bytes") - empty_bytes < 1.3 * run_bytes;
        eventually("the old run's memory", || is_returned().then_some(()));
    }
}
