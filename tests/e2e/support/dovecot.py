"""A private Dovecot: IMAP for the tests, LMTP and SASL for Postfix."""

import imaplib
import socket
import ssl
import sysconfig

from . import dovecot_settings
from .basics import run
from .daemon import SERVERS, Daemon, kill_with_descendants

SYSTEM_LIBRARIES = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}"
OWN_LIBRARIES = SERVERS / "usr/lib/dovecot"


class Dovecot(Daemon):
    """Every name@domain is a user. `capabilities` replaces those advertised, or adds to them after a "+"."""

    def __init__(self, tls_holder, tokens=None, capabilities=""):
        super().__init__("dovecot")
        self.password = "mailbox-secret"
        self.imap_port = self.new_port()
        self.imaps_port = self.new_port()
        self.lmtp_socket = self.state / "run/lmtp"
        self.sasl_socket = self.state / "run/sasl"
        # Dovecot has the paths of its programs and modules compiled in. fakechroot leads them to the unpacked ones.
        self.environment["LD_PRELOAD"] += f":{SYSTEM_LIBRARIES}/fakechroot/libfakechroot.so"
        self.environment["LD_LIBRARY_PATH"] = f"{OWN_LIBRARIES}:{OWN_LIBRARIES}/modules/old-stats"
        self.environment["FAKECHROOT_BASE"] = str(SERVERS)
        self.environment["FAKECHROOT_EXCLUDE_PATH"] = f"/dev:/etc:/proc:/tmp:{SYSTEM_LIBRARIES}:{SERVERS}"
        program = SERVERS / "usr/sbin/dovecot"
        version = run(program, "--version", env=self.environment).stdout.decode()
        write_settings = dovecot_settings.for_2_3 if version.startswith("2.3") else dovecot_settings.for_2_4
        settings_file = self.write("dovecot.conf", write_settings(self, tls_holder, tokens, capabilities))
        self.start([program, "-F", "-c", settings_file], lambda: "starting up" in self.log())

    def append(self, user, raw_mail, when=None):
        """`when` is the time of arrival, in seconds since the epoch."""
        self.append_all(user, [raw_mail], when)

    def append_all(self, user, raw_mails, when=None):
        with self._log_in(user) as imap:
            # imaplib writes a command in pieces, and would wait 40 ms for each mail.
            imap.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for raw_mail in raw_mails:
                status, detail = imap.append("INBOX", None, when, raw_mail)
                assert status == "OK", detail

    def mails(self, user, folder="INBOX"):
        """Oldest first. Changes no flags."""
        with self._log_in(user) as imap:
            status, detail = imap.select(f'"{folder}"', readonly=True)
            if status != "OK":
                assert b"doesn't exist" in detail[0], detail
                return []
            _, parts = imap.uid("FETCH", "1:*", "(BODY.PEEK[])")
            # A mail that somebody else removes meanwhile comes without content.
            return [part[1] for part in parts if isinstance(part, tuple) and part[1]]

    def kick(self):
        """Cuts every IMAP connection that is logged in, without a goodbye."""
        kill_with_descendants(self.children("imap"))

    def _log_in(self, user):
        # Some tests give the server a bad certificate on purpose.
        trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusting.check_hostname = False
        trusting.verify_mode = ssl.CERT_NONE
        imap = imaplib.IMAP4_SSL("127.0.0.1", self.imaps_port, ssl_context=trusting, timeout=60)
        imap.login(user, self.password)
        return imap
