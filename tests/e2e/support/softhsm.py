"""A token of Debian's SoftHSM, in a folder of its own."""

import contextlib
import itertools
import os
import re

from .basics import run

MODULE = "/usr/lib/softhsm/libsofthsm2.so"
PIN = "geheime-pin"
SETTINGS = f'[hsm]\nmodule = "{MODULE}"\npin = "{PIN}"\n'


class SoftHsm:
    uri = "pkcs11:token=mako"

    def __init__(self, folder):
        self.store = folder / "tokens"
        self.store.mkdir()
        self.numbers = itertools.count(1)
        (folder / "softhsm2.conf").write_text(f"directories.tokendir = {self.store}\nlog.level = ERROR\n")
        self.environment = os.environ | {"SOFTHSM2_CONF": str(folder / "softhsm2.conf")}
        self.run("softhsm2-util", "--init-token", "--free", "--label", "mako", "--pin", PIN, "--so-pin", "12345678")

    def run(self, *command):
        return run(*command, env=self.environment).stdout.decode()

    def take(self, holder, uses=("sign", "decrypt", "derive"), number=None):
        """Returns the URI of its key."""
        number = number or next(self.numbers)
        names = ["--label", f"key {number}", "--id", f"{number:02x}"]
        usage = [f"--usage-{use}" for use in uses]
        self.tool("--write-object", holder.key, "--type", "privkey", "--sensitive", *names, *usage)
        return f"{self.uri};object=key%20{number}"

    def tool(self, *options):
        return self.run("pkcs11-tool", "--module", MODULE, "--token-label", "mako", "--login", "--pin", PIN, *options)

    def access_to_private_keys(self):
        return re.findall(r"Access:\s+(.*)", self.tool("--list-objects", "--type", "privkey"))

    @contextlib.contextmanager
    def unplugged(self):
        (token,) = self.store.iterdir()
        away = token.rename(self.store.with_name("away"))
        try:
            yield
        finally:
            away.rename(token)
