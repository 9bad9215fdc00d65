//! Arguments in, text out.

mod decode;
mod evaluate;
mod input;
mod recording;
mod simulate;
mod train;
