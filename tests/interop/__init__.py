"""AS2 and AS4 with other people's products, which are fetched in pinned versions and run on loopback."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
