// The tree of the search for saturated subsets: its root, each node's species, and its children.
//
// Nodes are sketched until that raises a doubt. The node in doubt, and all below it, then take the
// careful steps of the brancher. Either way a node depends only on the path that leads to it.
#pragma once

#include "brancher.hpp"
#include "sketch.hpp"

namespace sympatry::states {

// Throws InputError unless the path can be taken among n species.
void check(const Path& path, int n);

struct Node {
  bool sketched = false;  // which of the two is in use
  Sketch sketch;
  Tableau tableau;

  const Fates& fates() const { return sketched ? sketch.fates : tableau.fates; }
};

// For one thread.
class Descent {
 public:
  Descent(const Problem& problem, Watch& watch, bool careful);

  // Each is false if the node is proved empty. `child` may be `parent`.
  bool reach(const Path& path, Node& node);
  bool decide(const Node& parent, int decision, Node& child);

  // The open species to decide next.
  int choose(Node& node);
  // Whether a node holds any solution, exactly, however long that takes.
  bool inhabited(const Node& node);
  // How many nodes one thread may keep.
  std::size_t most_nodes() const;

  Brancher brancher;

 private:
  bool settle(Finding finding, Node& node);

  const Problem& problem_;
  std::optional<Sketcher> sketcher_;
  Numbers distances_;
};

}  // namespace sympatry::states
