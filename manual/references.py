"""A hook of MkDocs, which adds the references of the C++ and Python interfaces to the site."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

HEADERS = Path(__file__).resolve().parents[1] / "include/unisum"
PYTHON_NAMES = ("Classifier", "Regressor", "minimize", "Result", "torch.fit")

# In formatted code, a declaration starts in the first column, under its comment.
DECLARATION = re.compile(
    r"^((?://.*\n)*)(?!namespace|class \w+;|struct \w+;)(\w.*(?:\n[ }].*|\n(?=\n ))*)", re.MULTILINE
)
NAME = re.compile(r"(?:class|struct|using) (\w+)|(\w+)\(")
NOT_FOR_USERS = re.compile(r"\n+(  // For the library's own use\.| private:).*(?=\n};)", re.DOTALL)


def prose(comment: str) -> str:
    text = " ".join(line.removeprefix("//").strip() for line in comment.splitlines())
    return html.escape(text, quote=False).replace("*", r"\*").replace("[", r"\[")


def header_section(header: Path) -> Iterator[str]:
    preamble, _, body = header.read_text().partition("#pragma once")
    yield f"## unisum/{header.name}\n\n{prose(preamble)}"
    last = ""
    for comment, code in DECLARATION.findall(body):
        name = "".join(NAME.findall(code)[0])
        if name != last:
            yield f"### {name}"
        last = name
        yield f"{prose(comment)}\n\n```cpp\n{NOT_FOR_USERS.sub('', code)}\n```"


def cpp_page() -> str:
    opening = (
        "# The C++ interface\n\nInclude `<unisum/unisum.h>`; every name is in the namespace "
        "`unisum`. A collective call is one that every rank must make, in the same order. "
        "The coordinator is rank 0."
    )
    headers = sorted(set(HEADERS.glob("*.h")) - {HEADERS / "arrow_abi.h"})
    return "\n\n".join([opening, *(part for one in headers for part in header_section(one))])


def python_page() -> str:
    opening = "# The Python interface\n\n[Training from Python](python.md) shows these at work."
    return "\n\n".join([opening, *(f"::: unisum.{name}" for name in PYTHON_NAMES)])


def on_files(files: Any, config: Any) -> Any:
    files.append(File.generated(config, "cpp-interface.md", content=cpp_page()))
    files.append(File.generated(config, "python-interface.md", content=python_page()))
    return files
