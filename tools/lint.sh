#!/bin/bash
# Runs every linter: `lint.sh BUILD_DIRECTORY JOBS`. With `--format`, formats the code instead.
set -euo pipefail
cd "$(dirname "$0")/.."

cache="${XDG_CACHE_HOME:-$HOME/.cache}/marktbote"
folders=(texts base market config crypto migrations db connectors meter server tests)
mapfile -t formatted < <(find "${folders[@]}" tools -name '*.cpp' -o -name '*.h' -o -name '*.java' | sort)

# Debian has no ruff.
ruff_version=0.17.8
ruff="$cache/ruff-$ruff_version/bin/ruff"
if [ ! -x "$ruff" ]; then
    /usr/bin/python3 -m venv "$cache/ruff-$ruff_version"
    "$cache/ruff-$ruff_version/bin/pip" install --quiet "ruff==$ruff_version"
fi

# Its eslint and its TypeScript are too old for the console.
node_packages=(eslint@9.39.1 @eslint/js@9.39.1 globals@16.5.0 prettier@3.6.2 typescript@5.9.3)
node_tools="$cache/node-$(echo "${node_packages[*]}" | sha256sum | cut -c 1-12)"
if [ ! -x "$node_tools/node_modules/.bin/tsc" ]; then
    npm install --prefix "$node_tools" --silent --ignore-scripts --no-audit --no-fund "${node_packages[@]}"
fi
export NODE_PATH="$node_tools/node_modules" PATH="$node_tools/node_modules/.bin:$PATH"
prettier=(prettier --log-level warn --print-width 120 server/console server/admin/openapi)

if [ "$1" = --format ]; then
    clang-format-19 -i "${formatted[@]}"
    "$ruff" format --no-cache .
    "${prettier[@]}" --write
    exit
fi

echo "clang-format, ruff, prettier, eslint, tsc, shellcheck, layers, texts"
clang-format-19 --dry-run --Werror "${formatted[@]}"
"$ruff" format --no-cache --check .
"$ruff" check --no-cache .
"${prettier[@]}" --check
(cd server/console && eslint . && tsc --project jsconfig.json)
shellcheck .ci/run deploy/*.sh deploy/debian/*/p* tools/*.sh
tools/check_layers.py
tools/check_texts.py

# What the compiler is given, the largest first so that the jobs end together.
mapfile -t compiled < <(sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' "$1/compile_commands.json" | xargs -d '\n' ls -S)
echo "clang-tidy on ${#compiled[@]} units, apart from those that have passed as they are"
# A result also depends on the checks, the compiler's flags and the libraries' headers.
toolchain_hash=$({
    find . -name .clang-tidy -o -name CMakeLists.txt | grep -v '^./build/' | sort | xargs cat
    awk '$1 == "build" && $3 != "or-clang" || /^[a-z].*(clang-tidy|gtest|rapidcheck)/ { print $2 }' deploy/packages.txt |
        xargs dpkg-query --show
} | sha256sum)
printf '%s\n' "${compiled[@]}" | xargs -d '\n' -n 1 -P "$2" tools/tidy-file.sh "$1" "$cache/tidy" "$toolchain_hash"
