"""The one error that stands for a user's mistake."""


class InputError(ValueError):
    """Input that cannot be used. Each problem says where, what, and what to do.

    The command line turns it into exit status 2 and the REST interface into a 4xx problem document.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def require_range(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    """Refuse a value outside the closed range, or NaN, in a message that names the range."""
    if not low <= value <= high:
        suffix = f" {unit}" if unit else ""
        raise InputError(f"{name} is {value:g}{suffix}, outside the range {low:g} to {high:g}{suffix}.")
