use std::fs;
use std::io::Write;

use rand::{RngExt, SeedableRng};
use tempfile::TempDir;

use super::*;
use crate::background::tests::{assert_gives, hour, lattice, point, sloping, steady};
use crate::background::{Lattice, check_grib};
use crate::types::{Point, Wind};

fn grib(lattice: &Lattice, weather: impl Fn(Point) -> (Wind, Option<f32>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    lattice.write_grib2(&mut bytes, weather).unwrap();
    bytes
}

/// By step, then by level from the lowest, and then u, v and temperature.
fn messages(mut bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut messages = Vec::new();
    while !bytes.is_empty() {
        let length = u64::from_be_bytes(bytes[8..16].try_into().unwrap());
        messages.push(bytes.split_off(..length as usize).unwrap().to_vec());
    }
    messages
}

/// A watched folder.
struct Folder {
    folder: TempDir,
    loader: Loader,
    loaded: Loaded,
}

impl Folder {
    fn new(options: &Options) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (loader, loaded) = Loader::open(&[folder.path().into()], options, Some(Duration::from_hours(48))).unwrap();
        Self { folder, loader, loaded }
    }

    fn put(&mut self, name: &str, bytes: &[u8]) {
        fs::write(self.folder.path().join(name), bytes).unwrap();
        self.settle();
    }

    fn settle(&mut self) {
        assert!(self.loader.refresh().is_none(), "a file is read only once it has stopped changing");
        self.loaded = self.loader.refresh().unwrap();
    }

    fn u_kt(&self, hours: f64) -> Option<f32> {
        self.loaded.background.at(&point(45.0, 0.0, 20_000.0, hours)).map(|guess| guess.wind.u_kt.round())
    }

    #[track_caller]
    fn assert_reports(&self, words: &str) {
        assert!(self.loaded.problems.iter().any(|problem| problem.contains(words)), "{:?}", self.loaded.problems);
    }

    fn with_older_run() -> Self {
        let mut folder = Self::new(&Options::default());
        folder.put("00.grib2", &grib(&lattice(0, 18), steady(20.0)));
        folder
    }
}

fn load(bytes: &[u8]) -> Result<Background, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let loaded = Background::load(&[file.path().into()], &Options::default());
    loaded.map(|(background, _)| background).map_err(|error| error.to_string())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

#[test]
fn a_run_is_the_same_however_its_messages_are_wrapped_and_ordered() {
    let plain = grib(&lattice(0, 3), sloping);
    let (background, messages) = (load(&plain).unwrap(), messages(&plain));
    let inside = point(44.3, -0.4, 21_000.0, 1.2);
    assert_gives(&background, inside, sloping(inside));
    let each = |wrap: fn(&[u8]) -> Vec<u8>| messages.iter().rev().flat_map(|message| wrap(message)).collect::<Vec<_>>();
    let bulletins =
        each(|message| [b"0000777700\x01\r\r\n123\r\r\nHUXK25 EGRR 010000\r\r\n", message, b"\r\r\n\x03"].concat());
    for bytes in [gzip(&plain), each(gzip), each(bzip2), bulletins, each(|message| [message, &[0; 119]].concat())] {
        assert_eq!(load(&bytes).unwrap().id(), background.id());
    }
}

#[test]
fn a_run_that_comes_a_field_at_a_time_is_used_by_whole_steps() {
    let mut folder = Folder::with_older_run();
    let before = folder.loaded.background.id();
    let fields = messages(&grib(&lattice(6, 12), steady(60.0)));
    // All the u first, then all the v, and then the temperatures, as a download by variable has them.
    let order = [0, 1, 2].into_iter().flat_map(|quantity| (quantity..fields.len()).step_by(3));
    for (count, index) in order.enumerate() {
        folder.put(&format!("06-{index}.grib2"), &fields[index]);
        if count < 20 {
            assert_eq!(folder.loaded.background.id(), before, "after {count}");
            folder.assert_reports("the run of 2024-03-01T06:00:00Z is incomplete");
        }
    }
    assert_eq!((folder.u_kt(9.0), folder.u_kt(15.0)), (Some(60.0), Some(20.0)));
    assert_eq!(folder.loaded.problems, [""; 0]);
    assert!(folder.loaded.notes[0].contains("has arrived as far as +6 h"), "{:?}", folder.loaded.notes);

    let paths = [folder.folder.path().into()];
    let (_, restarted) = Loader::open(&paths, &Options::default(), Some(Duration::from_hours(48))).unwrap();
    assert_eq!(restarted.background.id(), folder.loaded.background.id());
}

