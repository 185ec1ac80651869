"""The correlation route: any state and block, from its correlations on all sites."""

from freefermion.routes.correlation import digits, doubles
from freefermion.routes.request import Route

ROUTE = Route("correlation", doubles.obstacle, doubles.solve)
IN_DIGITS = Route("correlation", digits.obstacle, digits.solve)
