#!/bin/bash
# Runs clang-tidy on one file, unless it has passed before with the same text and the same headers.
set -euo pipefail

build=$1
cache=$2
surroundings=$3
file=$4

mapfile -t inputs < <(clang++-16 -std=c++20 -MM -MG -I. "$file" | tr -s '\\ ' '\n' | grep -E '\.(h|cpp)$')
key=$({
    echo "$surroundings"
    for input in "${inputs[@]}"; do
        if [ -f "$input" ]; then
            sha256sum "$input"
        fi
    done
} | sha256sum | cut -d ' ' -f 1)

if [ -e "$cache/$key" ]; then
    exit 0
fi
if ! findings=$(clang-tidy-16 --quiet -p "$build" "$file" 2>&1); then
    echo "$findings"
    exit 1
fi
mkdir -p "$cache"
touch "$cache/$key"
