"""Positions, snapshots, Touchstone files and wire arrays."""

import io
import json
import pickle
import tarfile

import numpy as np
import pytest
from exports import (
    HFSS_INDEX,
    POSITIONS,
    POSITIONS_CSV,
    SAMPLES,
    SAMPLES_CELLS,
    SAMPLES_CSV,
    SCATTERING,
    TOUCHSTONE_1,
    TOUCHSTONE_2,
    WIRES,
    parts,
    sigmf_meta,
)
from numpy.testing import assert_allclose
from scipy.io import savemat

from mcpkg import InputError
from mcpkg.io import read_positions, read_snapshots, read_touchstone, read_wire_array


@pytest.mark.parametrize(
    "text",
    [
        POSITIONS_CSV,
        POSITIONS_CSV.partition("\n")[2],
        HFSS_INDEX,
        "X [mm],Y [mm],Z [mm]\n0,250,0\n125,-500,10\n1500,750,20\n",
        "x;y;z\ncm;cm;m\n0;25;0\n12,5;-50;0,01\n150;75;0,02\n",
        "port,z_cm,y_cm,x_cm,note\n10,2,75,150,last\n1,0,25,0,\n2,1,-50,12.5,\n",
    ],
)
def test_positions(save, text):
    assert_allclose(read_positions(save("a.txt", text)), POSITIONS)


def test_positions_in_a_plane(save):
    assert read_positions(save("a.csv", "x,y\n1,2\n3,4\n")).tolist() == [[1, 2, 0], [3, 4, 0]]


def test_the_hfss_index_is_matched_by_file_name(save):
    path = save("exportelement.txt", HFSS_INDEX)
    assert_allclose(read_positions(path, names=["element_3", "element_1"]), POSITIONS[[2, 0]])
    with pytest.raises(InputError, match="no row is for the file 'renamed'"):
        read_positions(path, names=["renamed"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_lambda,y_lambda\n0,0\n", "line 1: the unit"),
        ("All in mm\nx,y\n0,0\n", "line 1: .* mentions 'mm'"),
        ("port,x,y\n1,0,0\n1,1,0\n", "line 3: line 2 has the same port"),
        ("1,0,0,0\n2,1,0,0\n", "line 1: expected x,y or x,y,z"),
        ("east,north\n0,0\n", "line 1: name the columns"),
        ("x,y\n#N/A,0\n1,0\n", "line 2: '#N/A'"),
        ("#REF!,0,0\n1,0,0\n", "line 1"),
    ],
)
def test_unclear_positions(save, text, message):
    with pytest.raises(InputError, match=message):
        read_positions(save("a.csv", text))


def packed(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


RECORDINGS = {
    "a.npy": packed(np.save, SAMPLES),
    "transposed.npy": packed(np.save, SAMPLES.T.astype(">c8")),
    "a.npz": packed(np.savez_compressed, x=SAMPLES, time=np.arange(6.0)),
    "a.mat": packed(savemat, {"x": SAMPLES, "note": "text", "settings": {"gain": 3}}),
    "compressed.mat": packed(savemat, {"x": SAMPLES.T.astype("c8")}, do_compression=True),
    "pairs.csv": SAMPLES_CSV,
    "iq.csv": SAMPLES_CSV.replace("re_", "I").replace("im_", "Q"),
    "cells.csv": SAMPLES_CELLS,
    "matlab.csv": "a,b,c\n" + SAMPLES_CELLS.replace("j", "i"),
    "numbered.csv": "ch10,ch2,ch1\n" + "".join(",".join(map(str, row)) + "\n" for row in SAMPLES[::-1].T),
    "savetxt.txt": packed(np.savetxt, SAMPLES),
}


@pytest.mark.parametrize("name", RECORDINGS)
@pytest.mark.parametrize("ports", [None, 3])
def test_snapshots(save, name, ports):
    recording = read_snapshots(save(name, RECORDINGS[name]), ports=ports)
    assert_allclose(recording.samples, SAMPLES, atol=1e-6)
    assert recording.frequency is None


def test_fewer_samples_than_ports(save):
    assert_allclose(read_snapshots(save("a.npy", packed(np.save, SAMPLES.T)), ports=6).samples, SAMPLES.T)


def test_choosing_among_variables(save):
    path = save("a.mat", packed(savemat, {"before": 2 * SAMPLES, "after": SAMPLES, "fc": 433e6}))
    recording = read_snapshots(path, variable="after")
    assert_allclose(recording.samples, SAMPLES)
    assert recording.frequency == 433e6
    with pytest.raises(InputError, match="'before', 'after'; name one"):
        read_snapshots(path)


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "offset"),
    [
        ("cf32_le", "<f4", 1, 0),
        ("cf64_be", ">f8", 1, 0),
        ("ci16_le", "<i2", 1000, 0),
        ("cu8", "u1", 127, 127.5),
    ],
)
@pytest.mark.parametrize("opened", ["a.sigmf-meta", "a.sigmf-data"])
def test_sigmf(save, datatype, dtype, scale, offset, opened):
    values = SAMPLES.T.copy().view(float) * scale + offset
    save("a.sigmf-data", (values if scale == 1 else values.round()).astype(dtype).tobytes())
    recording = read_snapshots(save("a.sigmf-meta", sigmf_meta(datatype)).with_name(opened))
    assert_allclose(recording.samples, SAMPLES * scale, atol=1e-6 if scale == 1 else 0.71)
    assert recording.frequency == 433e6