#[test]
fn a_missing_level_or_step_leaves_the_older_run_in_use() {
    let mut folder = Folder::with_older_run();
    folder.put("06.grib2", &grib(&Lattice { levels_hpa: vec![850, 500], ..lattice(6, 12) }, steady(60.0)));
    assert_eq!(folder.u_kt(6.0), Some(20.0));
    folder.assert_reports("its step +0 h lacks u at 250 hPa");

    folder.put(
        "06.grib2",
        &grib(&Lattice { times: vec![hour(6.0), hour(12.0), hour(15.0)], ..lattice(6, 6) }, steady(60.0)),
    );
    assert_eq!((folder.u_kt(6.0), folder.u_kt(9.0)), (Some(60.0), Some(20.0)));
    folder.assert_reports("its step +3 h is missing");
}

#[test]
fn runs_that_keep_lacking_levels_stay_a_problem_and_do_not_push_out_the_last_full_one() {
    let fine = |run_hour| Lattice { step_deg: 0.125, ..lattice(run_hour, run_hour + 18) };
    // The second has room for the full run and the newest, and for no other.
    for memory_mb in [100, 2] {
        let mut folder = Folder::new(&Options { memory_mb, ..Options::default() });
        folder.put("00.grib2", &grib(&fine(0), steady(20.0)));
        for run_hour in [1, 2, 3] {
            let thin = Lattice { levels_hpa: vec![500], ..fine(run_hour) };
            folder.put(&format!("0{run_hour}.grib2"), &grib(&thin, steady(60.0)));
            let at_cruise = folder.loaded.background.at(&point(45.0, 0.0, 33_000.0, 17.0));
            assert_eq!(at_cruise.map(|guess| guess.wind.u_kt.round()), Some(20.0), "{memory_mb}, {run_hour}");
            folder.assert_reports("lacks u at 250 hPa");
        }
        folder.put("04.grib2", &grib(&fine(4), steady(40.0)));
        assert_eq!((folder.u_kt(17.0), folder.loaded.problems.len()), (Some(40.0), 0));
    }
}

#[test]
fn a_half_written_or_damaged_file_changes_nothing_even_in_a_good_ones_place() {
    let newer = grib(&lattice(0, 18), steady(60.0));
    let message_bytes = messages(&newer)[0].len();
    let with = |offset: usize, byte: u8| {
        let mut bytes = newer.clone();
        bytes[5 * message_bytes + offset] = byte;
        bytes
    };
    // The last is in the reference value, and shows only in unpacking.
    let faults = [
        (Vec::new(), "ends too soon"),
        (newer[..newer.len() / 2 + 7].to_vec(), "ends too soon"),
        (gzip(&newer)[..300].to_vec(), "ends too soon"),
        (with(0, b'X'), "is damaged at byte"),
        (with(message_bytes - 1, b'X'), "does not end where it says"),
        (with(19, 99), "is damaged"),
        (with(16 + 21 + 72 + 34 + 11, 0x4C), "impossible"),
    ];
    for name in ["00.grib2", "new.grib2"] {
        let mut folder = Folder::with_older_run();
        let before = folder.loaded.background.id();
        for (bytes, words) in &faults {
            // Each write must show in the file's times, however coarse they are.
            std::thread::sleep(Duration::from_millis(15));
            folder.put(name, bytes);
            assert_eq!(folder.loaded.background.id(), before, "{words}");
            folder.assert_reports(words);
            folder.assert_reports(name);
        }
        std::thread::sleep(Duration::from_millis(15));
        folder.put(name, &newer);
        assert_eq!((folder.u_kt(3.0), folder.loaded.problems.len()), (Some(60.0), 0));
    }
}

