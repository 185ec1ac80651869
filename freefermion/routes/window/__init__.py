"""The window route: a long chain after a time or at a temperature, from the sites that matter."""

from freefermion.routes.request import Route
from freefermion.routes.window import route

ROUTE = Route("window", route.obstacle, route.solve)

__all__ = ["ROUTE", "route"]
