"""phase2 and pyas2lib as AS2 stations that have one partner."""

import contextlib
import os
import signal
import subprocess

from support.basics import is_listening, openssl, port_of, reserve_port, run, wait_for

from . import installation


class Product:
    """`own` and `partner` each have an `mp_id` and a `holder`."""

    def __init__(self, folder, own, partner):
        self.folder = folder
        self.inbox = folder / "inbox"
        self.inbox.mkdir(parents=True)
        key = folder / "own.p12"
        openssl("pkcs12", "-export", "-in", own.holder.both, "-name", "own", "-passout", "pass:test", "-out", key)
        self.settings = {
            "id": own.mp_id,
            "key": key,
            "partner": partner.mp_id,
            "partner_certificate": partner.holder.certificate,
        }

    def _words(self, settings):
        return [f"{name}={value}" for name, value in (self.settings | settings).items()]

    @contextlib.contextmanager
    def receiving(self, **settings):
        """Gives its port."""
        log = self.folder / "log"
        with reserve_port() as reservation, log.open("ab") as output:
            port = port_of(reservation)
            command = [*self.receiver(), *self._words({"port": port, "inbox": self.inbox} | settings)]
            # In a group of its own, so that its workers end with it.
            process = subprocess.Popen(command, stdout=output, stderr=output, process_group=0)
            try:
                wait_for(lambda: process.poll() is not None or is_listening(port), 60)
                assert process.poll() is None, log.read_text()
                yield port
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def received(self):
        """The name and the content of each file."""
        return [(path.name.partition("_")[2], path.read_bytes()) for path in self.inbox.iterdir()]

    def send(self, port, name, payload, **settings):
        """The product's own verdict on the MDN: its `disposition`, `signature` and `mic`."""
        file = self.folder / name
        file.write_bytes(payload)
        result = run(*self.sender(), *self._words({"url": f"http://127.0.0.1:{port}/as2", "file": file} | settings))
        print(result.stderr.decode(errors="replace"), end="")
        return dict(line.split("=", 1) for line in result.stdout.decode().splitlines())


class Phase2(Product):
    name = "phase2"
    version = installation.PHASE2_VERSION

    def _java(self, *options):
        usual = [f"-Djava.io.tmpdir={self.folder}", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error"]
        return ["java", "-cp", installation.phase2_classpath(), *usual, *options]

    def receiver(self):
        return self._java("-XX:+UseParallelGC", "-Xms1g", "-Xmx1g", "-Dsun.net.httpserver.nodelay=true", "Receiver")

    def sender(self):
        return self._java("-XX:TieredStopAtLevel=1", "Sender")

    @contextlib.contextmanager
    def sending_folders(self, **settings):
        """Gives its process ID, and a function that sends a folder and returns how many files were confirmed."""
        command = [*self._java("-XX:+UseParallelGC", "-Xms1g", "-Xmx1g", "FolderSender"), *self._words(settings)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

            def send(folder):
                print(folder, file=process.stdin, flush=True)
                return int(process.stdout.readline())

            try:
                yield process.pid, send
            finally:
                process.kill()


class Pyas2lib(Product):
    name = "pyas2lib"
    version = installation.PYAS2LIB_VERSION

    def receiver(self):
        return [installation.pyas2lib_python(), installation.HERE / "pyas2/station.py", "receive"]

    def sender(self):
        return [installation.pyas2lib_python(), installation.HERE / "pyas2/station.py", "send"]


PRODUCTS = (Phase2, Pyas2lib)
