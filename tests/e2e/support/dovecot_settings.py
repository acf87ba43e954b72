"""The same Dovecot in two languages: that of version 2.3 (Debian 12), and that of 2.4 (Debian 13)."""

from .daemon import ACCOUNT

COMMON = """
base_dir = {state}/run
state_dir = {state}/run
log_path = {state}/log
default_internal_user = {account}
default_internal_group = {account}
default_login_user = {account}
first_valid_uid = 1
protocols = imap lmtp
listen = 127.0.0.1
hostname = localhost
postmaster_address = postmaster@localhost
ssl = required
mail_temp_dir = {state}
mail_fsync = never
mail_max_userip_connections = 100
auth_mechanisms = {mechanisms}
auth_username_chars =
auth_failure_delay = 0
auth_verbose = yes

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

# In both versions, the first passdb is there because even without a delay a refusal would wait for a timer of half a
# second. The second refuses logins without TLS, since Dovecot takes loopback for secure.
OF_2_3 = """
import_environment = {environment}
ssl_cert = <{certificate_and_key}
ssl_key = <{certificate_and_key}
mail_location = maildir:~/mail
imap_capability = {capabilities}
passdb {{
  driver = static
  args = noauthenticate=y nopassword=y nodelay=y
}}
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
"""

TOKENS_OF_2_3 = """
passdb {{
  driver = oauth2
  mechanisms = xoauth2
  args = {token_settings}
}}
"""

TOKEN_FILE_OF_2_3 = """
introspection_mode = post
introspection_url = {url}
username_attribute = username
active_attribute = active
active_value = true
"""

VERSION_2_4 = """dovecot_config_version = 2.4.0
dovecot_storage_version = 2.4.0
"""

OF_2_4 = """
import_environment {{
{environment}
}}
ssl_server_cert_file = {certificate_and_key}
ssl_server_key_file = {certificate_and_key}
mail_driver = maildir
mail_path = ~/mail
{capabilities}
passdb at-once {{
  driver = static
  fields {{
    noauthenticate = y
    nopassword = y
    nodelay = y
  }}
}}
passdb without-tls {{
  driver = passwd-file
  auth_username_format = %{{protocol}}-%{{secured}}
  passwd_file_path = {refused_connections}
  deny = yes
}}
passdb everybody {{
  driver = static
  username_filter = *@*
  passdb_static_password = {password}
}}
userdb static {{
  allow_all_users = yes
  fields {{
    uid = {account}
    gid = {account}
    home = {state}/users/%{{user | lower}}
  }}
}}
"""

TOKENS_OF_2_4 = """
oauth2 {{
  introspection_mode = post
  introspection_url = {url}
  username_attribute = username
  active_attribute = active
  active_value = true
}}
"""


def _common_values(server, tls_holder, tokens):
    return {
        "state": server.state,
        "account": ACCOUNT,
        "certificate_and_key": server.write("tls.pem", tls_holder.both.read_text()),
        "mechanisms": "plain login xoauth2" if tokens else "plain login",
        "refused_connections": server.write("refused-connections", "imap-secured:\n"),
        "password": server.password,
        "imap_port": server.imap_port,
        "imaps_port": server.imaps_port,
    }


def for_2_3(server, tls_holder, tokens, capabilities):
    values = _common_values(server, tls_holder, tokens)
    settings = (COMMON + OF_2_3).format(**values, environment=" ".join(server.environment), capabilities=capabilities)
    if tokens:
        token_file = server.write("tokens.conf", TOKEN_FILE_OF_2_3.format(url=tokens.introspection_url))
        settings += TOKENS_OF_2_3.format(token_settings=token_file)
    return settings


def _capabilities_of_2_4(capabilities):
    if capabilities.startswith("+"):
        return "".join(f"imap_capability/{name} = yes\n" for name in capabilities[1:].split())
    return f"imap_capability = {capabilities}" if capabilities else ""


def for_2_4(server, tls_holder, tokens, capabilities):
    values = _common_values(server, tls_holder, tokens)
    environment = "\n".join(f"  {name} = {value}" for name, value in server.environment.items())
    settings = VERSION_2_4 + (COMMON + OF_2_4).format(
        **values, environment=environment, capabilities=_capabilities_of_2_4(capabilities)
    )
    if tokens:
        settings += TOKENS_OF_2_4.format(url=tokens.introspection_url)
    return settings
