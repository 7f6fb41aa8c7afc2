//! Cell-DEVS the classical way: each cell an atomic on the PDEVS kernel.
