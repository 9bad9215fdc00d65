//! Exact masked k nearest neighbours.
