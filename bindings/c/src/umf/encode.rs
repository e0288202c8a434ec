//! Writing frames.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use umf::{Batch, EncodeError, Message, UtcTime};

use super::reply::RnUmfReply;
use super::status::RnUmfStatus;
use super::values::{RnUmfReport, BEARERS, RN_UMF_MAX_BATCH_FIXES, RN_UMF_MAX_MESSAGE_LEN};
use crate::arguments::{answer, array, given, variant};
use crate::sizes::RnUmfDevice;
use crate::status::{Outcome, RnStatus};
use crate::storage::get;

/// The room for a frame's text, with its NUL.
pub const RN_UMF_LINE_SIZE: usize = RN_UMF_MAX_MESSAGE_LEN + 1;

/// A frame to send, without a line end.
#[repr(C)]
pub struct RnUmfLine {
    /// Its length without the NUL.
    pub len: usize,
    /// The frame, and then a NUL.
    pub text: [c_char; RN_UMF_LINE_SIZE],
}

impl From<EncodeError> for RnStatus {
    fn from(error: EncodeError) -> Self {
        match error {
            EncodeError::TooLong => Self::TooLong,
            EncodeError::Field(_) | _ => Self::Invalid,
        }
    }
}

fn write(
    line: Option<&mut MaybeUninit<RnUmfLine>>,
    encode: impl FnOnce(&mut [u8]) -> Outcome<usize>,
) -> RnStatus {
    answer(line, || {
        let mut bytes = [0; RN_UMF_LINE_SIZE];
        let [frame @ .., _nul] = &mut bytes;
        let len = encode(frame)?;
        bytes.iter_mut().skip(len).for_each(|byte| *byte = 0);
        Ok(RnUmfLine { len, text: bytes.map(|byte| byte as c_char) })
    })
}

/// A message exactly as the paper's devices send it over an `RnUmfBearer`: no MAC, and no
/// acknowledgement asked for.
#[no_mangle]
pub extern "C" fn rn_umf_message_encode(
    device: Option<&RnUmfDevice>,
    bearer: u8,
    report: Option<&RnUmfReport>,
    sent_unix_ms: i64,
    line: Option<&mut MaybeUninit<RnUmfLine>>,
) -> RnStatus {
    write(line, |out| {
        let (report, sent) = (given(report)?.read()?, UtcTime::from_unix_ms(sent_unix_ms)?);
        Ok(Message::new(get(device)?, variant(BEARERS, bearer)?, &report, sent).encode(out)?)
    })
}

/// A message that asks for an acknowledgement and carries the whole report and, given a key, a MAC.
/// `interval_s`, the reporting interval, may be null.
#[no_mangle]
pub extern "C" fn rn_umf_message_encode_extended(
    device: Option<&RnUmfDevice>,
    bearer: u8,
    report: Option<&RnUmfReport>,
    sent_unix_ms: i64,
    interval_s: Option<&u16>,
    line: Option<&mut MaybeUninit<RnUmfLine>>,
) -> RnStatus {
    write(line, |out| {
        let (report, sent) = (given(report)?.read()?, UtcTime::from_unix_ms(sent_unix_ms)?);
        let (device, bearer) = (get(device)?, variant(BEARERS, bearer)?);
        Ok(Message::encode_extended(device, bearer, &report, sent, interval_s.copied(), out)?)
    })
}

/// As many of the first `reports` as fit one SMS. `taken` says how many that was.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_batch_encode(
    device: Option<&RnUmfDevice>,
    reports: *const RnUmfReport,
    count: usize,
    sent_unix_ms: i64,
    taken: Option<&mut MaybeUninit<usize>>,
    line: Option<&mut MaybeUninit<RnUmfLine>>,
) -> RnStatus {
    write(line, |out| {
        // SAFETY: the caller lends `count` reports.
        let reports = unsafe { array(reports, count) }?;
        let mut read = [reports.first().ok_or(RnStatus::Invalid)?.read()?; RN_UMF_MAX_BATCH_FIXES];
        for (read, report) in read.iter_mut().zip(reports) {
            *read = report.read()?;
        }
        let (read, sent) =
            (read.get(..count).unwrap_or(&read), UtcTime::from_unix_ms(sent_unix_ms)?);
        let (fitted, len) = Batch::encode(get(device)?, read, sent, out)?;
        given(taken)?.write(fitted);
        Ok(len)
    })
}

/// A heartbeat or an SOS over an `RnUmfBearer`, with a MAC if the device has a key.
#[no_mangle]
pub extern "C" fn rn_umf_status_encode(
    device: Option<&RnUmfDevice>,
    bearer: u8,
    status: Option<&RnUmfStatus>,
    line: Option<&mut MaybeUninit<RnUmfLine>>,
) -> RnStatus {
    write(line, |out| {
        let device = get(device)?;
        Ok(given(status)?
            .read(device, variant(BEARERS, bearer)?)?
            .encode(device.key.as_ref(), out)?)
    })
}

/// Headquarters' reply to a device, with a MAC if the device has a key.
#[no_mangle]
pub extern "C" fn rn_umf_reply_encode(
    device: Option<&RnUmfDevice>,
    reply: Option<&RnUmfReply>,
    line: Option<&mut MaybeUninit<RnUmfLine>>,
) -> RnStatus {
    write(line, |out| {
        let device = get(device)?;
        Ok(given(reply)?.read(device.node)?.encode(device.key.as_ref(), out)?)
    })
}
