//! The server's settings in layers: a flag wins over its `ALOFT_*` variable, which wins over the settings file.
//!
//! The lower layers are turned into flags, so there is one definition of each setting, and one parser.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, CommandFactory, Parser};
use toml::de::{DeTable, DeValue};

use super::Command;

pub(super) const LAYERS_HELP: &str = "Each flag is also a variable (--data-dir is ALOFT_DATA_DIR) and a key of the \
    --config file (data-dir). A flag wins over a variable, and a variable over the file.";

const MAX_FILE_BYTES: u64 = 1 << 20;

/// A setting from below the command line.
struct Given {
    flag: String,
    values: Vec<OsString>,
    /// For messages.
    place: String,
}

pub(super) fn parse(
    mut arguments: Vec<OsString>,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<Command, clap::Error> {
    let root = Command::command();
    // What a flag requires may be in a lower layer, so errors wait for the second reading.
    let typed = root.clone().ignore_errors(true).try_get_matches_from(&arguments)?;
    let Some((name @ ("serve" | "demo"), typed)) = typed.subcommand() else {
        return Command::try_parse_from(arguments);
    };
    let flags: Vec<&Arg> = root.find_subcommand(name).into_iter().flat_map(|command| command.get_arguments()).collect();
    let variable = |name: &str| variable(name).filter(|value| !value.is_empty());
    let config: Option<PathBuf> = if name == "serve" {
        typed.get_one("config").cloned().or(variable("ALOFT_CONFIG").map(PathBuf::from))
    } else {
        None
    };
    let mut in_file = match config {
        Some(path) => read_file(&path, &flags).map_err(invalid)?,
        None => Vec::new(),
    };

    let mut used = Vec::new();
    for flag in flags {
        if typed.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine) {
            continue;
        }
        let Some(long) = flag.get_long() else { continue };
        let index_in_file = in_file.iter().position(|given| given.flag == long);
        let from_file = index_in_file.map(|index| in_file.swap_remove(index));
        let Some(given) = from_variable(flag, long, variable).or(from_file) else { continue };
        arguments.extend(as_arguments(flag, &given).map_err(invalid)?);
        used.push(given);
    }
    Command::try_parse_from(arguments).map_err(|error| blame(error, &used))
}

fn from_variable(flag: &Arg, long: &str, variable: impl Fn(&str) -> Option<OsString>) -> Option<Given> {
    let name = format!("ALOFT_{}", long.to_uppercase().replace('-', "_"));
    let value = variable(&name)?;
    let values = match (flag.get_action(), value.to_str()) {
        (ArgAction::Append, Some(list)) => list.split_whitespace().map(Into::into).collect(),
        _ => vec![value],
    };
    Some(Given { flag: long.into(), values, place: name })
}

fn read_file(path: &Path, flags: &[&Arg]) -> Result<Vec<Given>, String> {
    let name = path.display();
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read the settings file {name}: {error}"))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("{name} is over 1 MiB, so it is not a settings file"));
    }
    // This follows a byte-order mark, as Windows editors write. A comment in another code page does no harm.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let table = DeTable::parse(&text).map_err(|error| format!("{name}: {error}"))?.into_inner();

    let mut settings: Vec<Given> = Vec::new();
    for (key, value) in &table {
        let lines_before = text.bytes().take(key.span().start).filter(|&byte| byte == b'\n').count();
        let place = format!("{name}, line {}", lines_before + 1);
        let flag = key.get_ref().replace('_', "-");
        if flag == "config" || !flags.iter().any(|known| known.get_long() == Some(&flag)) {
            return Err(format!("{place}: `{key}` is not a setting; the keys are the flags in `aloft serve --help`"));
        }
        if settings.iter().any(|earlier| earlier.flag == flag) {
            return Err(format!("{place}: `{flag}` is set twice"));
        }
        let values = match value.get_ref() {
            DeValue::Array(items) => items.iter().map(|item| plain_text(item.get_ref())).collect(),
            single => plain_text(single).map(|text| vec![text]),
        };
        let expected = "text in quotes, a number, true, false, or a list of those";
        let values = values.ok_or_else(|| format!("{place}: `{key}` must be {expected}, in UTF-8"))?;
        settings.push(Given { flag, values, place });
    }
    Ok(settings)
}

