"""Says how many tests were skipped and why: `report_skips.py allowed|forbidden JUNIT_FILE...`."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def reasons_in(report: Path) -> list[str]:
    # GoogleTest puts the place in the source on a line before the reason.
    messages = [skipped.get("message", "") for skipped in ElementTree.parse(report).iter("skipped")]
    return [message.strip().rpartition("\n")[2] or "no reason given" for message in messages]


def main(policy: str, *reports: str) -> int:
    if policy not in ("allowed", "forbidden"):
        print(f"SKIPS is {policy}, but must be allowed or forbidden", file=sys.stderr)
        return 2
    reasons = Counter(reason for report in reports for reason in reasons_in(Path(report)))
    if not reasons:
        print("No test was skipped.")
        return 0
    print(f"Tests that were skipped: {reasons.total()}")
    for reason, count in reasons.most_common():
        print(f"{count:5}  {reason}")
    if policy == "forbidden":
        print("No test may be skipped in this run.")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
