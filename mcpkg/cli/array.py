"""The commands for your own array: calibrate and doa."""

from __future__ import annotations

import argparse
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcpkg._errors import InputError, ValidityWarning

if TYPE_CHECKING:
    from mcpkg.calibration import Calibration

_METHODS = ("moment-method", "reconstruction", "open-circuit", "receiving-impedance", "embedded-response")
_POLARISATIONS = ("theta", "phi", "left", "right", "ludwig-x", "ludwig-y")


def add_commands(commands: Any) -> None:
    """Add calibrate and doa to argparse's subparsers."""
    calibrate = commands.add_parser(
        "calibrate",
        help="work out the compensation for your own array",
        description="Work out the compensation for your own array, from its embedded patterns, its "
        "S-parameters or its dimensions. Angles are in degrees: theta from +z, phi from +x towards +y.",
    )
    calibrate.set_defaults(handler=_calibrate)
    add = calibrate.add_argument_group(
        "input: patterns, a Touchstone file, both, or a wire array"
    ).add_argument
    add("--patterns", nargs="+", metavar="FILE", help="embedded patterns: .ffd, .ffs, .ffe, CST ASCII or CSV")
    add("--touchstone", type=Path, metavar="FILE", help="S-parameters of the ports")
    add("--array", type=Path, metavar="FILE", help="dipoles or monopoles described in TOML")
    add(
        "--positions",
        type=Path,
        metavar="FILE",
        help="x,y[,z] of each port as CSV, or HFSS's exportelement.txt",
    )
    add("--frequency", metavar="F", help="for patterns that state none, or for a wire array: 2.4e9 or 2.4GHz")
    add("--load", type=complex, metavar="OHMS", help="terminations (default: the Touchstone reference)")

    add = calibrate.add_argument_group("choices, each by default the one that suits the data").add_argument
    add("--method", choices=("auto", *_METHODS), default="auto", metavar="NAME", help=", ".join(_METHODS))
    add("--theta", type=float, metavar="DEG", help="use the azimuth cut at this theta; angles are then phi")
    add(
        "--phi",
        type=float,
        metavar="DEG",
        help="use the elevation cut at this phi; angles are then +/- theta",
    )
    add("--sector", type=float, nargs=2, metavar=("FROM", "TO"), help="the part of the cut to use")
    add(
        "--polarisation",
        "--polarization",
        choices=("auto", *_POLARISATIONS),
        metavar="NAME",
        help=", ".join(_POLARISATIONS),
    )
    add(
        "--phase-origin",
        choices=("auto", "common", "element"),
        metavar="WHERE",
        help="common to all ports, or at each element",
    )
    add(
        "--isolated",
        metavar="WHAT",
        help="the pattern to restore: isotropic, estimated, or a file of one element alone",
    )

    add = calibrate.add_argument_group("output, which replaces only files that mcpkg wrote").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("calibration.npz"),
        metavar="CAL.npz",
        help="default: calibration.npz",
    )
    add(
        "--export",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="also write a .csv or .mat; may be repeated",
    )
    add("--report", type=Path, metavar="FILE.html", help="also write a self-contained report with plots")

    doa = commands.add_parser(
        "doa",
        help="find bearings in a recording, with a calibration",
        description="Find bearings in a recording by MUSIC, with a calibration. The exit code is 1 if fewer "
        "peaks are found than sources.",
    )
    doa.set_defaults(handler=_doa)
    add = doa.add_argument
    add("snapshots", type=Path, metavar="SNAPSHOTS", help="complex samples: .npy, .npz, .mat, SigMF or CSV")
    add("--calibration", type=Path, required=True, metavar="CAL.npz", help="from mcpkg calibrate")
    add("--sources", type=int, required=True, metavar="N", help="how many sources there are")
    add(
        "--frequency", metavar="F", help="the carrier, if the calibration covers a band and the file has none"
    )
    add(
        "--variable", metavar="NAME", help="the samples, in a .mat or .npz file with several complex matrices"
    )
    add("--compass", action="store_true", help="also give bearings clockwise from north")
    add(
        "--north-phi",
        type=float,
        metavar="DEG",
        help="phi of north; implies --compass (default: 90, along +y)",
    )
    add("--no-compensation", action="store_true", help="ignore coupling, to see what it would do")
    add("--plot", type=Path, metavar="FILE", help="draw the spectrum, as .png or .svg")
    add("--json", action="store_true", help="print JSON, with the bearings in angles_deg")


def _calibrate(arguments: argparse.Namespace) -> int:
    from mcpkg.io import export_calibration, write_calibration, write_report
    from mcpkg.io._output import check_output

    outputs = [(arguments.output, [".npz"]), *((path, [".csv", ".mat"]) for path in arguments.export)]
    outputs += [(arguments.report, [".html"])] if arguments.report else []
    sources = [arguments.touchstone, arguments.array, arguments.positions, arguments.isolated]
    sources += arguments.patterns or []
    for path, endings in outputs:
        check_output(path, *endings)
        if any(source and Path(source).resolve() == path.resolve() for source in sources):
            raise InputError(f"{path} is also an input. Choose another name for the output.")

    calibration, inputs = _make_calibration(arguments)
    write_calibration(arguments.output, calibration)
    for path in arguments.export:
        export_calibration(path, calibration)
    if arguments.report:
        write_report(arguments.report, calibration, inputs=inputs)
    print(*inputs, "", calibration.summary(), "", sep="\n")
    print("Wrote " + ", ".join(str(path) for path, _ in outputs))
    return 0


