//! Carries [`Traffic`]'s questions to a base and its answers back, by the routing daemon's routes.

use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use anyhow::{Context, Result};
use relay_iaa::{MAX_FRAME_LEN, Traffic};
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;

use super::routes::{self, Route, mapped};

/// While no base answers, so many of the other hosts are asked at a time.
const ASKED_AT_ONCE: usize = 8;

pub struct Echo {
    socket: UdpSocket,
    interface: String,
    interface_index: u32,
    port: u16,
    /// What the user gave.
    bases: Vec<IpAddr>,
    /// Who answered last.
    base: Option<IpAddr>,
    last_asked: Option<IpAddr>,
}

impl Echo {
    pub fn open(
        interface: &str,
        interface_index: u32,
        port: u16,
        bases: Vec<IpAddr>,
    ) -> Result<Self> {
        let socket = bind(interface, port)?;
        let interface = interface.to_owned();
        Ok(Self { socket, interface, interface_index, port, bases, base: None, last_asked: None })
    }

    /// A radio that was unplugged comes back as another interface of the same name.
    pub fn follow(&mut self, interface_index: u32) -> Result<()> {
        if interface_index != self.interface_index {
            self.socket = bind(&self.interface, self.port)?;
            self.interface_index = interface_index;
        }
        Ok(())
    }

    /// Only a base answers, so none needs to be named: it is one of the hosts that have a route.
    pub fn ask(&mut self, traffic: &mut Traffic) {
        let mut frame = [0; MAX_FRAME_LEN];
        let Some(len) = traffic.poll_transmit(&mut frame) else { return };
        let mut hosts = Vec::new();
        if !traffic.is_passing() {
            hosts = if self.bases.is_empty() { self.routed_hosts() } else { self.bases.clone() };
            hosts.sort();
            let next = hosts.partition_point(|&host| Some(host) <= self.last_asked);
            hosts.rotate_left(next);
            hosts.truncate(ASKED_AT_ONCE);
            self.last_asked = hosts.last().copied();
        }
        hosts.extend(self.base.filter(|base| !hosts.contains(base)));
        for host in hosts {
            // With no route there is no answer, which says all that there is to say.
            let _ = self.socket.try_send_to(&frame[..len], (mapped(host), self.port).into());
        }
    }

    pub async fn receive(&self) -> io::Result<(Vec<u8>, SocketAddr)> {
        let mut frame = [0; MAX_FRAME_LEN];
        let (len, sender) = self.socket.recv_from(&mut frame).await?;
        Ok((frame[..len].to_vec(), sender))
    }

    pub fn hear(&mut self, traffic: &mut Traffic, frame: &[u8], sender: SocketAddr) -> Result<()> {
        let (mut answer, was_passing) = ([0; MAX_FRAME_LEN], traffic.is_passing());
        let host = sender.ip().to_canonical();
        if !self.is_routed(host) {
            return Ok(());
        }
        let heard = traffic.handle_frame(frame, &mut answer);
        match heard.with_context(|| format!("a check of traffic from {host}"))? {
            Some(len) => _ = self.socket.try_send_to(&answer[..len], sender),
            None if traffic.is_passing() && !was_passing => self.base = Some(host),
            None => {}
        }
        Ok(())
    }

    /// Whether the daemon has found any way at all, or may have without its showing.
    pub fn has_routes(&self) -> bool {
        !self.bases.is_empty() || !routes::read(&self.interface).is_empty()
    }

    /// A neighbour can be reached with no daemon at all, which would prove nothing.
    fn is_routed(&self, host: IpAddr) -> bool {
        let leads_there = |route: &Route| route.leads_to(host);
        !self.bases.is_empty() || routes::read(&self.interface).iter().any(leads_there)
    }

    fn routed_hosts(&self) -> Vec<IpAddr> {
        routes::read(&self.interface).iter().filter_map(Route::host).collect()
    }
}

/// Bound to the radio, so that an answer over another network proves nothing.
fn bind(interface: &str, port: u16) -> Result<UdpSocket> {
    let bind = || {
        let socket = Socket::new(Domain::IPV6, Type::DGRAM, None)?;
        socket.set_only_v6(false)?;
        socket.set_nonblocking(true)?;
        socket.bind_device(Some(interface.as_bytes()))?;
        socket.bind(&SocketAddr::from((Ipv6Addr::UNSPECIFIED, port)).into())?;
        UdpSocket::from_std(socket.into())
    };
    bind().with_context(|| format!("cannot use port {port} on `{interface}`"))
}
