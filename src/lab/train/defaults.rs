//! Fits kriging's defaults to the real cases, and scores each case with a fit that has not seen its site.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::Result;

use super::gauss_newton::{Fit, TrainingSet};
use super::trial_set::TrialSet;
use crate::lab::replay::Replay;
use crate::lab::{Recording, USUAL_LEAD_MS};
use crate::model::{Fitted, Kriging, Parameters};
use crate::types::time::{DAY_MS, HOUR_MS};
use crate::types::{ModelKind, Observation};

/// The cases of one site are left out together. The departures' hour from 08:00 is in `barcelona` too.
const SITES: [&[&str]; 6] =
    [&["barcelona", "departures"], &["delft"], &["dhmz"], &["accord"], &["bengaluru"], &["amdar"]];

/// The blend is taught at these leads, with these weights. At the last it has only the weather model.
const BLEND_LEADS: [(&str, i64, f64); 3] =
    [("blend", USUAL_LEAD_MS, 1.0), ("blend at 2 h", 2 * HOUR_MS, 0.5), ("model alone", DAY_MS, 0.5)];

/// To teach how the wind varies with height, these are also forecast above the second altitude from below the first. The
/// tests of empty levels use other recordings.
const TAUGHT_UPWARD: [&str; 3] = ["dhmz", "accord", "amdar"];
const UPWARD_FT: [f64; 2] = [9_000.0, 12_000.0];
const UPWARD_WEIGHT: f64 = 0.2;

/// How to fit.
#[derive(Debug, clap::Args)]
pub struct FitOptions {
    /// The model file that every fit starts from, and is pulled toward
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/starting_point.json"))]
    start: PathBuf,
    /// The model file to write, fitted to all cases. Beside it goes one without each site
    #[arg(long)]
    out: Option<PathBuf>,
    /// Gauss-Newton steps in each fit
    #[arg(long, default_value_t = 7)]
    steps: usize,
    /// How many of each case's targets a fit uses
    #[arg(long, default_value_t = 700)]
    targets: usize,
    /// The loss for a parameter that is e times its start
    #[arg(long, default_value_t = 0.002)]
    pull: f64,
    /// Make only the fit to all cases
    #[arg(long)]
    no_folds: bool,
}

/// Gives a case's recording, and the same with its weather model if it has one.
pub(crate) type Reader<'a> = &'a dyn Fn(&str) -> Result<(Recording, Option<Recording>)>;

#[derive(Clone)]
struct Case {
    name: String,
    site: usize,
    fitted: Fitted,
    weight: f64,
    lead_ms: i64,
    recording: Rc<Recording>,
    targets: Vec<Observation>,
}

struct Prepared<'a> {
    case: &'a Case,
    all: TrialSet<'a>,
    sample: TrialSet<'a>,
    scale_kt: f64,
}

pub(crate) fn run(options: &FitOptions, read: Reader<'_>) -> Result<()> {
    let start = Parameters::load(&options.start)?;
    let cases = read_cases(read)?;
    let prepared: Vec<_> = cases.iter().map(|case| prepare(case, &start, options)).collect();

    let to_all = fit(&start, &prepared, None, options);
    options.out.iter().try_for_each(|path| to_all.save(path))?;
    print_parameters([start.kriging.clone(), to_all.kriging.clone(), Kriging::default()]);

    println!("\nError in knots, along the heading or per component, and the share in the 90 % interval");
    println!("{:24}{:>16}{:>16}{:>16}", "case", "start", "fitted to all", "left out");
    for site in prepared.chunk_by(|a, b| a.case.site == b.case.site) {
        let left_out = (!options.no_folds).then(|| fit(&start, &prepared, Some(site[0].case.site), options));
        if let Some((path, parameters)) = options.out.as_ref().zip(left_out.as_ref()) {
            parameters.save(&path.with_extension(format!("without-{}.json", site[0].case.name)))?;
        }
        for Prepared { case, all, .. } in site {
            let cell = |parameters: &Parameters| {
                let metrics = all.score(ModelKind::Kriging, parameters);
                format!("{:9.3} {:4.1} %", metrics.rmse_kt, 100.0 * metrics.within_90_interval)
            };
            println!("{:24}{}", case.name, String::from_iter([&start, &to_all].into_iter().chain(&left_out).map(cell)));
        }
    }
    Ok(())
}

