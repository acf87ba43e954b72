"""Fills the registry of the ledger that is recorded."""

from typing import Any

from support.compatibility.site import Site
from support.compatibility.stations import DOMAINS, PARTNER_ADDRESS, PARTNERS
from support.files import OUR_ADDRESS, OUR_EIC, US
from support.sftp_peer import client_keys, host_keys

from .keys import answer_request

# Their files are held.
WITHOUT_CERTIFICATE = {
    "as2": "9910000000060",
    "email": "9910000000078",
    "sftp": "9910000000086",
    "rest": "9910000000094",
    "as4": "9910000000101",
}
# Its files go to the webhook.
SECOND_IDENTITY = "9910000000119"
# It has every field that a partner can have, and no traffic.
IDLE_PARTNER = "9910000000127"
PARTNER_EIC = "11XPARTNER-----A"
CERTIFICATES = {
    "as2": ("partner", "as2"),
    "email": ("partner-mail", "email"),
    "sftp": ("partner", "container"),
    "rest": ("partner", "container"),
    "as4": ("partner-as4-encrypt", "as4-encrypt"),
}


def add_certificate(site: Site, mp_id: str, name: str, use: str) -> None:
    site.gateway.api("POST", f"partners/{mp_id}/certificates", site.keys.holder(name).der, use=use)


def _add_own(site: Site, mp_id: str, name: str, use: str) -> None:
    site.gateway.api("POST", f"identities/{mp_id}/certificates", site.keys.holder(name).both.read_bytes(), use=use)


def _add_identities(site: Site) -> None:
    ours = {
        "name": "Stadtwerke Überall-Süd",
        "contactEmail": "kontakt@wir.example",
        "eics": [OUR_EIC],
        "addresses": [{"domain": "market", "email": OUR_ADDRESS}],
        "handover": {"market": "api", "schedule": "api", "redispatch": "api"},
    }
    site.gateway.api("PUT", f"identities/{US}", ours)
    _add_own(site, US, "ours", "as2,email,container")
    _add_own(site, US, "our-tls", "tls-server,tls-client")
    for use in ("sign", "encrypt", "tls"):
        _add_own(site, US, f"our-as4-{use}", "auto")
    site.gateway.api("PUT", f"identities/{SECOND_IDENTITY}", {"name": "Vertrieb", "handover": {"market": "webhook"}})
    _add_own(site, SECOND_IDENTITY, "ours", "as2")


def _route(site: Site, channel: str) -> dict[str, Any]:
    names = "CN=ws,O=Müller & Söhne,C=DE"
    details = {
        "as2": {"address": "https://as2.partner.invalid/as2"},
        "email": {"address": PARTNER_ADDRESS},
        "sftp": {"address": "sftp://sftp.partner.invalid", "clientKeys": [site.stations["sftp"].key.public]},
        "rest": {"address": "https://rest.partner.invalid/api", "issuer": "CN=Root", "subject": names},
        "as4": {"address": "https://as4.partner.invalid/as4"},
    }
    return {"domain": DOMAINS[channel], "channel": channel} | details[channel]


def _add_partners(site: Site) -> None:
    others = {"email": {"address": "edi@ohne.example"}, "sftp": {"clientKeys": []}, "rest": {"subject": "CN=ohne"}}
    for channel, mp_id in PARTNERS.items():
        route = _route(site, channel)
        contact = {"name": "Jörg Müller", "email": "kontakt@partner.example", "domains": [DOMAINS[channel]]}
        partner = {"name": f"Müller & Söhne „{channel}“", "contacts": [contact], "routes": [route]}
        if channel == "as2":
            partner |= {"eics": [PARTNER_EIC], "routes": [route, route | {"domain": "schedule", "compress": True}]}
        site.gateway.api("PUT", f"partners/{mp_id}", partner)
        add_certificate(site, mp_id, *CERTIFICATES[channel])
        # The relay refuses this contact, which makes a notice fail.
        lacking = {"name": "Ohne Zertifikat", "contacts": [{"email": "nobody@ohne.example"}]}
        lacking["routes"] = [route | others.get(channel, {})]
        site.gateway.api("PUT", f"partners/{WITHOUT_CERTIFICATE[channel]}", lacking)


