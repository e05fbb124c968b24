import subprocess
import sys

import numpy as np
import pytest

from mcpkg import InputError, ValidityWarning, WireArray
from mcpkg.em import SPEED_OF_LIGHT, Wire, line_positions, rlc

PAIR = [[0, 0], [0.5, 0]]
dipoles, monopoles = WireArray.dipoles, WireArray.monopoles


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: dipoles([[0, 0], [1, 0], [1.001, 0]]), "Elements 1 and 2 overlap"),
        (lambda: dipoles([[0, 0, 0], [0, 0, 0.5]]), "Elements 0 and 1 overlap or touch"),
        (lambda: dipoles([[0, 0, 1], [1, 0, 0.1]], ground=True), "Element 1 reaches 0.15 m below ground"),
        (lambda: dipoles([[0, 0, 0.25]], ground=True), "Element 0 touches the ground"),
        (lambda: monopoles([[0, 0, 0], [1, 0, -0.1]]), "Element 1 .* below ground"),
        (lambda: monopoles(PAIR, [0.1, -0.1]), "Element 1 has height"),
        (lambda: monopoles(PAIR).solve(2e9).receive(0, 100), "below the ground"),
        (lambda: dipoles([[0, 0], [np.nan, 0]]), "Element 1 .*nan"),
        (lambda: dipoles(PAIR, [0.5, np.nan]), "Element 1 has length = nan"),
        (lambda: dipoles(PAIR, 0.5, [1e-3, 0]), "Element 1 has radius = 0"),
        (lambda: dipoles(PAIR, 0.5, 1), "no wire"),
        (lambda: dipoles(PAIR, [0.5] * 3), "3 values for 2 elements"),
        (lambda: dipoles([0, 0.5, 1]), "one row"),
        (lambda: dipoles(PAIR, n_basis=4), "odd"),
        (lambda: dipoles(PAIR, gap=-1), "gap"),
        (lambda: dipoles(PAIR, load=[50, np.nan]), "Element 1's load"),
        (lambda: dipoles(PAIR, load=-50), "negative resistance"),
        (lambda: dipoles(PAIR, load=None), "no port"),
        (lambda: dipoles(PAIR, load=lambda f: np.ones(3)).solve([3e8, 4e8]), "one per frequency"),
        (lambda: dipoles(PAIR, [0.5, 1.0], n_basis=1).solve(SPEED_OF_LIGHT), "Element 1 .* singular"),
        (lambda: dipoles(PAIR).solve(0), "positive"),
        (lambda: dipoles(PAIR).solve([3e8, np.nan]), "index \\[1\\]"),
        (lambda: dipoles(PAIR).solve([[3e8]]), "1-D"),
        (lambda: dipoles(PAIR).solve(3e8).receive([0, 1], [1, 2, 3]), "one length"),
        (lambda: dipoles(PAIR).solve(3e8).scattering(0), "reference"),
        (lambda: dipoles(PAIR).subset([2]), "no element 2"),
        (lambda: dipoles(line_positions(3001, 0.5), n_basis=401).solve(3e8), "GiB of memory"),
        (lambda: WireArray([Wire(0, 0, length=1, radius=1e-3, lumped=((0.6, 5),))]), "off the wire"),
        (lambda: WireArray([Wire(0, 0, length=1, radius=1e-3, lumped=(0.1, 5))]), "pairs"),
        (lambda: rlc(), "at least one"),
    ],
)
def test_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    ("array", "frequency", "message"),
    [
        (dipoles(PAIR, 0.5, [1e-3, 0.03]), 3e8, "Element 1 has a radius"),
        (dipoles(PAIR, 0.05, 0.01), 3e8, "end caps"),
        (dipoles([[0, 0], [0.004, 0]]), 3e8, "crowd"),
        (dipoles([[0, 0, 0], [0, 0, 0.501]]), 3e8, "ends of elements 0 and 1"),
        (dipoles([[0, 0, 0.2505]], ground=True), 3e8, "too near the ground"),
        (dipoles(PAIR, 0.8, n_basis=1), 3e8, "too coarse"),
        (dipoles(PAIR), 300, "in Hz"),
        (dipoles(PAIR, 0.5, 5e-3, n_basis=201, gap=0), 3e8, "diverges"),
    ],
)
def test_warned(array, frequency, message):
    with pytest.warns(ValidityWarning, match=message):
        array.solve(frequency)


def test_the_algorithms_load_neither_plotting_nor_jupyter():
    code = (
        "import sys, mcpkg, mcpkg.compensation, mcpkg.processing, mcpkg.synthesis;"
        "print(*{'matplotlib', 'IPython', 'skrf', 'mcpkg.io', 'mcpkg.compendium'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
