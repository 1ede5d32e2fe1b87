//! How agents and clients reach a controller: dialling, TLS and the token.
//!
//! This crate is internal to Formicary, and may change in any release.

pub mod dial;
pub mod token;
