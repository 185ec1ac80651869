"""A model as a list of terms on spins or on fermions. Only its defining arrays are read."""

import cmath
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.models.chain import Chain
from freefermion.models.lattice import Lattice
from freefermion.models.model import Model, check_model
from freefermion.models.paired import PairedChain
from freefermion.models.ring import Ring
from manybody.fock import limits


class Term(NamedTuple):
    """A coefficient times two operators, such as "+-", on two sites. Its adjoint is implied."""

    kind: str
    sites: tuple[int, int]
    coefficient: complex


@dataclass(frozen=True)
class Operator:
    """H = the terms and their adjoints - sum B_n n_n + constant."""

    terms: list[Term]
    fields: Floats
    on_spins: bool
    """Whether "+" and "-" are s+ and s-, rather than c+ and c."""
    conserves: bool
    """Whether the number of fermions is conserved, and not just its parity."""
    constant: float = 0.0

    @property
    def norm(self) -> float:
        """A bound on its size, without the constant."""
        return float(sum(abs(term.coefficient) for term in self.terms) + abs(self.fields).sum())

    def scaled(self, level: float) -> tuple["Operator", float]:
        """Return H - level N, without the constant and in a unit of its own size; and that unit."""
        fields = self.fields + level
        unit = (
            max([*(abs(term.coefficient) for term in self.terms), float(abs(fields).max())]) or 1.0
        )
        terms = [term._replace(coefficient=term.coefficient / unit) for term in self.terms]
        return replace(self, terms=terms, fields=fields / unit, constant=0.0), unit


def of(model: Model, *, on_spins: bool | None = None) -> Operator:
    """Describe a model. An open chain is both spins and fermions, and can be had in either form."""
    check_model(model)
    if isinstance(model, Lattice):
        return _of_lattice(model)
    if not isinstance(model, Chain | Ring | PairedChain):
        raise ValueError(f"the referee takes a finite model; in place of {model!r}, take a Ring")
    if model.sites > limits.SITES:
        limits.check_sector(model.sites, model.sites // 2)
    paired = isinstance(model, PairedChain)
    spins = model.spins if isinstance(model, PairedChain) else isinstance(model, Chain)
    constant = float(model.fields.sum()) / 2 if paired and spins else 0.0
    spins |= model.boundary == "spin"
    if model.boundary == "open" and on_spins is not None:
        spins = on_spins
    # With the string of the manual, c+_n c_(n+1) = -s+_n s-_(n+1), and likewise for c+ c+.
    factors: list[complex] = [-1.0 if spins else 1.0] * model.sites
    factors[-1] *= -1 if model.boundary == "antiperiodic" else 1
    factors[-1] *= cmath.exp(1j * model.flux) if model.is_complex else np.cos(model.flux).item()
    kinds = {"+-": model.couplings} | (
        {"++": model.pairings} if isinstance(model, PairedChain) else {}
    )
    terms = [
        Term(kind, (n, (n + 1) % model.sites), factors[n] * value)
        for kind, values in kinds.items()
        for n, value in enumerate(values.tolist())
        if value
    ]
    return Operator(terms, model.fields, spins, not paired, constant)


def _of_lattice(lattice: Lattice) -> Operator:
    if lattice.sites > limits.SITES:
        limits.check_sector(lattice.sites, lattice.sites // 2)
    terms = [
        Term(kind, (m, n), value)
        for kind, matrix in (("+-", lattice.hopping), ("++", lattice.pairing))
        if matrix is not None
        for m, row in enumerate(matrix.toarray().tolist())
        for n, value in enumerate(row)
        if m < n and value
    ]
    return Operator(terms, -lattice.hopping.diagonal().real, False, lattice.pairing is None)
