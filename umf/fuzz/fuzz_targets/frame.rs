//! A frame that decodes encodes to the same bytes, or at least to the same meaning.
#![no_main]

use umf::{Batch, Device, DeviceKey, Frame, MAX_MESSAGE_LEN, Reply};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(!Frame::verify(bytes, &DeviceKey::from_bytes([7; 32])));
    let mut out = [0; MAX_MESSAGE_LEN];
    match Frame::decode(bytes) {
        Ok(Frame::Message(message)) => {
            let _ = (message.report(), message.interval_s());
            let len = message.encode(&mut out).unwrap();
            assert_eq!(&out[..len], bytes);
        }
        Ok(Frame::Batch(batch)) => {
            let reports: Vec<_> = batch.reports().collect();
            let device = Device::new(batch.node, batch.code, None);
            let (taken, len) = Batch::encode(&device, &reports, batch.sent, &mut out).unwrap();
            let again: Vec<_> = Batch::decode(&out[..len]).unwrap().reports().collect();
            assert_eq!(again, reports[..taken]);
        }
        Ok(Frame::Reply(reply)) => {
            let len = reply.encode(None, &mut out).unwrap();
            assert_eq!(Reply::decode(&out[..len]), Ok(reply));
        }
        Ok(Frame::Status(status)) => {
            // A status whose numbers were written short may grow past one text.
            if let Ok(len) = status.encode(None, &mut out) {
                assert_eq!(umf::Status::decode(&out[..len]), Ok(status));
            }
        }
        _ => {}
    }
});
