"""The two ways in which a request can be refused."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


class UnsupportedError(Exception):
    """This model or solver cannot take this instance. The message says what to do instead."""
