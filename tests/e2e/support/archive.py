"""Messages with business keys, and their way into the archive."""

import glob
import io
import zipfile

from .basics import wait_for
from .files import US, mscons

PARTS = ("payload", "wire", "signed", "signature", "receipt")


def in_folder(folder, more="", after="0s"):
    return f'[archive]\nurl = "file://{folder}"\nafter = "{after}"\n{more}\n'


def naming(sender, receiver, *segments):
    """An interchange with these segments in it."""
    return mscons(sender, receiver).replace(
        b"UNT+", "".join(f"{each}'" for each in segments).encode("latin-1") + b"UNT+"
    )


def collected(peer, payload=None, name="datei.txt"):
    gateway, payload = peer.gateway, payload or mscons(peer.id, US)
    peer.send(payload, name)
    message = gateway.arrival(payload)
    gateway.api("POST", f"inbox/{message['id']}/ack")
    return message


def delivered(peer, payload=None):
    return peer.gateway.await_state(peer.gateway.send(payload or mscons(US, peer.id)), "delivered")


def archive(gateway, *messages):
    """Until these are archived."""
    wait_for(
        lambda: gateway.api("POST", "archive/run") and all(gateway.message(each)["archivedAt"] for each in messages)
    )


def parts_of(gateway, message):
    answers = {part: gateway.request("GET", f"messages/{message['id']}/{part}") for part in PARTS}
    return {part: answer.body if answer.status == 200 else answer.status for part, answer in answers.items()}


def packs_in(folder):
    """Not by rglob, which fails if the gateway removes an emptied folder meanwhile."""
    return sorted(folder / name for name in glob.glob("**/[0-9]*.zip", root_dir=folder, recursive=True))


def unzip(data):
    with zipfile.ZipFile(io.BytesIO(data)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def ids_in(folder):
    """With one entry for each copy."""
    names = [name for pack in packs_in(folder) for name in unzip(pack.read_bytes())]
    return sorted(name[9:45] for name in names if name.startswith("messages/"))


def rows_of_bytes(gateway, message):
    rows = "SELECT message_id FROM chunks UNION ALL SELECT message_id FROM receipts"
    return int(gateway.sql(f"SELECT count(*) FROM ({rows}) AS bytes WHERE message_id = '{message['id']}'"))


def await_index(gateway):
    wait_for(lambda: gateway.api("GET", "archive")["index"] == {"waiting": 0, "percent": 100}, 120)


def keys_of(gateway, message, **query):
    await_index(gateway)
    return [
        (key["kind"], key["value"]) for key in gateway.api("GET", f"messages/{message['id']}/keys", **query)["items"]
    ]
