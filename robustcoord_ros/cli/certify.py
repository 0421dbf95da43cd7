"""`robustcoord certify`: check or design a gain, and say what is proved."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustcoord_ros.cli.common import FAILED, json_option, print_json
from robustcoord_ros.errors import InputError

if TYPE_CHECKING:
    from robustcoord_ros.methods import Certificate
    from robustcoord_ros.model.scenario import Scenario
    from robustcoord_ros.model.useless_bounds import UselessBound


@click.command("certify")
@click.argument("scenario")
@click.option(
    "-o", "--out", metavar="FILE", type=click.Path(path_type=Path), help="Write the certificate."
)
@click.option("--stress", is_flag=True, help="Also search for the worst actuators: a lower bound.")
@click.option(
    "--solver",
    metavar="NAME",
    help="Send every program through cvxpy to this solver, such as clarabel. [default: built in]",
)
@json_option
def command(
    scenario: str, out: Path | None, stress: bool, solver: str | None, as_json: bool
) -> None:
    """Check or design a gain, and prove a bound on the steady error."""
    from robustcoord_ros.cli.advice import faster_method
    from robustcoord_ros.methods import certify, worst_agent_errors, worst_error
    from robustcoord_ros.reading import load_scenario

    loaded = load_scenario(scenario)
    if out:
        _check_target(out)
    certificate = certify(loaded, solver=solver)
    worst = worst_error(loaded, certificate) if stress and certificate.certified else None
    by_agent = None if worst is None else worst_agent_errors(loaded, certificate)
    if out and certificate.runnable:
        _write(out, certificate.to_json())
    useless = _useless(loaded, certificate)
    written = [("written to", str(out))] if out else []
    if as_json:
        found = {"worst_error": worst, "agent_worst_error": by_agent}
        listed = {"useless_bounds": [each._asdict() for each in useless]}
        print_json(certificate.summary() | listed | (found if stress else {}))
    elif certificate.certified:
        click.echo(f"{loaded.name} is certified.")
        print_rows(_rows(certificate, worst) + _useless_rows(useless) + written)
    elif certificate.runnable:
        click.echo(f"{loaded.name} is not certified, but it may run.")
        print_rows(unproved_rows(certificate) + written)
    else:
        click.echo(f"{loaded.name} is not certified: {certificate.reason}.")
    if note := faster_method(loaded, certificate):
        click.echo(f"note: {note}.", err=True)
    sys.exit(0 if certificate.certified else FAILED)


def _useless(scenario: Scenario, certificate: Certificate) -> list[UselessBound]:
    from robustcoord_ros.model.useless_bounds import useless_bounds

    if not certificate.certified:
        return []
    own = getattr(certificate, "agent_epsilon", None)
    return useless_bounds(scenario, (certificate.epsilon or 0.0) if own is None else own)


def _useless_rows(useless: list[UselessBound]) -> list[tuple[str, str]]:
    if not useless:
        return []
    first, *others = useless
    also = f". It is useless for {len(others)} more too" if others else ""
    return [("warning", f"{first}{also}")]


def _check_target(out: Path) -> None:
    """An older certificate may be replaced, but no other file."""
    from robustcoord_ros.methods import load_certificate

    if not out.parent.is_dir():
        raise InputError(f"{out}: its folder does not exist; create it")
    if out.exists() and not (out.is_file() and out.stat().st_size == 0):
        try:
            if not out.is_file():
                raise InputError
            load_certificate(out)
        except InputError:
            raise InputError(
                f"{out}: exists and is not a certificate; choose another name"
            ) from None


def _write(out: Path, text: str) -> None:
    """All at once, so that a failure leaves an older certificate whole."""
    target = out.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(target)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"{out}: {error.strerror}; choose another place") from None


def print_rows(rows: list[tuple[str, str]]) -> None:
    for label, text in rows:
        click.echo(f"  {label:<16} {text}")


def delay_text(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def unproved_rows(certificate: Certificate) -> list[tuple[str, str]]:
    rows = [("not proved", part) for part in certificate.unproved_parts]
    rows += [("still proved", claim) for claim in certificate.remaining_claims or ["nothing"]]
    return rows + certificate.describe_motion()


def _rows(c: Certificate, worst: float | None) -> list[tuple[str, str]]:
    periods = {c.period_of(number + 1) for number in range(c.agents)}
    timing = f", at a period of {c.period:g} s" * (len(periods) == 1)
    condition = ", if the robots arrive" if c.deadlock_free is False else ""
    rows = [("steady error", f"at most ε = {c.epsilon:.3g}{timing}{condition}")]
    if worst is not None:
        ratio = f"; ε is {(c.epsilon or 0) / worst:.2f} times that" if worst else ""
        rows.append(("worst found", f"{worst:.3g}{ratio}"))
    margin = f"{delay_text(c.delay_margin or 0)}, with an error of at most {c.delay_epsilon:.3g}"
    rows.append(("delay margin", margin))
    if c.decay_rate is not None:
        rows.append(("decay rate", f"{c.decay_rate:.3g}/s"))
    if c.settling_time is not None:
        rows.append(("settling time", f"{c.settling_time:.3g} s from x0, proved"))
    return rows + c.describe_motion() + c.describe()
