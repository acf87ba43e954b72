#!/bin/bash
# Runs clang-tidy on one unit, unless it has passed before with the same text and the same headers.
set -euo pipefail

build=$1
cache=$2
# Of the checks, the compiler's flags and the versions of the tools and libraries.
toolchain_hash=$3
file=$4

# By their paths within the checkout, so that all checkouts share the results.
unit=$(<"$file")
unit=${unit//"$PWD/"/}
mapfile -t inputs < <("$(deploy/find-clang.sh)" -std=c++20 -MM -MG -I. -x c++ - <<<"$unit" | tr -s '\\ ' '\n' | grep -E '\.(h|cpp)$')
key=$({
    echo "$toolchain_hash $unit"
    for input in "${inputs[@]}"; do
        if [ -f "$input" ]; then
            sha256sum "$input"
        fi
    done
} | sha256sum | cut -d ' ' -f 1)

if [ -e "$cache/$key" ]; then
    exit 0
fi
if ! findings=$(clang-tidy-19 --quiet -p "$build" "$file" 2>&1); then
    echo "$findings"
    exit 1
fi
mkdir -p "$cache"
touch "$cache/$key"
