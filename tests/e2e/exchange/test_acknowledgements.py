"""What partners' systems say about our files."""

import itertools
import re

import pytest

from support.basics import wait_for
from support.clocked import Clock
from support.files import OUR_EIC, US, activation, mscons, schedule
from support.gateway import kinds

serial = itertools.count()


def delivered(gateway, payload):
    return gateway.await_state(gateway.send(payload), "delivered")


def interchange(peer, kind, *messages):
    body = "".join(f"UNH+1+{kind}:D:3:UN:2.0b'{message}UNT+3+1'" for message in messages)
    return f"UNB+UNOC:3+{peer.id}:500+{US}:14+261220:0901+A{next(serial)}'{body}UNZ+1+A'".encode("latin-1")


def contrl(peer, file, action):
    return interchange(peer, "CONTRL", f"UCI+{file['reference']}+{US}:14+{peer.id}:500+{action}'")


def acknowledgement(peer, fields, code):
    parties = f'<SenderIdentification v="{peer.id}" codingScheme="NDE"/><ReceiverIdentification v="{US}"/>'
    reason = f'<Reason><ReasonCode v="{code}"/></Reason>'
    return f"<AcknowledgementDocument>{parties}{fields}{reason}</AcknowledgementDocument>".encode()


def verdict(gateway, file):
    answer = gateway.message(file)["acknowledgement"]
    return answer and (answer["status"], answer["detail"])


def test_a_contrl_is_matched_and_still_reaches_the_inbox(gateway, peer):
    accepted, rejected, untouched = (delivered(gateway, mscons(US, peer.id)) for _ in range(3))
    yes = contrl(peer, accepted, "7")
    for payload in (yes, contrl(peer, rejected, "4+13"), contrl(peer, accepted, "4+26")):
        peer.send(payload)
    assert [verdict(gateway, each) for each in (accepted, rejected, untouched)] == [
        ("accepted", None),
        ("rejected", "syntax error 13 in UCI"),
        None,
    ]
    answer = gateway.message(gateway.arrival(yes))
    assert (gateway.message(accepted)["acknowledgement"]["message"], kinds(answer)) == (
        answer["id"],
        ["received", "matched"],
    )
    assert answer["id"] in [each["id"] for each in gateway.api("GET", "inbox")["items"]]
    assert rejected["id"] in gateway.cli("message", "list", "--acknowledgement", "rejected", "--partner", peer.id)
    assert gateway.alerts(rejected["id"])


def test_an_aperak_answers_several_files_and_its_no_stays(gateway, peer):
    one, other = (delivered(gateway, mscons(US, peer.id)) for _ in range(2))
    no = f"BGM+313+1'RFF+ACE:{one['reference']}'ERC+Z10'FTX+AAO+++Zählpunkt?: unbekannt'"
    peer.send(interchange(peer, "APERAK", no, *(f"BGM+312+1'RFF+ACE:{each['reference']}'" for each in (one, other))))
    peer.send(contrl(peer, one, "7"))
    assert [verdict(gateway, each) for each in (one, other)] == [
        ("rejected", "error Z10; Zählpunkt: unbekannt"),
        ("accepted", None),
    ]
    assert "Zählpunkt" not in gateway.log()


def test_copies_duplicates_tests_and_types(gateway, peer):
    payload = mscons(US, peer.id)
    first = delivered(gateway, payload)
    again = gateway.await_state(gateway.send(payload, resend="true"), "delivered")
    peer.send(contrl(peer, first, "4+13").replace(b"'UNH", b"++++++1'UNH"))
    assert verdict(gateway, first) is None
    peer.send(contrl(peer, first, "4+26"))
    peer.send(interchange(peer, "APERAK", f"BGM+312+1'RFF+ACE:{first['reference']}'"))
    assert [verdict(gateway, each) for each in (first, again)] == [("accepted", None)] * 2

    order = activation(US, peer.id)
    files = [delivered(gateway, order.replace(b"A96", kind)) for kind in (b"A96", b"A41")]
    fields = f'<ReceivingDocumentIdentification v="{files[0]["reference"]}"/><ReceivingDocumentType v="A96"/>'
    peer.send(acknowledgement(peer, fields, "A02"))
    assert [verdict(gateway, each) for each in files] == [("rejected", "A02"), None]


