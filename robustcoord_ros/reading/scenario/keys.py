"""The top level of a scenario. Each section's keys are declared beside its reader."""

from __future__ import annotations

from robustcoord_ros.model.scenario import FORMAT, MAX_BANDS, Design, Output, Scenario
from robustcoord_ros.reading.scenario import machine, parts, workspace
from robustcoord_ros.reading.scenario.agent import AGENTS
from robustcoord_ros.reading.scenario.faults import FAULTS
from robustcoord_ros.reading.scenario.graph import GRAPH
from robustcoord_ros.reading.scenario.guards import GUARDS
from robustcoord_ros.reading.scenario.mission import MISSION
from robustcoord_ros.reading.scenario.places import PLACES
from robustcoord_ros.reading.scenario.timing import PERIOD, SAFETY
from robustcoord_ros.reading.scenario.truth import TRUTH
from robustcoord_ros.reading.syntax.key import Key, array, flag, non_negative, positive, text, whole
from robustcoord_ros.reading.syntax.units import DECAY_RATE, SIGNAL, TIME

_DESIGN = {
    "decay_rate": positive(
        "The least rate of decay to certify, in 1/s.", "", DECAY_RATE, default=None
    ),
    "max_gain": positive("A bound on the size of the gain.", default=None),
    "delay": non_negative(
        "The delay that the certificate must cover.", "max_delay latency", TIME, default=None
    ),
    "survive_loss": flag("Whether to cover the loss of any one agent.", default=False),
    "bands": whole(
        "Into how many parts the proof splits the graph's eigenvalues.", least=1, most=MAX_BANDS
    ),
    "integrator": flag(
        "Whether a designed tracker has an integrator.",
        "integral",
        words="auto",
        check=lambda field: None if field.is_word("auto") else field.flag(),
    ),
    "region": machine.box("[LOW, HIGH] on the goals that a running fleet may be sent."),
}
_OUTPUT = {"name": text("What it is, such as angle."), "unit": text("Its unit, such as rad.")}
KEYS = {
    "format": whole("The version of this format: 1.", least=1, default=FORMAT),
    "name": text("The name in reports; the file's by default.", "title"),
    "description": text("Any remark. It has no effect.", "comment notes"),
    "method": parts.METHOD,
    "optimiser": parts.OPTIMISER,
    "tracker": parts.TRACKER,
    "graph": GRAPH,
    "period": PERIOD,
    "duration": positive(
        "Seconds to run; 30 by default.", "t_end t_final sim_time", TIME, default=30.0
    ),
    "gain": array("The paper's gain [K1 K2 K3 K4], or auto.", "K", words="auto"),
    "curvature": array("[mu, ell]: bounds on the curvature of every cost."),
    "objective_scale": positive("A common factor on every cost.", default=None),
    "coupling": positive("A common factor on every edge's weight.", default=None),
    "design": Key("What is asked of the certificate.", keys=_DESIGN, holds=Design),
    "optimum_bound": non_negative("A bound on the optimum's norm, for private costs.", "", SIGNAL),
    "gradient_bound": non_negative("A bound on the gradients at the optimum, for private costs."),
    "certificate": text("A stored certificate to recheck and use."),
    "safety": SAFETY,
    "guards": GUARDS,
    "faults": FAULTS,
    "problem": Key(
        "To agree on a value, or to share a total.",
        words="consensus allocation",
        default=Scenario.problem,
    ),
    "optimum_rate": positive("How fast the optimum may move.", "", SIGNAL),
    "output": Key("What reports call the output.", keys=_OUTPUT, holds=Output),
    "agents": AGENTS,
    "mission": MISSION,
    **machine.KEYS,
    "truth": TRUTH,
    **workspace.KEYS,
    "places": PLACES,
    "routes": flag(
        "Whether robots follow planned routes.",
        words="auto",
        check=lambda field: None if field.is_word("auto") else field.flag(),
    ),
}
SCENARIO = Key("A robustcoord scenario.", keys=KEYS, holds=Scenario, required="agents")
