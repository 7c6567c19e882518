"""`peewit coverage`."""

EXAMPLE = ""


def coverage() -> None:
    """"""
