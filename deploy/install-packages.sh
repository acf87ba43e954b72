#!/bin/sh
# Installs those packages of packages.txt that are missing, for the purposes that are given as arguments.
set -eu

list="$(dirname "$0")/packages.txt"
# Installing a server would start it as a service, and Postfix would replace the machine's own mail server. So the
# servers for the tests are only unpacked, which runs none of their scripts. They are not kept in a home folder,
# because root runs them as nobody. tests/e2e/support/daemon.py looks for them here.
servers=/opt/marktbote-test-servers

if ! command -v dpkg-query >/dev/null; then
    echo "This is not a Debian system. Install what corresponds to $list yourself." >&2
    exit 0
fi

missing=""
to_unpack=""
while read -r purpose package treatment; do
    case " $* " in
    *" $purpose "*) ;;
    *) continue ;;
    esac
    if [ "$treatment" = unpack ]; then
        to_unpack="$to_unpack $package"
    elif [ "$treatment" = command ] && command -v "$package" >/dev/null; then
        continue
    elif [ -n "$package" ] && ! dpkg-query --show --showformat '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
        missing="$missing $package"
    fi
done <"$list"

if [ -f "$servers/unpacked" ] && [ "$(cat "$servers/unpacked")" = "$to_unpack" ]; then
    to_unpack=""
fi
if [ -z "$missing$to_unpack" ]; then
    exit 0
fi

echo "Fetching the missing Debian packages:$missing$to_unpack"
as_root=""
if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "There is no sudo. Run this as root, then try again: $0 $*" >&2
        exit 1
    fi
    as_root="sudo"
fi
# One unreachable package source must not stop us: the installation fails by itself if it lacks something.
$as_root apt-get update -qq || true

if [ -n "$missing" ]; then
    # shellcheck disable=SC2086 # The list is meant to be split into words.
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends --no-remove $missing
fi

if [ -n "$to_unpack" ]; then
    downloads="$(mktemp -d)"
    trap 'rm -rf "$downloads"' EXIT
    if [ -z "$as_root" ]; then
        chown _apt "$downloads" # For root, apt downloads under this account.
    fi
    # shellcheck disable=SC2086 # The list is meant to be split into words.
    (cd "$downloads" && apt-get download -qq $to_unpack)
    $as_root rm -rf "$servers"
    for archive in "$downloads"/*.deb; do
        $as_root dpkg-deb --extract "$archive" "$servers"
    done
    # Written last, so that an interrupted run is repeated.
    echo "$to_unpack" >"$downloads/unpacked"
    $as_root install -m 644 "$downloads/unpacked" "$servers/unpacked"
fi
