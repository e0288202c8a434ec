//! Headquarters' modem: texts in, and orders and answers to an SOS out.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::thread::sleep;
use std::time::{Duration, Instant};

use umf::gsm::{Modem, ModemError, PhoneNumber};
use umf::hq::Outcome;
use umf::serial::SerialPort;
use umf::{Bearer, MAX_MESSAGE_LEN, NodeId, Reply, UtcTime};

use super::RETRY;
use crate::host::serial::Device;
use crate::umf::hq::headquarters::Headquarters;

const NAME: &str = "Modem";
const NAP: Duration = Duration::from_millis(20);
/// How long a modem has to find its network before that is a fault.
const START_UP: Duration = Duration::from_secs(3);

#[derive(Default)]
struct Exchange {
    /// Where each node's last new text came from.
    numbers: BTreeMap<NodeId, PhoneNumber>,
    orders_sent: BTreeMap<NodeId, Reply>,
    /// Answers to an SOS that wait to be sent. If one is lost, the tracker calls again.
    answers: BTreeMap<NodeId, (PhoneNumber, Vec<u8>)>,
    storage_fault: Option<String>,
}

pub fn run(hq: &Headquarters, device: &Device) {
    let mut exchange = Exchange::default();
    let serve = |port| Err(exchange.serve(hq, Modem::new(port).keeping_unreadable()));
    device.keep_open(device.open(), serve, |error| {
        hq.set_service(NAME, Err(device.describe(&error)));
        ControlFlow::Continue(())
    });
}

impl Exchange {
    /// Runs until the port fails.
    fn serve(&mut self, hq: &Headquarters, mut modem: Modem<SerialPort>) -> std::io::Error {
        let (start, mut fault) = (Instant::now(), None);
        loop {
            if let Err(error) = modem.poll(start.elapsed().as_millis() as u64) {
                self.orders_sent.clear();
                if let ModemError::Port(error) = error {
                    return error;
                }
                fault = Some(error.to_string());
            }
            self.store_received(hq, &mut modem);
            if modem.is_registered() {
                fault = None;
                self.send(hq, &mut modem);
            }
            let signal = modem.rssi_dbm().map_or("unknown".into(), |dbm| format!("{dbm} dBm"));
            let status = match (modem.can_receive(), modem.stats().missed) {
                _ if !modem.is_registered() => {
                    Err(fault.clone().unwrap_or("not on a network".to_owned()))
                }
                (None | Some(false), _) => {
                    Err("it does not store or list its texts; check its SIM".to_owned())
                }
                (_, missed @ 1..) => {
                    Err(format!("it lost its settings, and {missed} texts with them"))
                }
                _ => self
                    .storage_fault
                    .clone()
                    .map_or(Ok(format!("on a network, signal {signal}")), Err),
            };
            let settling = modem.is_registered() && modem.can_receive().is_none();
            if status.is_ok() || (start.elapsed() > START_UP && !settling) {
                hq.set_service(NAME, status);
            }
            sleep(NAP);
        }
    }

    fn store_received(&mut self, hq: &Headquarters, modem: &mut Modem<SerialPort>) {
        let Some(pdu) = modem.received_pdu() else { return };
        let mut receiver = hq.server.receiver();
        let heard_before: Vec<_> =
            receiver.rescuers().map(|r| (r.member.device.node, r.last_heard)).collect();
        let read = receiver.handle_pdu(UtcTime::now(), pdu);
        if let Ok(Some((text, Outcome { result: Ok(node), reply, .. }))) = &read
            && let Some(number) = &text.sender
        {
            // Anyone can replay a text from their own number.
            if !heard_before.contains(&(*node, receiver.rescuer(*node).and_then(|r| r.last_heard)))
            {
                self.numbers.insert(*node, number.clone());
            }
            let answers_sos =
                |line: &&[u8]| matches!(Reply::decode(line), Ok(Reply::Heard { sos: true, .. }));
            let answer = reply.split(|&byte| byte == b'\n').find(answers_sos);
            self.answers.extend(answer.map(|line| (*node, (number.clone(), line.to_vec()))));
        }
        let kept = receiver.kept_texts();
        drop(receiver);
        if let Ok(kept) = kept {
            hq.keep_texts(kept);
        }
        self.storage_fault = read.err().map(|error| format!("texts wait on the SIM: {error}"));
        if self.storage_fault.is_none() { modem.delete_received() } else { sleep(RETRY) }
    }

    /// Texts an answer, or else an order, once, to a tracker that was last heard by SMS.
    fn send(&mut self, hq: &Headquarters, modem: &mut Modem<SerialPort>) {
        self.answers.retain(|_, (number, answer)| modem.send(number, answer).is_err());
        let receiver = hq.server.receiver();
        for (&node, number) in &self.numbers {
            let by_sms = receiver.rescuer(node).filter(|rescuer| {
                let report = rescuer.last_received.map(|entry| (entry.received, entry.bearer));
                let status = rescuer.status.map(|heard| (heard.received, heard.status.bearer));
                report.max(status).is_some_and(|(_, bearer)| bearer == Bearer::Sms)
            });
            let Some((rescuer, order)) = by_sms.and_then(|r| Some((r, r.pending_order()?))) else {
                continue;
            };
            let mut text = [0; MAX_MESSAGE_LEN];
            if self.orders_sent.get(&node) != Some(&order)
                && let Ok(len) = order.encode(rescuer.member.device.key.as_ref(), &mut text)
                && modem.send(number, &text[..len]).is_ok()
            {
                self.orders_sent.insert(node, order);
            }
        }
    }
}
