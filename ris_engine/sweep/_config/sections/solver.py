"""The section ``solver``."""

from typing import Annotated

from ris_engine.methods._internal import MAX_NODES, MIN_GAP
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.fields import Section, numbers, setting
from ris_engine.sweep._config.sections.shared import SEED


class SolverSection(Section):
    """Controls of the iterative methods. The keys are those of ``Settings``."""

    max_iterations: Annotated[Axis, numbers(Numbers(0, 1e9, whole=True))] = setting(
        default=20_000,
        description="Limit of one ascent. An element-wise iteration is one sweep.",
        about=("iteration limit", "1"),
    )
    tolerance: Annotated[Axis, numbers(Numbers(0, 1))] = setting(
        default=1e-10,
        description="Stop at this relative rise per iteration; 0 runs to `max_iterations`.",
        about=("tolerance of the solver", "1"),
        name="solver_tolerance",
    )
    history: bool = setting(default=False, description="Store the objective after each iteration.")
    restarts: Annotated[Axis, numbers(Numbers(0, 1e6, whole=True))] = setting(
        default=0,
        description="Further ascents from random loads; the best is kept.",
        about=("restarts", "1"),
    )
    seed: Annotated[Axis, numbers(SEED)] = setting(
        default=0,
        description="Seed of the random loads.",
        about=("seed of the random loads", "1"),
        name="solver_seed",
    )
    gap: Annotated[Axis, numbers(Numbers(MIN_GAP, 1))] = setting(
        default=1e-4,
        description="`branch_and_bound` ends when its bound is this near to its gain, relatively.",
        about=("relative gap of the proof", "1"),
    )
    max_nodes: Annotated[Axis, numbers(Numbers(1, MAX_NODES, whole=True))] = setting(
        default=20_000,
        description="The most nodes that `branch_and_bound` examines.",
        about=("node limit", "1"),
    )
