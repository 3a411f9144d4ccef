"""The contingency list in the formats that an EMS loads."""
