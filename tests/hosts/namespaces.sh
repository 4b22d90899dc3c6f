# shellcheck shell=bash
# Network namespaces that last as long as the script that sources this. Their names start with that
# of the folder $UNISUM_TESTBED, so two test beds never meet.

PATH=$PATH:/usr/sbin:/sbin

# The code that ctest reports as a skipped test.
skip() { echo "skipped: $*" >&2 && exit 77; }

namespace_of() { echo "${UNISUM_TESTBED##*/}-$1"; }

open_testbed() {
  ((EUID == 0)) || skip "only root can make network namespaces"
  command -v ip >/dev/null || skip "iproute2 is not installed"
  UNISUM_TESTBED=$(mktemp -d --tmpdir unisum-XXXXXX)
  export UNISUM_TESTBED
  made=()
  trap close_testbed EXIT
  echo "127.0.0.1 localhost" >"$UNISUM_TESTBED/names"
}

close_testbed() {
  local host
  trap '' TERM INT HUP
  for host in "${made[@]}"; do
    end_processes "$host"
    ip netns delete "$(namespace_of "$host")"
  done
  rm -rf "$UNISUM_TESTBED"
}

add_namespace() {
  ip netns add "$(namespace_of "$1")" || skip "this machine allows no network namespaces"
  made+=("$1")
}

# add_host HOST ADDRESS: a namespace with nothing but loopback, and a name that the others resolve.
add_host() {
  add_namespace "$1"
  ip_on "$1" link set lo up
  echo "$2 $1" >>"$UNISUM_TESTBED/names"
  run_on "$1" true || skip "this machine allows no private mounts or host names"
}

ip_on() { ip -netns "$(namespace_of "$1")" "${@:2}"; }

# run_on HOST COMMAND...: `ip netns exec` keeps the command's mounts private.
run_on() {
  # shellcheck disable=SC2016
  ip netns exec "$(namespace_of "$1")" unshare --uts sh -c \
    'hostname "$0" && mount --bind "$UNISUM_TESTBED/names" /etc/hosts && exec "$@"' "$@"
}

# It looks again, since a process may fork between the listing and the signal.
end_processes() {
  local ids
  while mapfile -t ids < <(ip netns pids "$(namespace_of "$1")") && ((${#ids[@]} > 0)); do
    kill -KILL "${ids[@]}" 2>/dev/null || true
    sleep 0.05
  done
}
