//! A checksum of all the files of one job, by which the parts of a split job know that they had the
//! same input.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

/// The SHA-256 of some texts, in the order in which they were added. Its copies share one state.
#[derive(Debug, Clone, Default)]
pub(crate) struct InputDigest(Arc<Mutex<Sha256>>);

impl InputDigest {
    /// Locks the shared state. A panic in another thread does not make it unusable.
    fn state(&self) -> MutexGuard<'_, Sha256> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the text of one more file.
    pub(super) fn add(&self, text: &str) {
        let mut digest = self.state();
        // The length keeps the end of one file from passing for the start of the next.
        digest.update((text.len() as u64).to_le_bytes());
        digest.update(text);
    }

    /// The checksum of the texts added so far.
    pub(crate) fn checksum(&self) -> String {
        short_checksum(self.state().clone())
    }
}

/// The first 128 bits of a digest, as hexadecimal digits.
pub(crate) fn short_checksum(digest: Sha256) -> String {
    hexadecimal(&digest.finalize()[..16])
}

pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
