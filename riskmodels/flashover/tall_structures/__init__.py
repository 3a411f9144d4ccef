"""Lightning to masts, wind turbines and tall towers, after Lo (2008)."""
