"""The parts of the fault test, which docs/operate/faults.md describes."""
