//! The Route and Routes methods.

use tonic::Status;

use super::convert::{self, Asked};
use super::{gaps, proto};
use crate::products::check_count;
use crate::products::route::{self, Airspeed, Flight, Hold, Leg, MAX_WAYPOINTS, Motion, Passage, Route, Waypoint};
use crate::server::App;
use crate::server::compute::Job;
use crate::types::{InvalidField, Timestamp};

const MAX_NAME_BYTES: usize = 64;

const MAX_ROUTES: usize = 2_000;
const MAX_WAYPOINTS_IN_ALL: usize = 20_000;
/// Bounds the work of one call. It is enough for 400 flights of 10,000 NM.
const MAX_STATIONS_IN_ALL: usize = 200_000;

pub(in crate::server) async fn answer(app: &App, request: proto::RouteRequest) -> Result<proto::RouteResponse, Status> {
    let route = check(&request)?;
    let asked = Asked::new(request.options, [request.departure_time_unix_ms])?;
    let work = app.compute.run(route.station_count(), move |job| {
        let departure = departure(&request, &asked, job)?;
        let mut flights = route::fly([(&route, departure)], |points| job.forecast(points, &asked.choice))?;
        let mut response = describe(&request, &flights.remove(0)?);
        response.warnings.splice(..0, asked.warnings(job));
        Ok(response)
    });
    work.await
}

pub(in crate::server) async fn answer_many(
    app: &App,
    request: proto::RoutesRequest,
) -> Result<proto::RoutesResponse, Status> {
    check_count("routes", request.routes.len(), 1, MAX_ROUTES)?;
    check_count("pairs", request.pairs.len(), 0, gaps::MAX_PAIRS)?;
    Asked::new(request.options, [])?;
    let waypoint_count: usize = request.routes.iter().map(|route| route.waypoints.len()).sum();
    if waypoint_count > MAX_WAYPOINTS_IN_ALL {
        let problem = format!("may have {MAX_WAYPOINTS_IN_ALL} waypoints in all, got {waypoint_count}");
        return Err(InvalidField::new("routes", problem).into());
    }
    app.compute.run(waypoint_count, move |job| fly_all(job, &request)).await
}

/// One of many routes that passed its checks.
struct Planned<'a> {
    /// Its place in the request.
    index: usize,
    request: &'a proto::RouteRequest,
    route: Route,
}

fn fly_all(job: &Job, request: &proto::RoutesRequest) -> Result<proto::RoutesResponse, Status> {
    let named = |route: &proto::RouteRequest| proto::RouteResult { name: route.name.clone(), ..Default::default() };
    let results = request.routes.iter().map(named).collect();
    let mut response = proto::RoutesResponse { results, ..Default::default() };

    let mut planned = Vec::new();
    for (index, request) in request.routes.iter().enumerate() {
        match check(request) {
            Ok(route) => planned.push(Planned { index, request, route }),
            Err(error) => response.results[index].error = error.to_string(),
        }
    }
    let station_count: usize = planned.iter().map(|each| each.route.station_count()).sum();
    if station_count > MAX_STATIONS_IN_ALL {
        let problem = format!("need {station_count} forecasts, over the limit of {MAX_STATIONS_IN_ALL}: send fewer");
        return Err(InvalidField::new("routes", problem).into());
    }

    // A batch of forecasts has one set of options, so the routes that share theirs are flown together.
    let options_of = |each: &Planned<'_>| each.request.options.or(request.options);
    let mut flights = vec![None; request.routes.len()];
    while let Some(first) = planned.pop() {
        let options = options_of(&first);
        let mut group = Vec::from_iter(planned.extract_if(.., |other| options_of(other) == options));
        group.push(first);
        fly_together(job, options, &group, &mut response, &mut flights)?;
    }
    response.gaps = gaps::of_pairs(request, &flights)?;
    Ok(response)
}

