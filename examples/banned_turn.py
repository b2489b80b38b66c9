"""A truck may not drive from station 9 to 8 and on to 7, in the case study.

    x(9, 8) + x(8, 7) <= 1

Each station is visited once, so a plan with both arcs drives them in a row.
"""

from cuts import Constraint


class BannedTurn(Constraint):
    name = "banned-turn"
    turn = ("9", "8", "7")

    def separate(self, network, point):
        yield network.path([network.station(id_) for id_ in self.turn]) <= 1
