//! `relay-iaa`'s `Node`: a hose coupling, and the base and responders of its network.

use core::mem::MaybeUninit;

use relay_iaa::{BeaconKey, Config, ConfigError, DecodeError, Event, Node, Role, Stats};

use crate::arguments::{answer, array, fill, given, optional_key, room, some, variant};
use crate::rng::RnRng;
use crate::sizes::RnRelayNode;
use crate::status::{run, RnStatus};
use crate::storage::{change, deinit, get, get_mut, holds, init};

holds!(RnRelayNode, Node);

/// The length of a relay network's key.
pub const RN_RELAY_KEY_LEN: usize = 16;
/// The length of an authenticated beacon.
pub const RN_RELAY_MAX_FRAME_LEN: usize = 80;

/// What a relay node is.
#[repr(u8)]
pub enum RnRelayRole {
    /// A base station: always on, and where every route ends.
    Base,
    /// A relay in a hose coupling, which hibernates unless it is needed.
    Coupling,
    /// A responder's radio: always on, and never forwards.
    Responder,
}
const ROLES: &[Role] = &[Role::Base, Role::Coupling, Role::Responder];

/// What a relay node wants from its host. Later releases may add to these.
#[repr(u8)]
pub enum RnRelayEvent {
    /// Something that this header has no name for.
    Other,
    /// Switch the radio on.
    RadioOn,
    /// Switch the radio off, and sleep until the timeout.
    RadioOff,
    /// Start the routing daemon.
    StartRouting,
    /// Stop the routing daemon.
    StopRouting,
    /// The node has a way to a base.
    Connected,
    /// It no longer has. A responder's radio should tell its wearer.
    Disconnected,
    /// A node in earshot runs version 1 of the protocol, and the two cannot work together.
    OlderVersionHeard,
}

/// A relay node's settings. All nodes of a network must have the same times.
#[repr(C)]
pub struct RnRelayConfig {
    /// A link is used only if both ends hear each other this well.
    pub min_rssi_dbm: i8,
    /// A responder whose link is fading asks for one that is this much above `min_rssi_dbm`.
    pub follow_margin_db: u8,
    /// How often a hibernating coupling listens.
    pub listen_period_ms: u32,
    /// How long it listens. An election takes five times as long.
    pub listen_window_ms: u16,
    /// How often bases, responders and active couplings send a beacon.
    pub beacon_interval_ms: u16,
    /// How long a relieved coupling keeps routing.
    pub handover_ms: u16,
    /// The relays are chosen afresh by battery level once in this many periods; 0 is never.
    pub rotation_periods: u16,
    /// An active coupling asks to be relieved when its battery falls below this.
    pub reserve_percent: u8,
    /// How often a hibernating coupling near the route listens for a call to stand in; 0 is never.
    pub standby_period_ms: u16,
    /// How long it listens.
    pub standby_window_ms: u16,
}

macro_rules! convert_config {
    ($($field:ident),*) => {
        impl From<Config> for RnRelayConfig {
            fn from(config: Config) -> Self {
                Self { $($field: config.$field),* }
            }
        }

        impl RnRelayConfig {
            fn read(&self) -> Config {
                let mut config = Config::default();
                $(config.$field = self.$field;)*
                config
            }
        }
    };
}
convert_config! {
    min_rssi_dbm, follow_margin_db, listen_period_ms, listen_window_ms, beacon_interval_ms,
    handover_ms, rotation_periods, reserve_percent, standby_period_ms, standby_window_ms
}

/// A relay node's identity. It is used only during initialisation.
#[repr(C)]
pub struct RnRelaySetup {
    /// Unique in the network.
    pub id: u16,
    /// An `RnRelayRole`.
    pub role: u8,
    /// The network's key. With null and a `key_len` of 0, beacons are not authenticated.
    pub key: *const u8,
    /// `RN_RELAY_KEY_LEN`.
    pub key_len: usize,
    /// A generator that does not repeat across restarts.
    pub rng: RnRng,
}

