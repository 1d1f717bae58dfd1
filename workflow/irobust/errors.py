"""The errors that irobust raises on purpose. Their messages are written for the user."""

from numbers import Integral


class IrobustError(Exception):
    """Base of every error that is the input's fault, not the code's."""


class InputError(IrobustError, ValueError):
    """A catalogue, a matrix or a setting cannot be used as given."""


class NumericalError(IrobustError, ArithmeticError):
    """A number could not be computed to the accuracy that irobust promises."""


class StorageError(IrobustError):
    """A stored result is damaged, too new, or belongs to another run."""


class IrobustWarning(UserWarning):
    """The analysis can go on, but the user should know something first."""


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
