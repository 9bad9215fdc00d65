//! The real recordings, sent as live feeds.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, UdpSocket};

use crate::feeds::{RADAR, address_of, wait_for};
use crate::support::*;

#[test]
#[ignore = "needs the real recordings"]
fn barcelona_over_udp_stores_what_its_file_stores() {
    let path = test_data("recordings/barcelona-cat048.ast");
    let from_file = Server::start(&[]);
    from_file.run(&[&["ingest", &path, "--date", "2023-05-02"][..], &RADAR].concat());

    let live = Server::start(&[&["--feed", "udp://127.0.0.1:0?name=radar&date=2023-05-02"][..], &RADAR].concat());
    let (sender, bytes) = (UdpSocket::bind("127.0.0.1:0").unwrap(), std::fs::read(&path).unwrap());
    sender.connect(address_of(&live, "radar")).unwrap();
    let mut rest = &bytes[..];
    let blocks = Vec::from_iter(std::iter::from_fn(|| {
        rest.split_off(..usize::from(u16::from_be_bytes([*rest.get(1)?, rest[2]])))
    }));
    // Each burst fits the smallest socket buffer, so that nothing is dropped however slow the server is.
    let mut sent = 0;
    for burst in blocks.chunks(1_000) {
        burst.chunks(20).for_each(|datagram| assert!(sender.send(&datagram.concat()).is_ok()));
        sent += burst.len();
        wait_for(&live, r#"aloft_feed_messages_total{feed="radar"}"#, sent as f64);
    }
    wait_for(&live, "aloft_store_observations", 6_068.0);
    let log = |server: &Server| std::fs::read(server.data_dir().join("log/2023-05-02T08.log")).unwrap();
    assert!(log(&live) == log(&from_file));
}

#[test]
#[ignore = "needs the real recordings"]
fn one_flight_comes_over_beast_and_avr_across_a_dropped_connection() {
    let file = std::fs::File::open(test_data("recordings/one-flight.jsonl.gz")).unwrap();
    let stamped = |line: std::io::Result<String>| {
        let line: serde_json::Value = serde_json::from_str(&line.unwrap()).unwrap();
        let time_of_day = line["timestamp"].as_f64().unwrap() % 86_400.0;
        format!(
            "{:012X}{}",
            (time_of_day as u64) << 30 | (time_of_day.fract() * 1e9) as u64,
            line["frame"].as_str().unwrap()
        )
    };
    let frames: Vec<String> = BufReader::new(flate2::read::GzDecoder::new(file)).lines().map(stamped).collect();
    let beast = |digits: &String| {
        let mut body: Vec<u8> =
            (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect();
        body.insert(6, 0x1A);
        let escaped = body.iter().flat_map(|&byte| vec![byte; 1 + usize::from(byte == 0x1A)]);
        Vec::from_iter([0x1A, if body.len() == 21 { b'3' } else { b'2' }].into_iter().chain(escaped))
    };
    let avr: Vec<u8> = frames.iter().flat_map(|digits| format!("@{digits};\n").into_bytes()).collect();

    for (scheme, bytes) in [("beast", frames.iter().flat_map(beast).collect()), ("avr", avr)] {
        let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
        let feed = format!("{scheme}://{}?name=roof&clock=gps&date=2024-06-06", receiver.local_addr().unwrap());
        let server = Server::start(&["--feed", &feed]);
        for part in [&bytes[..bytes.len() / 2], &bytes[bytes.len() / 2 + 1..]] {
            receiver.accept().unwrap().0.write_all(part).unwrap();
        }
        wait_for(&server, r#"aloft_feed_messages_total{feed="roof"}"#, (frames.len() - 3) as f64);
        wait_for(&server, r#"aloft_feed_observations_total{feed="roof"}"#, 1_000.0);

        let everything =
            "forecast --lat 48 --lon 1 --fl 350 --model knn --neighbors 4096 --show-neighbors --format csv";
        let mut cruise = csv_rows(&server.run(&Vec::from_iter(everything.split(' '))));
        cruise.retain(|row| number(row, "altitude_ft") > 30_000.0);
        cruise.sort_by_key(|row| row["time"].parse::<aloft::Timestamp>().unwrap());
        let step = |pair: &[Row], name| number(&pair[0], name) - number(&pair[1], name);
        let steady =
            cruise.windows(2).filter(|pair| step(pair, "wind_u_kt").hypot(step(pair, "wind_v_kt")) < 10.0).count();
        assert!(cruise.len() > 300 && steady * 100 >= (cruise.len() - 1) * 99);
    }
}
