//! The built-in models, written against the public API alone.

use crate::catalog::Catalog;

pub(crate) fn built_in() -> Catalog {
    Catalog::default()
}
