//! The messages as JSON. `build.rs` names these functions in the attributes that it gives to the fields.
//!
//! This is not protobuf's own JSON form: names stay as in the `.proto` file, 64-bit integers are numbers, and enums
//! are the words that the commands print.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::proto;
use crate::types::ModelKind;

/// An enum of the API.
pub(in crate::server) trait Named {
    /// `None` for the value 0, which stands for no value, and beyond the last.
    fn name_of(number: i32) -> Option<&'static str>;

    /// From the value 1 on.
    fn names() -> Vec<&'static str> {
        (1..).map_while(Self::name_of).collect()
    }
}

impl Named for proto::ForecastStatus {
    fn name_of(number: i32) -> Option<&'static str> {
        Self::try_from(number).ok().filter(|&status| status != Self::Unspecified).map(Self::name)
    }
}

impl Named for proto::NoDataReason {
    fn name_of(number: i32) -> Option<&'static str> {
        Some(Self::try_from(number).ok()?.reason()?.name())
    }
}

impl Named for proto::QnhSource {
    fn name_of(number: i32) -> Option<&'static str> {
        Self::try_from(number).ok().filter(|&source| source != Self::Unspecified).map(Self::name)
    }
}

impl Named for proto::Model {
    fn name_of(number: i32) -> Option<&'static str> {
        let mut kinds = <ModelKind as clap::ValueEnum>::value_variants().iter();
        kinds.find(|&&kind| i32::from(Self::from(kind)) == number).map(|kind| kind.name())
    }
}

pub(super) fn write_name<E: Named, S: Serializer>(number: &i32, serializer: S) -> Result<S::Ok, S::Error> {
    E::name_of(*number).serialize(serializer)
}

pub(super) fn write_names<E: Named, S: Serializer>(numbers: &[i32], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(numbers.iter().map(|&number| E::name_of(number)))
}

pub(super) fn read_name<'de, E: Named, D: Deserializer<'de>>(deserializer: D) -> Result<i32, D::Error> {
    let Some(name) = Option::<String>::deserialize(deserializer)? else { return Ok(0) };
    let names = E::names();
    match names.iter().position(|&known| known == name) {
        Some(index) => Ok(index as i32 + 1),
        None => Err(D::Error::custom(format!("expected one of {}", names.join(", ")))),
    }
}

pub(super) fn read_object<'de, T, D>(deserializer: D) -> Result<Option<T>, D::Error>
where
    T: Deserialize<'de>,
    D: Deserializer<'de>,
{
    Ok(Option::<Object<T>>::deserialize(deserializer)?.map(|object| object.0))
}

pub(super) fn read_objects<'de, T, D>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    T: Deserialize<'de>,
    D: Deserializer<'de>,
{
    Ok(Vec::<Object<T>>::deserialize(deserializer)?.into_iter().map(|object| object.0).collect())
}

/// A message that must be written as an object. Serde alone would also take an array, and fill the fields in order:
/// `[46, 7, 35000]` would then be a point in 1970 at 7° N.
pub(in crate::server) struct Object<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ObjectVisitor(PhantomData))
    }
}

struct ObjectVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ObjectVisitor<T> {
    type Value = Object<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, members: A) -> Result<Object<T>, A::Error> {
        T::deserialize(MapAccessDeserializer::new(members)).map(Object)
    }
}
