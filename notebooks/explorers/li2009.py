"""Explorers for the eight switched dipoles that stand in for the array of Li et al. 2009."""

from functools import cache, lru_cache

import numpy as np

from mcpkg import WireArray
from mcpkg.compendium import Choice, Curve, Explorer, Panel, Plot, Slider, colour
from mcpkg.em import SPEED_OF_LIGHT, line_positions, steering_vectors
from mcpkg.synthesis import (
    FlatTopDesign,
    FlatTopMask,
    Switching,
    level_db,
    ripple,
    sidelobe_level,
    simulate_switching,
    synthesise_flat_top,
)

FREQUENCY, PERIOD = 3.25e9, 1e-5
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY
NOMINAL = line_positions(8, WAVELENGTH / 2)
ERRORS = np.random.default_rng([1, 0, 0]).standard_normal((8, 3))  # those of the notebook's first trial
PSI = np.linspace(-90, 90, 181)
MASK = FlatTopMask()
COMPENSATED, STAGGERED = colour("embedded-response"), "#8E63CE"
ANGLE = "Angle from broadside ψ (°)"


@lru_cache(maxsize=64)
def embedded(error_mm: float = 0.3, frequency: float = FREQUENCY) -> np.ndarray:
    errors = 1e-3 * error_mm * ERRORS
    array = WireArray.dipoles(NOMINAL[:, :2] + errors[:, :2], 0.46 * WAVELENGTH + errors[:, 2], 3e-4, load=50)
    return array.solve(frequency).embedded_patterns(90 - PSI)


def search(patterns: np.ndarray, mask: FlatTopMask, staggered: bool) -> FlatTopDesign:
    rng = np.random.default_rng([1, 0, 1])
    searches = 5 if staggered else 8  # a staggered search takes three times as long
    return synthesise_flat_top(
        patterns, PSI, mask, rng=rng, optimise_start=staggered, searches=searches, generations=30
    )


@lru_cache(maxsize=64)
def design(mask: FlatTopMask, staggered: bool) -> FlatTopDesign:
    return search(embedded(), mask, staggered)


@cache
def naive() -> FlatTopDesign:
    return search(steering_vectors(NOMINAL, FREQUENCY, 90 - PSI), MASK, False)


def outline(mask: FlatTopMask) -> Curve:
    """The ceiling over the sidelobes and the floor under the top, with gaps between them."""
    top, edge, ceiling, floor = mask.flat_deg, mask.main_lobe_deg[1], mask.sidelobe_db, -mask.ripple_db
    x = np.array([-90, -edge, -edge, -top, -top, -top, top, top, top, edge, edge, 90])
    y = [ceiling, ceiling, 0, np.nan, -40, floor, floor, -40, np.nan, 0, ceiling, ceiling]
    return Curve("Mask", x, y, colour=colour("published"), style="dashed")


def pattern_panel(curves: list[Curve]) -> Panel:
    return Panel(x_label=ANGLE, y_label="Level (dB)", x_range=(-90, 90), y_range=(-40, 2), curves=curves)


def against_mask(carriers: list[tuple[str, np.ndarray, str]]) -> Plot:
    """Carriers, each with its label and colour: whole, and across the top."""
    curves = [outline(MASK)] + [Curve(label, PSI, level_db(f), colour=tint) for label, f, tint in carriers]
    top = Panel(x_label=ANGLE, y_label="The top (dB)", x_range=(-25, 25), y_range=(-2.5, 0.1), curves=curves)
    summary = [
        f"{label}: ripple {ripple(field, PSI, MASK.top_deg):.2f} dB, "
        f"sidelobes {sidelobe_level(field, PSI, main_lobe_deg=MASK.main_lobe_deg):.1f} dB."
        for label, field, _ in carriers
    ]
    return Plot([pattern_panel(curves), top], readout=" ".join(summary).replace("-", "−"))


