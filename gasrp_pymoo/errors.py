"""What the package raises and warns of."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""
