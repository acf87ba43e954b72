#!/bin/sh
# Installs those packages of packages.txt that are missing, for the purposes that are given as arguments.
set -eu

list="$(dirname "$0")/packages.txt"

if ! command -v dpkg-query >/dev/null; then
    echo "This is not a Debian system. Install what corresponds to $list yourself." >&2
    exit 0
fi

missing=""
while read -r purpose package; do
    case " $* " in
    *" $purpose "*) ;;
    *) continue ;;
    esac
    if [ -n "$package" ] && ! dpkg-query --show --showformat '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
        missing="$missing $package"
    fi
done <"$list"

if [ -z "$missing" ]; then
    exit 0
fi

echo "Installing the missing Debian packages:$missing"
as_root=""
if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "There is no sudo. Run this as root, then try again: apt-get install$missing" >&2
        exit 1
    fi
    as_root="sudo"
fi
# One unreachable package source must not stop us: the installation fails by itself if it lacks something.
$as_root apt-get update -qq || true
# shellcheck disable=SC2086 # The list is meant to be split into words.
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
