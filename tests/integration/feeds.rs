//! Live feeds, from senders on loopback or in a network namespace of the test's own.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, UdpSocket};

use crate::files::BARCELONA_RADAR;
use crate::support::*;

const RADAR: [&str; 2] = ["--radar", BARCELONA_RADAR];

/// A CAT048 plot with air data, from a radar of area 20.
fn plot(radar: u8, second: u32) -> Vec<u8> {
    let registers = [2, 0x81, 0x95, 0x15, 0x36, 0xE0, 0x24, 0xD4, 0x50, 0xA7, 0x99, 0xF9, 0x1A, 0x7E, 0x27, 0xC4, 0x60];
    let time = (second * 128).to_be_bytes();
    [&[48, 0, 36, 0xD5, 0xA0, 20, radar][..], &time[1..], &[0x1E, 0, 0x40, 0, 5, 0x78, 0x4C, 0xA5, 0x41], &registers]
        .concat()
}

fn second_of_today() -> u32 {
    (aloft::Timestamp::now().unix_ms() / 1_000 % 86_400) as u32
}

/// Where a feed listens, once it does.
fn address_of(server: &Server, feed: &str) -> String {
    eventually("the feed to open", || {
        let log = server.log();
        let mut events = log.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        events.find_map(|event| event["address"].as_str().filter(|_| event["feed"] == feed).map(str::to_owned))
    })
}

#[track_caller]
fn wait_for(server: &Server, series: &str, least: f64) {
    eventually(series, || (server.metric(series) >= Some(least)).then_some(()));
}

#[test]
fn each_feed_has_its_own_account_and_a_bad_one_harms_no_other() {
    let (radar, babbler) = (TcpListener::bind("127.0.0.1:0").unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let feeds = [
        "udp://127.0.0.1:0?name=near&allow=127.0.0.0/8".to_owned(),
        "udp://127.0.0.1:0?name=picky&allow=192.0.2.1".to_owned(),
        format!("tcp://{}?name=far", radar.local_addr().unwrap()),
        format!("beast://{}?name=noisy", babbler.local_addr().unwrap()),
        format!("avr://{}?name=dead", free_address()),
    ];
    let mut flags = Vec::from_iter(feeds.iter().flat_map(|feed| ["--feed", feed]));
    flags.extend([RADAR, ["--radar", "20/130=41.300702,2.102058,27.257"]].concat());
    let server = Server::start(&flags);
    let mut babble = babbler.accept().unwrap().0;
    babble.write_all(&[0x55; 100_000]).unwrap();

    let (sender, now) = (UdpSocket::bind("127.0.0.1:0").unwrap(), second_of_today());
    sender.send_to(&plot(129, now), address_of(&server, "picky")).unwrap();
    for datagram in [vec![48, 0, 99, 1], plot(129, now)] {
        sender.send_to(&datagram, address_of(&server, "near")).unwrap();
    }
    wait_for(&server, r#"aloft_feed_observations_total{feed="near"}"#, 1.0);
    // A second radar sees the same aircraft: once just then, and once later.
    let mut link = radar.accept().unwrap().0;
    link.write_all(&[plot(130, (now + 1) % 86_400), plot(130, (now + 9) % 86_400)].concat()).unwrap();
    for series in [
        r#"aloft_feed_observations_total{feed="far"}"#,
        r#"aloft_feed_refused_total{feed="far",reason="overlap"}"#,
        r#"aloft_feed_refused_total{feed="near",reason="damaged"}"#,
        r#"aloft_feed_refused_total{feed="picky",reason="sender_not_allowed"}"#,
        r#"aloft_feed_refused_total{feed="noisy",reason="damaged"}"#,
    ] {
        wait_for(&server, series, 1.0);
    }
    assert_eq!(
        [server.metric("aloft_store_observations"), server.metric(r#"aloft_feed_up{feed="dead"}"#)],
        [Some(2.0), Some(0.0)]
    );
    assert!(server.run(&["status"]).contains("feed dead is down: cannot connect"));
}

#[test]
#[ignore = "needs `unshare` and `ip`, and the right to make a network namespace"]
fn multicast_is_heard_on_the_chosen_interface_alone() {
    if std::env::var_os("IN_NAMESPACE").is_none() {
        let script = r#"ip link set lo up multicast on && ip link add a type veth peer name b && ip link set b up &&
            ip address add 10.9.0.1/24 dev a && ip link set a up && exec "$0" --ignored multicast_is_heard"#;
        let mut command = std::process::Command::new("unshare");
        command.args(["--user", "--map-root-user", "--net", "sh", "-c", script]).arg(std::env::current_exe().unwrap());
        return assert!(succeeds(command.env("IN_NAMESPACE", "1")).contains("1 passed"));
    }
    let interfaces = ["a", "10.9.0.1", "lo"];
    let feeds = interfaces.map(|name| format!("udp://239.1.2.3:8600?interface={name}&name={name}&allow=10.9.0.0/24"));
    let server = Server::start(&Vec::from_iter(feeds.iter().flat_map(|feed| ["--feed", feed]).chain(RADAR)));
    interfaces.iter().for_each(|name| drop(address_of(&server, name)));
    let sender = UdpSocket::bind("10.9.0.1:0").unwrap();
    socket2::SockRef::from(&sender).set_multicast_if_v4(&[10, 9, 0, 1].into()).unwrap();
    sender.send_to(&plot(129, second_of_today()), "239.1.2.3:8600").unwrap();

    let [by_name, by_address, elsewhere] =
        interfaces.map(|name| format!(r#"aloft_feed_messages_total{{feed="{name}"}}"#));
    [&by_name, &by_address, "aloft_store_observations"].iter().for_each(|series| wait_for(&server, series, 1.0));
    assert_eq!([server.metric(&elsewhere), server.metric("aloft_store_observations")], [Some(0.0), Some(1.0)]);
}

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
    wait_for(&live, "aloft_store_observations", 5_937.0);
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
