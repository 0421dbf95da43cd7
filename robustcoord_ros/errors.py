"""The one exception that stands for a user's mistake."""


class InputError(Exception):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""
