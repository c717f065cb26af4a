"""Every end state of one community, without a census of its subsets."""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily

__all__ = ["EndStates", "end_states"]

if TYPE_CHECKING:
    from sympatry.community.states.analysis import end_states
    from sympatry.community.states.result import EndStates
else:
    __getattr__ = lazily(__name__, __all__)
