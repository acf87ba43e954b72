"""The gateway sends. `delivered` means that the product's MDN had its signature, our Message-ID and our MIC."""

import pytest

from support.files import US, mscons

from .cases import MANY_READINGS, only
from .products import Phase2


def first_try(gateway, payload):
    message = gateway.send(payload)
    tried = gateway.await_message(message, lambda now: now["state"] != "queued" or now["problem"])
    if tried["state"] == "queued":
        gateway.act(message, "cancel")
    return tried


def check_delivery(gateway, partner, readings=2, **agreement):
    payload = mscons(US, partner.id, readings)
    with partner.product.receiving() as port:
        partner.agree(port, **agreement)
        message = first_try(gateway, payload)
    assert (message["state"], message["problem"]) == ("delivered", None)
    assert message["signer"] == partner.holder.sha256
    assert partner.product.received() == [(message["filename"], payload)]


@pytest.mark.parametrize("signature", ["rsa-pkcs1", "rsa-pss"])
def test_signed_and_encrypted(gateway, partner, signature):
    check_delivery(gateway, partner, signature=signature)


@only(Phase2)
def test_with_the_markets_signature_and_key_transport(gateway, partner):
    """pyas2lib knows RSAES-OAEP only with SHA-1."""
    check_delivery(gateway, partner, signature="rsa-pss", keyTransport="rsa-oaep")


def test_compressed(gateway, partner):
    check_delivery(gateway, partner, 1000, compress=True)


def test_a_large_file(gateway, partner):
    check_delivery(gateway, partner, MANY_READINGS)


def test_a_refusal_fails_the_message(gateway, partner, pki):
    with partner.product.receiving(partner_certificate=pki.issue("Fremd").certificate) as port:
        partner.agree(port)
        message = first_try(gateway, mscons(US, partner.id))
    assert (message["state"], message["problem"]["code"]) == ("failed", "refused")
    assert partner.product.received() == []


def test_the_markets_envelope_is_not_taken_for_delivered(gateway, partner):
    """Neither product opens AuthEnvelopedData. phase2 stores the envelope and answers "processed"."""
    payload = mscons(US, partner.id)
    with partner.product.receiving(partner_certificate=gateway.holder.certificate) as port:
        partner.agree(port, policy="market")
        message = first_try(gateway, payload)
    assert (message["state"], message["problem"]["code"]) == ("queued", "bad-receipt")
    assert payload not in [content for _name, content in partner.product.received()]


@only(Phase2)
def test_a_mic_over_the_envelope_proves_nothing(gateway, partner):
    """What phase2 does as it is shipped. The other tests run it with RightMicHandler."""
    payload = mscons(US, partner.id)
    with partner.product.receiving(mic="as-shipped") as port:
        partner.agree(port)
        message = first_try(gateway, payload)
    assert (message["state"], message["problem"]["code"]) == ("queued", "bad-receipt")
    assert "its MIC is" in message["problem"]["detail"]
    assert (message["filename"], payload) in partner.product.received()