def _make_calibration(arguments: argparse.Namespace) -> tuple[Calibration, list[str]]:
    """The calibration, and lines that say what it was made from."""
    from mcpkg import io
    from mcpkg.calibration import calibrate_network, calibrate_patterns, calibrate_wires, extract_cut

    def refuse(source: str, *options: str) -> None:
        for option in options:
            if getattr(arguments, option) is not None:
                raise InputError(f"--{option.replace('_', '-')} has no use with {source}. Leave it out.")

    if not (arguments.patterns or arguments.touchstone or arguments.array):
        raise InputError("Say what is known of the array: give --patterns, --touchstone or --array.")
    frequency, method = _hertz(arguments.frequency), arguments.method
    cut = {"theta_deg": arguments.theta, "phi_deg": arguments.phi, "sector_deg": arguments.sector}
    files = {
        "Wire array": arguments.array,
        "S-parameters": arguments.touchstone,
        "Positions": arguments.positions,
    }
    inputs = [f"{what}: {path}" for what, path in files.items() if path]
    for_patterns = ("polarisation", "phase_origin", "isolated")

    if arguments.array:
        refuse("--array", "patterns", "touchstone", "positions", "load", *for_patterns)
        array, stated = io.read_wire_array(arguments.array)
        if frequency is None and not stated.size:
            raise InputError(f"{arguments.array} gives no frequency. Add one to it, or give --frequency.")
        return calibrate_wires(array, frequency or stated, method=method, **cut), inputs

    network = io.read_touchstone(arguments.touchstone) if arguments.touchstone else None
    if network and not arguments.patterns:
        refuse("--touchstone alone", "frequency", *for_patterns)
        positions = io.read_positions(arguments.positions) if arguments.positions else None
        return calibrate_network(network, positions, method=method, load=arguments.load, **cut), inputs

    if not network:
        refuse("--patterns alone", "load")
    patterns = io.read_patterns(arguments.patterns, frequency)
    positions = io.read_positions(arguments.positions, names=patterns.names) if arguments.positions else None
    isolated = arguments.isolated or "auto"
    if isolated not in ("auto", "isotropic", "estimated"):
        inputs.append(f"Isolated pattern: {isolated}")
        isolated = io.read_patterns(isolated, patterns.frequency[0] if patterns.frequency.size == 1 else None)
    polarisation, origin = arguments.polarisation or "auto", arguments.phase_origin or "auto"
    on_cut = extract_cut(patterns, positions, polarisation=polarisation, phase_origin=origin, **cut)
    calibration = calibrate_patterns(
        on_cut, method=method, isolated=isolated, network=network, load=arguments.load
    )
    if len(arguments.patterns) == 1:
        inputs.append(f"Patterns: {arguments.patterns[0]}")
    return calibration, [
        *inputs,
        *(f"Port {port}: {name}" for port, name in enumerate(patterns.names, start=1) if name != str(port)),
    ]


def _hertz(text: str | None) -> float | None:
    from mcpkg.io._table import parse_frequency

    return None if text is None else parse_frequency(text)


def _doa(arguments: argparse.Namespace) -> int:
    from mcpkg.calibration import find_bearings
    from mcpkg.calibration.model import band_text
    from mcpkg.io import read_calibration, read_snapshots
    from mcpkg.io._output import check_output
    from mcpkg.io.report import write_spectrum

    if arguments.plot:
        check_output(arguments.plot, ".png", ".svg")
    calibration = read_calibration(arguments.calibration)
    recording = read_snapshots(arguments.snapshots, ports=calibration.ports, variable=arguments.variable)
    given, stated = _hertz(arguments.frequency), recording.frequency
    if given and stated and abs(given / stated - 1) > 0.01:
        warnings.warn(
            f"Using --frequency, though the recording states {stated:g} Hz.", ValidityWarning, stacklevel=1
        )
    compensate = not arguments.no_compensation
    found = find_bearings(
        calibration, recording.samples, arguments.sources, frequency=given or stated, compensate=compensate
    )

    result: dict[str, Any] = {
        "angles_deg": found.angles_deg.tolist(),
        "peak_db": found.peak_db.round(1).tolist(),
        "convention": found.cut.convention,
        "sector_deg": None if found.cut.closed else found.cut.angles_deg[[0, -1]].tolist(),
        "frequency_hz": found.frequency,
        "method": calibration.method if compensate else "none",
    }
    north = 90.0 if arguments.north_phi is None else arguments.north_phi
    if arguments.compass or arguments.north_phi is not None:
        result["compass_deg"] = found.compass_deg(north_phi_deg=north).round(6).tolist()
    if arguments.plot:
        write_spectrum(arguments.plot, found)

    if arguments.json:
        print(json.dumps(result))
    else:
        print(f"Angles: {result['convention']}.")
        if result["sector_deg"]:
            print("Searched: {:g} to {:g} deg only.".format(*result["sector_deg"]))
        if "compass_deg" in result:
            print(f"Compass: clockwise from north, which is at phi = {north:g} deg.")
        print(f"Frequency: {band_text(found.frequency)}. Compensation: {result['method']}.")
        for index, (angle, peak) in enumerate(zip(found.angles_deg, found.peak_db, strict=True)):
            compass = f"  compass {result['compass_deg'][index]:6.2f} deg" if "compass_deg" in result else ""
            print(f"Source {index + 1}: {angle:7.2f} deg{compass}  (peak {peak:.0f} dB)")
    return 0 if found.angles_deg.size == arguments.sources else 1
