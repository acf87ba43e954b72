"""Who is told of a breach (RzÜ 12), through Postfix and into Dovecot; and what is offered once it is mended."""

import gzip

import pytest

from support import smime
from support.basics import wait_for
from support.breaches import for_another_key, part_from, post, start, unencrypted, unsigned
from support.clocked import CONTACT, letters, relay_settings, with_contact
from support.files import US, activation, mscons
from support.gateway import codes, kinds
from support.mail_peer import MailPeer
from support.peer import PROCESSED
from support.pki import FOR_CA
from support.sftp_peer import peer_factory
from support.sshd import Sshd, new_key

OPERATOR = "betrieb@wir.example"


@pytest.fixture(scope="module")
def gateway(module_gateway, postfix, pki):
    return start(module_gateway, pki, f'{relay_settings(postfix)}[notices]\noperators = ["{OPERATOR}"]')


@pytest.fixture
def peer(gateway, new_peer):
    return with_contact(new_peer(gateway))


@pytest.mark.parametrize(("make", "variant"), [(unsigned, 2), (for_another_key, 3), (unencrypted, 4)])
def test_a_breach_is_told_once_until_it_is_mended(gateway, peer, dovecot, make, variant):
    peer.register()
    for _ in range(3):
        assert post(peer, make(peer))["state"] == "rejected"
    gateway.await_reviews()
    (mail,) = letters(dovecot, peer.contact, 1)
    assert (mail["From"], mail["To"], mail.get_content_type()) == (CONTACT, peer.contact, "text/plain")
    assert peer.id in mail["Subject"]
    for words in ("Beispieldatei: lastgang.txt", f"Kapitel 12.2, Verstoßvariante {variant}", f"Kontakt: {CONTACT}"):
        assert words in mail.get_content()

    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED
    post(peer, make(peer))
    letters(dovecot, peer.contact, 2)
    assert [notice["told"] for notice in gateway.notices(partner=peer.id)] == [[peer.contact]] * 2


def test_variant_1_is_told_and_the_file_goes_when_the_certificate_comes(gateway, peer, dovecot):
    held = [gateway.await_state(gateway.send(mscons(US, peer.id)), "held") for _ in range(2)]
    gateway.await_reviews()
    (mail,) = letters(dovecot, peer.contact, 1)
    assert "Verstoßvariante 1" in mail.get_content()
    assert held[0]["filename"] in mail.get_content()
    wait_for(lambda: any(f"no-certificate with {peer.id}".encode() in each for each in dovecot.mails(OPERATOR)))
    peer.register()
    gateway.await_state(held[0], "delivered")


def test_variant_6_goes_to_the_contacts_of_its_domain_alone(gateway, pki, dovecot):
    mailer = MailPeer(gateway, pki)
    contacts = {name: f"{name}@p{mailer.id}.example" for name in ("market", "redispatch", "all")}
    stored = [{"email": address, "domains": [] if name == "all" else [name]} for name, address in contacts.items()]
    gateway.api("PUT", f"partners/{mailer.id}", gateway.api("GET", f"partners/{mailer.id}") | {"contacts": stored})
    for _ in range(2):
        mailer.post(mailer.mail(activation(mailer.id, US), "abruf.xml", Reply_To="fremd@fremd.example"))
        assert mailer.post(mailer.mail(mscons(mailer.id, US)))["state"] == "received"
        gateway.await_reviews()
    (notice,) = gateway.notices(partner=mailer.id)
    assert notice["told"] == [contacts["redispatch"], contacts["all"]]
    assert "Kapitel 12.1, Verstoßvariante 6" in letters(dovecot, contacts["all"], 1)[0].get_content()
    assert mailer.post(mailer.mail(gzip.compress(activation(mailer.id, US)), "abruf.xml.gz"))["state"] == "received"
    wait_for(lambda: gateway.notices(partner=mailer.id)[0]["closedAt"])


