"""Overvoltages that nearby strokes induce on a line, and how often they flash it over."""
