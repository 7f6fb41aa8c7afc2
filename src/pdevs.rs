//! The modular PDEVS kernel.
