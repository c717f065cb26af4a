#include "track.hpp"

#include <algorithm>
#include <cmath>

namespace sympatry::persistence {

Track::Track(const Landscape& land, const Climate& climate, const Schedule& schedule,
             const Group& its_group, std::size_t its_number)
    : group(&its_group),
      number(its_number),
      years{Stream(child_seed(seed_of(its_group, schedule), its_group.first_run + its_number))} {
  choose_environment(climate, years);
  if (climate.first) years.environment = *climate.first;

  populations.reserve(land.species);
  for (std::size_t i = 0; i < land.species; ++i) {
    const auto starts = [&](std::size_t plot) { return land.start[plot * land.species + i] > 0; };
    if ((group->sown.empty() || group->sown[i]) && std::ranges::any_of(group->plots, starts)) {
      populations.push_back({i});
    }
  }
  populations.shrink_to_fit();

  // The starts have a stream of their own, so that the years do not depend on the species.
  Stream chance(years.stream.next());
  const std::size_t plots = group->plots.size();
  mantissas.resize(populations.size() * plots);
  for (std::size_t p = 0; p < plots; ++p) {
    const std::size_t here = group->plots[p] * land.species;
    const std::size_t now = years.environment * land.plots * land.species + here;
    for (std::size_t k = 0; k < populations.size(); ++k) {
      const std::size_t i = populations[k].species;
      const double down = uniform(chance) * schedule.halvings, whole = std::floor(down);
      const double plants =
          std::ldexp(land.start[here + i] * (1 - (down - whole) / 2), -int(whole));
      mantissas[k * plots + p] = plants / land.germination[now + i];
    }
  }
}

}  // namespace sympatry::persistence
