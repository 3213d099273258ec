import sys

import pytest
from numba.core.registry import CPUDispatcher

from cpmodel import explain, generate, solve
from tests.tiny import full_instance, job_shop, machine_instance, plant_instance, project, shop_instance

pytestmark = pytest.mark.kernels


@pytest.mark.slow
def test_no_solve_compiles_a_kernel_again():
    """A second signature would mean compiling inside a time limit."""
    for seed in range(30):
        solve(full_instance(seed, tasks=20, horizon=20), work_limit=0.01, workers=2)
        solve(shop_instance(seed, tasks=8, horizon=30), work_limit=0.01, workers=2)
        solve(plant_instance(seed, tasks=8, horizon=30), work_limit=0.01, workers=2)
        solve(machine_instance(seed, tasks=16, horizon=70), work_limit=0.01, workers=2)
    for seed in range(3):
        explain([full_instance, shop_instance][seed % 2](seed), time_limit=0.1)
        for instance in (job_shop(seed), project(seed)):
            solve(instance, method="heuristic", work_limit=0.01, workers=2)
    for method in ("heuristic", "multistart"):
        solve(
            generate(tasks=300, horizon=200, rs1=0.005, rs2=0.001), method=method, work_limit=0.2, workers=2
        )
    modules = [module for name, module in sys.modules.items() if name.startswith("heuristics.")]
    kernels = {
        name: len(item.signatures)
        for m in modules
        for name, item in vars(m).items()
        if type(item) is CPUDispatcher
    }
    assert max(kernels.values()) == 1, kernels
