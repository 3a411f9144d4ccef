"""Forest fire: how far a fire that was seen may reach, and the danger where none was."""
