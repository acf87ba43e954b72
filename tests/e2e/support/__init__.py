"""What the end-to-end tests share. The other side is always another program: openssl, BouncyCastle, curl, Python."""

import pytest

pytest.register_assert_rewrite("support.basics", "support.bouncy", "support.container", "support.gateway")
