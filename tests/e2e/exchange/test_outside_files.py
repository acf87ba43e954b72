"""Files that other people and other products have made."""

import gzip
import hashlib

import pytest

from support.basics import marktbote, marktbote_json, wait_for
from support.files import US

EDIFACT = {
    "MSCONS_TL_Multiple_LOC_SAMPLE.txt": ("4041407000008", "9903100000006", "MSCONS", "E-121808993A", False),
    "MSCONS_TL_SAMPLE01.txt": ("1234567889111", "12100006987265", "MSCONS", "13337815E25", False),
    "MSCONS_mig_example_testflag.txt": ("4012345678901", "4012345678901", "MSCONS", "ABC4711", True),
    "UTILMD_55001.edi": ("9912345789012", "9909876543210", "UTILMD", "ASDFHGJ", False),
    "CONTRL_generated.edi": ("1234567890128", "9876543210987", "CONTRL", "GENERATED00001", False),
    "APERAK_generated.edi": ("1234567890128", "9876543210987", "APERAK", "GENERATED00001", False),
}

# By the start of the file's name: sender, receiver and type.
SCHEDULES = {
    "cim/20241008_TPS": ("10XEN-VE-FRISMK", "11X0-1111-0619-M", "A01"),
    "cim/20241016_PPS_10Y": ("10XEN-XIN-NETZ-C", "11X0-1111-0706-U", "AnomalyReport_MarketDocument"),
    "cim/20241016_PPS_11Y": ("10XDE-VE-FRISMK", "11Y0-0000-2483-X", "Acknowledgement_MarketDocument"),
    "cim/20241104_SRQ": ("11X0-0000-0619-M", "10XDE-VE-TRANSMK", "A59"),
    "cim/20241104_TPS": ("10XDE-EON-NETZ-C", "11X0-0000-0706-U", "A09"),
    "ess/2024-11-13T": ("10XDE-EON-NETZ-C", "11XSWVIERNHEIMVR", "A07"),
    "ess/20240125_PPS_FINGRID_0X1001A1001A264_002.": ("FINGRID", "0X1001A1001A264", "A01"),
    "ess/20240125_PPS_FINGRID_0X1001A1001A264_002_": ("0X1001A1001A264", "10X000000000RTEM", "AnomalyReport"),
    "ess/20240126_TPS": ("0X1001A1001A264", "10X000000000RTEM", "A08"),
    "ess/20241018_PPS": ("10XDE-ENBW--HGJL", "11XWEISWELTWS-G", "AcknowledgementMessage"),
    "ess/20241022_SRQ": ("11X0-1111-0762-I", "10XDE-AOE-HTCC-C", "A59"),
    "ess/20241022_TPS": ("11X0-1111-0762-I", "10XDE-AOE-HTCC-C", "A01"),
    "ess/20241105_TPS": ("10XDE-VE-TRANSMK", "11XSWHETT-V----V", "AnomalyReport"),
    "ess/20241113_TPS": ("10XDE-EON-NETZ-C", "11XSWVIERNHEIMVR", "A07"),
    "ess/20241114_SRQ": ("11XSWSE-DBA-VZRL", "10XDE-RWENET---W", "A59"),
}

PAYLOADS = {
    "base64_newline": "eaa772bf9d2b494f18631f30ecb19e322b8d922b7f0ed1a6c6eef6ac4ade68c3",
    "binary_newlines": "675c5f51c384c6f9aeeac2496871f4ffbd3659e900a8b2058515a43fd283aa8d",
    "binary_initial_double_crlf": "456294aaba55f2cb3ffc1ae1991ec9a71dd71ff3951bae87d3caeb29e5a3ac0b",
    "binary_trailing_double_newline": "d9e81bb61cb490cc1af6de9dc5327ad23e9920567a91930e94ef00f32b0905dc",
    "compressed": "359d17b5134ed254e575084acbd73e0e4dbb088b2e8595fe046984d9c57ac509",
}
MICS = {
    "mendelson-base64_newline.mime": "WA7oyN5wqF15kPR65fIn+V4yzvsDnpFc025+mSgt0hI=",
    "mendelson-binary_newlines.mime": "eYfOn1VkdCfSQf7trg6Jy8qj7CqMACXtLFY4XSfXyFs=",
    "mendelson-binary_initial_double_crlf.mime": "46chrZzSsA18bQCAFG9I+UGndcj7QPO5FH6ESccX79U=",
    "mendelson-binary_trailing_double_newline.mime": "WB54rweCaTk5PkPJApqhks/8wYrN2FhFYJwdwHr4wcY=",
    "openas2-base64_newline.mime": "BPd3v8Q+vdx13PEe/K0egVMiJfi6DBSgmyo4mKgM5bU=",
    "openas2-binary_newlines.mime": "RX+gWZEQOkou02/9eOPCbtUNYxTJXZbGXtslssIezaY=",
    "openas2-binary_initial_double_crlf.mime": "dICWO5M3qSfVmyvDHXnVyKGLxkuTlIb4DInirNKBRT0=",
    "openas2-binary_trailing_double_newline.mime": "lGv3z+A33GjNFox7Yzkn+PTNNPbZ19JRhMOvXgp2zSk=",
    "mendelson-compressed.as2": "14SZThwSYUH4aPdkglDwdRFnKUFmgjKsJFZWcSXBTww=",
}


