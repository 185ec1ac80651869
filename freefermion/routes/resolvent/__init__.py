"""The resolvent route: any open chain with a few bands of modes filled, in near-linear time."""

from freefermion.routes.request import Route
from freefermion.routes.resolvent.route import obstacle, solve

ROUTE = Route("resolvent", obstacle, solve)
