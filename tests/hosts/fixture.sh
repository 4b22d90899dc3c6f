# shellcheck shell=bash
# What the tests in this folder share. They run inside a test bed, in a folder that goes with it.

root=$(cd -P "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck disable=SC2034
unisum=$(realpath "${UNISUM_PROGRAM:-$root/build/unisum}")
# shellcheck source=tests/hosts/namespaces.sh
source "$root/tests/hosts/namespaces.sh"

command -v jq >/dev/null || skip "jq is not installed"
mkdir -p "$UNISUM_TESTBED/work/data"
cd "$UNISUM_TESTBED/work" || exit
awk -f "$root/datasets/gaussian_classes.awk" -v rows=600 -v features=10 -v classes=2 -v seed=1 \
  >data/rows.svm

fail() {
  echo "failed: $*" >&2
  tail -n 40 ./*.log ./*.json >&2 || true
  exit 1
}

# expect WHAT COMMAND...
expect() { "${@:2}" >/dev/null || fail "expected $1"; }

# await WHAT COMMAND...: polls until the command succeeds.
await() {
  local deadline=$((SECONDS + 60))
  until "${@:2}" &>/dev/null; do
    ((SECONDS < deadline)) || fail "waited a minute for $1"
    sleep 0.05
  done
}

has_ended() { ! kill -0 "$1"; }

# expect_exit CODE PROCESS
expect_exit() {
  local status=0
  await "the job to end" has_ended "$2"
  wait "$2" || status=$?
  ((status == $1)) || fail "expected the exit code $1, but got $status"
}
