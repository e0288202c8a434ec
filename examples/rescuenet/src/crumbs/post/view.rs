//! The picture as JSON.

use breadcrumb_core::VitalSigns;
use breadcrumb_core::post::{Alarm, Condition, Contact, Reading, Relay, Responder, Subject};
use serde_json::{Value, json};

use super::desk::{Desk, Picture};
use super::row::{cause_name, condition_name, contact_name, order_name};

pub fn state(desk: &Desk, picture: &Picture) -> Value {
    let (post, now_ms) = (&picture.post, picture.now_ms);
    let order = post
        .evacuation(now_ms)
        .map(|order| json!({ "order": order_name(order.in_force), "age_ms": order.age_ms }));
    let bases = post.stations().iter().enumerate().map(|(port, station)| {
        json!({
            "device": desk.devices[port],
            "id": station.address,
            "connected": matches!(station.contact, Contact::Framed | Contact::Plain),
            "contact": contact_name(station.contact),
            "fault": picture.faults[port],
            "heard_age_ms": age(now_ms, station.heard_ms),
            "has_order": station.has_order,
            "events_lost": station.events_lost,
            "lines_damaged": station.lines_damaged,
        })
    });
    let absent = desk.roster.0.iter().filter(|(id, _)| post.responders().all(|one| one.id != **id));
    let alarms = post.alarms(now_ms);
    let wearers = post.responders().map(|one| wearer(desk, picture, &alarms, one));
    json!({
        "simulated": desk.is_simulated,
        "order": order,
        "bases": bases.collect::<Vec<_>>(),
        "wearers": wearers.collect::<Vec<_>>(),
        "absent": absent.map(|(id, name)| json!({ "id": id, "name": name })).collect::<Vec<_>>(),
        "crumbs": post.relays().map(|relay| crumb(now_ms, relay)).collect::<Vec<_>>(),
    })
}

/// The state without what changes at every poll and is not on the page.
pub fn brief(mut state: Value) -> Value {
    for base in state["bases"].as_array_mut().into_iter().flatten() {
        base["heard_age_ms"] = Value::Null;
    }
    for wearer in state["wearers"].as_array_mut().into_iter().flatten() {
        if wearer["connected"] == true {
            wearer["heard_age_ms"] = Value::Null;
        }
        if wearer["vitals"]["standard"] == true {
            wearer["vitals"]["hex"] = Value::Null;
        }
    }
    state
}

fn age(now_ms: u64, then_ms: Option<u64>) -> Option<u64> {
    then_ms.map(|then_ms| now_ms.saturating_sub(then_ms))
}

fn wearer(desk: &Desk, picture: &Picture, alarms: &[Alarm], responder: &Responder) -> Value {
    let now_ms = picture.now_ms;
    let alarming = alarming_fields(alarms, responder.id);
    let mayday = responder.mayday.map(|call| {
        json!({
            "id": call.id,
            "cause": cause_name(call.cause),
            "age_ms": now_ms.saturating_sub(call.heard_ms),
            "acknowledged": call.is_acknowledged,
            "call_ended": call.has_ended,
        })
    });
    json!({
        "id": responder.id,
        "name": desk.roster.name(responder.id),
        "connected": responder.is_connected,
        "heard_age_ms": age(now_ms, responder.connected_ms),
        "one_way": responder.is_one_way,
        "turned_away": responder.is_turned_away,
        "crumbs_left": responder.crumbs,
        "armed": !responder.is_disarmed,
        "near": responder.near,
        "evacuating": responder.is_evacuating,
        "order_received": responder.order_received,
        "order_acknowledged": responder.order_acknowledged,
        "vitals": responder.reading.as_ref().map(|reading| vitals(picture, reading, &alarming)),
        "mayday": mayday,
    })
}

/// The fields of a wearer's vital signs that have an alarm.
fn alarming_fields(alarms: &[Alarm], wearer: u16) -> Vec<&'static str> {
    let own = alarms.iter().filter(|alarm| alarm.subject() == Subject::Wearer(wearer));
    let field = |alarm: &Alarm| match alarm {
        Alarm::LowPulse(_) | Alarm::HighPulse(_) => Some("pulse_bpm"),
        Alarm::LowAir(_) => Some("air_bar"),
        Alarm::HighTemperature(_) => Some("temperature_c"),
        Alarm::Still(_) => Some("still_s"),
        _ => None,
    };
    own.filter_map(field).collect()
}

fn vitals(picture: &Picture, reading: &Reading, alarming: &[&str]) -> Value {
    let standard = VitalSigns::from_bytes(&reading.bytes);
    let signs = standard.unwrap_or_default();
    let age_ms = picture.now_ms.saturating_sub(reading.taken_ms);
    json!({
        "age_ms": age_ms,
        "old": picture.post.limits().is_old(age_ms),
        "standard": standard.is_some(),
        "pulse_bpm": signs.pulse_bpm,
        "air_bar": signs.air_bar,
        "temperature_c": signs.temperature_c,
        "still_s": signs.still_s,
        "alarming": alarming,
        "hex": hex::encode(&reading.bytes),
    })
}

fn crumb(now_ms: u64, relay: &Relay) -> Value {
    let neighbours = relay.neighbours.iter().map(|(id, dbm)| json!({ "id": id, "rssi_dbm": dbm }));
    json!({
        "id": relay.id,
        "condition": condition_name(relay.condition),
        "lost_by": if let Condition::Lost { by } = relay.condition { Some(by) } else { None },
        "heard_age_ms": age(now_ms, relay.reported_ms),
        "battery_percent": relay.battery_percent,
        "battery_low": relay.is_battery_low,
        "parent": relay.parent,
        "neighbours": neighbours.collect::<Vec<_>>(),
    })
}
