"""A real HTTP proxy, for the user mako with the password geheim."""

import contextlib
import subprocess

from .basics import is_listening, port_of, reserve_port, wait_for


@contextlib.contextmanager
def tinyproxy(folder):
    with reserve_port() as reservation:
        port = port_of(reservation)
        settings = (
            f'Port {port}\nListen 127.0.0.1\nBasicAuth mako geheim\nLogFile "{folder}/proxy.log"\nLogLevel Connect\n'
        )
        (folder / "proxy.conf").write_text(settings)
        with subprocess.Popen(["tinyproxy", "-d", "-c", folder / "proxy.conf"]) as process:
            try:
                wait_for(lambda: is_listening(port))
                yield port
            finally:
                process.kill()
