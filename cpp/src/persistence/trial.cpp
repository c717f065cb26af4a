#include "trial.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "verdict.hpp"

namespace sympatry::persistence {
namespace {

// The shortcuts are first tried after at least this many years.
constexpr std::size_t kEarliest = 100;
// The sleepers are woken for this many years, and then for twice as many, and so on.
constexpr std::size_t kFirstWaking = 32;
// A fall that has been shown once needs only this share of the evidence to be shown again.
constexpr double kWakingErrors = 0.5;
// A species sleeps only if it falls so clearly that this many years would have shown it.
constexpr double kLongestWaking = 1024;
// Fewer species than this share of a run's would not repay their waking.
constexpr double kLeastShareAsleep = 0.08;

// The logarithm of the most seeds that add under 2^−64 to any crowding in a group's plots.
double negligible_seeds(const Job& job, const Group& group) {
  const Landscape& land = job.land;
  const std::size_t pairs = land.species * land.species;
  double strongest = 0x1p-24 * job.model.area;
  for (std::size_t e = 0; e < land.environments; ++e) {
    for (const std::size_t plot : group.plots) {
      for (const double alpha : land.alpha.subspan((e * land.plots + plot) * pairs, pairs)) {
        if (std::abs(alpha) > strongest) strongest = std::abs(alpha);
      }
    }
  }
  return -(65 + std::ilogb(strongest / job.model.area)) * std::numbers::ln2;
}

// Runs for `years`, whose last are the blocks in which the peaks are found.
void find_peaks(Runner& runner, const Tracks& tracks, std::size_t years, std::size_t block) {
  runner.in_batches(tracks, [&](Batch& batch) {
    if (years > kBlocks * block) {
      runner.advance(batch, years - kBlocks * block);
      batch.note_peaks(0);
    }
    for (std::size_t k = 0; k < kBlocks; ++k) {
      runner.advance(batch, block);
      batch.note_peaks(k);
    }
  });
}

class Trial {
 public:
  Trial(Runner& runner, bool shortcuts)
      : runner_(runner), job_(runner.job), shortcuts_(shortcuts) {}

  void run(Tracks open) {
    const std::size_t tested = job_.schedule.tested;
    std::size_t halvings = 0;
    while (shortcuts_ && tested >> (halvings + 1) >= kEarliest) ++halvings;
    for (std::size_t done = 0, end = tested >> halvings; !open.empty();) {
      find_peaks(runner_, open, end - done, end / (2 * kBlocks));
      std::erase_if(open, [&](Track* track) { return track->escaped() || ends(*track, end); });
      if (shortcuts_ && !job_.model.power) {
        for (Track* track : open) put_to_sleep(*track, end);
      }
      done = end;
      end = halvings > 0 ? tested >> --halvings : 2 * end;
    }
  }

 private:
  bool ends(Track& track, std::size_t end) const {
    const double block = double(end / (2 * kBlocks));
    if (end < job_.schedule.tested) return may_rest(track) && comes_to_rest(track, block);
    const bool last_chance = 2 * end > job_.schedule.longest;
    return judge(track, block, last_chance) || last_chance;
  }

  // A given start may lie on an unstable equilibrium. And peaks are of all plots together, in which
  // the seeds of a plot that few others reach could hide.
  bool may_rest(const Track& track) const {
    const bool mixed = std::isinf(job_.model.distance) && job_.model.dispersal >= 1e-3;
    return job_.land.environments == 1 && job_.schedule.halvings > 0 &&
           (track.group->plots.size() == 1 || mixed);
  }

  // Pressure by powers is felt even from a trough, so there a falling species still moves others.
  bool comes_to_rest(Track& track, double block) const {
    for (Population& population : track.populations) {
      if (population.takes_part() && at_rest(population.peaks)) {
        population.fate = Fate::persists;
      } else if (!population.takes_part() ||
                 (!job_.model.power && falls_steadily(population.peaks, block))) {
        population.fate = Fate::lost;
      } else {
        return false;
      }
    }
    return true;
  }

  void put_to_sleep(Track& track, std::size_t end) {
    const double block = double(end / (2 * kBlocks));
    const double errors = std::sqrt(std::max(1.0, kBlocks * block / kLongestWaking));
    std::size_t awake = 0;
    drowsy_.clear();
    for (Population& population : track.populations) {
      if (!population.takes_part()) continue;
      ++awake;
      if (falls_steadily(population.peaks, block, errors) &&
          population.peaks.blocks.back() < negligible_in(*track.group)) {
        drowsy_.push_back(&population);
      }
    }
    if (double(drowsy_.size()) < kLeastShareAsleep * double(awake)) return;
    if (any_returning(track, block)) return;
    for (Population* population : drowsy_) population->asleep = true;
  }

  double negligible_in(const Group& group) {
    if (&group != known_) negligible_ = negligible_seeds(job_, *(known_ = &group));
    return negligible_;
  }

  Runner& runner_;
  const Job& job_;
  bool shortcuts_;
  const Group* known_ = nullptr;  // the group that `negligible_` is of
  double negligible_ = 0;
  std::vector<Population*> drowsy_;
};

bool lost_in_sleep(const Population& population) {
  return population.asleep && population.fate == Fate::lost;
}

// The positions of the tracks with a sleeper that is not shown to be lost when it is woken.
std::vector<std::size_t> doubtful(Runner& runner, std::span<const Track> tracks) {
  // In each copy, the sleepers alone are undecided, until they fall asleep again.
  std::vector<Track> copies;
  std::vector<std::size_t> originals;
  for (std::size_t at = 0; at < tracks.size(); ++at) {
    if (tracks[at].escaped() || std::ranges::none_of(tracks[at].populations, lost_in_sleep))
      continue;
    originals.push_back(at);
    for (Population& population : copies.emplace_back(tracks[at]).populations) {
      population.fate = population.asleep ? Fate::undecided : Fate::persists;
      population.asleep = false;
    }
  }

  std::vector<std::size_t> found;
  Tracks open = addresses(copies);
  for (std::size_t years = kFirstWaking; !open.empty(); years *= 2) {
    find_peaks(runner, open, years, years / kBlocks);
    std::erase_if(open, [&](Track* copy) {
      bool waiting = false, returned = copy->escaped();
      for (Population& population : copy->populations) {
        if (population.fate != Fate::undecided || !population.takes_part()) continue;
        population.asleep =
            falls_steadily(population.peaks, double(years / kBlocks), kWakingErrors);
        waiting |= !population.asleep;
        returned |= !rare(population.peaks);
      }
      const std::size_t original = originals[std::size_t(copy - copies.data())];
      const bool too_long =
          years >= std::max(tracks[original].years.year, runner.job.schedule.tested);
      const bool in_doubt = returned || (waiting && too_long);
      if (in_doubt) found.push_back(original);
      return in_doubt || !waiting;
    });
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace

void test_persistence(Runner& runner, std::span<Track> tracks) {
  if (runner.job.schedule.exhaustive) {
    return Trial(runner, false).run(still_running(addresses(tracks)));
  }
  const std::vector<Track> starts(tracks.begin(), tracks.end());
  Trial(runner, true).run(still_running(addresses(tracks)));
  Tracks again;
  for (const std::size_t at : doubtful(runner, tracks)) {
    tracks[at] = starts[at];
    again.push_back(&tracks[at]);
  }
  Trial(runner, false).run(again);
}

}  // namespace sympatry::persistence
