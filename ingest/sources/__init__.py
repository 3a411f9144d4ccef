"""Workers that fetch or receive feeds."""
