//! Reading frames.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use umf::{Batch, DecodeError, Frame, NodeId};

use super::reply::RnUmfReply;
use super::status::RnUmfStatus;
use super::values::{RnUmfReport, BEARERS, RN_UMF_NODE_ID_SIZE};
use crate::arguments::{answer, array, code, fill, offer, room};
use crate::sizes::RnUmfDevice;
use crate::status::{run, Outcome, RnStatus, RnText};
use crate::storage::get;

/// What a frame is, and which fields of the `RnUmfFrame` say more.
#[repr(u8)]
#[derive(Default)]
pub enum RnUmfFrameKind {
    /// One fix, in `message`.
    #[default]
    Message,
    /// Many fixes, which `rn_umf_batch_reports` gives.
    Batch,
    /// A `reply` from headquarters. It has no code, bearer or time of sending.
    Reply,
    /// A heartbeat or an SOS, in `status`.
    Status,
}

/// What a message says besides who sent it.
#[repr(C)]
#[derive(Default)]
pub struct RnUmfMessage {
    /// The fix.
    pub report: RnUmfReport,
    /// Whether the sender reads replies. The paper's devices do not.
    pub wants_ack: bool,
    /// Whether `interval_s` is known.
    pub has_interval: bool,
    /// The interval at which the sender says it reports.
    pub interval_s: u16,
    /// The last field, which points into the decoded text.
    pub extension: RnText,
}

/// Any frame. Fields that its kind does not name are 0.
#[repr(C)]
#[derive(Default)]
pub struct RnUmfFrame {
    /// What it is.
    pub kind: RnUmfFrameKind,
    /// The `RnUmfBearer` that it was sent over.
    pub bearer: u8,
    /// The device's security code.
    pub code: u16,
    /// The device's name; empty in a refusal.
    pub node: [c_char; RN_UMF_NODE_ID_SIZE],
    /// When it was sent.
    pub sent_unix_ms: i64,
    /// A message.
    pub message: RnUmfMessage,
    /// A reply.
    pub reply: RnUmfReply,
    /// A heartbeat or an SOS.
    pub status: RnUmfStatus,
}

impl RnUmfFrame {
    fn describe(frame: Frame) -> Outcome<Self> {
        let mut out = Self::default();
        let (bearer, node, security_code, sent) = match frame {
            Frame::Message(message) => {
                out.message = RnUmfMessage {
                    report: message.report().into(),
                    wants_ack: message.wants_ack(),
                    has_interval: message.interval_s().is_some(),
                    interval_s: message.interval_s().unwrap_or(0),
                    extension: message.extension.into(),
                };
                (message.bearer, message.node, message.code, message.sent)
            }
            Frame::Batch(batch) => {
                out.kind = RnUmfFrameKind::Batch;
                (umf::Bearer::Sms, batch.node, batch.code, batch.sent)
            }
            Frame::Status(status) => {
                (out.kind, out.status) = (RnUmfFrameKind::Status, status.into());
                (status.bearer, status.node, status.code, status.sent())
            }
            Frame::Reply(reply) => {
                let (reply, node) = RnUmfReply::describe(reply)?;
                let node = node.map(name).unwrap_or_default();
                return Ok(Self { kind: RnUmfFrameKind::Reply, node, reply, ..out });
            }
            _ => return Err(RnStatus::Version),
        };
        (out.bearer, out.node) = (code(BEARERS, bearer), name(node));
        (out.code, out.sent_unix_ms) = (security_code.get(), sent.unix_ms());
        Ok(out)
    }
}

fn name(node: NodeId) -> [c_char; RN_UMF_NODE_ID_SIZE] {
    let bytes = node.as_str().as_bytes();
    core::array::from_fn(|at| bytes.get(at).map_or(0, |&byte| byte as c_char))
}

fn refusal(error: DecodeError, field: Option<&mut MaybeUninit<RnText>>) -> RnStatus {
    let name = match error {
        DecodeError::TooLong => return RnStatus::TooLong,
        DecodeError::Version => return RnStatus::Version,
        DecodeError::Field(name) => name,
        DecodeError::Kind | _ => "frame name",
    };
    offer(field, name.as_bytes().into());
    RnStatus::Malformed
}

/// Reads one frame, without a line end. This does not authenticate it: see `rn_umf_frame_verify`.
/// With `RN_STATUS_MALFORMED` it names the `field`, which may be null.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_frame_decode(
    text: *const c_char,
    len: usize,
    frame: Option<&mut MaybeUninit<RnUmfFrame>>,
    field: Option<&mut MaybeUninit<RnText>>,
) -> RnStatus {
    // SAFETY: the caller lends `len` bytes.
    let bytes = unsafe { array(text.cast(), len) };
    answer(frame, || {
        RnUmfFrame::describe(Frame::decode(bytes?).map_err(|error| refusal(error, field))?)
    })
}

/// `RN_STATUS_OK` only if the frame ends in a MAC made with the device's key.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_frame_verify(
    text: *const c_char,
    len: usize,
    device: Option<&RnUmfDevice>,
) -> RnStatus {
    run(|| {
        // SAFETY: the caller lends `len` bytes.
        let bytes = unsafe { array(text.cast(), len) }?;
        let is_genuine = get(device)?.key.as_ref().is_some_and(|key| Frame::verify(bytes, key));
        is_genuine.then_some(()).ok_or(RnStatus::Unauthenticated)
    })
}

/// The reports of a batch. Room for `RN_UMF_MAX_BATCH_FIXES` is always enough.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_batch_reports(
    text: *const c_char,
    len: usize,
    reports: *mut RnUmfReport,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> RnStatus {
    answer(count, || {
        // SAFETY: the caller lends `len` bytes, and room for `capacity` reports.
        let (bytes, room) = unsafe { (array(text.cast(), len)?, room(reports, capacity)?) };
        let batch = Batch::decode(bytes).map_err(|error| refusal(error, None))?;
        fill(room, batch.reports().map(Into::into))
    })
}
