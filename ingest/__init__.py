"""Bytes in; typed arrays, rejected records and signs of life out."""
