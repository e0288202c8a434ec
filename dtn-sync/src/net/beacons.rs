//! The UDP socket on which beacons are broadcast and heard.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Duration;
use std::vec::Vec;

use if_addrs::{IfAddr, Ifv4Addr};
use socket2::{Domain, Socket, Type};

use crate::discovery::Beacon;

/// Broadcasts on the IPv4 networks that the server listens on, and on no others.
#[derive(Debug)]
pub(super) struct Beacons {
    socket: UdpSocket,
    listening: IpAddr,
    port: u16,
}

fn broadcast_address(network: &Ifv4Addr) -> Ipv4Addr {
    network.ip | !network.netmask
}

fn broadcaster(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    // Several nodes on one machine share the port.
    socket.set_reuse_address(true)?;
    socket.set_broadcast(true)?;
    socket.bind(&address.into())?;
    Ok(socket.into())
}

impl Beacons {
    pub fn open(listening: IpAddr, port: u16) -> io::Result<Self> {
        if listening.is_ipv6() && !listening.is_unspecified() {
            return Err(io::Error::other("discovery needs an IPv4 address to listen on"));
        }
        let socket = broadcaster((Ipv4Addr::UNSPECIFIED, port).into())?;
        socket.set_read_timeout(Some(Duration::from_millis(200)))?;
        Ok(Self { socket, listening, port })
    }

    /// Asked anew each time, as a mule's networks come and go.
    fn networks(&self) -> Vec<Ifv4Addr> {
        let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
        let networks = interfaces.filter_map(|interface| match interface.addr {
            IfAddr::V4(network) => Some(network),
            IfAddr::V6(_) => None,
        });
        let listens = |network: &Ifv4Addr| match self.listening {
            IpAddr::V4(ip) if ip.is_loopback() => network.ip.is_loopback(),
            ip => ip.is_unspecified() || ip == network.ip,
        };
        networks.filter(listens).collect()
    }

    /// Whether this node's own beacons come from that address.
    pub fn sends_from(&self, source: IpAddr) -> bool {
        let on_any = || self.networks().iter().any(|network| source == network.ip);
        source == self.listening || self.listening.is_unspecified() && on_any()
    }

    pub fn send(&self, beacon: &Beacon) {
        for network in self.networks() {
            let source =
                if self.listening.is_unspecified() { network.ip.into() } else { self.listening };
            // A network that is down refuses it, and the next beacon tries again.
            let _ = broadcaster((source, 0).into()).and_then(|socket| {
                socket.send_to(&beacon.to_bytes(), (broadcast_address(&network), self.port))
            });
        }
    }

    /// Waits briefly for a datagram. A server on loopback hears only its own machine.
    pub fn receive<'a>(&self, buffer: &'a mut [u8]) -> Option<(&'a [u8], IpAddr)> {
        let (len, source) = self.socket.recv_from(buffer).ok()?;
        (source.ip().is_loopback() || !self.listening.is_loopback())
            .then_some((&buffer[..len], source.ip()))
    }
}
