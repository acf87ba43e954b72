"""A private Postfix, which delivers to a private Dovecot or to ports on loopback."""

import os
import re
import signal
import smtplib

from .basics import run, wait_for
from .daemon import ACCOUNT, AS_SERVER, SERVERS, Daemon, wait_until_gone

SETTINGS = """
compatibility_level = 3.7
queue_directory = {state}/queue
data_directory = {state}/data
meta_directory = {state}
daemon_directory = {servers}/usr/lib/postfix/sbin
command_directory = {servers}/usr/sbin
shlib_directory = {servers}/usr/lib/postfix
maillog_file = {state}/log
maillog_file_prefixes = {state}
import_environment = {environment}
mail_owner = {account}

myhostname = postfix.example
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks = 127.0.0.0/8
smtpd_peername_lookup = no
smtp_dns_support_level = disabled

# No domain is local, so that nothing depends on the machine's accounts and no header is rewritten.
mydestination =
alias_maps =
alias_database =
local_recipient_maps =
local_header_rewrite_clients =
default_transport = lmtp:unix:{lmtp_socket}
transport_maps = regexp:{state}/routes
smtpd_recipient_restrictions = check_recipient_access regexp:{refusals}
# Otherwise a recipient that is bound to bounce would be refused at once.
smtpd_reject_unlisted_recipient = no
message_size_limit = 268435456
mailbox_size_limit = 0
notify_classes =

smtpd_tls_chain_files = {key_and_certificate}
smtpd_tls_security_level = may
smtpd_tls_received_header = yes
smtpd_tls_loglevel = 1
smtp_tls_security_level = may
smtp_tls_loglevel = 1
smtpd_sasl_type = dovecot
smtpd_sasl_path = {sasl_socket}
smtpd_sasl_authenticated_header = yes

# No pauses, and no memory of a destination that was down.
in_flow_delay = 0
smtpd_error_sleep_time = 0
smtp_connection_cache_on_demand = no
lmtp_connection_cache_on_demand = no
default_destination_concurrency_failed_cohort_limit = 0

with_login = permit_sasl_authenticated, reject
"""

SERVICES = """
127.0.0.1:{port} inet n - n - - smtpd
127.0.0.1:{submission_port} inet n - n - - smtpd
  -o syslog_name=postfix/submission
  -o smtpd_tls_security_level=encrypt
  -o smtpd_sasl_auth_enable=yes
  -o smtpd_client_restrictions=$with_login
127.0.0.1:{smtps_port} inet n - n - - smtpd
  -o syslog_name=postfix/smtps
  -o smtpd_tls_wrappermode=yes
  -o smtpd_sasl_auth_enable=yes
  -o smtpd_client_restrictions=$with_login
pickup   unix       n - n -   1 pickup
cleanup  unix       n - n -   0 cleanup
qmgr     unix       n - n 300 1 qmgr
tlsmgr   unix       - - n -   1 tlsmgr
rewrite  unix       - - n -   - trivial-rewrite
bounce   unix       - - n -   0 bounce
defer    unix       - - n -   0 bounce
trace    unix       - - n -   0 bounce
flush    unix       n - n -   0 flush
proxymap unix       - - n -   - proxymap
smtp     unix       - - n -   - smtp
lmtp     unix       - - n -   - lmtp
error    unix       - - n -   - error
retry    unix       - - n -   - error
anvil    unix       - - n -   1 anvil
postlog  unix-dgram n - n -   1 postlogd
"""

REFUSALS = """
/^later@/ 450 4.2.0 Try again later
/^nobody@/ 550 5.1.1 User unknown
"""
BOUNCING_ROUTE = "/^gone@/ error:5.1.1 User unknown\n"

MAIL_QUEUES = ("incoming", "active", "deferred", "hold")
OTHER_FOLDERS = ("bounce", "corrupt", "defer", "flush", "maildrop", "pid", "private", "public", "saved", "trace")


class Postfix(Daemon):
    """In every domain, later@ gets 450, nobody@ gets 550, and gone@ is accepted and then bounced."""

    def __init__(self, tls_holder, dovecot):
        super().__init__("postfix")
        self.port = self.new_port()
        self.submission_port = self.new_port()
        self.smtps_port = self.new_port()
        self._routes = {}
        self._write_routes()
        self.make_folder("data")
        self.make_folder("queue")
        for name in MAIL_QUEUES + OTHER_FOLDERS:
            self.make_folder(f"queue/{name}")
        # Postfix starts only as root. uid_wrapper lets it believe that it is.
        self.environment["LD_PRELOAD"] += " libuid_wrapper.so"
        self.environment["UID_WRAPPER"] = "1"
        self.environment["UID_WRAPPER_ROOT"] = "1"
        self.environment["LD_LIBRARY_PATH"] = f"{SERVERS}/usr/lib/postfix"
        self.environment["MAIL_CONFIG"] = str(self.state)
        settings = SETTINGS.format(
            state=self.state,
            servers=SERVERS,
            environment=" ".join(self.environment),
            account=ACCOUNT,
            lmtp_socket=dovecot.lmtp_socket,
            sasl_socket=dovecot.sasl_socket,
            refusals=self.write("refusals", REFUSALS),
            key_and_certificate=self.write("tls.pem", tls_holder.key.read_text() + tls_holder.certificate.read_text()),
        )
        # Postfix waits for a fresh file to grow old, in case somebody is still editing it.
        os.utime(self.write("main.cf", settings), (0, 0))
        services = SERVICES.format(port=self.port, submission_port=self.submission_port, smtps_port=self.smtps_port)
        self.write("master.cf", services)
        self.start([SERVERS / "usr/lib/postfix/sbin/master"], lambda: "daemon started" in self.log())

    def route(self, domain, port):
        """Mail for the domain goes to that port from now on, or with None to the mailboxes again."""
        self._routes[domain] = port
        self._write_routes()
        wait_for(lambda: self.children("qmgr"))
        knowing_old_routes = self.children("qmgr", "trivial-rewrite")
        self.process.send_signal(signal.SIGHUP)
        wait_until_gone(knowing_old_routes)

    def submit(self, sender, recipient, raw_mail):
        with smtplib.SMTP("127.0.0.1", self.port, local_hostname="localhost", timeout=60) as smtp:
            smtp.sendmail(sender, recipient, raw_mail)

    def flush(self):
        """Has deferred mail tried again, and does not wait for the outcome."""
        run(SERVERS / "usr/sbin/postqueue", "-f", cwd=self.state, env=self.environment, **AS_SERVER)

    def queued(self):
        # A mail that moves between queues could slip past a single look.
        return max(len(self._queue_ids()) for _ in range(3))

    def _queue_ids(self):
        paths = (path for queue in MAIL_QUEUES for path in (self.state / "queue" / queue).rglob("*"))
        # Folders within a queue have names of one character.
        return {path.name for path in paths if len(path.name) > 1}

    def _write_routes(self):
        lines = [f"/@{re.escape(domain)}$/ smtp:[127.0.0.1]:{port}\n" for domain, port in self._routes.items() if port]
        self.write("routes", BOUNCING_ROUTE + "".join(lines))
