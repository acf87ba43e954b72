#!/bin/bash
# Makes a Debian package from a finished build, and the list of what it links:
# `build-package.sh BUILD_DIRECTORY OUTPUT_DIRECTORY [marktbote-cls]`. Both are for the Debian that this runs on.
set -euo pipefail
umask 022

if ! command -v dpkg-deb >/dev/null; then
    echo "The package needs Debian's tools. On this system, install with: cmake --install $1" >&2
    exit 1
fi

sources=$(realpath "$(dirname "$0")/..")
build=$(realpath "$1")
output=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
package=${3:-marktbote}
root="$work/debian/$package"
documents="$root/usr/share/doc/$package"

if [ "$package" = marktbote ]; then
    DESTDIR="$root" cmake --install "$build" --prefix /usr --strip >/dev/null
    gzip -9n "$root/usr/share/man/man1/marktbote.1"
else
    DESTDIR="$root" cmake --install "$build" --prefix /usr --strip --component cls >/dev/null
fi
mkdir "$root/DEBIAN"
printf '%s\n' "Copyright The Marktbote project" "" \
    "It is under the Apache License 2.0; see /usr/share/common-licenses/Apache-2.0." >"$documents/copyright"

version=$("$build/$package" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
# Named, so that an upgrade of Debian does not remove the version that a private ledger was made with.
postgresql=$(dpkg-query --show --showformat '${Depends}' postgresql | grep -o 'postgresql-[0-9]\+')
/usr/bin/python3 "$sources/deploy/write_sbom.py" "$root/usr/bin/$package" >"$documents/$package.cdx.json"
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/$package" 2>/dev/null | cut -d = -f 2-)
sed -e "s/@VERSION@/$version/" -e "s/@ARCHITECTURE@/$architecture/" -e "s/@LIBRARIES@/$libraries/" \
    -e "s/@POSTGRESQL@/$postgresql/" -e "s/@SIZE@/$(du -sk "$root" | cut -f 1)/" \
    "$sources/deploy/debian/$package/control" >"$root/DEBIAN/control"
install -m 755 "$sources/deploy/debian/$package"/{postinst,prerm,postrm} "$root/DEBIAN"
(cd "$root" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)

name="${package}_${version}_$architecture"
dpkg-deb --root-owner-group --build "$root" "$output/$name.deb"
cp "$documents/$package.cdx.json" "$output/$name.cdx.json"
echo "What it links is listed in $output/$name.cdx.json"
