"""How a project's names and data appear in SQL and on a terminal."""

from duckforecast.quoting import identifier


def relation(name: str) -> str:
    """A seed's or model's name in SQL. It leaves out the catalog, so that views survive the file being renamed."""
    return f"main.{identifier(name)}"


def printable(text: str) -> str:
    """Text from the data, with the control characters that a terminal would obey written out."""
    return "".join(repr(char)[1:-1] if char < " " or "\x7f" <= char <= "\x9f" else char for char in text)
