"""A PostgreSQL that belongs to no gateway, so that a test can stop, freeze and replace it."""

import contextlib
import itertools
import secrets
import signal
from pathlib import Path

from .basics import run, wait_for
from .daemon import AS_SERVER, Daemon, children_of, send_signal

SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "jit": "off",
    # Tests end processes and cut no power, so what the kernel has been given is safe.
    "fsync": "off",
    # A commit that does not wait for its log then stays in memory for long, and a stop loses it.
    "wal_writer_delay": "10s",
    # Shared memory in files of its own folder, which a killed server cannot leave behind.
    "dynamic_shared_memory_type": "mmap",
}


def postgres_program(name):
    installed = Path("/usr/lib/postgresql").glob("*/bin/postgres")
    newest = max(installed, key=lambda path: int(path.parts[-3]))
    return newest.with_name(name)


class Postgres(Daemon):
    """A new server, or a standby of `primary`."""

    def __init__(self, primary=None):
        super().__init__("postgres")
        self.port = self.new_port()
        self.password = primary.password if primary else secrets.token_hex(16)
        self.data = self.state / "data"
        self.numbers = itertools.count(1)
        try:
            if primary:
                self._prepare("pg_basebackup", "--dbname", primary.url(), "--write-recovery-conf", "--checkpoint=fast")
            else:
                login = ["--username=marktbote", "--auth=password", "--pwfile", self.write("password", self.password)]
                self._prepare("initdb", *login, "--encoding=UTF8", "--locale=C")
        except BaseException:
            self.close()
            raise
        self.resume()

    def _prepare(self, program, *arguments):
        command = [postgres_program(program), "--pgdata", self.data, "--no-sync", *arguments]
        run(*command, cwd=self.state, env=self.environment, **AS_SERVER)

    def url(self, database="postgres"):
        return f"postgresql://marktbote:{self.password}@127.0.0.1:{self.port}/{database}"

    def sql(self, statement, database="postgres"):
        return run(postgres_program("psql"), "-XAtq", self.url(database), "-c", statement).stdout.decode().strip()

    def new_database(self):
        name = f"ledger{next(self.numbers)}"
        self.sql(f"CREATE DATABASE {name}")
        return name

    def answers(self):
        return run(postgres_program("pg_isready"), "--dbname", self.url(), status=None).returncode == 0

    def resume(self):
        flags = [f"--{name}={value}" for name, value in SETTINGS.items()]
        self.start([postgres_program("postgres"), "-D", self.data, "-p", str(self.port), *flags], self.answers)

    def stop_at_once(self):
        """The immediate mode of pg_ctl: no checkpoint, and the next start recovers as after a crash."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(60)

    @contextlib.contextmanager
    def stopped(self):
        self.stop_at_once()
        try:
            yield
        finally:
            self.resume()

    @contextlib.contextmanager
    def frozen(self):
        """Connections stay open and new ones are accepted by the kernel, but nothing is answered."""
        self.process.send_signal(signal.SIGSTOP)
        wait_for(lambda: is_frozen(self.process.pid))
        children = children_of(self.process.pid)
        try:
            for pid in children:
                send_signal(pid, signal.SIGSTOP)
            yield
        finally:
            for pid in [*children, self.process.pid]:
                send_signal(pid, signal.SIGCONT)

    def close(self):
        # Killed, it would leave a System V segment behind.
        if self.process and self.process.poll() is None:
            self.stop_at_once()
        super().close()


def is_frozen(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "T"
