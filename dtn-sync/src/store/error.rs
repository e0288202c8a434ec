//! Why the store failed.

use std::boxed::Box;
use std::io;

use crate::content::MAX_CONTENT_LEN;
use crate::importance::ConfigError;
use crate::life::ChangeError;

/// Why the store failed. What it had committed is unharmed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The folder holds no store.
    #[error("there is no store in this folder")]
    NotFound,
    /// The folder already holds a store.
    #[error("there is already a store in this folder")]
    AlreadyExists,
    /// A later release made the store.
    #[error("the store has format version {0}, which needs a newer release")]
    UnsupportedVersion(u32),
    /// The disk has no room.
    #[error("the disk is full")]
    DiskFull,
    /// The message does not fit even after evicting all that may be evicted.
    #[error("the message does not fit the store's quota of {quota_bytes} bytes")]
    OverQuota {
        /// The quota.
        quota_bytes: u64,
    },
    /// The content is longer than [`MAX_CONTENT_LEN`].
    #[error("a message can hold at most {MAX_CONTENT_LEN} bytes")]
    TooLarge,
    /// The settings are not valid.
    #[error(transparent)]
    Settings(#[from] ConfigError),
    /// The store holds something that it cannot have written.
    #[error("the store is damaged: bad {0}")]
    Damaged(&'static str),
    /// A file could not be read or written.
    #[error(transparent)]
    Io(io::Error),
    /// The database failed.
    #[error("database: {0}")]
    Database(Box<dyn std::error::Error + Send + Sync>),
    /// A report cannot be changed so.
    #[error(transparent)]
    Change(#[from] ChangeError),
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::DiskFull,
            _ => Self::Io(error),
        }
    }
}

#[doc(hidden)]
impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DiskFull) => Self::DiskFull,
            Some(rusqlite::ErrorCode::DatabaseCorrupt) => Self::Damaged("database"),
            _ => Self::Database(Box::new(error)),
        }
    }
}
