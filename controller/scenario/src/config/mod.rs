//! Settings files: TOML checked against a JSON Schema, with the place and help of every mistake.
//!
//! Nothing here knows what a scenario is, so any file of settings can be read the same way:
//! [`Document::parse`], then [`Document::set`] for each override, then [`conform`].

mod condition;
mod conform;
mod document;
mod editor;
mod given;
mod names;
mod number;
mod reference;
mod shape;
mod syntax;
mod units;

pub use conform::conform;
pub use document::Document;
pub use editor::editor_schema;
pub use given::{GivenKey, apply_preset, visit_given};
pub use names::{excerpt, file_stem, fold, nearest, suggestion};
pub use number::may_be_thousands;
pub use reference::{KeyHelp, markdown_reference};
pub use shape::schema_of;
pub use units::{parse_quantity, parse_seconds};
