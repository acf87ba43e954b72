"""Whether an answer still says all that a recorded one said."""

VARIES = "$varies"
EACH = "$each"
ANYTHING = {VARIES: None}
# Sentences for people, which may be reworded. In a stored message they are data, and must stay.
PROSE = {"detail", "remedy", "statusDetail", "title", "lines", "changes", "text", "proved", "notProved", "faults"}
# In the result of a call or a command, these keep only their type. The market's name for a file has the day's date.
LOOSE = frozenset(PROSE | {"version", "marketName"})
# The first try of what a step has just queued may come before its answer, or after it.
SET_BY_A_TRY = ("problem", "transportId")


def type_of(value):
    return type(value).__name__


def common_part(one, other):
    """Of the results of two runs. Where they differ, as in new IDs, keys and times, only the type is kept."""
    if one == other:
        return one
    if type_of(one) != type_of(other):
        return ANYTHING
    if isinstance(one, dict):
        return {key: common_part(value, other[key]) for key, value in one.items() if key in other}
    if isinstance(one, list) and len(one) == len(other):
        return [common_part(*pair) for pair in zip(one, other, strict=True)]
    return {VARIES: type_of(one)}


def fields_of(value):
    """For a result whose values depend on the machine or the hour."""
    if isinstance(value, dict):
        return {key: fields_of(each) for key, each in value.items()}
    if isinstance(value, list):
        return {EACH: fields_of(value[0]) if value else ANYTHING}
    return ANYTHING


def differences(recorded, present, loose=frozenset(), place=""):
    """A line for each thing that is gone or has changed. Fields and events may have been added."""
    if isinstance(recorded, dict) and VARIES in recorded:
        if recorded[VARIES] not in (None, type_of(present)):
            yield f"{place}: was a {recorded[VARIES]}, is {present!r}"
    elif isinstance(recorded, dict) and EACH in recorded and isinstance(present, list):
        yield from _of_lists([recorded[EACH]] * len(present), present, loose, place)
    elif isinstance(recorded, dict) and isinstance(present, dict) and EACH not in recorded:
        yield from _of_objects(recorded, present, loose, place)
    elif isinstance(recorded, list) and isinstance(present, list):
        yield from _of_lists(recorded, present[: len(recorded)] if place.endswith(".events") else present, loose, place)
    elif (type_of(recorded), recorded) != (type_of(present), present):
        yield f"{place}: was {recorded!r}, is {present!r}"


def _of_objects(recorded, present, loose, place):
    for key, value in recorded.items():
        if key not in present:
            yield f"{place}.{key}: is gone"
        elif loose and key in SET_BY_A_TRY and present.get("state") == "queued":
            continue
        elif (
            key == "detail" and place.startswith("/v1/partners") and present[key] == f"{value}; {present.get('remedy')}"
        ):
            # A partner's warnings are not stored but found anew, and may have gained a remedy.
            continue
        elif key == "problem" and recorded.get("state") == "queued":
            # What is queued is tried again at once, and the libraries of the day say why that has failed.
            yield from differences(_only_type(value), present[key], {"detail"}, f"{place}.{key}")
        else:
            yield from differences(_only_type(value) if key in loose else value, present[key], loose, f"{place}.{key}")


def _of_lists(recorded, present, loose, place):
    if len(recorded) != len(present):
        yield f"{place}: had {len(recorded)} items, has {len(present)}"
        return
    for index, pair in enumerate(zip(recorded, present, strict=True)):
        yield from differences(*pair, loose, f"{place}[{index}]")


def _only_type(value):
    is_text = isinstance(value, str) or (isinstance(value, list) and all(isinstance(each, str) for each in value))
    return {VARIES: type_of(value)} if is_text else value
