//! A station's signal strength, from the Wi-Fi driver.

use std::io;

use anyhow::{Context, Result, bail};
use neli::consts::nl::NlmF;
use neli::consts::nl80211::Nl80211Command;
use neli::consts::socket::NlFamily;
use neli::err::RouterError;
use neli::genl::{AttrTypeBuilder, Genlmsghdr, GenlmsghdrBuilder, NlattrBuilder, NoUserHeader};
use neli::nl::NlPayload;
use neli::router::synchronous::NlRouter;
use neli::types::{Buffer, GenlBuffer};
use neli::utils::Groups;

use super::carrier::HardwareAddress;

// From Linux's `nl80211.h`; `neli` does not name them.
const NL80211_ATTR_IFINDEX: u16 = 3;
const NL80211_ATTR_MAC: u16 = 6;
const NL80211_ATTR_STA_INFO: u16 = 21;
const NL80211_STA_INFO_SIGNAL: u16 = 7;

type Message = Genlmsghdr<Nl80211Command, u16>;

pub struct Nl80211 {
    router: NlRouter,
    family: u16,
}

impl Nl80211 {
    pub fn open(interface_index: u32) -> Result<Self> {
        let (router, _) = NlRouter::connect(NlFamily::Generic, None, Groups::empty())?;
        let family = router.resolve_genl_family("nl80211");
        let driver = Self { family: family.ok().context("this kernel has no nl80211")?, router };
        let interface = [(NL80211_ATTR_IFINDEX, &interface_index.to_ne_bytes()[..])];
        driver
            .ask(Nl80211Command::GetInterface, &interface)
            .context("the interface is not Wi-Fi")?;
        Ok(driver)
    }

    /// That of the last frame from the station.
    pub fn signal_dbm(&self, interface_index: u32, station: &HardwareAddress) -> Result<i8> {
        let index = interface_index.to_ne_bytes();
        let attributes = [(NL80211_ATTR_IFINDEX, &index[..]), (NL80211_ATTR_MAC, station)];
        let reply = self.ask(Nl80211Command::GetStation, &attributes)?;
        let top = reply.attrs().get_attr_handle();
        let info = top.get_nested_attributes::<u16>(NL80211_ATTR_STA_INFO)?;
        let signal = info.get_attr_payload_as::<u8>(NL80211_STA_INFO_SIGNAL).ok();
        signal.map(u8::cast_signed).filter(|&dbm| dbm < 0).context("it reports none in dBm")
    }

    fn ask(&self, command: Nl80211Command, attributes: &[(u16, &[u8])]) -> Result<Message> {
        let mut list = GenlBuffer::new();
        for &(kind, value) in attributes {
            let kind = AttrTypeBuilder::default().nla_type(kind).build()?;
            list.push(
                NlattrBuilder::default().nla_type(kind).nla_payload(Buffer::from(value)).build()?,
            );
        }
        let builder = GenlmsghdrBuilder::<_, u16, NoUserHeader>::default();
        let question = builder.cmd(command).version(1).attrs(list).build()?;
        let replies = self.router.send::<_, _, u16, Message>(
            self.family,
            NlmF::ACK,
            NlPayload::Payload(question),
        )?;
        let mut answer = None;
        for reply in replies {
            match reply {
                Ok(reply) => answer = answer.or(reply.get_payload().cloned()),
                Err(RouterError::Nlmsgerr(refusal)) => {
                    bail!(io::Error::from_raw_os_error(refusal.error().saturating_neg()))
                }
                Err(other) => bail!("{other}"),
            }
        }
        answer.context("the kernel gave no answer")
    }
}
