//! The modular kernel, and all that is built on it.

mod adaptor;
mod bench;
mod cadmium;
mod cadmium_models;
mod command;
mod devstone;
mod diagram;
mod editor;
mod files;
mod gpt;
mod json_lines;
mod kernel;
mod mutation;
mod qss;
mod random;
mod refusals;
mod replay;
mod select;
mod states;
mod stones;
mod structure;
mod support;

#[path = "../../examples/bouncing_ball.rs"]
mod bouncing_ball;
#[path = "../../examples/qss_diffusion.rs"]
mod qss_diffusion;
#[path = "../../examples/server_pool.rs"]
mod server_pool;
