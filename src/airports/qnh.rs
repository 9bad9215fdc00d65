//! The QNH: the setting with which an altimeter shows heights above sea level.
//!
//! An altimeter shows the pressure altitude less that of its setting. So the two kinds of height differ by the same
//! number of feet at every level, about 27 for each hectopascal.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::types::InvalidField;
use crate::types::atmosphere::{pressure_altitude_ft, pressure_pa};

/// A little beyond the lowest and the highest ever measured.
const PLAUSIBLE_HPA: RangeInclusive<f64> = 850.0..=1_090.0;
const HPA_PER_INCH: f64 = 33.863_886;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Qnh {
    hpa: f64,
}

impl Qnh {
    /// A number that looks like inches of mercury is refused, with what it comes to.
    pub fn from_hpa(hpa: f64) -> Result<Self, InvalidField> {
        Self::plausible(hpa).ok_or_else(|| {
            let problem = match Self::from_inches(hpa) {
                Some(meant) => format!("is in hPa, and {hpa} looks like inches of mercury: that is {:.1}", meant.hpa),
                None => format!("must be from {} to {}, got {hpa}", PLAUSIBLE_HPA.start(), PLAUSIBLE_HPA.end()),
            };
            InvalidField::new("qnh_hpa", problem)
        })
    }

    /// The setting under which this pressure altitude is this height above sea level. `None` if no weather gives it.
    pub fn from_altitudes(pressure_altitude_ft: f64, above_sea_level_ft: f64) -> Option<Self> {
        Self::plausible(pressure_pa(pressure_altitude_ft - above_sea_level_ft) / 100.0)
    }

    pub fn hpa(self) -> f64 {
        self.hpa
    }

    pub fn pressure_altitude_ft(self, above_sea_level_ft: f64) -> f64 {
        above_sea_level_ft + pressure_altitude_ft(100.0 * self.hpa)
    }

    fn plausible(hpa: f64) -> Option<Self> {
        PLAUSIBLE_HPA.contains(&hpa).then_some(Self { hpa })
    }

    /// Also from hundredths, as in a METAR's `A2992`.
    fn from_inches(inches: f64) -> Option<Self> {
        Self::plausible(inches * HPA_PER_INCH).or(Self::plausible(inches / 100.0 * HPA_PER_INCH))
    }
}

/// `1013`, `1013hPa` or `Q1013`, or in inches `29.92`, `29.92inHg` or `A2992`. No number is plausible in both units.
impl FromStr for Qnh {
    type Err = InvalidField;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_lowercase();
        let number = |digits: &str| digits.trim().replace(',', ".").parse::<f64>().ok();
        let in_hpa = text.strip_prefix('q').or(text.strip_suffix("hpa")).or(text.strip_suffix("mb"));
        let in_inches = text.strip_prefix('a').or(text.strip_suffix("inhg")).or(text.strip_suffix("in"));
        let qnh = match (in_hpa, in_inches) {
            (Some(digits), _) => number(digits).and_then(Self::plausible),
            (_, Some(digits)) => number(digits).and_then(Self::from_inches),
            _ => number(&text).and_then(|value| Self::plausible(value).or(Self::from_inches(value))),
        };
        qnh.ok_or_else(|| {
            InvalidField::new("qnh", "expected hPa from 850 to 1090, such as 1013, or inches of mercury, such as 29.92")
        })
    }
}

impl fmt::Display for Qnh {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} hPa", (self.hpa * 10.0).round() / 10.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_high_pressure_puts_the_ground_at_a_low_pressure_altitude() {
        for (hpa, elevation_ft, expected_ft) in
            [(1_013.25, 0.0, 0.0), (1_040.0, 0.0, -723.0), (975.0, 5_400.0, 6_461.0)]
        {
            let pressure_altitude_ft = Qnh::from_hpa(hpa).unwrap().pressure_altitude_ft(elevation_ft);
            assert!((pressure_altitude_ft - expected_ft).abs() < 1.0, "{pressure_altitude_ft}");
            assert!((Qnh::from_altitudes(pressure_altitude_ft, elevation_ft).unwrap().hpa() - hpa).abs() < 1e-6);
        }
        assert_eq!(Qnh::from_altitudes(9_000.0, 0.0), None);
    }

    #[test]
    fn inches_are_understood_or_refused() {
        for text in ["1013.2", "Q1013.2", "1013,2 hPa", "29.92", "29.92inHg", "A2992", "2992"] {
            assert_eq!(text.parse::<Qnh>().unwrap().to_string(), "1013.2 hPa", "{text}");
        }
        for text in ["29.92hPa", "Q2992", "A1013", "1013inHg", "101325", "760", "NaN", ""] {
            assert!(text.parse::<Qnh>().is_err(), "{text}");
        }
        assert!(Qnh::from_hpa(29.92).unwrap_err().problem.ends_with("inches of mercury: that is 1013.2"));
    }
}
