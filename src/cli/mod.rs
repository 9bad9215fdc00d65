//! Arguments in, text out.

mod decode;
mod input;
