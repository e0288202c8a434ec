//! The crate's tests, in one binary.
#![allow(clippy::unwrap_used, clippy::panic)]

mod airtime;
mod aprs;
mod budget;
mod client;
mod faults;
mod kiss;
mod outside_data;
mod packets;
mod rig;
