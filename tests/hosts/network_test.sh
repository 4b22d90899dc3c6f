#!/usr/bin/env bash
# Usage: tests/hosts/testbed 4 tests/hosts/network_test.sh TEST
set -euo pipefail
# shellcheck source=tests/hosts/fixture.sh
source "$(dirname "${BASH_SOURCE[0]}")/fixture.sh"

problem=(train data/rows.svm --l2 0.5 --json --quiet)
training=("${problem[@]}" --method gd --step 1 --checkpoint run.h5 --checkpoint-every 5)
timeout=5

# A run has no end until it is resumed, so a fault always finds it at work. A host on which
# HOST.hidden exists sees an empty folder of data; its mounts are private.
cat >program <<END
#!/bin/sh
[ ! -e "\$(hostname).hidden" ] || mount -t tmpfs empty data
case "\$*" in *--resume*) tol=1e-9 ;; *) tol=0 ;; esac
exec "$unisum" "\$@" --tol \$tol --max-seconds 120
END
chmod +x program

# Sets `job`.
launch() {
  "$root/launch/run" --hostfile "$UNISUM_HOSTFILE" --program "$PWD/program" "$@" \
    >run.json 2>run.log &
  job=$!
}

# The host is not told: its packets are just lost.
cut_link() { ip_on switch link set "$1" nomaster; }
mend_link() { ip_on switch link set "$1" master fabric; }

expect_the_optimum_after_resuming_on() {
  "$unisum" "${problem[@]}" --tol 1e-10 >alone.json
  expect "a resumed run on $1" jq -e "[.per_rank[].host] == $1 and .resumed_at > 0" run.json
  expect "the optimum of one rank" jq -e --slurp 'all(.status == "converged")
    and (.[0].objective / .[1].objective - 1 | fabs) < 2e-9' run.json alone.json
}

AJobOutlivesOneOfItsHosts() {
  launch --timeout $timeout "${training[@]}"
  await "a checkpoint" test -e run.h5
  # As in a power cut, no connection is closed.
  cut_link host3
  end_processes host3
  expect_exit 0 "$job"
  expect "the lost host to be named" grep "host3 does not answer" run.log
  expect_the_optimum_after_resuming_on '["host1", "host2", "host4"]'
}

ACutLinkEndsTheJobWhichThenResumes() {
  local cut_at
  launch --restarts 0 --timeout $timeout "${training[@]}"
  await "a checkpoint" test -e run.h5
  cut_link host2
  cut_at=$SECONDS
  expect_exit 1 "$job"
  echo "the job ended $((SECONDS - cut_at)) s after the cut"
  expect "an end soon after the time-out" test $((SECONDS - cut_at)) -le $((timeout + 15))
  expect "the reason" grep "timed out" run.log

  mend_link host2
  launch --restarts 0 "${training[@]}" --resume
  expect_exit 0 "$job"
  expect_the_optimum_after_resuming_on '["host1", "host2", "host3", "host4"]'
}

AFileMissingOnOneHostIsNamed() {
  touch host3.hidden
  launch "${training[@]}"
  expect_exit 2 "$job"
  expect "one message, and no restart" test "$(grep -c '^unisum: ' run.log)" = 1
  expect "the file to be named" grep '^unisum: error: .*data/rows.svm' run.log
  expect "the host to be named" grep '^unisum: error: .*host3' run.log
}

"$1"
