"""Several ranks give the one-rank answer, with each linear solver."""

import json
from importlib.util import find_spec

import pytest

SCRIPT = """
import json, sys
import mhfem
from mhfem.parallel import world

probes = {"probes.middle": ["18 mm", "5 mm", "40 mm"]}
coarse = probes | {"mesh.size": "8 mm", "mesh.scale": 1.2, "run.end_time": "300 s"}
runs = {
    "direct": ("tube-discharge", {"probes.middle": ["15 mm"]}),
    "flat": ("open-cylinder", {"probes.middle": ["15 mm", "50 mm"]}),
    "open": ("vessel-3d", coarse),
    "tight": ("vessel-3d", coarse | {"bed.permeability": "1e-15 m^2", "gas.sensible_heat": True}),
    "fed": ("vessel-3d", coarse | {"supply": {"feed": "100 g/h"}}),
}
ends = {}
for name, (case, changes) in runs.items():
    result = mhfem.run(f"{sys.argv[1]}/{case}.toml", overrides=changes)
    ends[name] = result.summary | {key: float(column[-1]) for key, column in result.history.items()}
if world().rank == 0:
    print(json.dumps(ends))
"""


@pytest.fixture(scope="module")
def ends(mpi_python, cases):
    return [json.loads(mpi_python(SCRIPT, ranks, cases).stdout) for ranks in (1, 2)]


@pytest.mark.parametrize("name", ["direct", "flat", "open", "tight", "fed"])
def test_two_ranks_agree_with_one(ends, name):
    one, two = (found[name] for found in ends)
    assert two["ranks"] == 2
    assert two["nodes"] == one["nodes"]
    assert two["loading"] == pytest.approx(one["loading"], abs=1e-3)
    for key in ("time_s", "pressure_Pa", "middle_pressure_Pa"):
        assert two[key] == pytest.approx(one[key], rel=3e-3)
    for key in ("bed_temperature_K", "middle_temperature_K"):
        assert two[key] == pytest.approx(one[key], abs=0.3)
    assert two["hydrogen_balance_error"] < 1e-4
    assert two["energy_balance_error"] < 1e-3


@pytest.mark.parametrize("name", ["flat", "open", "tight", "fed"])
def test_two_ranks_take_as_many_steps_and_iterations_as_one(ends, name):
    one, two = (found[name] for found in ends)
    assert two["steps"] == pytest.approx(one["steps"], abs=2)
    assert two["newton_iterations"] == pytest.approx(one["newton_iterations"], rel=0.1)
    assert two["krylov_iterations"] < 1.3 * one["krylov_iterations"]


def test_an_error_found_while_building_ends_every_rank(cli, cases):
    done = cli("run", cases / "slab-fill.toml", "--set", 'probes.far=["1 m"]', ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("outside the reactor") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.skipif(not find_spec("dolfinx_solver"), reason="only the wheel's MPICH is adjusted")
def test_a_halo_is_sent_without_waiting_for_its_receiver(mpi_python):
    script = """
    import numpy as np
    from mhfem.parallel import world

    comm, halo = world(), np.zeros(4000)
    comm.Barrier()
    if comm.rank == 0:
        sending = comm.Isend(halo, 1)
        print(any(sending.Test() for _ in range(10_000)))
    comm.Barrier()
    if comm.rank == 1:
        comm.Recv(halo, 0)
    else:
        sending.Wait()
    """
    assert mpi_python(script, 2).stdout == "True\n"


def test_a_scripts_own_error_on_one_rank_ends_every_rank(mpi_python, cases):
    script = """
    import sys
    import mhfem
    from mhfem import parallel

    parallel._SECONDS_TO_MEET = 2
    mhfem.run(sys.argv[1])
    if parallel.world().rank == 1:
        raise ValueError("a slip of the script's own")
    mhfem.run(sys.argv[1])
    """
    done = mpi_python(script, 2, cases / "slab-fill.toml", check=False)
    assert done.returncode == 1
    assert "a slip of the script's own" in done.stderr
