//! A report to an observation, or to the reason for refusing it.
