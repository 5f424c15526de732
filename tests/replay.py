"""Replays a plan's flows on the non-linear plant, from the study's own keys. It imports nothing of ours.

Water moves in parcels of five minutes, through a queue for each way that it can take.
"""

from collections import defaultdict

import numpy as np

PARCEL_S = 300
RAABE = {"francis": (0.095, 0.18, 0.63, 0.31), "pelton": (0.07, 0.03, 0.99, 0.1)}
SLACK = 2e-3


def efficiency(turbine, flow):
    curve = turbine["efficiency"]
    if isinstance(curve, str):
        idle, c0, c1, c2 = RAABE[curve]
        x = (flow - idle * turbine["max_flow_m3s"]) / turbine["max_flow_m3s"]
        return x / (c0 + c1 * x + c2 * x * x)
    return np.interp(flow, *np.transpose(curve)) if isinstance(curve, list) else curve


class Replay:
    """Asserts each limit as it goes. `volumes` and `power_mw` have an entry for each row."""

    def __init__(self, name, table, rows, inflows=None):
        self.name, self.table, self.ponds = name, table, table["reservoirs"]
        self.inflows = {
            r: np.broadcast_to((inflows or {}).get(r, pond.get("inflow_m3s", 0)), len(rows))
            for r, pond in self.ponds.items()
        }
        self.m3 = {r: 1e6 * pond["start_hm3"] for r, pond in self.ponds.items()}
        self.coming = {r: defaultdict(float) for r in self.ponds}
        self.river = {r: self.steady(r) for r in self.ponds}
        self.arrived = dict(self.river)
        self.sent = {r: {} for r in self.ponds}
        self.running, self.parcel = defaultdict(int), 0
        for r, pond in self.ponds.items():
            for parcel in range(-self.lag(pond), 0):
                self.send(r, pond, self.river[r], parcel)
        self.first_transit_hm3 = self.transit_hm3
        self.volumes, self.power_mw, self.cost = defaultdict(list), [], 0.0
        for t, row in enumerate(rows.to_dict("records")):
            self.step(t, row)

    @property
    def transit_hm3(self):
        return (
            sum(m3 for queue in self.coming.values() for at, m3 in queue.items() if at >= self.parcel) / 1e6
        )

    def steady(self, r):
        above = sum(self.steady(other) for other, pond in self.ponds.items() if pond.get("to") == r)
        return self.ponds[r].get("start_flow_m3s", self.inflows[r][0] + above)

    @staticmethod
    def lag(way):
        return round(way.get("delay_hours", 0) * 3600 / PARCEL_S)

    def way(self, outlet):
        pond = self.ponds[outlet["source"]]
        route = {key: outlet[key] for key in ("to", "delay_hours") if key in outlet}
        return pond | route if route.get("to", pond.get("to", "away")) == pond.get("to", "away") else route

    def send(self, source, way, flow, parcel):
        if way.get("to") in self.ponds:
            self.coming[way["to"]][parcel + self.lag(way)] += flow * PARCEL_S
            if way.get("wedge"):
                self.sent[source][parcel + self.lag(way)] = (
                    self.sent[source].get(parcel + self.lag(way), 0) + flow
                )

    def units(self, row, machine, keys):
        count = keys.get("units", 1)
        columns = [f"unit_{n + 1}_m3s" for n in range(count)] if count > 1 else ["flow_m3s"]
        return [flow for column in columns if (flow := row[f"{self.name}.{machine}.{column}"]) > 0]

    def step(self, t, row):
        before, seconds = dict(self.m3), round(3600 * row["hours"])
        parcels = range(self.parcel, self.parcel + seconds // PARCEL_S)
        ways = [
            (
                r,
                pond,
                row[f"{self.name}.{r}.spill_m3s"] + pond.get("fish_pass_m3s", 0) + pond.get("lock_m3s", 0),
            )
            for r, pond in self.ponds.items()
        ]
        for outlet, keys in (self.table["turbines"] | self.table.get("spillways", {})).items():
            flow = row[f"{self.name}.{outlet}.flow_m3s"]
            assert 0 <= flow <= keys["max_flow_m3s"] * keys.get("units", 1) + SLACK
            ways.append((keys["source"], self.way(keys), flow))
        for source, way, flow in ways:
            self.m3[source] -= flow * seconds
            for parcel in parcels:
                self.send(source, way, flow, parcel)
        for pump, keys in self.table.get("pumps", {}).items():
            m3 = sum(self.units(row, pump, keys)) * seconds
            self.m3[keys["to"]] += m3
            if "source" in keys:
                self.m3[keys["source"]] -= m3
        for r, pond in self.ponds.items():
            self.m3[r] += self.inflows[r][t] * seconds + sum(self.coming[r][parcel] for parcel in parcels)
            if pond.get("wedge"):
                arrived = np.mean([self.sent[r][parcel] for parcel in parcels])
                self.m3[pond["to"]] += 3600 * pond["delay_hours"] * (arrived - self.arrived[r])
                self.arrived[r] = arrived
        self.parcel = parcels.stop
        self.check_ponds(t, row, ways)
        self.make_power(row, before)

    def check_ponds(self, t, row, ways):
        for r, pond in self.ponds.items():
            volume, spill = self.m3[r] / 1e6, row[f"{self.name}.{r}.spill_m3s"]
            self.volumes[r].append(volume)
            assert pond.get("min_hm3", 0) - 1e-5 <= volume <= pond["max_hm3"] + 1e-5, (r, t)
            assert 0 <= spill <= pond.get("max_spill_m3s", np.inf) + SLACK, (r, t)
            assert pond.get("spill") != "when-full" or spill < SLACK or volume > pond["max_hm3"] - 1e-5, (
                r,
                t,
            )
            river = sum(
                flow
                for source, way, flow in ways
                if source == r and way.get("to", "away") == pond.get("to", "away")
            )
            assert pond.get("min_flow_m3s", 0) - SLACK <= river <= pond.get("max_flow_m3s", np.inf) + SLACK, (
                r,
                t,
            )
            assert (
                abs(river - self.river[r]) <= pond.get("ramp_m3s_per_hour", np.inf) * row["hours"] + SLACK
            ), (r, t)
            self.river[r] = river

    def head_m(self, machine, above, below, before):
        def level(r):
            return np.interp((before[r] + self.m3[r]) / 2e6, *np.transpose(self.ponds[r]["level_m"]))

        if "head_m" in machine:
            return machine["head_m"]
        return level(above) - (machine["tailwater_m"] if "tailwater_m" in machine else level(below))

    def make_power(self, row, before):
        power_mw, down, places = {}, {}, {1: set(), -1: set()}
        for machine, keys in (self.table["turbines"] | self.table.get("pumps", {})).items():
            flows = self.units(row, machine, keys)
            if machine in self.table["turbines"]:
                sign, ends = 1, (keys["source"], self.way(keys).get("to", "away"))
                for flow in flows:
                    assert keys.get("min_flow_m3s", 0) - 1e-6 <= flow <= keys["max_flow_m3s"] + 1e-6
                    assert not any(
                        low + 1e-6 < flow < high - 1e-6 for low, high in keys.get("forbidden_m3s", [])
                    )
                useful = sum(flow * efficiency(keys, flow) for flow in flows)
            else:
                sign, ends = -1, (keys["to"], keys.get("source", "away"))
                assert all(abs(flow - keys["flow_m3s"]) < 1e-6 for flow in flows)
                useful = -sum(flows) / keys["efficiency"]
            if flows and not keys.get("short_circuit"):
                places[sign].add(ends)
            power_mw[machine], down[machine] = (
                9.81e-3 * self.head_m(keys, *ends, before) * useful,
                sign * sum(flows),
            )
            self.cost += keys.get("start_cost", 0) * max(len(flows) - self.running[machine], 0)
            self.cost += keys.get("cost_per_mwh", 0) * abs(power_mw[machine]) * row["hours"]
            self.running[machine] = len(flows)
        assert not places[1] & places[-1]
        net_mw = sum(power_mw.values())
        for pipe in self.table.get("penstocks", {}).values():
            flow = abs(sum(down[machine] for machine in pipe["machines"]))
            assert flow <= pipe.get("max_flow_m3s", np.inf) + SLACK
            net_mw -= 9.81e-3 * pipe.get("friction_s2_m5", 0) * flow**3
        self.cost += (
            abs(net_mw)
            * row["hours"]
            * self.table.get("export_fee_per_mwh" if net_mw > 0 else "import_fee_per_mwh", 0)
        )
        self.power_mw.append(net_mw)


def replayed(name, table, rows, inflows=None):
    """Asserts that the water and the power agree. Returns the replay, with its profit at the rows' prices."""
    replay = Replay(name, table, rows, inflows)
    for r, volumes in replay.volumes.items():
        np.testing.assert_allclose(rows[f"{name}.{r}.volume_hm3"], volumes, rtol=0, atol=1e-6)
    np.testing.assert_allclose(rows[f"{name}_mw"], replay.power_mw, rtol=0, atol=1e-5)
    replay.profit = (rows["price"] * rows["hours"]).to_numpy() @ replay.power_mw - replay.cost
    return replay