/// A relay node's counters since its start. They wrap.
#[repr(C)]
pub struct RnRelayStats {
    /// Beacons sent.
    pub frames_sent: u32,
    /// Frames that were malformed, unauthenticated or old.
    pub frames_rejected: u32,
    /// Elections taken part in.
    pub elections: u32,
    /// Neighbours forgotten or not stored because the table was full.
    pub overflows: u32,
}

/// The recommended settings.
#[no_mangle]
pub extern "C" fn rn_relay_config_default(
    config: Option<&mut MaybeUninit<RnRelayConfig>>,
) -> RnStatus {
    answer(config, || Ok(Config::default().into()))
}

/// What the paper sketches: -86 dBm, listening every 30 s, and waking only after a failure.
#[no_mangle]
pub extern "C" fn rn_relay_config_published(
    config: Option<&mut MaybeUninit<RnRelayConfig>>,
) -> RnStatus {
    answer(config, || Ok(Config::published().into()))
}

/// A hose coupling, base or responder with at most 32 neighbours.
///
/// After a frame, and at the timeout, call `rn_relay_node_handle_timeout` and
/// `rn_relay_node_poll_transmit`, and drain the events.
#[no_mangle]
pub unsafe extern "C" fn rn_relay_node_init(
    node: *mut RnRelayNode,
    size: usize,
    now_ms: u64,
    config: Option<&RnRelayConfig>,
    setup: Option<&RnRelaySetup>,
) -> RnStatus {
    let make = || {
        let (config, setup) = (given(config)?.read(), given(setup)?);
        // SAFETY: the caller lends `key_len` bytes.
        let key = unsafe { optional_key::<RN_RELAY_KEY_LEN>(setup.key, setup.key_len) }?;
        let (key, role) = (key.copied().map(BeaconKey::from_bytes), variant(ROLES, setup.role)?);
        Node::new(now_ms, setup.id, role, config, key, &mut setup.rng.checked()?).map_err(|error| {
            match error {
                ConfigError::Window => RnStatus::Window,
                ConfigError::Period => RnStatus::Period,
                ConfigError::BeaconInterval => RnStatus::BeaconInterval,
                ConfigError::Standby => RnStatus::Standby,
                _ => RnStatus::Invalid,
            }
        })
    };
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(node, size, make) }
}

/// Takes a received frame. A refused one is counted, and its error is only for the log.
#[no_mangle]
pub unsafe extern "C" fn rn_relay_node_handle_frame(
    node: Option<&mut RnRelayNode>,
    now_ms: u64,
    frame: *const u8,
    len: usize,
    rssi_dbm: i8,
) -> RnStatus {
    run(|| {
        // SAFETY: the caller lends `len` bytes.
        let frame = unsafe { array(frame, len) }?;
        get_mut(node)?.handle_frame(now_ms, frame, rssi_dbm).map_err(|error| match error {
            DecodeError::Version(_) => RnStatus::Version,
            DecodeError::Unauthenticated => RnStatus::Unauthenticated,
            DecodeError::Replayed => RnStatus::Replayed,
            DecodeError::Length | DecodeError::Role | _ => RnStatus::Malformed,
        })
    })
}

/// Does what is due. Calling it early does no harm.
#[no_mangle]
pub extern "C" fn rn_relay_node_handle_timeout(
    node: Option<&mut RnRelayNode>,
    now_ms: u64,
) -> RnStatus {
    change(node, |node| node.handle_timeout(now_ms))
}

/// Writes a beacon to broadcast; `RN_STATUS_NONE` if none is due. `capacity` is at least
/// `RN_RELAY_MAX_FRAME_LEN`.
#[no_mangle]
pub unsafe extern "C" fn rn_relay_node_poll_transmit(
    node: Option<&mut RnRelayNode>,
    now_ms: u64,
    frame: *mut u8,
    capacity: usize,
    len: Option<&mut MaybeUninit<usize>>,
) -> RnStatus {
    answer(len, || {
        // SAFETY: the caller lends `capacity` bytes.
        let room = unsafe { room(frame, capacity) }?;
        let room = room.get_mut(..RN_RELAY_MAX_FRAME_LEN).ok_or(RnStatus::Short)?;
        let mut beacon = [0; RN_RELAY_MAX_FRAME_LEN];
        let len = some(get_mut(node)?.poll_transmit(now_ms, &mut beacon))?;
        fill(room, beacon.into_iter().take(len))
    })
}

