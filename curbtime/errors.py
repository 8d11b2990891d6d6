"""The exceptions that Curbtime raises on purpose."""


class CurbtimeError(Exception):
    """Something that the user can put right; the message says what and how."""


class InputError(CurbtimeError):
    """A file, an option or a typed value cannot be used."""


class TooLargeError(InputError):
    """The input is past a stated limit, or past the machine's memory."""


class CancelledError(CurbtimeError):
    """The user stopped the work before it had anything to keep."""
