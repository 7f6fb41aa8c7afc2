//! Run folders: trajectories as Parquet.