def test_nobody_answers_for_another(gateway, peer, new_peer):
    file, other = delivered(gateway, mscons(US, peer.id)), new_peer(gateway).register()
    payload = contrl(other, file, "4")
    other.send(payload)
    assert (verdict(gateway, file), kinds(gateway.message(gateway.arrival(payload)))[-1]) == (None, "unmatched")


def test_an_xml_answer_names_a_version_or_only_the_file(gateway, peer):
    first = activation(US, peer.id)
    versions = [
        delivered(gateway, first.replace(b"<DocumentType", b'<DocumentVersion v="%d"/><DocumentType' % number))
        for number in (1, 2)
    ]
    reference = f'<ReceivingDocumentIdentification v="{versions[0]["reference"]}"/><ReceivingDocumentVersion v="001"/>'
    peer.send(acknowledgement(peer, reference, "A01"))
    assert [verdict(gateway, each) for each in versions] == [("accepted", "A01"), None]
    peer.send(acknowledgement(peer, f'<ReceivingPayloadName v="{versions[1]["filename"]}.gz"/>', "A02"))
    assert verdict(gateway, versions[1]) == ("rejected", "A02")


@pytest.mark.parametrize("pattern", ["cim/*_ACK_*", "ess/*_ACK_*", "cim/*_CNF_*", "ess/20241113*_CNF_*"])
def test_the_answers_of_real_schedule_systems(gateway, peer, samples, pattern):
    text = next((samples / "fahrplan").glob(pattern)).read_text()
    reference = re.search(r'(?:(?:Receiving|Confirmed)MessageIdentification v="|MarketDocument.mRID>)([^"<]+)', text)[1]
    for start, eic in (
        ('SenderIdentification v="|<sender_[^>]*mRID[^>]*>', peer.eic),
        ('ReceiverIdentification v="|<receiver_[^>]*mRID[^>]*>', OUR_EIC),
    ):
        text = re.sub(f'({start})[^"<]+', rf"\g<1>{eic}", text, count=1)
    file = delivered(gateway, re.sub(rb'v="D\d+"', f'v="{reference}"'.encode(), schedule(OUR_EIC, peer.eic)))
    peer.send(text.encode())
    assert verdict(gateway, file)[0] == "accepted"


def test_silence_is_flagged_for_redispatch_and_gas_only(new_gateway, new_peer, pki, ours):
    clock = Clock.at_present()
    gateway = clock.start(new_gateway()).add_identity(pki, ours)
    peer = new_peer(gateway, domains=("market", "redispatch")).register()
    gas = mscons(US, peer.id).replace(b":500+2", b":502+2")
    payloads = (activation(US, peer.id), gas, mscons(US, peer.id), gas.replace(b"MSCONS", b"CONTRL"))
    order, meter_gas, *quiet = (delivered(gateway, payload) for payload in payloads)
    clock.advance(181)
    wait_for(lambda: verdict(gateway, order) == ("overdue", None))
    assert verdict(gateway, meter_gas) is None
    clock.advance(6 * 3600)
    wait_for(lambda: gateway.alerts(meter_gas["id"]))
    assert ([verdict(gateway, each) for each in quiet], gateway.api("GET", "status")["answers"]["overdue"]) == (
        [None] * 2,
        2,
    )
    peer.send(acknowledgement(peer, f'<ReceivingDocumentIdentification v="{order["reference"]}"/>', "A01"))
    assert kinds(gateway.message(order))[-2:] == ["answer-overdue", "answered"]
    assert verdict(gateway, order)[0] == "accepted"