def test_sigmf_collection_and_its_archive(save):
    streams = [{"name": name, "hash": ""} for name in "cab"]
    paths = [save("all.sigmf-collection", json.dumps({"collection": {"core:streams": streams}}))]
    for name, channel in zip("cab", SAMPLES, strict=True):
        paths += [save(f"{name}.sigmf-data", channel.astype("<c8").tobytes())]
        paths += [save(f"{name}.sigmf-meta", sigmf_meta(channels=1))]
    archive = paths[0].with_name("all.sigmf")
    with tarfile.open(archive, "w") as tar:
        for path in paths:
            tar.add(path, f"all/{path.name}")
    for path in (paths[0], archive):
        assert_allclose(read_snapshots(path).samples, SAMPLES, atol=1e-6)


def test_sigmf_cut_short(save):
    save("a.sigmf-data", SAMPLES.T.astype("<c8").tobytes()[:-8])
    with pytest.raises(InputError, match="136 bytes .* 3-channel"):
        read_snapshots(save("a.sigmf-meta", sigmf_meta()))


HUGE = {"descr": "<c16", "fortran_order": False, "shape": (8, 10**12)}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("real.npy", packed(np.save, SAMPLES.real), "no phase"),
        ("row.npy", packed(np.save, SAMPLES[0]), r"shape \(6,\)"),
        ("nan.npy", packed(np.save, SAMPLES * [1, 1, np.nan, 1, 1, 1]), "row 1, column 3"),
        ("ports.npy", packed(np.save, SAMPLES[:2]), "holds 2 ports .* for 3 ports"),
        ("objects.npy", packed(np.save, SAMPLES.astype(object)), "never loaded"),
        ("pickled.npy", pickle.dumps(SAMPLES), "not a NumPy array"),
        ("huge.npy", packed(np.lib.format.write_array_header_1_0, HUGE), "promises"),
        ("hdf5.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "-v7"),
        ("bare.csv", "1,2,3,4,5,6\n", "which columns are real"),
        ("odd.csv", "re_1,im_1,re_2\n1,2,3\n", "line 1: 're_2' needs"),
        ("time.csv", "0,1+1j,2j\n1,2+1j,3j\n", "column 1 is real"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_snapshots(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read_snapshots(save(name, content), ports=3)


@pytest.mark.parametrize(
    ("name", "text", "reference"),
    [("a.S3P", TOUCHSTONE_1, [50] * 3), ("a.ts", TOUCHSTONE_2, [50, 75, 25])],
    ids="12",
)
def test_touchstone(save, name, text, reference):
    network = read_touchstone(save(name, text))
    assert network.frequency.tolist() == [100e6, 200e6]
    assert_allclose(network.scattering, [SCATTERING / 2, SCATTERING])
    assert_allclose(network.reference, [reference] * 2)
    root, unit = np.diag(np.sqrt(reference)), np.eye(3)
    assert_allclose(
        network.port_impedance[1], root @ (unit + SCATTERING) @ np.linalg.inv(unit - SCATTERING) @ root
    )


def test_two_ports_are_listed_by_column_and_noise_data_are_passed_over(save):
    text = "# GHz S DB R 50\n1 -20 0 -6 90 -40 0 -20 180\n2 -20 0 -6 90 -40 0 -20 180\n1 0.7 0.6 69 0.4\n"
    assert_allclose(
        read_touchstone(save("a.s2p", text)).scattering, [[[0.1, 0.01], [10**-0.3 * 1j, -0.1]]] * 2
    )


@pytest.mark.parametrize("kind", "ZY")
def test_version_1_normalises_impedances_and_admittances(save, kind):
    impedance = np.array([[73 + 42j, -12 - 30j], [-12 - 30j, 60]])
    listed = impedance / 75 if kind == "Z" else np.linalg.inv(impedance / 75)
    network = read_touchstone(save("a.s2p", f"# Hz {kind} RI R 75\n1e9 {parts(*listed.ravel())}\n"))
    assert_allclose(network.port_impedance[0], impedance, rtol=1e-6)


def test_hfss_port_impedances_that_were_not_renormalised(save):
    text = "# GHz S MA\n1 0 0 0 0 0 0 0 0\n! Gamma 0 20 0 20\n! Port Impedance42.5 0 60 0\n"
    assert_allclose(read_touchstone(save("a.s2p", text)).port_impedance[0], np.diag([42.5, 60]), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s3p", TOUCHSTONE_1[:-40], "line 8: only 17 of the 19 numbers"),
        ("a.s2p", TOUCHSTONE_1, "line 4: more than the 9 numbers"),
        ("a.s3p", TOUCHSTONE_1.replace("\n200 ", "\n50 "), "line 6: the frequency 50 does not rise"),
        ("a.s3p", TOUCHSTONE_1.replace("# MHz", "! MHz"), "line 3: data come before an option line"),
        ("a.txt", TOUCHSTONE_1, "give the port count"),
        ("a.ts", TOUCHSTONE_2.replace("cies] 2", "cies] 3"), "line 4: 3 frequencies are announced"),
        ("a.ts", TOUCHSTONE_2.replace("Ports] 3", "Ports] 999999"), "line 3: .* from 1 to 4,096"),
        ("a.ts", TOUCHSTONE_2.replace("[Ref", "[Mixed-Mode Order] D1,2\n[Ref"), "line 5: .* single-ended"),
        ("a.s3p", pickle.dumps(SCATTERING), "not a text file"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_unusable_touchstone(save, name, text, message):
    with pytest.raises(InputError, match=message):
        read_touchstone(save(name, text))


def test_wire_array(save):
    array, frequency = read_wire_array(save("a.toml", WIRES))
    assert frequency.tolist() == [300e6]
    assert_allclose(array.positions, [[0, 0, 0], [0.25, 0, 0], [0, 0.3, 0]])
    assert_allclose([(w.length, w.radius) for w in array.wires], [(0.4705, 1e-3)] * 3 + [(0.9, 5e-3)])
    assert [wire.load for wire in array.wires] == [50, 50, 50, None]


MONOPOLES = """kind = "monopoles"
height = [0.03, 0.031]
radius = 3e-4
load = [50, "75+10j"]
line = { count = 2, spacing = 0.06 }
frequency = { start = 2e9, stop = "3 GHz", count = 3 }
"""


def test_monopoles_that_differ(save):
    array, frequency = read_wire_array(save("a.toml", MONOPOLES))
    assert frequency.tolist() == [2e9, 2.5e9, 3e9]
    assert array.ground
    assert [(wire.length, wire.load) for wire in array.wires] == [(0.03, 50), (0.031, 75 + 10j)]
    assert_allclose(np.diff(array.positions, axis=0), [[0.06, 0, 0]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height", "heigth", "line 2: Unknown key 'heigth'. Did you mean 'height'"),
        ("radius = 3e-4\n", "", "needs the key radius"),
        ("3e-4", '"3e-4"', "line 3: .* without quotes"),
        ("3e-4", "0,0003", "not valid TOML.*line 3"),
        ("2e9", "2.0", "line 6: .* not a radio frequency"),
        ("count = 2,", "count = 2000000000,", "from 1 to 4096"),
        ("line =", "positions = [[0, 0]]\nline =", "exactly one of"),
    ],
)
def test_unusable_wire_array(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_wire_array(save("a.toml", MONOPOLES.replace(old, new)))
