"""The resolvent route: any chain or ring with a few bands of modes filled, in near-linear time."""

from freefermion.routes.request import Route
from freefermion.routes.resolvent.digits import route as digits
from freefermion.routes.resolvent.route import obstacle, solve

ROUTE = Route("resolvent", obstacle, solve)
IN_DIGITS = Route("resolvent", digits.obstacle, digits.solve)
QUICKLY_IN_DIGITS = Route("resolvent", digits.obstacle_to_speed, digits.solve_quickly)
