"""What a report says about itself, and for whom it is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cover:
    """The head of a report. All of it is shown as plain text::

        write_report("run.hil", "report.html", cover=Cover("Horn 12", operator="RF lab"))

    Attributes:
        title: by default the source's name.
        customer: leave out what belongs to the lab: the bench and campaign files, the
            instruments' addresses, the log of faults, and the advice on the range.
    """

    title: str = ""
    antenna: str = ""
    operator: str = ""
    notes: str = ""
    customer: bool = False
