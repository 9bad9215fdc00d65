//! ASTERIX in datagrams, to one address or to a multicast group.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use anyhow::Context;
use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};
use tokio::net::UdpSocket;

use super::address::Network;
use super::outlet::Outlet;
use crate::decode::AsterixDecoder;
use crate::types::Timestamp;

/// Several seconds of a continent's radars. The system may grant less: on Linux, up to `net.core.rmem_max`.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;

pub(super) async fn receive(
    address: SocketAddr,
    interface: Option<&str>,
    allowed: &[Network],
    decoder: &mut AsterixDecoder,
    outlet: &mut Outlet,
) -> anyhow::Result<Infallible> {
    let socket = open(address, interface)?;
    outlet.health.set_up(socket.local_addr()?);
    let mut datagram = vec![0; 1 << 16];
    loop {
        let (length, sender) = outlet.while_waiting(socket.recv_from(&mut datagram)).await?;
        if allowed.is_empty() || allowed.iter().any(|network| network.contains(sender.ip())) {
            decoder.datagram(&datagram[..length], 0, Some(Timestamp::now()), &mut outlet.decoded);
        } else {
            outlet.turn_away(sender);
        }
    }
}

fn open(address: SocketAddr, interface: Option<&str>) -> anyhow::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    let _ = socket.set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
    socket.set_nonblocking(true)?;
    let mut bound = address;
    if address.ip().is_multicast() {
        // Other programs may want the same group.
        socket.set_reuse_address(true)?;
        join(&socket, address.ip(), interface).with_context(|| match interface {
            Some(interface) => format!("cannot join {} on {interface}", address.ip()),
            None => format!("cannot join {}; ?interface= chooses where", address.ip()),
        })?;
        // Unix hears only the group when bound to it. Windows does not allow that, and does not need it.
        if cfg!(windows) {
            bound.set_ip(if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { [0_u8; 16].into() });
        }
    }
    socket.bind(&bound.into()).with_context(|| format!("cannot listen on {address}"))?;
    Ok(UdpSocket::from_std(socket.into())?)
}

/// The interface is given by its name, its index or, for IPv4, its address.
fn join(socket: &Socket, group: IpAddr, interface: Option<&str>) -> io::Result<()> {
    let index = || interface.map_or(Ok(0), |text| text.parse().or_else(|_| index_of(socket, text)));
    match group {
        IpAddr::V4(group) => {
            // Or it would also hear the group on interfaces where another program has joined it.
            #[cfg(target_os = "linux")]
            socket.set_multicast_all_v4(false)?;
            match interface.map_or(Ok(Ipv4Addr::UNSPECIFIED), str::parse) {
                Ok(address) => socket.join_multicast_v4(&group, &address),
                Err(_) => socket.join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(index()?)),
            }
        }
        IpAddr::V6(group) => socket.join_multicast_v6(&group, index()?),
    }
}

#[cfg(target_os = "linux")]
fn index_of(socket: &Socket, name: &str) -> io::Result<u32> {
    Ok(rustix::net::netdevice::name_to_index(socket, name)?)
}

#[cfg(not(target_os = "linux"))]
fn index_of(_: &Socket, _: &str) -> io::Result<u32> {
    Err(io::Error::other("on this system, give the interface's address or index"))
}
