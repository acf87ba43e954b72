"""Keys, anchors and the defaults of the CLS adapter (TR-03109-5 3.2 and 3.3), at the device and from afar."""

import json
import ssl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec

from support.basics import wait_for
from support.meter.certificates import CLS_ID, DER, SMGW_ID, key_usage
from support.meter.smgw import CREATE_KEY, http_answer, key_document

pytest_plugins = ["support.meter.fixtures"]


def manage(adapter, smgw):
    return smgw.call(adapter.port("management"))


def is_accepted(adapter, smgw, holder):
    """Whether an SMGW with this certificate gets a channel to the running adapter."""
    genuine, smgw.holder = smgw.holder, holder
    try:
        return manage(adapter, smgw).ask("status")["ok"]
    except ssl.SSLError as failure:
        assert "BAD_CERTIFICATE" in str(failure)  # noqa: PT017
        return False
    finally:
        smgw.streams[-1].close()
        smgw.holder = genuine


def der_of(pem):
    return ssl.PEM_cert_to_DER_cert(pem)


def test_the_certificate_has_the_profile_for_a_cls(adapter):
    certificate = x509.load_pem_x509_certificate(adapter.certificate().encode())
    assert certificate.subject == certificate.issuer
    assert [each.value for each in certificate.subject] == [f"{CLS_ID.lower()}.cls", "1"]
    assert 8 <= (certificate.serial_number.bit_length() + 8) // 8 <= 20
    assert certificate.public_key().curve.name == "brainpoolP256r1"
    algorithm = ec.ECDSA(certificate.signature_hash_algorithm)
    certificate.public_key().verify(certificate.signature, certificate.tbs_certificate_bytes, algorithm)
    extensions = {type(each.value): each.value for each in certificate.extensions if not each.critical}
    assert len(extensions) == len(certificate.extensions)
    assert extensions[x509.KeyUsage] == key_usage("digital_signature")
    assert extensions[x509.BasicConstraints].ca is False
    assert {each.dotted_string for each in extensions[x509.ExtendedKeyUsage]} == {
        "1.3.6.1.5.5.7.3.1",
        "1.3.6.1.5.5.7.3.2",
    }
    assert extensions[x509.SubjectAlternativeName].get_values_for_type(x509.DNSName) == [f"{CLS_ID.lower()}.sm"]


def test_without_a_pairing_nobody_is_trusted(adapter, smgw):
    adapter.join(smgw).start()
    assert not is_accepted(adapter, smgw, smgw.holder)
    assert "not paired" in adapter.command("time", status=1)


def test_pair_pins_what_the_smgw_shows_and_nothing_else(adapter, smgw, home_pki):
    assert "another SHA-256" in adapter.join(smgw).command("pair", "--fingerprint", "0" * 16, status=1)
    assert adapter.anchors() == []
    assert smgw.holder.sha256 in adapter.command("pair")
    adapter.start()
    assert is_accepted(adapter, smgw, smgw.holder)
    assert not is_accepted(adapter, smgw, home_pki.smgw())
    assert not is_accepted(adapter, smgw, home_pki.smgw(issuer=smgw.holder))
    assert [each["origin"].split()[0] for each in adapter.events("trust")] == ["user"]


def test_pair_says_when_the_smgw_does_not_know_us(adapter, smgw, home_pki):
    adapter.join(smgw)
    smgw.trusted[:] = [home_pki.cls().pem]
    assert "key show` to the SMGW's administrator" in adapter.command("pair", status=1)
    assert adapter.anchors() == []


def test_a_window_pins_one_certificate_and_the_old_one_lasts_for_the_overlap(adapter, smgw, home_pki):
    adapter.pair_with(smgw, '[pinning]\noverlap = "2s"').start()
    new = home_pki.smgw()
    assert manage(adapter, smgw).ask("pin")["status"]["pinningUntil"]
    # The known one leaves the window open.
    assert is_accepted(adapter, smgw, smgw.holder)
    assert is_accepted(adapter, smgw, new)
    assert is_accepted(adapter, smgw, smgw.holder)
    assert not is_accepted(adapter, smgw, home_pki.smgw())
    wait_for(lambda: adapter.anchors() == [new.sha256])
    assert not is_accepted(adapter, smgw, smgw.holder)


def test_a_window_ends_by_itself_or_on_request(adapter, smgw):
    adapter.join(smgw, '[pinning]\nwindow = "300ms"').start().command("pair", "--open")
    wait_for(lambda: adapter.json("status")["pinningUntil"] is None)
    assert not is_accepted(adapter, smgw, smgw.holder)
    adapter.join(smgw).command("pair", "--open")
    adapter.command("pair", "--close")
    assert not is_accepted(adapter, smgw, smgw.holder)


