"""Cells of CSV output that a spreadsheet reads as they were meant."""


def cell(value: object) -> object:
    """Write flags as JSON does, and keep text that looks like a formula from being run as one."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