fn plain_text(value: &DeValue<'_>) -> Option<OsString> {
    Some(match value {
        DeValue::String(text) if !text.contains(char::REPLACEMENT_CHARACTER) => text.to_string().into(),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix()).ok()?.to_string().into(),
        DeValue::Float(number) => number.as_str().into(),
        DeValue::Boolean(truth) => truth.to_string().into(),
        DeValue::Datetime(time) => time.to_string().into(),
        _ => return None,
    })
}

fn as_arguments(flag: &Arg, Given { flag: long, values, place }: &Given) -> Result<Vec<OsString>, String> {
    match (flag.get_action(), &values[..]) {
        (ArgAction::SetTrue, [value]) => match value.to_ascii_lowercase().to_str() {
            Some("true" | "yes" | "on" | "1") => Ok(vec![format!("--{long}").into()]),
            Some("false" | "no" | "off" | "0") => Ok(Vec::new()),
            _ => Err(format!("{place}: expected true or false, got {value:?}")),
        },
        (ArgAction::Append, _) | (_, [_]) => {
            Ok(values.iter().map(|value| [format!("--{long}=").into(), value.clone()].into_iter().collect()).collect())
        }
        _ => Err(format!("{place}: `{long}` takes one value")),
    }
}

/// Says where a bad value came from, when the user did not type it.
fn blame(error: clap::Error, used: &[Given]) -> clap::Error {
    let culprit = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    let culprit = culprit.split(' ').next().and_then(|flag| flag.strip_prefix("--"));
    match used.iter().find(|given| Some(given.flag.as_str()) == culprit) {
        Some(given) => invalid(format!("{}: {}", given.place, error.to_string().trim_start_matches("error: ").trim())),
        None => error,
    }
}

fn invalid(message: String) -> clap::Error {
    clap::Error::raw(ErrorKind::InvalidValue, message + "\n")
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::search::Backend;
    use crate::server::Settings;

    fn serve(flags: &[&str], variables: &[(&str, &str)], file: impl AsRef<[u8]>) -> Result<Settings, String> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("aloft.toml");
        std::fs::write(&path, file).unwrap();
        let variable = |name: &str| match name {
            "ALOFT_CONFIG" => Some(path.clone().into()),
            _ => variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.into()),
        };
        match parse(["aloft", "serve"].iter().chain(flags).map(Into::into).collect(), variable) {
            Ok(Command::Serve(args)) => Ok(args.settings),
            Ok(_) => unreachable!(),
            Err(error) => Err(error.to_string()),
        }
    }

    #[test]
    fn a_flag_beats_a_variable_which_beats_the_file() {
        let file = "retention = '1h'\nbackend = 'gpu'\nmax_observations = 1_000\nmin-altitude-ft = -50.5";
        let variables = [("ALOFT_RETENTION", "2h"), ("ALOFT_BACKEND", "cpu"), ("ALOFT_LISTEN", "")];
        let settings = serve(&["--retention", "3h"], &variables, file).unwrap();
        assert_eq!(settings.store.retention, Duration::from_hours(3));
        assert_eq!(settings.service.backend, Backend::Cpu);
        assert_eq!((settings.store.max_observations, settings.checks.min_altitude_ft), (1_000, Some(-50.5)));
        assert_eq!(settings.service.listen.to_string(), "127.0.0.1:50051");
    }

    #[test]
    fn a_file_from_a_windows_editor_is_read() {
        let text = "\u{feff}# Données\r\ndata-dir = 'é'\r\n";
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [text.as_bytes(), &utf16] {
            assert_eq!(serve(&[], &[], file).unwrap().store.data_dir, Path::new("é"));
        }
        assert!(serve(&[], &[], b"# Donn\xe9es\nretention = '1h'").is_ok());
    }

    #[test]
    fn an_error_names_its_place() {
        for (variables, file, expected) in [
            (&[][..], &b"\nretension = '1h'"[..], "aloft.toml, line 2: `retension` is not a setting"),
            (&[], b"[store]\nretention = '1h'", "line 1: `store` is not a setting"),
            (&[], b"\n\nretention = 48", "line 3: invalid value '48' for '--retention"),
            (&[], b"retention = ['1h', '2h']", "takes one value"),
            (&[], b"data-dir = 'a'\ndata_dir = 'b'", "is set twice"),
            (&[], b"data-dir = '\xe9'", "in UTF-8"),
            (&[], b"retention = 48h", "line 1"),
            (&[("ALOFT_BACKEND", "tpu")], b"", "ALOFT_BACKEND: invalid value 'tpu'"),
        ] {
            let message = serve(&[], variables, file).err().unwrap();
            assert!(message.contains(expected), "{message}");
        }
    }
}
