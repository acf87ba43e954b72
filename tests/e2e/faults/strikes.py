"""The faults. Each one sets a batch of files going, strikes while they are under way, and mends what it broke."""

import collections
import contextlib
import resource
import time

from .files import CHANNELS

# After so many seconds a fault strikes whatever it finds. A gateway that loses files must not hang the test.
PATIENCE = 20
# Far below a large file, and above a small one, which still has to reach the inbox folder.
ROOM_IN_FULL_SPOOL = 100_000

KILL = "kill after an acknowledgement"
KILL_AT_COMMIT = "kill before the commit"
STOP = "database stop after an acknowledgement"
STOP_AT_COMMIT = "database stop before the commit"
CUT_BODY = "cut in mid-body"
CUT_ANSWER = "cut before the answer"
FULL_SPOOL = "full spool"

# "out" is a file that the company hands in.
COMMITS = {*CHANNELS, "out"}
# What each kind must have hit by the end of a run.
TARGETS = {
    KILL: {"gateway"},
    KILL_AT_COMMIT: COMMITS,
    STOP: {"database"},
    STOP_AT_COMMIT: COMMITS,
    CUT_BODY: {*CHANNELS, "api", "webhook"},
    CUT_ANSWER: COMMITS | {"webhook"},
    FULL_SPOOL: set(CHANNELS),
}


def plan_faults(kills, chance):
    """A kill before the commit takes both gateways of a company, and so counts as two."""
    double_kills = max(2, kills // 8)
    single_kills = max(1, kills - 2 * double_kills)
    others = [STOP, STOP_AT_COMMIT, CUT_BODY, CUT_ANSWER, FULL_SPOOL] * max(2, kills // 16)
    faults = [KILL] * single_kills + [KILL_AT_COMMIT] * double_kills + others
    chance.shuffle(faults)
    return faults


def _gather(look, wanted):
    """What look() finds once that includes all that is wanted, or when patience ends."""
    give_up = time.monotonic() + PATIENCE
    while not (found := look()) >= wanted and time.monotonic() < give_up:
        time.sleep(0.05)
    return found


class Striker:
    def __init__(self, backends, journal, chance):
        self.backends = backends
        self.journal = journal
        self.chance = chance
        self.kills = 0
        self.strikes = collections.Counter()
        self.hits = {kind: set() for kind in TARGETS}

    def strike(self, kind, batch):
        methods = {
            KILL: self._kill,
            KILL_AT_COMMIT: self._kill_at_commit,
            STOP: self._stop_database,
            STOP_AT_COMMIT: self._stop_database_at_commit,
            CUT_BODY: self._cut_bodies,
            CUT_ANSWER: self._cut_answers,
            FULL_SPOOL: self._fill_spool,
        }
        self.hits[kind] |= methods[kind](batch)
        self.strikes[kind] += 1

    def misses(self):
        return {kind: missed for kind, targets in TARGETS.items() if (missed := targets - self.hits[kind])}

    def _send(self, batch):
        for file in batch:
            self.backends[file.sender].send(file)

    def _choose_company(self):
        return self.chance.choice(list(self.backends))

    def _send_until_some_step(self, batch):
        """Returns the company whose gateway has this moment acknowledged a file, or handed one over."""
        step = len(self.journal.steps) + self.chance.randint(1, len(batch) // 2)
        self._send(batch)
        self.journal.wait_until(lambda: len(self.journal.steps) >= step, PATIENCE)
        return self.journal.steps[-1]

    @contextlib.contextmanager
    def _commits_held(self, company, batch):
        """A gateway that answers before its commit has by now said yes on every channel, for files that it can lose."""
        with company.barrier.closed():
            self._send(batch)
            yield _gather(company.barrier.held, COMMITS)

    def _kill_gateway(self, gateway):
        assert gateway.process.poll() is None, f"a gateway has ended by itself: {gateway.log()[-3000:]}"
        gateway.kill()
        self.kills += 1

    def _kill(self, batch):
        cluster = self._send_until_some_step(batch).cluster
        gateway = self.chance.choice(cluster.gateways)
        self._kill_gateway(gateway)
        gateway.start()
        return {"gateway"}

    def _kill_at_commit(self, batch):
        company = self._choose_company()
        with self._commits_held(company, batch) as held:
            for gateway in company.cluster.gateways:
                self._kill_gateway(gateway)
            # As if the kill had come just before the word COMMIT, which PostgreSQL would otherwise still obey.
            company.barrier.abort_held()
        for gateway in company.cluster.gateways:
            gateway.start()
        return held

    def _stop_database(self, batch):
        postgres = self._send_until_some_step(batch).cluster.postgres
        postgres.stop_at_once()
        postgres.resume()
        return {"database"}

    def _stop_database_at_commit(self, batch):
        company = self._choose_company()
        with self._commits_held(company, batch) as held:
            company.cluster.postgres.stop_at_once()
            company.cluster.postgres.resume()
        return held

    def _cut_bodies(self, batch):
        """An order that meets no file of this batch stands until one comes."""
        orders = [(way, proxy.cuts_next_body) for company in self.backends for way, proxy in company.proxies.items()]
        return self._carry_out(orders, batch)

    def _carry_out(self, orders, batch):
        """Each order is an event, which is cleared when its fault has struck."""
        for _way, order in orders:
            order.set()
        self._send(batch)
        ways = {file.channel for file in batch}
        ways |= {"api" for file in batch if file.way_out == "api"}
        ways |= {"webhook" for file in batch if file.way_in == "webhook"}
        return _gather(lambda: {way for way, order in orders if not order.is_set()}, ways)

    def _cut_answers(self, batch):
        """The commits go through after the cut, so that each retry is a repeat."""
        company = self._choose_company()
        orders = [backend.loses_next_webhook_answer for backend in self.backends.values()]
        for order in orders:
            order.set()
        with self._commits_held(company, batch) as held:
            for proxy in company.proxies.values():
                proxy.cut_all()
        wanted = {"webhook" for file in batch if file.way_in == "webhook"}
        return held | _gather(lambda: {"webhook" for order in orders if not order.is_set()}, wanted)

    def _fill_spool(self, batch):
        """A limit on the size of files makes writes fail as a full disk does, and needs no file system of its own."""
        company = self._choose_company()
        first_of_lane = {(file.sender, file.channel): file for file in reversed(batch)}
        for file in first_of_lane.values():
            file.is_large = True
        (partner,) = set(self.backends) - {company}
        turned_away = (
            "SELECT DISTINCT channel FROM messages "
            f"WHERE state = 'queued' AND problem_code IS NOT NULL AND size > {ROOM_IN_FULL_SPOOL}"
        )
        with contextlib.ExitStack() as limits:
            for gateway in company.cluster.gateways:
                limits.enter_context(_file_size_limit(gateway.process.pid, ROOM_IN_FULL_SPOOL))
            self._send(batch)
            return _gather(lambda: set(partner.cluster.sql(turned_away).split()), TARGETS[FULL_SPOOL])


@contextlib.contextmanager
def _file_size_limit(pid, size):
    soft, hard = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (soft, hard))
