"""Holds the two ledgers against what the companies' own systems have seen."""

import collections
import hashlib


def find_breaches(companies, journal):
    """One line for each thing that is not as promised."""
    ledgers = collections.defaultdict(list)
    breaches = []
    for company in companies:
        messages = list(company.messages())
        breaches += _check_feed(company, messages, journal.feeds[company])
        breaches += _check_archive(company, messages)
        for message in messages:
            if message["state"] == "rejected" or message["sha256"] not in journal.files:
                breaches.append(f"{company.name} has a rejected or damaged message: {message}")
            else:
                ledgers[company, message["direction"], message["sha256"]].append(message)
        breaches += [f"{path} was left behind" for path in company.files_in_folders()]
    for digest in journal.handovers.keys() - journal.files.keys():
        breaches.append(f"a damaged file was handed over by {journal.handovers[digest][0].way}")
    for digest, file in journal.files.items():
        breach = (
            _check_sending(file, ledgers[file.sender, "out", digest], journal.acknowledged.get(digest))
            or _check_status(file, ledgers[file.sender, "out", digest][0], journal.statuses[digest])
            or _check_receiving(file, ledgers[file.receiver, "in", digest])
            or _check_handover(file, ledgers[file.receiver, "in", digest][0], journal.handovers.get(digest, []))
        )
        if breach:
            breaches.append(f"{file} {breach}")
    return breaches


def _check_sending(file, messages, acknowledged_id):
    if file.way_out == "api" and not acknowledged_id:
        return "was never acknowledged by the API"
    if len(messages) != 1:
        return f"was handed in, and is {len(messages)} times in the sender's ledger"
    (message,) = messages
    if file.way_out == "api" and message["id"] != acknowledged_id:
        return f"was acknowledged as {acknowledged_id}, and is {message['id']}"
    # The promise allows a visible failure. But every fault here passes within the lifetime, so none has a cause.
    if message["state"] != "delivered":
        return f"is {message['state']}: {message['problem']}"
    return None


def _check_status(file, message, statuses):
    expected = {(file.way_out, "delivered", file.name, message["id"])}
    return None if statuses == expected else f"has got the statuses {statuses}"


def _check_feed(company, messages, feed):
    seen = collections.defaultdict(list)
    for kind, message_id in feed:
        seen[message_id].append(kind)
    expected = {"out": ["queued", "delivered"], "in": ["received"]}
    return [
        f"{company.name}'s feed has {seen[message['id']]} for {message['id']}"
        for message in messages
        if seen[message["id"]] != expected[message["direction"]]
    ]


def _check_archive(company, messages):
    gateway = company.cluster.first
    verdict = gateway.cli_json("archive", "verify", status=None)
    breaches = [f"{company.name}'s archive: {each['detail']}" for each in verdict["problems"] + verdict["warnings"]]
    for message in messages:
        payload = gateway.request("GET", f"messages/{message['id']}/payload").body
        if not message["archivedAt"] or hashlib.sha256(payload).hexdigest() != message["sha256"]:
            breaches.append(f"{company.name} does not have {message['id']} in its archive")
    return breaches


def _check_receiving(file, messages):
    if len(messages) != 1:
        return f"was acknowledged to the sender, and is {len(messages)} times in the receiver's ledger"
    (message,) = messages
    if (message["channel"], message["state"]) != (file.channel, "collected"):
        return f"came by {message['channel']}, and is {message['state']}"
    return None


def _check_handover(file, message, handovers):
    may_repeat = file.way_in == "webhook"
    if not handovers or (len(handovers) > 1 and not may_repeat):
        return f"was handed over {len(handovers)} times"
    expected_id = None if file.way_in == "folder" else message["id"]
    for handover in handovers:
        if (handover.company, handover.way, handover.message_id) != (file.receiver, file.way_in, expected_id):
            return f"was handed to {handover.company.name} by {handover.way} as {handover.message_id}"
    return None
