"""Observations in, a failure rate per segment out."""
