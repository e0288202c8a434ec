//! The routes that a routing daemon has put into the kernel's tables.

use std::fs;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// IPv4 is held as mapped into IPv6, whose prefixes are this much longer.
const MAPPED_BITS: u32 = 96;

#[derive(Debug, PartialEq)]
pub struct Route {
    prefix: Ipv6Addr,
    bits: u32,
}

impl Route {
    /// Its destination, if that is a single host.
    pub fn host(&self) -> Option<IpAddr> {
        (self.bits == Ipv6Addr::BITS).then(|| self.prefix.to_canonical())
    }

    pub fn leads_to(&self, host: IpAddr) -> bool {
        let differing = self.prefix.to_bits() ^ mapped(host).to_bits();
        differing.leading_zeros() >= self.bits
    }
}

pub fn mapped(host: IpAddr) -> Ipv6Addr {
    match host {
        IpAddr::V4(host) => host.to_ipv6_mapped(),
        IpAddr::V6(host) => host,
    }
}

pub fn read(interface: &str) -> Vec<Route> {
    let [four, six] = ["route", "ipv6_route"]
        .map(|table| fs::read_to_string(format!("/proc/net/{table}")).unwrap_or_default());
    four.lines().chain(six.lines()).filter_map(|line| parse(line, interface)).collect()
}

/// The interface's own networks and addresses have no gateway, and need no daemon.
fn parse(line: &str, interface: &str) -> Option<Route> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [device, prefix, gateway, _, _, _, _, mask, _, _, _] if device == interface => {
            let [prefix, gateway, mask] =
                [prefix, gateway, mask].map(|hex| u32::from_str_radix(hex, 16).ok());
            let prefix = Ipv4Addr::from(prefix?.to_ne_bytes()).to_ipv6_mapped();
            // Some daemons name no gateway for a neighbour.
            let is_routed = gateway? != 0 || mask? == u32::MAX;
            is_routed.then_some(Route { prefix, bits: MAPPED_BITS + mask?.count_ones() })
        }
        [prefix, bits, _, _, gateway, _, _, _, _, device] if device == interface => {
            let [prefix, gateway] = [prefix, gateway].map(|hex| u128::from_str_radix(hex, 16).ok());
            let bits = u32::from_str_radix(bits, 16).ok()?;
            (gateway? != 0).then_some(Route { prefix: prefix?.into(), bits })
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_daemons_routes_on_the_radio_count() {
        let (none, gateway) = ("0".repeat(32), "fe80000000000000000000fffe000001");
        let six = |bits, gateway: &str, device| {
            format!(
                "fd000000000000000000000000010007 {bits} {none} 00 {gateway} 400 1 0 3 {device}"
            )
        };
        let four = |gateway: u32, mask: [u8; 4]| {
            let [host, mask] = [[192, 0, 2, 7], mask].map(u32::from_ne_bytes);
            format!("wlan0\t{host:08X}\t{gateway:08X}\t0007\t0\t0\t0\t{mask:08X}\t0\t0\t0")
        };
        for line in
            [six("80", &none, "wlan0"), six("80", gateway, "eth0"), four(0, [255, 255, 255, 0])]
        {
            assert_eq!(parse(&line, "wlan0"), None, "{line}");
        }
        for (line, is_host, inside, outside) in [
            (six("80", gateway, "wlan0"), true, "fd00::1:7", "fd00::1:6"),
            (six("40", gateway, "wlan0"), false, "fd00::9", "fd00:0:0:1::"),
            (four(0, [255; 4]), true, "192.0.2.7", "192.0.2.6"),
            (four(1, [255, 255, 255, 0]), false, "192.0.2.200", "192.0.3.7"),
        ] {
            let route = parse(&line, "wlan0").unwrap();
            let [inside, outside] = [inside, outside].map(|host| host.parse().unwrap());
            assert!(route.leads_to(inside) && !route.leads_to(outside), "{line}");
            assert_eq!(route.host(), is_host.then_some(inside));
        }
    }
}