fn print_parameters(mut columns: [Kriging; 3]) {
    println!("{:32}{:>12}{:>16}{:>12}", "parameter", "start", "fitted to all", "shipped");
    for fitted in [Fitted::Alone, Fitted::Blend] {
        let [start, to_all, shipped] = columns.each_mut().map(|kriging| kriging.numbers(fitted));
        for (((name, start), (_, to_all)), (_, shipped)) in start.into_iter().zip(to_all).zip(shipped) {
            println!("{name:32}{start:>12}{:>16}{shipped:>12}", to_three_digits(*to_all));
        }
    }
}

fn to_three_digits(number: f32) -> f32 {
    format!("{number:.2e}").parse().unwrap_or(number)
}

fn read_cases(read: Reader<'_>) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (site, names) in SITES.into_iter().enumerate() {
        for &name in names {
            let (alone, blended) = read(name)?;
            let usual = Case {
                name: name.to_owned(),
                site,
                fitted: Fitted::Alone,
                weight: 1.0,
                lead_ms: USUAL_LEAD_MS,
                targets: alone.targets(USUAL_LEAD_MS)?.into_iter().copied().collect(),
                recording: Rc::new(alone),
            };
            cases.push(usual.clone());
            if TAUGHT_UPWARD.contains(&name) {
                cases.push(upward(&usual));
            }
            let Some(blended) = blended.map(Rc::new) else { continue };
            for (kind, lead_ms, weight) in BLEND_LEADS {
                let (name, recording) = (format!("{name}, {kind}"), blended.clone());
                cases.push(Case { name, fitted: Fitted::Blend, weight, lead_ms, recording, ..usual.clone() });
            }
        }
    }
    Ok(cases)
}

fn upward(usual: &Case) -> Case {
    let known = usual.recording.observations().iter().filter(|seen| seen.position.altitude_ft() < UPWARD_FT[0]);
    let asked = usual.targets.iter().filter(|seen| seen.position.altitude_ft() > UPWARD_FT[1]);
    Case {
        name: format!("{}, upward", usual.name),
        weight: UPWARD_WEIGHT,
        recording: Rc::new(Recording::new(known.copied().collect())),
        targets: asked.copied().collect(),
        ..usual.clone()
    }
}

fn prepare<'a>(case: &'a Case, start: &Parameters, options: &FitOptions) -> Prepared<'a> {
    let targets: Vec<_> = case.targets.iter().collect();
    let all = TrialSet::new(&case.recording, &targets, case.lead_ms, &mut Replay::new(&case.recording, true));
    let sample = all.thinned((options.targets as f64 * case.weight) as usize);
    Prepared { case, scale_kt: sample.score(ModelKind::Kriging, start).rmse_kt, all, sample }
}

/// Kriging alone first, as the blend shares its small field and its instruments.
fn fit(start: &Parameters, prepared: &[Prepared<'_>], left_out: Option<usize>, options: &FitOptions) -> Parameters {
    let mut parameters = start.clone();
    for fitted in [Fitted::Alone, Fitted::Blend] {
        let used = || prepared.iter().filter(|each| each.case.fitted == fitted && Some(each.case.site) != left_out);
        let total: f64 = used().map(|each| each.case.weight).sum();
        let sets: Vec<_> = used()
            .map(|each| TrainingSet { trials: &each.sample, scale_kt: each.scale_kt, weight: each.case.weight / total })
            .collect();
        let mut fit = Fit::new(parameters, fitted, options.pull);
        (0..options.steps).for_each(|_| fit.step(&sets));
        parameters = fit.parameters();
    }
    parameters
}