def masks(flat_deg: float, transition_deg: float, order: int, starts: str) -> Plot:
    mask = FlatTopMask(flat_deg=flat_deg, transition_deg=transition_deg)
    found = design(mask, starts == "staggered")
    tint = STAGGERED if starts == "staggered" else COMPENSATED
    carrier, harmonic = found.switching.weights([0, order]) @ embedded()
    level = level_db(harmonic, reference=carrier)
    curves = [
        outline(mask),
        Curve("Carrier", PSI, level_db(carrier), colour=colour("ideal")),
        Curve("Chosen harmonic", PSI, level, colour=tint),
    ]
    time = np.linspace(0, 1, 201)
    gates = (time[:-1] + 0.0025 - found.switching.start[:, None]) % 1 < found.switching.duty[:, None]
    steps_us = 1e6 * PERIOD * np.repeat(time, 2)[1:-1]
    pulses = Panel(
        x_label="Time (µs)",
        y_label="Gate of each element",
        x_range=(0, 1e6 * PERIOD),
        y_range=(0.5, 9),
        curves=[
            Curve("", steps_us, element + 0.6 * np.repeat(gate, 2), colour=tint)
            for element, gate in enumerate(gates, start=1)
        ],
    )
    verdict = "The mask is met" if found.met else f"Unmet ({', '.join(found.unmet)})"
    readout = (
        f"{verdict}: ripple {found.ripple_db:.2f} dB, sidelobes {found.sidelobe_db:.1f} dB, "
        f"strongest sideband {found.sideband_db:.1f} dB. Order {order} peaks at {level.max():.1f} dB."
    )
    return Plot([pattern_panel(curves), pulses], readout=readout.replace("-", "−"))


def drift(frequency_ghz: float, error_mm: float) -> Plot:
    patterns = embedded(error_mm, frequency_ghz * 1e9)
    return against_mask(
        [
            ("Coupling ignored", naive().switching.weights() @ patterns, colour("none")),
            ("Compensated", design(MASK, False).switching.weights() @ patterns, COMPENSATED),
        ]
    )


def hardware(tick_ns: float, isolation_db: float, bits: int) -> Plot:
    exact, step_deg = design(MASK, False).switching, 360 / 2**bits
    rounded = Switching(exact.duty, step_deg * np.round(exact.phase_deg / step_deg))
    # The field is linear in the patterns, so one simulation of the eight gates serves every direction.
    weights = simulate_switching(
        rounded,
        np.eye(8),
        0,
        period=PERIOD,
        rise_time=15e-9,
        isolation_db=isolation_db,
        time_step=1e-9 * tick_ns,
    )
    return against_mask(
        [
            ("Perfect parts", exact.weights() @ embedded(), colour("ideal")),
            ("These parts", weights @ embedded(), COMPENSATED),
        ]
    )


EXPLORERS = [
    Explorer(
        "drift",
        title="A design belongs to one array",
        hint="The compensated design was made for 3.25 GHz and build errors of 0.3 mm. Move the frequency "
        "by 50 MHz, then try an array that is built worse, or better.",
        compute=drift,
        controls=[
            Slider("frequency_ghz", "Frequency", "GHz", start=3.05, stop=3.45, step=0.05, default=3.25),
            Slider("error_mm", "Build errors", "mm", start=0, stop=1.2, step=0.3, default=0.3),
        ],
    ),
    Explorer(
        "hardware",
        title="How good must the parts be?",
        hint="Take bits from the phase shifters, and see how soon the top tilts. Then try a leaky switch, "
        "and a slow clock (the period is 10 µs). Rounding is partly luck, so a coarser part can do better.",
        compute=hardware,
        controls=[
            Slider("bits", "Phase shifter", "bits", start=3, stop=8, step=1, default=8, integer=True),
            Slider("isolation_db", "Isolation", "dB", start=20, stop=50, step=10, default=50),
            Slider("tick_ns", "Clock tick", "ns", start=10, stop=610, step=150, default=10),
        ],
    ),
    Explorer(
        "masks",
        title="Choose a mask, and look at a harmonic",
        hint="Step through the harmonics, and compare orders 1 and −1. Stagger the pulses and see the peaks "
        "level out. Then narrow the transition until the mask is unmet. Each mask is a new search.",
        compute=masks,
        controls=[
            Slider("flat_deg", "Flat to", "°", start=15, stop=25, step=5, default=20),
            Slider("transition_deg", "Transition", "°", start=15, stop=25, step=5, default=20),
            Slider("order", "Order of the harmonic", "", start=-4, stop=4, step=1, default=1, integer=True),
            Choice("starts", "Pulses start", ["together", "staggered"], default="together"),
        ],
    ),
]
