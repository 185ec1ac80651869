"""The correlation route: any state and block, from its correlations on all sites."""

from freefermion.routes.correlation import digits, doubles
from freefermion.routes.request import Route

ROUTE = Route("correlation", doubles.obstacle, doubles.solve)
IN_DIGITS = Route("correlation", digits.obstacle, digits.solve)
QUICKLY_IN_DIGITS = Route("correlation", digits.obstacle_to_speed, digits.solve_quickly)
"""What ``route="auto"`` goes on to, if no route in double precision is accurate enough."""

__all__ = ["IN_DIGITS", "QUICKLY_IN_DIGITS", "ROUTE", "digits"]
