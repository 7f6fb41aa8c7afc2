//! The driver and the recorder against a scripted space, whose every state is known without simulating.

mod pacing;
mod recording;
mod replay;
