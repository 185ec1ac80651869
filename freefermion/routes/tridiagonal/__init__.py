"""The tridiagonal route: every level of a block that has a commuting matrix T."""

from freefermion.routes.request import Route
from freefermion.routes.tridiagonal.route import obstacle, solve

ROUTE = Route("tridiagonal", obstacle, solve)
