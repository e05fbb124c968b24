"""The solver against NEC-2, run here. To rewrite the book's copy of NEC-2's answers, run this file."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest

from mcpkg import WireArray
from mcpkg._files import write_csv
from mcpkg.em import SPEED_OF_LIGHT, Wire, line_positions, ring_positions, rlc

sys.path.insert(0, str(Path(__file__).parents[1]))
from nec import nec_receive

PHI, THETA = [0, 30, 90, 200, 310], [90, 60, 30, 80, 15]
DATA = Path(__file__).parents[2] / "data" / "nec2"


def scenes(radius):
    coil = rlc(resistance=2, inductance=4e-8)
    return {
        "line": WireArray.dipoles(line_positions(5, 0.5), 0.5, radius),
        "tight line": WireArray.dipoles(line_positions(4, 0.1), 0.5, radius, load=75 - 20j),
        "ring": WireArray.dipoles(ring_positions(6, 0.25), 0.47, radius),
        "monopoles": WireArray.monopoles(ring_positions(6, 0.23), 0.24, radius),
        "unequal, with a mast": WireArray.dipoles(
            [[0, 0, 0], [0.3, 0.1, 0.2], [0, 0, 0.6], [0.1, 0.5, 0]],
            [0.5, 0.4, 0.55, 1.0],
            [radius, radius / 2, radius, radius],
        ).with_wires(Wire(-0.4, 0, -0.3, length=1.4, radius=radius, load=None)),
        "mixed over ground": WireArray(
            [
                Wire(0, 0, 0.125, length=0.25, radius=radius),
                Wire(0.3, 0, 0.4, length=0.5, radius=radius, load=coil),
                Wire(0, 0.3, 0.2, length=0.4, radius=radius, load=None),
            ],
            ground=True,
        ),
        # 4/31 m is the centre of one of NEC-2's segments, the only place where it can put a load.
        "lumped coil": WireArray([Wire(0, 0, length=0.5, radius=radius, lumped=((4 / 31, coil),))]),
    }


@pytest.mark.parametrize("radius", [1e-5, 1e-4, 1e-3])
@pytest.mark.parametrize("scene", scenes(1e-3))
def test_every_load_voltage_is_within_three_percent(scene, radius):
    array = scenes(radius)[scene]
    ours = array.solve(SPEED_OF_LIGHT).receive(PHI, THETA)
    np.testing.assert_allclose(ours, nec_receive(array, SPEED_OF_LIGHT, PHI, THETA), rtol=0.03)


def read_rows(name):
    with (DATA / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def voltage_rows(receive=nec_receive):
    """Load voltages for the arrays that data/nec2/wires.csv describes."""
    wires, rows = read_rows("wires.csv"), []
    for scene in dict.fromkeys(row["scene"] for row in wires):
        own = [row for row in wires if row["scene"] == scene]
        array = WireArray(
            [
                Wire(
                    *(float(row[key]) for key in ("x_m", "y_m", "z_m")),
                    length=float(row["length_m"]),
                    radius=float(row["radius_m"]),
                    load=float(row["load_ohm"]) if row["load_ohm"] else None,
                )
                for row in own
            ],
            ground=own[0]["ground"] == "yes",
        )
        phi = np.arange(0, 360, 15)
        for theta in (90, 50):
            for (port, index), volts in np.ndenumerate(receive(array, SPEED_OF_LIGHT, phi, theta)):
                rows.append([scene, theta, phi[index], port, f"{volts.real:.6g}", f"{volts.imag:.6g}"])
    return rows


def test_the_books_copy_is_what_nec_gives():
    stored, fresh = [list(row.values()) for row in read_rows("voltages.csv")], voltage_rows()
    assert [row[:4] for row in stored] == [list(map(str, row[:4])) for row in fresh]
    np.testing.assert_allclose(
        *(np.array([row[4:] for row in rows], float) for rows in (stored, fresh)), atol=1e-5
    )


def test_the_solver_agrees_with_the_books_copy():  # this one also runs where PyNEC cannot be installed
    ours = voltage_rows(lambda array, frequency, *angles: array.solve(frequency).receive(*angles))
    stored = [list(row.values()) for row in read_rows("voltages.csv")]
    np.testing.assert_allclose(
        *(np.array([row[4:] for row in rows], float) @ [1, 1j] for rows in (ours, stored)), rtol=0.03
    )


if __name__ == "__main__":
    write_csv(
        DATA / "voltages.csv", ["scene", "theta_deg", "phi_deg", "port", "real_V", "imag_V"], voltage_rows()
    )
