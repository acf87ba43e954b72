#!/bin/bash
# Prints the path of the program as an earlier commit builds it: `build-release.sh COMMIT [optimised]`.
# It is built once and kept in ~/.cache. Exits with 3 where this clone does not have the commit.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! commit=$(git rev-parse --quiet --verify "$1^{commit}" 2>/dev/null); then
    echo "this copy of the sources lacks the release $1; it needs a git clone with the whole history" >&2
    exit 3
fi

# The program links the libraries of the system that built it.
system=$(sha256sum </etc/os-release | cut -c 1-12)
releases="${XDG_CACHE_HOME:-$HOME/.cache}/marktbote/releases"
program="$releases/$commit-$system${2:+-optimised}/marktbote"
mkdir -p "$releases"
exec 9>"$releases/lock"
flock 9

if [ ! -x "$program" ]; then
    echo "Building the release $commit, once for this machine" >&2
    sources=$(mktemp -d)
    trap 'rm -rf "$sources"' EXIT
    git archive "$commit" | tar --extract --directory "$sources"
    # Unoptimised unless asked, which builds much faster, and without warnings, which a newer compiler may have more of.
    export CCACHE_BASEDIR="$sources"
    cmake -S "$sources" -B "$sources/build" -G Ninja --log-level=WARNING -DCMAKE_CXX_SCAN_FOR_MODULES=OFF \
        --no-warn-unused-cli -DCMAKE_CXX_COMPILER="${COMPILER:-$(deploy/find-clang.sh)}" -DCMAKE_CXX_FLAGS=-w \
        -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache)" ${2:+-DCMAKE_BUILD_TYPE=Release} >&2
    cmake --build "$sources/build" --parallel "${JOBS:-$(nproc)}" --target marktbote >&2
    install -D --strip "$sources/build/marktbote" "$program.new"
    mv "$program.new" "$program"
fi
echo "$program"
