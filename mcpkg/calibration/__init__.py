"""Calibrating your own array, and finding bearings with it."""

from mcpkg.calibration.cuts import Cut
from mcpkg.calibration.extraction import CutPatterns, extract_cut
from mcpkg.calibration.model import Bearings, Calibration, find_bearings
from mcpkg.calibration.sources import calibrate_network, calibrate_patterns, calibrate_wires

__all__ = [
    "Bearings",
    "Calibration",
    "Cut",
    "CutPatterns",
    "calibrate_network",
    "calibrate_patterns",
    "calibrate_wires",
    "extract_cut",
    "find_bearings",
]
