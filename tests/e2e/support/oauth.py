"""An OAuth 2 server for the client-credentials grant, which answers like Microsoft's."""

import json
import secrets
import time
from urllib.parse import parse_qsl

from .web import Endpoint, Message


def _answer(status, **fields):
    return Message(status, {"Content-Type": "application/json; charset=utf-8"}, json.dumps(fields).encode())


def _form_of(request):
    if request.headers.get_content_type() != "application/x-www-form-urlencoded":
        return {}
    return dict(parse_qsl(request.body.decode(errors="replace")))


class TokenServer:
    """A token is good for the user in whose URL it was asked for, and for the `lifetime` that was set then."""

    def __init__(self, lifetime=3600):
        self.lifetime = lifetime
        self.client_id = "6f1c2a9e-4b7d-4e58-9a30-5d2c8e7b1f04"
        self.client_secret = "s3cret~with+plus &and=%2F/"
        self.scope = "https://mail.example/.default"
        self.issued = []
        self._expiries = {}
        self._users = {}
        self._log_lines = []
        self._endpoints = [Endpoint(self._issue), Endpoint(self._introspect)]
        token_port, introspection_port = (endpoint.server.server_port for endpoint in self._endpoints)
        self._origin = f"http://127.0.0.1:{token_port}"
        self.introspection_url = f"http://127.0.0.1:{introspection_port}/introspect"

    def url_for(self, user):
        return f"{self._origin}/{user}/oauth2/v2.0/token"

    def settings_for(self, user):
        """For marktbote.toml."""
        return (
            f"oauth_token_url = '{self.url_for(user)}'\noauth_client_id = '{self.client_id}'\n"
            f"oauth_client_secret = '{self.client_secret}'\noauth_scope = '{self.scope}'"
        )

    def revoke_all(self):
        self._expiries.clear()

    def log(self):
        return "".join(f"{line}\n" for line in self._log_lines)

    def close(self):
        for endpoint in self._endpoints:
            endpoint.close()

    def _issue(self, request):
        form = _form_of(request)
        if form.get("grant_type") != "client_credentials":
            return self._refuse(400, "unsupported_grant_type", "AADSTS70003: The grant type is not supported.")
        if (form.get("client_id"), form.get("client_secret")) != (self.client_id, self.client_secret):
            return self._refuse(401, "invalid_client", "AADSTS7000215: Invalid client secret provided.")
        if form.get("scope") != self.scope:
            return self._refuse(400, "invalid_scope", "AADSTS70011: The provided scope is not valid.")
        # Real tokens are too long for an SMTP command line as well.
        token = secrets.token_urlsafe(900)
        self._expiries[token] = time.monotonic() + self.lifetime
        self._users[token] = request.path.split("/")[1]
        self.issued.append(token)
        self._log_lines.append(f"issued token {len(self.issued)}")
        return _answer(200, token_type="Bearer", expires_in=self.lifetime, access_token=token)

    def _refuse(self, status, error, description):
        self._log_lines.append(f"refused: {error}")
        return _answer(status, error=error, error_description=description)

    def _introspect(self, request):
        token = _form_of(request).get("token")
        expiry = self._expiries.get(token)
        is_active = expiry is not None and time.monotonic() < expiry
        self._log_lines.append(f"introspected: {'active' if is_active else 'inactive'}")
        return _answer(200, active=is_active, username=self._users.get(token))
