"""Steckbriefe in the layout of RzÜ annexes 1, 3 and 4: as text, and as LibreOffice saves them."""

from xml.sax.saxutils import escape

from .basics import run

EMPTY_PEM = "-----BEGIN CERTIFICATE-----\n<String des Zertifikats>\n-----END CERTIFICATE-----"
COMPANY = "Netzgesellschaft Überall-Süd für Strom, Gas & Wärme GmbH & Co. KG"
CONTACTS = [
    ("Müller, Jörg", "marktkommunikation.strom-und-gas@netzgesellschaft-ueberall-sued.example"),
    ("Technik", "name@netz.example"),
]


def _people(title, count, people):
    rows = [(title,)]
    for number in range(count):
        name, email = people[number] if number < len(people) else ("<Nachname>, <Vorname>", "<E-Mail-Adresse>")
        rows += [(f"{number + 1}. Ansprechpartner",), ("Name", name), ("Telefon", "030 1234567890"), ("E-Mail", email)]
    return rows


def _general(channel, mp_ids, company):
    more = [*mp_ids[1:], *["ggf. weitere <MP-ID>"] * 3][:3]
    return [
        ("Unternehmensname des Marktpartners laut Handelsregister", company),
        ("Marktpartner-ID und Marktrolle", mp_ids[0], "Netzbetreiber"),
        *(("Marktpartner-ID und Marktrolle (weitere optional)", each, "ggf. weitere <Marktrolle>") for each in more),
        *_people(f"Kontakt Marktpartner {channel}", 2, CONTACTS[:1]),
        *_people(f"Kontakt Technik {channel}", 3, CONTACTS[::-1]),
    ]


def as2_form(mp_ids, url, pem, tls_pem=EMPTY_PEM, company=COMPANY):
    return [
        *_general("AS2", mp_ids, company),
        ("Netzwerk",),
        ("AS2-URL", url),
        ("IP-Adresse (Firewall)", "192.0.2.1"),
        ("Zusätzliche Absender-IP-Adresse (optional)", "-/-"),
        ("AS2-Zertifikat",),
        ("AS2-ID", "Die MP-ID."),
        ("Öffentliches AS2-Zertifikat", pem),
        ("TLS-Zertifikat",),
        ("Öffentliches TLS-Zertifikat", tls_pem),
    ]


def sftp_form(mp_ids, url, server, client, pem, port="22 (Standard SFTP)"):
    """`server` and `client` are each a fingerprint and a key."""
    return [
        *_general("SFTP", mp_ids, COMPANY),
        ("SFTP Server",),
        ("SFTP-Server Adresse (Empfang)", url),
        ("IP-Port (Firewall)", port),
        ("SSH Public Key Fingerprint", server[0]),
        ("SSH Public Key", server[1]),
        ("SFTP-Client",),
        ("SFTP Benutzername", f"netz{mp_ids[0]}"),
        ("SSH Public Key Fingerprint", client[0]),
        ("SSH Public Key", client[1]),
        ("S/MIME Zertifikat",),
        ("Öffentliches S/MIME-Zertifikat (Inhaltsdatensicherung für Senden & Empfang)", pem),
    ]


def _names(issuer, subject, label, alternative):
    blanks = {
        "CN": "<Common Name>",
        "OU": "<Organisationseinheit>",
        "O": "<Organisation>",
        "L": "<Ort>",
        "ST": "<Bundesland>",
        "C": "<Land>",
    }
    rows = []
    for title, name in (("1. Aussteller (Issuer DN)", issuer), ("2. Antragsteller (Subject DN)", subject)):
        rows += [
            (title,),
            *(
                (key + " (optional)" * (key in ("OU", "L", "ST")), name.get(key, blank))
                for key, blank in blanks.items()
            ),
        ]
    return [*rows, ("3. Alternativer Antragsteller (SAN)",), (label, alternative)]


def rest_form(subjects, url, smime_subject):
    """`subjects` are those of the TLS certificates, by MP-ID."""
    rows = [*_general("WS", list(subjects), COMPANY), ("Netzwerk",), ("WS-URL", url)]
    for mp_id, subject in subjects.items():
        rows += [("Öffentliches TLS-Zertifikat für", mp_id), *_names({"CN": "Root"}, subject, "DNS-name", "localhost")]
    rows += [("Öffentliches TLS-Zertifikat für", "ggf. weitere <MPID>"), *_names({}, {}, "DNS-name", "<Domänenname>")]
    return [
        *rows,
        ("Öffentliches S/MIME-Zertifikat",),
        *_names({"CN": "Root"}, smime_subject, "RFC822-Name", "<Mailadresse> oder <Domainname>"),
    ]


def as_text(rows):
    return "".join("\t".join(row) + "\n" for row in rows)


DOCUMENT = """<?xml version="1.0" encoding="UTF-8"?>
<office:document {namespaces} office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.text">
<office:automatic-styles>
<style:style style:name="bold" style:family="text"><style:text-properties fo:font-weight="bold"/></style:style>
<style:style style:name="cell" style:family="table-cell">
<style:table-cell-properties fo:border="0.5pt solid #000000" fo:padding="1mm" style:vertical-align="middle"/>
</style:style>
<style:page-layout style:name="A4">
<style:page-layout-properties fo:page-width="21cm" fo:page-height="29.7cm" fo:margin="1.5cm"/></style:page-layout>
</office:automatic-styles>
<office:master-styles><style:master-page style:name="Standard" style:page-layout-name="A4">
<style:header><text:p>Steckbrief</text:p></style:header>
<style:footer><text:p>Seite <text:page-number/> von <text:page-count/></text:p></style:footer>
</style:master-page></office:master-styles>
<office:body><office:text><text:h>Unsere Angaben</text:h>
<table:table><table:table-column table:number-columns-repeated="4"/>{rows}</table:table>
<text:p>Hinweis: Bitte bestätigen Sie den Empfang.</text:p></office:text></office:body></office:document>"""
NAMESPACES = {"office": "office", "style": "style", "text": "text", "table": "table", "fo": "xsl-fo-compatible"}


def _cell(text, span):
    """Every line is split into two runs."""
    lines = (
        f'<text:p>{escape(line[:5])}<text:span text:style-name="bold">{escape(line[5:])}</text:span></text:p>'
        for line in text.strip().split("\n")
    )
    covered = "<table:covered-table-cell/>" * (span - 1)
    attributes = f'table:style-name="cell" table:number-columns-spanned="{span}"'
    return f"<table:table-cell {attributes}>{''.join(lines)}</table:table-cell>{covered}"


def convert(folder, kind, files):
    profile = f"-env:UserInstallation=file://{folder}/profile"
    run("soffice", profile, "--headless", "--convert-to", kind, "--outdir", folder, *files)


def save_with_libreoffice(folder, forms):
    """Writes NAME.docx and NAME.pdf for each."""
    spans = {1: [4], 2: [2, 2], 3: [2, 1, 1]}
    namespaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for prefix, name in NAMESPACES.items()
    )
    for name, rows in forms.items():
        table = "".join(
            f"<table:table-row>{''.join(map(_cell, row, spans[len(row)]))}</table:table-row>" for row in rows
        )
        (folder / f"{name}.fodt").write_text(DOCUMENT.format(namespaces=namespaces, rows=table))
    for kind in ("docx", "pdf"):
        convert(folder, kind, folder.glob("*.fodt"))
