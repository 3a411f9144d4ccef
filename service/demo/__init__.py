"""A simulated island, its grid and its weather, written as the files that a real user would deliver."""
