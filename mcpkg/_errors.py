"""The one error and the one warning that the package raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """An argument, a file or a setting cannot be used. The message gives the cause and the fix."""


class ValidityWarning(UserWarning):
    """A result was computed, but outside the range in which its model can be trusted."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    known = list(known)
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known) or 'none'}.")
