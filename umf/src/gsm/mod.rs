//! Text messages through a GSM modem in PDU mode (3GPP TS 23.038, 23.040, 27.005 and 27.007).

mod command;
mod link;
mod modem;
pub(crate) mod pdu;

pub use link::SmsLink;
pub use modem::{Modem, ModemError, Stats};
pub use pdu::{MAX_PDU_LEN, PhoneNumber, Sms};
