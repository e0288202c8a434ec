//! Beacons in UDP datagrams to all neighbours on one interface. It needs no address to be set up.

use std::fs;
use std::net::{Ipv6Addr, SocketAddrV6, UdpSocket};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
const VERSION: u8 = 1;

pub type HardwareAddress = [u8; 6];

/// A beacon, and the address under which the Wi-Fi driver knows its sender.
pub struct Datagram {
    pub address: HardwareAddress,
    pub frame: Vec<u8>,
}

pub struct Carrier {
    interface: String,
    address: HardwareAddress,
    group: SocketAddrV6,
    sender: UdpSocket,
    receiver: tokio::net::UdpSocket,
}

fn attribute(interface: &str, name: &str) -> Result<String> {
    ensure!(!interface.contains('/'), "`{interface}` is no interface's name");
    let text = fs::read_to_string(Path::new("/sys/class/net").join(interface).join(name));
    Ok(text.with_context(|| format!("there is no interface `{interface}`"))?.trim().to_owned())
}

impl Carrier {
    pub fn open(interface: &str, port: u16) -> Result<Self> {
        let group =
            SocketAddrV6::new(ALL_NODES, port, 0, attribute(interface, "ifindex")?.parse()?);
        let mut address = [0; 6];
        hex::decode_to_slice(attribute(interface, "address")?.replace(':', ""), &mut address)
            .ok()
            .with_context(|| format!("`{interface}` has no hardware address"))?;
        let sender = UdpSocket::bind(group).with_context(|| {
            format!("cannot use port {port} on `{interface}`, which must be up and have IPv6")
        })?;
        sender.set_multicast_loop_v6(false)?;
        sender.set_nonblocking(true)?;
        let receiver = tokio::net::UdpSocket::from_std(sender.try_clone()?)?;
        Ok(Self { interface: interface.to_owned(), address, group, sender, receiver })
    }

    pub fn index(&self) -> u32 {
        self.group.scope_id()
    }

    /// A radio that was unplugged comes back as another interface of the same name.
    pub fn send(&mut self, frame: &[u8]) -> Result<()> {
        let Err(error) =
            self.sender.send_to(&[&[VERSION][..], &self.address, frame].concat(), self.group)
        else {
            return Ok(());
        };
        if attribute(&self.interface, "ifindex")?.parse() != Ok(self.index()) {
            *self = Self::open(&self.interface, self.group.port())?;
        }
        Err(error).with_context(|| {
            format!("cannot send on `{}`, which may be down or still starting", self.interface)
        })
    }

    pub async fn receive(&self) -> Result<Datagram> {
        let mut buffer = [0; 256];
        let len = self.receiver.recv(&mut buffer).await?;
        match buffer[..len] {
            [VERSION, a, b, c, d, e, f, ref frame @ ..] => {
                Ok(Datagram { address: [a, b, c, d, e, f], frame: frame.to_vec() })
            }
            _ => bail!("a datagram on port {} is not a beacon of this version", self.group.port()),
        }
    }
}