def test_every_pairing_closes_the_window_even_with_a_known_certificate(paired, smgw):
    for way in ([], ["--fingerprint", smgw.holder.sha256], ["--anchor", smgw.holder.certificate]):
        paired.command("pair", "--open")
        assert paired.json("pair", *way)["pinningUntil"] is None


def test_a_window_is_not_used_up_by_a_handshake_that_fails(adapter, smgw, home_pki):
    adapter.join(smgw).start().command("pair", "--open")
    assert not is_accepted(adapter, smgw, home_pki.smgw(issuer=home_pki.authority("Own CA", organisation=None)))
    assert not is_accepted(adapter, smgw, home_pki.cls())
    # Here the adapter has seen the certificate by the time that the handshake fails.
    ours, smgw.trusted = smgw.trusted, [home_pki.cls().pem]
    adapter.command("time", status=1)
    assert adapter.anchors() == []
    smgw.trusted = ours
    assert is_accepted(adapter, smgw, smgw.holder)


@pytest.mark.parametrize("anchor", ["root", "sub-ca"])
def test_an_anchor_of_the_sm_pki_vouches_for_smgws_alone(new_adapter, smgw, home_pki, anchor):
    root = home_pki.authority("SM-Test-Root.CA")
    sub_ca = home_pki.authority("Werke.CA", root)
    smgw.holder = home_pki.from_sm_pki(sub_ca)
    adapter = new_adapter("--anchor", {"root": root, "sub-ca": sub_ca}[anchor].certificate).join(smgw).start()
    # In both roles, though the certificate says "client".
    adapter.open("client", smgw)
    assert is_accepted(adapter, smgw, smgw.holder)
    impostors = {
        "SMGW's certificate for TLS": home_pki.from_sm_pki(sub_ca, "Werke.EMT.SMGW"),
        "certificate for TLS": home_pki.from_sm_pki(sub_ca, extensions=[key_usage("digital_signature")]),
        "is valid from": home_pki.from_sm_pki(sub_ca, days=(-20, -10)),
        "none of the trusted CAs": home_pki.from_sm_pki(
            home_pki.authority("Werke.CA", home_pki.authority("SM-Test-Root.CA"))
        ),
        "signature failure": home_pki.from_sm_pki(sub_ca, signer=root),
        "is not trusted": home_pki.smgw(),
    }
    for cause, holder in impostors.items():
        assert not is_accepted(adapter, smgw, holder), cause
        wait_for(lambda cause=cause: cause in adapter.events("authentication")[-1]["detail"])


def test_the_id_in_the_settings_narrows_an_anchor_to_one_smgw(adapter, smgw, home_pki):
    sub_ca = home_pki.authority("Werke.CA", home_pki.authority("SM-Test-Root.CA"))
    adapter.join(smgw, in_smgw=f'address = "127.0.0.1"\nid = "{SMGW_ID}"').command(
        "pair", "--anchor", sub_ca.certificate
    )
    adapter.start()
    assert is_accepted(adapter, smgw, home_pki.from_sm_pki(sub_ca))
    assert not is_accepted(adapter, smgw, home_pki.from_sm_pki(sub_ca, "ESMG0000000002.SMGW"))


def test_the_dates_of_a_pinned_self_signed_certificate_do_not_count(adapter, smgw, home_pki):
    smgw.holder = home_pki.smgw(days=(-20, -10))
    assert is_accepted(adapter.pair_with(smgw).start(), smgw, smgw.holder)


def test_what_is_no_anchor_is_refused_with_all_that_came_with_it(paired, smgw, home_pki):
    own_ca = home_pki.authority("Own CA", organisation=None)
    candidates = {
        "does not allow signing": own_ca.pem,
        "neither self-signed nor from the SM-PKI": home_pki.smgw(issuer=own_ca).pem,
        "must have a key on one of": home_pki.smgw(curve="secp521r1").pem,
        "not an SMGW's": paired.certificate(),
    }
    partner = manage(paired, smgw)
    for cause, pem in candidates.items():
        assert cause in partner.ask("import-anchor", certificate=home_pki.smgw().pem + pem)["problem"]["detail"]
    assert "no certificate" in partner.ask("import-anchor", certificate="hello")["problem"]["detail"]
    assert paired.anchors() == [smgw.holder.sha256]
    assert len(paired.events("trust", "failure")) == 5


