"""Whose breach it is, which of their people hear of it, and how often."""

import gzip

import pytest

from support import smime
from support.basics import wait_for
from support.breaches import for_another_key, part_from, post, start, unsigned
from support.clocked import add_own, letters, relay_settings, with_contact
from support.files import OUR_ADDRESS, US, activation, fresh_mp_id, mscons
from support.mail_peer import MailPeer
from support.peer import PROCESSED
from support.pki import FOR_CA


@pytest.fixture(scope="module")
def gateway(module_gateway, postfix, pki):
    return start(module_gateway, pki, relay_settings(postfix))


@pytest.fixture
def peer(gateway, new_peer):
    return with_contact(new_peer(gateway)).register()


@pytest.fixture
def sister(gateway, pki):
    """A second identity behind the same address, with a certificate of its own."""
    mp_id, holder, first = fresh_mp_id(), pki.issue_for_mail("Schwester", OUR_ADDRESS), gateway.holder
    addresses = [{"domain": "market", "email": OUR_ADDRESS}]
    gateway.add_identity(pki, holder, mp_id, "as2,email", contactEmail="gas@wir.example", addresses=addresses)
    gateway.holder = first
    yield mp_id, holder
    gateway.api("DELETE", f"certificates/{holder.sha256}")


def notices_to(gateway, partner):
    gateway.await_reviews()
    return [(notice["kind"], notice["state"]) for notice in gateway.notices(partner=partner.id)]


def test_the_subject_says_which_of_the_partners_at_one_address_it_is(gateway, pki):
    first = MailPeer(gateway, pki)
    second = MailPeer(gateway, pki, address=first.address, holder=first.holder)
    for sender in (second, first):
        refused = sender.post(sender.frame(for_another_key(sender), f"MSCONS_TL_{sender.id}_{US}_20261220_R1.txt"))
        assert (refused["from"], notices_to(gateway, sender)) == (sender.id, [("undecryptable", "queued")])
    assert gateway.holder.sha256 in gateway.notices(partner=first.id)[0]["text"]


def test_the_key_says_which_of_our_identities_it_is(gateway, pki, sister):
    mp_id, holder = sister
    mailer = MailPeer(gateway, pki)
    refused = mailer.post(mailer.frame(smime.envelope_part(smime.encrypt(part_from(mailer), holder))))
    gateway.await_reviews()
    assert (refused["to"], gateway.notices(partner=mailer.id)[0]["identity"]) == (mp_id, mp_id)


def test_a_burst_that_ends_well_is_one_breach(gateway, peer):
    bad, good = [unsigned(peer) for _ in range(6)], peer.seal(part_from(peer))
    for entity in bad:
        post(peer, entity)
    peer.post(good)
    assert notices_to(gateway, peer) == [("bad-signature", "sent")]
    wait_for(lambda: gateway.notices(partner=peer.id)[0]["closedAt"])


def test_a_good_file_for_another_identity_mends_nothing(gateway, peer, sister):
    for _ in range(3):
        peer.post(smime.encrypt(smime.sign(part_from(peer), peer.holder), peer.holder), {"AS2-To": sister[0]})
        assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED
    assert notices_to(gateway, peer) == [("undecryptable", "sent")]


@pytest.mark.parametrize("subject", ["abruf.xml.gz", "Daten"])
def test_a_good_file_in_another_domain_mends_nothing(gateway, pki, subject):
    mailer = MailPeer(gateway, pki)
    for _ in range(3):
        file = smime.attachment(gzip.compress(activation(mailer.id, US)), "abruf.xml.gz")
        mailer.post(mailer.frame(smime.sign(file, mailer.holder), subject))
        assert mailer.post(mailer.mail(mscons(mailer.id, US)))["state"] == "received"
    assert notices_to(gateway, mailer) == [("unencrypted", "queued")]


def test_the_contacts_of_each_domain_that_is_hit_are_told_once(gateway, new_peer, dovecot):
    peer = new_peer(gateway, domains=("market", "redispatch"))
    market, redispatch, both = (f"{name}@p{peer.id}.example" for name in ("market", "redispatch", "both"))
    domains = {market: ["market"], redispatch: ["redispatch"], both: []}
    peer.update(contacts=[{"email": address, "domains": each} for address, each in domains.items()])
    for payload in (mscons(US, peer.id), activation(US, peer.id)):
        gateway.await_state(gateway.send(payload), "held")
        gateway.await_reviews()
    for address in domains:
        letters(dovecot, address, 1)


def test_a_notice_that_was_refused_goes_to_the_corrected_contact(gateway, peer, dovecot):
    peer.update(contacts=[{"email": "nobody@p.example"}])
    post(peer, unsigned(peer))
    assert notices_to(gateway, peer) == [("bad-signature", "failed")]
    post(with_contact(peer), unsigned(peer))
    letters(dovecot, peer.contact, 1)


def test_a_notice_is_withdrawn_when_the_certificate_comes_first(gateway, new_peer):
    peer = new_peer(gateway)
    gateway.act(gateway.await_state(gateway.send(mscons(US, peer.id)), "held"), "cancel")
    gateway.await_reviews()
    with_contact(peer.register())
    wait_for(lambda: notices_to(gateway, peer) == [("no-certificate", "withdrawn")])


def test_a_refusal_without_a_notice_alerts_the_operators(gateway, pki):
    mailer = MailPeer(gateway, pki)
    for _ in range(2):
        signed = smime.sign(part_from(mailer), mailer.holder, "-md sha256")
        mailer.post(mailer.frame(smime.envelope_part(mailer.encrypt(signed))))
    assert notices_to(gateway, mailer) == []
    assert len(gateway.alerts(f"{mailer.id} was refused as forbidden-algorithm")) == 1


# What we may have brought about ourselves


def test_an_anchor_that_we_removed_is_not_the_partners_breach(gateway, pki, new_peer):
    authority = pki.issue("Andere", issuer="self", extensions=FOR_CA)
    gateway.api("POST", "trust-anchors", authority.der)
    peer = with_contact(new_peer(gateway, pki.issue("Partner", issuer=authority))).register()
    gateway.api("DELETE", f"trust-anchors/{authority.sha256}")
    peer.send(mscons(peer.id, US))
    gateway.await_state(gateway.send(mscons(US, peer.id)), "held")
    assert sorted(notices_to(gateway, peer)) == [
        ("bad-signature", "awaiting-approval"),
        ("no-certificate", "awaiting-approval"),
    ]
    assert "sein Aussteller" in gateway.notices(partner=peer.id)[0]["text"]
    wait_for(lambda: gateway.alerts("is no longer trusted"))


def test_a_key_that_we_removed_early_is_not_the_partners_breach(gateway, pki, peer):
    former = pki.issue("WirAlt")
    add_own(gateway, former)
    gateway.cli("cert", "announce", gateway.holder.sha256, "--partner", peer.id, "--told")
    gateway.cli("cert", "remove", former.sha256, "--force")
    refused = post(peer, smime.envelope_part(smime.encrypt(smime.sign(part_from(peer), peer.holder), former)))
    assert "which was removed" in refused["problem"]["detail"]
    assert notices_to(gateway, peer)[1:] == [("undecryptable", "awaiting-approval")]
