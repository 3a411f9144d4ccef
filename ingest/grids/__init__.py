"""Grid and municipality files, read and checked."""
