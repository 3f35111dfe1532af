"""What the methods of ``hil calibrate`` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output
from hil.errors import InputError, warn
from hil.output import require_free

if TYPE_CHECKING:
    from calibration.error_terms import ErrorTerms

Device = Annotated[Path | None, typer.Argument(help="The raw Touchstone file to correct.")]
KitOption = Annotated[Path | None, typer.Option(help="The standards' definitions, in TOML.")]
Inputs = Sequence[Path | None]


@dataclass(frozen=True)
class TurnFlags:
    """How a one-path analyser gets to see the device's other side."""

    flipped: Annotated[
        Path | None, typer.Option(help="One-path: the device's raw file, turned round.")
    ] = None
    symmetric: Annotated[
        bool, typer.Option("--symmetric", help="One-path: the device is the same both ways round.")
    ] = False


@dataclass(frozen=True)
class OutFlags:
    """Where the corrected device goes."""

    out: Annotated[Path | None, typer.Option(help="The corrected Touchstone file.")] = None
    overwrite: OverwriteOption = False

    def correct(
        self, terms: "ErrorTerms", device: Path | None, inputs: Inputs, turn: TurnFlags
    ) -> Output:
        """Correct `device`, if there is one, and write it. No raw file is ever replaced."""
        from calibration.error_terms import correct_network
        from hil.formats import write_network

        data: dict[str, object] = {
            "method": terms.method,
            "frequencies_hz": terms.frequencies_hz,
            "out": self.out,
        }
        data["left_out_hz"] = terms.left_out_hz
        if device is None:
            return Output(data, repr(terms))
        if self.out is None:
            raise InputError("give --out, the file for the corrected device")
        if turn.flipped and turn.symmetric:
            raise InputError("give either --flipped or --symmetric")
        if turn.flipped and turn.flipped.resolve() == device.resolve():
            warn(f"{device} is given as its own flipped reading, and so is taken as symmetric")
        network = correct_network(terms, device, device if turn.symmetric else turn.flipped)
        if self.out.exists() and any(
            path and self.out.samefile(path) for path in (device, turn.flipped, *inputs)
        ):
            raise InputError(f"{self.out}: is one of the raw files; choose another name")
        write_network(network, self.out, overwrite=self.overwrite)
        return Output(data, f"{terms!r}\nWrote {self.out}")


@dataclass(frozen=True)
class CorrectionFlags(OutFlags):
    """The flags of a method that solves standards."""

    kit: KitOption = None
    save: Annotated[
        Path | None, typer.Option(metavar="JSON", help="Keep the calibration, for apply.")
    ] = None
    second_tier: Annotated[
        bool, typer.Option("--second-tier", help="All files share an earlier correction.")
    ] = False

    def finish(
        self,
        terms: "ErrorTerms",
        device: Path | None,
        inputs: Inputs,
        turn: TurnFlags | None = None,
    ) -> Output:
        """Correct the device and save the calibration, as far as each is asked for."""
        from calibration.error_terms.saved import write_error_terms

        if device is None and (self.out or not self.save):
            raise InputError("give a DEVICE and --out, or --save to keep only the calibration")
        require_free(self.save, ".json", self.overwrite)
        done = self.correct(terms, device, inputs, turn or TurnFlags())
        if self.save:
            write_error_terms(terms, self.save, overwrite=self.overwrite)
        text = done.text + f"\nWrote {self.save}" * bool(self.save)
        return Output({**done.data, "saved": self.save}, text)
