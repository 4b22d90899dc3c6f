# shellcheck shell=bash
# What the scripts in launch/ and .ci/ share. Source it; it defines functions and runs nothing.

# The Debian packages that the program is built from.
# shellcheck disable=SC2034
build_packages=(
  g++ cmake ninja-build pkg-config
  libopenmpi-dev openmpi-bin
  libboost-iostreams-dev libboost-serialization-dev libeigen3-dev libhdf5-dev libhwy-dev
  libfast-float-dev librandom123-dev libxxhash-dev libcli11-dev libfmt-dev nlohmann-json3-dev
  libprotozero-dev robin-map-dev libutf8proc-dev libzstd-dev libjs-chart.js
)

say() { printf 'unisum: %s\n' "$*" >&2; }

# The cores that this process may use. nproc alone would obey OpenMP's variables.
usable_cores() { env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc; }

# The memory that is free, or the container's limit if that is lower, in MiB.
usable_memory() {
  local memory limit file
  memory=$(awk '/^MemAvailable:/ { print int($2 / 1024) }' /proc/meminfo)
  for file in /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes; do
    [[ -r $file ]] || continue
    limit=$(<"$file")
    if [[ $limit =~ ^[0-9]+$ ]] && ((limit >> 20 < memory)); then memory=$((limit >> 20)); fi
  done
  echo "$memory"
}

# How many compilers or tests can run side by side: each needs a core and up to 1.5 GiB.
parallel_jobs() {
  local cores fit
  cores=$(usable_cores)
  fit=$(($(usable_memory) / 1536))
  echo $((fit < 1 ? 1 : fit < cores ? fit : cores))
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ ^installed ]]
}

# True for root, and for a user whom sudo admits. A password is asked for only on a terminal.
can_install() {
  ((EUID == 0)) && return
  command -v sudo >/dev/null || return
  sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@")
  if ((EUID == 0)); then "${command[@]}"; else sudo "${command[@]}"; fi
}

# Installs those of the named Debian packages that are missing. If it cannot, it says which they
# are and fails.
install_packages() {
  local package missing=()
  if ! has_apt; then
    say "there is no apt here; install this system's equivalents of: $*"
    return 1
  fi
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  say "missing packages: ${missing[*]}"
  if can_install; then
    # One unreachable source fails the update, though the others may have all that is needed.
    apt_get update || true
    apt_get install --yes --no-install-recommends "${missing[@]}" && return
  fi
  say "could not install them; as root, run: apt-get install ${missing[*]}"
  return 1
}

# pip_install VENV ARGUMENT...
pip_install() { "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}" >&2; }

# ensure_venv VENV REQUIREMENTS: makes the virtual environment anew, unless it was made from the same
# list and still runs.
ensure_venv() {
  cmp -s "$2" "$1/requirements.txt" && "$1/bin/pip" --version >/dev/null 2>&1 && return
  install_packages python3-dev python3-venv >&2 || true
  python3 -m venv --clear "$1" && pip_install "$1" --requirement "$2" && cp "$2" "$1/requirements.txt"
}
