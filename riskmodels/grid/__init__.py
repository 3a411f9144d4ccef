"""Circuits, their segments, shared towers and corridors."""
