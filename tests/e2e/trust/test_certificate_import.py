"""Certificates and keys as people pass them on, and what is found in them."""

import base64
import email.message
import gzip
import io
import zipfile

import pytest

from support.basics import marktbote, marktbote_json, openssl, run
from support.files import US, fresh_mp_id
from support.gateway import codes
from support.pki import CRL_POINT, DAY, FOR_CA, FOR_FILES
from support.web import Message


def new_partner(gateway, **fields):
    partner = fresh_mp_id()
    gateway.api("PUT", f"partners/{partner}", {"name": "Partner"} | fields)
    return partner


def add(gateway, file, use="as2", **fields):
    return gateway.request("POST", f"partners/{new_partner(gateway, **fields)}/certificates", file, use=use)


def zipped(files, seekable=True):
    class Pipe(io.BytesIO):
        def tell(self):
            raise OSError

    archive = io.BytesIO() if seekable else Pipe()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def in_word(text):
    """Word starts a new run wherever its spelling checker likes, and makes long dashes of short ones."""
    lines = text.replace("-----", "—–").splitlines()
    runs = (
        f"<w:p><w:r><w:t>{line[:9]}</w:t></w:r><w:proofErr/><w:r><w:t>{line[9:]}</w:t></w:r></w:p>" for line in lines
    )
    return zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": f"<w:document>{''.join(runs)}</w:document>"})


def in_mail(text, attachment=None):
    mail = email.message.EmailMessage()
    mail["Subject"] = "Neues Zertifikat"
    mail.set_content(f"Grüße\n\n{text}", cte="quoted-printable", charset="latin-1")
    if attachment:
        mail.add_attachment(attachment, "application", "gzip", filename="netz.cer.gz")
    return mail.as_bytes()


@pytest.fixture(scope="module")
def issuing(pki):
    return pki.issue("Zwischen", extensions=FOR_CA + CRL_POINT)


