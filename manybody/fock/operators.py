"""A model as a list of terms on spins or on fermions. Only its defining arrays are read."""

import cmath
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from freefermion.base import checks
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
    """H = the terms and their adjoints - sum B_n n_n + V sum (n_m - 1/2)(n_n - 1/2) + constant."""

    terms: list[Term]
    fields: Floats
    on_spins: bool
    """Whether "+" and "-" are s+ and s-, rather than c+ and c."""
    conserves: bool
    """Whether the number of fermions is conserved, and not just its parity."""
    constant: float = 0.0
    interaction: float = 0.0
    bonds: tuple[tuple[int, int], ...] = ()
    """The pairs of sites that interact."""

    @property
    def is_complex(self) -> bool:
        return any(isinstance(term.coefficient, complex) for term in self.terms)

    @property
    def norm(self) -> float:
        """A bound on its size, without the constant."""
        diagonal = abs(self.fields).sum() + len(self.bonds) * abs(self.interaction) / 4
        return float(sum(abs(term.coefficient) for term in self.terms) + diagonal)

    def scaled(self, level: float) -> tuple["Operator", float]:
        """Return H - level M, without the constant and in a unit of its own size; and that unit."""
        fields = self.fields + level
        sizes = [abs(term.coefficient) for term in self.terms]
        unit = max(*sizes, float(abs(fields).max()), abs(self.interaction)) or 1.0
        terms = [term._replace(coefficient=term.coefficient / unit) for term in self.terms]
        scaled = replace(self, terms=terms, fields=fields / unit, constant=0.0)
        return replace(scaled, interaction=self.interaction / unit), unit

    def divided(self, cut: int) -> tuple["Operator", "Operator", "Operator"]:
        """Return H on the sites before a cut, on the others counted from 0, and between them."""

        def part(beyond: int, fields: Floats) -> Operator:
            start = cut * (beyond == 2)
            terms = [
                Term(kind, (m - start, n - start), value)
                for kind, (m, n), value in self.terms
                if (m >= cut) + (n >= cut) == beyond
            ]
            bonds = [
                (m - start, n - start) for m, n in self.bonds if (m >= cut) + (n >= cut) == beyond
            ]
            return replace(self, terms=terms, fields=fields, bonds=tuple(bonds))

        return part(0, self.fields[:cut]), part(2, self.fields[cut:]), part(1, 0 * self.fields)


def of(model: Model, *, on_spins: bool | None = None, interaction: float = 0.0) -> Operator:
    """Describe a model. An open chain is both spins and fermions, and can be had in either form."""
    operator, strength = _free(model, on_spins), checks.real("interaction", interaction)
    if not strength:
        return operator
    if isinstance(model, Lattice):
        bonds = sorted({term.sites for term in operator.terms})
    else:
        bonds = [
            (n, (n + 1) % model.sites) for n in range(model.sites - (model.boundary == "open"))
        ]
    return replace(operator, interaction=strength, bonds=tuple(bonds))


def _free(model: Model, on_spins: bool | None) -> Operator:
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
