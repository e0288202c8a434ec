//! A station's signal strength, over generic netlink. The numbers are those of Linux's
//! `netlink.h`, `genetlink.h` and `nl80211.h`, and are in the host's byte order.

use std::io::{self, Read, Write};
use std::time::Duration;

use anyhow::{Context, Result};
use socket2::{Domain, Socket, Type};

use super::carrier::HardwareAddress;

const AF_NETLINK: i32 = 16;
const NETLINK_GENERIC: i32 = 16;
const NLM_F_REQUEST: u16 = 1;
const NLMSG_ERROR: u16 = 2;
/// `nlmsghdr` and `genlmsghdr`.
const HEADERS_LEN: usize = 20;
const NLA_TYPE_MASK: u16 = 0x3fff;
const GENL_ID_CTRL: u16 = 16;
const CTRL_CMD_GETFAMILY: u8 = 3;
const CTRL_ATTR_FAMILY_ID: u16 = 1;
const CTRL_ATTR_FAMILY_NAME: u16 = 2;
const NL80211_CMD_GET_INTERFACE: u8 = 5;
const NL80211_CMD_GET_STATION: u8 = 17;
const NL80211_ATTR_IFINDEX: u16 = 3;
const NL80211_ATTR_MAC: u16 = 6;
const NL80211_ATTR_STA_INFO: u16 = 21;
const NL80211_STA_INFO_SIGNAL: u16 = 7;

struct Netlink {
    socket: Socket,
    sequence: u32,
}

impl Netlink {
    fn open() -> io::Result<Self> {
        let socket =
            Socket::new(Domain::from(AF_NETLINK), Type::DGRAM, Some(NETLINK_GENERIC.into()))?;
        socket.set_read_timeout(Some(Duration::from_millis(200)))?;
        Ok(Self { socket, sequence: 0 })
    }

    /// Gives the reply's attributes.
    fn ask(
        &mut self,
        family: u16,
        command: u8,
        attributes: &[(u16, &[u8])],
    ) -> io::Result<Vec<u8>> {
        self.sequence = self.sequence.wrapping_add(1);
        let body: Vec<u8> =
            attributes.iter().flat_map(|&(kind, value)| encode(kind, value)).collect();
        let (len, sequence) =
            (((HEADERS_LEN + body.len()) as u32).to_ne_bytes(), self.sequence.to_ne_bytes());
        let parts: [&[u8]; 7] = [
            &len,
            &family.to_ne_bytes(),
            &NLM_F_REQUEST.to_ne_bytes(),
            &sequence,
            &[0; 4],
            &[command, 1, 0, 0],
            &body,
        ];
        self.socket.write_all(&parts.concat())?;
        let mut reply = vec![0; 1 << 14];
        loop {
            let len = self.socket.read(&mut reply)?;
            // One that came too late for an earlier question is passed over.
            let Some((head, rest)) = reply[..len]
                .split_first_chunk::<HEADERS_LEN>()
                .filter(|(head, _)| head[8..12] == sequence)
            else {
                continue;
            };
            if head[4..6] == NLMSG_ERROR.to_ne_bytes() {
                return Err(io::Error::from_raw_os_error(
                    i32::from_ne_bytes([head[16], head[17], head[18], head[19]]).saturating_neg(),
                ));
            }
            return Ok(rest.to_vec());
        }
    }

    fn family(&mut self, name: &str) -> Result<u16> {
        let reply = self.ask(
            GENL_ID_CTRL,
            CTRL_CMD_GETFAMILY,
            &[(CTRL_ATTR_FAMILY_NAME, &[name.as_bytes(), &[0]].concat())],
        );
        let id = reply.ok().and_then(|reply| find(&reply, CTRL_ATTR_FAMILY_ID)?.try_into().ok());
        id.map(u16::from_ne_bytes).with_context(|| format!("this kernel has no {name}"))
    }
}

fn encode(kind: u16, value: &[u8]) -> Vec<u8> {
    let mut bytes = [&(4 + value.len() as u16).to_ne_bytes(), &kind.to_ne_bytes(), value].concat();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

fn find(mut attributes: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let &[a, b, c, d] = attributes.first_chunk()?;
        let len = usize::from(u16::from_ne_bytes([a, b]));
        let value = attributes.get(4..len)?;
        if u16::from_ne_bytes([c, d]) & NLA_TYPE_MASK == wanted {
            return Some(value);
        }
        attributes = attributes.get(len.next_multiple_of(4)..)?;
    }
}

/// That of the last frame from the station.
fn station_signal(reply: &[u8]) -> Option<i8> {
    let &[signal] = find(find(reply, NL80211_ATTR_STA_INFO)?, NL80211_STA_INFO_SIGNAL)? else {
        return None;
    };
    Some(signal as i8).filter(|&dbm| dbm < 0)
}

pub struct Nl80211 {
    netlink: Netlink,
    family: u16,
}

impl Nl80211 {
    pub fn open(interface_index: u32) -> Result<Self> {
        let mut netlink = Netlink::open()?;
        let family = netlink.family("nl80211")?;
        let interface = [(NL80211_ATTR_IFINDEX, &interface_index.to_ne_bytes()[..])];
        netlink
            .ask(family, NL80211_CMD_GET_INTERFACE, &interface)
            .context("the interface is not Wi-Fi")?;
        Ok(Self { netlink, family })
    }

    pub fn signal_dbm(&mut self, interface_index: u32, station: &HardwareAddress) -> Result<i8> {
        let attributes = [
            (NL80211_ATTR_IFINDEX, &interface_index.to_ne_bytes()[..]),
            (NL80211_ATTR_MAC, station),
        ];
        station_signal(&self.netlink.ask(self.family, NL80211_CMD_GET_STATION, &attributes)?)
            .context("it reports none in dBm")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernel_answers_questions_and_its_refusals_are_errors() {
        let mut netlink = Netlink::open().unwrap();
        assert!(netlink.family("no such family").is_err());
        assert_eq!(netlink.family("nlctrl").unwrap(), GENL_ID_CTRL);
    }

    #[test]
    fn a_stations_signal_is_found_among_nested_attributes() {
        let info = [
            encode(1, &[9; 4]),
            encode(NL80211_STA_INFO_SIGNAL, &[-71i8 as u8]),
            encode(13, &[200]),
        ]
        .concat();
        let reply =
            [encode(NL80211_ATTR_MAC, &[2; 6]), encode(NL80211_ATTR_STA_INFO | 0x8000, &info)]
                .concat();
        assert_eq!(station_signal(&reply), Some(-71));
        assert!((0..reply.len()).all(|len| station_signal(&reply[..len]).is_none()));
    }
}
