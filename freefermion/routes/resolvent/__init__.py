"""The resolvent route: entropies of any open chain in its ground state, in near-linear time."""

from freefermion.routes.request import Route
from freefermion.routes.resolvent.route import obstacle, solve

ROUTE = Route("resolvent", obstacle, solve)
