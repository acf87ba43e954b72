#!/bin/bash
# Tries both ways of getting Marktbote in minimal Debian roots, where a forgotten package shows:
#   check-installation.sh package FILE.deb    installs it, runs the demo, and runs a gateway as its service user
#   check-installation.sh clone               runs `make demo` in a clone of this checkout's last commit
# It needs root, debootstrap and a Debian mirror, which MIRROR may name.
set -euo pipefail

way=${1:-}
if [ "$way" != clone ] && { [ "$way" != package ] || [ ! -f "${2:-}" ]; }; then
    sed -n '2,5s/^# \?//p' "$0" >&2
    exit 2
fi

sources=$(realpath "$(dirname "$0")/..")
root=$(mktemp -d /var/tmp/marktbote-root-XXXXXX)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

# The mounts and the processes have namespaces of their own, and so end with the command.
inside() {
    # shellcheck disable=SC2016 # The inner shell expands these.
    unshare --mount --pid --fork --kill-child sh -ec '
        mount -t proc proc "$0/proc"
        mount --rbind /dev "$0/dev"
        exec chroot "$0" env -i HOME=/root PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive bash -ec "$1"
    ' "$root" "$1" </dev/null
}

debootstrap --variant=minbase bookworm "$root" "${MIRROR:-http://deb.debian.org/debian}" >/dev/null
printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
chmod 755 "$root/usr/sbin/policy-rc.d"

if [ "$way" = package ]; then
    cp "$2" "$root/tmp/marktbote.deb"
    inside 'apt-get update -qq && apt-get install -y -qq --no-install-recommends /tmp/marktbote.deb >/dev/null'
    inside 'marktbote demo'
    inside 'cd /var/lib/marktbote
        runuser -u marktbote -- marktbote serve 2>/tmp/log &
        until grep -q "is ready" /tmp/log; do kill -0 $!; sleep 0.2; done
        runuser -u marktbote -- marktbote identity add 9900123400007 --name Probe
        runuser -u marktbote -- marktbote backup /tmp/backup.zip'
    inside 'apt-get purge -y -qq marktbote >/dev/null && test -f /var/lib/marktbote/master.key'
else
    git clone --quiet --no-hardlinks "$sources" "$root/root/marktbote"
    inside 'apt-get update -qq && apt-get install -y -qq --no-install-recommends make >/dev/null'
    inside 'cd /root/marktbote && make demo'
fi
echo "The $way works on a minimal Debian 12."
