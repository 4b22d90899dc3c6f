"""Runs clang-tidy on the given C++ files, many to a translation unit.

clang-tidy spends nearly all its time on the headers of Eigen, GoogleTest and the standard library,
so files are linted in batches that pay for them once. Authors need not know: files that define the
same name go to different batches, and a batch that still does not compile is split until it does.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

# Larger batches would leave cores idle at the end, and cost more when one has to be split.
SOURCES_PER_BATCH = 60

# In formatted code, only what is declared at namespace scope starts in the first column.
DEFINITION = re.compile(
    r"^(?:(?:class|struct|enum class|enum) (\w+) [^;]"
    r"|(?!namespace|template)\w[^(=\n]*?[ *&](\w+)(?:\(| =|\{|\[))",
    re.MULTILINE,
)
COMPILE_ERROR = re.compile(r"^(.*?):\d+:\d+: error: .*\[clang-diagnostic-error\]$", re.MULTILINE)


@dataclass
class Batch:
    files: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)

    def admits(self, names: set[str]) -> bool:
        sources = sum(file.suffix == ".cc" for file in self.files)
        return sources < SOURCES_PER_BATCH and self.names.isdisjoint(names)


def defined_names(file: Path) -> set[str]:
    if file.suffix != ".cc":
        return set()
    return {kind or other for kind, other in DEFINITION.findall(file.read_text())}


def plan(files: list[Path]) -> list[list[Path]]:
    """Puts each file in the first batch where its names are free. Neighbours share most headers."""
    batches: list[Batch] = []
    for file in sorted(files):
        names = defined_names(file)
        batch = next((batch for batch in batches if batch.admits(names)), None)
        if batch is None:
            batches.append(batch := Batch())
        batch.files.append(file)
        batch.names |= names
    return [batch.files for batch in batches]


def compiler_flags() -> list[str]:
    """Every include path and definition that the build uses anywhere."""
    flags: dict[str, None] = {}
    for entry in json.loads(Path("build/compile_commands.json").read_text()):
        if "/nanobind/" in entry["file"]:
            continue  # Its own sources have definitions that break its users.
        words = iter(shlex.split(entry["command"]))
        for word in words:
            if word == "-isystem":
                flags[word + next(words)] = None
            elif word.startswith(("-I", "-D", "-std=")):
                flags[word] = None
    # For a single instruction set, Highway does not make a kernel's file include itself.
    return [*flags, "-DHWY_COMPILE_ONLY_STATIC", "-ferror-limit=0"]


def run_clang_tidy(files: list[Path], flags: list[str]) -> subprocess.CompletedProcess[str]:
    # Inside the project, so that clang-tidy finds its settings.
    with tempfile.NamedTemporaryFile("w", dir="build", prefix="lint-", suffix=".cc") as unit:
        unit.writelines(f'#include "{file}"  // NOLINT\n' for file in files)
        unit.flush()
        command = ["clang-tidy", "--quiet", unit.name, "--", *flags]
        return subprocess.run(command, capture_output=True, text=True, check=False)


def split(files: list[Path], culprits: set[str]) -> tuple[list[Path], list[Path]]:
    """Parts the files that did not compile from those that did, or else halves them."""
    broken = [file for file in files if str(file) in culprits]
    if 0 < len(broken) < len(files):
        return broken, [file for file in files if file not in broken]
    return files[: len(files) // 2], files[len(files) // 2 :]


def lint(files: list[Path], flags: list[str]) -> list[str]:
    """The reports of the runs that failed."""
    result = run_clang_tidy(files, flags)
    culprits = set(COMPILE_ERROR.findall(result.stdout))
    if culprits and len(files) > 1:
        return [report for part in split(files, culprits) for report in lint(part, flags)]
    return [] if result.returncode == 0 else [result.stdout or result.stderr]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()

    # Highway's -inl.h files make sense only where a kernel includes them, and are linted there.
    files = [file.resolve() for file in arguments.files if not file.name.endswith("-inl.h")]
    flags = compiler_flags()
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = pool.map(lambda batch: lint(batch, flags), plan(files))
        reports = [report for result in results for report in result]
    print(*reports, sep="", end="")
    return 1 if reports else 0


if __name__ == "__main__":
    sys.exit(main())
