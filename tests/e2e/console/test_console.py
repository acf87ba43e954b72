"""The console in a real browser."""

import contextlib
import datetime
import zoneinfo

import pytest
from selenium.webdriver.common.keys import Keys

from support import as4
from support.basics import marktbote, wait_for
from support.browser import Browser
from support.files import US, mscons
from support.forms import COMPANY, as2_form, as_text
from support.pki import DAY
from support.web import Message, fetch

MARKUP = "<img src=x onerror=alert(1)><b>Netz</b>"


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with contextlib.closing(Browser(tmp_path_factory.mktemp("browser"))) as browser:
        yield browser


@pytest.fixture
def browser(chromium, gateway):
    chromium.sign_in(gateway)
    chromium.await_text("Verkehr der letzten 24 Stunden")
    yield chromium
    assert chromium.faults() == []


def test_a_clerk_imports_a_steckbrief_finds_a_message_and_retries_it(browser, gateway, new_peer, theirs, tmp_path):
    peer = new_peer(gateway)
    gateway.api("DELETE", f"partners/{peer.id}")
    (tmp_path / "steckbrief.txt").write_text(
        as_text(as2_form([peer.id], peer.endpoint.url, theirs.certificate.read_text()))
    )
    browser.drop(tmp_path / "steckbrief.txt")
    browser.await_text(f"+ Weg Marktprozesse AS2, Adresse: {peer.endpoint.url}")
    assert gateway.request("GET", f"partners/{peer.id}").status == 404
    browser.tab_to("Übernehmen")
    browser.type(Keys.ENTER)
    browser.await_text(theirs.sha256)
    browser.find("#test").click()
    browser.await_text("bestanden")

    peer.endpoint.respond = lambda _request: Message(404, {})
    wanted, *others = (gateway.await_state(gateway.send(mscons(US, peer.id)), "failed") for _ in range(3))
    peer.endpoint.respond = peer.confirm
    browser.go("#/messages")
    browser.find("[name=reference]")
    browser.tab_to("reference")
    browser.type(wanted["reference"], Keys.ENTER)
    wait_for(lambda: len(browser.all("tbody tr")) == 1)
    browser.tab_to(wanted["filename"])
    browser.type(Keys.ENTER)
    browser.await_text("Verlauf")
    browser.tab_to("Erneut senden")
    browser.type(Keys.ENTER)
    gateway.await_state(wanted, "delivered")
    browser.await_text("erneut angestoßen")
    browser.find("#evidence").click()
    wait_for((browser.downloads / f"evidence-{wanted['id']}.zip").exists)
    assert "The evidence holds." in marktbote("evidence", "verify", browser.downloads / f"evidence-{wanted['id']}.zip")

    browser.go(f"#/messages?state=failed&partner={COMPANY[:20]}")
    browser.await_text(others[1]["filename"])
    browser.tab_to("Alle auswählen")
    browser.type(Keys.SPACE)
    browser.tab_to("Erneut senden (2)")
    browser.type(Keys.ENTER)
    for message in others:
        gateway.await_state(message, "delivered")


def test_rejected_messages_are_found_by_german_time_and_reprocessed(browser, gateway, new_peer):
    peer = new_peer(gateway)
    for _ in range(2):
        peer.send(mscons(peer.id, US))
    peer.register()
    now = datetime.datetime.now(zoneinfo.ZoneInfo("Europe/Berlin"))
    before, after = (f"{now + datetime.timedelta(minutes=minutes):%Y-%m-%dT%H:%M}" for minutes in (-5, 5))
    browser.go(f"#/messages?partner={peer.id}&since={after}")
    browser.await_text("Nichts gefunden")
    browser.go(f"#/messages?partner={peer.id}&since={before}&until={after}")
    browser.find("thead input").click()
    browser.find("#reprocess").click()
    browser.await_text("Erledigt: 2 von 2")
    assert len(gateway.messages(partner=peer.id, state="received")) == 2


def test_an_as4_stranger_is_approved(chromium, as4_gateway, as4_pki, new_as4_peer):
    stranger = new_as4_peer(as4_gateway, as4_pki)
    stranger.send(b"Test", as4.TEST)
    chromium.sign_in(as4_gateway)
    chromium.await_text("Der Inhaber ist noch kein Marktpartner")
    chromium.tab_to("Freigeben")
    chromium.type(Keys.ENTER)
    wait_for(lambda: as4_gateway.request("GET", f"partners/{stranger.id}").status == 200)
    assert chromium.faults() == []


