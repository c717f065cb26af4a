#include "pattern.hpp"

namespace sympatry::census {
namespace {

// Matches rows to columns. If that fails, the rows that the last search reached have too few
// columns between them (Hall's theorem), as they do in any subset that adds none of their columns.
class Matching {
 public:
  Matching(const std::array<Set, kMaxSpecies>& rows, Set set, Set diagonal)
      : rows_(rows), set_(set), unmatched_(set & ~diagonal), free_(unmatched_) {
    for (const int species : Bits{set}) row_of_[species] = species;
  }

  std::optional<Family> obstacle() {
    for (const int row : Bits{unmatched_}) {
      reached_ = tried_ = 0;
      if (augment(row)) continue;
      Set columns = 0;
      for (const int i : Bits{reached_}) columns |= rows_[i];
      return Family{reached_, columns & ~set_};
    }
    return std::nullopt;
  }

 private:
  bool augment(int row) {
    reached_ |= only(row);
    if (const Set open = rows_[row] & free_; open != 0) {
      free_ ^= only(lowest(open));
      row_of_[lowest(open)] = row;
      return true;
    }
    const Set fresh = rows_[row] & set_ & ~tried_;
    tried_ |= fresh;
    for (const int column : Bits{fresh}) {
      if (!augment(row_of_[column])) continue;
      row_of_[column] = row;
      return true;
    }
    return false;
  }

  const std::array<Set, kMaxSpecies>& rows_;
  Set set_, unmatched_, free_, reached_ = 0, tried_ = 0;
  std::array<int, kMaxSpecies> row_of_;
};

}  // namespace

Pattern::Pattern(const Eigen::MatrixXd& A) {
  for (int j = 0; j < A.cols(); ++j) {
    for (int i = 0; i < A.rows(); ++i) {
      rows_[i] |= Set{A(i, j) != 0} << j;
      columns_[j] |= Set{A(i, j) != 0} << i;
    }
    diagonal_ |= rows_[j] & only(j);
  }
}

std::optional<Family> Pattern::singular_family(Set set) const {
  const std::optional<Family> by_rows = Matching(rows_, set, diagonal_).obstacle();
  if (!by_rows) return std::nullopt;
  const Family by_columns = Matching(columns_, set, diagonal_).obstacle().value();
  return by_columns.constraints() < by_rows->constraints() ? by_columns : *by_rows;
}

}  // namespace sympatry::census
