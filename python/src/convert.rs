//! Arguments and arrays, from Python and to it.

use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::invalid;
use crate::options::Keywords;

/// A keyword that is no option of the library's, unless it is absent or `None`.
pub fn keyword<'py, T: FromPyObjectOwned<'py>>(
    keywords: &Keywords<'py>,
    name: &str,
) -> PyResult<Option<T>> {
    let Some(value) = keywords.get_item(name)?.filter(|value| !value.is_none()) else {
        return Ok(None);
    };
    value.extract::<T>().map(Some).map_err(|cause| {
        let cause: PyErr = cause.into();
        let message = format!(
            "the option `{name}` cannot be {value:?}: {}",
            cause.value(value.py())
        );
        if cause.is_instance_of::<PyTypeError>(value.py()) {
            PyTypeError::new_err(message)
        } else {
            invalid(&message.into())
        }
    })
}

/// The values of a contiguous array of native 64-bit floats.
pub fn floats(bytes: &[u8]) -> Vec<f64> {
    let (values, _) = bytes.as_chunks();
    values.iter().copied().map(f64::from_ne_bytes).collect()
}

/// A buffer for NumPy to wrap.
pub fn buffer<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        let (places, _) = bytes.as_chunks_mut();
        for (place, value) in places.iter_mut().zip(values) {
            *place = value.to_ne_bytes();
        }
        Ok(())
    })
}
