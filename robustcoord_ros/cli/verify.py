"""`robustcoord verify`: recheck a stored certificate without a solver."""

from __future__ import annotations

import sys

import click

from robustcoord_ros.cli.certify import delay_text, print_rows, unproved_rows
from robustcoord_ros.cli.common import FAILED, json_option, print_json


@click.command("verify")
@click.argument("file")
@click.option("--scenario", metavar="SCENARIO", help="Also check that it covers this scenario.")
@json_option
def command(file: str, scenario: str | None, as_json: bool) -> None:
    """Recheck every claim of a certificate, with no solver."""
    from robustcoord_ros.methods import load_certificate, untrue_claim
    from robustcoord_ros.reading import load_scenario

    certificate = load_certificate(file)
    fleet = None if scenario is None else load_scenario(scenario)
    reason = untrue_claim(certificate, fleet)
    if fleet and not reason:
        certificate = certificate.restated_for(fleet).with_mission(fleet)
    covers = "" if scenario is None else f", and it covers {scenario}"
    if as_json:
        refusal: dict[str, object] = {
            "certified": False,
            "runnable": False,
            "reason": reason,
            "epsilon": None,
        }
        robots = certificate.deadlock_free is not None
        refusal["deadlock_free"] = False if robots else None
        refusal["deadlock_reasons"] = ["the certificate is refused"] if robots else []
        print_json(refusal if reason else certificate.summary())
    elif reason:
        click.echo(f"{file} is refused: {reason}")
    elif not certificate.certified:
        click.echo(f"{file} certifies no fleet, but the claims that it makes hold{covers}.")
        print_rows(unproved_rows(certificate))
    else:
        click.echo(
            f"{file} is verified{covers}: ε = {certificate.epsilon:.3g}, "
            f"delay margin {delay_text(certificate.delay_margin or 0)}"
        )
        print_rows(certificate.describe_motion())
    sys.exit(FAILED if reason or not certificate.certified else 0)
