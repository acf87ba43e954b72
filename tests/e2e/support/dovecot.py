"""A private Dovecot: IMAP for the tests, LMTP and SASL for Postfix."""

import imaplib
import socket
import ssl
import sysconfig

from .daemon import ACCOUNT, SERVERS, Daemon, kill_with_descendants

SYSTEM_LIBRARIES = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}"
OWN_LIBRARIES = SERVERS / "usr/lib/dovecot"

SETTINGS = """
base_dir = {state}/run
state_dir = {state}/run
log_path = {state}/log
import_environment = {environment}
default_internal_user = {account}
default_internal_group = {account}
default_login_user = {account}
first_valid_uid = 1
protocols = imap lmtp
listen = 127.0.0.1
hostname = localhost
postmaster_address = postmaster@localhost
ssl = required
ssl_cert = <{certificate_and_key}
ssl_key = <{certificate_and_key}
mail_location = maildir:~/mail
mail_temp_dir = {state}
mail_fsync = never
mail_max_userip_connections = 100
imap_capability = {capabilities}
auth_mechanisms = {mechanisms}
auth_username_chars =
auth_failure_delay = 0
auth_verbose = yes

# Even without a delay, a refusal would wait for a timer of half a second.
passdb {{
  driver = static
  args = noauthenticate=y nopassword=y nodelay=y
}}
# Dovecot takes loopback for secure even without TLS, so such logins have to be refused here.
passdb {{
  driver = passwd-file
  args = username_format=%s-%{{secured}} {refused_connections}
  deny = yes
}}
passdb {{
  driver = static
  mechanisms = plain login
  username_filter = *@*
  args = password={password}
}}
userdb {{
  driver = static
  args = uid={account} gid={account} home={state}/users/%Lu allow_all_users=yes
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service auth {{
  unix_listener sasl {{
    mode = 0600
  }}
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {imap_port}
  }}
  inet_listener imaps {{
    port = {imaps_port}
  }}
}}
"""

TOKEN_PASSDB = """
passdb {{
  driver = oauth2
  mechanisms = xoauth2
  args = {token_settings}
}}
"""

# The constant format makes every user equal to the one that the token server names.
TOKEN_SETTINGS = """
introspection_mode = post
introspection_url = {url}
username_attribute = username
username_format = anybody
active_attribute = active
active_value = true
"""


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
        self.environment["LD_PRELOAD"] += f" {SYSTEM_LIBRARIES}/fakechroot/libfakechroot.so"
        self.environment["LD_LIBRARY_PATH"] = f"{OWN_LIBRARIES}:{OWN_LIBRARIES}/modules/old-stats"
        self.environment["FAKECHROOT_BASE"] = str(SERVERS)
        self.environment["FAKECHROOT_EXCLUDE_PATH"] = f"/dev:/etc:/proc:/tmp:{SYSTEM_LIBRARIES}:{SERVERS}"
        settings = SETTINGS.format(
            state=self.state,
            environment=" ".join(self.environment),
            account=ACCOUNT,
            certificate_and_key=self.write("tls.pem", tls_holder.both.read_text()),
            capabilities=capabilities,
            mechanisms="plain login xoauth2" if tokens else "plain login",
            refused_connections=self.write("refused-connections", "imap-secured:\n"),
            password=self.password,
            imap_port=self.imap_port,
            imaps_port=self.imaps_port,
        )
        if tokens:
            token_settings = self.write("tokens.conf", TOKEN_SETTINGS.format(url=tokens.introspection_url))
            settings += TOKEN_PASSDB.format(token_settings=token_settings)
        settings_file = self.write("dovecot.conf", settings)
        self.start([SERVERS / "usr/sbin/dovecot", "-F", "-c", settings_file], lambda: "starting up" in self.log())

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
