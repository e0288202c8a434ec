//! The AT commands of 3GPP TS 27.005 and 27.007 that a [`Modem`](super::Modem) gives.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Command {
    EchoOff,
    NumberedErrors,
    PduMode,
    /// Read, write and receive in the SIM's memory, or if that is refused in the modem's own.
    Storage {
        own: bool,
    },
    /// Store each text and announce it, in the first of three ways that the modem takes.
    Indications(u8),
    Signal,
    Registration,
    LteRegistration,
    /// Choose the memory to list.
    Select {
        own: bool,
    },
    List,
    Delete(u16),
    /// With the PDU's length.
    Submit(u16),
}

impl Command {
    /// The text, and a number to follow it.
    pub fn text(self) -> (&'static [u8], Option<u16>) {
        let text: &[u8] = match self {
            // Escape leaves a text prompt at which the modem may have been left.
            Self::EchoOff => b"\x1bATE0",
            Self::NumberedErrors => b"AT+CMEE=1",
            Self::PduMode => b"AT+CMGF=0",
            Self::Storage { own: false } => br#"AT+CPMS="SM","SM","SM""#,
            Self::Storage { own: true } => br#"AT+CPMS="ME","ME","ME""#,
            Self::Indications(0) => b"AT+CNMI=2,1,0,0,0",
            Self::Indications(1) => b"AT+CNMI=1,1",
            Self::Indications(_) => b"AT+CNMI=0,0",
            Self::Signal => b"AT+CSQ",
            Self::Registration => b"AT+CREG?",
            Self::LteRegistration => b"AT+CEREG?",
            Self::Select { own: false } => br#"AT+CPMS="SM""#,
            Self::Select { own: true } => br#"AT+CPMS="ME""#,
            Self::List => b"AT+CMGL=4",
            Self::Delete(index) => return (b"AT+CMGD=", Some(index)),
            Self::Submit(len) => return (b"AT+CMGS=", Some(len)),
        };
        (text, None)
    }

    /// Whether the modem is of no use if it refuses this. Many lack LTE, or a memory of their own.
    pub fn is_vital(self) -> bool {
        matches!(self, Self::EchoOff | Self::PduMode | Self::Submit(_) | Self::Delete(_))
    }

    /// Whether texts can be sent and deleted by the time that this is next.
    pub fn follows_set_up(self) -> bool {
        !matches!(
            self,
            Self::EchoOff
                | Self::NumberedErrors
                | Self::PduMode
                | Self::Storage { .. }
                | Self::Indications(_)
        )
    }
}