def test_the_switch_to_as4_is_asked_for_and_called_off(chromium, as4_gateway, as4_pki, new_as4_peer):
    by_mail = {"domain": "market", "channel": "email", "address": "edi@partner.invalid"}
    partner = new_as4_peer(as4_gateway, as4_pki)
    not_yet = {"domain": "market", "channel": "as4", "address": partner.url, "validFrom": "2099-10-01"}
    partner.agree((), [by_mail | {"validUntil": "2099-10-01"}, not_yet])
    chromium.sign_in(as4_gateway)
    chromium.go(f"#/partners/{partner.id}")
    chromium.await_text("Auf AS4 wechseln")
    chromium.tab_to("Auf AS4 wechseln")
    chromium.type(Keys.ENTER)
    assert US in chromium.confirm()
    chromium.await_text("Wechsel noch nicht bestätigt")
    assert "Auf AS4 wechseln" not in chromium.text()
    request = as4_gateway.await_state(as4_gateway.latest(), "delivered")
    assert partner.purposes() == [as4.REQUEST_SWITCH]

    chromium.tab_to("Wechsel zurückziehen")
    chromium.type(Keys.ENTER)
    chromium.await_text("Auf AS4 wechseln")
    assert (len(partner.document()["routes"]), partner.channels("pendingRoutes")) == (2, {})
    chromium.go(f"#/messages/{request['id']}")
    chromium.await_text("Aufforderung zum Wechsel auf AS4")
    chromium.await_text("Quittung")
    assert chromium.faults() == []


def test_the_overview_says_what_is_wrong_in_both_languages(chromium, new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    chromium.sign_in(gateway)
    chromium.await_text("Alles in Ordnung")
    new_peer(gateway, pki.issue("Partner", valid=(-DAY, 9 * DAY))).register()
    gateway.await_state(gateway.send(mscons(US, new_peer(gateway).id)), "held")
    chromium.find("#language").click()
    for words in (
        "Partners that files do not reach: 1",
        "without a successor: 1",
        "Open violations: 1",
        "1 of 1 are current",
    ):
        chromium.await_text(words)


def test_partners_text_stays_text_on_every_page(browser, gateway, new_peer):
    peer = new_peer(gateway, name=MARKUP, contacts=[{"name": MARKUP, "email": "a@b.example"}]).register()
    peer.send(mscons(peer.id, US), f"{MARKUP}.txt".replace("/", ""))
    message = gateway.latest()
    peer.post(b"x", {"AS2-From": MARKUP})
    peer.post(b"x")
    gateway.await_reviews()
    pages = {
        "partners": "Unsere Steckbriefe",
        f"partners/{peer.id}": "Wege testen",
        "messages": "Zurücksetzen",
        f"messages/{message['id']}": "Verlauf",
        "audit": "PUT /v1",
        "": "Offene Verstöße",
    }
    for page, words in pages.items():
        browser.go(f"#/{page}")
        browser.await_text(words)
        assert (MARKUP in browser.text(), browser.all("main img, main b")) == (True, []), page


def test_a_viewer_gets_no_buttons_and_a_wrong_token_nothing(chromium, gateway, new_peer):
    held = gateway.await_state(gateway.send(mscons(US, new_peer(gateway).id)), "held")
    chromium.sign_in(gateway, "falsch")
    chromium.await_text("Dieses Token gilt nicht")
    chromium.sign_in(gateway, gateway.api("POST", "tokens", {"name": "gast", "role": "viewer"})["token"])
    chromium.await_text("Übersicht")
    chromium.go(f"#/messages/{held['id']}")
    chromium.await_text("Verlauf")
    assert (chromium.all("#retry, #cancel"), "Import" in chromium.text()) == ([], False)


def test_the_console_may_load_nothing_from_another_host(gateway):
    page = fetch(gateway.port["admin"], "GET", "/console/")
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert fetch(gateway.port["admin"], "GET", "/console/../admin.token").status in (400, 404)
