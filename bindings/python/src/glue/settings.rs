//! Keyword arguments laid over a preset, by the Rust fields' names. A nested dict changes only
//! the fields that it names.

use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::columns::Dict;
use super::errors::{OrRaise, choose, refusal};
use super::input::Any;
use super::values::{child, from_python, parse, to_python};

pub trait Settings {
    fn show(&self) -> PyResult<Value>;
    fn change(&mut self, path: &str, changes: Value) -> PyResult<()>;
}

pub fn changed<T: Settings>(mut settings: T, keywords: Option<&Dict<'_>>) -> PyResult<T> {
    if let Some(keywords) = keywords {
        settings.change("", from_python("", keywords)?)?;
    }
    Ok(settings)
}

pub fn from_preset<T: Settings + Clone>(
    presets: &[(&str, T)],
    preset: &str,
    keywords: Option<&Dict<'_>>,
) -> PyResult<T> {
    changed(choose("preset", preset, presets)?, keywords)
}

pub fn shown<'py>(py: Python<'py>, settings: &impl Settings) -> PyResult<Any<'py>> {
    to_python(py, &settings.show()?)
}

pub fn unknown<'a>(path: &str, known: impl IntoIterator<Item = &'a str>) -> PyErr {
    let known: Vec<_> = known.into_iter().collect();
    refusal(format_args!("there is no setting {path}; there are {}", known.join(", ")))
}

pub fn fields(path: &str, changes: Value) -> PyResult<Map<String, Value>> {
    parse(path, changes)
}

pub fn show_whole(settings: &impl Serialize) -> PyResult<Value> {
    serde_json::to_value(settings).or_raise()
}

pub fn change_whole<T: Serialize + DeserializeOwned>(
    settings: &mut T,
    path: &str,
    changes: Value,
) -> PyResult<()> {
    let mut value = show_whole(settings)?;
    merge(&mut value, path, changes)?;
    *settings = parse(path, value)?;
    Ok(())
}

fn merge(value: &mut Value, path: &str, changes: Value) -> PyResult<()> {
    match (value, changes) {
        (Value::Object(known), Value::Object(changes)) => {
            for (name, change) in changes {
                let path = child(path, &name);
                match known.get_mut(&name) {
                    Some(field) => merge(field, &path, change)?,
                    None => return Err(unknown(&path, known.keys().map(String::as_str))),
                }
            }
        }
        (value, changes) => *value = changes,
    }
    Ok(())
}

/// `settings!(A, B)` for types that serde knows. For another, `settings!(C { plain fields }
/// { fields that are Settings })`.
macro_rules! settings {
    ($($kind:ty),+) => {$(
        impl $crate::glue::settings::Settings for $kind {
            fn show(&self) -> PyResult<serde_json::Value> {
                $crate::glue::settings::show_whole(self)
            }

            fn change(&mut self, path: &str, changes: serde_json::Value) -> PyResult<()> {
                $crate::glue::settings::change_whole(self, path, changes)
            }
        }
    )+};
    ($kind:ty { $($plain:ident),* $(,)? } { $($nested:ident),* }) => {
        impl $crate::glue::settings::Settings for $kind {
            fn show(&self) -> PyResult<serde_json::Value> {
                Ok(serde_json::Value::from_iter([
                    $((stringify!($plain), $crate::glue::settings::show_whole(&self.$plain)?),)*
                    $((stringify!($nested), self.$nested.show()?),)*
                ]))
            }

            fn change(&mut self, path: &str, changes: serde_json::Value) -> PyResult<()> {
                use $crate::glue::settings::{change_whole, fields, unknown};
                for (name, change) in fields(path, changes)? {
                    let path = $crate::glue::values::child(path, &name);
                    match name.as_str() {
                        $(stringify!($plain) => change_whole(&mut self.$plain, &path, change)?,)*
                        $(stringify!($nested) => self.$nested.change(&path, change)?,)*
                        _ => return Err(unknown(&path, [$(stringify!($plain),)* $(stringify!($nested),)*])),
                    }
                }
                Ok(())
            }
        }
    };
}
pub(crate) use settings;
