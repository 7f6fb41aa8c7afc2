//! Readers of users' text files.
