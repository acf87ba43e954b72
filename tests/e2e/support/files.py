"""Market files. Each one is new, so that none is taken for a repeat."""

import itertools

US = "4012345393651"
OUR_ADDRESS = "edi@wir.example"
OUR_EIC = "10XDE-EON-NETZ-C"
_serial = itertools.count(1)


def fresh_mp_id():
    start = f"990{next(_serial):09}"
    weighted = sum(map(int, start[0::2])) + 2 * sum(map(int, start[1::2]))
    return f"{start}{-weighted % 10}"


def mscons(sender, receiver, readings=2, test=False):
    """With a Latin-1 letter, a bare LF and a bare CR, which a careless transport would change."""
    reference = f"R{next(_serial)}"
    head = f"UNA:+.? 'UNB+UNOC:3+{sender}:500+{receiver}:500+261220:0900+{reference}++TL{'++++1' if test else ''}'\n"
    message = b"UNH+1+MSCONS:D:04B:UN:2.4c'\rNAD+DP++++Stra\xdfe'" + b"QTY+220:4.2'\r\n" * readings
    return head.encode() + message + f"UNT+{readings + 3}+1'UNZ+1+{reference}'\n\n".encode()


def _document(root, sender, receiver, scheme):
    return (
        f'<?xml version="1.0"?>\n<{root}><DocumentIdentification v="D{next(_serial)}"/><DocumentType v="A96"/>'
        f'<SenderIdentification v="{sender}" codingScheme="{scheme}"/><ReceiverIdentification v="{receiver}"/></{root}>'
    ).encode()


def activation(sender, receiver):
    return _document("ActivationDocument", sender, receiver, "NDE")


def schedule(sender, receiver):
    return _document("ScheduleMessage", sender, receiver, "A01")
