//! Levels and heights, as people write them.

use std::str::FromStr;

use anyhow::{Context, ensure};

use super::wind_table::{self as table, Column};
use crate::products::levels;

/// Each is in feet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Level {
    /// A pressure altitude.
    Pressure(f64),
    AboveSea(f64),
    AboveAirport(f64),
}

/// `FL350`, `250hPa`, feet of pressure altitude, `3000msl` or `500aal`.
impl FromStr for Level {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let text = text.trim().to_ascii_lowercase();
        let number = |digits: &str| {
            let finite = digits.trim().parse::<f64>().ok().filter(|number| number.is_finite());
            finite.context("expected a level, such as FL350, 250hPa or 35000 in feet, or a height: 3000msl, 500aal")
        };
        let before = |endings: &[&str]| endings.iter().find_map(|ending| text.strip_suffix(ending));
        let feet = |digits: &str| number(digits.trim_end().trim_end_matches("ft"));
        if let Some(level) = text.strip_prefix("fl") {
            return Ok(Self::Pressure(100.0 * number(level)?));
        }
        if let Some(hectopascals) = before(&["hpa", "mb"]) {
            return Ok(Self::Pressure(levels::altitude_ft(number(hectopascals)?)?));
        }
        if let Some(height) = before(&["amsl", "msl"]) {
            return feet(height).map(Self::AboveSea);
        }
        if let Some(height) = before(&["aal", "agl"]) {
            return feet(height).map(Self::AboveAirport);
        }
        let altitude_ft = feet(&text)?;
        ensure!(
            text.ends_with("ft") || altitude_ft <= 0.0 || altitude_ft >= 1_000.0,
            "this could be a flight level or feet, or a pressure: write it as FL{text}, {text}ft or {text}hPa"
        );
        Ok(Self::Pressure(altitude_ft))
    }
}

impl Level {
    /// Here a bare number is a flight level.
    pub fn parse_flight_level(text: &str) -> anyhow::Result<Self> {
        let Ok(level) = text.trim().parse::<f64>() else { return text.parse() };
        ensure!(
            level.abs() <= 1_000.0,
            "a flight level is in hundreds of feet: for {level} ft, write --fl {} or --altitude-ft {level}",
            level / 100.0
        );
        Ok(Self::Pressure(100.0 * level))
    }

    pub fn parse_height(text: &str) -> anyhow::Result<Self> {
        let height = text.parse::<Self>().ok().filter(|level| level.is_height());
        height.context("expected feet above sea level, such as 3000msl, or above the airport, such as 500aal")
    }

    /// Whether it takes a QNH to place it.
    pub fn is_height(self) -> bool {
        !matches!(self, Self::Pressure(_))
    }

    /// For a table.
    pub fn label(self) -> String {
        match self {
            Self::Pressure(feet) => table::level(feet),
            Self::AboveSea(feet) => format!("{feet:.0}msl"),
            Self::AboveAirport(feet) => format!("{feet:.0}aal"),
        }
    }

    /// A height takes more room than a flight level.
    pub fn column(has_heights: bool) -> Column {
        if has_heights { Column::number("level", 8) } else { table::LEVEL }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_is_read_as_people_write_it_or_refused() {
        for (text, level) in [
            ("FL350", Level::Pressure(35e3)),
            ("fl 050", Level::Pressure(5e3)),
            ("35000", Level::Pressure(35e3)),
            ("350ft", Level::Pressure(350.0)),
            ("250 hPa", Level::Pressure(33_999.14)),
            ("3000 ft AMSL", Level::AboveSea(3e3)),
            ("50aal", Level::AboveAirport(50.0)),
            ("500ftAGL", Level::AboveAirport(500.0)),
        ] {
            assert_eq!(text.parse::<Level>().unwrap(), level, "{text}");
        }
        for text in ["350", "25000hPa", "FL", "nan", "high", "300m agl", "FL50msl"] {
            assert!(text.parse::<Level>().is_err(), "{text}");
        }
        for text in ["350", "FL350", "35000ft"] {
            assert_eq!(Level::parse_flight_level(text).unwrap(), Level::Pressure(35_000.0), "{text}");
        }
        let advice = Level::parse_flight_level("35000").unwrap_err().to_string();
        assert!(advice.ends_with("write --fl 350 or --altitude-ft 35000"));
        assert!(Level::parse_height("3000").is_err());
    }
}
