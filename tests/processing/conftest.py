"""Array responses written from the plane-wave phase alone, independent of the code under test."""

import numpy as np
import pytest
from scipy.linalg import circulant


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def ring():
    def response(phi_deg, ports=6, kr=1.5):
        places = 2 * np.pi * np.arange(ports)[:, None] / ports
        return np.exp(1j * np.multiply.outer(kr, np.cos(np.radians(phi_deg) - places)))

    return response


@pytest.fixture
def line():
    def response(phi_deg, ports=7, spacing=0.5):
        return np.exp(2j * np.pi * spacing * np.arange(ports)[:, None] * np.cos(np.radians(phi_deg)))

    return response


@pytest.fixture
def coupling():
    """Strong coupling for the six-port ring, with unequal gains so that it has no symmetry to hide behind."""
    neighbours = circulant([1, -0.35 + 0.2j, 0.1j, 0.05, 0.1j, -0.35 + 0.2j])
    return np.linspace(0.7, 1.3, 6)[:, None] * neighbours
