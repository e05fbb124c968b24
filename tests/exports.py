"""Small files in the formats that solvers and chambers write, with the quirks of real exports.

The field is known in closed form, so a reader's answer does not come from another reader.
"""

import json
import os
from pathlib import Path

import numpy as np
import pytest

THETA, PHI = np.arange(0, 181, 45.0), np.arange(0, 360, 90.0)


def samples_folder():
    """The real exports, which are not ours to ship. CI must have them; elsewhere their tests skip."""
    folder = os.environ.get("MCPKG_SAMPLES")
    if folder and Path(folder).is_dir():
        return Path(folder)
    reason = "set MCPKG_SAMPLES to the folder of real exports"
    return pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)


def field(theta_deg, phi_deg, port=1, frequency=1e9):
    """E_θ and E_φ of a small tilted dipole off the origin. It holds for negative θ too, signs included."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    ct, st, cp, sp = np.cos(theta), np.sin(theta), np.cos(phi), np.sin(phi)
    px, py, pz = 1.0, 0.5j * port, 0.3 - 0.2j
    delay = np.exp(1j * (0.3 * port * frequency / 1e9 * st * cp + 0.2))
    return (px * ct * cp + py * ct * sp - pz * st) * delay, (py * cp - px * sp) * delay


def assert_field(patterns, ports=(1,), frequency=(1e9,), theta=THETA, phi=PHI, tolerance=1e-6):
    np.testing.assert_allclose(patterns.frequency, frequency)
    np.testing.assert_array_equal(patterns.theta_deg, theta)
    np.testing.assert_array_equal(patterns.phi_deg, phi)
    expected = np.array([[field(np.c_[theta], phi, port, f) for port in ports] for f in frequency])
    assert patterns.e_theta.shape == patterns.e_phi.shape == expected[:, :, 0].shape
    np.testing.assert_allclose(patterns.e_theta, expected[:, :, 0], atol=tolerance)
    np.testing.assert_allclose(patterns.e_phi, expected[:, :, 1], atol=tolerance)


def parts(*values, gap=" "):
    return gap.join(f"{part:.8e}" for value in values for part in (value.real, value.imag))


def ffd(port=1, frequency=(1e9,), theta=(0, 180, 5), phi=(0, 360, 5)):
    """HFSS: φ runs fastest, 360° is repeated, and the frequency may be absent."""
    stated = len(frequency) > 0
    lines = ["{} {} {}".format(*theta), "{} {} {}".format(*phi)]
    lines += [f"Frequencies {len(frequency)}"] if stated else []
    for f in frequency if stated else [1e9]:
        lines += [f"Frequency {f:.15e}"] if stated else []
        lines += [parts(*field(t, p, port, f)) for t in np.linspace(*theta) for p in np.linspace(*phi)]
    return "\n".join(lines) + "\n"


def ffs(port=1, frequency=(1e9,)):
    """CST: φ is listed first, θ runs fastest, and the Position is not the element's."""
    text = "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n"
    text += f"// #Frequencies\n{len(frequency)} \n\n// Position\n-2.0e-02 0.0e+00 5.0e-03 \n\n"
    text += "// zAxis\n0.0e+00 0.0e+00 1.0e+00 \n\n// xAxis\n1.0e+00 0.0e+00 0.0e+00 \n\n"
    text += "// Radiated/Accepted/Stimulated Power , Frequency \n"
    text += "".join(f"3.0e-01 \n4.0e-01 \n5.0e-01 \n{f:e} \n\n" for f in frequency)
    for f in frequency:
        text += "\n// >> Total #phi samples, total #theta samples\n5 5\n\n"
        text += "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): \n"
        for p in [*PHI, 360]:
            text += "".join(f"{p:8.3f} {t:9.3f}  {parts(*field(t, p, port, f))}\n" for t in THETA)
    return text


def ffe(ports=(1,), frequency=(1e9,)):
    """FEKO: quoted names that touch, columns that are not needed, and a block for each frequency."""
    text = "##File Type: Far field\n##File Format: 6\n** A comment\n"
    for port in ports:
        for f in frequency:
            text += f"\n#Configuration Name: Port{port}\n#Request Name: FarField1\n#Frequency: {f:.8E}\n"
            text += "#Coordinate System: Spherical\n#No. of Theta Samples: 5\n#No. of Phi Samples: 5\n"
            text += '#Result Type: Gain\n#No. of Header Lines: 1\n#  "Theta"  "Phi"  "Re(Etheta)"  '
            text += '"Im(Etheta)"  "Re(Ephi)"  "Im(Ephi)"  "Gain(Theta)""Gain(Phi)""Gain(Total)"\n'
            for p in [*PHI, 360]:
                for t in THETA:
                    text += f"   {t:.8E}  {p:.8E}  {parts(*field(t, p, port, f))}" + "  1.0E+000" * 3 + "\n"
    return text


