"""The tridiagonal route: every level of a bispectral chain, from the commuting matrix T."""

from freefermion.routes.request import Route
from freefermion.routes.tridiagonal.route import obstacle, solve

ROUTE = Route("tridiagonal", obstacle, solve)