def test_a_certificate_and_its_chain_in_every_wrapping(gateway, pki, issuing):
    holder = pki.issue("Partner", issuer=issuing)
    leaf, middle, root = (each.certificate.read_text() for each in (holder, issuing, pki.root))
    chain = ["-certfile", issuing.certificate, "-certfile", holder.certificate]
    forms = {
        "any order": (root + leaf + middle).encode(),
        "after prose": f"Von BEGIN CERTIFICATE bis END CERTIFICATE:\n{leaf}{middle}".encode(),
        "in a clerk's opaque mail": openssl(
            "smime", "-sign", "-nodetach", "-signer", pki.issue("Max").both, stdin=in_mail(leaf + middle)
        ),
        "PKCS#7": openssl("crl2pkcs7", "-nocrl", *chain, "-outform", "DER"),
        "PKCS#7 as PEM": openssl("crl2pkcs7", "-nocrl", *chain),
        "with openssl's text": openssl("x509", "-in", holder.certificate, "-text") + middle.encode(),
        "bare": base64.encodebytes(holder.der) + b"\n" + base64.encodebytes(issuing.der),
        "gzip": gzip.compress((leaf + middle).encode()),
        "zip": zipped(
            {
                "Liesmich.txt": "Ab -----BEGIN CERTIFICATE----- kopieren.",
                "a/netz.cer": holder.der,
                "a/ca.crt.gz": gzip.compress(issuing.der),
            }
        ),
        "streamed zip": zipped({"netz.cer": holder.der, "ca.crt": middle}, seekable=False),
        "docx": in_word(leaf + middle),
        "mail text": in_mail((leaf + middle).replace("\n", " ")),
        "mail attachment": in_mail("Anbei.", gzip.compress((leaf + middle).encode())),
    } | {
        name: f"Schlüssel:\r\n{leaf}{middle}".encode(name)
        for name in ("utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    }
    for name, file in forms.items():
        response = add(gateway, file)
        assert (response.status, response.json().get("sha256")) == (201, holder.sha256), (name, response)


def test_what_is_no_certificate_is_named(gateway, pki, theirs):
    pem = theirs.certificate.read_bytes()
    for file, words in (
        (pki.make_crl(), "but a CRL"),
        (theirs.key.read_bytes(), "but a PRIVATE KEY"),
        (theirs.certificate.with_suffix(".csr").read_bytes(), "but a CERTIFICATE REQUEST"),
        (pem[:700], "cut short"),
        (pem.replace(b"\nM", b"\n?", 1), "damaged"),
        (zipped({"a.cer": pem})[:-40], "cut short"),
        (zipped({"a.cer": b"\0" * 20_000_000}), "too much"),
    ):
        response = add(gateway, file)
        assert (response.status, words in response.json()["detail"]) == (422, True), response


def test_a_certificate_from_a_url(gateway, pki, theirs):
    pki.answers["/alt"] = Message(302, {"Location": "/netz.cer.gz"})
    pki.answers["/netz.cer.gz"] = Message(200, {}, gzip.compress(theirs.der))
    pki.answers["/datei"] = Message(302, {"Location": "file:///etc/passwd"})
    partner = new_partner(gateway)
    added = gateway.cli_json("cert", "add", f"{pki.url}/alt", "--partner", partner)
    assert (added["sha256"], "plain-http" in codes(added["warnings"])) == (theirs.sha256, True)
    assert "404" in gateway.cli("cert", "add", f"{pki.url}/fehlt", "--partner", partner, status=1)
    assert "not followed" in gateway.cli("cert", "add", f"{pki.url}/datei", "--partner", partner, status=1)


@pytest.mark.parametrize(
    "making",
    [
        "pkcs12 -export",
        "pkcs12 -export -legacy",
        "pkcs12 -export -legacy -keypbe PBE-SHA1-RC4-128 -macalg md5",
        "pkcs8 -topk8 -v1 PBE-MD5-DES -provider legacy -provider default",
        "rsa -traditional -des3",
    ],
)
def test_our_key_under_a_password_with_old_ciphers(gateway, pki, tmp_path, making):
    holder = pki.issue("Wir")
    file = openssl(*making.split(), "-in", holder.both, "-passout", "pass:Größe 1")
    (tmp_path / "key").write_bytes(file if "pkcs12" in making else file + holder.certificate.read_bytes())
    (tmp_path / "password").write_text("Größe 1\r\n")
    command = ("cert", "add", tmp_path / "key", "--identity", US)
    assert "password" in gateway.cli(*command, status=1)
    assert gateway.cli_json(*command, "--password-file", tmp_path / "password")["sha256"] == holder.sha256


@pytest.mark.parametrize(("password", "typed"), [(" geheim ", " geheim \r\n"), ("geheim", "geheim \n")])
def test_spaces_around_a_password_count_only_if_they_belong_to_it(gateway, pki, tmp_path, password, typed):
    holder = pki.issue("Wir")
    openssl("pkcs12", "-export", "-in", holder.both, "-out", tmp_path / "wir.p12", "-passout", f"pass:{password}")
    (tmp_path / "password").write_bytes(typed.encode())
    options = ("--identity", US, "--use", "container", "--password-file", tmp_path / "password")
    assert gateway.cli_json("cert", "add", tmp_path / "wir.p12", *options)["sha256"] == holder.sha256


def test_every_finding_comes_at_once_with_its_rule_and_remedy(gateway, pki, tmp_path):
    extensions = (
        "keyUsage=digitalSignature\nextendedKeyUsage=serverAuth\nsubjectAltName=email:a@b.example,email:c@b.example\n"
    )
    holder = pki.issue("Partner", "rsa2048", "self", extensions, (-9 * DAY, -DAY), pss=False, subject="/CN=x")
    refused = add(gateway, holder.der, "as2,email").json()
    assert set(codes(refused["findings"])) == {
        "expired",
        "self-signed",
        "no-crl",
        "not-pss",
        "key-usage",
        "no-organisation",
        "mail-address",
        "key",
        "untrusted",
    }
    assert codes(refused["warnings"]) == ["not-for-mail", "shared"]
    assert all("RzÜ" in each["detail"] and "; " in each["detail"] for each in refused["findings"] + refused["warnings"])
    offline = marktbote_json(
        "cert", "check", holder.certificate, "--use", "as2,email", "--anchor", pki.root.certificate, status=1
    )
    assert (offline["findings"], offline["warnings"]) == (refused["findings"], refused["warnings"])
    assert codes(add(gateway, holder.der, policy="compatible").json()["findings"]) == ["expired"]


def test_a_crl_must_be_on_http(gateway, pki):
    holder = pki.issue("Partner", extensions=FOR_FILES + "crlDistributionPoints=URI:ldap://127.0.0.1/ca\n")
    assert codes(add(gateway, holder.der).json()["findings"]) == ["no-http-crl"]


def test_what_is_only_a_warning(gateway, pki):
    ec_authority = pki.issue("EC", "brainpool", extensions=FOR_CA + CRL_POINT)
    pki.publish(ec_authority, options="")
    signing_only = pki.issue("Partner", "brainpool", ec_authority, "keyUsage=digitalSignature\n" + CRL_POINT, pss=False)
    added = add(gateway, signing_only.certificate.read_bytes() + ec_authority.certificate.read_bytes()).json()
    assert (added["status"], codes(added["warnings"])) == ("good", ["not-pss", "key-usage", "ec-key"])

    successor = add(gateway, pki.issue("Partner", valid=(DAY, 400 * DAY)).der).json()
    assert (successor["status"], codes(successor["warnings"])) == ("not-yet-valid", ["not-yet-valid"])

    route = {"domain": "market", "channel": "email", "address": "edi@netz.example"}
    other = add(gateway, pki.issue_for_mail("Partner", "info@netz.example").der, "email", routes=[route])
    assert codes(other.json()["warnings"]) == ["other-address"]

    shared = pki.issue("Partner").der
    at_urls = [
        add(gateway, shared, routes=[route | {"channel": "as2", "address": url}])
        for url in ("a.example", "a.example", "b.example")
    ]
    assert [codes(response.json()["warnings"]) for response in at_urls] == [[], [], ["shared"]]


def test_tls_certificates_are_held_to_chapter_10(gateway, pki):
    def warnings_of(holder, identity):
        gateway.api("PUT", f"identities/{identity}", {"name": "Wir"})
        return codes(
            gateway.api(
                "POST", f"identities/{identity}/certificates", holder.both.read_bytes(), use="tls-server,tls-client"
            )["warnings"]
        )

    one, other = fresh_mp_id(), fresh_mp_id()
    assert warnings_of(pki.issue_for_rest("/CN=ws"), one) == []
    assert warnings_of(pki.issue_for_rest("/CN=ws"), other) == ["tls-names"]
    flawed = pki.issue_for_rest("/CN=neu", host="a.example,DNS:b.example", crl="", kind="nist")
    assert warnings_of(flawed, one) == ["no-crl", "host-name", "tls-key", "tls-names"]
    server_only = pki.issue_for_rest("/CN=ws", uses="serverAuth").both.read_bytes()
    refused = gateway.request("POST", f"identities/{one}/certificates", server_only, use="tls-client")
    assert (refused.status, codes(refused.json()["findings"])) == (422, ["key-usage"])


@pytest.mark.parametrize("name", ["smime_raida_prod.crt", "smime_raida_test.crt"])
def test_the_real_certificates_of_the_redispatch_hub(samples, name):
    file = samples / "certs" / name
    today = marktbote_json("cert", "check", file, "--use", "email", status=1)
    assert (codes(today["findings"])[0], today["key"], today["notChecked"]) == (
        "expired",
        "RSA-2048",
        ["chain", "revocation"],
    )
    assert {point.partition(":")[0] for point in today["crls"]} == {"http", "ldap"}
    assert "It passes" in marktbote("cert", "check", file, "--use", "email", "--at", today["notBefore"])


@pytest.mark.parametrize(
    ("options", "use", "expected"),
    [
        (
            ["--kind", "smime", "--email", "edi@wir.example", "--organization", "Werke Süd, GmbH"],
            "email",
            ["email:edi@wir.example", 'O = "Werke Süd, GmbH", CN = pseudonym:PN', "E-mail Protection"],
        ),
        (
            ["--kind", "tls", "--hostname", "ws.wir.example"],
            "tls-server,tls-client",
            ["DNS:ws.wir.example", "O = Wir, CN = ws.wir.example", "TLS Web Client"],
        ),
    ],
)
def test_a_request_is_answered_by_a_ca_and_finds_its_key(gateway, pki, tmp_path, options, use, expected):
    request, answer = tmp_path / "a.csr", tmp_path / "a.crt"
    gateway.cli("cert", "request", "--identity", US, *options, "-o", request)
    shown = run("openssl", "req", "-in", request, "-verify", "-text", "-nameopt", "oneline,-esc_msb")
    assert all(words in shown.stdout.decode() for words in [*expected, "(3072 bit)"]), shown.stdout.decode()
    assert b"verify OK" in shown.stdout + shown.stderr

    (tmp_path / "more").write_text(CRL_POINT.format(crl=pki.url + pki.crl_path()))
    signer = ["-CA", pki.root.certificate, "-CAkey", pki.root.key, "-sigopt", "rsa_padding_mode:pss"]
    openssl(
        "x509",
        "-req",
        "-in",
        request,
        *signer,
        "-copy_extensions",
        "copy",
        "-extfile",
        tmp_path / "more",
        "-days",
        400,
        "-out",
        answer,
    )
    assert len(gateway.api("GET", f"identities/{US}/certificate-requests")["items"]) == 1
    assert gateway.cli_json("cert", "add", answer, "--identity", US, "--use", use)["status"] == "good"
    assert gateway.api("GET", f"identities/{US}/certificate-requests")["items"] == []


def test_a_request_refuses_what_a_certificate_cannot_say(gateway, theirs):
    for names in (
        {"kind": "smime"},
        {"kind": "tls"},
        {"kind": "tls", "hostname": "a.example,DNS:b.example"},
        {"kind": "smime", "email": "a@b.example", "country": "Deutschland"},
    ):
        assert gateway.request("POST", f"identities/{US}/certificate-requests", names).status == 422
    assert "answers none" in gateway.cli("cert", "add", theirs.certificate, "--identity", US, status=1)
