//! The model file: [`Parameters`] as JSON, under a format name and a version.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};

use super::kriging::migrate;
use super::parameters::Parameters;

const FORMAT: &str = "aloft-model";
const VERSION: u64 = 3;
const MAX_BYTES: u64 = 16 << 20;

/// Read first and leniently, so that a newer file is refused for its version and not for a field that it added.
#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    format: String,
    version: u64,
    models: Parameters,
}

impl Parameters {
    /// Reads a model file. A model that the file leaves out keeps its defaults.
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let read = || {
            let mut bytes = Vec::new();
            File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
            ensure!(bytes.len() as u64 <= MAX_BYTES, "it is larger than {} MiB", MAX_BYTES >> 20);
            parse(&bytes)
        };
        read().with_context(|| format!("cannot load the model file {}", path.display()))
    }

    /// Writes a model file. One that is already there is replaced whole or not at all.
    pub fn save(&self, path: &Path) -> anyhow::Result<()> {
        let write = || -> anyhow::Result<()> {
            self.check()?;
            let contents = Contents { format: FORMAT.into(), version: VERSION, models: self.clone() };
            let text = serde_json::to_string_pretty(&contents)? + "\n";
            // Renaming would put a file in the place of a link or of a device such as /dev/stdout.
            if fs::symlink_metadata(path).is_ok_and(|existing| !existing.is_file()) {
                return Ok(fs::write(path, text)?);
            }
            let partial = path.with_added_extension("partial");
            let mut file = File::create(&partial)?;
            let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
            written.and_then(|()| fs::rename(&partial, path)).inspect_err(|_| drop(fs::remove_file(&partial)))?;
            Ok(())
        };
        write().with_context(|| format!("cannot write the model file {}", path.display()))
    }
}

fn parse(bytes: &[u8]) -> anyhow::Result<Parameters> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    let header: Header = serde_json::from_str(&text).context("it is not the JSON that `aloft train` writes")?;
    ensure!(header.format.as_deref() == Some(FORMAT), "it lacks \"format\": \"{FORMAT}\"; `aloft train` writes one");
    let parameters = match header.version {
        Some(version @ 1..VERSION) => parse_older(&text, version)?,
        Some(VERSION) => serde_json::from_str::<Contents>(&text)?.models,
        Some(version) => bail!("it has version {version}, and this aloft reads versions 1 to {VERSION}"),
        None => bail!("it has no \"version\""),
    };
    parameters.check()?;
    Ok(parameters)
}

/// The older versions differ only in kriging's parameters.
fn parse_older(text: &str, version: u64) -> anyhow::Result<Parameters> {
    let mut contents: serde_json::Value = serde_json::from_str(text)?;
    let models = contents.get_mut("models").and_then(serde_json::Value::as_object_mut);
    let kriging = models.and_then(|models| models.remove("kriging"));
    let mut parameters = serde_json::from_value::<Contents>(contents)?.models;
    if let Some(kriging) = kriging {
        parameters.kriging = migrate(&kriging, version)?;
    }
    Ok(parameters)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Fitted;
    use crate::types::LengthScales;

    fn with_models(models: &str) -> String {
        format!(r#"{{"format": "aloft-model", "version": 1, "models": {models}}}"#)
    }

    #[test]
    fn parameters_come_back_exactly() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.json");
        let mut parameters = Parameters::default();
        parameters.save(&path).unwrap();
        parameters.gka.scales = LengthScales::clamped(100.0 / 3.0, 1_234.567_8, 0.1);
        parameters.save(&path).unwrap();
        assert_eq!(Parameters::load(&path).unwrap(), parameters);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    fn sample(name: &str) -> Parameters {
        Parameters::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)).unwrap()
    }

    /// A release's `aloft train` wrote it, from simulated traffic. It kept that release's defaults for kriging.
    #[test]
    fn version_1_opens() {
        let Parameters { knn, gka, kriging, trained_until, .. } = sample("model-1.json");
        assert_eq!((knn.neighbors, gka.scales.vertical_ft.round()), (128, 1_407.0));
        assert_eq!((kriging, trained_until.unwrap().unix_ms()), (Parameters::default().kriging, 1_709_258_399_949));

        let changed = parse(with_models(r#"{"kriging": {"samples": 32, "sample_noise_kt": 0.45}}"#).as_bytes());
        let [changed, usual] = [changed.unwrap(), Parameters::default()].map(|each| serde_json::json!(each.kriging));
        for name in ["neighbors", "sample_noise_kt"] {
            assert_eq!(changed[name].as_f64().unwrap(), 0.5 * usual[name].as_f64().unwrap());
        }
    }

    /// Its `sample_noise_kt` is 0.648, where that version's default was 1. Its other values round to the defaults.
    #[test]
    fn version_2_opens() {
        let [mut opened, mut usual] = [sample("model-2.json"), Parameters::default()].map(|each| each.kriging);
        assert_eq!((opened.neighbors, opened.search_scales), (usual.neighbors, usual.search_scales));
        for fitted in [Fitted::Alone, Fitted::Blend] {
            for ((name, opened), (_, usual)) in opened.numbers(fitted).into_iter().zip(usual.numbers(fitted)) {
                let expected = if name == "sample_noise_kt" { 0.648 } else { 1.0 };
                assert!((*opened / *usual - expected).abs() < 0.01, "{name}: {opened} for {usual}");
            }
        }
    }

    /// `aloft train` wrote it, from simulated traffic.
    #[test]
    fn version_3_opens() {
        let kriging = serde_json::json!(sample("model-3.json").kriging);
        let rounded = |pointer: &str| kriging.pointer(pointer).unwrap().as_f64().unwrap().round();
        assert_eq!(["/neighbors", "/large_field/km", "/ground_depth_ft"].map(rounded), [64.0, 343.0, 1_329.0]);
    }

    #[test]
    fn what_is_left_out_keeps_its_default() {
        let text = format!("\u{feff}{}", with_models("{}"));
        for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
            assert_eq!(parse(&bytes).unwrap(), Parameters::default());
        }
    }

    #[test]
    fn a_bad_file_is_refused_with_the_cause() {
        for (text, cause) in [
            ("time,aircraft".into(), "not the JSON"),
            ("{}".into(), "lacks \"format\""),
            (r#"{"format": "aloft-model", "version": 4, "new": 1}"#.into(), "version 4"),
            (with_models(r#"{"gkaa": {}}"#), "unknown field `gkaa`"),
            (with_models(r#"{"gka": {"length_scales": [60, 0, 60], "neighbors": 9}}"#), "vertical_ft"),
            (with_models(r#"{"knn": {"length_scales": [1, 1, 1], "neighbors": 0}}"#), "knn.neighbors"),
            (with_models(r#"{"kriging": {"sample_noise_kt": -1}}"#), "kriging.sample_noise_kt"),
        ] {
            let message = format!("{:#}", parse(text.as_bytes()).unwrap_err());
            assert!(message.contains(cause), "{message}");
        }
    }
}
