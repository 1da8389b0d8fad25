//! A model as bytes, for another process.

use super::{Body, Model};
use crate::error::{Error, Result};

const VERSION: &str = env!("CARGO_PKG_VERSION");

impl Model {
    /// The whole model as bytes, from which [`Model::from_bytes`] restores it exactly in another process of the same
    /// version. This is not a file format: use [`Model::write`] to keep a model.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(&(VERSION, &self.name, &self.body)).expect("memory takes every byte")
    }

    /// Restores a model from the bytes that [`Model::to_bytes`] gave.
    ///
    /// # Errors
    /// [`Error::Invalid`] if they are cut short, or come from another version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = |_| Error::invalid("the bytes of a model are damaged");
        let (version, rest) = postcard::take_from_bytes::<&str>(bytes).map_err(damaged)?;
        if version != VERSION {
            return Err(Error::invalid(format!(
                "these bytes of a model come from version {version}, and this is {VERSION}; \
                 have that version write it to a file"
            )));
        }
        let (name, body) = postcard::from_bytes::<(String, Body)>(rest).map_err(damaged)?;
        Ok(Self { name, body })
    }
}
