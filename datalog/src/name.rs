//! Interned strings, which a library can give back.
//!
//! A name stays for good, unless it was made on a thread that works under a [`Lease`]. It is then freed with the
//! last lease under which it was made, or made again. That is sound because a lease is only attached to a
//! thread by an `unsafe` call, whose caller promises that no such name outlives it. Without this, each knowledge base
//! with names of its own would leave them all behind, which is about as many bytes as its ontology has.

#![expect(unsafe_code)]

use std::{
    cell::RefCell,
    cmp::Ordering,
    fmt,
    hash::{BuildHasher, Hash, Hasher},
    ops::Deref,
    ptr::NonNull,
    sync::{Arc, Mutex, MutexGuard},
};

use hashbrown::HashTable;
use owlplan_system::locked;
use rustc_hash::{FxBuildHasher, FxHashSet};

const SHARDS: usize = 64;
/// The number of holders of a name that stays.
const FOR_GOOD: usize = usize::MAX;

static TABLE: [Mutex<HashTable<Slot>>; SHARDS] = [const { Mutex::new(HashTable::new()) }; SHARDS];

thread_local!(static DESK: RefCell<Option<Desk>> = const { RefCell::new(None) });

struct Entry {
    hash: u64,
    text: Box<str>,
}

struct Slot {
    name: Name,
    /// How many leases hold it.
    holders: usize,
}

/// An interned string: cheap to copy, compare and hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name(NonNull<Entry>);

// SAFETY: an entry is never changed.
unsafe impl Send for Name {}
// SAFETY: the same.
unsafe impl Sync for Name {}

impl Name {
    /// Its text.
    #[inline]
    pub fn as_str(&self) -> &'static str {
        &self.entry().text
    }

    #[inline]
    fn entry(self) -> &'static Entry {
        // SAFETY: the entry is there for as long as the name may be used; see the top of this file.
        unsafe { self.0.as_ref() }
    }

    /// One that stays whatever the lease, as a name in a static must.
    pub(crate) fn for_good(text: &str) -> Self {
        Self::held_by(text, None)
    }

    fn held_by(text: &str, lease: Option<&Lease>) -> Self {
        let hash = FxBuildHasher.hash_one(text);
        let new = || {
            let entry = Box::new(Entry { hash, text: text.into() });
            Slot { name: Self(Box::leak(entry).into()), holders: 0 }
        };
        let mut shard = shard(hash);
        let slot = shard
            .entry(hash, |it| it.name == text, |it| it.name.entry().hash)
            .or_insert_with(new)
            .into_mut();
        match lease {
            Some(Lease(held)) if slot.holders != FOR_GOOD => {
                slot.holders += usize::from(locked(&held.0).insert(slot.name))
            }
            _ => slot.holders = FOR_GOOD,
        }
        slot.name
    }
}

/// A table uses the lowest and the highest bits of a hash itself.
fn shard(hash: u64) -> MutexGuard<'static, HashTable<Slot>> {
    locked(&TABLE[(hash >> 32) as usize % SHARDS])
}

/// Holds names until its last clone is dropped.
#[derive(Clone, Debug, Default)]
pub struct Lease(Arc<Held>);

#[derive(Default)]
struct Held(Mutex<FxHashSet<Name>>);

impl fmt::Debug for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} names", locked(&self.0).len())
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        for name in locked(&self.0).drain() {
            let hash = name.entry().hash;
            let mut shard = shard(hash);
            let mut slot = shard
                .find_entry(hash, |it| it.name == name)
                .ok()
                .expect("a name that is held is there");
            match slot.get().holders {
                FOR_GOOD => {}
                1 => {
                    slot.remove();
                    // SAFETY: it came from a box, the table no longer has it, and this was its last lease.
                    drop(unsafe { Box::from_raw(name.0.as_ptr()) });
                }
                _ => slot.get_mut().holders -= 1,
            }
        }
    }
}

/// Where some threads find the lease that they work under, if there is one. Clones share it.
#[derive(Clone, Default)]
pub struct Desk(Arc<Mutex<Option<Lease>>>);

impl Desk {
    /// Has the calling thread work at it, until the result is called.
    pub fn seat_this_thread(&self) -> impl FnOnce() + use<> {
        let earlier = DESK.replace(Some(self.clone()));
        || DESK.set(earlier)
    }

    /// Does some work while its threads are under a lease.
    ///
    /// # Safety
    ///
    /// No name that they make meanwhile may be read once the lease has been dropped.
    pub unsafe fn under<T>(&self, lease: Option<&Lease>, work: impl FnOnce() -> T) -> T {
        struct Clearing<'d>(&'d Desk);
        impl Drop for Clearing<'_> {
            fn drop(&mut self) {
                *locked(&self.0.0) = None;
            }
        }
        *locked(&self.0) = lease.cloned();
        let _clearing = Clearing(self);
        work()
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        DESK.with_borrow(|desk| match desk {
            Some(Desk(lease)) => Self::held_by(text, locked(lease).as_ref()),
            None => Self::for_good(text),
        })
    }
}

impl From<&String> for Name {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<String> for Name {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl Default for Name {
    fn default() -> Self {
        "".into()
    }
}

impl Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.entry().hash);
    }
}

impl Ord for Name {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other { Ordering::Equal } else { self.as_str().cmp(other.as_str()) }
    }
}

impl PartialOrd for Name {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq<&str> for Name {
    fn eq(&self, other: &&str) -> bool {
        self.as_str() == *other
    }
}

impl PartialEq<String> for Name {
    fn eq(&self, other: &String) -> bool {
        self.as_str() == other
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_goes_with_its_last_lease() {
        let is_there = |text: &str| {
            let hash = FxBuildHasher.hash_one(text);
            shard(hash).find(hash, |it| it.name == text).is_some()
        };
        let (desk, [first, second]) = (Desk::default(), [(); 2].map(|()| Lease::default()));
        let _leave = desk.seat_this_thread();
        for (lease, texts) in [
            (Some(&first), ["own", "shared", "kept"]),
            (Some(&second), ["shared"; 3]),
            (None, ["kept"; 3]),
        ] {
            // SAFETY: the names are not read again.
            unsafe { desk.under(lease, || texts.map(|it| Name::from(format!("leased {it}")))) };
        }
        let left = || ["own", "shared", "kept"].map(|it| is_there(&format!("leased {it}")));
        assert_eq!(left(), [true; 3]);
        drop(first);
        assert_eq!(left(), [false, true, true]);
        drop(second);
        assert_eq!(left(), [false, false, true]);
    }
}