def cst_ascii(basis="spherical", total="V", unit="V", port=1, theta=THETA, phi=PHI):
    """CST's table: names with spaces inside, a rule beneath, no frequency, and one of three bases."""
    names = {"spherical": ("Theta", "Phi  "), "linear": ("Horiz", "Verti"), "circular": ("Left ", "Right")}
    text = f"Theta [deg.]  Phi   [deg.]  Abs({total:4})[{unit:6}]   "
    text += "".join(f"Abs({name})[{unit:6}]  Phase({name})[deg.]  " for name in names[basis])
    text += "Ax.Ratio[      ]    \n" + "-" * 150 + "\n"
    for p in phi:
        for t in theta:
            a, b = field(t, p, port)
            if basis != "spherical":
                cos, sin = np.cos(np.radians(p)), np.sin(np.radians(p))
                a, b = a * cos - b * sin, a * sin + b * cos
            if basis == "circular":
                a, b = (a - 1j * b) / np.sqrt(2), (a + 1j * b) / np.sqrt(2)
            level = np.abs([np.hypot(abs(a), abs(b)), a, b])
            level = 20 * np.log10(level + 1e-15) if unit.startswith("dB") else level ** (1 if unit else 2)
            phase = np.angle([a, b], deg=True) % 360
            cells = (level[0], level[1], phase[0], level[2], phase[1], 100)
            text += f"{t:8.3f} {p:15.3f}" + "".join(f"{cell:20.8e}" for cell in cells) + "   \n"
    return text


def chamber(ports=(1, 2), frequency=(1e9,)):
    """A plain table of both components, with every port in it."""
    rows = ["port,frequency_mhz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"]
    for port in ports:
        for f in frequency:
            for t in THETA:
                rows += [
                    f"{port},{f / 1e6:g},{t:g},{p:g},{parts(*field(t, p, port, f), gap=',')}" for p in PHI
                ]
    return "\n".join(rows) + "\n"


def cut_table(response, phi_deg, frequency):
    """A chamber's azimuth cut, from a (frequency, port, direction) response."""
    rows = ["port,frequency_hz,theta_deg,phi_deg,re,im"]
    for (f, port, direction), value in np.ndenumerate(response):
        rows.append(f"{port + 1},{frequency[f]},90,{phi_deg[direction]},{parts(value, gap=',')}")
    return "\n".join(rows) + "\n"


POSITIONS = np.array([[0.0, 0.25, 0.0], [0.125, -0.5, 0.01], [1.5, 0.75, 0.02]])
POSITIONS_CSV = "x,y,z\n0.0,0.25,0.0\n0.125,-0.5,0.01\n1.5,0.75,0.02\n"
HFSS_INDEX = "Source Name      File Name   X     Y     Z\n" + "".join(
    f"A[1,{n}]my patch:1 element_{n} {x:.6e}  {y:.6e}  {z:.6e}  \n"
    for n, (x, y, z) in enumerate(POSITIONS, 1)
)

SAMPLES = np.round(np.exp(1j * np.arange(1, 19) ** 2).reshape(3, 6), 3)
SAMPLES_CSV = "re_1,im_1,re_2,im_2,re_3,im_3\n" + "".join(
    ",".join(f"{value.real},{value.imag}" for value in row) + "\n" for row in SAMPLES.T
)
SAMPLES_CELLS = "".join(",".join(f"{value:.3f}" for value in row) + "\n" for row in SAMPLES.T)


def sigmf_meta(datatype="cf32_le", channels=3, frequency=433e6):
    top = {"core:datatype": datatype, "core:version": "1.2.0", "core:num_channels": channels}
    captures = [{"core:sample_start": 0, "core:frequency": frequency}]
    return json.dumps({"global": top, "captures": captures, "annotations": []}, indent=1)


# Not reciprocal, so that a transposed matrix shows.
SCATTERING = np.array([[0.1 + 0.2j, 0.3, -0.1j], [0.25j, -0.2, 0.05], [0.15, 0.35 - 0.1j, 0.4j]])
TOUCHSTONE_1 = "! Three ports\n# MHz S RI R 50\n" + "".join(
    f"{f} " + "\n".join(parts(*row) for row in SCATTERING * f / 200) + "\n" for f in (100, 200)
)
TOUCHSTONE_2 = (
    "[Version] 2.0\n# MHz S RI R 50\n[Number of Ports] 3\n[Number of Frequencies] 2\n"
    "[Reference]\n50 ! the first\n75\n25\n[Network Data]\n" + TOUCHSTONE_1.split("\n", 2)[2] + "[End]\n"
)

WIRES = """kind = "dipoles"
unit = "mm"
length = 470.5
radius = 1
load = 50
frequency = "300 MHz"
positions = [[0, 0], [250, 0], [0, 300]]

[[scatterer]]
x = -200
y = -150.5
length = 900
radius = 5
"""
