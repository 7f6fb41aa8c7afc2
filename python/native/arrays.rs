//! Vectors that NumPy takes over, and NumPy's arrays as slices, both without a copy.

use std::any::Any;

use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::base::error::Error;

/// A vector that `numpy.asarray` makes an array of, which then keeps it alive.
#[pyclass(frozen, module = "cellspace._native")]
pub(super) struct Vector {
    address: usize,
    length: usize,
    /// As NumPy writes it.
    element: &'static str,
    _values: Box<dyn Any + Send + Sync>,
}

impl Vector {
    pub(super) fn new<T: Send + Sync + 'static>(mut values: Vec<T>, element: &'static str) -> Self {
        let (address, length) = (values.as_mut_ptr().expose_provenance(), values.len());
        Self { address, length, element, _values: Box::new(values) }
    }
}

#[pymethods]
impl Vector {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.length,))?;
        interface.set_item("typestr", format!("={}", self.element))?;
        interface.set_item("data", (self.address, false))?;
        Ok(interface)
    }
}

/// Evaluates `$read`, which gives a vector of the type `T`, with the type that NumPy calls `$element`.
macro_rules! read_as {
    ($element:expr, $read:expr) => {
        read_as!($element, $read, "b1" => bool, "u1" => u8, "i4" => i32, "i8" => i64, "f8" => f64)
    };
    ($element:expr, $read:expr, $($name:literal => $type:ty),+) => {
        match $element {
            $($name => $read.map(|values: Vec<$type>| $crate::python::arrays::Vector::new(values, $name)),)+
            other => Err($crate::Error::input(format!("a field cannot be read as `{other}`"))),
        }
    };
}

pub(super) use read_as;

pub(super) fn as_slice<T: Element>(buffer: &PyBuffer<T>) -> PyResult<&[T]> {
    if !buffer.is_c_contiguous() || buffer.item_count() == 0 {
        return Err(Error::input("the array must be contiguous, and not empty").into());
    }
    // SAFETY: `PyBuffer` has checked the type and alignment, and keeps the memory in place while it lives. Every bit
    // pattern is a number. As with any NumPy call that releases the GIL, other threads must leave the array alone.
    Ok(unsafe { std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.item_count()) })
}
