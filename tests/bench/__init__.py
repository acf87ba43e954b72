"""Measures speed and size. Nothing here is a test: a missed target is printed, and only work left undone fails."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
