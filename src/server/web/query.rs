//! A request's query string. Values are written as on the command line, and a name that is not known is an error.

use std::fmt::Display;
use std::str::FromStr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use clap::ValueEnum;

use crate::server::grpc::proto;
use crate::types::time::{When, duration_ms, parse_duration};
use crate::types::{InvalidField, LengthScales, ModelKind, Timestamp};

pub(super) struct Query {
    /// Names and values that have not been taken yet.
    pairs: Vec<(String, String)>,
    /// The names that the route has asked for, to list in an error.
    known: Vec<&'static str>,
    time: Option<When>,
    /// What is left of `ahead` once the time is read.
    ahead_ms: i64,
}

impl<S: Sync> FromRequestParts<S> for Query {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        let pairs = url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        Ok(Self { pairs: pairs.into_owned().collect(), known: Vec::new(), time: None, ahead_ms: 0 })
    }
}

impl Query {
    fn take<T, E: Display>(
        &mut self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, InvalidField> {
        self.known.push(name);
        let text = self.pairs.iter().position(|(key, _)| key == name).map(|index| self.pairs.remove(index).1);
        text.map(|text| parse(text.trim()).map_err(|error| InvalidField::new(name, error.to_string()))).transpose()
    }

    pub fn parsed<T: FromStr<Err: Display>>(&mut self, name: &'static str) -> Result<Option<T>, InvalidField> {
        self.take(name, T::from_str)
    }

    pub fn number(&mut self, name: &'static str) -> Result<Option<f64>, InvalidField> {
        self.take(name, number)
    }

    /// Values with commas between them.
    pub fn list<T, E: Display>(
        &mut self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Vec<T>, InvalidField> {
        Ok(self.take(name, |text| text.split(',').map(&parse).collect())?.unwrap_or_default())
    }

    pub fn numbers(&mut self, name: &'static str) -> Result<Vec<f64>, InvalidField> {
        self.list(name, number)
    }

    pub fn durations_ms(&mut self, name: &'static str) -> Result<Vec<i64>, InvalidField> {
        self.list(name, milliseconds)
    }

    /// Its edges are missing where they were not given.
    pub fn area(&mut self) -> Result<proto::Area, InvalidField> {
        let [south, west, north, east] = ["south", "west", "north", "east"].map(|name| self.number(name));
        Ok(proto::Area { south: south?, west: west?, north: north?, east: east? })
    }

    /// Here `now` is the wall clock as the request is read.
    pub fn instant_unix_ms(&mut self, name: &'static str) -> Result<Option<i64>, InvalidField> {
        let when = self.take(name, |text| When::from_str(text).map_err(|error| error.problem))?;
        Ok(when.map(|when| when.instant().unwrap_or_else(Timestamp::now).unix_ms()))
    }

    pub fn when(&mut self) -> Result<Option<When>, InvalidField> {
        self.take("time", |text| When::from_str(text).map_err(|error| error.problem))
    }

    /// The time of a forecast: `time` plus `ahead`. `None` leaves it to the server's clocks, and `ahead` to the options.
    pub fn time_unix_ms(&mut self) -> Result<Option<i64>, InvalidField> {
        self.time = self.when()?;
        self.ahead_ms = self.take("ahead", milliseconds)?.unwrap_or(0);
        let Some(instant) = self.time.and_then(When::instant) else { return Ok(None) };
        Ok(Some(instant.plus_ms(std::mem::take(&mut self.ahead_ms)).unix_ms()))
    }

    /// Takes what is left, so call it last.
    pub fn options(mut self) -> Result<Option<proto::ForecastOptions>, InvalidField> {
        let model =
            |text: &str| ModelKind::from_str(text, true).or(Err("expected kriging, gka, gka-mlp, knn or background"));
        let scales = |text: &str| LengthScales::from_str(text).map_err(|error| error.problem);
        let options = proto::ForecastOptions {
            model: self.take("model", model)?.map_or(proto::Model::Unspecified, Into::into).into(),
            lead_ms: self.take("lead", milliseconds)?.unwrap_or(0),
            ahead_ms: self.ahead_ms,
            from_now: self.time == Some(When::Now),
            neighbors: self.parsed("neighbors")?,
            length_scales: self.take("length_scales", scales)?.map(Into::into),
        };
        self.finish()?;
        Ok(Some(options))
    }

    /// Refuses what has not been taken.
    pub fn finish(self) -> Result<(), InvalidField> {
        let Some((name, _)) = self.pairs.first() else { return Ok(()) };
        let problem = if self.known.contains(&name.as_str()) {
            "is given twice".to_owned()
        } else if self.known.is_empty() {
            "is not a parameter of this route, which takes its request as the body".to_owned()
        } else {
            format!("is not a parameter of this route, which takes {}", self.known.join(", "))
        };
        Err(InvalidField::new(name, problem))
    }
}

fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| format!("expected a number, got {text:?}"))
}

fn milliseconds(text: &str) -> Result<i64, String> {
    parse_duration(text).map(duration_ms)
}
