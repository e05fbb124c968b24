"""Starting and stopping a real server, for the tests of live mode."""

import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass

PATIENCE = 90  # seconds; only a test that is going to fail waits this long

# The slider's upper half is impossible, and computing lasts as long as the file "hold" exists.
EXPLORER = """
import time
from mcpkg import InputError
from mcpkg.compendium import Curve, Explorer, Panel, Plot, Slider
from mcpkg.compendium.project import find_project

def line(slope):
    while (find_project() / "hold").exists():
        time.sleep(0.05)
    if slope > 5:
        raise InputError("Too steep.")
    curves = [Curve("Line", [0, 1], [0, slope])]
    return Plot([Panel(x_label="x", y_label="y", curves=curves)], readout=f"Slope {slope}")

controls = [Slider("slope", "Slope", "", start=1, stop=10, step=1, default=2)]
EXPLORERS = [Explorer("line", title="Line", hint="", compute=line, controls=controls)]
"""


@dataclass
class Server:
    process: subprocess.Popen
    address: str  # as printed, with the token
    origin: str
    token: str


def make_project(folder):
    """The least that `serve` needs, built in place."""
    for part in ("book", "data/published", "notebooks/explorers", "html"):
        (folder / part).mkdir(parents=True)
    (folder / "_config.yml").touch()
    (folder / "notebooks/explorers/demo.py").write_text(EXPLORER, encoding="utf-8")
    link = '<link rel="icon" href="data:,"><a href="manual/live.html?explorers=demo">Live explorers</a>'
    (folder / "html/index.html").write_text(link, encoding="utf-8")
    return folder


def serve_command(project, *, port=0, idle_seconds=1800):
    code = (
        "import sys; from pathlib import Path; from mcpkg.compendium.serve import serve; "
        "project = Path(sys.argv[1]); "
        f"serve(project, project, {port}, open_browser=False, idle_seconds={idle_seconds})"
    )
    return [sys.executable, "-c", code, str(project)]


@contextmanager
def running(command, **options):
    """Run a command until it prints its address, and stop it afterwards."""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, encoding="utf-8", errors="replace", **options
    ) as process:
        try:
            pattern = r"(http://127\.0\.0\.1:\d+)/book/\?token=(\w+)"
            found = next(filter(None, (re.search(pattern, line) for line in process.stdout)), None)
            assert found, "the server ended without printing an address"
            yield Server(process, *found.group(0, 1, 2))
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(PATIENCE)


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
