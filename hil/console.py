"""Progress and notices, which go to standard error."""

from groundsim.console import notice as notice
from groundsim.console import progress as progress


def printable(text: str, most: int = 200) -> str:
    """Another program's words, made safe for one line of a terminal."""
    return "".join(each if each.isprintable() else " " for each in text[:most]).strip()
