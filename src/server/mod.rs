//! gRPC, HTTP, live feeds and metrics: all of the async code.
