"""What an attempt to refute a cut family has found, and what it has covered."""

from dataclasses import dataclass, field

from bac.formats.files import format_json
from bac.problem.instance import Instance
from bac.problem.plan import Plan, to_routes


@dataclass(frozen=True)
class Refutation:
    instance: Instance
    cut: str
    plan: Plan
    spare: list[int]  # by route: the usable bikes that it starts with and does not need

    def __str__(self) -> str:
        routes = []
        for tour, spare in zip(self.plan, self.spare):
            (route,) = to_routes(self.instance, [tour])
            stops = " -> ".join((route.depot, *route.stations, route.depot))
            needed = route.initial_load or 0
            loaded = f", starting with {needed + spare} usable bikes where {needed} would do"
            routes.append(f"  {route.vehicle}: {stops}{loaded if spare else ''}")
        lines = ["The smallest instance found:", format_json(self.instance.to_dict())]
        return "\n".join(
            [*lines, f"The cut:\n  {self.cut}", "The feasible plan that it removes:", *routes]
        )


@dataclass
class Coverage:
    """Of the instances that the family applies to."""

    instances: int = 0
    points: int = 0
    cuts: int = 0
    plans: int = 0
    searches: int = 0  # for the plan that breaks a cut most
    reads_routes: bool = False  # the family has asked for `point.routes`
    most: dict[str, int] = field(default_factory=dict)  # of each trait, where there was a cut

    def add(self, instance: Instance, points: int, cuts: int, plans: list[Plan]) -> None:
        self.instances += 1
        self.points += points
        self.cuts += cuts
        self.plans += len(plans)
        traits = {
            "stations": len(instance.stations),
            "depots": len(instance.depots),
            "open depots": max(len({tour.depot for tour in plan}) for plan in plans),
            "routes": max(map(len, plans)),
            "stations on a route": max(len(tour.stations) for plan in plans for tour in plan),
            "vehicle types": max(len({tour.vehicle for tour in plan}) for plan in plans),
            "bikes in a vehicle": int(instance.capacities.max()),
        }
        for trait, count in traits.items() if cuts else ():
            self.most[trait] = max(count, self.most.get(trait, 0))

    def __str__(self) -> str:
        return f"{self.cuts} cuts from {self.points} points of {self.instances} instances"


@dataclass
class Report:
    family: str
    tiny: Coverage = field(default_factory=Coverage)
    large: Coverage = field(default_factory=Coverage)
    cut_short: str = ""
    refutation: Refutation | None = None

    @property
    def cuts(self) -> int:
        return self.tiny.cuts + self.large.cuts

    def __str__(self) -> str:
        tiny, large = self.tiny, self.large
        if self.refutation:
            return f"{self.family}: NOT VALID.\n{self.refutation}"
        if not self.cuts:
            tried = f"{tiny.points + large.points} points of {tiny.instances + large.instances}"
            return (
                f"{self.family}: no cut was generated at {tried} instances, so nothing was tested."
            )
        lines = [
            f"{self.family}: not refuted. That is evidence, and no proof.",
            f"  Tiny instances: {tiny} hold for every plan.",
            f"  Larger instances: {large} hold for {large.plans} diverse plans, "
            f"and in {large.searches} searches for a plan that breaks one.",
            "  The most covered: "
            + ", ".join(f"{n} {t}" for t, n in (large.most or tiny.most).items())
            + ".",
        ]
        return "\n".join([*lines, *[f"  Cut short: {self.cut_short}."] * bool(self.cut_short)])
