"""Mail out of Dovecot's mailboxes."""

import contextlib
import os
import time
import uuid

import pytest

from support.basics import wait_for
from support.files import OUR_ADDRESS, US, mscons
from support.gateway import codes, kinds
from support.mail_peer import TEXT, MailPeer, with_mail


def new_user():
    return f"{uuid.uuid4().hex}@wir.example"


def mailbox(dovecot, user, more="", login=None, url=None):
    url = url or f"imaps://localhost:{dovecot.imaps_port}"
    login = login or f'password = "{dovecot.password}"'
    return f'[[mailbox]]\nurl = "{url}"\nusername = "{user}"\n{login}\ninterval = "100ms"\n{more}\n'


@pytest.fixture
def polling(new_gateway, pki):
    def make(settings):
        gateway = with_mail(new_gateway(settings).start(), pki)
        return gateway, MailPeer(gateway, pki)

    return make


def test_mail_is_taken_with_its_time_of_arrival_and_moved(polling, dovecot):
    user = new_user()
    gateway, peer = polling(mailbox(dovecot, user, 'move_to = "Erledigt & geprüft"'))
    payload, an_hour_ago = mscons(peer.id, US, readings=100_000), int(time.time()) - 3600
    mail = peer.mail(payload)
    dovecot.append(user, mail, when=an_hour_ago)
    message = gateway.arrival(payload)
    assert message["receivedAt"] == time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(an_hour_ago))
    assert (gateway.content(message), gateway.content(message, "wire")) == (payload, mail)
    assert wait_for(lambda: dovecot.mails(user, "Erledigt &- gepr&APw-ft")) == [mail]
    assert dovecot.mails(user) == []


def test_two_mailboxes_one_by_starttls_that_deletes(polling, dovecot):
    first, second = new_user(), new_user()
    starttls = f"imap://localhost:{dovecot.imap_port}"
    gateway, peer = polling(
        mailbox(dovecot, first) + mailbox(dovecot, second, 'after = "delete"\nrequire_tls = true', url=starttls)
    )
    for user in (first, second, first, second):
        payload = mscons(peer.id, US)
        dovecot.append(user, peer.mail(payload))
        assert gateway.arrival(payload)["state"] == "received"
        wait_for(lambda user=user: dovecot.mails(user) == [])
        dovecot.kick()
    assert (len(dovecot.mails(first, "Processed")), dovecot.mails(second, "Processed")) == (2, [])


def test_a_mail_stays_until_its_commit(polling, dovecot):
    user = new_user()
    gateway, peer = polling(mailbox(dovecot, user, 'after = "delete"'))
    payload = mscons(peer.id, US)
    with gateway.failing_commits():
        dovecot.append(user, peer.mail(payload))
        wait_for(lambda: "was not taken" in gateway.log())
        assert len(dovecot.mails(user)) == 1
    assert kinds(gateway.message(gateway.arrival(payload))) == ["received"]
    wait_for(lambda: dovecot.mails(user) == [])


def test_bad_mails_do_not_block_the_rest(polling, dovecot):
    user = new_user()
    gateway, peer = polling(mailbox(dovecot, user, 'after = "delete"') + '[limits]\nmessage_size = "100kB"')
    gateway.sql("ALTER TABLE messages ADD CHECK (transport_id <> '<poison@p>')")
    stuck, huge = peer.frame(TEXT, Message_ID="<poison@p>"), peer.frame(TEXT + b"x" * 70 + b"\r\n" * 1_000_000)
    payload = mscons(peer.id, US)
    for mail in (stuck, huge, b"\xff no mail\r\n", peer.frame(TEXT, From="spam@fremd.example"), peer.mail(payload)):
        dovecot.append(user, mail)
    assert gateway.arrival(payload)["state"] == "received"
    wait_for(lambda: dovecot.mails(user) == [stuck])
    refused = [message["problem"]["code"] for message in gateway.messages(state="rejected")]
    assert refused == ["unknown-partner", "malformed", "too-large"]
    assert dovecot.mails(user, "Processed") == [huge]


