#!/bin/sh
# Prints the name of the C++ compiler: the oldest clang from 16 on, so that installing a newer one changes no build.
# With --version, prints its major version instead. Prints nothing and fails where there is none.
set -eu

oldest=16
for compiler in $(seq -f 'clang++-%g' "$oldest" 40) clang++; do
    if command -v "$compiler" >/dev/null; then
        version=$("$compiler" -dumpversion | cut -d . -f 1)
        if [ "$version" -lt "$oldest" ]; then
            continue
        elif [ "${1:-}" = --version ]; then
            echo "$version"
        else
            echo "$compiler"
        fi
        exit 0
    fi
done
exit 1
