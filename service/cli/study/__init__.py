"""Engineering studies: one calculation each, shown as a table, as JSON or in a report."""
