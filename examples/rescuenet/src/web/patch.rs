//! What has changed between two JSON values. `shell/patch.js` applies it.
//!
//! | Patch | Means |
//! |---|---|
//! | A number, string, boolean or null | That value |
//! | `["is", value]` | That array or object |
//! | `{name: patch, …}` | The old object with these fields patched; `[]` removes one |
//! | `["list", step, …]` | An array made of these steps |
//!
//! A step is `[from, count]` for old elements, `[from, 1, patch]` for a patched one, or
//! `{"new": [value, …]}`.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

/// An age is sent as the second in which it began, so that it is no change as it grows.
const AGE_STEP_MS: f64 = 1000.0;
/// So many equal elements show where a list that has lost its head now starts.
const HEAD_LEN: usize = 4;

/// Turns each field named `age_ms` or `…_age_ms` into its beginning, rounded to look older.
pub fn date_ages(value: &mut Value, now_ms: u64) {
    match value {
        Value::Array(elements) => elements.iter_mut().for_each(|one| date_ages(one, now_ms)),
        Value::Object(fields) => {
            for (name, field) in fields {
                match field.as_f64() {
                    Some(age_ms) if name == "age_ms" || name.ends_with("_age_ms") => {
                        *field = json!(((now_ms as f64 - age_ms) / AGE_STEP_MS).floor() as i64);
                    }
                    _ => date_ages(field, now_ms),
                }
            }
        }
        _ => {}
    }
}

pub fn between(old: &Value, new: &Value) -> Value {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => of_fields(old, new),
        (Value::Array(old), Value::Array(new)) => of_elements(old, new),
        (_, Value::Object(_) | Value::Array(_)) => json!(["is", new]),
        _ => new.clone(),
    }
}

fn of_fields(old: &Map<String, Value>, new: &Map<String, Value>) -> Value {
    let mut patch = Map::new();
    for (name, field) in new {
        let before = old.get(name);
        if before != Some(field) {
            patch.insert(name.clone(), between(before.unwrap_or(&Value::Null), field));
        }
    }
    for name in old.keys().filter(|&name| !new.contains_key(name)) {
        patch.insert(name.clone(), json!([]));
    }
    Value::Object(patch)
}

enum Step<'a> {
    Kept { from: usize, count: usize },
    Patched { from: usize, patch: Value },
    New(Vec<&'a Value>),
}

fn of_elements(old: &[Value], new: &[Value]) -> Value {
    let by_name: HashMap<_, _> =
        old.iter().enumerate().filter_map(|(at, one)| Some((name_of(one)?, at))).collect();
    let head = new.get(..HEAD_LEN);
    let dropped = old.windows(HEAD_LEN).position(|window| Some(window) == head).unwrap_or(0);
    let mut steps = Vec::new();
    for (at, element) in new.iter().enumerate() {
        let source = match name_of(element) {
            Some(name) => by_name.get(name).copied(),
            None => Some(at + dropped).filter(|&from| from < old.len()),
        };
        match (source, steps.last_mut()) {
            (Some(next), Some(Step::Kept { from, count }))
                if next == *from + *count && old[next] == *element =>
            {
                *count += 1;
            }
            (Some(from), _) if old[from] == *element => steps.push(Step::Kept { from, count: 1 }),
            (Some(from), _) if element.is_array() || element.is_object() => {
                steps.push(Step::Patched { from, patch: between(&old[from], element) });
            }
            (_, Some(Step::New(values))) => values.push(element),
            _ => steps.push(Step::New(vec![element])),
        }
    }
    let steps = steps.into_iter().map(|step| match step {
        Step::Kept { from, count } => json!([from, count]),
        Step::Patched { from, patch } => json!([from, 1, patch]),
        Step::New(values) => json!({ "new": values }),
    });
    std::iter::once(json!("list")).chain(steps).collect()
}

/// What finds an element again after it has moved. A wrong guess costs only bytes.
fn name_of(element: &Value) -> Option<&Value> {
    let first = element.get(0).filter(|first| first.is_string());
    element.get("id").or(element.get("node")).or(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_changed_is_in_a_patch() {
        let [a, b, c] = ["a", "b", "c"].map(|id| json!({ "id": id, "text": "long" }));
        for (old, new, patch) in [
            (json!(null), json!({ "a": [] }), json!(["is", { "a": [] }])),
            (
                json!({ "a": 1, "b": 2 }),
                json!({ "a": 1, "c": null }),
                json!({ "b": [], "c": null }),
            ),
            (
                json!({ "a": { "b": 1, "c": 1 } }),
                json!({ "a": { "b": 1, "c": 2 } }),
                json!({ "a": { "c": 2 } }),
            ),
            (json!([a, b]), json!([c, a, b]), json!(["list", { "new": [c] }, [0, 2]])),
            (
                json!([a, b, c]),
                json!([c, a, { "id": "b" }]),
                json!(["list", [2, 1], [0, 1], [1, 1, { "text": [] }]]),
            ),
            (
                json!([1, 2, 3, 4, 5, 6]),
                json!([3, 4, 5, 6, 7, 8]),
                json!(["list", [2, 4], { "new": [7, 8] }]),
            ),
        ] {
            assert_eq!(between(&old, &new), patch);
        }
    }

    #[test]
    fn an_age_that_grows_is_no_change() {
        let dated = |now_ms, age_ms: u64| {
            let mut state = json!([{ "age_ms": age_ms, "heard_age_ms": null, "message_ms": 5 }]);
            date_ages(&mut state, now_ms);
            state
        };
        assert_eq!(
            dated(1000, 3500),
            json!([{ "age_ms": -3, "heard_age_ms": null, "message_ms": 5 }])
        );
        assert_eq!(dated(9000, 11_520), dated(1000, 3500));
    }
}
