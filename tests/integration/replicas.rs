//! Nodes on real NATS servers, all on loopback.

use std::process::Command;
use std::time::Duration;

use aloft::Timestamp;
use tempfile::TempDir;
use tonic::Code;

use crate::support::*;

struct Brokers {
    folder: TempDir,
    /// For clients, and for each other.
    addresses: Vec<[String; 2]>,
    running: Vec<Option<Running>>,
}

impl Brokers {
    fn start(count: usize) -> Self {
        let addresses = (0..count).map(|_| [free_address(), free_address()]).collect();
        let mut brokers = Self { folder: tempfile::tempdir().unwrap(), addresses, running: Vec::new() };
        brokers.running = (0..count).map(|index| Some(brokers.launch(index))).collect();
        brokers
    }

    fn launch(&self, index: usize) -> Running {
        let ([client, cluster], name) = (&self.addresses[index], format!("broker{index}"));
        let mut command = Command::new("nats-server");
        command.args([
            "-js",
            "-n",
            &name,
            "-a",
            "127.0.0.1",
            "-p",
            &client[10..],
            "--user",
            "aloft",
            "--pass",
            "pass word",
        ]);
        if self.addresses.len() > 1 {
            let routes = Vec::from_iter(self.addresses.iter().map(|[_, route]| format!("nats://{route}"))).join(",");
            command.args(["--cluster_name", "test", "--cluster", &format!("nats://{cluster}"), "--routes", &routes]);
        }
        Running::start(command.arg("-sd").arg(self.folder.path().join(name)))
    }

    fn urls(&self) -> String {
        Vec::from_iter(self.addresses.iter().map(|[client, _]| format!("nats://aloft:pass%20word@{client}"))).join(",")
    }

    /// The one that leads the stream, which is the worst to lose.
    async fn leader(&self) -> usize {
        let options = async_nats::ConnectOptions::with_user_and_password("aloft".into(), "pass word".into());
        let stream =
            async_nats::jetstream::new(options.connect(&self.addresses[0][0]).await.unwrap()).get_stream("aloft").await;
        stream.unwrap().cached_info().cluster.as_ref().unwrap().leader.as_ref().unwrap()["broker".len()..]
            .parse()
            .unwrap()
    }
}

fn ready(node: Server) -> Server {
    eventually("the node to be ready", || (node.get("/readyz").0 == 200).then_some(()));
    node
}

fn wait_for_observations(node: &Server, count: u64) {
    eventually("the node to catch up", || {
        (node.metric("aloft_store_observations") == Some(count as f64)).then_some(())
    });
}

/// Sends a batch to one node after another until it is acknowledged, and returns how many it stored or had.
async fn deliver(clients: &mut [Client], first: usize, batch: &proto::IngestRequest) -> u64 {
    for attempt in first..first + 600 {
        match ingest(&mut clients[attempt % clients.len()], vec![batch.clone()]).await {
            Ok(receipts) if receipts.len() == 1 => return (receipts[0].stored + receipts[0].duplicate).into(),
            _ => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
    panic!("no node acknowledged the batch");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn losing_a_node_and_a_broker_under_load_loses_nothing_and_all_nodes_agree() {
    let mut brokers = Brokers::start(3);
    let flags = ["--nats", &brokers.urls()];
    let mut nodes = Vec::from([(); 3].map(|()| Server::start(&flags)).map(ready));
    let clients = futures_util::future::join_all(nodes.iter().map(Server::client)).await;

    let mut reports = aloft::internals::simulated_reports(50, 200.0, Timestamp::from_unix_ms(NOON_MS).unwrap());
    let batches = Vec::from_iter((0..300).map(|_| batch_of(&Vec::from_iter(reports.by_ref().take(200)))));
    let load = |share: usize| {
        let (mut clients, batches) = (clients.clone(), batches.clone());
        tokio::spawn(async move {
            let mut acknowledged = 0;
            for batch in batches.iter().skip(share).step_by(3) {
                acknowledged += deliver(&mut clients, share, batch).await;
            }
            acknowledged
        })
    };
    let (leader, senders) = (brokers.leader().await, [0, 1, 2].map(load));
    eventually("the load to be under way", || {
        (nodes[0].metric("aloft_store_observations") > Some(5_000.0)).then_some(())
    });
    nodes[0].kill();
    brokers.running[leader] = None;
    assert!(!senders.iter().all(|sender| sender.is_finished()));
    let acknowledged: u64 = futures_util::future::try_join_all(senders).await.unwrap().into_iter().sum();
    assert!(acknowledged > 50_000);

    nodes[0] = Server::start_in(nodes[0].folder.clone(), &flags);
    nodes.push(ready(Server::start(&flags)));
    assert_eq!(nodes[3].metric("aloft_store_observations"), Some(acknowledged as f64));
    let answers = |node: &Server| {
        wait_for_observations(node, acknowledged);
        let grid = node.run(&["grid", "--area", "45,5,48,9", "--levels", "FL200,FL350"]);
        (grid, node.run(&["calibration", "--format", "json"]))
    };
    let first = answers(&nodes[0]);
    assert!(first.0.contains(",ok,") && nodes[1..].iter().all(|node| answers(node) == first));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn without_its_broker_a_node_forecasts_refuses_ingest_and_later_resumes_where_it_stopped() {
    let mut brokers = Brokers::start(1);
    let flags = ["--nats", &brokers.urls()];
    let mut node = ready(Server::start(&flags));
    let mut client = node.client().await;
    let mut large = numbered_batch(0..20_000);
    large.reports[15_000].latitude = None;
    let receipts = ingest(&mut client, vec![large, numbered_batch(19_000..20_001)]).await.unwrap();
    assert_eq!((receipts[0].stored, receipts[0].refused[0].first_index), (19_999, 15_000));
    assert_eq!((receipts[1].stored, receipts[1].duplicate, observations(&mut client).await), (1, 1_000, 20_000));

    brokers.running[0] = None;
    assert_eq!(ingest(&mut client, vec![numbered_batch(30_000..30_001)]).await.unwrap_err().code(), Code::Unavailable);
    eventually("the loss to show", || (node.metric("aloft_replica_following") == Some(0.0)).then_some(()));
    assert!(client.forecast(forecast_request(1)).await.unwrap().into_inner().forecasts[0].estimate.is_some());
    assert_eq!(node.get("/readyz").0, 200);
    drop(client);
    node.terminate();
    assert!(node.exit_status().success() && !node.log().contains("pass"));

    let node = Server::start_in(node.folder.clone(), &flags);
    assert_eq!(node.get("/readyz").0, 503);
    brokers.running[0] = Some(brokers.launch(0));
    let node = ready(node);
    assert_eq!(node.metric("aloft_reports_duplicate_total"), Some(0.0));
    assert_eq!(missing(&mut node.client().await, 20_000..20_010).await, 9);
}
