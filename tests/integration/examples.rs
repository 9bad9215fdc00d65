//! The examples, and the commands that need no server.

use std::process::Command;

use crate::support::*;

#[allow(dead_code)]
#[path = "../../examples/client.rs"]
mod rust_client;

#[tokio::test]
async fn the_rust_client_ingests_and_forecasts() {
    let server = Server::start(&[]);
    let answer = rust_client::ingest_and_forecast(format!("http://{}", server.grpc)).await.unwrap();
    assert!(answer.starts_with("278° at 67 kt"), "{answer}");
}

#[test]
#[ignore = "needs a Python with grpcio-tools, which ALOFT_TEST_PYTHON names"]
fn the_python_client_ingests_and_forecasts() {
    let printed = run_python_client(&Server::start(&[]));
    // 73.93 NM at 390 kt over the ground.
    for expected in ["10 stored", "270 degrees at 60 kt", "WEST after 682 s"] {
        assert!(printed.contains(expected), "{printed}");
    }
    // Away from the one aircraft, kriging leans a little toward a calm.
    assert!(["59 kt", "60 kt"].iter().any(|headwind| printed.trim_end().ends_with(headwind)), "{printed}");
}

/// Returns what it prints.
pub fn run_python_client(server: &Server) -> String {
    let python = || Command::new(std::env::var_os("ALOFT_TEST_PYTHON").unwrap_or_else(|| "python3".into()));
    let outputs = ["python_out", "grpc_python_out"].map(|kind| format!("--{kind}={}", server.folder.path().display()));
    succeeds(
        python()
            .args(["-m", "grpc_tools.protoc", "aloft/v1/aloft.proto", "-I"])
            .arg(in_repository("proto"))
            .args(outputs),
    );
    let mut client = python();
    client.arg(in_repository("examples/python/client.py")).arg(&server.grpc);
    succeeds(client.env("PYTHONPATH", server.folder.path()).env("no_grpc_proxy", "127.0.0.1"))
}

#[test]
fn simulated_traffic_is_evaluated_and_trained_on_and_the_model_is_served() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| succeeds(aloft().current_dir(&folder).args(line.split(' ')));
    run("simulate --duration 2h --aircraft 10 --interval 20s --out traffic.csv");
    let table = run("evaluate traffic.csv --targets 200 --html report.html");
    for model in ["day-average", "hour-average", "particle", "persistence", "gka-all", "knn", "gka-mlp", "kriging"] {
        assert!(table.contains(model), "{table}");
    }
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("report.html").contains("<svg"));
    run("train traffic.csv --epochs 1 --models gka --out model.json");

    let trained: serde_json::Value = serde_json::from_str(&read("model.json")).unwrap();
    let mut changed = trained.clone();
    changed["models"]["gka"]["neighbors"] = 3.into();
    std::fs::write(folder.path().join("model.json"), changed.to_string()).unwrap();
    let server = Server::start(&["--model-file", folder.path().join("model.json").to_str().unwrap()]);
    server.run(&["ingest", folder.path().join("traffic.csv").to_str().unwrap()]);
    let forecast = "forecast --lat 46.5 --lon 7 --fl 300 --model gka --show-neighbors --format csv";
    assert_eq!(csv_rows(&server.run(&Vec::from_iter(forecast.split(' ')))).len(), 3);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn bench_checks_both_back_ends() {
    let printed = succeeds(aloft().args(["bench", "--observations", "20000", "--neighbors", "10"]));
    assert!(printed.contains("The CPU agrees") && printed.contains("The GPU agrees"), "{printed}");
}
