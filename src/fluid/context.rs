//! What every method works with.

use super::model::system::System;
use super::tables::Tables;
use crate::stats::Goal;
use crate::watch::Watch;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub system: &'a System,
    pub goal: &'a Goal,
    pub tables: &'a Tables<'a>,
    pub watch: &'a Watch,
}
