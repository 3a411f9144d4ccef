"""The contingency lists, the β-factor model and probabilities."""
