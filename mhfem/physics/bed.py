"""One bed of one alloy: its storage, reaction, conduction and gas flow."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mhfem.materials import hydrogen
from mhfem.materials.alloy import Alloy
from mhfem.parallel import total
from mhfem.physics.bodies import Bodies, Body
from mhfem.physics.conduction import VaryingConduction, diffusion_graph
from mhfem.physics.darcy import DarcyFlow
from mhfem.physics.field import as_slice
from mhfem.physics.kernels import Kernel
from mhfem.physics.plumbing import Junction
from mhfem.physics.state import Slot
from mhfem.physics.tracing import Tracer

# The gas's enthalpy is counted from here, in K.
REFERENCE_TEMPERATURE = 298.15
# No pore pressure falls below this share of the port's, where p² has too few digits left.
VACUUM = 1e-5
# What `observe` in bed.c sums, in order. The `active` ones are weighted by the rate of reaction.
OBSERVED = (
    "loading",
    "temperature",
    "gas",
    "reacting",
    "reacting_temperature",
    "work",
    "port_storage",
    "port_temperature_flow",
    "active",
    "active_temperature",
    "active_loading",
    "active_plateau",
    "active_excess",
    "hottest",
    "coldest",
)


@dataclass(frozen=True)
class Packing:
    """A bed's properties, for each m³ of bed. `conductivity` is a law of (T, p, X)."""

    alloy: Alloy
    alloy_density: float
    heat_capacity: float
    porosity: float
    conductivity: Any
    anisotropy: tuple[float, float]
    permeability: float


@dataclass(frozen=True)
class Gas:
    """The hydrogen in the pores. A `specific_heat` of zero leaves out its sensible heat."""

    real: bool
    specific_heat: float
    viscosity: float | None
    pressure_work: bool


