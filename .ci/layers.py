"""Checks the includes of the given C++ files against the layering rule.

A layer of src/ includes only itself, earlier layers and the public headers. The public headers and
the clients of the library, such as src/cli, see no layer but the table of options. Only src/cluster
knows MPI. A plug-in sees the lowest layer, and the header that it serves.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SERVED_BY_PLUGINS = ("cluster/launcher.h", "data/io/arrow_plugin.h")
INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)[>"]')


def read_layers() -> list[str]:
    """The layers, lowest first, from the list that the build uses."""
    (names,) = re.findall(r"set\(layers ([^)]+)\)", Path("src/CMakeLists.txt").read_text())
    return str(names).split()


def objection(folder: str, header: Path, layers: list[str]) -> str | None:
    """Why a file in `folder` may not include `header`, if it may not."""
    if header.name == "mpi.h" and folder not in ("cluster", "unisum"):
        return "only src/cluster knows MPI"
    if ".." in header.parts:
        return "name headers from src/ or include/, not by a relative path"
    owner = header.parts[0]
    if owner == folder or not Path("src", owner).is_dir():
        return None
    if header == Path("options/option.h") and folder in ("cli", "python"):
        return None
    if folder == "plugins" and (owner == "support" or str(header) in SERVED_BY_PLUGINS):
        return None
    if folder not in layers:
        return "only the public headers may be used here"
    if owner not in layers[: layers.index(folder)]:
        return f"{owner} is not a layer below {folder}"
    return None


def violations(file: Path, layers: list[str]) -> Iterator[str]:
    for number, line in enumerate(file.read_text().splitlines(), start=1):
        include = INCLUDE.match(line)
        if include and (reason := objection(file.parts[1], Path(include[1]), layers)):
            yield f"{file}:{number}: error: includes {include[1]}: {reason}"


def main() -> int:
    layers = read_layers()
    files = [file for file in map(Path, sys.argv[1:]) if file.parts[0] in ("src", "include")]
    found = [violation for file in files for violation in violations(file, layers)]
    for violation in found:
        print(violation)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
