"""What the tests of both directions share."""

import pytest

# About 20 MB, which is past every buffer and past the gateway's spool in memory.
MANY_READINGS = 1_400_000


def only(product):
    """For what the other product cannot do, or does otherwise."""
    return pytest.mark.parametrize("kind", [product], ids=[product.name])
