"""Whether rare species limit themselves more strongly than common ones, and what the test is worth.

See docs/frequency.md and docs/immigration.md.
"""

from sympatry.frequency.dependence import frequency_dependence
from sympatry.frequency.dependence_result import FrequencyDependence
from sympatry.frequency.immigration.result import Immigration
from sympatry.frequency.immigration.simulate import simulate_immigration

__all__ = ["FrequencyDependence", "Immigration", "frequency_dependence", "simulate_immigration"]
