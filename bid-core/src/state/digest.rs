//! 128-bit digests of contents, commands and lists of either.

use std::io;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, Debug, Serialize, Deserialize)]
pub struct Digest(#[serde(with = "serde_bytes")] pub(super) [u8; 16]);

impl Digest {
    pub fn of(bytes: &[u8]) -> Digest {
        Digest::shorten(&blake3::hash(bytes))
    }

    pub(crate) fn of_reader(reader: impl io::Read) -> io::Result<Digest> {
        Ok(Digest::shorten(
            &blake3::Hasher::new().update_reader(reader)?.finalize(),
        ))
    }

    fn shorten(hash: &blake3::Hash) -> Digest {
        Digest(std::array::from_fn(|index| hash.as_bytes()[index]))
    }

    /// Appends a digest to a list. Its bits are already uniform, so one multiplication is enough,
    /// and a build with nothing to do makes one of these for each header of each object.
    #[must_use]
    pub(crate) fn and(self, next: Digest) -> Digest {
        self.and_number(u128::from_le_bytes(next.0))
    }

    #[must_use]
    pub(crate) fn and_number(self, next: u128) -> Digest {
        const ODD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
        let mixed = (u128::from_le_bytes(self.0) ^ next)
            .wrapping_mul(ODD)
            .wrapping_add(1);
        Digest((mixed ^ (mixed >> 64)).to_le_bytes())
    }

    pub fn hex(self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.0))
    }
}

/// Digests a sequence of texts, keeping their boundaries.
pub(crate) struct Hasher(Vec<u8>);

impl Default for Hasher {
    fn default() -> Hasher {
        Hasher(Vec::with_capacity(256))
    }
}

impl Hasher {
    pub fn add(&mut self, text: &[u8]) -> &mut Hasher {
        self.0.extend_from_slice(&(text.len() as u64).to_le_bytes());
        self.0.extend_from_slice(text);
        self
    }

    pub fn add_all<T: AsRef<[u8]>>(&mut self, texts: &[T]) -> &mut Hasher {
        self.add(&texts.len().to_le_bytes());
        for text in texts {
            self.add(text.as_ref());
        }
        self
    }

    pub fn finish(&self) -> Digest {
        Digest(xxhash_rust::xxh3::xxh3_128(&self.0).to_le_bytes())
    }
}
