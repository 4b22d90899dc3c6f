"""The `unisum` command of the Python package. It imports nothing of that, and so starts at once."""

import os
import signal
import sys


def main() -> None:
    # Python ignores these, and the program would inherit that.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    program = os.path.join(os.path.dirname(__file__), "unisum", "unisum")
    os.execv(program, ["unisum", *sys.argv[1:]])