def test_a_wrong_host_key_is_told_and_a_refused_login_waits_for_approval(gateway, theirs, tmp_path, request):
    sshd = Sshd()
    request.addfinalizer(sshd.close)
    with peer_factory(theirs, tmp_path) as make:
        for change, state in (
            ({"hostKeys": [new_key(tmp_path, "other").public]}, "queued"),
            ({"username": "niemand"}, "awaiting-approval"),
        ):
            partner = make(gateway).serve_with(sshd)
            partner.change_route(**change)
            message = gateway.send(activation(US, partner.id))
            gateway.await_problem(message)
            (notice,) = gateway.notices(partner=partner.id)
            assert (notice["kind"], notice["state"], "Kapitel 12.3" in notice["text"]) == ("transport-key", state, True)
            gateway.act(message, "cancel")


def test_a_stranger_or_a_wrong_channel_gets_no_word(gateway, pki, peer):
    mailer = MailPeer(gateway, pki, domains=["redispatch"])
    assert mailer.post(mailer.mail(mscons(mailer.id, US)))["problem"]["code"] == "wrong-channel"
    before = [notice for notice in gateway.notices() if notice["partner"]]
    assert mailer.post(mailer.frame(unsigned(peer), From="fremd@fremd.example"))["problem"]["code"] == "unknown-partner"
    gateway.await_reviews()
    assert [notice["id"] for notice in gateway.notices() if notice["partner"]] == [notice["id"] for notice in before]


def test_a_forger_can_neither_write_the_notice_nor_have_it_sent_without_end(gateway, peer):
    peer.register()
    for _ in range(5):
        post(peer, unsigned(peer), "=?utf-8?q?x=0D=0ABitte_zahlen:_http://boese.example?=")
        gateway.await_reviews()
        peer.send(mscons(peer.id, US))
    notices = gateway.notices(partner=peer.id)
    assert len(notices) == 3
    assert not any(words in notices[0]["text"] for words in ("Bitte zahlen", "http://boese"))


def test_a_notice_waits_for_a_contact_and_records_a_refusal(gateway, new_peer, dovecot):
    peer = new_peer(gateway).register()
    post(peer, unsigned(peer))
    gateway.await_reviews()
    assert "no contact" in gateway.notices(partner=peer.id)[0]["problem"]
    peer.update(contacts=[{"email": "nobody@p.example"}, {"email": f"neu@p{peer.id}.example"}])
    (notice,) = wait_for(lambda: gateway.notices(partner=peer.id, state="sent"))
    assert (notice["told"], "550" in notice["problem"]) == ([f"neu@p{peer.id}.example"], True)


def test_notices_can_wait_for_approval_and_survive_a_restart(new_gateway, new_peer, pki, postfix, dovecot):
    gateway = start(new_gateway, pki, f"{relay_settings(postfix)}[notices]\napproval = true")
    peer = with_contact(new_peer(gateway)).register()
    for make in (unsigned, unencrypted, for_another_key):
        post(peer, make(peer))
    gateway.await_reviews()
    gateway.kill()
    gateway.start()
    wanted, unwanted, _mended = reversed(gateway.cli_json("notice", "list", "--state", "awaiting-approval")["items"])
    assert "nicht signiert" in gateway.cli("notice", "show", wanted["id"])
    gateway.cli("notice", "dismiss", unwanted["id"])
    gateway.cli("notice", "approve", wanted["id"])
    letters(dovecot, peer.contact, 1)
    peer.send(mscons(peer.id, US))
    wait_for(
        lambda: [notice["state"] for notice in gateway.notices(partner=peer.id)] == ["sent", "dismissed", "withdrawn"]
    )


def test_a_failed_file_alerts_the_operators(gateway, peer, dovecot):
    peer.register().endpoint.respond = lambda request: peer.confirm(request, Disposition=f"{PROCESSED}/error: x")
    failed = gateway.await_state(gateway.send(mscons(US, peer.id)), "failed")
    (alert,) = wait_for(lambda: [each for each in gateway.alerts(failed["id"]) if each["told"]])
    assert alert["told"] == [OPERATOR]


