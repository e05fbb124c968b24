"""Matrices C that remove coupling from load voltages, and models of C across a band."""

from mcpkg.compensation._circuit import moment_method_matrix, open_circuit_matrix, receiving_impedance_matrix
from mcpkg.compensation._reconstruction import (
    ReconstructionQuality,
    reconstruct_patterns,
    reconstruction_quality,
)

__all__ = [
    "ReconstructionQuality",
    "moment_method_matrix",
    "open_circuit_matrix",
    "receiving_impedance_matrix",
    "reconstruct_patterns",
    "reconstruction_quality",
]
