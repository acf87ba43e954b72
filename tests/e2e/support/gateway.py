"""A gateway as a process, with its admin API and its database."""

import contextlib
import hashlib
import json
import os
import resource
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlencode

from .basics import IS_SANITIZED, PROGRAM, marktbote, marktbote_json, port_of, reserve_port, run, wait_for
from .contract import Contract
from .files import OUR_EIC, US
from .web import fetch


class Gateway:
    _contracts = {}

    def __init__(self, directory, settings="", mode="TEST", program=PROGRAM):
        self.directory = directory
        self.program = program
        self.process = None
        self.reservations = {name: reserve_port() for name in ("admin", "http", "https", "sftp", "smtp", "as4")}
        self.port = {name: port_of(reservation) for name, reservation in self.reservations.items()}
        marktbote("init", directory, program=program)
        self.configure(settings, mode)

    def configure(self, settings, mode="TEST"):
        listen = "".join(f'{name} = "127.0.0.1:{port}"\n' for name, port in self.port.items())
        (self.directory / "marktbote.toml").write_text(f'mode = "{mode}"\n[listen]\n{listen}{settings}\n')

    def launch(self, program=None, flags=(), **options):
        command = [program or self.program, "serve", "--dir", self.directory, *flags]
        with open(self.directory / "log", "ab") as log:
            self.process = subprocess.Popen(command, stderr=log, **options)

    def start(self, **options):
        self.launch(**options)
        wait_for(self.is_ready, 60)
        return self

    def is_ready(self):
        assert self.process.poll() is None, self.log()
        try:
            return fetch(self.port["admin"], "GET", "/readyz").status == 200
        except OSError:
            return False

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            try:
                assert self.process.wait(60) == 0, self.log()
            finally:
                self.process.kill()

    def dispose(self):
        try:
            self.stop()
        finally:
            for reservation in self.reservations.values():
                reservation.close()
            # pytest keeps the folders of its last runs, and a cluster has some 40 MB.
            shutil.rmtree(self.directory / "postgres", ignore_errors=True)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return (self.directory / "log").read_text()

    def cap(self, memory, cpu_seconds):
        """Past either, the running gateway fails or is killed."""
        if not IS_SANITIZED:
            resource.prlimit(self.process.pid, resource.RLIMIT_DATA, (memory, memory))
            resource.prlimit(self.process.pid, resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds))
        return self

    def assert_memory_stayed_below(self, limit):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        assert IS_SANITIZED or int(status.partition("VmHWM:")[2].split()[0]) * 1024 < limit

    def postmaster(self):
        return int((self.directory / "postgres/data/postmaster.pid").read_text().split()[0])

    def sql(self, statement, **options):
        folder = os.open(self.directory / "postgres", os.O_RDONLY)
        try:
            connection = f"host=/proc/self/fd/{folder} user=marktbote dbname=postgres port=5432"
            result = run("psql", "-XAt", connection, "-c", statement, pass_fds=[folder], **options)
            return (result.stdout + result.stderr).decode().strip()
        finally:
            os.close(folder)

    def cli(self, *arguments, **options):
        return marktbote("--dir", self.directory, *arguments, program=self.program, **options)

    def cli_json(self, *arguments, **options):
        return marktbote_json("--dir", self.directory, *arguments, program=self.program, **options)

    def authorization(self):
        return {"Authorization": f"Bearer {(self.directory / 'admin.token').read_text().strip()}"}

    def contract(self):
        if self.program not in Gateway._contracts:
            Gateway._contracts[self.program] = Contract(
                fetch(self.port["admin"], "GET", "/v1/openapi.json", None, self.authorization()).json()
            )
        return Gateway._contracts[self.program]

    def request(self, method, path, body=None, headers=None, **query):
        contract = self.contract()
        target = f"/v1/{path}?{urlencode(query)}" if query else f"/v1/{path}"
        sent = json.dumps(body) if isinstance(body, dict) else body
        response = fetch(self.port["admin"], method, target, sent, self.authorization() | (headers or {}))
        contract.check(method, f"/v1/{path}".partition("?")[0], body, response)
        return response

    def api(self, method, path, body=None, headers=None, **query):
        response = self.request(method, path, body, headers, **query)
        assert response.status in (200, 201, 204), response
        return response.json() if response.body else None

    def add_identity(self, pki, holder, mp_id=US, use="as2,container", **fields):
        self.holder = holder
        self.api("POST", "trust-anchors", pki.root.der)
        self.api("PUT", f"identities/{mp_id}", {"name": "Wir", "eics": [OUR_EIC] if mp_id == US else []} | fields)
        self.api("POST", f"identities/{mp_id}/certificates", holder.both.read_bytes(), use=use)
        return self

    def add_tls(self, holder, use="tls-server", mp_id=US):
        self.api("POST", f"identities/{mp_id}/certificates", holder.both.read_bytes(), use=use)
        return self

    def send(self, payload, **query):
        return self.api("POST", "messages", payload, **query)

    def message(self, message):
        return self.api("GET", f"messages/{message['id']}")

    def messages(self, **query):
        return self.api("GET", "messages", limit=1000, **query)["items"]

    def carrying(self, payload, **query):
        return self.messages(q=hashlib.sha256(payload).hexdigest(), **query)

    def arrival(self, payload):
        """The one message that has brought this file in."""
        (message,) = wait_for(lambda: self.carrying(payload, direction="in"))
        return message

    def certificate(self, holder):
        return self.api("GET", f"certificates/{holder.sha256}")

    def notices(self, **query):
        """Oldest first."""
        return self.api("GET", "notices", limit=1000, **query)["items"][::-1]

    def alerts(self, words):
        return [alert for alert in self.notices(kind="alert") if words in alert["subject"] + alert["text"]]

    def await_reviews(self):
        """Until every rejected message has been looked at, and what followed from that is sent."""
        wait_for(
            lambda: self.sql("SELECT count(*) FROM messages WHERE state = 'rejected' AND reviewed_under IS NULL") == "0"
        )
        wait_for(lambda: all(notice["problem"] for notice in self.notices(state="queued")))

    def latest(self, **query):
        return self.api("GET", "messages", limit=1, **query)["items"][0]

    @contextlib.contextmanager
    def failing_commits(self):
        """Meanwhile the ledger takes no new message."""
        self.sql(
            "CREATE CONSTRAINT TRIGGER fault AFTER INSERT ON messages INITIALLY DEFERRED "
            "FOR EACH ROW EXECUTE FUNCTION refuse_change()"
        )
        try:
            yield
        finally:
            self.sql("DROP TRIGGER fault ON messages")

    def content(self, message, part="payload"):
        response = self.request("GET", f"messages/{message['id']}/{part}")
        assert response.status == 200, response
        return response.body

    def act(self, message, action):
        return self.api("POST", f"messages/{message['id']}/{action}")

    def await_state(self, message, state):
        return self.await_message(message, lambda now: now["state"] == state)

    def await_problem(self, message):
        return self.await_message(message, lambda now: now["problem"])["problem"]

    def await_message(self, message, condition):
        try:
            return wait_for(lambda: condition(now := self.message(message)) and now)
        except AssertionError as failure:
            raise AssertionError(self.message(message)) from failure


def codes(findings):
    return [finding["code"] for finding in findings]


def kinds(message):
    return [event["kind"] for event in message["events"]]


def steps(test_result):
    """The status of each step of the first route that `partner test` has tested."""
    return {step["step"]: step["status"] for step in test_result["routes"][0]["steps"]}
