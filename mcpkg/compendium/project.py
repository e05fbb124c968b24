"""Where the book, the notebooks and the data are."""

import os
from pathlib import Path

from mcpkg._errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


def is_project(folder: Path) -> bool:
    # Other Jupyter Books have a _config.yml too, so that file alone proves nothing.
    return (folder / "_config.yml").is_file() and all(
        (folder / part).is_dir() for part in ("book", "notebooks", "data/published")
    )


def packaged_project() -> Path:
    """The copy that came with the package: inside a wheel, or the checkout of an editable install."""
    inside = _PACKAGE / "_project"
    return inside if inside.is_dir() else _PACKAGE.parent


def find_project() -> Path:
    """$MCPKG_PROJECT, else the project around the working directory, else the packaged one."""
    if named := os.environ.get("MCPKG_PROJECT"):
        if not is_project(Path(named)):
            raise InputError(
                f"MCPKG_PROJECT is {named}, which lacks _config.yml, book/, notebooks/ or data/published/. "
                "Unset it, or make a project there with `mcpkg init`."
            )
        return Path(named).resolve()
    here = Path.cwd()
    return next(filter(is_project, [here, *here.parents]), packaged_project())
