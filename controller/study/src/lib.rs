//! What runs leave behind and what they show: result folders, captures, reports, sweeps and the
//! papers.

mod capture;
pub mod output;
pub mod recording;
pub mod report;
pub mod reproduce;
pub mod sweep;
pub mod trace;
pub mod wording;
