"""Flashover tables on disk: those shipped for the built-in towers, and the cache of a user's own."""
