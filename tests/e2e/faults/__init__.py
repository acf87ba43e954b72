"""The parts of the fault test, which docs/faults.md describes."""
