//! Live feeds, from senders on loopback or in a network namespace of the test's own.

use std::io::Write;
use std::net::{TcpListener, UdpSocket};

use crate::support::*;

/// Barcelona's.
pub const RADAR: [&str; 2] = ["--radar", "20/129=41.300702,2.102058,27.257"];

/// A CAT048 plot with air data, from a radar of area 20.
pub fn plot(radar: u8, second: u32) -> Vec<u8> {
    let registers = [2, 0x81, 0x95, 0x15, 0x36, 0xE0, 0x24, 0xD4, 0x50, 0xA7, 0x99, 0xF9, 0x1A, 0x7E, 0x27, 0xC4, 0x60];
    let time = (second * 128).to_be_bytes();
    [&[48, 0, 36, 0xD5, 0xA0, 20, radar][..], &time[1..], &[0x1E, 0, 0x40, 0, 5, 0x78, 0x4C, 0xA5, 0x41], &registers]
        .concat()
}

pub fn second_of_today() -> u32 {
    (aloft::Timestamp::now().unix_ms() / 1_000 % 86_400) as u32
}

/// Where a feed listens, once it does.
pub fn address_of(server: &Server, feed: &str) -> String {
    eventually("the feed to open", || {
        let log = server.log();
        let mut events = log.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        events.find_map(|event| event["address"].as_str().filter(|_| event["feed"] == feed).map(str::to_owned))
    })
}

#[track_caller]
pub fn wait_for(server: &Server, series: &str, least: f64) {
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
        let script = r#"ip link set lo up multicast on && ip link add name a type veth peer name b && ip link set dev b up &&
            ip address add 10.9.0.1/24 dev a && ip link set dev a up && exec "$0" --ignored multicast_is_heard"#;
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
fn a_feed_that_gives_no_wind_says_why() {
    let replayed = |radar: u8, date: &str| {
        (format!("tcp://@?date={date}"), (0..9).flat_map(|turn| plot(radar, 70 * turn)).collect())
    };
    let next_week = aloft::Timestamp::from_unix_ms(aloft::Timestamp::now().unix_ms() + 7 * 86_400_000);
    let next_week = next_week.unwrap().to_string();
    let sbs = b"MSG,4,1,1,4CA541,1,2024/03/01,12:00:00.000,,,,,450,90\r\n".repeat(9);
    let cases: [((String, Vec<u8>), &str); 5] = [
        (replayed(129, &next_week[..10]), "feed 0 gives no wind: 9 refused as in_future"),
        (replayed(7, "2024-03-01"), "feed 1 gives no wind: 8 skipped as no_site: radar 20/7"),
        (("avr://@?".into(), sbs), "feed 2 gives no wind: this is the SBS"),
        (("beast://@?".into(), plot(129, 0)), "start the feed's URL with tcp://"),
        (("tcp://@?".into(), [1, 0, 6, 0x80, 20, 129].repeat(9)), "no wind: it holds only CAT001"),
    ];
    let senders = [(); 5].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let url = |index: usize| cases[index].0.0.replace('@', &senders[index].local_addr().unwrap().to_string());
    let feeds: Vec<_> = (0..5).map(|index| format!("{}&name={index}", url(index))).collect();
    let server = Server::start(&Vec::from_iter(feeds.iter().flat_map(|feed| ["--feed", feed]).chain(RADAR)));
    for (sender, ((_, bytes), cause)) in senders.iter().zip(&cases) {
        let mut link = sender.accept().unwrap().0;
        link.write_all(bytes).unwrap();
        eventually(cause, || server.run(&["status"]).contains(cause).then_some(()));
    }
    assert!(server.log().contains("the feed gives no wind"));
}
