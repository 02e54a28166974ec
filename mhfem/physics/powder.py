"""All the beds of one reactor, which share their pores and one port."""

import numpy as np

from mhfem.parallel import largest, total
from mhfem.physics.bed import VACUUM, Bed, Gas, Packing
from mhfem.physics.bodies import Bodies
from mhfem.physics.darcy import STEEP
from mhfem.physics.field import as_slice
from mhfem.physics.kernels import Kernel
from mhfem.physics.network import ENERGY_IN, Term
from mhfem.physics.plumbing import Junction
from mhfem.physics.state import Slot

# Pore pressure is held to this many times the tolerance, relative to the highest.
_PRESSURE_SCALE = 3.0
# Pressure waves quicker than this, in s, leave no trace, and need only be followed roughly.
_GAS_RUSH = 0.1


class Powder(Term):
    """The beds behind `junction`, standing for `copies` identical reactors. Collective.

    Gas enters through the facets tagged `port`; with None it reaches every node directly.
    `initial` is temperature, pressure and loading. Names observed start with `bodies.prefix`,
    and refer to one reactor.
    """

    def __init__(
        self,
        bodies: Bodies,
        packings: dict[str, Packing],
        gas: Gas,
        junction: Junction,
        port: tuple[int, ...] | None,
        initial: tuple[float, float, float],
        copies: float = 1.0,
    ) -> None:
        self.network = network = bodies.network
        self.prefix = bodies.prefix
        self.junction = junction
        self.copies = copies
        self.correction = 0.0
        self.volume = sum(body.total_volume for body in bodies.beds)
        vertices, self._volumes = bodies.union(bodies.beds)
        self._open = np.zeros(len(vertices))
        self.port_area = 0.0
        if port is not None:
            face = bodies.surface(port, bodies.beds)
            self._open[~np.isin(vertices, face.vertices)] = 1.0
            self.port_area = face.total_area
        self.flows = bool(total(network.comm, self._open.sum()))
        start = self._open * (initial[1] - junction.slot.initial[0])
        self.excess = Slot(f"{self.prefix}excess_pressure", start, bodies.vertex_ids[vertices])
        self.span = slice(network.gas.size, network.gas.size + len(vertices))
        nodes = network.gas.add_nodes(self.excess)
        self.beds: list[Bed] = []
        self._places: list[slice | np.ndarray] = []
        for body in bodies.beds:
            places = np.searchsorted(vertices, body.vertices)
            self._places.append(as_slice(places))
            is_open = self._open[places] if self.flows else None
            packing = packings[body.name]
            self.beds.append(
                Bed(bodies, body, packing, gas, junction, nodes[places], is_open, initial)
            )
        self._darcies = [bed.darcy for bed in self.beds if bed.darcy]
        self._obtuse = bool(largest(network.comm, any(part.obtuse for part in self._darcies)))
        self._faded, self._fades = False, 0
        junction.pores.append((self.span, copies))
        network.powders.append(self)

    def bind(self) -> None:
        coupling = self.network.coupling
        coupling.open[self.span] = self._open
        coupling.volumes[self.span] = self._volumes
        self._to_port = coupling.to_port[self.span]
        for bed in self.beds:
            coupling.heat_nodes[bed.pore_nodes] = bed.body.nodes
            bed.bind()
        if not self.flows:
            return
        self._potential = np.zeros(len(self._open))
        self._extremes = np.zeros(2)
        arrays = {
            "excess": self.excess.now,
            "change": self.excess.change,
            "potential": self._potential,
            "extremes": self._extremes,
        }
        numbers = {"count": len(self._open), "vacuum": VACUUM}
        numbers |= {"port_pressure": 1.0, "port_before": 1.0}
        self._kernel = Kernel(self.network.comm, "physics/powder.c", arrays, numbers)

    def _on_pressures(self, function: str, *arrays: np.ndarray) -> None:
        self._kernel.data.port_pressure = self.junction.pressure
        self._kernel(function, *arrays)

    def _share_potentials(self) -> None:
        for darcy, places in zip(self._darcies, self._places, strict=True):
            darcy.set_potentials(self.junction.pressure, self._potential[places])

    def allow(self, absorption: bool, desorption: bool) -> None:
        """Switch the two directions of the reaction on or off."""
        for bed in self.beds:
            bed.allow(absorption, desorption)

    def prepare(self) -> None:
        self._fades = 0
        if self.flows:
            last = self.network.last
            self._kernel.data.port_before = last[self.junction.slot.span.start]
            self._on_pressures("restrain", last[self.excess.span])
        drift = max([bed.prepare() for bed in self.beds])
        if not self.flows:
            return
        drift, excess = largest(self.network.comm, [drift, self.excess.now.max(initial=0.0)])
        slack = _PRESSURE_SCALE * (1 + _GAS_RUSH / self.network.gamma)
        for bed in self.beds:
            bed.pressure.scale = slack * (self.junction.pressure + excess)
        self._refresh(matrix=drift >= self.network.slack)

    def _refresh(self, matrix: bool) -> None:
        self._to_port.fill(0.0)
        for darcy in self._darcies:
            darcy.add_port_conductance()
            if matrix:
                darcy.refresh_matrix()

    def _fade(self) -> None:
        """Keep pressures positive on an obtuse mesh, while they differ much across the bed."""
        port = self.junction.pressure
        high, fall = largest(self.network.comm, self._extremes).tolist()
        faded, self._faded = self._faded, (port - fall) ** 2 < STEEP * (port + high) ** 2
        self._fades += 1
        if faded or self._faded:
            # The Jacobian lacks the weights' slopes, so undamped they can swing without end.
            lag = 0.5 if self._faded and self._fades > 2 else 0.0
            for darcy in self._darcies:
                darcy.fade(lag)
            self._refresh(matrix=True)

    def settle(self) -> None:
        """Find the loadings. Near a front this moves the fields too, so it comes first."""
        for bed in self.beds:
            bed.settle()

    def add(self) -> None:
        if self.flows:
            self._on_pressures("find_potentials")
            self._share_potentials()
        if self._obtuse:
            self._fade()
        for bed in self.beds:
            self.junction.shares += self.copies * bed.add()

    def update(self) -> None:
        rise = float(self.junction.slot.change[0])
        before = self.junction.pressure - rise
        if self.flows:
            self._kernel.data.port_before = before
            self._on_pressures("correct")
        self.correction = sum(bed.update(before * rise) for bed in self.beds) / self.volume

    def admit(self) -> None:
        for bed in self.beds:
            bed.admit()

    def observe(self) -> dict[str, float]:
        seen: dict[str, float] = {}
        self._hottest, self._coldest = -np.inf, np.inf
        if self.flows:
            self._on_pressures("find_potentials")
        if self.flows and self.beds[0].gas.specific_heat:
            # The enthalpy at the port needs the flows of the last correction, not those before it.
            self._share_potentials()
            for darcy in self._darcies:
                darcy.flow()
        for bed in self.beds:
            sums, name = bed.observe(), bed.body.name
            specific_heat = bed.gas.specific_heat
            shares = {
                "loading": sums["loading"] / self.volume,
                "bed_temperature_K": sums["temperature"] / self.volume,
                "hydrogen_kg": bed.capacity * sums["loading"] + sums["gas"],
                "absorbed_hydrogen_kg": bed.capacity * sums["loading"],
                "hydrogen_flow_kg_per_s": sums["port_storage"],
                "reaction_heat_W": bed.reaction_heat * sums["reacting"],
                "gas_enthalpy_W": specific_heat * sums["port_temperature_flow"],
                "absorbed_enthalpy_W": specific_heat * bed.capacity * sums["reacting_temperature"],
                "pressure_work_W": sums["work"],
            }
            shares.update((key, value) for key, value in sums.items() if key.startswith("active"))
            if len(self.beds) > 1:
                shares[f"{name}_loading"] = sums["loading"] / bed.body.total_volume
                shares[f"{name}_temperature_K"] = sums["temperature"] / bed.body.total_volume
            for key, share in shares.items():
                seen[key] = seen.get(key, 0.0) + share
            self._hottest = max(self._hottest, sums["hottest"])
            self._coldest = min(self._coldest, sums["coldest"])
        if self.flows:
            seen["hydrogen_flow_kg_per_s"] -= float(self._to_port @ self._potential)
        power = seen["gas_enthalpy_W"] - seen["absorbed_enthalpy_W"] + seen["pressure_work_W"]
        return {self.prefix + key: share for key, share in seen.items()} | {ENERGY_IN: power}

    def peaks(self) -> dict[str, float]:
        """Quantities of the latest `observe` whose maximum over ranks is wanted."""
        return {
            f"{self.prefix}max_bed_temperature_K": self._hottest,
            f"{self.prefix}negated_min_bed_temperature": -self._coldest,
        }

    def energy(self) -> float:
        return sum(bed.energy() for bed in self.beds)
