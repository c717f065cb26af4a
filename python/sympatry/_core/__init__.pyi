from sympatry._core import census as census
from sympatry._core import fecundity as fecundity
from sympatry._core import frequency as frequency
from sympatry._core import glv as glv
from sympatry._core import persistence as persistence
from sympatry._core import states as states

def active_simd() -> str: ...
def supported_simd() -> list[str]: ...
