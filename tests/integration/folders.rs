//! Folders that are watched for files, by the server or by `ingest`.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Child;

use crate::feeds::{RADAR, plot, second_of_today, wait_for};
use crate::receiver::snapshot;
use crate::support::*;

/// The folder holds one file already. A file of no use arrives, and a second good one under a passing name.
fn deliver_more(folder: &Path, server: &Server) {
    wait_for(server, "aloft_store_observations", 1.0);
    fs::write(folder.join("model.nc"), b"CDF\x01\0\0\0\0").unwrap();
    fs::write(folder.join("never-finished.part"), snapshot(9)).unwrap();
    fs::write(folder.join("second.tmp"), snapshot(2)).unwrap();
    fs::rename(folder.join("second.tmp"), folder.join("second.json")).unwrap();
    wait_for(server, "aloft_store_observations", 2.0);
    assert_eq!(server.metric("aloft_store_observations"), Some(2.0));
}

#[test]
fn the_server_waits_for_a_folder_and_reads_what_arrives_in_it() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("in coming");
    let server = Server::start(&["--feed", &format!("file://{}?name=amdar", folder.display())]);
    eventually("a complaint", || server.run(&["status"]).contains("feed amdar is down: cannot list").then_some(()));
    fs::create_dir(&folder).and_then(|()| fs::write(folder.join("first.json"), snapshot(1))).unwrap();
    deliver_more(&folder, &server);
    wait_for(&server, r#"aloft_feed_refused_total{feed="amdar",reason="unreadable"}"#, 1.0);
    assert!(server.log().contains("model.nc: this is NetCDF"));
}

/// `aloft ingest --watch`, which is killed when this is dropped.
struct Watch {
    process: Child,
    output: tempfile::NamedTempFile,
}

impl Watch {
    fn start(server: &Server, folder: &Path) -> Self {
        let output = tempfile::NamedTempFile::new().unwrap();
        let appending = || File::options().append(true).open(&output).unwrap();
        let mut command = server.command(&["ingest", "--watch", folder.to_str().unwrap()]);
        Self { process: command.stdout(appending()).stderr(appending()).spawn().unwrap(), output }
    }

    fn wait_for(&self, words: &str) {
        eventually(words, || fs::read_to_string(&self.output).unwrap().contains(words).then_some(()));
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// On the same address and data folder.
fn restart(server: &mut Server, flags: &[&str]) {
    *server = Server::start_in(server.folder.clone(), &[&["--listen", &server.grpc], flags].concat());
}

#[test]
fn ingest_follows_a_folder_through_restarts_of_the_server_until_it_is_refused() {
    let (mut server, folder) = (Server::start(&[]), tempfile::tempdir().unwrap());
    fs::write(folder.path().join("first.json"), snapshot(1)).unwrap();
    let mut watch = Watch::start(&server, folder.path());
    deliver_more(folder.path(), &server);
    watch.wait_for("1 stored");
    watch.wait_for("model.nc: this is NetCDF");

    server.terminate();
    server.exit_status();
    watch.wait_for("trying again");
    fs::write(folder.path().join("meanwhile.json"), snapshot(3)).unwrap();
    watch.wait_for("meanwhile.json: a receiver's JSON");
    restart(&mut server, &[]);
    wait_for(&server, "aloft_store_observations", 3.0);

    server.kill();
    fs::write(folder.path().join("after a crash.json"), snapshot(4)).unwrap();
    restart(&mut server, &[]);
    wait_for(&server, "aloft_store_observations", 4.0);

    server.kill();
    let tokens = server.file("tokens", "ingest writer-0123456789abcdef\n");
    restart(&mut server, &["--tokens-file", &tokens]);
    assert_eq!(eventually("the refusal", || watch.process.try_wait().unwrap()).code(), Some(1));
}

#[test]
fn a_log_that_is_flushed_within_a_row_is_stored_once_and_whole() {
    for is_feed in [true, false] {
        let folder = tempfile::tempdir().unwrap();
        let feed = ["--feed", &format!("file://{}", folder.path().display())];
        let server = Server::start(if is_feed { &feed } else { &[] });
        let _watch = (!is_feed).then(|| Watch::start(&server, folder.path()));
        let mut log = File::create(folder.path().join("log.csv")).unwrap();
        let flushes = [
            "time,aircraft,latitude,longitude,wind_u_kt,wind_v_kt,altitude_ft\n1709294400,A,50,5,40,0,35000\n",
            "1709294410,B,51,5,40,0,35000\n1709294420,C,52,5,40,0,350",
            "00\n",
        ];
        for (flush, rows) in flushes.iter().zip([1.0, 2.0, 3.0]) {
            log.write_all(flush.as_bytes()).unwrap();
            wait_for(&server, "aloft_store_observations", rows);
            assert_eq!(server.metric("aloft_store_observations"), Some(rows));
        }
        let stored = csv_rows(&server.run(&["export"]));
        assert_eq!(Vec::from_iter(stored.iter().map(|row| number(row, "altitude_ft"))), [35_000.0; 3]);
        assert_eq!(server.metric("aloft_reports_duplicate_total"), Some(0.0));
    }
}

#[test]
fn a_live_asterix_file_needs_no_date() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::start(&[RADAR, ["--feed", &format!("file://{}", folder.path().display())]].concat());
    fs::write(folder.path().join("radar.ast"), plot(129, second_of_today())).unwrap();
    wait_for(&server, "aloft_store_observations", 1.0);
    let newest = server.metric("aloft_newest_observation_timestamp_seconds").unwrap();
    assert!((aloft::Timestamp::now().unix_seconds() - newest).abs() < 3_600.0);
}

#[test]
fn a_files_name_cannot_forge_a_line_of_the_log() {
    let (folder, output) = (tempfile::tempdir().unwrap(), tempfile::NamedTempFile::new().unwrap());
    fs::write(folder.path().join("a\nFORGED.nc"), b"CDF\x01\0\0\0\0").unwrap();
    let mut command = aloft();
    command.args(["serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--backend", "cpu"]);
    command.args(["--feed", &format!("file://{}", folder.path().display())]).current_dir(&folder);
    let of_server = Watch { process: command.stderr(output.reopen().unwrap()).spawn().unwrap(), output };
    let server = Server::start(&[]);
    for watch in [of_server, Watch::start(&server, folder.path())] {
        watch.wait_for(r"a\nFORGED.nc: this is NetCDF");
    }
}
