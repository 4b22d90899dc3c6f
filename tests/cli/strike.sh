#!/bin/sh
# Usage: strike.sh RANK SIGNAL MARK DELAY COMMAND...
# Becomes COMMAND. On that rank, unless the file MARK.struck exists, it sends itself the signal
# DELAY seconds after the file MARK appears.
rank=$1 signal=$2 mark=$3 delay=$4
shift 4
if [ "${OMPI_COMM_WORLD_RANK:-0}" = "$rank" ] && [ ! -e "$mark.struck" ]; then
  (
    until [ -e "$mark" ]; do
      kill -0 $$ || exit
      sleep 0.005
    done
    sleep "$delay"
    : >"$mark.struck"
    kill -s "$signal" $$
  ) >/dev/null 2>&1 &
fi
exec "$@"
