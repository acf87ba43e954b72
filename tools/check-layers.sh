#!/bin/bash
# Holds the includes to the layers of docs/develop/architecture.md.
set -euo pipefail
cd "$(dirname "$0")/.."

status=0

# forbid FOLDER PATTERN: nothing in the folder may include a path that starts with the pattern.
forbid() {
    if grep -rnE "^#include [\"<]($2)" "$1"; then
        echo "$1 must not include that" >&2
        status=1
    fi
}

layers=(base market config crypto migrations db connectors server)
for index in "${!layers[@]}"; do
    for later in "${layers[@]:index+1}"; do
        forbid "${layers[index]}" "$later/"
    done
done

forbid connectors "db/|migrations/"
for connector in connectors/*/; do
    for other in connectors/*/; do
        case $other in
        "$connector" | connectors/http/ | connectors/net/) ;;
        *) forbid "$connector" "$other" ;;
        esac
    done
done

if grep -rnE --include='*.h' '^#include <(libpq|nlohmann/json\.hpp|spdlog|Poco|CLI|toml)' "${layers[@]}"; then
    echo "heavy headers stay out of ours, to keep the build short" >&2
    status=1
fi
exit $status
