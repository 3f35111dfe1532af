"""Have a person make each connection, judge it at once, and ask again for one that is wrong."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from calibration.connections import Finding, judge_connection
from calibration.description import RunDescription
from experiments.campaigns.base import Campaign, Session
from hil.errors import warn
from hil.runfile import Reading, Setup, Step

# Runs from before connections were judged replay and resume without this feature.
JUDGED = "judged connections"
_ATTEMPTS = 3


def by_setup(steps: Iterable[Step]) -> dict[Setup, list[Step]]:
    """The steps of each connection together, so that it is made once."""
    groups: dict[Setup, list[Step]] = {}
    for step in steps:
        groups.setdefault(step.setup, []).append(step)
    return groups


def with_witness(steps: Iterable[Step]) -> list[Step]:
    """`steps`, and then the last thru's or reference's reading again, with the array connected."""
    steps = list(steps)
    last = [step for step in steps if step.purpose in ("path", "reference", "empty")][-1:]
    proving = [step for step in last if step.purpose != "empty"]
    return steps + [replace(step, purpose="witness", setup=Setup()) for step in proving]


def make_connections(campaign: Campaign, session: Session, steps: Iterable[Step]) -> list[Reading]:
    """The readings of `steps`, from the last attempt at each connection.

    What is still wrong at the third attempt is kept, with a warning: the person may know better.
    """
    if not campaign.source.has(JUDGED):
        return list(session.measure_each(steps))
    tables = (part.settings.model_dump(mode="json") for part in (campaign, campaign.bench))
    described = RunDescription.of(next(tables), next(tables), campaign.bench.path)
    groups, attempts = by_setup(steps), Counter[Setup]()
    taken: dict[Setup, list[Reading]] = {}

    def attempt(setup: Setup) -> Finding | None:
        attempts[setup] += 1
        label = {"attempt": attempts[setup]} if attempts[setup] > 1 else {}
        again = (replace(step, labels={**step.labels, **label}) for step in groups[setup])
        taken[setup] = list(session.measure_each(again))
        before = list(taken)[: list(taken).index(setup)]
        earlier = [reading for other in before for reading in taken[other]]
        finding = judge_connection(taken[setup], earlier, session.frequencies_hz, described)
        if finding is not None:
            details = {"setup": setup, "attempt": attempts[setup], "problem": finding.problem}
            session.note("connection", str(finding), details)
        return finding

    for setup in groups:
        for count in range(1, _ATTEMPTS + 1):
            if (finding := attempt(setup)) is None or not finding.problem:
                break
            if count == _ATTEMPTS:
                warn(f"{finding} The run goes on, but its calibration will not be called sound")
            elif count > 1 and finding.suspect is not None:
                session.ask_again(finding.suspect, f"{finding} Go back:")
                attempt(finding.suspect)
            else:
                session.ask_again(setup, f"{finding} Try again:")
    return [reading for readings in taken.values() for reading in readings]
