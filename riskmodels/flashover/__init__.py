"""Offline lightning physics that ends in flashover tables."""
