// Growth and exchange in two communities. Each lane is a run.

// The expected numbers of one community after growth, in place of its abundances.
// Inlining it crashes GCC 12.
[[gnu::noinline]] void expect(const Model& model, const Reals* growth, const Reals* slope,
                              Reals* abundance) {
  const std::size_t species = model.species();
  Reals total{};
  for (std::size_t s = 0; s < species; ++s) total += abundance[s];
  const Reals share = total > 0 ? 1 / total : Reals{};
  for (std::size_t s = 0; s < species; ++s) {
    const Reals n = abundance[s];
    if (model.lotka_volterra) {
      const Reals crowding = model.alpha_within * n + model.alpha_between * (total - n);
      const Reals mean = n * (1 + growth[s] * (1 - crowding));
      abundance[s] = mean > 0 ? mean : Reals{};
    } else {
      abundance[s] = n * exponential(growth[s] + slope[s] * (n * share));
    }
  }
}

void simulate(const Model& model, Share share, Runs& runs, Scratch& scratch, Monitor& monitor) {
  const std::size_t species = model.species(), cells = 2 * species;
  Carver carver(scratch, 3 * cells);
  Reals* const abundance = carver.take<Reals>(cells);
  Reals* const growth = carver.take<Reals>(cells);
  Reals* const slope = carver.take<Reals>(cells);

  std::size_t unchecked = 0;
  for (std::size_t run = share.begin; run < share.end; run += kLanes) {
    const std::size_t lanes = std::min(kLanes, share.end - run);
    Streams streams(share.seeds, run);
    for (std::size_t c = 0; c < cells; ++c) {
      abundance[c] = growth[c] = slope[c] = Reals{};
      for (std::size_t i = 0; i < lanes; ++i) {
        abundance[c][i] = model.start[c];
        growth[c][i] = runs.growth[(run + i) * cells + c];
        slope[c][i] = runs.slope[(run + i) * cells + c];
      }
    }

    Truths exploded{};
    for (std::size_t step = 0;; ++step) {
      for (std::size_t i = 0; i < lanes; ++i) {
        double* const row = &runs.abundance[((run + i) * (model.steps + 1) + step) * cells];
        for (std::size_t c = 0; c < cells; ++c) row[c] = exploded[i] ? kNan : abundance[c][i];
      }
      if (step == model.steps) break;
      if ((unchecked += cells) >= kStepsPerCheck) {
        monitor.check();
        unchecked = 0;
      }

      expect(model, growth, slope, abundance);
      expect(model, growth + species, slope + species, abundance + species);
      for (std::size_t c = 0; c < cells; ++c) exploded |= abundance[c] > kExplosion;
      for (std::size_t s = 0; s < species; ++s) {
        const Reals here = poisson(streams, exploded ? Reals{} : abundance[s]);
        const Reals there = poisson(streams, exploded ? Reals{} : abundance[species + s]);
        abundance[s] = (1 - model.immigration) * here + model.immigration * there;
        abundance[species + s] = (1 - model.immigration) * there + model.immigration * here;
      }
    }
  }
}