/// The next change that the host has not been told of; `RN_STATUS_NONE` if there is none.
#[no_mangle]
pub extern "C" fn rn_relay_node_poll_event(
    node: Option<&mut RnRelayNode>,
    event: Option<&mut MaybeUninit<RnRelayEvent>>,
) -> RnStatus {
    answer(event, || {
        Ok(match some(get_mut(node)?.poll_event())? {
            Event::RadioOn => RnRelayEvent::RadioOn,
            Event::RadioOff => RnRelayEvent::RadioOff,
            Event::StartRouting => RnRelayEvent::StartRouting,
            Event::StopRouting => RnRelayEvent::StopRouting,
            Event::Connected => RnRelayEvent::Connected,
            Event::Disconnected => RnRelayEvent::Disconnected,
            Event::OlderVersionHeard => RnRelayEvent::OlderVersionHeard,
            _ => RnRelayEvent::Other,
        })
    })
}

/// When the node next needs attention.
#[no_mangle]
pub extern "C" fn rn_relay_node_poll_timeout(
    node: Option<&RnRelayNode>,
    at_ms: Option<&mut MaybeUninit<u64>>,
) -> RnStatus {
    answer(at_ms, || some(get(node)?.poll_timeout()))
}

/// Tells a coupling how full its battery is. Call it about once a minute while it is awake.
#[no_mangle]
pub extern "C" fn rn_relay_node_set_battery_percent(
    node: Option<&mut RnRelayNode>,
    percent: u8,
) -> RnStatus {
    change(node, |node| node.set_battery_percent(percent))
}

/// Whether the routing daemon should be running. A coupling that is not active is hibernating.
#[no_mangle]
pub extern "C" fn rn_relay_node_is_active(
    node: Option<&RnRelayNode>,
    is_active: Option<&mut MaybeUninit<bool>>,
) -> RnStatus {
    answer(is_active, || Ok(get(node)?.is_active()))
}

/// Whether the radio should be on.
#[no_mangle]
pub extern "C" fn rn_relay_node_is_listening(
    node: Option<&RnRelayNode>,
    is_listening: Option<&mut MaybeUninit<bool>>,
) -> RnStatus {
    answer(is_listening, || Ok(get(node)?.is_listening()))
}

/// Whether the node is active and has a way to a base.
#[no_mangle]
pub extern "C" fn rn_relay_node_is_connected(
    node: Option<&RnRelayNode>,
    is_connected: Option<&mut MaybeUninit<bool>>,
) -> RnStatus {
    answer(is_connected, || Ok(get(node)?.is_connected()))
}

/// The next hop towards a base; `RN_STATUS_NONE` while there is no way.
#[no_mangle]
pub extern "C" fn rn_relay_node_parent(
    node: Option<&RnRelayNode>,
    parent: Option<&mut MaybeUninit<u16>>,
) -> RnStatus {
    answer(parent, || some(get(node)?.parent()))
}

/// Counters since the start.
#[no_mangle]
pub extern "C" fn rn_relay_node_stats(
    node: Option<&RnRelayNode>,
    stats: Option<&mut MaybeUninit<RnRelayStats>>,
) -> RnStatus {
    answer(stats, || {
        let Stats { frames_sent, frames_rejected, elections, overflows, .. } = get(node)?.stats();
        Ok(RnRelayStats { frames_sent, frames_rejected, elections, overflows })
    })
}

/// Zeroes the storage, and so the key.
#[no_mangle]
pub extern "C" fn rn_relay_node_deinit(node: Option<&mut RnRelayNode>) -> RnStatus {
    deinit(node)
}