#[test]
fn a_rewrite_that_pauses_between_messages_changes_nothing() {
    let mut folder = Folder::with_older_run();
    folder.put("00.grib2", &messages(&grib(&lattice(6, 24), steady(60.0)))[..6].concat());
    assert_eq!(folder.u_kt(6.0), Some(20.0));
    folder.assert_reports("still being written");
}

#[test]
fn a_removed_file_takes_its_run_with_it_but_an_unreadable_folder_does_not() {
    let mut folder = Folder::with_older_run();
    let (path, elsewhere) = (folder.folder.path().to_owned(), tempfile::tempdir().unwrap());
    fs::rename(&path, elsewhere.path().join("moved")).unwrap();
    folder.loaded = folder.loader.refresh().unwrap();
    assert!(folder.loader.refresh().is_none() && folder.u_kt(3.0) == Some(20.0));
    folder.assert_reports("cannot be read");

    fs::create_dir(&path).unwrap();
    folder.loader.refresh();
    assert!(folder.loader.refresh().unwrap().background.is_empty());
}

#[test]
fn only_the_area_and_the_steps_that_are_needed_are_kept() {
    let area = "44,-1,46,1".parse().ok();
    let mut folder = Folder::new(&Options { area, horizon: Duration::from_hours(12), ..Options::default() });
    for run_hour in [-72, 0, 6] {
        folder.put(&format!("{run_hour}.grib2"), &grib(&lattice(run_hour, run_hour + 18), sloping));
    }
    let runs = Vec::from_iter(folder.loaded.background.summaries());
    assert_eq!(Vec::from_iter(runs.iter().map(|run| run.times.last().copied())), [Some(hour(18.0)), Some(hour(12.0))]);
    assert_eq!(runs[0].extent, "42.0 N to 49.0 N, 4.0 W to 5.0 E");
    assert_gives(&folder.loaded.background, point(46.0, -1.0, 9_000.0, 7.0), sloping(point(46.0, -1.0, 9_000.0, 7.0)));
    assert!(folder.loaded.problems.is_empty() && folder.loaded.notes.len() == 2, "{:?}", folder.loaded);

    let far_away = Lattice { south: -50.0, north: -40.0, ..lattice(6, 6) };
    folder.put("south.grib2", &grib(&far_away, sloping));
    folder.assert_reports("outside --background-area");
}

#[test]
fn what_does_not_fit_in_memory_is_left_out_and_reported() {
    let mut folder = Folder::new(&Options { memory_mb: 1, ..Options::default() });
    let step = messages(&grib(&Lattice { step_deg: 0.05, levels_hpa: vec![500], ..lattice(0, 0) }, steady(20.0)));
    let at_hour = |message: &Vec<u8>, hours: u8| {
        let mut message = message.clone();
        message[16 + 21 + 72 + 17..][..5].copy_from_slice(&[1, 0, 0, 0, hours]);
        message
    };
    let steps = [0, 3, 6].map(|hours| step.iter().flat_map(|message| at_hour(message, hours)).collect::<Vec<_>>());
    folder.put("00.grib2", &steps.concat());
    assert_eq!(folder.loaded.background.last_step(), Some(hour(3.0)));
    folder.assert_reports("only 2 of its 3 steps fit");
}

#[test]
fn a_file_that_cannot_be_used_gets_advice() {
    let with_level_type = |code: u8| {
        let mut fields = messages(&grib(&lattice(0, 0), sloping));
        fields.iter_mut().for_each(|message| message[16 + 21 + 72 + 22] = code);
        fields.concat()
    };
    let temperature = messages(&grib(&lattice(0, 0), sloping)).remove(2);
    for (bytes, advice) in [
        (b"CDF\x01....".to_vec(), "is NetCDF: fetch"),
        (gzip(b"\x89HDF\r\n\x1a\n...."), "is NetCDF: fetch"),
        (b"\n<!DOCTYPE html>".to_vec(), "download that failed"),
        (b"time,latitude\n".to_vec(), "is not GRIB"),
        (with_level_type(105), "is on model levels"),
        (with_level_type(103), "has no wind on pressure levels"),
        (temperature, "lacks wind"),
        (surface(&lattice(0, 0), &[(U_10_M, 1.0), (V_10_M, 1.0)]), "has no wind on pressure levels"),
        ([with_level_type(105), surface(&lattice(0, 0), &[(PRESSURE, 1e5)])].concat(), "is on model levels"),
    ] {
        let message = load(&bytes).unwrap_err();
        assert!(message.contains(advice), "{message}");
    }
}

