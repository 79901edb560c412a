#!/usr/bin/env bash
# Checks, under emulation, that ARM64 gives the bits on record: for every method and search, and for a study.
#
#     scripts/check_arm64.sh [FOLDER [STUDY [FLAGS OF reproduce...]]]
#
# It needs Debian 12 with the package qemu-user, and a .venv made by make. It unpacks an ARM64 Python into FOLDER
# (default: build/arm64) and installs nothing else. By default it runs the study mssr1 at n = 10, 50 and 100.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
folder=$(realpath -m "${1:-$project/build/arm64}")
study=("${@:2}")
[ ${#study[@]} -gt 0 ] || study=(mssr1 --dims 10,50,100)
command -v qemu-aarch64 >/dev/null || { echo "qemu-aarch64 is missing; install qemu-user" >&2; exit 2; }

if [ ! -x "$folder/python" ]; then
    mkdir -p "$folder"/{root,apt/lists/partial,apt/archives/partial}
    : >"$folder/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State="$folder/apt" -o Dir::State::status="$folder/apt/status" -o Dir::Cache="$folder/apt")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends python3.11 libstdc++6 libgomp1
    for package in "$folder"/apt/archives/*.deb; do dpkg -x "$package" "$folder/root"; done

    pip=("$project/.venv/bin/python" -m pip --quiet --disable-pip-version-check)
    "${pip[@]}" wheel --no-deps --wheel-dir "$folder" "$project"
    "${pip[@]}" install --no-compile --target "$folder/packages" --python-version 3.11 --only-binary :all: \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 -c "$project/constraints.txt" "$folder"/*.whl

    # Workers are started through sys.executable, so that must be this script and not the ARM64 program.
    cat >"$folder/python" <<END
#!/bin/sh
export PYTHONHOME="$folder/root/usr"
exec qemu-aarch64 -cpu cortex-a72 -L "$folder/root" -0 "$folder/python" "$folder/root/usr/bin/python3.11" "\$@"
END
    chmod +x "$folder/python"
fi

cd "$project"
export PYTHONPATH="$project:$folder/packages" NUMBA_CACHE_DIR="$folder/cache"
"$folder/python" -c 'import platform; assert platform.machine() == "aarch64"'
rm -rf "$folder/study"
"$folder/python" -c 'import sys, harness.cli; sys.exit(harness.cli.main())' \
    reproduce "${study[@]}" --out "$folder/study" | tee "$folder/study.txt"
tr '\n' ' ' <"$folder/study.txt" | grep -q "counts match the study's digest"
"$folder/python" -m tests.solvers.bits --check
