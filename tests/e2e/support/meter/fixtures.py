import contextlib

import pytest

from .adapter import Adapter
from .certificates import HomePki
from .maker import Maker
from .smgw import Smgw


@pytest.fixture
def closing():
    """Closes what it is given after the test."""
    with contextlib.ExitStack() as cleanup:
        yield lambda thing: cleanup.enter_context(contextlib.closing(thing))


@pytest.fixture
def home_pki(tmp_path_factory):
    return HomePki(tmp_path_factory.mktemp("home-pki"))


@pytest.fixture
def smgw(closing, home_pki):
    return closing(Smgw(home_pki))


@pytest.fixture
def new_adapter(closing, tmp_path_factory):
    return lambda *init_options, **options: closing(Adapter(tmp_path_factory.mktemp("cls"), *init_options, **options))


@pytest.fixture
def adapter(new_adapter):
    """Neither paired nor running."""
    return new_adapter()


@pytest.fixture
def paired(smgw, adapter):
    return adapter.pair_with(smgw).start()


@pytest.fixture
def maker(tmp_path_factory):
    return Maker(tmp_path_factory.mktemp("maker"))
