"""The failures that are the user's to mend, each told in one message."""


class PeewitError(Exception):
    """Bad input or set-up. The message names the place and the remedy."""


class InputError(PeewitError, ValueError):
    """A file, an option or a message holds something that cannot be used."""


class LinkError(PeewitError):
    """The other end is absent, silent, dead or speaks another protocol."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)
