//! Carries [`Traffic`]'s questions to a base and its answers back, by the routing daemon's routes.

use std::fs;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::{Context, Result};
use relay_iaa::{MAX_FRAME_LEN, Traffic};
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;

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
            let host = match host {
                IpAddr::V4(host) => host.to_ipv6_mapped(),
                IpAddr::V6(host) => host,
            };
            // With no route there is no answer, which says all that there is to say.
            let _ = self.socket.try_send_to(&frame[..len], (host, self.port).into());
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
        !self.bases.is_empty() || !self.routed_hosts().is_empty()
    }

    fn routed_hosts(&self) -> Vec<IpAddr> {
        let [four, six] = ["route", "ipv6_route"]
            .map(|table| fs::read_to_string(format!("/proc/net/{table}")).unwrap_or_default());
        let lines = four.lines().chain(six.lines());
        lines.filter_map(|line| routed_host(line, &self.interface)).collect()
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

/// The host, if this line of one of the kernel's tables is a route to a single other one.
fn routed_host(line: &str, interface: &str) -> Option<IpAddr> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [device, host, _, _, _, _, _, "FFFFFFFF", ..] if device == interface => {
            Some(Ipv4Addr::from(u32::from_str_radix(host, 16).ok()?.to_ne_bytes()).into())
        }
        // The node's own addresses are here too, and have no gateway.
        [host, "80", _, _, gateway, _, _, _, _, device] if device == interface => {
            let [host, gateway] = [host, gateway].map(|hex| u128::from_str_radix(hex, 16).ok());
            (gateway? != 0).then_some(Ipv6Addr::from(host?).into())
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_routes_to_other_single_hosts_on_the_radio_are_asked() {
        let (none, gateway) = ("0".repeat(32), "fe80000000000000000000fffe000001");
        let six = |length, gateway: &str, device| {
            format!(
                "fd000000000000000000000000010007 {length} {none} 00 {gateway} 00000400 00000001 00000000 00000003 {device}"
            )
        };
        let host = u32::from_ne_bytes([192, 0, 2, 7]);
        let four = |mask| format!("wlan0\t{host:08X}\t010200C0\t0007\t0\t0\t0\t{mask}\t0\t0\t0");
        for (line, expected) in [
            (six("80", gateway, "wlan0"), Some("fd00::1:7")),
            (six("80", &none, "wlan0"), None),
            (six("40", gateway, "wlan0"), None),
            (six("80", gateway, "eth0"), None),
            (four("FFFFFFFF"), Some("192.0.2.7")),
            (four("00FFFFFF"), None),
        ] {
            assert_eq!(
                routed_host(&line, "wlan0"),
                expected.map(|host| host.parse().unwrap()),
                "{line}"
            );
        }
    }
}
