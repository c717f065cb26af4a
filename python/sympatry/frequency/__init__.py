"""Whether rare species limit themselves more strongly than common ones, and what the test is worth.

See docs/frequency.md and docs/immigration.md.
"""

from sympatry.frequency.dependence import frequency_dependence
from sympatry.frequency.dependence_result import FrequencyDependence
from sympatry.frequency.immigration import simulate_immigration
from sympatry.frequency.immigration_result import Immigration

__all__ = ["FrequencyDependence", "Immigration", "frequency_dependence", "simulate_immigration"]
