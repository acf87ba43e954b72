"""The numbered files of a run, and the way that each takes."""

import itertools
import random
from dataclasses import dataclass

from support.files import activation, mscons, schedule

CHANNELS = ("as2", "email", "sftp", "rest", "as4")
DOMAINS = ("market", "schedule", "redispatch")
WAYS_OUT = ("api", "folder")
WAYS_IN = ("api", "folder", "webhook")
# A round has one file for each channel in each direction.
ROUND = 2 * len(CHANNELS)
# Bytes that gzip cannot shrink. A large file is past the 512 KiB that a gateway keeps in memory.
SMALL = (5_000, 8_000)
LARGE = (550_000, 600_000)
SHARE_OF_LARGE = 0.005


def way_in(channel, domain):
    """An identity sets the way for each domain. Each channel has an identity, and pairs them differently."""
    return WAYS_IN[(CHANNELS.index(channel) + DOMAINS.index(domain)) % len(WAYS_IN)]


@dataclass
class File:
    number: int
    sender: object
    receiver: object
    channel: str
    domain: str
    way_out: str
    is_large: bool
    seed: int

    def __str__(self):
        return f"file {self.number} (from {self.sender.name}: {self.way_out} > {self.channel} > {self.way_in})"

    @property
    def way_in(self):
        return way_in(self.channel, self.domain)

    @property
    def name(self):
        return f"{self.number}.{'txt' if self.domain == 'market' else 'xml'}"

    def make_payload(self):
        chance = random.Random(self.seed)
        size = chance.randint(*(LARGE if self.is_large else SMALL))
        filling = f"{self.number} {chance.randbytes(size).hex()}".encode()
        ours = self.sender.parties[self.channel]
        theirs = self.receiver.parties[self.channel]
        if self.domain == "market":
            return mscons(ours.mp_id, theirs.mp_id).replace(b"QTY", b"FTX+ACB+++%b'QTY" % filling, 1)
        is_schedule = self.domain == "schedule"
        document = schedule(ours.eic, theirs.eic) if is_schedule else activation(ours.mp_id, theirs.mp_id)
        return document.replace(b"</", b"<!-- %b --></" % filling)


def _shuffled_again_and_again(choices, chance):
    while True:
        yield from chance.sample(choices, len(choices))


def plan_rounds(companies, count, chance):
    """Any six rounds from the start cover every pairing of direction, channel, way out and way in."""
    lanes = list(itertools.product(itertools.permutations(companies), CHANNELS))
    variants = list(itertools.product(DOMAINS, WAYS_OUT))
    variants_of = {lane: _shuffled_again_and_again(variants, chance) for lane in lanes}
    numbers = itertools.count(1)

    def plan_file(lane):
        (sender, receiver), channel = lane
        domain, way_out = next(variants_of[lane])
        is_large = chance.random() < SHARE_OF_LARGE
        return File(next(numbers), sender, receiver, channel, domain, way_out, is_large, chance.getrandbits(64))

    return [[plan_file(lane) for lane in chance.sample(lanes, ROUND)] for _ in range(count)]