def test_a_partner_replaces_an_anchor_and_what_rests_on_the_old_one_ends(paired, smgw, home_pki):
    new = home_pki.smgw()
    _near, far = paired.open("socks", smgw)
    partner = manage(paired, smgw)
    assert "no SMGW could reach" in partner.ask("deactivate-anchor", sha256=smgw.holder.sha256)["problem"]["detail"]
    assert len(partner.ask("import-anchor", certificate=new.pem)["status"]["anchors"]) == 2
    assert is_accepted(paired, smgw, new)
    assert is_accepted(paired, smgw, smgw.holder)
    assert partner.ask("deactivate-anchor", sha256=smgw.holder.sha256)["ok"]
    partner.send(b'{"action": "pin"}\n')
    assert (partner.receive(), far.receive()) == (b"", b"")
    assert not is_accepted(paired, smgw, smgw.holder)
    assert paired.events("trust")[-1]["origin"] == "channel management"
    assert "no trust anchor" in paired.command("trust", "remove", smgw.holder.sha256, status=1)
    assert "0 anchors left" in paired.command("trust", "remove", new.sha256[:16].upper())


def test_a_bad_request_is_answered_and_the_channel_goes_on(paired, smgw):
    partner = manage(paired, smgw)
    partner.send(b"hello\r\n\n")
    assert json.loads(partner.read_until(b"\n"))["problem"]["code"] == "bad-request"
    assert "create-key" in partner.ask("dance")["problem"]["detail"]
    assert "Hexziffern" in partner.ask("deactivate-anchor", sha256="1", language="de")["problem"]["detail"]
    assert partner.ask("log")["events"][-1]["outcome"] == "failure"
    partner.send(b"x" * 70_000)
    assert partner.receive() == b""


def test_a_new_key_is_shown_at_once_and_the_old_one_serves_until_the_smgw_knows_it(paired, smgw):
    old = paired.certificate()
    new = manage(paired, smgw).ask("create-key")["status"]["certificate"]["pem"]
    assert new == paired.certificate() != old
    assert x509.load_pem_x509_certificate(new.encode()).subject.rfc4514_string().startswith("2.5.4.5=2,")
    assert paired.open("client", smgw)[1].certificate == der_of(old)
    assert len(smgw.failures) == 1
    assert "has not accepted it yet" in paired.command("status")

    smgw.trusted[:] = [new]
    assert paired.open("client", smgw)[1].certificate == der_of(new)
    wait_for(lambda: paired.json("status")["previousCertificate"] is None)


def test_a_key_that_waits_for_the_smgw_is_replaced_only_on_request(adapter, smgw, home_pki):
    waiting = adapter.pair_with(smgw).json("key", "new")["certificate"]["pem"]
    other = home_pki.cls()
    for command in (["new"], ["fetch"], ["import", other.key, "--cert", other.certificate]):
        assert "--replace" in adapter.command("key", *command, status=1)
    assert (adapter.certificate(), smgw.requests) == (waiting, [])
    assert adapter.json("key", "new", "--replace")["certificate"]["pem"] != waiting
    assert "by the SMGW it is" in adapter.command("time")


def test_as_a_server_too_the_old_key_serves_at_the_second_try(paired, smgw):
    old = paired.certificate()
    paired.command("key", "new")
    with pytest.raises(ssl.SSLCertVerificationError):
        manage(paired, smgw)
    smgw.streams[-1].connection.close()
    wait_for(lambda: paired.channel("management")["problem"])
    assert manage(paired, smgw).certificate == der_of(old)


def chunked(body):
    chunks = b"".join(b"%X;x=y\r\n%s\r\n" % (len(piece), piece) for piece in (body[:100], body[100:], b""))
    return b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 201 Created\r\ntransfer-encoding: Chunked\r\n\r\n" + chunks


def until_close(body):
    return b"HTTP/1.1 200 OK\r\n" + (b"X-Long: " + b"x" * 240 + b"\r\n") * 4 + b"\r\n" + body


@pytest.mark.parametrize("form", [http_answer, chunked, until_close])
def test_the_web_service_makes_the_key(paired, smgw, home_pki, form):
    made = home_pki.cls()
    smgw.trusted.append(made.pem)
    smgw.answer_web = lambda: form(key_document(made))
    assert manage(paired, smgw).ask("fetch-key")["status"]["certificate"]["pem"] == made.pem
    assert smgw.requests == [CREATE_KEY + b"Host: smgw.local\r\nAccept: application/json\r\nContent-Length: 0\r\n\r\n"]
    assert paired.open("socks", smgw)[1].certificate == made.der


