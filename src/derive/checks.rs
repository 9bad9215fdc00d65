//! The limits within which air data give a trustworthy wind.

/// The limits within which air data give a trustworthy wind.
#[derive(Clone, Debug, PartialEq, clap::Args)]
#[command(next_help_heading = "Checks on reports")]
pub(crate) struct Checks {
    /// Refuse air data from an aircraft banked more than this
    #[arg(long, value_name = "DEGREES", value_parser = magnitude, default_value_t = DEFAULT.max_roll_deg)]
    pub max_roll_deg: f32,

    /// Where roll is missing, refuse air data from an aircraft whose track turns faster than this
    #[arg(long, value_name = "DEGREES", value_parser = magnitude, default_value_t = DEFAULT.max_turn_rate_deg_s)]
    pub max_turn_rate_deg_s: f32,

    /// Refuse air data from an aircraft whose climb angle has just changed by more than this
    #[arg(long, value_name = "DEGREES", value_parser = magnitude, default_value_t = DEFAULT.max_climb_change_deg)]
    pub max_climb_change_deg: f32,

    /// Refuse a true airspeed below this
    #[arg(long, value_name = "KNOTS", value_parser = airspeed, default_value_t = DEFAULT.min_airspeed_kt)]
    pub min_airspeed_kt: f32,

    /// Refuse a true airspeed above this
    #[arg(long, value_name = "KNOTS", value_parser = airspeed, default_value_t = DEFAULT.max_airspeed_kt)]
    pub max_airspeed_kt: f32,

    /// Refuse a ground speed below this
    #[arg(long, value_name = "KNOTS", value_parser = magnitude, default_value_t = DEFAULT.min_ground_speed_kt)]
    pub min_ground_speed_kt: f32,

    /// Refuse a ground speed above this
    #[arg(long, value_name = "KNOTS", value_parser = magnitude, default_value_t = DEFAULT.max_ground_speed_kt)]
    pub max_ground_speed_kt: f32,

    /// Refuse air data whose track and heading differ by more than this
    #[arg(long, value_name = "DEGREES", value_parser = magnitude, default_value_t = DEFAULT.max_drift_deg)]
    pub max_drift_deg: f32,

    /// Refuse a wind of this speed or more
    #[arg(long, value_name = "KNOTS", value_parser = airspeed, default_value_t = DEFAULT.max_wind_kt)]
    pub max_wind_kt: f32,

    /// Refuse air data from this pressure altitude or below [default: only those from the ground]
    #[arg(long, value_name = "FEET", value_parser = finite, allow_negative_numbers = true)]
    pub min_altitude_ft: Option<f32>,
}

const DEFAULT: Checks = Checks {
    max_roll_deg: 2.5,
    max_turn_rate_deg_s: 0.5,
    max_climb_change_deg: 12.0,
    min_airspeed_kt: 100.0,
    max_airspeed_kt: 570.0,
    min_ground_speed_kt: 50.0,
    max_ground_speed_kt: 850.0,
    max_drift_deg: 25.0,
    max_wind_kt: 250.0,
    min_altitude_ft: None,
};

impl Default for Checks {
    fn default() -> Self {
        DEFAULT
    }
}

fn finite(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|value: &f32| value.is_finite()).ok_or("expected a number")
}

fn magnitude(text: &str) -> Result<f32, &'static str> {
    finite(text).ok().filter(|&value| value >= 0.0).ok_or("expected a number, zero or more")
}

/// An observation has room for speeds in this range only.
fn airspeed(text: &str) -> Result<f32, &'static str> {
    finite(text).ok().filter(|value| (1.0..=1_000.0).contains(value)).ok_or("expected 1 to 1000 knots")
}
