#!/bin/bash
# Tries this checkout's last commit on new, minimal Debian systems: `check-installation.sh [RELEASE...]`.
# It needs root and a Debian mirror, which MIRROR may name. A root in which something fails is left for a look.
set -euo pipefail

sources=$(realpath "$(dirname "$0")/..")
samples=$(realpath --canonicalize-missing "${MARKTBOTE_SAMPLES:-$sources/../shared/samples}")
wsdl=$(realpath --canonicalize-missing "${MARKTBOTE_WSDL:-$samples/../spec/BSI-TR-03129-4-v1.3.1.wsdl}")
releases=("$@")
if [ ${#releases[@]} -eq 0 ]; then
    releases=(bookworm trixie)
fi
if [ "$(id -u)" -ne 0 ]; then
    echo "Making a root with debootstrap needs root: sudo make fresh" >&2
    exit 1
fi
"$sources/deploy/install-packages.sh" fresh

# These let systemd-nspawn work on a host without systemd, and keep /tmp on the disk.
export SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1 SYSTEMD_NSPAWN_TMPFS_TMP=0
nspawn=(systemd-nspawn --quiet --register=no --keep-unit --hostname=localhost --resolv-conf=off)

step() {
    echo "=== $release, after $((SECONDS / 60)) min: $1"
}

# inside ROOT USER COMMANDS
inside() {
    local options=(--setenv=DEBIAN_FRONTEND=noninteractive --setenv=CCACHE_DIR=/srv/ccache --setenv=CCACHE_UMASK=000)
    options+=(--bind="$compiler_cache:/srv/ccache")
    if [ -d "$samples" ]; then
        options+=(--bind-ro="$samples:/srv/samples" --setenv=MARKTBOTE_SAMPLES=/srv/samples)
    fi
    if [ -f "$wsdl" ]; then
        options+=(--bind-ro="$wsdl:/srv/sub-ca.wsdl" --setenv=MARKTBOTE_WSDL=/srv/sub-ca.wsdl)
    fi
    # It fetches the second version of PostgreSQL.
    if command -v micromamba >/dev/null; then
        options+=(--bind-ro="$(command -v micromamba):/usr/local/bin/micromamba")
        if [ -d "$samples" ]; then
            options+=(--setenv=SKIPS=forbidden)
        fi
    fi
    "${nspawn[@]}" --directory="$1" --user="$2" --as-pid2 --console=pipe "${options[@]}" bash -ec "cd; $3" </dev/null
}

make_bare_root() {
    debootstrap --variant=minbase --include=systemd-sysv "$release" "$bare" "${MIRROR:-http://deb.debian.org/debian}" >/dev/null
    echo "127.0.0.1 localhost" >"$bare/etc/hosts"
}

# Replaces the last one, so that each user is the one for whom everything is still missing.
make_root_for() {
    rm -rf --one-file-system "$root"
    cp --archive "$bare" "$root"
    git clone --quiet --bare --no-hardlinks "$sources" "$root/srv/marktbote.git"
    inside "$root" root 'apt-get update -qq
        apt-get install -y -qq --no-install-recommends git make >/dev/null
        git config --system safe.directory /srv/marktbote.git'
    if [ "$1" != root ]; then
        inside "$root" root "apt-get install -y -qq --no-install-recommends sudo >/dev/null
            useradd --create-home $1
            echo '$1 ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/$1"
    fi
}

try_clone() {
    step "make demo, make package and make test as $1"
    inside "$root" "$1" 'git clone --quiet file:///srv/marktbote.git
        cd marktbote
        make demo
        make package
        make test
        cd /
        ~/marktbote/build/release/marktbote demo'
}

# try_package ROOT
try_package() {
    cp "$root"/root/marktbote/build/marktbote_*.deb "$1/srv/marktbote.deb"
    inside "$1" root 'apt-get update -qq
        apt-get install -y -qq --no-install-recommends /srv/marktbote.deb >/dev/null
        cd /
        marktbote demo'
}

install_adapter() {
    cp "$root"/root/marktbote/build/marktbote-cls_*.deb "$bare/srv/marktbote-cls.deb"
    inside "$bare" root 'apt-get update -qq
        apt-get install -y -qq --no-install-recommends /srv/marktbote-cls.deb openssl >/dev/null'
}

# try_unit SCRIPT
try_unit() {
    rm -f "$bare/srv/check-unit.passed" "$bare/srv/check-unit.log"
    install -m 755 "$sources/deploy/$1" "$bare/srv/check-unit.sh"
    cat >"$bare/etc/systemd/system/check-unit.service" <<UNIT
[Unit]
Requires=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff
[Service]
Type=oneshot
TimeoutStartSec=10min
ExecStart=/srv/check-unit.sh
ExecStartPost=/usr/bin/touch /srv/check-unit.passed
StandardOutput=file:/srv/check-unit.log
UNIT
    "${nspawn[@]}" --directory="$bare" --private-network --console=read-only --boot -- --unit=check-unit.service \
        </dev/null >"$work/boot.log"
    cat "$bare/srv/check-unit.log"
    test -f "$bare/srv/check-unit.passed"
}

for release in "${releases[@]}"; do
    work=$(mktemp -d "/var/tmp/marktbote-$release-XXXXXX")
    trap 'echo "$release has failed. Its roots are left in $work." >&2' EXIT
    # The one gets all that the build and the tests need. The other gets only the package, whose needs show there.
    # systemd-nspawn knows a root by its folder's name, so that runs for two releases must not share one.
    root="$work/$release-full"
    bare="$work/$release-bare"
    # Only the compiler's results outlive a root.
    compiler_cache="${XDG_CACHE_HOME:-$HOME/.cache}/marktbote/ccache-$release"
    install -d -m 777 "$compiler_cache"

    step "debootstrap"
    make_bare_root
    for user in tester root; do
        make_root_for "$user"
        try_clone "$user"
    done
    step "the package, in the same root"
    try_package "$root"
    step "the CLS adapter's package and unit, in a root that has nothing else"
    install_adapter
    try_unit check-cls-unit.sh
    inside "$bare" root 'apt-get purge -y -qq --autoremove marktbote-cls >/dev/null'
    step "the package, in a root that has nothing else"
    try_package "$bare"
    step "the unit, under systemd"
    try_unit check-unit.sh
    inside "$bare" root 'apt-get purge -y -qq marktbote >/dev/null; test -f /var/lib/marktbote/master.key'

    trap - EXIT
    rm -rf --one-file-system "$work"
    step "all has passed"
done
