//! The wind triangle for an aircraft that holds its course.

use crate::types::Wind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Motion {
    /// Against the course. Negative for a tailwind.
    pub headwind_kt: f64,
    /// From the right of the course. Negative from the left.
    pub crosswind_kt: f64,
    pub ground_speed_kt: f64,
}

impl Motion {
    /// `course` is in radians. Where no heading holds it, the ground speed is zero or less.
    pub(super) fn solve(wind: Wind, course: f64, true_airspeed_kt: f64) -> Self {
        let (sin, cos) = course.sin_cos();
        let (u_kt, v_kt) = (f64::from(wind.u_kt), f64::from(wind.v_kt));
        let headwind_kt = -(u_kt * sin + v_kt * cos);
        let crosswind_kt = v_kt * sin - u_kt * cos;
        // Turning into the crosswind spends airspeed.
        let squared_along = true_airspeed_kt.powi(2) - crosswind_kt.powi(2);
        let ground_speed_kt = if squared_along > 0.0 { squared_along.sqrt() - headwind_kt } else { 0.0 };
        Self { headwind_kt, crosswind_kt, ground_speed_kt }
    }
}
