//! The driver and the recorder against a scripted space, whose every state is known without simulating.

mod births;
mod pacing;
mod reading;
mod recording;
mod replay;
