"""What needs an operator, and whether one has answered."""
