"""A plugin for the tests in tests/e2e/releases."""

import contextlib

import pytest

from ..clocked import Clock
from ..postgres import Postgres
from .release import all_releases
from .site import Site


@pytest.fixture(scope="module", params=all_releases(), ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def ledger_server():
    with contextlib.closing(Postgres()) as server:
        yield server


@pytest.fixture(scope="module")
def new_site(release, module_gateway, tmp_path_factory):
    """Makes sites whose gateway has no ledger yet. Their `start` puts its clock back to the time of the recording."""
    with contextlib.ExitStack() as cleanup:

        def make():
            site = Site(module_gateway(), release.unpack_files(tmp_path_factory.mktemp("files")))
            site.clock = Clock(release.moment)
            return cleanup.enter_context(contextlib.closing(site))

        yield make


@pytest.fixture(scope="module")
def on_recorded_ledger(release, new_site, ledger_server):
    """Makes sites whose gateway runs, each on a copy of its own."""
    return lambda: new_site().load(release, ledger_server).start()
