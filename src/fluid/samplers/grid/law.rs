//! How each class's phases are drawn under one window's twist.

use std::sync::Arc;

use super::window::Window;
use crate::fluid::System;
use crate::fluid::model::timing::Timing;
use crate::fluid::tables::Tables;
use crate::fluid::twists::group::{Group, GroupTilt};
use crate::fluid::twists::tilt::{Term, Tilt};
use crate::traffic::Class;
use crate::watch::{Halt, Watch};

pub enum Law {
    Uniform,
    /// Each pick by itself.
    Tilted(Arc<Tilt>),
    Grouped(Arc<GroupTilt>),
}

pub struct Laws {
    pub by_class: Vec<Law>,
    /// The window's Chernoff exponent by these laws. Draws with a weight count as if it were exact.
    pub log_bound: f64,
    /// The logarithm of the most that a draw can weigh.
    pub log_most_weight: f64,
}

impl Laws {
    /// `onset` is the length of the window that stands for the last moment.
    pub fn new(
        system: &System,
        window: &Window,
        onset: f64,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let log_bound = -window.theta * window.aim - window.onset.theta * window.onset.aim;
        let mut laws = Self { by_class: Vec::new(), log_bound, log_most_weight: 0.0 };
        let is_group = |class: &&Class| matches!(system.timing(class), Timing::Within(_));
        let groups = system.classes.iter().filter(is_group).count();
        for class in &system.classes {
            watch.check()?;
            let (shape, (picks, copies)) = (&*class.shape, system.picks(class));
            let term = |time: f64, theta: f64| Term {
                length: time * system.pace(shape),
                theta: theta * copies as f64,
            };
            let main = term(window.time, window.theta);
            laws.by_class.push(match system.timing(class) {
                _ if window.theta == 0.0 => Law::Uniform,
                Timing::Within(width) => {
                    let tilt = GroupTilt::cached(
                        shape,
                        main,
                        Group { width, count: picks },
                        groups,
                        system.slotted,
                        tables,
                    );
                    laws.log_bound += tilt.log_mgf;
                    laws.log_most_weight += tilt.log_bound - tilt.log_mgf;
                    Law::Grouped(tilt)
                }
                _ => {
                    let second = (window.onset.theta > 0.0).then(|| term(onset, window.onset.theta));
                    let tilt = Tilt::cached(shape, main, second, system.slotted, tables);
                    laws.log_bound += picks as f64 * tilt.log_mgf;
                    Law::Tilted(tilt)
                }
            });
        }
        Ok(laws)
    }
}
