//! The accuracy that the docs claim. With `--nocapture` the tests print their figures.

mod final_approach;
mod recorded;
mod simulated;
mod with_background;