def test_mails_that_cannot_be_moved_are_taken_once_and_hold_nothing_up(polling, dovecot):
    user = new_user()
    gateway, peer = polling(mailbox(dovecot, user, 'move_to = "../verboten"'))
    dovecot.append_all(user, [peer.frame(TEXT) for _ in range(50)])
    wait_for(lambda: "cannot be moved or deleted" in gateway.log())
    payload = mscons(peer.id, US)
    dovecot.append(user, peer.mail(payload))
    assert gateway.arrival(payload)["state"] == "received"
    assert (len(gateway.messages(state="rejected")), len(dovecot.mails(user))) == (50, 51)


def test_a_blind_copy_is_for_the_owner_of_the_mailbox(polling, dovecot):
    gateway, peer = polling(mailbox(dovecot, OUR_ADDRESS, 'after = "delete"'))
    payload = mscons(peer.id, US)
    dovecot.append(OUR_ADDRESS, peer.mail(payload, To="undisclosed-recipients:;"))
    message = gateway.arrival(payload)
    assert (message["state"], codes(message["warnings"])) == ("received", ["address"])


def test_many_mails_at_once(polling, dovecot):
    user = new_user()
    gateway, peer = polling(mailbox(dovecot, user))
    gateway.stop()
    dovecot.append_all(user, [peer.frame(TEXT) for _ in range(400)])
    gateway.start()
    wait_for(lambda: dovecot.mails(user) == [], 90)
    assert len(gateway.messages(state="rejected")) == 400


def test_xoauth2_tokens_are_renewed(polling, dovecot, tokens):
    user = new_user()
    gateway, peer = polling(mailbox(dovecot, user, login=tokens.settings_for(user)))

    def receive_one():
        payload = mscons(peer.id, US)
        dovecot.append(user, peer.mail(payload))
        assert gateway.arrival(payload)["state"] == "received"
        # The first move logs in anew, and a login that is under way would outlive the kick.
        wait_for(lambda: dovecot.mails(user) == [])

    receive_one()
    tokens.lifetime = 2
    tokens.revoke_all()
    dovecot.kick()
    receive_one()
    issued = len(tokens.issued)
    wait_for(lambda: len(tokens.issued) > issued)
    receive_one()
    assert not any(token in gateway.log() for token in tokens.issued)


def test_failures_are_logged_with_their_step(polling, dovecot, tokens):
    wrong_secret = tokens.settings_for("b@wir.example").replace("oauth_client_secret = '", "oauth_client_secret = 'x")
    gateway, _peer = polling(
        mailbox(dovecot, "a@wir.example", login='password = "geheim"')
        + mailbox(dovecot, "b@wir.example", url=f"imaps://127.0.0.1:{dovecot.imaps_port}")
        + mailbox(dovecot, "c@wir.example", 'folder = "Fehlt"')
        + mailbox(dovecot, "d@wir.example", login=wrong_secret)
    )
    for words in (
        "a@wir.example on localhost fails at the step login: the server said NO [AUTHENTICATIONFAILED]",
        "b@wir.example on 127.0.0.1 fails at the step tls",
        "Mailbox doesn't exist: Fehlt",
        "it answered 401 invalid_client",
    ):
        wait_for(lambda words=words: words in gateway.log())
    assert "geheim" not in gateway.log()


def test_one_gateway_of_two_polls_and_the_other_takes_over(polling, new_gateway, dovecot):
    user = new_user()
    first, peer = polling("")
    with contextlib.ExitStack() as cleanup:
        folder = os.open(first.directory / "postgres", os.O_RDONLY)
        cleanup.callback(os.close, folder)
        url = f"host=/proc/{os.getpid()}/fd/{folder} user=marktbote dbname=postgres port=5432"
        pollers = [new_gateway(f'[database]\nurl = "{url}"\n{mailbox(dovecot, user)}') for _ in range(2)]
        for poller in pollers:
            cleanup.callback(poller.stop)
            (poller.directory / "master.key").write_text((first.directory / "master.key").read_text())
            poller.start()
        dovecot.append_all(user, [peer.frame(TEXT) for _ in range(10)])
        wait_for(lambda: dovecot.mails(user) == [])
        assert sorted(poller.log().count("rejected message") for poller in pollers) == [0, 10]
        max(pollers, key=lambda poller: poller.log().count("rejected message")).stop()
        payload = mscons(peer.id, US)
        dovecot.append(user, peer.mail(payload))
        assert first.arrival(payload)["state"] == "received"