class Bed:
    """`pore_nodes` are the body's vertices in the gas field; `is_open` is None with no flow."""

    def __init__(
        self,
        bodies: Bodies,
        body: Body,
        packing: Packing,
        gas: Gas,
        junction: Junction,
        pore_nodes: np.ndarray,
        is_open: np.ndarray | None,
        initial: tuple[float, float, float],
    ) -> None:
        self.network = network = bodies.network
        self.body = body
        self.packing = packing
        self.gas = gas
        self.junction = junction
        self.pore_nodes = pore_nodes
        self._heat_part, self._pore_part = as_slice(body.nodes), as_slice(pore_nodes)
        self.capacity = packing.alloy_density * packing.alloy.capacity
        self.reaction_heat = self.capacity * packing.alloy.reaction_heat / hydrogen.MOLAR_MASS
        self._add_slots(bodies, is_open is not None, *initial)
        network.add_capacity(body.nodes, packing.heat_capacity * body.volumes)

        graph = diffusion_graph(bodies, body, *packing.anisotropy)
        self._conduction = None
        if packing.conductivity.constant is None:
            self._conduction = VaryingConduction(network, graph, body.nodes)
        else:
            graph.link(network.heat, body.nodes).set(packing.conductivity.constant * graph.weights)
        self.darcy = None
        if is_open is not None:
            if packing.anisotropy != (1.0, 1.0):
                graph = diffusion_graph(bodies, body)
            self.darcy = DarcyFlow(
                network, graph, pore_nodes, body.nodes, is_open, gas.specific_heat
            )

    def _add_slots(
        self, bodies: Bodies, flows: bool, temperature: float, pressure: float, loading: float
    ) -> None:
        body, ids = self.body, bodies.vertex_ids[self.body.vertices]

        def slot(name: str, value: Any, weights: np.ndarray | None = None) -> Slot:
            start = np.broadcast_to(value, ids.shape)
            self.network.slots.append(
                Slot(f"{bodies.prefix}{body.name}.{name}", start, ids, weights)
            )
            return self.network.slots[-1]

        density = hydrogen.density(temperature, pressure, self.gas.real)
        gas_mass = self.packing.porosity * body.volumes * density
        self.loading = slot("loading", loading, body.volumes)
        self.loading.bias_weight = 5.0
        self.pressure = slot("pressure", pressure, body.volumes if flows else None)
        self._gas_mass = self._gas_heat = slot("gas_mass", gas_mass)
        if self.gas.specific_heat:
            self._gas_heat = slot("gas_mass_times_temperature", gas_mass * temperature)

    def bind(self) -> None:
        """Compile the laws, and point the kernels at the network's arrays."""
        network, alloy, count = self.network, self.packing.alloy, len(self.body.nodes)
        for part in (self.darcy, self._conduction):
            if part:
                part.bind()
        tracer = Tracer()
        tracer.define("absorption", alloy.absorption_rate, 3)
        tracer.define("desorption", alloy.desorption_rate, 3)
        tracer.define("upper_plateau", lambda *state: alloy.log_plateaus(*state)[0], 2)
        tracer.define("lower_plateau", lambda *state: alloy.log_plateaus(*state)[1], 2)
        tracer.define("density", partial(hydrogen.density, real=self.gas.real), 2)
        self._sums = np.zeros(len(OBSERVED))
        heat, coupling = network.heat, network.coupling
        arrays = {
            "laws": tracer.values(),
            "sums": self._sums,
            "heat_node": self.body.nodes,
            "pore_node": self.pore_nodes,
            "volume": self.body.volumes,
            "outflow": self.darcy.outflow if self.darcy else np.zeros(count),
            "slopes": np.zeros(4 * count),
            "swelling": np.zeros(count),
            "temperature": heat.now,
            "temperature_change": heat.change,
            "heat_capacity": network.capacity,
            "conductance": heat.link_diagonal,
            "gas_conductance": network.gas.link_diagonal,
            "to_port": coupling.to_port,
            "heat_residual": heat.residual,
            "heat_diagonal": heat.diagonal,
            "excess": network.gas.now,
            "potential_change": network.gas.change,
            "gas_residual": network.gas.residual,
            "open": coupling.open,
            "heat_by_potential": coupling.heat_by_potential,
            "gas_by_temperature": coupling.gas_by_temperature,
            "gas_by_potential": coupling.gas_by_potential,
            "loading_change": self.loading.change,
        }
        stored = (self.loading, self.pressure, self._gas_mass, self._gas_heat)
        for name, slot in zip(("loading", "pressure", "gas", "gas_heat"), stored, strict=True):
            arrays[name], arrays[f"{name}_past"] = slot.now, slot.past
        numbers = {
            "count": count,
            "capacity": self.capacity,
            "reaction_heat": self.reaction_heat,
            "porosity": self.packing.porosity,
            "gas_specific_heat": self.gas.specific_heat,
            "pressure_work": self.gas.pressure_work,
            "vacuum": VACUUM,
            "reference_temperature": REFERENCE_TEMPERATURE,
            # When `follow` in bed.c steps in, and the share of a node's links that it counts.
            "surprise": 0.4,
            "negligible": 1e-7,
            "spreading": 0.2,
        }
        changing = ("gamma", "port_pressure", "port_change", "inlet_temperature")
        numbers |= dict.fromkeys((*changing, "absorbs", "desorbs"), 1.0)
        self._kernel = Kernel(network.comm, "physics/bed.c", arrays, numbers, tracer.source)
        self.allow(absorption=True, desorption=True)

    def allow(self, absorption: bool, desorption: bool) -> None:
        """Switch the two directions of the reaction on or off."""
        self._kernel.data.absorbs = absorption
        self._kernel.data.desorbs = desorption and self.packing.alloy.desorption is not None

    @property
    def temperature(self) -> np.ndarray:
        return self.network.heat.now[self._heat_part]

    @property
    def excess(self) -> np.ndarray:
        """The pressure above the port's, in Pa."""
        return self.network.gas.now[self._pore_part]

    def viscosity(self, temperature: np.ndarray) -> Any:
        return self.gas.viscosity or hydrogen.viscosity(temperature)

    def prepare(self) -> float:
        """Set the step's coefficients, and return the drift of the Darcy matrix.

        They are taken at the extrapolated state, which keeps the step second order.
        """
        data, law = self._kernel.data, self.packing.conductivity
        data.gamma, data.port_pressure = self.network.gamma, self.junction.pressure
        self.admit()
        self._scale_loading_error()
        if not (self._conduction or self.darcy):
            return 0.0
        temperature, pressure = self.temperature, self.junction.pressure + self.excess
        if self._conduction:
            self._conduction.set(law(temperature, pressure, self.loading.now))
        if not self.darcy:
            return 0.0
        mobility = hydrogen.density(temperature, pressure, self.gas.real) / pressure
        mobility *= self.packing.permeability / self.viscosity(temperature)
        # Upwinding needs one conductivity that is the same on every rank, not an exact one.
        typical = law.constant or law(self.junction.temperature, self.junction.pressure, 0.5)
        return self.darcy.set_mobility(mobility, float(typical) * min(self.packing.anisotropy))

    def _scale_loading_error(self) -> None:
        """Ask for more digits where the reaction creeps, as a small error there is a long time."""
        volumes, last = self.body.volumes, self.network.last[self.loading.span]
        held = total(self.network.comm, [volumes @ self.loading.now, volumes @ last])
        mean, before = (held / self.body.total_volume).tolist()
        left = 1.0 if mean == before else 1 - mean if mean > before else mean
        begun = [max(5 * abs(mean - start), 1e-7) for start in self.packing.alloy.slow_starts]
        self.loading.scale = min(1.0, max(10 * left, 0.1), *begun)

    def settle(self) -> None:
        self._kernel.data.port_pressure = self.junction.pressure
        self._kernel("settle")

    def add(self) -> np.ndarray:
        """Add to the residuals; return the uptake, the outflow, and outflow times temperature."""
        self._kernel.data.inlet_temperature = self.junction.temperature
        if self.darcy:
            self.darcy.flow()
        self._kernel("store")
        return self._sums[:3]

    def update(self, port_change: float) -> float:
        """Follow Newton's correction; return the volume integral of its square in ln p."""
        self._kernel.data.port_change = port_change
        self._kernel("advance")
        return float(self._sums[0])

    def admit(self) -> None:
        # Extrapolated loadings are only guesses, and interpolated ones may overshoot by a hair.
        self.loading.now.clip(0.0, 1.0, out=self.loading.now)

    def observe(self) -> dict[str, float]:
        self._kernel.data.port_pressure = self.junction.pressure
        self._kernel("observe")
        return dict(zip(OBSERVED, self._sums.tolist(), strict=True))

    def energy(self) -> float:
        sensible = self._gas_mass.now @ (self.temperature - REFERENCE_TEMPERATURE)
        reacted = self.body.volumes @ self.loading.now
        return float(self.gas.specific_heat * sensible - self.reaction_heat * reacted)
