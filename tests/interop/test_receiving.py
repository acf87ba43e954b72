"""The products send, and each judges our MDN itself."""

from support.files import US, mscons

from .cases import MANY_READINGS, only
from .products import Phase2, Pyas2lib

CONFIRMED = {"disposition": "processed", "signature": "verified", "mic": "matches"}


def check_delivery(gateway, partner, readings=2, verdict=CONFIRMED, **settings):
    payload = mscons(partner.id, US, readings)
    assert partner.send(payload, **settings) == verdict
    message = gateway.arrival(payload)
    assert (message["state"], message["filename"]) == ("received", "lastgang.txt")
    assert message["signer"] == partner.holder.sha256
    assert gateway.content(message) == payload


def test_signed_and_encrypted(gateway, partner):
    partner.agree()
    check_delivery(gateway, partner)


@only(Phase2)
def test_with_the_markets_signature_and_cipher(gateway, partner):
    """Neither product sends with RSAES-OAEP, so this is as near to the market's algorithms as they come."""
    partner.agree(signature="rsa-pss", cipher="aes-128-gcm")
    verdict = CONFIRMED | {"mic": "matches-but-for-its-name"}
    check_delivery(gateway, partner, verdict=verdict, signature="rsa-pss", cipher="aes-128-gcm")


@only(Pyas2lib)
def test_pss_without_its_parameters_is_refused(gateway, partner):
    """pyas2lib signs with SHA-256, but leaves out the parameters that say so."""
    partner.agree(signature="rsa-pss")
    verdict = partner.send(mscons(partner.id, US), signature="rsa-pss")
    assert verdict["disposition"].startswith("processed/error")
    message = gateway.latest(partner=partner.id)
    assert (message["state"], message["problem"]["code"]) == ("rejected", "bad-signature")


def test_compressed_before_signing(gateway, partner):
    partner.agree()
    check_delivery(gateway, partner, 1000, compress="before-signing")


@only(Phase2)
def test_compressed_after_signing(gateway, partner):
    partner.agree()
    check_delivery(gateway, partner, 1000, compress="after-signing")


def test_a_large_file(gateway, partner):
    partner.agree()
    check_delivery(gateway, partner, MANY_READINGS)


def test_a_file_for_another_company_is_refused(gateway, partner):
    partner.agree()
    verdict = partner.send(mscons(partner.id, "9900123400007"))
    assert verdict["disposition"] == "processed/error: unexpected-processing-error"
    assert verdict["signature"] == "verified"
    message = gateway.latest(partner=partner.id)
    assert (message["state"], message["problem"]["code"]) == ("rejected", "receiver-mismatch")


def test_the_market_policy_refuses_their_algorithms(gateway, partner):
    partner.agree(policy="market")
    verdict = partner.send(mscons(partner.id, US), partner_certificate=gateway.holder.certificate)
    assert verdict["disposition"] == "processed/error: insufficient-message-security"
    message = gateway.latest(partner=partner.id)
    assert (message["state"], message["problem"]["code"]) == ("rejected", "forbidden-algorithm")
