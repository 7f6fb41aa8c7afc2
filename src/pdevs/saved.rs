//! States as bytes.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, Result};

/// A state that can cross a checkpoint. Every type that serde can write and read is one.
pub trait Saved {
    /// The state as bytes.
    fn save(&mut self) -> Result<Vec<u8>>;

    /// Takes up what [`Self::save`] returned.
    fn restore(&mut self, bytes: &[u8]) -> Result<()>;
}

impl<T: Serialize + DeserializeOwned> Saved for T {
    fn save(&mut self) -> Result<Vec<u8>> {
        postcard::to_stdvec(self).map_err(cannot_save)
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        *self = postcard::from_bytes(bytes).map_err(cannot_restore)?;
        Ok(())
    }
}

pub(super) fn cannot_save(cause: impl std::fmt::Display) -> Error {
    Error::run(format!("cannot save the model: {cause}"))
}

pub(super) fn cannot_restore(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot restore the model: {cause}"))
}
