"""The files that calls.txt and commands.txt hand in, beside the keys."""

import json

from support import forms, smime
from support.compatibility.site import Site
from support.compatibility.stations import PARTNERS, new_file
from support.files import US
from support.meter import telegrams

NEW_PARTNER = "9910000000135"
NEW_IDENTITY = "9910000000143"


def write_inputs(site: Site) -> dict[str, str]:
    """Returns the names that the scripts may use."""
    partner = site.keys.holder("partner")
    form = forms.as2_form([NEW_PARTNER], "https://as2.partner.invalid/neu", partner.certificate.read_text())
    route = {"domain": "market", "channel": "email", "address": "edi@neu.example"}
    document = {"name": "Neu aus der Datei", "routes": [route]}
    inputs = {f"{name}.edi": new_file("as2", US, PARTNERS["as2"]) for name in ("first", "second", "third")}
    inputs |= {
        "headless.txt": b"Ohne Kopf\n",
        "abruf.xml": new_file("rest", US, PARTNERS["rest"]),
        "container.eml": smime.container(new_file("rest", PARTNERS["rest"], US), "a.xml", partner, site.gateway.holder),
        "steckbrief.txt": forms.as_text(form).encode(),
        "partner.json": json.dumps(document).encode(),
        "identity.json": json.dumps({"name": "Neu aus der Datei", "eics": ["11XNEU---------A"]}).encode(),
        "list.json": json.dumps({"partners": [document | {"mpId": NEW_PARTNER}]}).encode(),
        "list.csv": f"mpId;name;domain;channel;address\n{NEW_PARTNER};Tabelle;market;email;t@neu.example\n".encode(),
        "our-next.pem": site.keys.holder("our-next").both.read_bytes(),
        "ours.pem": site.gateway.holder.both.read_bytes(),
    }
    meter = telegrams.Meter()
    meter.save(site.files / "meter.pem")
    inputs |= {
        "plain.telegram": telegrams.frame(telegrams.READINGS),
        "meters.csv": f"00471100;{meter.point}\n".encode(),
    }
    for name, content in inputs.items():
        (site.files / name).write_bytes(content)
    return {"new": NEW_PARTNER, "new_identity": NEW_IDENTITY}
