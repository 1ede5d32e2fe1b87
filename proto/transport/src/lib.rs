//! How agents and clients reach a controller: dialling, TLS, the token and Unix sockets.
//!
//! This crate is internal to Formicary, and may change in any release.

pub mod dial;
pub mod socket;
pub mod token;
