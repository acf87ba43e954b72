#!/bin/bash
# Runs every linter: `lint.sh BUILD_DIRECTORY JOBS`. With `--format`, formats the code instead.
set -euo pipefail
cd "$(dirname "$0")/.."

cache="${XDG_CACHE_HOME:-$HOME/.cache}/marktbote"
folders=(base market config crypto migrations db connectors server tests)
mapfile -t formatted < <(find "${folders[@]}" tools -name '*.cpp' -o -name '*.h' -o -name '*.java' | sort)

# Debian 12 has no ruff.
ruff_version=0.17.8
ruff="$cache/ruff-$ruff_version/bin/ruff"
if [ ! -x "$ruff" ]; then
    /usr/bin/python3 -m venv "$cache/ruff-$ruff_version"
    "$cache/ruff-$ruff_version/bin/pip" install --quiet "ruff==$ruff_version"
fi

if [ "$1" = --format ]; then
    clang-format-16 -i "${formatted[@]}"
    "$ruff" format --no-cache .
    exit
fi

echo "clang-format, ruff, shellcheck, layers"
clang-format-16 --dry-run --Werror "${formatted[@]}"
"$ruff" format --no-cache --check .
"$ruff" check --no-cache .
shellcheck .ci/run deploy/*.sh tools/*.sh
tools/check-layers.sh

# What the compiler is given, the largest first so that the jobs end together.
mapfile -t compiled < <(sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' "$1/compile_commands.json" | xargs -d '\n' ls -S)
echo "clang-tidy on ${#compiled[@]} units, apart from those that have passed as they are"
# A result also depends on the checks, the compiler's flags and the libraries' headers.
surroundings=$({
    find . -name .clang-tidy -o -name CMakeLists.txt | grep -v '^./build/' | sort | xargs cat
    awk '$1 == "build" || /clang-tidy|gtest|rapidcheck/ { print $2 }' deploy/packages.txt | xargs dpkg-query --show
} | sha256sum)
printf '%s\n' "${compiled[@]}" | xargs -d '\n' -n 1 -P "$2" tools/tidy-file.sh "$1" "$cache/tidy" "$surroundings"
