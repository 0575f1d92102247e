//! What every method works with.

use super::method::Method;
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

/// How far a question is taken. Each step costs more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Ceiling,
    Cover,
    /// A cover that follows each spread, which takes a pass over its trace for each span.
    CoverWithSpreads,
    Samples(Method),
}
