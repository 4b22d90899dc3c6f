"""Runs a command as an MPI rank, and on rank 1 stops it for half of the time, in random spells."""

import os
import random
import signal
import subprocess
import sys
import time

MEAN_SPELL_SECONDS = 0.02


def main() -> int:
    command = sys.argv[1:]
    if os.environ["OMPI_COMM_WORLD_RANK"] != "1":
        os.execv(command[0], command)
    rank = subprocess.Popen(command, close_fds=False)
    while rank.poll() is None:
        for order in (signal.SIGSTOP, signal.SIGCONT):
            rank.send_signal(order)
            time.sleep(random.expovariate(1 / MEAN_SPELL_SECONDS))
    return rank.returncode


if __name__ == "__main__":
    sys.exit(main())
