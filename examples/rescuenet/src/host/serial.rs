//! Serial devices: held by one program at a time, opened again after any failure, and saying why not.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use serial2::SerialPort;

pub const REOPEN_AFTER: Duration = Duration::from_millis(500);
/// No read or write of a [`Port`] waits longer, so that its thread can do both.
const TIMEOUT: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Device {
    pub path: PathBuf,
    pub baud: u32,
}

/// A kind of handle on a device.
pub trait Handle: Sized {
    fn open(path: &Path, baud: u32) -> io::Result<Self>;
}

/// Keeps other programs off a device. Drop it with the handle: while it is held, a USB device that
/// is plugged in again gets another name.
pub struct Claim {
    _lock: Option<File>,
}

pub type Opened<H> = io::Result<(H, Claim)>;

impl Device {
    /// Fails with `ResourceBusy` if another program has it, whose baud rate is then left alone.
    pub fn open<H: Handle>(&self) -> Opened<H> {
        let claim = claim(&self.path).map_err(with_advice)?;
        Ok((H::open(&self.path, self.baud).map_err(with_advice)?, claim))
    }

    /// Lends the device to `converse` until that fails, tells `failed` why, and opens it again.
    /// `first` is the first attempt, which a caller makes early to refuse a mistyped name.
    pub fn keep_open<H: Handle>(
        &self,
        first: Opened<H>,
        mut converse: impl FnMut(H) -> io::Result<Infallible>,
        mut failed: impl FnMut(io::Error) -> ControlFlow<()>,
    ) {
        let mut attempt = first;
        loop {
            let Err(error) = attempt.and_then(|(handle, _claim)| converse(handle));
            if failed(error).is_break() {
                return;
            }
            thread::sleep(REOPEN_AFTER);
            attempt = self.open();
        }
    }

    /// A failure in words, with the device's name.
    pub fn describe(&self, error: &io::Error) -> String {
        format!("{}: {error}", self.path.display())
    }
}

/// Two readers of one port would each get a part of its bytes.
#[cfg(unix)]
fn claim(path: &Path) -> io::Result<Claim> {
    use std::fs::TryLockError;
    use std::os::fd::OwnedFd;
    let device = File::from(OwnedFd::from(SerialPort::open(path, serial2::KeepSettings)?));
    match device.try_lock() {
        Err(TryLockError::WouldBlock) => Err(ErrorKind::ResourceBusy.into()),
        // A driver that has no locks is still worth hearing.
        _ => Ok(Claim { _lock: Some(device) }),
    }
}

/// Windows refuses a second reader by itself.
#[cfg(not(unix))]
fn claim(_path: &Path) -> io::Result<Claim> {
    Ok(Claim { _lock: None })
}

fn with_advice(error: io::Error) -> io::Error {
    let text = match error.kind() {
        ErrorKind::ResourceBusy => "another program is using it".to_owned(),
        ErrorKind::NotFound => format!("{error}; is it plugged in?"),
        ErrorKind::PermissionDenied if cfg!(unix) => {
            format!("{error}; join the group that owns it, often `dialout`")
        }
        ErrorKind::PermissionDenied => format!("{error}; another program may be using it"),
        _ => return error,
    };
    io::Error::new(error.kind(), text)
}

/// A handle for plain bytes.
pub struct Port(SerialPort);

impl Handle for Port {
    fn open(path: &Path, baud: u32) -> io::Result<Self> {
        let mut port = SerialPort::open(path, baud)?;
        port.set_read_timeout(TIMEOUT)?;
        port.set_write_timeout(TIMEOUT)?;
        Ok(Self(port))
    }
}

/// The handle that UMF's modem and GPS reader take.
impl Handle for umf::serial::SerialPort {
    fn open(path: &Path, baud: u32) -> io::Result<Self> {
        Self::open(path, baud)
    }
}

impl Port {
    /// The bytes that have come, which may be none.
    pub fn read<'a>(&self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        match self.0.read(buffer) {
            Ok(0) => Err(io::Error::other("it has been unplugged")),
            Ok(length) => Ok(&buffer[..length]),
            Err(error) if is_delay(&error) => Ok(&[]),
            Err(error) => Err(error),
        }
    }

    /// Writes what a blocked port will take. The protocol must repeat what is not answered.
    pub fn offer(&self, bytes: &[u8]) -> io::Result<()> {
        match self.0.write_all(bytes) {
            Err(error) if !is_delay(&error) => Err(error),
            _ => Ok(()),
        }
    }
}

fn is_delay(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
