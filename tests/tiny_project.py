"""A throwaway project with a small notebook, and the command line as a user runs it."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil

ROOT = Path(__file__).resolve().parents[1]

PARAMETERS = """\
seed: int = 1  # Seed of every random draw
side_m: float = 3.0  # Side of the square, m
offsets: list[float] = [0.0]  # Added to the area, as |x| * <b>y</b>
fault: str = ""  # What goes wrong"""

SETUP = """\
import os, time, warnings
from pathlib import Path
import numpy as np
from mcpkg import InputError, ValidityWarning
from mcpkg.compendium import Study, subplots
study = Study("{name}", globals())"""

# With TINY_GATE set, a run whose side is not 1 leaves a file in that folder and hangs until it is stopped.
FAULTS = """\
study.table("table1", {"Side | m": [side_m], "*Note*": ["<b>$x$</b>"]}, caption="A table of $a^2$.")
if fault == "raise":
    1 / 0
if fault == "refuse":
    raise InputError("That side is too long.")
if fault == "warn":
    warnings.warn("That square is too thick.", ValidityWarning)
if fault.endswith(".txt"):
    side_m = float(Path(fault).read_text())
if fault == "die":
    os._exit(9)
if "TINY_GATE" in os.environ and side_m != 1:
    Path(os.environ["TINY_GATE"], f"{os.getpid()}.pid").touch()
    time.sleep(600)"""

RESULTS = """\
area = side_m**2 + sum(offsets)
study.value("area", area, ".1f")
study.value("draw", np.random.default_rng(seed).normal())
study.value("threads", os.environ.get("OPENBLAS_NUM_THREADS", ""))
study.claim("area", area)"""

FIGURE = """\
figure, axes = subplots()
axes.plot([0, side_m], [0, area])
study.figure("fig01", figure, caption="Area $a^2$ by side.", alt="A line: rising", data={"area": [0, area]})
print("Saved in", study.folder, "from", study.data, "by", np.__file__)"""

PAPER = """\
citation = "Euclid"
figures = {figures}
tables = 1
[setup]
seed = 1
side_m = 3.0
offsets = [0.0]
fault = ""
[claims.area]
statement = "A square of side 3 has area 9"
where = "Book I"
published = 9.0
tolerance = 0.1
unit = "m²"
reason = "rounding"
[[errata]]
where = "Eq. 1"
kind = "misprint"
text = "Read $a^2$ for $2a$."
"""

CHAPTER = """\
(square)=
# Squares

{{ links square }}

The area is {{ value square.area }} m², as {numref}`square-fig01` shows.

{{ figure square.fig01 }}

{{ table square.table1 }}

{{ claims square }}

{{ errata square }}
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    write(path, text.replace(old, new))


def add_notebook(project, name, *, figure=False):
    """Cell 4 is the one that can go wrong. Drawing doubles the run time, so a figure is optional."""
    code = [SETUP.format(name=name), FAULTS, RESULTS, *[FIGURE] * figure, "study.finish()"]
    cells = [
        nbformat.v4.new_markdown_cell(f"# The {name} notebook"),
        nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        *map(nbformat.v4.new_code_cell, code),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    write(project / "notebooks" / f"{name}.ipynb", nbformat.writes(notebook))
    write(project / "data" / "published" / f"{name}.toml", PAPER.format(figures=int(figure)))


def make_project(project, *, figure=False):
    add_notebook(project, "square", figure=figure)
    shutil.copy(ROOT / "_config.yml", project)
    write(project / "book" / "references.bib", "")
    write(project / "book" / "index.md", "# Front page\n")
    write(project / "book" / "square.md", CHAPTER if figure else "# Squares\n\n{{ table square.table1 }}\n")
    write(
        project / "book" / "_toc.yml",
        "format: jb-book\nroot: index\nchapters:\n- file: square\n- file: notebooks/square\n",
    )
    return project


def start(folder, *arguments, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MCPKG_")}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "mcpkg", *map(str, arguments)],
        cwd=folder,
        env=inherited | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )


def mcpkg(folder, *arguments, code=0, **environment):
    """Run a command, check its exit code, and return all that it printed."""
    return finish(start(folder, *arguments, **environment), code)


def finish(process, code=0):
    try:
        printed = process.communicate(timeout=600)[0]
    finally:
        process.kill()
    assert process.returncode == code, printed
    return printed


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read_json(path):
    return json.loads(path.read_bytes())
