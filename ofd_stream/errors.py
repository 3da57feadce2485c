"""The errors that users see. A message names the place, the cause and what to do."""


class OfdError(Exception):
    """A failure that is explained by its message, so no traceback is shown."""


class InputError(OfdError):
    """A file, rule, option or config cannot be used as it is. Commands exit with 2."""
