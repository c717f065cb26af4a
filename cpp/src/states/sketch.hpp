// A quick step down the search, in single precision. Like the simplex method it only suggests: a
// node is empty only once Farkas has proved it so, against A and r themselves.
//
// Variables and rows are those of simplex.hpp, but the method is a dual one without an objective.
// A decision is imposed at once, by one pivot. Then the row that lies furthest below 0 is raised by
// its steepest column, until no row is below 0 or one has no such column. That needs no ratio test,
// and about half the pivots. Ties, small pivots and drift all end in `doubt`.
#pragma once

#include "farkas.hpp"

namespace sympatry::states {

using Singles = std::vector<float, Aligned<float>>;

// A tableau. Row n is the sum of all x. The members' w keep their columns, which come first, since
// their entries are the multipliers of a proof.
struct Sketch {
  Fates fates;
  Indices basic, nonbasic;       // the variable of each row, and of each column
  Indices places;                // by variable: its row, or ~column
  Singles matrix;                // the values of the rows, and then the columns
  std::vector<float> scales;     // by column: its variable's weight over its largest entry
  std::vector<float> pressures;  // by species: the sum of the `burdens` of those not absent
  int n_members = 0;
};

// The loops over a whole sketch, with the same bits on every vector path.
struct SketchKernels {
  struct View {
    float *values, *scales;  // the columns follow the values
    int n, length, n_members, n_columns;
  };

  int padding;  // a length is a multiple of this
  // Swaps the variables of a row and a column, given that row's entries. Gives the row that then
  // lies furthest below 0, relative to how steeply it can rise, or −1.
  int (*exchange)(View sketch, int row, int column, float* entries, float* scratch);
  // Divides each scale by its column's largest entry, if that is above 1.
  void (*rescale)(View sketch);
  // By row, how far the vertex lies from where its variable is 0.
  void (*measure)(View sketch, float* distances);
};

enum class Finding { empty, alive, doubt };

// For one thread.
class Sketcher {
 public:
  // An index shares a float with the value that it belongs to.
  static constexpr int kMostSpecies = 256;

  Sketcher(const Problem& problem, Watch& watch);

  Finding start(Sketch& root);
  // `child` may be `parent`. Whatever is found, it has the child's fates.
  Finding decide(const Sketch& parent, int decision, Sketch& child);
  // The open species to decide next.
  int choose(Sketch& sketch);
  // The fates, basis and values. They last until the next call.
  const Vertex& vertex(const Sketch& sketch);

 private:
  struct Edge {
    int column;
    float slope;  // times the column's scale
  };

  SketchKernels::View view(Sketch& sketch) const;
  float* column(Sketch& sketch, int c) const { return sketch.matrix.data() + (c + 1) * length_; }
  float weight(const Sketch& sketch, int variable) const;

  void keep_positive(Sketch& sketch, int species);
  int set_aside(Sketch& sketch, int c, Fate fate);
  int lowest_row(const Sketch& sketch) const;
  Edge steepest(Sketch& sketch, int row, float sign);
  Finding verdict(Sketch& sketch, int row, float sign, Edge edge);
  int pivot(Sketch& sketch, int row, int c, int entering);
  Finding repair(Sketch& sketch, int row);
  bool refutes(Sketch& sketch, int row, float sign);

  const Problem& problem_;
  const SketchKernels& fast_;
  Watch& watch_;
  int n_, length_;
  bool bounded_;  // whether every species has a finite ceiling
  std::vector<float> burdens_;
  Farkas farkas_;
  Singles entries_;    // of the row last priced
  Singles distances_;  // by place, from −length_; those of columns are 0
  Singles scratch_;
  Indices rows_;
  Numbers multipliers_;
  Vertex vertex_;
  int pivoted_ = 0;  // entries not yet counted as nodes
};

}  // namespace sympatry::states
