//! Two channels on a virtual clock, over a line with a rate, a delay and buffers without end.

use std::collections::VecDeque;
use std::fmt::Debug;

use dtn_sync::Storage;
use dtn_sync::session::{Channel, Stats};

use crate::support::*;

/// What Noise adds to a record.
const OVERHEAD_BYTES: usize = 18;

pub struct Line {
    pub channels: [Channel; 2],
    pub now_ms: u64,
    pub bytes_per_s: u64,
    delay_ms: u64,
    /// When each direction has sent all that it was given.
    busy_us: [u64; 2],
    flight: [VecDeque<(u64, Vec<u8>)>; 2],
    /// Every record, and who sent it.
    pub records: Vec<(usize, Vec<u8>)>,
}

impl Line {
    pub fn new<A, B>(a: &Node<A>, b: &Node<B>, bytes_per_s: u64, delay_ms: u64) -> Self {
        let channels = Link::new(a, b, 1).sessions.map(Channel::new);
        let (busy_us, flight, records) = Default::default();
        Self { channels, now_ms: 0, bytes_per_s, delay_ms, busy_us, flight, records }
    }

    fn serve<S: Storage<Error: Debug>>(&mut self, end: usize, store: &mut S) {
        let (channel, now_ms) = (&mut self.channels[end], self.now_ms);
        while self.flight[1 - end].front().is_some_and(|(due_ms, _)| *due_ms <= now_ms) {
            let (_, record) = self.flight[1 - end].pop_front().unwrap();
            channel.handle_record(now_ms, &record, store).unwrap();
        }
        let mut buffer = [0; Channel::MAX_RECORD_LEN];
        while let Some(len) = channel.poll_transmit(now_ms, &mut buffer, store).unwrap() {
            let takes_us = (len + OVERHEAD_BYTES) as u64 * 1_000_000 / self.bytes_per_s;
            self.busy_us[end] = self.busy_us[end].max(now_ms * 1000) + takes_us;
            let due_ms = self.busy_us[end] / 1000 + self.delay_ms;
            self.flight[end].push_back((due_ms, buffer[..len].to_vec()));
            self.records.push((end, buffer[..len].to_vec()));
        }
        store.commit().unwrap();
    }

    /// Runs until `done` or for `limit_ms`, and returns how long it ran.
    pub fn run<A: Storage<Error: Debug>, B: Storage<Error: Debug>>(
        &mut self,
        a: &mut Node<A>,
        b: &mut Node<B>,
        limit_ms: u64,
        mut done: impl FnMut(&mut Node<A>, &mut Node<B>) -> bool,
    ) -> u64 {
        let start_ms = self.now_ms;
        while self.now_ms - start_ms < limit_ms && !done(a, b) {
            self.serve(0, &mut a.store);
            self.serve(1, &mut b.store);
            self.now_ms += 10;
        }
        self.now_ms - start_ms
    }

    pub fn close<A: Storage<Error: Debug>, B: Storage<Error: Debug>>(
        &mut self,
        a: &mut Node<A>,
        b: &mut Node<B>,
    ) -> [Stats; 2] {
        self.channels[0].close(&mut a.store).unwrap();
        self.channels[1].close(&mut b.store).unwrap();
        self.channels.each_mut().map(|channel| channel.session().stats())
    }

    pub fn settle<A: Storage<Error: Debug>, B: Storage<Error: Debug>>(
        &mut self,
        a: &mut Node<A>,
        b: &mut Node<B>,
    ) -> [Stats; 2] {
        while !self.channels.iter_mut().all(|channel| channel.session().is_settled()) {
            assert!(self.now_ms < 1_000_000, "it never settled");
            self.run(a, b, 10, |_, _| false);
        }
        self.close(a, b)
    }
}

/// A whole contact over a fast line.
pub fn sync<A: Storage<Error: Debug>, B: Storage<Error: Debug>>(
    a: &mut Node<A>,
    b: &mut Node<B>,
) -> [Stats; 2] {
    Line::new(a, b, 10_000_000, 0).settle(a, b)
}

/// A contact that is cut after `cut_ms`.
pub fn sync_briefly<A: Storage<Error: Debug>, B: Storage<Error: Debug>>(
    a: &mut Node<A>,
    b: &mut Node<B>,
    bytes_per_s: u64,
    cut_ms: u64,
) -> [Stats; 2] {
    let mut line = Line::new(a, b, bytes_per_s, 0);
    line.run(a, b, cut_ms, |_, _| false);
    line.close(a, b)
}
