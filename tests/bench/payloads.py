"""Market files of a given size, each one new. Their values are random, so they compress as real ones do."""

import random
import uuid

# Far beyond the window of deflate, so repeating a block does not make a large file easier.
BLOCK_SIZE = 2**20


def _value():
    return f"{random.randrange(100_000)}.{random.randrange(1000):03}"


def _reading(_number):
    return f"QTY+220:{_value()}'"


def _interval(number):
    return f'<Interval><Pos v="{number % 96 + 1}"/><Qty v="{_value()}"/></Interval>\r\n'


def _filling(make_line, size):
    """Blocks of whole lines, of at most that size in all."""
    lines = []
    length = 0
    while length + len(line := make_line(len(lines))) <= min(size, BLOCK_SIZE):
        lines.append(line)
        length += len(line)
    block = "".join(lines).encode()
    repeats, rest = divmod(size, len(block))
    return [block] * repeats + ([] if rest < 100 else _filling(make_line, rest))


def mscons(sender, receiver, size):
    """In pieces, of which the large ones share their memory."""
    reference = uuid.uuid4().hex[:14].upper()
    head = f"UNA:+.? 'UNB+UNOC:3+{sender}:500+{receiver}:500+261220:0900+{reference}++TL'UNH+1+MSCONS:D:04B:UN:2.4c'"
    readings = _filling(_reading, size - len(head) - 50)
    segments = sum(block.count(b"'") for block in readings) + 2
    return [head.encode(), *readings, f"UNT+{segments}+1'UNZ+1+{reference}'".encode()]


def with_keys(payload):
    """Eight business keys in place of as many bytes: a document, its process, and three locations with a reference."""
    keys = f"BGM+7+{uuid.uuid4().hex}+9'RFF+Z13:13025'"
    for _ in range(3):
        keys += f"RFF+AGI:{uuid.uuid4().hex}'LOC+172+{random.randrange(10**10, 10**11)}'"
    start = payload.index(b"QTY")
    return payload[:start] + keys.encode() + payload[payload.index(b"QTY", start + len(keys)) :]


def activation(sender, receiver, size):
    """A Redispatch order, in pieces."""
    head = (
        '<?xml version="1.0" encoding="UTF-8"?>\r\n'
        f'<ActivationDocument><DocumentIdentification v="{uuid.uuid4().hex}"/>'
        f'<DocumentVersion v="1"/><DocumentType v="A96"/><SenderIdentification v="{sender}" codingScheme="NDE"/>'
        f'<ReceiverIdentification v="{receiver}" codingScheme="NDE"/><ActivationTimeSeries><Period>'
    )
    tail = "</Period></ActivationTimeSeries></ActivationDocument>"
    return [head.encode(), *_filling(_interval, size - len(head) - len(tail)), tail.encode()]


def small(kind, sender, receiver, count, size=10_000):
    return [b"".join(kind(sender, receiver, size)) for _ in range(count)]


USUAL_FOR = {"as2": mscons, "email": mscons, "sftp": activation, "rest": activation, "as4": mscons}
