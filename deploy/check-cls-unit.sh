#!/bin/bash
# Takes the CLS adapter's service through its life. check-installation.sh runs this in a booted root that has its package.
set -Eeuxo pipefail
cd "$(mktemp -d)"
trap 'journalctl --unit marktbote-cls --no-pager' ERR

await() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1 || [ "$SECONDS" -gt "$deadline" ]; do
        sleep 0.2
    done
    "$@"
}

is_running() {
    marktbote-cls status | grep '^running'
}

# As an SMGW that calls the adapter.
ask() {
    echo "{\"action\": \"$1\"}" | timeout 5 openssl s_client -quiet -connect 127.0.0.1:8443 \
        -groups brainpoolP256r1 -tls1_2 -cert smgw.pem -key smgw.key 2>/dev/null | head -n 1 >answer || true
    grep '"ok":true' answer
}

openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:brainpoolP256r1 -nodes -subj /CN=esmg0000000001.smgw \
    -keyout smgw.key -out smgw.pem
printf '%s\n' '[channels.operator]' 'kind = "server"' 'service = "management"' \
    '[channels.local]' 'proxy_id = "emt"' 'listen = "unix:/run/marktbote-cls/emt.sock"' >settings.toml
marktbote-cls init --id EXYZ0012345678 --settings settings.toml --anchor smgw.pem --maker-key smgw.pem
systemctl enable --now marktbote-cls
await is_running
test "$(stat --format %U:%a /run/marktbote-cls/emt.sock)" = marktbote-cls:660
ask create-key

# An update is a program in the state directory, which the unit's walls must let run.
marktbote-cls pack /usr/bin/marktbote-cls --as 99.0.0 --key smgw.key --output update
marktbote-cls update update
systemctl kill --signal KILL marktbote-cls
await ask status
readlink "/proc/$(systemctl show --property MainPID --value marktbote-cls)/exe" | grep /firmware/

systemctl stop marktbote-cls
test "$(systemctl show --property Result --value marktbote-cls)" = success
