//! The modular kernel, and all that is built on it.

mod devstone;
mod gpt;
mod kernel;
mod qss;
mod random;
mod select;
mod stones;
mod structure;
mod support;

#[path = "../../examples/bouncing_ball.rs"]
mod bouncing_ball;
#[path = "../../examples/server_pool.rs"]
mod server_pool;
