#!/bin/bash
# Takes the service through its life. check-installation.sh runs this in a booted root that has the package.
set -Eeuxo pipefail
cd /var/lib/marktbote
trap 'journalctl --unit marktbote --no-pager' ERR

gateway() {
    runuser -u marktbote -- marktbote "$@"
}

# The last try shows its error.
await_readiness() {
    local deadline=$((SECONDS + 60))
    until gateway identity list >/dev/null 2>&1 || [ "$SECONDS" -gt "$deadline" ]; do
        sleep 0.5
    done
    gateway identity list
}

main_process() {
    systemctl show --property MainPID --value marktbote
}

# A port below 1024 needs the unit's one capability.
printf 'mode = "TEST"\n[listen]\nadmin = "127.0.0.1:8480"\nhttps = "127.0.0.1:443"\n' >marktbote.toml
systemctl enable --now marktbote
await_readiness
: <>/dev/tcp/127.0.0.1/443
gateway identity add 9900123400007 --name Probe
gateway backup /tmp/backup.zip

killed=$(main_process)
kill -KILL "$killed"
until [ "$(main_process)" != "$killed" ]; do
    sleep 0.2
done
await_readiness
gateway identity list | grep Probe

systemctl stop marktbote
test "$(systemctl show --property Result --value marktbote)" = success
test ! -e postgres/data/postmaster.pid

# The demo within the unit's walls uses every channel, and so every system call that those need.
mkdir /etc/systemd/system/marktbote.service.d
printf '[Service]\nType=oneshot\nRestart=no\nExecStart=\nExecStart=marktbote demo\n' \
    >/etc/systemd/system/marktbote.service.d/demo.conf
systemctl daemon-reload
systemctl start marktbote
