//! The Approach and WatchApproach methods.

use std::str::FromStr;
use std::sync::Arc;

use tonic::Status;

use super::airport::SourcedQnh;
use super::convert::{Asked, required};
use super::{Replies, proto, route, watch};
use crate::airports::{Airport, Airports, Qnh, Runway};
use crate::products::approach::{Approach, Gate, GlidePath, Shear, SpeedProfile, Station};
use crate::products::{check_count, check_range};
use crate::server::App;
use crate::server::compute::Job;
use crate::types::{ForecastStatus, InvalidField};

const USUAL_GAP_MS: i64 = 90_000;
const MAX_GAPS: usize = 100;

/// A given QNH that is further than this from the one found is warned of. It moves the path by about 110 ft.
const DOUBTFUL_HPA: f64 = 4.0;

/// A checked request.
struct Question {
    airport: Airport,
    runway: Runway,
    qnh: Option<Qnh>,
    path: GlidePath,
    speeds: SpeedProfile,
    gaps_s: Vec<f64>,
    time_unix_ms: Option<i64>,
    options: Option<proto::ForecastOptions>,
}

pub(in crate::server) async fn answer(
    app: &App,
    request: proto::ApproachRequest,
) -> Result<proto::ApproachResponse, Status> {
    app.compute.run(1, move |job| Question::new(&request, job.engine().airports())?.answer(job)).await
}

pub(in crate::server) fn watch(
    app: &Arc<App>,
    request: proto::WatchApproachRequest,
) -> Result<Replies<proto::WatchApproachResponse>, Status> {
    let question = Question::new(&required("approach", request.approach)?, app.engine.airports());
    let question = Arc::new(question.map_err(|error| error.within("approach"))?);
    watch::repeat(app, request.interval_ms, move |app, sequence| {
        let question = question.clone();
        async move {
            let approach = app.compute.run(1, move |job| question.answer(job)).await?;
            Ok(proto::WatchApproachResponse { sequence, approach: Some(approach) })
        }
    })
}

impl Question {
    fn new(request: &proto::ApproachRequest, airports: &Airports) -> Result<Self, InvalidField> {
        let airport = airports.find(&request.airport)?;
        Asked::new(request.options, [])?;
        Ok(Self {
            runway: airport.runway(&request.runway)?.clone(),
            airport: airport.clone(),
            qnh: request.qnh_hpa.map(Qnh::from_hpa).transpose()?,
            path: GlidePath::new(request.glide_path_deg, request.length_nm)?,
            speeds: speed_profile(&request.speeds)?,
            gaps_s: gaps_s(&request.gaps_ms)?,
            time_unix_ms: request.time_unix_ms,
            options: request.options,
        })
    }

    fn answer(&self, job: &Job) -> Result<proto::ApproachResponse, Status> {
        let asked = Asked::new(self.options, [self.time_unix_ms])?;
        let time = asked.time("time_unix_ms", self.time_unix_ms, job.view())?;
        let found = SourcedQnh::find(job.view(), &self.airport, time, asked.cutoff(time));
        let used = self.qnh.map(SourcedQnh::Given).or(found).ok_or_else(|| {
            let code = &self.airport.code;
            let problem =
                format!("no recent arrivals and no weather model give the QNH at {code}: give it, as with --qnh");
            InvalidField::new("qnh_hpa", problem)
        })?;
        let forecast = |points: &[_]| job.forecast(points, &asked.choice);
        let approach = Approach::fly(&self.runway, used.qnh(), self.path, &self.speeds, time, forecast)?;
        let gaps = Vec::from_iter(self.gaps_s.iter().map(|&gap_s| gap_distance(&approach, gap_s)));
        let shears = approach.shears();

        let mut warnings = asked.warnings(job);
        warnings.extend(shears.iter().map(Shear::to_string));
        if let Some(found) = found.filter(|found| (found.qnh().hpa() - used.qnh().hpa()).abs() > DOUBTFUL_HPA) {
            warnings.push(format!("the QNH given may be wrong: the server finds {}", proto::Qnh::from(found)));
        }
        if approach.stations.iter().any(|station| station.time_status == ForecastStatus::NoData) {
            warnings.push("some of the path has no data, and is timed in still air".into());
        }
        if let Some(gap) = gaps.iter().find(|gap| gap.distance_nm.is_none()) {
            warnings.push(format!("a gap of {} s has no distance: the whole path takes less time", gap.gap_s));
        }
        Ok(proto::ApproachResponse {
            airport: self.airport.code.clone(),
            runway: Some((&self.runway).into()),
            qnh: Some(used.into()),
            glide_path_deg: self.path.angle_deg,
            time_unix_ms: time.unix_ms(),
            points: approach.stations.iter().map(point).collect(),
            gaps,
            shears: shears.into_iter().map(shear).collect(),
            warnings,
        })
    }
}

