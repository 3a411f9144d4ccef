"""Recent strokes to the ground-flash density of the next hour."""
