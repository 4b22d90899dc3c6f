"""The tutorial and the README run as they are printed, in an empty folder."""

import os
import re
import sys

import pytest
from conftest import ROOT

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These depend on the machine.
UNSTEADY = ("status", "method", "seconds", "gap")


def follow(shell, page):
    """Returns all that was printed. The tests labelled hosts run the block for Slurm."""
    blocks = BLOCK.findall((ROOT / page).read_text())
    printed = ""
    for language, text in blocks:
        if language == "sh" and not re.search("launch/|sbatch", text):
            path = f"PATH={ROOT / 'build'}:{os.environ['PATH']}"
            printed += shell.run("env", path, "bash", "-ec", "exec 2>&1\n" + text).stdout
        elif language == "python":
            printed += shell.run(sys.executable, "-c", text).stdout
    for line in "".join(text for language, text in blocks if language == "text").splitlines():
        if line.startswith("objective"):
            values = [float(value) for value in re.findall(r"^objective +(\S+)", printed, re.M)]
            assert pytest.approx(float(line.split()[1]), rel=1e-4) in values
        elif not line.startswith(UNSTEADY):
            assert line in printed
    return printed


def test_the_tutorial(shell):
    printed = follow(shell, "docs/tutorial.md")
    assert re.search(r"\* +0\.42", printed)
    assert re.search(r"remark=is bad +\d.*remark=not bad +-\d", printed, re.DOTALL)
    assert "killed" in printed and "resuming after step" in printed
    assert "held-out accuracy: 0.8" in printed


def test_the_readme(shell):
    assert "converged" in follow(shell, "README.md")
