//! Writing to a store's folder. A small change is a record of the log. Anything else is a new segment, which
//! counts once a new manifest lists it.

mod claim;
pub(crate) mod lock;
mod merge;
mod segment;
mod skew;
mod statistics;

pub(crate) use self::{
    claim::Claim,
    merge::{MAX_SEGMENTS, merge_locked},
    segment::{NewSegment, Purpose},
};
pub use self::{
    lock::Lock,
    merge::{Extent, Merged},
};