def _add_idle_partner(site: Site) -> None:
    as2 = _route(site, "as2") | {"sourceAddresses": ["192.0.2.0/24"]}
    expected = {"issuer": "CN=Root", "subject": "CN=alt", "alternativeName": "rest.partner.invalid"}
    rest = {"domain": "redispatch", "channel": "rest", "address": "https://rest.partner.invalid/alt"}
    partner = {
        "name": "Altwerk 電力",
        "policy": "compatible",
        "algorithms": {"signature": "rsa-pkcs1", "digest": "sha384", "keyTransport": "rsa-pkcs1"},
        "legacyKey": False,
        "routes": [_route(site, "email") | {"address": "edi@alt.example"}],
    }
    site.gateway.api("PUT", f"partners/{IDLE_PARTNER}", partner)
    partner["routes"] = [
        as2 | {"validUntil": "2090-01-01"},
        as2 | {"validFrom": "2090-01-01", "compress": True},
        as2 | {"domain": "schedule", "identity": SECOND_IDENTITY},
        rest | {"expectedTls": expected, "expectedSmime": {"subject": "CN=Partner"}},
    ]
    site.gateway.api("PUT", f"partners/{IDLE_PARTNER}", partner)
    for name in ("expiring", "revoked", "removed"):
        add_certificate(site, IDLE_PARTNER, name, "as2")
    site.gateway.api("DELETE", f"partners/{IDLE_PARTNER}/certificates/{site.keys.holder('removed').sha256}")


def _request_certificate(site: Site, mp_id: str, **fields: str) -> bytes:
    response = site.gateway.request("POST", f"identities/{mp_id}/certificate-requests", fields)
    assert response.status == 201, response
    return response.body


def _add_secrets(site: Site) -> dict[str, str]:
    gateway = site.gateway
    answer_request(_request_certificate(site, US, kind="tls", hostname="mako.wir.example"), site.files)
    _request_certificate(site, SECOND_IDENTITY, kind="smime", email="vertrieb@wir.example")
    names = {
        "request": gateway.api("GET", f"identities/{SECOND_IDENTITY}/certificate-requests")["items"][0]["id"],
        "host_key": host_keys(gateway)[0]["id"],
        "client_key": client_keys(gateway)[0]["id"],
        "next_client_key": gateway.api("POST", f"identities/{US}/ssh-client-keys")["id"],
    }
    client_keys(gateway, SECOND_IDENTITY)
    successor = gateway.api("POST", "ssh-host-keys")
    names |= {"next_host_key": successor["id"], "next_host_fingerprint": successor["fingerprint"]}
    roles = {"erp": "backend", "monitor": "viewer", "chef": "admin", "ehemals": "admin"}
    for name, role in roles.items():
        token = {"name": name, "role": role, "identities": [SECOND_IDENTITY] if role == "backend" else []}
        (site.files / f"{name}.token").write_text(gateway.api("POST", "tokens", token)["token"])
    gateway.api("DELETE", "tokens/ehemals")
    return names


def fill_registry(site: Site) -> dict[str, str]:
    """Returns the names that the scripts may use."""
    # Two editions of one CRL, of which the second revokes a certificate.
    site.switchboard.documents["/ca.crl"] = (site.files / "earlier.crl").read_bytes()
    site.gateway.api("POST", "trust-anchors", site.keys.root.der)
    site.gateway.api("POST", "trust-anchors", site.keys.holder("spare-ca").der)
    chain = b"".join((site.files / f"sm-{name}.crt").read_bytes() for name in ("root", "crl-signer", "sub-ca"))
    site.gateway.api("POST", "trust-anchors", chain)
    _add_identities(site)
    _add_partners(site)
    _add_idle_partner(site)
    site.switchboard.documents["/ca.crl"] = (site.files / "ca.crl").read_bytes()
    crls = site.gateway.api("POST", "crls/refresh")["items"]

    names = {"us": US, "second": SECOND_IDENTITY, "idle": IDLE_PARTNER, "crl": crls[0]["id"]} | PARTNERS
    names |= {f"{channel}_lacking": mp_id for channel, mp_id in WITHOUT_CERTIFICATE.items()}
    for path in site.files.glob("*.crt"):
        if path.with_suffix(".key").exists():
            names[f"{path.stem.replace('-', '_')}_sha256"] = site.keys.holder(path.stem).sha256
    return names | _add_secrets(site)
