//! From users' bytes to checked types. Every mistake becomes an [`InputError`](crate::model::InputError).

pub mod built_in;
pub mod capture;
pub mod costs;
pub mod digest;
pub mod document;
pub mod duration;
mod foreign;
pub mod import;
pub mod keys;
mod motor;
mod order;
pub mod rate;
pub mod scenario;
pub mod speed_log;
#[cfg(test)]
mod spoiled;
pub mod table;
pub mod text;
pub mod wheel;
