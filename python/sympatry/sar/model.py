"""What a species–area model is: terms that enter linearly, shaped by a few other parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from sympatry.errors import InputError
from sympatry.sar.axes import Axis

_MOST_SEARCHED = 3


@dataclass(frozen=True, eq=False)
class Model:
    """A curve S = b₁·term₁(A, θ) + b₂·term₂(A, θ) + …, which needs no starting values.

    Args:
        name: The model's name in tables and figures.
        formula: The right-hand side, as text for readers.
        linear: The names of the coefficients b, which are solved exactly.
        terms: A function of area and, by name, of the parameters θ, that gives a list with one
            term for each coefficient. It must broadcast: use NumPy's functions.
        search: For each parameter θ (three at most), its kind: `Exponent`, `Rate`, `Scale`,
            `Location` or `Shape`.
        convert: Optional, for a form that does not depend on the unit of area. `terms` then gets
            areas divided by a typical one, which avoids overflow, and this function of that
            `unit` and, by name, of every b and θ gives the parameters to report, as a dict.
        covariates: The names of further columns, such as "habitats", that `terms` takes by name.

    Examples:
        >>> from sympatry.sar import Exponent, Model
        >>> remote = Model(
        ...     "remote",
        ...     "c·A^z·D^d",
        ...     linear=["c"],
        ...     search={"z": Exponent(), "d": Exponent()},
        ...     covariates=["distance"],
        ...     terms=lambda A, z, d, distance: [A**z * distance**d],
        ... )
        >>> remote.n_parameters
        3
    """

    name: str
    formula: str
    linear: Sequence[str] = field(kw_only=True)
    terms: Callable[..., Sequence[ArrayLike]] = field(kw_only=True, repr=False)
    search: Mapping[str, Axis] = field(kw_only=True, default_factory=dict, repr=False)
    convert: Callable[..., Mapping[str, ArrayLike]] | None = field(
        kw_only=True, default=None, repr=False
    )
    covariates: Sequence[str] = field(kw_only=True, default=(), repr=False)

    def __post_init__(self) -> None:
        names = [*self.linear, *self.search]
        if not self.linear or len(set(names)) < len(names):
            raise InputError(
                f"Model {self.name!r} needs at least one linear coefficient, and a different name "
                f"for each parameter; it has {names}."
            )
        if isinstance(self.covariates, str) or set(self.covariates) & set(names):
            raise InputError(
                f"The covariates of model {self.name!r} must be a list of names that no parameter "
                f"has; got {self.covariates!r}."
            )
        kinds = self.search.values()
        if len(kinds) > _MOST_SEARCHED or not all(isinstance(kind, Axis) for kind in kinds):
            raise InputError(
                f"Model {self.name!r} may search up to {_MOST_SEARCHED} parameters, each given as "
                "Exponent(), Rate(), Scale(), Location() or Shape()."
            )

    @property
    def n_parameters(self) -> int:
        """The number of the curve's parameters; the residual variance is not among them."""
        return len(self.linear) + len(self.search)
