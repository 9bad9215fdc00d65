//! Routes, profiles and grids, made of point forecasts.
