"""Small pieces of the sentences in findings and cautions."""

from sympatry._wording import counted, some

__all__ = ["counted", "some"]
