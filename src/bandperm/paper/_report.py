"""The outcome of checking the paper against permanents from the definition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Identity:
    """One display of the paper, in its corrected form if it is misprinted."""

    label: str
    sizes: tuple[int, ...]
    comparisons: int
    holds: bool
    counterexample: str | None


@dataclass(frozen=True)
class Misprint:
    """One display as printed. `fails` says that the definition refutes it, as `evidence` shows."""

    label: str
    correction: str
    evidence: str
    fails: bool


@dataclass(frozen=True)
class NamedSequence:
    """Terms from index `start` on, by the paper's systems. `holds` says that the definition agrees."""

    name: str
    start: int
    terms: tuple[int, ...]
    holds: bool


@dataclass(frozen=True)
class Report:
    identities: tuple[Identity, ...]
    misprints: tuple[Misprint, ...]
    sequences: tuple[NamedSequence, ...]

    @property
    def holds(self) -> bool:
        """Every identity and sequence holds, and every misprint fails."""
        return (
            all(identity.holds for identity in self.identities)
            and all(misprint.fails for misprint in self.misprints)
            and all(sequence.holds for sequence in self.sequences)
        )

    def __bool__(self) -> bool:
        return self.holds
