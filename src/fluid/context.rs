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
    /// A bound from the tables that an upload has built.
    QuickBound,
    /// A bound for which it may take many passes over each trace.
    TightBound,
    Samples(Method),
}
