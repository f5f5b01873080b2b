"""The paper "Exact recursive calculation of circulant permanents", function by function.

It is by V. V. Kocharovsky, Vl. V. Kocharovsky, V. Yu. Martyanov and S. V. Tarasov. Labels in backticks are
those of its LaTeX source. As there, rows and columns count from 1.
"""

from bandperm.paper._arrays import matrix, minor
from bandperm.paper._auxiliary import auxiliary
from bandperm.paper._checking import check
from bandperm.paper._closed_forms import incomplete_gamma, one_diagonal
from bandperm.paper._lemmas import Expansion, lemma1, lemma2
from bandperm.paper._report import Identity, Misprint, NamedSequence, Report
from bandperm.paper._sequences import (
    derangements,
    menage,
    menage3,
    rencontres,
    straight_menage,
    straight_menage3,
)
from bandperm.paper._spectrum import eigenvalues, first_row

__all__ = [
    "Expansion",
    "Identity",
    "Misprint",
    "NamedSequence",
    "Report",
    "auxiliary",
    "check",
    "derangements",
    "eigenvalues",
    "first_row",
    "incomplete_gamma",
    "lemma1",
    "lemma2",
    "matrix",
    "menage",
    "menage3",
    "minor",
    "one_diagonal",
    "rencontres",
    "straight_menage",
    "straight_menage3",
]
