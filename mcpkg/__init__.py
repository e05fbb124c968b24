"""Mutual-coupling compensation in antenna arrays."""

from mcpkg._errors import InputError, ValidityWarning
from mcpkg.em import WireArray

__version__ = "0.1.0"
__all__ = ["InputError", "ValidityWarning", "WireArray"]
