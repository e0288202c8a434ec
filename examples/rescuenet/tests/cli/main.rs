//! The command line, run as a user runs it.
#![cfg(test)]

mod crumbs;
mod dtn;
mod hq;
mod input;
mod links;
mod locate;
mod post;
mod relays;
mod support;
mod triage;
mod umf;
mod web;
