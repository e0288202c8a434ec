//! Monitor and Test framing: 0xFE, a length, two command bytes, data, and the XOR of all but the first.

use embedded_io::Write;
use heapless::Vec;

const START: u8 = 0xfe;
const MAX_DATA_LEN: u8 = 250;
/// The length, the command and the check.
const OVERHEAD: usize = 4;

/// Its type and subsystem, then its id.
pub(super) type Command = [u8; 2];

pub(super) fn write<P: Write>(
    port: &mut P,
    command: Command,
    fields: &[u8],
    payload: &[u8],
) -> Result<(), P::Error> {
    let head = [START, (fields.len() + payload.len()) as u8, command[0], command[1]];
    let check = xor(&head[1..]) ^ xor(fields) ^ xor(payload);
    [&head, fields, payload, &[check]].into_iter().try_for_each(|bytes| port.write_all(bytes))
}

fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |check, byte| check ^ byte)
}

/// Gathers bytes into a frame, and holds it until it is cleared. A damaged frame is dropped.
#[derive(Debug, Default)]
pub(super) struct Deframer {
    has_started: bool,
    bytes: Vec<u8, { MAX_DATA_LEN as usize + OVERHEAD }, u8>,
}

impl Deframer {
    pub fn push(&mut self, byte: u8) {
        if !self.has_started || (self.bytes.is_empty() && byte > MAX_DATA_LEN) {
            self.has_started = byte == START;
        } else if self.bytes.push(byte).is_err()
            || (self.frame().is_some() && xor(&self.bytes) != 0)
        {
            self.clear();
        }
    }

    pub fn frame(&self) -> Option<(Command, &[u8])> {
        let [len, kind, id, data @ .., _check] = self.bytes.as_slice() else { return None };
        (data.len() == usize::from(*len)).then_some(([*kind, *id], data))
    }

    pub fn clear(&mut self) {
        self.has_started = false;
        self.bytes.clear();
    }
}