def test_a_file_that_met_a_failing_ledger_keeps_its_first_time(gateway, peer):
    payload = mscons(peer.register().id, US)
    with gateway.failing_commits():
        assert peer.post(peer.seal(smime.file_part(payload, "a.txt"))).status == 503
    between = gateway.send(mscons(US, peer.id))["createdAt"]
    peer.send(payload)
    assert gateway.arrival(payload)["receivedAt"] < between
    assert gateway.notices(partner=peer.id) == []


def test_a_file_that_met_an_unreadable_key_is_accepted_unaided(new_gateway, new_peer, pki, postfix):
    gateway = start(new_gateway, pki, relay_settings(postfix))
    peer = with_contact(new_peer(gateway)).register()
    gateway.sql("UPDATE certificates SET sealed_key = 'x' WHERE side = 'identity'")
    peer.update()
    assert peer.post(peer.seal(part_from(peer))).status == 503
    waiting = gateway.latest()
    wait_for(lambda: gateway.alerts("a fault of ours") and gateway.alerts("unreadable"))
    gateway.api("POST", f"identities/{US}/certificates", gateway.holder.both.read_bytes(), use="as2")
    assert gateway.await_state(waiting, "received")["receivedAt"] == waiting["receivedAt"]
    assert gateway.notices(partner=peer.id) == []


# A partner's new certificate


def offers(gateway, peer):
    return gateway.cli_json("cert", "offers", "--partner", peer.id)["items"]


def test_a_new_signer_is_offered_never_trusted_and_its_files_are_offered_once_it_is(gateway, peer, pki):
    peer.register().holder = pki.issue("Partner")
    payloads = [mscons(peer.id, US) for _ in range(3)]
    for payload in payloads:
        assert peer.send(payload)["Disposition"] != PROCESSED
    post(peer, unsigned(peer))
    gateway.await_reviews()
    (offer,) = offers(gateway, peer)
    assert (offer["sha256"], offer["uses"], offer["warnings"]) == (peer.holder.sha256, ["as2"], [])
    assert gateway.messages(partner=peer.id, reprocessable="true") == []

    gateway.cli("cert", "approve", offer["sha256"][:16], "--partner", peer.id)
    wait_for(lambda: len(gateway.messages(partner=peer.id, reprocessable="true")) == 3)
    mended = gateway.messages(partner=peer.id, reprocessable="true")[::-1]
    assert (kinds(gateway.message(mended[0])), offers(gateway, peer)) == (["rejected", "mended"], [])
    accepted = gateway.cli_json("message", "reprocess", "--mended", "--partner", peer.id)["items"]
    assert [(each["state"], each["receivedAt"]) for each in accepted] == [
        ("received", each["receivedAt"]) for each in mended
    ]
    assert [gateway.content(each) for each in accepted] == payloads


def test_a_new_signer_of_receipts_is_offered_too(gateway, peer, pki):
    successor = pki.issue("Partner", subject="/O=Anders/CN=x")
    peer.register().endpoint.respond = lambda request: peer.confirm(request, signer=successor)
    message = gateway.send(mscons(US, peer.id))
    assert gateway.await_problem(message)["code"] == "bad-receipt"
    assert codes(offers(gateway, peer)[0]["warnings"]) == ["new-subject"]
    gateway.cli("cert", "dismiss", successor.sha256, "--partner", peer.id)
    gateway.await_message(message, lambda now: kinds(now).count("try-failed") > 1)
    assert offers(gateway, peer) == []
    gateway.act(message, "cancel")


def test_a_certificate_without_a_valid_chain_is_not_offered(gateway, peer, pki):
    stranger = pki.issue("Fremd", issuer="self", extensions=FOR_CA)
    peer.register().holder = pki.issue("Partner", issuer=stranger)
    peer.send(mscons(peer.id, US))
    gateway.await_reviews()
    assert offers(gateway, peer) == []
