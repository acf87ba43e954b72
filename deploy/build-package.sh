#!/bin/bash
# Makes the Debian package from a finished build: `build-package.sh BUILD_DIRECTORY OUTPUT_DIRECTORY`.
set -euo pipefail
umask 022

sources=$(realpath "$(dirname "$0")/..")
build=$(realpath "$1")
output=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root="$work/debian/marktbote"
documents="$root/usr/share/doc/marktbote"

DESTDIR="$root" cmake --install "$build" --prefix /usr --strip >/dev/null
# Debian 12 keeps its units in /lib.
mkdir "$root/lib" "$root/DEBIAN"
mv "$root/usr/lib/systemd" "$root/lib/"
gzip -9n "$root/usr/share/man/man1/marktbote.1"
printf '%s\n' "Copyright The Marktbote project" "" \
    "It is under the Apache License 2.0; see /usr/share/common-licenses/Apache-2.0." >"$documents/copyright"

version=$("$build/marktbote" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/marktbote" 2>/dev/null | cut -d = -f 2-)
sed -e "s/@VERSION@/$version/" -e "s/@ARCHITECTURE@/$architecture/" -e "s/@LIBRARIES@/$libraries/" \
    -e "s/@SIZE@/$(du -sk "$root" | cut -f 1)/" "$sources/deploy/debian/control" >"$root/DEBIAN/control"
install -m 755 "$sources"/deploy/debian/{postinst,prerm,postrm} "$root/DEBIAN"
(cd "$root" && find lib usr -type f -exec md5sum {} + >DEBIAN/md5sums)

dpkg-deb --root-owner-group --build "$root" "$output/marktbote_${version}_$architecture.deb"