fn speed_profile(given: &[proto::SpeedGate]) -> Result<SpeedProfile, InvalidField> {
    let gate = |(index, gate): (usize, &proto::SpeedGate)| {
        let calibrated_kt = required(&format!("speeds[{index}].calibrated_airspeed_kt"), gate.calibrated_airspeed_kt)?;
        Ok(Gate { distance_nm: gate.distance_nm, calibrated_kt })
    };
    SpeedProfile::new(given.iter().enumerate().map(gate).collect::<Result<_, InvalidField>>()?)
}

fn gaps_s(gaps_ms: &[i64]) -> Result<Vec<f64>, InvalidField> {
    check_count("gaps_ms", gaps_ms.len(), 0, MAX_GAPS)?;
    let gaps_ms = if gaps_ms.is_empty() { &[USUAL_GAP_MS] } else { gaps_ms };
    for (index, &gap_ms) in gaps_ms.iter().enumerate() {
        check_range(&format!("gaps_ms[{index}]"), gap_ms as f64, 1_000.0, 3_600_000.0)?;
    }
    Ok(gaps_ms.iter().map(|&gap_ms| gap_ms as f64 / 1e3).collect())
}

fn point(station: &Station) -> proto::ApproachPoint {
    proto::ApproachPoint {
        distance_nm: station.distance_nm,
        height_ft: station.height_ft,
        altitude_ft: station.position.altitude_ft(),
        latitude: station.position.latitude(),
        longitude: station.position.longitude(),
        status: proto::ForecastStatus::from(station.forecast.status).into(),
        estimate: station.forecast.estimate.map(Into::into),
        motion: station.motion.map(route::motion),
        no_data_reason: proto::NoDataReason::of(&station.forecast).into(),
        calibrated_airspeed_kt: station.calibrated_airspeed_kt,
        time_to_threshold_s: station.time_to_threshold_s,
        time_sigma_s: station.time_sigma_s,
        time_status: proto::ForecastStatus::from(station.time_status).into(),
    }
}

fn gap_distance(approach: &Approach, gap_s: f64) -> proto::GapDistance {
    let spacing = approach.spacing(gap_s);
    proto::GapDistance {
        gap_s,
        distance_nm: spacing.map(|spacing| spacing.distance_nm),
        sigma_nm: spacing.map(|spacing| spacing.sigma_nm),
        status: spacing.map_or(proto::ForecastStatus::NoData, |spacing| spacing.status.into()).into(),
    }
}

fn shear(shear: Shear) -> proto::Shear {
    let Shear { from_nm, to_nm, from_height_ft, to_height_ft, headwind_change_kt, crosswind_change_kt } = shear;
    proto::Shear { from_nm, to_nm, from_height_ft, to_height_ft, headwind_change_kt, crosswind_change_kt }
}

/// `160@4` for 160 kt at 4 NM. A speed alone is that over the threshold.
impl FromStr for proto::SpeedGate {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (knots, miles) = text.split_once('@').unwrap_or((text, "0"));
        let number = |text: &str| text.trim().parse().or(Err("expected KNOTS@NM, such as 180@8,160@4,135@2"));
        Ok(Self { distance_nm: number(miles)?, calibrated_airspeed_kt: Some(number(knots)?) })
    }
}
