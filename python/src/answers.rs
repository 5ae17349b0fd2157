//! The answers of plain Prolog as Python values.

use prooflog_logic::{Query, Term, Terms, View};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyList};

/// Lists nested deeper than this are given as text, so that the conversion cannot overflow the stack.
const MAX_NESTING: usize = 16;

/// A name is a `str`, a number a number and a list a `list`. Any other term is its text.
pub fn value<'py>(py: Python<'py>, terms: &Terms, term: Term, nesting: usize) -> PyResult<Bound<'py, PyAny>> {
    py.check_signals()?;
    if let Some(items) = terms.items(term).filter(|_| nesting < MAX_NESTING) {
        let items = items.into_iter().map(|item| value(py, terms, item, nesting + 1));
        return Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any());
    }
    match terms.view(term) {
        View::Int(number) => number.into_bound_py_any(py),
        // Python limits the decimal digits that it reads, and not the hexadecimal ones.
        View::Big(number) => py.get_type::<PyInt>().call1((number.to_str_radix(16), 16)),
        View::Float(number) => number.into_bound_py_any(py),
        View::Str(text) => text.into_bound_py_any(py),
        _ => terms.spelling(term).into_bound_py_any(py),
    }
}

/// The value of each named variable of a query, in an instance of it.
pub fn bindings<'py>(py: Python<'py>, terms: &Terms, query: &Query, answer: Term) -> PyResult<Bound<'py, PyDict>> {
    let (bindings, mut pending) = (PyDict::new(py), vec![(query.term(), answer)]);
    while let Some((pattern, instance)) = pending.pop() {
        if let Some(name) = pattern.as_var().map(|number| &query.variables()[number as usize]) {
            if name != "_" && !bindings.contains(name)? {
                bindings.set_item(name, value(py, terms, instance, 0)?)?;
            }
        } else if let (Some((_, patterns)), Some((_, instances))) = (terms.parts(pattern), terms.parts(instance)) {
            let pairs = patterns.iter().copied().zip(instances.iter().copied());
            pending.extend(pairs.rev().filter(|(pattern, _)| !pattern.is_ground()));
        }
    }
    Ok(bindings)
}
