"""The certificates of the home network, made by pyca/cryptography from chapter 2 of the detail specification."""

import datetime
import itertools

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

CLS_ID = "EXYZ0012345678"
SMGW_ID = "ESMG0000000001"
CURVES = {
    "brainpoolP256r1": ec.BrainpoolP256R1,
    "brainpoolP384r1": ec.BrainpoolP384R1,
    "brainpoolP512r1": ec.BrainpoolP512R1,
    "prime256v1": ec.SECP256R1,
    "secp384r1": ec.SECP384R1,
    "secp521r1": ec.SECP521R1,
}
PEM, DER = serialization.Encoding.PEM, serialization.Encoding.DER
SM_PKI = "SM-Test-PKI-DE"


def key_usage(*allowed):
    names = "digital_signature content_commitment key_encipherment data_encipherment key_agreement key_cert_sign"
    return x509.KeyUsage(
        **{name: name in allowed for name in [*names.split(), "crl_sign", "encipher_only", "decipher_only"]}
    )


class Holder:
    """`certificate` and `key` are files. `chain` also has the sub-CA's certificate."""

    def __init__(self, stem, x509_certificate, private_key, issuer):
        self.x509, self.private_key, self.issuer = x509_certificate, private_key, issuer
        self.pem = x509_certificate.public_bytes(PEM).decode()
        self.der = x509_certificate.public_bytes(DER)
        self.sha256 = x509_certificate.fingerprint(hashes.SHA256()).hex()
        self.certificate, self.key, self.chain = (stem.with_suffix(end) for end in (".crt", ".key", ".chain"))
        self.certificate.write_text(self.pem)
        self.chain.write_text(self.pem + (issuer.pem if issuer and issuer.issuer else ""))
        self.key.write_bytes(self.key_as(PEM))

    def key_as(self, encoding):
        """In the form of RFC 5915."""
        form = serialization.PrivateFormat.TraditionalOpenSSL
        return self.private_key.private_bytes(encoding, form, serialization.NoEncryption())


class HomePki:
    def __init__(self, folder):
        self.folder = folder
        self.numbers = itertools.count(1)

    def make(self, name, *, curve="brainpoolP256r1", issuer=None, organisation=None, days=(-1, 700), **options):
        """Options: extensions, serial, and signer for a key that is neither its own nor the issuer's."""
        number = next(self.numbers)
        key = ec.generate_private_key(CURVES[curve]())
        attributes = {
            NameOID.COMMON_NAME: name,
            NameOID.ORGANIZATION_NAME: organisation,
            NameOID.SERIAL_NUMBER: str(number),
        }
        subject = x509.Name([x509.NameAttribute(oid, value) for oid, value in attributes.items() if value])
        now = datetime.datetime.now(datetime.UTC)
        builder = x509.CertificateBuilder(
            issuer_name=issuer.x509.subject if issuer else subject,
            subject_name=subject,
            public_key=key.public_key(),
            serial_number=options.get("serial") or x509.random_serial_number() | 1 << 100,
        )
        builder = builder.not_valid_before(now + datetime.timedelta(days[0]))
        builder = builder.not_valid_after(now + datetime.timedelta(days[1]))
        both_roles = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
        usual = [x509.BasicConstraints(False, None), key_usage("digital_signature"), both_roles]
        for extension in options.get("extensions", usual):
            builder = builder.add_extension(extension, critical=False)
        signer = options.get("signer") or issuer
        made = builder.sign(signer.private_key if signer else key, hashes.SHA256())
        return Holder(self.folder / f"holder-{number}", made, key, issuer)

    def smgw(self, device=SMGW_ID, **options):
        return self.make(f"{device.lower()}.smgw", **options)

    def cls(self, device=CLS_ID, **options):
        return self.make(f"{device.lower()}.cls", **options)

    def authority(self, name, issuer=None, organisation=SM_PKI):
        extensions = [x509.BasicConstraints(True, 0 if issuer else 1), key_usage("key_cert_sign")]
        return self.make(name, issuer=issuer, organisation=organisation, days=(-2000, 2000), extensions=extensions)

    def from_sm_pki(self, sub_ca, name=f"{SMGW_ID}.SMGW", **options):
        """The certificate that an SMGW has for the WAN, where it is only ever a client."""
        only_client = [key_usage("digital_signature"), x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])]
        return self.make(name, issuer=sub_ca, organisation=SM_PKI, **{"extensions": only_client} | options)
