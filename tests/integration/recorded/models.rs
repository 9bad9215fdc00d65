//! Real weather models' files.

use crate::background::eccodes::{assert_served, assert_served_in_each_packing, expected, expected_at_surface, tool};
use crate::background::text;
use crate::support::*;

fn model(name: &str) -> String {
    test_data(&format!("models/{name}"))
}

#[tokio::test]
#[ignore = "needs the real recordings and ecCodes"]
async fn an_empty_server_gives_what_eccodes_reads_in_each_file() {
    let others = ["gfs.grib2", "nam-lambert.grib2", "jma-meps.grib2", "era5-europe.grib1", "ecmwf-four-runs.grib1"];
    let wrf = ["00-f06", "00-f09", "00-f12", "00-f15", "12-f00"].map(|run| format!("wrf/20050807{run}.grib1"));
    for path in others.map(model).into_iter().chain(wrf.map(|name| model(&name))) {
        assert_served(&path, &expected(&path)).await;
    }
}

#[tokio::test]
#[ignore = "needs the real recordings and ecCodes"]
async fn at_the_ground_it_gives_the_wind_at_10_m_and_the_temperature_at_2_m() {
    for path in ["gfs.grib2", "nam-lambert.grib2", "wrf/2005080700-f06.grib1"].map(model) {
        assert_served(&path, &expected_at_surface(&path)).await;
    }
}

#[tokio::test]
#[ignore = "needs the real recordings and ecCodes"]
async fn real_fields_are_read_in_each_packing_with_a_bitmap_and_without() {
    let folder = tempfile::tempdir().unwrap();
    let [level, converted] = ["level", "converted"].map(|name| folder.path().join(name));
    // Edition 2 has no negative longitudes.
    let wrf_in_edition_2 = "LoV=265000,longitudeOfFirstGridPoint=226541,edition=2";
    for (name, setting) in
        [("gfs.grib2", "packingType=grid_simple,bitsPerValue=16"), ("wrf/2005080700-f06.grib1", wrf_in_edition_2)]
    {
        tool("grib_copy", &["-w", "shortName=u/v/t,typeOfLevel=isobaricInhPa,level=250", &model(name), text(&level)]);
        tool("grib_set", &["-r", "-s", setting, text(&level), text(&converted)]);
        assert_served_in_each_packing(text(&converted)).await;
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn a_file_that_cannot_be_used_says_what_to_fetch() {
    for (name, cause) in [
        ("ecmwf-model-levels.grib2", "is on model levels"),
        ("rotated-no-wind.grib1", "has no wind"),
        ("icon-no-wind.grib2.bz2", "has no wind"),
    ] {
        let message = fails(aloft().args(["background", &model(name)]));
        assert!(message.contains(cause) && message.contains("fetch u, v and temperature"), "{message}");
    }
}
