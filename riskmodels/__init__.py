"""The science: no clock, files, network or settings."""