/// A parameter of code table 4.2, a kind of level, and its height.
type SurfaceField = ([u8; 2], u8, u32);

const PRESSURE: SurfaceField = ([3, 0], 1, 0);
const U_10_M: SurfaceField = ([2, 2], 103, 10);
const V_10_M: SurfaceField = ([2, 3], 103, 10);
const TEMPERATURE_2_M: SurfaceField = ([0, 0], 103, 2);
const OROGRAPHY: SurfaceField = ([3, 5], 1, 0);
const GEOPOTENTIAL: SurfaceField = ([3, 4], 1, 0);
const SEA_LEVEL_PRESSURE: SurfaceField = ([3, 1], 101, 0);

/// Fields that are the same everywhere, at each of the lattice's times.
fn surface(lattice: &Lattice, fields: &[(SurfaceField, f32)]) -> Vec<u8> {
    let one_level = Lattice { levels_hpa: vec![500], ..lattice.clone() };
    let mut bytes = Vec::new();
    for &((parameter, kind, metres), value) in fields {
        let as_temperature = messages(&grib(&one_level, |_| (Wind::default(), Some(value))));
        for mut message in as_temperature.into_iter().skip(2).step_by(3) {
            let product = &mut message[16 + 21 + 72..];
            product[9..11].copy_from_slice(&parameter);
            product[22] = kind;
            product[24..28].copy_from_slice(&metres.to_be_bytes());
            bytes.extend(message);
        }
    }
    bytes
}

#[test]
fn the_surface_is_read_and_hides_the_levels_under_it() {
    // 800 hPa is at 6,394 ft, above the lowest level.
    let fields = [(PRESSURE, 80_000.0), (U_10_M, 5.0), (V_10_M, -2.0), (TEMPERATURE_2_M, 290.0)];
    let levels =
        grib(&lattice(0, 3), |point| steady(if point.position.altitude_ft() < 6e3 { -90.0 } else { 40.0 })(point));
    let background = load(&[&levels[..], &surface(&lattice(0, 3), &fields)].concat()).unwrap();
    let on_ground = point(44.3, 0.4, 6_394.0, 1.0);
    assert_gives(&background, on_ground, (Wind { u_kt: 9.72, v_kt: -3.89 }, Some(290.0)));
    assert!((background.at(&on_ground).unwrap().ground_ft.unwrap() - 6_394.0).abs() < 1.0);

    let without_wind = load(&[&levels[..], &surface(&lattice(0, 3), &fields[..2])].concat()).unwrap();
    assert_eq!(without_wind.at(&on_ground).unwrap().wind.u_kt.round(), 40.0);
}

#[test]
fn the_qnh_is_from_the_grounds_pressure_and_elevation_or_else_from_sea_level() {
    let qnh_hpa = |fields: &[(SurfaceField, f32)]| {
        let bytes = [grib(&lattice(0, 3), sloping), surface(&lattice(0, 3), fields)].concat();
        load(&bytes).unwrap().qnh_hpa(&point(44.3, 0.4, 0.0, 1.0)).map(f64::round)
    };
    // At QNH 1030 the level of 1013.25 hPa is 454 ft up, so ground at 1,500 m is at 4,467 ft, where there are 860.0 hPa.
    let (high_ground, sea_level) = ((PRESSURE, 86_000.0), (SEA_LEVEL_PRESSURE, 102_000.0));
    assert_eq!(qnh_hpa(&[high_ground, (OROGRAPHY, 1_500.0), sea_level]), Some(1_030.0));
    assert_eq!(qnh_hpa(&[high_ground, (GEOPOTENTIAL, 14_710.0)]), Some(1_030.0));
    assert_eq!(qnh_hpa(&[sea_level]), Some(1_020.0));
    assert_eq!(qnh_hpa(&[(PRESSURE, 101_000.0), sea_level]), Some(1_020.0));
    assert_eq!(qnh_hpa(&[high_ground, sea_level]), None);
    assert_eq!(qnh_hpa(&[high_ground]), None);
}