def test_a_bad_answer_of_the_web_service_changes_nothing(adapter, smgw, home_pki):
    before = adapter.pair_with(smgw).certificate()
    good, other = home_pki.cls(), home_pki.cls()
    policies = x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier("1.2.3"), None)])
    bodies = {
        "lacks privateKey": json.dumps({"cert": good.der.hex()}).encode(),
        "lacks cert": json.dumps({"privateKey": good.key_as(DER).hex()}).encode(),
        "does not belong": json.dumps({"cert": good.der.hex(), "privateKey": other.key_as(DER).hex()}).encode(),
        "not signed with its own key": key_document(home_pki.cls(signer=other)),
        "common name": key_document(home_pki.cls("EXYZ0000000009")),
        "serial number": key_document(home_pki.cls(serial=7)),
        "policy": key_document(home_pki.cls(extensions=[policies])),
        "one of": key_document(home_pki.cls(curve="secp521r1")),
        "not JSON": key_document(good)[:-1],
    }
    answers = {cause: http_answer(body) for cause, body in bodies.items()}
    answers |= {"cut off": http_answer(key_document(good))[:-5], "not HTTP": b"SSH-2.0\r\n"}
    answers |= {f"status {status}": http_answer(b"{}", status) for status in (202, 403, 503)}
    for cause, answer in answers.items():
        smgw.answer_web = lambda answer=answer: answer
        printed = adapter.command("key", "fetch", status=1)
        assert cause in printed
        assert good.key_as(DER).hex()[20:40] not in printed.lower()
    assert adapter.certificate() == before
    smgw.answer_web = smgw.make_key
    assert adapter.json("key", "fetch")["certificate"]["pem"] == smgw.made.pem


def test_a_key_from_the_maker_and_a_later_one_from_files(new_adapter, home_pki, tmp_path):
    first, second = home_pki.cls(), home_pki.cls(curve="brainpoolP384r1")
    adapter = new_adapter("--key", first.key, "--cert", first.certificate)
    assert adapter.certificate() == first.pem
    assert "does not belong" in adapter.command("key", "import", first.key, "--cert", second.certificate, status=1)
    (tmp_path / "both").write_bytes((second.key.read_text() + second.pem).replace("\n", "\r\n").encode("utf-16"))
    adapter.command("key", "import", tmp_path / "both")
    assert adapter.certificate() == second.pem


@pytest.mark.parametrize("by", ["command", "partner"])
def test_reset_restores_the_delivery(new_adapter, adapter, smgw, home_pki, tmp_path, by):
    root = home_pki.authority("SM-Test-Root.CA")
    (tmp_path / "makers.toml").write_text(adapter.settings_for(smgw))
    device = new_adapter("--anchor", root.certificate, "--settings", tmp_path / "makers.toml")
    device.reservations = adapter.reservations
    first = device.certificate()
    device.pair_with(smgw, f'[channels.later]\nproxy_id = "a"\nlisten = "127.0.0.1:{device.port("later")}"').start()
    partner = manage(device, smgw)
    device.command("trust", "remove", root.sha256)
    device.command("key", "new")
    later_key = json.loads((device.directory / "state.json").read_text())["credential"]["key"]
    if by == "command":
        assert "--yes" in device.command("reset", status=2)
        device.command("reset", "--yes")
    else:
        assert partner.ask("reset")["ok"]
    wait_for(lambda: (running := device.running()) and len(running["channels"]) == 4)
    assert (device.certificate(), device.anchors()) == (first, [root.sha256])
    assert "channels.later" in (device.directory / "cls.toml.old").read_text()
    assert not any(later_key in path.read_text() for path in device.directory.iterdir() if path.is_file())
    # The CA from the delivery decides, and nothing is pinned over it.
    assert not is_accepted(device, smgw, home_pki.smgw())
    assert is_accepted(device, smgw, home_pki.from_sm_pki(home_pki.authority("Werke.CA", root)))
    assert device.anchors() == [root.sha256]
    assert len(device.events("reset", "success")) == 1


def test_a_reset_that_leaves_no_anchor_opens_for_a_new_smgw(adapter, smgw, home_pki):
    adapter.pair_with(smgw).command("reset", "--yes")
    assert is_accepted(adapter.join(smgw).start(), smgw, home_pki.smgw())
    assert not is_accepted(adapter, smgw, smgw.holder)


def test_a_backup_has_the_settings_and_anchors_but_no_key(paired, new_adapter, smgw, tmp_path):
    backup = tmp_path / "backup.json"
    paired.command("backup", backup)
    assert set(json.loads(backup.read_text())) == {"format", "settings", "anchors"}
    spare = new_adapter()
    own = spare.certificate()
    (tmp_path / "bad.json").write_text(backup.read_text().replace("socks_port", "sock_port"))
    assert "sock_port" in spare.command("restore", tmp_path / "bad.json", status=1)
    assert spare.anchors() == []
    spare.command("restore", backup)
    assert (spare.anchors(), spare.certificate()) == ([smgw.holder.sha256], own)
    assert (spare.directory / "cls.toml").read_text() == (paired.directory / "cls.toml").read_text()
    assert [each["outcome"] for each in paired.events("backup") + spare.events("restore")] == [
        "success",
        "failure",
        "success",
    ]
