//! Simulation, evaluation and training, on the same search and models as the service.

pub(crate) mod simulate;