#[test]
fn a_surface_that_is_partial_odd_or_late_never_holds_a_run_back() {
    let mut folder = Folder::with_older_run();
    let ground_ft = |folder: &Folder, hours| {
        assert_eq!(folder.loaded.problems, [""; 0]);
        folder.loaded.background.at(&point(45.0, 0.0, 20_000.0, hours)).unwrap().ground_ft.map(f32::round)
    };
    let hourly = Lattice { times: vec![hour(0.0), hour(1.0), hour(3.0)], ..lattice(0, 0) };
    folder.put("00-surface.grib2", &surface(&hourly, &[(PRESSURE, 101_325.0), (U_10_M, 5.0), (OROGRAPHY, 0.0)]));
    assert_eq!([1.0, 4.0, 18.0].map(|hours| ground_ft(&folder, hours)), [Some(0.0); 3]);
    let qnh_hpa = |hours| folder.loaded.background.qnh_hpa(&point(45.0, 0.0, 0.0, hours));
    assert!(qnh_hpa(2.0).is_some() && qnh_hpa(4.0).is_none());

    folder.put("06.grib2", &grib(&lattice(6, 24), steady(60.0)));
    folder.put("06-in-hectopascals.grib2", &surface(&lattice(6, 24), &[(PRESSURE, 1_013.0)]));
    folder.put("06-finer.grib2", &surface(&Lattice { step_deg: 0.5, ..lattice(6, 6) }, &[(PRESSURE, 101_325.0)]));
    assert_eq!((folder.u_kt(9.0), ground_ft(&folder, 9.0)), (Some(60.0), None));
    assert!(folder.loaded.notes.concat().contains("1 fields at the surface"), "{:?}", folder.loaded.notes);
}

/// One level of a simulated forecast, which ecCodes has packed in each way: see `make` in that folder.
fn samples() -> Vec<(String, Vec<u8>)> {
    let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/grib")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some());
    let mut samples: Vec<_> =
        paths.map(|path| (path.file_name().unwrap().display().to_string(), fs::read(path).unwrap())).collect();
    samples.sort();
    samples
}

#[test]
fn every_packing_gives_the_same_winds() {
    let samples = samples();
    let plain = load(&samples.iter().find(|(name, _)| name == "simple.grib2").unwrap().1).unwrap();
    let repacked: Vec<_> = samples.iter().filter(|(name, _)| !name.starts_with("grid-")).collect();
    assert_eq!(repacked.len(), 9);
    for (name, bytes) in repacked {
        let background = load(bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        for node in 0..60 {
            let point = point(43.0 + f64::from(node / 10), -2.5 + 0.5 * f64::from(node % 10), 34_000.0, -3.0);
            let expected = plain.at(&point).unwrap();
            assert_gives(&background, point, (expected.wind, expected.temperature_k));
        }
    }
}

/// With `ALOFT_FUZZ_CORPUS` set, it also writes the samples there, to start the fuzzer from.
#[test]
fn no_parser_panics_on_damaged_grib() {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    for (name, sample) in samples() {
        if let Some(folder) = std::env::var_os("ALOFT_FUZZ_CORPUS").map(|root| Path::new(&root).join("grib")) {
            fs::create_dir_all(&folder).and_then(|()| fs::write(folder.join(&name), &sample)).unwrap();
        }
        assert!(check_grib(&sample), "{name}");
        for _ in 0..200 {
            let mut bytes = sample.clone();
            for _ in 0..random.random_range(1..4) {
                let span = if random.random() { 250 } else { bytes.len() };
                bytes[random.random_range(0..span)] = [0, 0xFF, random.random()][random.random_range(0..3)];
            }
            check_grib(&bytes);
        }
    }
}
