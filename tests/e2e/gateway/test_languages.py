"""Explanations are stored as keys, and worded for each reader: in German, in English, or as for a program of old."""

import email
import email.policy
import os
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from support.basics import wait_for
from support.breaches import post, start, unsigned
from support.clocked import relay_settings
from support.files import US, fresh_mp_id, mscons
from support.peer import PROCESSED

DE = {"Accept-Language": "de-DE,de;q=0.9,en;q=0.5"}
EN = {"Accept-Language": "en-GB"}
OPERATOR = "leitstand@wir.example"


def is_german(text):
    has_german = re.search(r"(?i)\b(der|die|das|den|ein|eine|nicht|kein|keine|ist|sie|mit|für|und|von|zu)\b", text)
    return bool(has_german and not re.search(r"(?i)\b(the|is|not|with|this|has|of)\b", text))


def parse(mail):
    return email.message_from_bytes(mail, policy=email.policy.default)


def in_locale(**variables):
    return {"env": os.environ | variables}


@pytest.fixture(scope="module")
def gateway(module_gateway, postfix, pki):
    settings = f'{relay_settings(postfix)}[notices]\noperators = ["{OPERATOR}"]\n[folders]\noutbox = "outbox"'

    def make_german(settings):
        made = module_gateway(settings)
        file = made.directory / "marktbote.toml"
        file.write_text('language = "de"\n' + file.read_text())
        return made

    return start(make_german, pki, settings)


@pytest.fixture
def refused(peer):
    return post(peer, unsigned(peer))


def read(gateway, message, headers=None):
    return gateway.api("GET", f"messages/{message['id']}", headers=headers)


def test_a_stored_refusal_is_worded_for_its_reader(gateway, refused):
    german, english, plain = (read(gateway, refused, headers) for headers in (DE, EN, None))
    assert german["problem"]["code"] == english["problem"]["code"] == plain["problem"]["code"] == "unsigned"
    assert is_german(german["problem"]["detail"])
    assert is_german(german["problem"]["remedy"])
    assert all(is_german(event["detail"]) for event in german["events"])
    assert english["problem"]["remedy"] not in english["problem"]["detail"]
    assert plain["problem"]["detail"] == f"{english['problem']['detail']}; {english['problem']['remedy']}"


@pytest.mark.parametrize(
    ("header", "language"),
    [("de", "de"), ("fr, de;q=0.1", "de"), ("de;q=0.5, en", "en"), ("de;q=0", "en"), ("*", "en")],
)
def test_the_higher_ranked_language_is_taken(gateway, header, language):
    response = gateway.request("GET", f"partners/{fresh_mp_id()}", headers={"Accept-Language": header})
    assert (response.status, response.headers["Content-Language"]) == (404, language)
    assert is_german(response.json()["detail"]) == (language == "de")


def test_text_that_an_older_gateway_has_written_stays_as_it_is(gateway, refused):
    gateway.sql(f"UPDATE messages SET problem_detail = 'as it was; do that' WHERE id = '{refused['id']}'")
    assert read(gateway, refused, DE)["problem"]["detail"] == "as it was; do that"


def test_errors_of_the_api(gateway, peer):
    for method, path, body, headers in [
        ("GET", "partners", None, {"Authorization": "Bearer wrong"}),
        ("GET", "messages?limit=many", None, {}),
        ("PUT", f"partners/{peer.id}", {"name": "Netz", "rotes": []}, {}),
        ("POST", "messages", mscons(US, fresh_mp_id()), {}),
    ]:
        german, plain = (gateway.request(method, path, body, headers | extra).json() for extra in (DE, {}))
        assert (german["status"], german["code"]) == (plain["status"], plain["code"])
        assert is_german(german["detail"]), german
        assert not is_german(plain["detail"])
        assert (german["remedy"] is None) == (plain["remedy"] is None)


def test_a_time_in_a_german_text_is_german_local_time(gateway, peer):
    for moment in ("2020-01-15T23:30:00+00:00", "2020-07-15T23:30:00+00:00"):
        local = datetime.fromisoformat(moment).astimezone(ZoneInfo("Europe/Berlin"))
        response = gateway.request("POST", "messages", mscons(US, peer.id), DE, expiresAt=moment)
        assert f"{local:%d.%m.%Y, %H:%M:%S}" in response.json()["detail"]


def test_warnings_route_tests_and_doctor(gateway, new_peer):
    peer = new_peer(gateway)
    peer.endpoint.close()
    warnings = gateway.api("GET", f"partners/{peer.id}", headers=DE)["warnings"]
    (route,) = gateway.api("POST", f"partners/{peer.id}/test", headers=DE)["routes"]
    checks = gateway.api("GET", "doctor", headers=DE)["steps"]
    for steps in (route["steps"], checks):
        faults = [step for step in steps if step["status"] in ("failed", "warning")]
        assert faults
        assert all(is_german(f"{step['detail']} {step['remedy']}") and step["remedy"] for step in faults), faults
    assert warnings
    assert all(is_german(warning["detail"]) for warning in warnings)


def test_the_commands_follow_the_locale_and_the_flag(gateway, refused):
    german, english = (read(gateway, refused, headers)["problem"] for headers in (DE, EN))
    for flags, variables, problem in [
        ([], {"LANG": "de_DE.UTF-8"}, german),
        ([], {"LANG": "de_DE.UTF-8", "LC_ALL": "C"}, english),
        (["--lang", "de"], {"LANG": "C"}, german),
        (["--lang", "en"], {"LANG": "de_AT"}, english),
        ([], {"LANG": "C"}, english),
    ]:
        shown = " ".join(gateway.cli("message", "show", refused["id"], *flags, **in_locale(**variables)).split())
        assert problem["detail"] in shown
        assert problem["remedy"] in shown


def test_an_error_of_a_command_itself(gateway, tmp_path):
    said = gateway.cli("--lang", "de", "send", tmp_path / "fehlt.edi", status=1)
    assert "Datei oder Verzeichnis nicht gefunden" in said


def test_alerts_and_error_files_follow_the_setting(gateway, new_peer, dovecot):
    (gateway.directory / "outbox/fremd.edi").write_bytes(mscons(US, fresh_mp_id()))
    reason = gateway.directory / "outbox/error/fremd.edi.error.txt"
    text = wait_for(lambda: reason.exists() and reason.read_text("utf-8"))
    assert is_german(text)
    assert "marktbote partner add" in text

    peer = new_peer(gateway).register()
    peer.endpoint.respond = lambda request: peer.confirm(request, Disposition=f"{PROCESSED}/error: x")
    failed = gateway.await_state(gateway.send(mscons(US, peer.id)), "failed")
    (alert,) = wait_for(lambda: [each for each in gateway.alerts(failed["id"]) if each["told"]])
    assert not is_german(alert["text"])
    mails = wait_for(
        lambda: [mail for mail in map(parse, dovecot.mails(OPERATOR)) if failed["id"] in mail.get_content()]
    )
    assert is_german(mails[0].get_content())
    assert is_german(mails[0]["Subject"].replace("Marktbote", ""))
