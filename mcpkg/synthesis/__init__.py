"""Pattern synthesis on embedded element patterns: notches, tolerances and time modulation.

Patterns are ``(port, direction)`` arrays along one cut, with one angle in degrees for each
direction. The field that weights radiate is ``weights @ patterns``, with no conjugate.
"""

from mcpkg.synthesis.flat_top import FlatTopDesign, FlatTopMask, assess_flat_top, synthesise_flat_top
from mcpkg.synthesis.metrics import gain_loss, level_db, notch_depth, ripple, sideband_level, sidelobe_level
from mcpkg.synthesis.notches import NotchDesign, synthesise_notch
from mcpkg.synthesis.sinc import cosine_taper, sinc_notch, sinc_truncation_error
from mcpkg.synthesis.switching import PowerBudget, Switching
from mcpkg.synthesis.tolerance import Tolerance, error_floor, perturb_weights, required_tolerance
from mcpkg.synthesis.waveforms import simulate_switching

__all__ = [
    "FlatTopDesign",
    "FlatTopMask",
    "NotchDesign",
    "PowerBudget",
    "Switching",
    "Tolerance",
    "assess_flat_top",
    "cosine_taper",
    "error_floor",
    "gain_loss",
    "level_db",
    "notch_depth",
    "perturb_weights",
    "required_tolerance",
    "ripple",
    "sideband_level",
    "sidelobe_level",
    "simulate_switching",
    "sinc_notch",
    "sinc_truncation_error",
    "synthesise_flat_top",
    "synthesise_notch",
]
