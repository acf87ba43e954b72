"""Records what a release stores and answers. The tests in tests/e2e/releases hold later programs against that."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
