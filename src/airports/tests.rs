use rand::{RngExt, SeedableRng};

use super::*;

const HEADER: &str = "airport,runway,latitude,longitude,elevation_ft,course_deg,name\n";

fn with_table(table: impl AsRef<[u8]>) -> Result<Airports, String> {
    let mut airports = Airports::clone(&Airports::built_in());
    let added = Table::read(table.as_ref()).and_then(|table| airports.add(table));
    added.map(|_| airports).map_err(|error| format!("{error:#}"))
}

#[test]
fn the_built_in_airports_have_elevations_and_displaced_thresholds() {
    let airports = Airports::built_in();
    assert_eq!(airports.find("KDEN").unwrap().elevation_ft(), 5_431.0);
    let schiphol = airports.find(" ams").unwrap();
    let runway = schiphol.runway("rwy 18r").unwrap();
    assert_eq!((schiphol.code.as_str(), runway.elevation_ft(), runway.course_deg.round()), ("EHAM", -13.0, 183.0));
    // The pavement begins 886 ft before the threshold.
    let pavement = runway.offset_of(&Position::new(52.3627, 4.71193, 0.0).unwrap());
    assert!((pavement.before_threshold_nm - 0.146).abs() < 0.002 && pavement.right_nm.abs() < 0.002, "{pavement:?}");
    assert_eq!(schiphol.runway("6").unwrap().name, "06");
}

#[test]
fn the_centre_line_lies_before_the_threshold_and_west_is_right_of_south() {
    let runway = Runway::new("18".into(), Position::new(10.0, 180.0, 0.0).unwrap(), 180.0);
    let place = runway.on_centre_line(6.004, 2_000.0).unwrap();
    assert!((place.latitude() - 10.1).abs() < 1e-4 && (place.longitude().abs() - 180.0).abs() < 1e-6);
    let offset = runway.offset_of(&Position::new(10.1, 179.99, 0.0).unwrap());
    assert!((offset.before_threshold_nm - 6.0).abs() < 0.01 && (offset.right_nm - 0.591).abs() < 0.01, "{offset:?}");
}

#[test]
fn an_unknown_airport_or_runway_lists_the_near_matches() {
    let airports = Airports::built_in();
    for typed in ["EHMA", "EHAN", "EHAMM", "schiphol"] {
        let problem = airports.find(typed).unwrap_err().problem;
        assert!(problem.contains("EHAM (Amsterdam Airport Schiphol)"), "{problem}");
    }
    assert!(airports.find(&"é".repeat(1 << 20)).unwrap_err().problem.len() < 200);
    let problem = airports.find("LEBL").unwrap().runway("25R").unwrap_err().problem;
    assert_eq!(problem, "LEBL has no runway \"25R\": it has 02, 06L, 06R, 20, 24L, 24R");
}

#[test]
fn the_index_finds_what_a_scan_finds() {
    let airports = Airports::built_in();
    let mut random = rand_pcg::Pcg64::seed_from_u64(19);
    let anywhere = (0..300).map(|_| (random.random_range(-90.0..90.0), random.random_range(-180.0..180.0)));
    let mut found_in_all = 0;
    for (latitude, longitude) in anywhere.chain([(-90.0, 0.0), (90.0, 0.0), (-17.0, 180.0), (51.5, 0.0)]) {
        let place = Position::new(latitude, longitude, 0.0).unwrap();
        for radius_km in [30.0, 400.0] {
            let scanned = airports.all.iter().filter(|airport| airport.position.chord_km(&place) <= radius_km);
            let mut expected = Vec::from_iter(scanned.map(|airport| &airport.code));
            let mut found = Vec::from_iter(airports.within(&place, radius_km).map(|(airport, _)| &airport.code));
            expected.sort();
            found.sort();
            assert_eq!(found, expected);
            found_in_all += found.len();
        }
    }
    assert!(found_in_all > 1_000);
}

#[test]
fn a_plain_table_adds_airports_and_replaces_thresholds() {
    let rows =
        "XHOM,,10,20,1500,,Home\nXHOM,9,10,19.99,1490,,\nXHOM,27,10,20.01,,,\nEHAM,18R,52.36,4.7117,-10,183.2,\n";
    let text = format!("{HEADER}{rows}");
    let european =
        format!("\u{FEFF}My fields\r\n\r\n{}", text.replace(',', ";").replace('.', ",").replace('\n', "\r\n"));
    let utf16 = Vec::from_iter(european.encode_utf16().flat_map(u16::to_le_bytes));
    for table in [text.as_bytes(), european.as_bytes(), &utf16] {
        let airports = with_table(table).unwrap();
        let (home, _) = airports.within(&Position::new(10.0, 20.0, 0.0).unwrap(), 5.0).next().unwrap();
        let runways =
            home.runways.iter().map(|each| (each.name.as_str(), each.elevation_ft(), each.course_deg.round()));
        assert_eq!(Vec::from_iter(runways), [("09", 1_490.0, 90.0), ("27", 1_500.0, 270.0)]);
        let schiphol = airports.find("EHAM").unwrap();
        assert_eq!((schiphol.runways.len(), schiphol.runway("18R").unwrap().course_deg), (12, 183.2));
    }
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    for (rows, expected) in [
        ("", "it has no airport or runway"),
        ("XHOM,,10,20,,,", "line 2: the elevation is missing"),
        ("\nXHOM,,100,20,0,,", "line 3: latitude: must be from -90 to 90"),
        ("XHOM,,10,east,0,,", "line 2: expected decimal degrees, got \"east\""),
        ("XHOM.,,10,20,0,,", "line 2: a code has from 1 to 16 letters"),
        ("XHOM,09,10,20,0,,", "line 2: runway 09 needs a course_deg"),
        ("XHOM,09,10,20,0,270,", "line 2: runway 09 cannot have a course of 270°"),
        ("EHAM,18R,4.71,52.36,0,183,", "right way round?"),
        ("XHOM,,10,5,20,5,0,,Home", "line 2: the row has 9 cells"),
        ("XHOM,,10,20,0,,\"Home\nXTWO,,10,20,0,,", "line 2: a quote is not closed"),
    ] {
        let problem = with_table(format!("{HEADER}{rows}")).err().unwrap();
        assert!(problem.contains(expected), "{problem}");
    }
    assert!(with_table("airport;lat;lon;elevation_ft\nX;1;2;5,434").err().unwrap().contains("mark for thousands"));
    assert!(with_table("airport,lat,lon,elevation\nX,1,2,3").err().unwrap().contains("elevation_ft (or elevation_m)"));
}
