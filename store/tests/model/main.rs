//! The store's parts against sets of the standard library, on seeded random data.

mod changes;
mod compression;
mod damage;
mod dictionary;
mod formats;
mod loading;
mod skew;
mod support;
mod tables;
mod value_order;
