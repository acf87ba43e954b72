"""The console's search by key and its page of the archive, in a real browser."""

import pytest
from selenium.webdriver.common.keys import Keys

from support.archive import await_index, collected, delivered, in_folder, naming, packs_in
from support.browser import signed_in
from support.files import US


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def gateway(module_gateway, folder, pki, ours):
    return module_gateway(in_folder(folder, 'keep = "10y"')).start().add_identity(pki, ours)


@pytest.fixture(scope="module")
def browser(gateway, tmp_path_factory):
    with signed_in(gateway, tmp_path_factory.mktemp("browser")) as made:
        yield made


def test_a_clerk_goes_from_a_location_to_a_message_its_answer_and_the_others(browser, gateway, peer):
    location = "<b>51238696781"
    received = collected(peer, naming(peer.id, US, f"LOC+172+{location}", "IDE+24+Vorgang1"), "werte.txt")
    other = delivered(peer, naming(US, peer.id, f"LOC+Z16+{location}"))
    answer = delivered(peer, naming(US, peer.id, f"RFF+ACE:{received['reference']}"))
    await_index(gateway)
    browser.go("#/messages")
    browser.find("[name=key]").send_keys("vorgang1", Keys.ENTER)
    browser.find(f"tbody tr:only-child a[href$='{received['id']}']").click()
    assert browser.find("#answers a").get_attribute("href").endswith(answer["id"])
    assert browser.find("#keys a").text == location
    browser.find("#keys a").click()
    browser.await_text(other["filename"])
    assert len(browser.all("tbody tr")) == 2


def test_an_operator_archives_and_an_auditor_finds_a_missing_pack(browser, gateway, peer, folder):
    message = collected(peer)
    browser.go("#/archive")
    browser.await_text("10 Jahre")
    browser.find("#run").click()
    browser.await_text("Archivierte Nachrichten")
    browser.go(f"#/messages/{message['id']}")
    browser.await_text("Archiviert\n")
    browser.go("#/archive")
    browser.find("#verify").click()
    browser.await_text("Das Archiv ist unversehrt")
    packs_in(folder)[0].unlink()
    browser.find("#verify").click()
    browser.await_text("Das Archiv ist NICHT unversehrt")
    browser.go("#/")
    browser.await_text("fehlt im Archiv")
