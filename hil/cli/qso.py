"""`peewit qso`."""

EXAMPLE = ""


def qso() -> None:
    """"""
