//! The crate, through its public API.
#![cfg(test)]

mod distributed;
mod fading;
mod layouts;
mod planners;
mod reliability;
mod selection;
mod steiner;
mod traffic;
mod wire;

use relay_iaa::layout::{Layout, Radio};
use relay_iaa::{Link, Network, Role};

fn radio() -> Radio {
    Radio::new(100.0).unwrap()
}

fn links(layout: &Layout) -> Network {
    layout.network(&radio()).unwrap()
}

/// A network from a letter a node (base, coupling, responder) and strong two-way links.
fn network(roles: &str, pairs: impl IntoIterator<Item = (usize, usize)>) -> Network {
    let mut network = Network::new();
    for letter in roles.chars() {
        network.add_node(match letter {
            'b' => Role::Base,
            'c' => Role::Coupling,
            _ => Role::Responder,
        });
    }
    for (a, b) in pairs {
        network.set_link(a, b, Link::new(-60.0, None)).unwrap();
        network.set_link(b, a, Link::new(-60.0, None)).unwrap();
    }
    network
}
