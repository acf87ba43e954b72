"""What the recorder of a release, in tests/compatibility, shares with the tests that hold later programs against it."""
