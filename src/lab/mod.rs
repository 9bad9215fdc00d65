//! Simulation, evaluation and training.
