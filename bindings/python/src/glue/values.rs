//! Python's plain values to and from serde's.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyInt, PyList, PyMapping, PyString};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Number, Value};

use super::errors::{OrRaise, refusal};
use super::input::Any;

/// No setting is nested this deep, but a list that holds itself is.
const MAX_DEPTH: usize = 12;

pub fn child(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

pub fn from_python(path: &str, object: &Any<'_>) -> PyResult<Value> {
    convert(path, object, 0)
}

fn convert(path: &str, object: &Any<'_>, depth: usize) -> PyResult<Value> {
    if depth > MAX_DEPTH {
        Err(refusal(format_args!("{path} is nested too deeply")))
    } else if object.is_none() {
        Ok(Value::Null)
    } else if object.is_instance_of::<PyBool>() {
        Ok(Value::Bool(object.extract()?))
    } else if object.is_instance_of::<PyString>() {
        Ok(Value::String(object.extract()?))
    } else if object.is_instance_of::<PyInt>() {
        let signed = |_| object.extract::<i64>().map(Value::from);
        object.extract::<u64>().map(Value::from).or_else(signed).or_raise_at(path)
    } else if object.hasattr("tolist")? {
        convert(path, &object.call_method0("tolist")?, depth + 1)
    } else if let Ok(number) = object.extract::<f64>() {
        let number = Number::from_f64(number).ok_or("must be finite");
        number.map(Value::Number).or_raise_at(path)
    } else if let Ok(mapping) = object.cast::<PyMapping>() {
        let mut fields = Map::new();
        for item in mapping.items()? {
            let (name, field): (String, Any<'_>) = item.extract().or_raise_at(path)?;
            let value = convert(&child(path, &name), &field, depth + 1)?;
            fields.insert(name, value);
        }
        Ok(Value::Object(fields))
    } else if let (Ok(count), Ok(items)) = (object.len(), object.try_iter()) {
        let item = |(index, item): (usize, PyResult<Any<'_>>)| {
            convert(&format!("{path}[{index}]"), &item?, depth + 1)
        };
        items.take(count).enumerate().map(item).collect()
    } else {
        Err(PyTypeError::new_err(format!("{path} cannot be a {}", object.get_type().name()?)))
    }
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Any<'py>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Number(number) => match number.as_i128() {
            Some(whole) => whole.into_bound_py_any(py),
            None => number.as_f64().into_bound_py_any(py),
        },
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|item| to_python(py, item));
            Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
        }
        Value::Object(fields) => {
            let dict = PyDict::new(py);
            for (name, field) in fields {
                dict.set_item(name, to_python(py, field)?)?;
            }
            Ok(dict.into_any())
        }
    }
}

pub fn parse<T: DeserializeOwned>(path: &str, value: Value) -> PyResult<T> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let place = match error.path().to_string() {
            inner if inner == "." => path.to_owned(),
            inner if inner.starts_with('[') => format!("{path}{inner}"),
            inner => child(path, &inner),
        };
        refusal(format_args!("{place}: {}", error.inner()))
    })
}

pub fn read<T: DeserializeOwned>(name: &str, object: &Any<'_>) -> PyResult<T> {
    parse(name, from_python(name, object)?)
}

pub fn plain<'py>(py: Python<'py>, result: &impl Serialize) -> PyResult<Any<'py>> {
    to_python(py, &serde_json::to_value(result).or_raise()?)
}
