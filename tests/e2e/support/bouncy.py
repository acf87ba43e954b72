"""Debian's BouncyCastle, in one JVM for all tests."""

import subprocess
from pathlib import Path

from .basics import run

JARS = ":".join(f"/usr/share/java/{name}.jar" for name in ("bcprov", "bcpkix", "bcutil"))


class BouncyCastle:
    def __init__(self, folder):
        self.file = folder / "data"
        sources = Path(__file__).parent.glob("*.java")
        run("javac", "-Xlint:all,-path", "-Werror", "-cp", JARS, "-d", folder, *sources)
        command = ["java", "-cp", f"{JARS}:{folder}", "BouncyCastlePeer"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __call__(self, step, data, holder=None, **options):
        self.file.write_bytes(data)
        order = {"step": step, "file": self.file} | options
        if holder:
            order |= {"certificate": holder.certificate, "key": holder.key}
        print("\t".join(f"{name}={value}" for name, value in order.items()), file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        assert answer == "done\n", answer
        return self.file.read_bytes()

    def close(self):
        self.process.communicate(timeout=30)