/// Fills in the group's places in the response and in `flown`.
fn fly_together(
    job: &Job,
    options: Option<proto::ForecastOptions>,
    group: &[Planned<'_>],
    response: &mut proto::RoutesResponse,
    flown: &mut [Option<Flight>],
) -> Result<(), Status> {
    let asked = match Asked::new(options, group.iter().map(|each| each.request.departure_time_unix_ms)) {
        Ok(asked) => asked,
        Err(error) => {
            group.iter().for_each(|each| response.results[each.index].error = error.to_string());
            return Ok(());
        }
    };
    let mut departing = Vec::new();
    for each in group {
        match departure(each.request, &asked, job) {
            Ok(time) => departing.push((each, time)),
            Err(error) => response.results[each.index].error = error.to_string(),
        }
    }
    let routes = departing.iter().map(|(each, time)| (&each.route, *time));
    let flights = route::fly(routes, |points| job.forecast(points, &asked.choice))?;
    for ((each, _), flight) in departing.into_iter().zip(flights) {
        let result = &mut response.results[each.index];
        match flight {
            Ok(flight) => result.route = Some(describe(each.request, flown[each.index].insert(flight))),
            Err(error) => result.error = error.to_string(),
        }
    }
    for warning in asked.warnings(job) {
        if !response.warnings.contains(&warning) {
            response.warnings.push(warning);
        }
    }
    Ok(())
}

fn check(request: &proto::RouteRequest) -> Result<Route, InvalidField> {
    check_name("name", &request.name)?;
    check_count("waypoints", request.waypoints.len(), 2, MAX_WAYPOINTS)?;
    let mut waypoints = Vec::new();
    for (index, given) in request.waypoints.iter().enumerate() {
        waypoints.push(waypoint(given).map_err(|error| error.within(format!("waypoints[{index}]")))?);
    }
    let airspeed = Airspeed::new(request.true_airspeed_kt, request.calibrated_airspeed_kt, request.mach)?;
    Route::new(&waypoints, airspeed, request.limit_250_kt_below_fl100)
}

pub(super) fn check_name(field: &str, name: &str) -> Result<(), InvalidField> {
    if name.len() > MAX_NAME_BYTES {
        return Err(InvalidField::new(field, format!("must be {MAX_NAME_BYTES} bytes at most")));
    }
    Ok(())
}

fn waypoint(given: &proto::Waypoint) -> Result<Waypoint, InvalidField> {
    check_name("name", &given.name)?;
    let position = convert::position(given.latitude, given.longitude, given.altitude_ft)?;
    Ok(Waypoint {
        position,
        hold: Hold::new(position, given.hold_ms, given.hold_exit_altitude_ft)?,
        airspeed: Airspeed::new(given.true_airspeed_kt, given.calibrated_airspeed_kt, given.mach)?,
    })
}

fn departure(request: &proto::RouteRequest, asked: &Asked, job: &Job) -> Result<Timestamp, InvalidField> {
    asked.time("departure_time_unix_ms", request.departure_time_unix_ms, job.view())
}

fn describe(request: &proto::RouteRequest, flight: &Flight) -> proto::RouteResponse {
    proto::RouteResponse {
        waypoints: flight.passages.iter().zip(&request.waypoints).map(passage).collect(),
        legs: flight.legs.iter().map(leg).collect(),
        warnings: flight.warnings.clone(),
        name: request.name.clone(),
    }
}

fn passage((passage, given): (&Passage, &proto::Waypoint)) -> proto::Passage {
    proto::Passage {
        name: given.name.clone(),
        time_unix_ms: passage.point.time.unix_ms(),
        elapsed_s: passage.elapsed_s,
        time_sigma_s: passage.time_sigma_s,
        time_status: proto::ForecastStatus::from(passage.time_status).into(),
        distance_nm: passage.distance_nm,
        course_deg: passage.course_deg,
        true_airspeed_kt: passage.true_airspeed_kt,
        calibrated_airspeed_kt: passage.calibrated_airspeed_kt,
        mach: passage.mach,
        status: proto::ForecastStatus::from(passage.forecast.status).into(),
        estimate: passage.forecast.estimate.map(Into::into),
        motion: passage.motion.map(motion),
        no_data_reason: proto::NoDataReason::of(&passage.forecast).into(),
        hold_exit_time_unix_ms: passage.hold.map(|exit| exit.point.time.unix_ms()),
    }
}

fn leg(leg: &Leg) -> proto::Leg {
    proto::Leg {
        status: proto::ForecastStatus::from(leg.status).into(),
        distance_nm: leg.distance_nm,
        no_data_nm: leg.no_data_nm,
        duration_s: leg.duration_s,
        motion: leg.motion.map(motion),
    }
}

pub(super) fn motion(Motion { headwind_kt, crosswind_kt, ground_speed_kt }: Motion) -> proto::Motion {
    proto::Motion { headwind_kt, crosswind_kt, ground_speed_kt }
}