@pytest.mark.parametrize("name", EDIFACT)
def test_edifact_is_identified_and_refused_by_name(samples, gateway, name):
    found = marktbote_json("identify", samples / "edifact" / name)
    assert tuple(found[key] for key in ("sender", "receiver", "type", "reference", "test")) == EDIFACT[name]
    assert (found["domain"], found["complete"]) == ("market", True)
    assert f'"{found["receiver"]}"' in gateway.cli("send", samples / "edifact" / name, status=1)


@pytest.mark.parametrize("start", SCHEDULES)
def test_a_schedule_is_identified_and_routed_by_its_eics(samples, gateway, peer, start):
    (file,) = (samples / "fahrplan").glob(start + "*")
    sender, receiver, _type = SCHEDULES[start]
    found = marktbote_json("identify", file)
    assert tuple(found[key] for key in ("sender", "receiver", "type")) == SCHEDULES[start]
    assert (found["domain"], found["complete"]) == ("schedule", True)
    assert f'"{receiver}"' in gateway.cli("send", file, status=1)

    gateway.api("PUT", f"identities/{US}", {"name": "Wir", "eics": [sender]})
    peer.update(eics=[receiver])
    gateway.cli("send", file, "--wait")
    peer.update(eics=[])
    content = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    assert peer.files == [(file.name.removesuffix(".gz"), content)]


@pytest.mark.parametrize("start", ["cim/20241104_SRQ", "ess/20241022_SRQ", "ess/20241022_TPS"])
def test_the_inferred_name_is_the_real_one(samples, start):
    (file,) = (samples / "fahrplan").glob(start + "*")
    assert marktbote_json("identify", file)["marketName"].lower() == file.name.lower()


@pytest.mark.parametrize("name", MICS)
def test_as2_messages_of_other_products_give_their_payloads_and_mics(samples, tmp_path, name):
    file = samples / "as2" / name
    kind = file.stem.partition("-")[2]
    signer = samples / "as2" / f"mendelson-{'compressed' if kind == 'compressed' else 'openas2'}-signer.crt"
    layers = marktbote_json("container", "inspect", file, "--signer", signer, status=1)["layers"]
    assert layers[0]["facts"]["MIC"] == f"{MICS[name]}, sha-256"
    assert layers[0]["facts"]["signature check"] == "good"
    marktbote("container", "open", file, "--signer", signer, "--ignore-rules", "-o", tmp_path / "payload")
    assert hashlib.sha256((tmp_path / "payload").read_bytes()).hexdigest() == PAYLOADS[kind]


@pytest.mark.parametrize("compress", [False, True])
def test_the_real_load_profile_crosses_between_two_gateways(samples, new_gateway, pki, ours, theirs, compress):
    payload = (samples / "edifact/MSCONS_TL_Multiple_LOC_SAMPLE.txt").read_bytes()
    sender_id, receiver_id = "4041407000008", "9903100000006"
    sender = new_gateway('[folders]\noutbox = "outbox"').start().add_identity(pki, ours, sender_id)
    receiver = new_gateway('[folders]\ninbox = "inbox"').start().add_identity(pki, theirs, receiver_id)
    for gateway, remote, remote_id in [(sender, receiver, receiver_id), (receiver, sender, sender_id)]:
        route = {"domain": "market", "channel": "as2", "address": f"http://localhost:{remote.port['http']}/as2"}
        gateway.api("PUT", f"partners/{remote_id}", {"name": "Sie", "routes": [route | {"compress": compress}]})
        gateway.api("POST", f"partners/{remote_id}/certificates", remote.holder.der, use="as2")
    (sender.directory / "outbox/lastgang.txt").write_bytes(payload)
    pattern = f"MSCONS_TL_{sender_id}_{receiver_id}_*_E-121808993A.txt"
    (arrived,) = wait_for(lambda: list((receiver.directory / "inbox").glob(pattern)))
    assert arrived.read_bytes() == payload
    wait_for(lambda: sender.carrying(payload, state="delivered"))
