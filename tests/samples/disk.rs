//! Storage in memory, which can be told to fail.

use std::io;
use std::sync::Mutex;

use lzlfs::{Source, Storage};

#[derive(Default)]
pub struct State {
    pub bytes: Vec<u8>,
    /// How many of them would survive a power failure.
    pub synced: usize,
    /// How many calls succeed before one fails, and whether all later ones fail too.
    pub until_failure: Option<usize>,
    pub stays_broken: bool,
    pub bytes_read: usize,
}

#[derive(Default)]
pub struct Disk(pub Mutex<State>);

impl Disk {
    pub fn holding(bytes: &[u8]) -> Self {
        Self(Mutex::new(State { bytes: bytes.to_vec(), synced: bytes.len(), ..State::default() }))
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap().bytes.clone()
    }

    fn call<T>(&self, work: impl FnOnce(&mut State) -> T) -> io::Result<T> {
        let state = &mut *self.0.lock().unwrap();
        let fails = state.until_failure == Some(0);
        if !(fails && state.stays_broken) {
            state.until_failure = state.until_failure.and_then(|left| left.checked_sub(1));
        }
        if fails { Err(io::ErrorKind::StorageFull.into()) } else { Ok(work(state)) }
    }
}

impl Source for Disk {
    fn size(&self) -> io::Result<u64> {
        self.call(|state| state.bytes.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.call(|state| {
            let len = (&state.bytes[..]).read_at(offset, buffer).unwrap();
            state.bytes_read += len;
            len
        })
    }
}

/// It writes a little at a time, as storage may.
impl Storage for Disk {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        self.call(|state| {
            assert_eq!(offset, state.bytes.len() as u64);
            let len = bytes.len().min(100.max(bytes.len() / 2));
            state.bytes.extend(&bytes[..len]);
            len
        })
    }

    fn sync(&self) -> io::Result<()> {
        self.call(|state| state.synced = state.bytes.len())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.call(|state| state.bytes.truncate(size as usize))
    }
}
