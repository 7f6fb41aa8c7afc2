//! Scenarios in the JSON of Cadmium v2.
